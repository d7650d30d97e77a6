"""Units, argument checks, limits, files, progress and compilation. Knows no physics."""
