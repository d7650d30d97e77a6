"""Whole calculations that need both physics and solvers."""
