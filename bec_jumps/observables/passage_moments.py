"""The probability, mean and variance of a first passage, each to full relative accuracy.

Groups of shots are pooled by their means and variances. Raw moments would lose a short burst of
arrivals after a long wait to cancellation.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..errors import warn
from ..markov.elimination import log, log_rate_into, log_residence, reachable
from ..rates import JumpRates
from ..solvers.rate_equation.evolution import Populations
from ..support.quantities import Floats

_UNRESOLVED = 1e-9  # what is left after a ramp, below which it may be the rate equation's error
_LOG_NOTICEABLE = -9.0  # ln of the share of a moment from which stragglers matter


def _log(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf


def _log_difference(a: float, b: float) -> float:
    """ln |exp(a) − exp(b)|."""
    return -math.inf if a == b else max(a, b) + _log(-math.expm1(-abs(a - b)))


class Arrivals(NamedTuple):
    """A group of shots that arrive: ln of their probability, and of the mean and variance of their times."""

    log_share: float = -math.inf
    log_mean: float = -math.inf
    log_variance: float = -math.inf

    def after(self, wait: float) -> "Arrivals":
        return self._replace(log_mean=float(np.logaddexp(self.log_mean, _log(wait))))

    def pooled(self, other: "Arrivals") -> "Arrivals":
        if min(self.log_share, other.log_share) == -math.inf:
            return max(self, other)
        total = float(np.logaddexp(self.log_share, other.log_share))
        own, others = self.log_share - total, other.log_share - total
        between = own + others + 2 * _log_difference(self.log_mean, other.log_mean)
        variance = logsumexp([own + self.log_variance, others + other.log_variance, between])
        return Arrivals(total, float(np.logaddexp(own + self.log_mean, others + other.log_mean)), float(variance))


class Passage(NamedTuple):
    """The shots that arrive, ln of the probability of the others, and ln of the mean number of jumps."""

    arrivals: Arrivals
    log_lost: float
    log_jumps: float


def _under_constant_rates(channels: Floats, threshold: int, start: Floats) -> Passage:
    """Of the shots that start below the threshold."""
    arrived = np.arange(start.size) >= threshold
    hopeful = reachable(channels, arrived, backwards=True) & ~arrived
    stuck, log_channels = ~hopeful & ~arrived, log(channels)
    log_exit = log_rate_into(log_channels, arrived)
    log_times = log_residence(log_channels, hopeful, log(start))
    lost = float(logsumexp(np.append(log_times + log_rate_into(log_channels, stuck), log(start[stuck]))))
    jumps = float(logsumexp(log_times + log(channels.sum(axis=0))))
    if (share := float(logsumexp(log_times + log_exit))) == -math.inf:
        return Passage(Arrivals(), lost, jumps)
    moments = []
    for order in (1, 2):
        log_times = log_residence(log_channels, hopeful, log_times)
        moments.append(float(logsumexp(log_times + log_exit)) + math.log(order) - share)
    # A passage through N states has a variance of at least mean²/N, so this difference keeps its digits.
    return Passage(Arrivals(share, moments[0], _log_difference(moments[1], 2 * moments[0])), lost, jumps)


def _while_rates_change(evolution: Populations, threshold: int, end: float) -> Arrivals:
    """Follow the distribution to `end`, and gather those that arrive on the way or are there already."""
    start_s, state = evolution.time, evolution.distribution()
    waiting, arrived = state[:threshold].sum(), state[threshold:].sum()
    rows = [(0.0, arrived, 0.0, 0.0)]  # a step's start, and ∫ t^k over its arrivals, with t from that start
    for began, duration, step in evolution.steps(end):
        # By parts, from the integrals of the smaller of the two probabilities, whose rounding is smaller too.
        cut = max(threshold - evolution.low, 0)
        side, sign, before = (slice(cut), 1, waiting) if waiting < arrived else (slice(cut, None), -1, arrived)
        after = step.end[side].sum()
        mean, late = step.mean[side].sum() - after, step.late_mean[side].sum() - after / 2
        rows.append((began - start_s, sign * (before - after), sign * duration * mean, sign * 2 * duration**2 * late))
        waiting, arrived = step.end[:cut].sum(), step.end[cut:].sum()
    since, shares, first, second = np.transpose(rows)
    if (share := shares.sum()) <= 0:
        return Arrivals()
    mean = (since * shares + first).sum() / share
    variance = ((since - mean) ** 2 * shares + 2 * (since - mean) * first + second).sum() / share
    return Arrivals(_log(share), _log(mean), _log(variance))


def _stragglers_could_dominate(rates: JumpRates, threshold: int, start: Floats, known: Arrivals, doubt: float) -> bool:
    """Whether shots too rare to resolve, in any state that one can get to, would be held long enough to matter."""
    possible = reachable(rates.at_states(rates.stored.max(axis=0)), start > 0)
    worst = _under_constant_rates(rates.channels_at(math.inf), threshold, possible.astype(float))
    share, mean, variance = worst.arrivals
    changes = mean - known.log_mean, float(np.logaddexp(variance, 2 * mean)) - known.log_variance
    return worst.log_lost > -math.inf or any(math.log(doubt) + share + ln > _LOG_NOTICEABLE for ln in changes)


def passage_moments(rates: JumpRates, threshold: int, start: Floats, start_s: float) -> Passage:
    """Follow the distribution for as long as the rates change; from there on, linear algebra is exact."""
    if rates.times is None or (rates.times[-1] <= start_s and not rates.bounded):
        whole = _under_constant_rates(rates.channels_at(math.inf), threshold, start)
        return whole._replace(arrivals=whole.arrivals.pooled(Arrivals(_log(start[threshold:].sum()))))
    evolution = Populations(rates, start, start_s)
    early = _while_rates_change(evolution, threshold, rates.times[-1])
    rest = np.maximum(evolution.distribution(), 0)
    if rates.bounded:  # nothing is known of the shots that are still waiting
        waiting = rest[:threshold].sum()
        return Passage(early, _log(waiting) if waiting > _UNRESOLVED else -math.inf, _log(evolution.jumps))
    doubt = evolution.dropped + 1e-14
    if rest[:threshold].sum() < _UNRESOLVED and _stragglers_could_dominate(rates, threshold, start, early, doubt):
        warn(
            f"all but less than {_UNRESOLVED:g} of the shots reach the threshold while the rates change. The rest "
            "could wait far longer, or for ever, and are left out of the mean and the spread"
        )
        return Passage(early, -math.inf, _log(evolution.jumps))
    late = _under_constant_rates(rates.channels_at(math.inf), threshold, rest)
    arrivals = early.pooled(late.arrivals.after(rates.times[-1] - start_s))
    return Passage(arrivals, late.log_lost, float(np.logaddexp(late.log_jumps, _log(evolution.jumps))))
