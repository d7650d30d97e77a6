"""The distribution at which the master equation comes to rest."""

import numpy as np

from ..support.quantities import Floats
from .elimination import Mask, closed_classes, log, log_arrivals, log_residence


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


def settled_from_empty(channels: Floats) -> Floats:
    """The usual steady state: the one reached from N0 = 0."""
    return stationary_probability(channels, np.eye(1, channels.shape[1])[0])
