"""Simulated shots, and what fits make of them."""
