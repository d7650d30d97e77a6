"""How far leaping trajectories are from the rate equation."""
