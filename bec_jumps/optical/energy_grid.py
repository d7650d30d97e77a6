"""The energies at which a trap's volume and outflow are tabulated."""

import numpy as np

TOP = 4.0  # the highest V that is followed, in depths
V_OVER_U = np.linspace(0, TOP, 513)
