"""The growth equation: the mean of a distribution that is taken to be narrow."""

import itertools

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp

from ...errors import InputError, warn
from ...rates import JumpRates
from ...records.labels import time_axis
from ...support.quantities import Floats
from ..problem import Initial, Problem


def _drift_table(channels: Floats, n0: Floats) -> Floats:
    """The equation's right-hand side at whole numbers of atoms."""
    feed, loss, pair_feed, pair_loss = channels
    drift = feed + 2 * pair_feed
    for step, rate, factor, raised in ((1, loss, n0, n0 + 1), (2, pair_loss, n0 * (n0 - 1), (n0 + 1) * (n0 + 2))):
        coefficient = rate / np.maximum(factor, 1)
        # The table holds no loss coefficient for N0 < step, so it is continued from the next two states.
        known = coefficient[factor > 0][:2]
        if known.size:
            coefficient[factor == 0] = np.maximum(known[0] + (n0[factor == 0] - step) * (known[-1] - known[0]), 0)
        drift = drift - step * raised * coefficient
    return drift


def _drift(rates: JumpRates, time: float, mean: float) -> float:
    """Between whole numbers, the cubic through the four nearest."""
    mean = min(max(mean, 0), rates.atoms)
    low = max(min(int(mean) - 1, rates.atoms - 3), 0)
    channels = rates.channels_at(time, slice(low, low + 4))
    values = _drift_table(channels, low + np.arange(float(channels.shape[1])))
    total, weight = 0.0, 1.0
    for order in range(values.size):
        total += weight * values[0]
        weight *= (mean - low - order) / (order + 1)
        values = np.diff(values)
    return total


def solve_mean_growth(rates: JumpRates, times: ArrayLike, *, initial: Initial = None) -> xr.Dataset:
    """Solve d⟨N0⟩/dt = 2 (⟨N0⟩ + 1) (λ+ − λ−), with both λ at M = N − ⟨N0⟩.

    That is feed(⟨N0⟩) − loss(⟨N0⟩ + 1). Pair jumps add 2 [pair_feed(⟨N0⟩) − pair_loss(⟨N0⟩ + 2)] in the
    same way. This is an approximation to the true mean, which `solve_rate_equation` gives.

    Returns:
        `n0_mean`.

    >>> n = np.arange(51)
    >>> rates = JumpRates(feed=20.0 * (n < 50), loss=n)
    >>> solve_mean_growth(rates, [0, 30]).n0_mean.values.round(6)
    array([ 0., 19.])
    """
    problem = Problem.without_bins(rates, times, initial)
    grid = problem.times
    mean = np.full(grid.size, (problem.initial * np.arange(rates.atoms + 1)).sum())
    state, pinned = mean[:1].copy(), False

    def slope(elapsed: float, value: Floats, start: float) -> list[float]:
        nonlocal pinned
        drift = _drift(rates, start + elapsed, value[0])
        if drift < 0 and value[0] < 1e-6:  # a short cushion, as a wall would stall the integrator
            pinned = True
            drift *= value[0] / 1e-6
        return [drift]

    corners = rates.corners(grid[0], grid[-1])
    for start, end in itertools.pairwise(corners):
        solution = solve_ivp(
            slope, (0, end - start), state, "LSODA", args=(start,), rtol=1e-10, atol=1e-10, dense_output=True
        )
        if not solution.success:
            raise InputError(f"the growth equation cannot be followed past {start + solution.t[-1]:g} s in times")
        inside = (grid > start) & (grid <= end)
        if inside.any():
            mean[inside] = solution.sol(grid[inside] - start)[0]
        state = solution.y[:, -1]
    if pinned:
        warn(
            "the growth equation drives the mean below zero, as it does above Tc, and it was held at zero; "
            "use solve_rate_equation there"
        )
    variables = {"n0_mean": ("time", mean.clip(0, rates.atoms), {"units": "atoms", "long_name": "mean of N0"})}
    return xr.Dataset(variables, coords={"time": time_axis(grid)}, attrs=problem.attrs("mean-growth"))
