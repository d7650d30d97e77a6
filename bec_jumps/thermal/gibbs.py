"""The Gibbs state of the whole gas."""

import numpy as np
import xarray as xr

from ..gas import Gas
from ..records.labels import distribution, provenance
from ..schedule import in_equilibrium
from ..support.quantities import Floats
from .ensembles import Canonical
from .options import require_discrete
from .trap import Trap


def gibbs_weights(gas: Gas) -> Floats:
    """p(N0) of the Gibbs state, over its largest value."""
    trap = Trap.of(gas)
    steps = (np.log(Canonical(trap, gas.atoms).fugacity[1:]) + trap.gap)[::-1]  # ln p(N0+1)/p(N0)
    # Summing outwards from the peak keeps the logarithms small where the probability is.
    peak = int(np.argmax(np.concatenate([[0], np.cumsum(steps)])))
    logs = np.concatenate([-np.cumsum(steps[:peak][::-1])[::-1], [0], np.cumsum(steps[peak:])])
    return np.exp(logs)


def gibbs_state(gas: Gas) -> xr.DataArray:
    """The ideal gas's canonical distribution of N0: p(N0) ∝ Z(N − N0), by recursion in M.

    >>> gas = Gas(atoms=2000, species="Rb87", trap_hz=(42, 42, 120), temperature_nk=20.31,
    ...           scattering_length_nm=5.7, gamma_per_s=34)
    >>> p = gibbs_state(gas)
    >>> round(float((p * p.n0).sum()), 3)
    1405.898
    """
    require_discrete(gas)
    gas = in_equilibrium(gas, "the Gibbs state")
    return distribution(gibbs_weights(gas), provenance("gibbs", gas=gas))
