"""Sums over the trap's excited modes, for each collision process."""
