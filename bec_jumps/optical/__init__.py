"""Optical traps: the beams, their potential under gravity, and its geometry."""
