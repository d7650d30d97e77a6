"""Trajectories of the kinetic cloud: the condensate jumps, and each run's own cloud follows."""
