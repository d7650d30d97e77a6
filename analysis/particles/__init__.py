"""The kinetic cloud against classical particles, in many optical traps."""
