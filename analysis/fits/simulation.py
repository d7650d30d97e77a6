"""Shots as a laboratory would take them: each at one hold time, and counted with an error."""

import numpy as np
import xarray as xr


def counted(exact: xr.Dataset, times: np.ndarray, counting_error: float, seed: int) -> dict[str, np.ndarray]:
    """Independent draws from a result's p(N0, t), at some of its times."""
    rng = np.random.default_rng(seed)
    n0 = np.array([rng.choice(exact.n0.values, p=row) for row in exact.probability.sel(time=times).values])
    within_bin = rng.integers(exact.bin_width, size=n0.size)
    return {"time_s": times, "n0": n0 + within_bin + counting_error * rng.normal(size=n0.size)}
