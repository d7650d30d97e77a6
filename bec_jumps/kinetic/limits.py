"""The limits of the kinetic cloud."""

MIN_RESOLUTION, MAX_RESOLUTION = 0.5, 4.0  # the cost grows as the third power
MIN_TEMPERATURE = 0.2  # kT/ħω̄; below it, the cloud is less than a tenth of an atom
MAX_TEMPERATURE = 1e7  # kT/ħω̄
FEWEST_STATES = 14  # between the condensate and the depth, or two and a half shells; fewer hold no distribution
# Collisions of one atom in a run. Each damps the conserved part of the covariance by up to 10⁻⁸ in rounding.
TRUSTED_COLLISIONS, MAX_COLLISIONS = 1e6, 1e8
MAX_ATTEMPTS = 5000  # at a step, between two corners of a ramp
