"""Classical atoms that fly through an optical trap and collide, as a check of the kinetic cloud."""
