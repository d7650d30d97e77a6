"""Follows the kinetic cloud and its covariance in time."""
