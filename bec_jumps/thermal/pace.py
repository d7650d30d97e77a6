"""The warning for rates under which a condensate would form faster than atoms can collide.

A thermal cloud feeds the bare ground state at a rate that grows as N², long after interactions would have changed that
state. Yet its rates average over the duration of a collision, which is at least ħ/kT, or 1/ω in a colder gas. The
paper's gas, with aN/L = 8, forms in about that time.
"""

import math

import numpy as np

from ..errors import warn
from ..gas import Gas
from ..rates import JumpRates
from ..support.channels import STEPS
from ..support.display import moment

_TOO_FAST = 100  # the growth rate of a young condensate, times that duration. Forming takes ten e-folds or so.
_STRONG = 30  # |a|N/L. Below it, `validity` says what there is to say.


def warn_if_too_fast(rates: JumpRates, gas: Gas) -> None:
    """Judged where N0 first grows by a factor of e, so that a slow ramp through Tc passes."""
    drift = np.array(STEPS) @ rates.stored[..., :2]
    gain = np.maximum(drift[:, 1] - drift[:, 0], 0)  # d(dN0/dt)/dN0 at N0 = 0
    if rates.times is not None:
        folds = np.append(0, np.cumsum(np.diff(rates.times) * (gain[1:] + gain[:-1]) / 2))
        row = min(max(int(np.searchsorted(folds, 1)), 1), gain.size - 1)
        before, after = gain[row - 1 : row + 1]
        # With a gain that is linear in time, gain² is linear in its integral.
        gain = np.sqrt([np.interp(1, folds[row - 1 : row + 1], [before**2, after**2])])
        if rates.origin and rates.origin.ramp:
            gas = rates.origin.ramp.gas_at(gas, rates.times[row])
    interaction = gas.atoms * abs(1e-9 * gas.scattering_length_nm) / gas.oscillator_length_m
    collision_s = min(gas.thermal_time_s, 1 / max(gas.trap_rad_per_s))
    if gain[0] * collision_s > _TOO_FAST and interaction > _STRONG:
        warn(
            f"under these rates a condensate would form within {moment(math.log(gas.atoms) / gain[0], 1)}, while a "
            f"single collision lasts {moment(collision_s, 1)} or more; no cloud stays thermal through "
            "that, so only their equilibrium has a meaning. For times, use the kinetic cloud (solve_kinetics, or "
            'cloud = "kinetic")'
        )
