"""All that the kinetic equations know of a trap at one moment."""

from typing import NamedTuple

import numpy as np

from ..support.quantities import Floats

NO_TABLE = np.empty(0)


class TrapShape(NamedTuple):
    """The tables stand on the energies `V_OVER_U`. They are empty for a harmonic trap."""

    trap_hz: Floats  # at the bottom
    depth_nk: float  # U, infinite for a closed gas
    log_volume_ratio: Floats = NO_TABLE  # ln of Vol(V) over the volume of the harmonic trap with `trap_hz`
    outflow: Floats = NO_TABLE  # Out(E) in atoms a second at f = 1. It is zero up to U.
    recoil_nk_per_s: Floats = NO_TABLE  # W/k of scattered photons, as its mean in Vol(V); only with `recoil_heating`
