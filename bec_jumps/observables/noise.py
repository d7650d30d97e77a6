"""The fluctuations of N0 in equilibrium."""

import math

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..errors import InputError, warn
from ..markov.elimination import closed_classes, log, log_residence
from ..rates import JumpRates, require_constant, warn_of_missing_memory
from ..records.labels import provenance, time_axis
from ..solvers.rate_equation.evolution import Populations
from ..solvers.rate_equation.resolvent import resolve
from ..support import units
from ..support.channels import STEPS, confined
from ..support.display import moment
from ..support.limits import MAX_TIME_S
from ..support.quantities import Floats, increasing_times, real_array
from .steady_state import steady_state

_VISIBLE = 1e-4  # a weaker correlation would take 1e8 shots to see


def _correlation_integral(channels: Floats, members: np.ndarray, probability: Floats, excess: Floats) -> float:
    """∫ C dt = δnᵀ (−J)⁻¹ (δn p). J is singular, but its null vector p adds nothing, so one state is pinned."""
    others = members & (np.arange(members.size) != probability.argmax())
    above, below = (
        log_residence(log(channels), others, log(np.maximum(sign * excess, 0) * probability)) for sign in (1, -1)
    )
    return float(excess @ (np.exp(above) - np.exp(below)))


class _Covariance:
    """C(t) and its integral. δn p is the difference of two distributions, which are followed in time."""

    def __init__(self, rates: JumpRates, probability: Floats, excess: Floats, outputs: int = 1) -> None:
        self._excess, self.integral = excess, 0.0
        parts = [(sign, np.maximum(sign * excess, 0) * probability) for sign in (1, -1)]
        self._parts = [(sign * p.sum(), Populations(rates, p / p.sum(), 0.0, outputs)) for sign, p in parts]

    def at(self, lag: float) -> float:
        """Advance to a lag, and return C there."""
        covariance = 0.0
        for weight, evolution in self._parts:
            for _, duration, step in evolution.steps(lag):
                self.integral += weight * duration * self._mean_excess(evolution.low, step.mean)
            covariance += weight * self._mean_excess(evolution.low, evolution.probability)
        return covariance

    def _mean_excess(self, low: int, probability: Floats) -> float:
        return float(self._excess[low : low + probability.size] @ probability)


def _visible_decay(covariance: _Covariance, variance: float, lag: float) -> tuple[float, float]:
    """Roughly when C(t)/C(0) falls to 1/e, and its integral for as long as it could be measured."""
    decay, faint = math.inf, 0
    while faint < 2 and lag < MAX_TIME_S:  # twice, as it may only be passing through zero
        ratio = abs(covariance.at(lag)) / variance
        decay = min(decay, lag) if ratio < 1 / math.e else decay
        faint = faint + 1 if ratio < _VISIBLE else 0
        lag *= 2
    return decay, covariance.integral / variance


def _spectrum(channels: Floats, probability: Floats, excess: Floats, frequencies: Floats) -> Floats:
    occupied = np.flatnonzero(probability)
    window = slice(occupied[0], occupied[-1] + 1)
    responses = resolve(confined(channels[:, window]), 2j * math.pi * frequencies, (excess * probability)[window])
    return np.concatenate([4 * excess[window] @ response.real for response in responses])


def equilibrium_noise(
    rates: JumpRates, *, lags_s: ArrayLike | None = None, frequencies_hz: ArrayLike | None = None
) -> xr.Dataset:
    """The autocorrelation of N0 in the steady state, its correlation time and its spectrum.

        C(t) = ⟨δN0(t) δN0(0)⟩      τ = ∫₀^∞ C(t)/C(0) dt      S(f) = 4 ∫₀^∞ C(t) cos(2πft) dt

    τ is what a measurement sees. The generator's slowest mode is not: it lives near N0 = N, where the
    gas hardly ever is. In a small gas that mode can be so slow that it swamps the integral while it stays
    below 1e-4 of C(0). Such a tail is left out of τ, and kept in `correlation_integral`. The lags and the
    frequencies are by default chosen from τ.

    Returns:
        `autocorrelation` C(t)/C(0) over `lag`, the one-sided `spectrum` over `frequency` (its integral is
        the variance), and the numbers `correlation_time`, `correlation_integral`, `n0_mean` and `n0_std`.

    >>> round(float(equilibrium_noise(JumpRates(feed=[1, 0], loss=[0, 3])).correlation_time), 12)
    0.25
    """
    channels = require_constant(rates, "equilibrium_noise")
    warn_of_missing_memory(rates, "correlations in time and their spectrum")
    probability = steady_state(rates).values
    labels = closed_classes(channels)
    members = labels == labels[probability.argmax()]
    n0 = np.arange(probability.size)
    # Counting from the peak keeps the digits of a variance far below one.
    offset = probability @ (n0 - probability.argmax())
    excess = n0 - probability.argmax() - offset
    variance = float(probability @ excess**2)
    if variance == 0 or probability[~members].any():
        raise InputError(
            "these rates have no fluctuating equilibrium: N0 gets stuck for good; noise needs both feed and loss"
        )
    whole_integral = _correlation_integral(channels, members, probability, excess) / variance
    shortest = variance / (np.square(STEPS) @ channels @ probability)
    decay, visible = _visible_decay(_Covariance(rates, probability, excess), variance, shortest)
    correlation_time = whole_integral if whole_integral < 1.01 * visible else visible
    scale = min(correlation_time, 2 * decay)
    if correlation_time > 30 * decay:
        warn(
            f"the autocorrelation falls to 1/e within {moment(decay, 1)}, but a weak and far slower tail makes the "
            f"correlation time {moment(correlation_time, 2)}; a shorter measurement sees only the first"
        )

    lags = np.linspace(0, 6 * scale, 121) if lags_s is None else increasing_times("lags_s", lags_s)
    if frequencies_hz is None:
        frequencies = np.geomspace(0.01, 100, 121) / (2 * math.pi * scale)
    else:
        frequencies = real_array("frequencies_hz", frequencies_hz, units.FREQUENCY).ravel()
    if lags[0] < 0 or not frequencies.size or frequencies.min() < 0:
        raise InputError("lags_s and frequencies_hz must list values of zero or more")
    # Lower frequencies see only the plateau, and zero would make the solve singular.
    resolved = np.maximum(frequencies, 1e-9 / correlation_time)
    covariance = _Covariance(rates, probability, excess, lags.size)
    return xr.Dataset(
        {
            "autocorrelation": ("lag", [covariance.at(lag) / variance for lag in lags], {"units": "1"}),
            "spectrum": ("frequency", _spectrum(channels, probability, excess, resolved), {"units": "atoms²/Hz"}),
            "correlation_time": ((), correlation_time, {"units": "s"}),
            "correlation_integral": ((), whole_integral, {"units": "s"}),
            "n0_mean": ((), probability.argmax() + offset, {"units": "atoms"}),
            "n0_std": ((), math.sqrt(variance), {"units": "atoms"}),
        },
        coords={"lag": time_axis(lags, "lag"), "frequency": ("frequency", frequencies, {"units": "Hz"})},
        attrs=provenance("noise", rates),
    )
