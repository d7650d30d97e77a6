"""Figures of the kinetic cloud."""
