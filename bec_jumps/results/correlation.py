"""Correlations in time, as kept trajectories show them."""

import math

import numpy as np
import xarray as xr
from scipy import special

from ..errors import InputError
from ..records.labels import time_axis
from ..records.samples import leap_tolerance
from ..support.limits import MAX_RESULT_CELLS
from ..support.quantities import Floats
from ..support.words import choice
from .comparison import SIGNIFICANCE, Comparison
from .kept import KEPT, kept_trajectories

_LEAST_SAMPLE = 1000


def _deviations(kept: xr.DataArray) -> Floats:
    """Of each trajectory from the mean of all, as (trajectory, time). They are exactly 0 where all agree."""
    values = np.where(np.isfinite(kept.values), kept.values, np.nan).astype(float, copy=False)
    values -= values[0].copy()  # the mean of equal numbers can differ from them by rounding
    values -= values.mean(axis=0)
    return values


def _unit_deviations(kept: xr.DataArray) -> Floats:
    """δX/√(Σ δX²) at each time; NaN where there is no spread."""
    deviations = _deviations(kept)
    length = np.linalg.norm(deviations, axis=0)
    deviations /= np.where(length > 0, length, np.nan)
    return deviations


def two_time_correlation(result: xr.Dataset, first: str = "n0", second: str | None = None) -> xr.DataArray:
    """Pearson's coefficient over the kept trajectories, between X at each `time` t and Y at each `other_time` t′.

        r(t, t′) = ⟨δX(t) δY(t′)⟩ / √(⟨δX(t)²⟩ ⟨δY(t′)²⟩)

    It is NaN at a time at which all trajectories have the same value, or one has none. For n trajectories and nearly
    Gaussian values, its standard error is (1 − r²)/√n.

    Args:
        result: Of any solver, run with `keep_trajectories=True`. It may have up to 15,811 times.
        first: X, which is "n0", "atoms" or "temperature_nk". The last two need a solver that keeps them.
        second: Y, by default the same as X.

    >>> from bec_jumps import JumpRates, run_trajectories
    >>> result = run_trajectories(JumpRates(feed=[1, 0], loss=[0, 3]), [0, 1], ntraj=99, seed=1, keep_trajectories=True)
    >>> two_time_correlation(result).values.round(8).tolist()
    [[nan, nan], [nan, 1.0]]
    """
    first = choice("first", first, KEPT)
    second = first if second is None else choice("second", second, KEPT)
    result = kept_trajectories(result, first, second, purpose="correlations in time")
    times = result.time.values
    if times.size**2 > MAX_RESULT_CELLS:
        raise InputError(
            f"result has {times.size:,} times, and the limit for all their pairs is {math.isqrt(MAX_RESULT_CELLS):,}; "
            "pick fewer, as with result.isel(time=slice(None, None, 10))"
        )
    x = _unit_deviations(result[KEPT[first]])
    y = x if second == first else _unit_deviations(result[KEPT[second]])
    coefficients = x.T @ y
    labels = {"solver": "two-time-correlation", "ntraj": len(x), "first": first, "second": second}
    return xr.DataArray(
        coefficients.clip(-1, 1, out=coefficients),
        {name: time_axis(times, name) for name in ("time", "other_time")},
        ("time", "other_time"),
        "correlation",
        result.attrs | labels | {"units": "1", "long_name": f"correlation of {first} with {second}"},
    )


def sampled_autocorrelation(result: xr.Dataset) -> xr.Dataset:
    """C(t)/C(0) between the first output time and each later one, with its standard error.

    `result` comes from `run_trajectories(..., initial="equilibrium", keep_trajectories=True)`.

    >>> from bec_jumps import JumpRates, run_trajectories
    >>> rates = JumpRates(feed=[1, 0], loss=[0, 3])
    >>> result = run_trajectories(rates, [0, 1], ntraj=99, seed=1, initial="equilibrium", keep_trajectories=True)
    >>> float(sampled_autocorrelation(result).autocorrelation[0])
    1.0
    """
    result = kept_trajectories(result, "n0", purpose="correlations in time")
    excess = _deviations(result.trajectories)
    if not excess[:, 0].any():
        raise InputError('all trajectories start in one state; run more of them, with initial="equilibrium"')
    products = excess * excess[:, :1]
    covariance = products.mean(axis=0)
    ratio = covariance / covariance[0]
    error = (products - ratio * products[:, :1]).std(axis=0, ddof=1) / (covariance[0] * np.sqrt(len(products)))
    return xr.Dataset(
        {"autocorrelation": ("lag", ratio, {"units": "1"}), "autocorrelation_error": ("lag", error, {"units": "1"})},
        coords={"lag": time_axis(result.time.values - result.time.values[0], "lag")},
        attrs=result.attrs | {"solver": "sampled-autocorrelation", "ntraj": len(products)},
    )


def compare_autocorrelation(sample: xr.Dataset, noise: xr.Dataset) -> Comparison | None:
    """Test `sampled_autocorrelation` against `equilibrium_noise`; None for too small a sample.

    Unlike `compare`, this rests on a normal approximation, which is why it wants 1,000 trajectories.
    """
    if not np.allclose(sample.lag, noise.lag, rtol=1e-9, atol=0):
        raise InputError("the two autocorrelations have different lags; run the trajectories on noise.lag")
    gaps = np.abs(sample.autocorrelation.values - noise.autocorrelation.values)
    # At short lags few trajectories have moved, and their own error estimate can be far too small.
    errors = np.maximum(
        sample.autocorrelation_error.values, np.sqrt((1 - noise.autocorrelation.values**2).clip(0) / sample.ntraj)
    )
    if sample.ntraj * min(float(noise.n0_std) ** 2, 1) < _LEAST_SAMPLE:
        return None
    allowed = leap_tolerance(sample.attrs)
    scores = np.maximum(gaps - allowed, 0) / (errors + 1 / sample.ntraj)
    p_value = min(float(special.erfc(scores.max() / np.sqrt(2))) * scores.size, 1.0)
    worst = float(noise.lag[scores.argmax()])
    names = "trajectories", "rate-equation"
    return Comparison(
        p_value >= SIGNIFICANCE, p_value, float(gaps.max()), names, worst, "autocorrelation", leap_tolerance=allowed
    )
