"""Quantum-jump trajectories, by Gillespie's method."""
