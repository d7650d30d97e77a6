"""The kinetic cloud: an interacting gas that cools by evaporation and needs collisions to settle."""
