"""The frequencies, the depth and the sag of a trap."""

import math

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..gas import Gas
from ..ramp import Ramp
from ..records.labels import time_axis
from ..schedule import as_run
from ..support import units
from ..support.quantities import Floats, increasing_times, real_array

_LABELS = {
    "trap_hz": ("Hz", "trap frequency"),
    "depth_nk": ("nK", "trap depth"),
    "lowest_pass_nk": ("nK", "least energy with which an atom can leave"),
    "sag_um": ("um", "gravitational sag"),
}


def _harmonic(gas: Gas, ramp: Ramp | None, times_s: Floats) -> dict[str, ArrayLike]:
    trap_hz = ramp.values_at("trap_hz", times_s) if ramp and ramp.trap_hz else np.tile(gas.trap_hz, (times_s.size, 1))
    depth_nk = ramp.values_at("depth_nk", times_s) if ramp and ramp.depth_nk else np.full(times_s.size, math.inf)
    sag_um = 1e6 * units.STANDARD_GRAVITY / (2 * math.pi * trap_hz[:, 2]) ** 2
    return {"trap_hz": np.sort(trap_hz), "depth_nk": depth_nk, "lowest_pass_nk": depth_nk.copy(), "sag_um": sag_um}


def _optical(gas: Gas, ramp: Ramp | None, times_s: Floats) -> dict[str, ArrayLike]:
    from ..optical.geometry import lowest_pass_nk, sag_um  # which load numba
    from .moments import potentials_at, require_edges, wells_at

    wells = wells_at(gas, ramp, times_s)
    require_edges(gas, ramp, times_s)
    potentials = potentials_at(gas, ramp, times_s)
    return {
        "trap_hz": [well.trap_hz for well in wells],
        "depth_nk": [well.depth_nk for well in wells],
        "lowest_pass_nk": [lowest_pass_nk(potential) for potential in potentials],
        "sag_um": [sag_um(potential) for potential in potentials],
    }


def trap_properties(gas: Gas, times: ArrayLike = (0,), *, ramp: Ramp | None = None) -> xr.Dataset:
    """What a laboratory quotes of its trap, over `time`.

    Returns:
        `trap_hz` over `axis`, ascending: the frequencies at the bottom.
        `depth_nk`: the barrier above the bottom, under gravity. It is infinite for a harmonic trap without a depth.
        `lowest_pass_nk`: the least energy with which an atom can leave. A horizontal beam sags as it widens, so that
        its far end can spill below `depth_nk`.
        `sag_um`: how far gravity lowers the bottom. For a harmonic trap it is g/ω² of the third frequency.

    >>> from bec_jumps import Beam, OpticalTrap
    >>> trap = OpticalTrap({"main": Beam(power_w=0.3, waist_um=25, wavelength_nm=1064, direction=(1, 0, 0))})
    >>> gas = Gas(atoms=1e6, species="Rb87", trap=trap, temperature_nk="4 uK", scattering_length_nm=5.3)
    >>> trap_properties(gas).trap_hz.round().values.tolist()
    [[8.0, 855.0, 855.0]]
    """
    gas, ramp = as_run(gas, ramp)
    seconds = increasing_times("times", np.atleast_1d(real_array("times", times, units.TIME)))
    values = (_optical if gas.trap else _harmonic)(gas, ramp, seconds)
    variables = {
        name: (("time", "axis")[: np.ndim(values[name])], values[name], {"units": unit, "long_name": long_name})
        for name, (unit, long_name) in _LABELS.items()
    }
    return xr.Dataset(variables, {"time": time_axis(seconds), "axis": np.arange(3)})
