"""Classical atoms that fly through the trap and collide, with no assumption of ergodicity."""
