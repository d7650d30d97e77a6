"""The distribution at which the master equation comes to rest."""

import numpy as np
import xarray as xr

from ..checks import Floats
from ..labels import distribution, provenance
from ..rates import JumpRates, require_constant
from .chain import Mask, closed_classes, log, log_arrivals, log_residence
from .problem import Initial, describe_initial, initial_distribution


def _within_class(log_channels: Floats, members: Mask) -> Floats:
    """Each state's probability is the time spent in it between two visits to a reference state."""
    reference = int(np.argmax(members))
    for _ in range(2):  # the second time from the peak, where small logarithms keep all their digits
        log_times = np.where(np.arange(members.size) == reference, 0.0, -np.inf)
        others = members & (log_times < 0)
        log_times = log_residence(log_channels, others, log_arrivals(log_channels, log_times))
        log_times[reference] = 0
        reference = int(np.argmax(log_times))
    weights = np.exp(log_times - log_times[reference])
    return weights / weights.sum()


def stationary_probability(channels: Floats, start: Floats) -> Floats:
    """p(N0) at t → ∞, for (channel, N0) rates and an initial distribution."""
    labels, log_channels = closed_classes(channels), log(channels)
    closed = labels >= 0
    sizes = np.bincount(labels[closed])
    probability = np.where(closed, start, 0)
    if start[~closed].any():
        arrivals = log_arrivals(log_channels, log_residence(log_channels, ~closed, log(start)))
        probability[closed] += np.exp(arrivals[closed])
    shares = np.bincount(labels[closed], probability[closed])
    for label in np.flatnonzero((shares > 0) & (sizes > 1)):
        states = np.flatnonzero(labels == label)
        span = slice(states[0], states[-1] + 1)
        within = _within_class(log_channels[:, span], labels[span] == label)
        probability[states] = shares[label] * within[states - states[0]]
    return probability


def steady_state(rates: JumpRates, *, initial: Initial = 0) -> xr.DataArray:
    """The distribution of N0 at t → ∞, with full relative accuracy in the far tails.

    Without pair jumps, p(N0) ∝ Π feed(z − 1)/loss(z) over z = 1…N0. If not all states are connected,
    the answer depends on where one starts: that is `initial`.

    >>> steady_state(JumpRates(feed=[1, 0, 0], loss=[0, 3, 0])).values.round(12)
    array([0.75, 0.25, 0.  ])
    """
    channels = require_constant(rates, "steady_state")
    start = initial_distribution(rates, initial, 0.0)
    attrs = provenance("steady-state", rates) | {"initial": describe_initial(start)}
    return distribution(stationary_probability(channels, start), attrs)
