"""Equilibrium and formation time over a grid of gases."""
