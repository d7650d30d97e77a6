"""The distribution of N0 at rest."""

import xarray as xr

from ..markov.stationary import stationary_probability
from ..rates import JumpRates, require_constant
from ..records.labels import distribution, provenance
from ..solvers.problem import Initial, describe_initial, initial_distribution


def steady_state(rates: JumpRates, *, initial: Initial = 0) -> xr.DataArray:
    """The distribution of N0 at t → ∞, with full relative accuracy in the far tails.

    Without pair jumps, p(N0) ∝ Π feed(z − 1)/loss(z) over z = 1…N0. If not all states are connected,
    the answer depends on where one starts: that is `initial`.

    >>> steady_state(JumpRates(feed=[1, 0, 0], loss=[0, 3, 0])).values.round(12)
    array([0.75, 0.25, 0.  ])
    """
    channels = require_constant(rates, "steady_state")
    start = initial_distribution(rates, initial, 0.0)
    attrs = provenance("steady-state", rates) | {"initial": describe_initial(start, rates)}
    return distribution(stationary_probability(channels, start), attrs)
