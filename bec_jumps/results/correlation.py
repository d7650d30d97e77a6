"""The autocorrelation as trajectories show it."""

import numpy as np
import xarray as xr
from scipy import special

from ..errors import InputError
from ..records.intake import checked_result
from ..records.labels import time_axis
from ..records.samples import leap_tolerance
from .comparison import SIGNIFICANCE, Comparison

_LEAST_SAMPLE = 1000


def sampled_autocorrelation(result: xr.Dataset) -> xr.Dataset:
    """C(t)/C(0) between the first output time and each later one, with its standard error.

    `result` comes from `run_trajectories(..., initial="equilibrium", keep_trajectories=True)`.

    >>> from bec_jumps import JumpRates, run_trajectories
    >>> rates = JumpRates(feed=[1, 0], loss=[0, 3])
    >>> result = run_trajectories(rates, [0, 1], ntraj=99, seed=1, initial="equilibrium", keep_trajectories=True)
    >>> float(sampled_autocorrelation(result).autocorrelation[0])
    1.0
    """
    result = checked_result("result", result, "trajectories")
    excess = result.trajectories.values - result.trajectories.values.mean(axis=0)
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
