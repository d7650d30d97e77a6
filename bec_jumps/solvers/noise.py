"""The fluctuations of N0 in equilibrium."""

import math

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..checks import Floats, increasing_times, real_array
from ..errors import InputError
from ..labels import provenance, time_axis
from ..rates import JumpRates, confined, require_constant
from .chain import closed_classes, log, log_residence
from .evolution import Evolution
from .resolvent import Resolvent
from .stationary import steady_state

_SHIFTS_AT_ONCE = 8


def _correlation_integral(channels: Floats, members: np.ndarray, probability: Floats, excess: Floats) -> float:
    """∫ C dt = δnᵀ (−J)⁻¹ (δn p). J is singular, but its null vector p adds nothing, so one state is pinned."""
    others = members & (np.arange(members.size) != probability.argmax())
    above, below = (
        log_residence(log(channels), others, log(np.maximum(sign * excess, 0) * probability)) for sign in (1, -1)
    )
    return float(excess @ (np.exp(above) - np.exp(below)))


def _covariance(rates: JumpRates, probability: Floats, excess: Floats, lags: Floats) -> Floats:
    """δn p is the difference of two distributions, which are followed in time one by one."""
    covariance = np.zeros(lags.size)
    for sign in (1, -1):
        weights = np.maximum(sign * excess, 0) * probability
        evolution = Evolution(rates, weights / weights.sum(), 0.0, lags.size)
        for output, lag in enumerate(lags):
            evolution.advance(lag)
            mean = excess[evolution.low : evolution.low + evolution.probability.size] @ evolution.probability
            covariance[output] += sign * weights.sum() * mean
    return covariance


def _spectrum(channels: Floats, probability: Floats, excess: Floats, frequencies: Floats) -> Floats:
    occupied = np.flatnonzero(probability)
    window = slice(occupied[0], occupied[-1] + 1)
    inside, values = confined(channels[:, window]), []
    for first in range(0, frequencies.size, _SHIFTS_AT_ONCE):
        shifts = 2j * math.pi * frequencies[first : first + _SHIFTS_AT_ONCE]
        response = Resolvent(inside, shifts).solve(np.outer((excess * probability)[window], np.ones_like(shifts)))
        values.append(4 * excess[window] @ response.real)
    return np.concatenate(values)


def equilibrium_noise(
    rates: JumpRates, *, lags_s: ArrayLike | None = None, frequencies_hz: ArrayLike | None = None
) -> xr.Dataset:
    """The autocorrelation of N0 in the steady state, its correlation time and its spectrum.

        C(t) = ⟨δN0(t) δN0(0)⟩      τ = ∫₀^∞ C(t)/C(0) dt      S(f) = 4 ∫₀^∞ C(t) cos(2πft) dt

    τ is what a measurement sees. The generator's slowest mode is not: it lives near N0 = N, where the
    gas never is. The lags and the frequencies are by default chosen from τ.

    Returns:
        `autocorrelation` C(t)/C(0) over `lag`, the one-sided `spectrum` over `frequency` (its integral is
        the variance), and the numbers `correlation_time`, `n0_mean` and `n0_std`.

    >>> round(float(equilibrium_noise(JumpRates(feed=[1, 0], loss=[0, 3])).correlation_time), 12)
    0.25
    """
    channels = require_constant(rates, "equilibrium_noise")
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
    correlation_time = _correlation_integral(channels, members, probability, excess) / variance

    lags = np.linspace(0, 6 * correlation_time, 121) if lags_s is None else increasing_times("lags_s", lags_s)
    frequencies = np.geomspace(0.01, 100, 121) / (2 * math.pi * correlation_time)
    frequencies = frequencies if frequencies_hz is None else real_array("frequencies_hz", frequencies_hz).ravel()
    if lags[0] < 0 or not frequencies.size or frequencies.min() < 0:
        raise InputError("lags_s and frequencies_hz must list values of zero or more")
    # Lower frequencies see only the plateau, and zero would make the solve singular.
    resolved = np.maximum(frequencies, 1e-9 / correlation_time)
    return xr.Dataset(
        {
            "autocorrelation": ("lag", _covariance(rates, probability, excess, lags) / variance, {"units": "1"}),
            "spectrum": ("frequency", _spectrum(channels, probability, excess, resolved), {"units": "atoms²/Hz"}),
            "correlation_time": ((), correlation_time, {"units": "s"}),
            "n0_mean": ((), probability.argmax() + offset, {"units": "atoms"}),
            "n0_std": ((), math.sqrt(variance), {"units": "atoms"}),
        },
        coords={"lag": time_axis(lags, "lag"), "frequency": ("frequency", frequencies, {"units": "Hz"})},
        attrs=provenance("noise", rates),
    )
