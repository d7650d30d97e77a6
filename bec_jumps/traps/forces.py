"""V and its force for kernels, as a sum of parts. Lengths are in µm, and energies are E/k in nK.

    V = mgz + Σ κ x²/2 − Σ u

A trap at one moment is a row of numbers: mg, the three curvatures κ, and then those of each beam's light shift u.
"""

import math
from typing import Any

import numpy as np

from ..gas import Gas
from ..optical.gaussian_beam import gaussian, log_slopes, squared_radius
from ..optical.potential import JOULES_PER_NK, recoil_field
from ..ramp import Ramp
from ..schedule import values_at
from ..support.jit import helper
from ..support.lane_functions import exp_of_negative
from ..support.lanes import fma
from ..support.quantities import Floats

WEIGHT, CURVATURES, _BEAMS = 0, 1, 4
_STRENGTH, _WAIST, _RAYLEIGH, _FOCUS, _AXES, _EACH_BEAM = 0, 1, 3, 5, 8, 17
_RAMPED = "power_w", "focus_um", "waist_horizontal_um", "waist_vertical_um"

_gaussian, _log_slopes, _squared_radius = helper(gaussian), helper(log_slopes), helper(squared_radius)


def mass_of(gas: Gas) -> float:
    """m, in nK s²/µm²."""
    return 1e-12 * gas.mass_kg / JOULES_PER_NK


def trap_rows(gas: Gas, ramp: Ramp | None, times_s: Floats) -> Floats:
    """The trap at each time, for a gas and a ramp `as_run`. A harmonic trap is centred on its sagged bottom."""
    rows = np.zeros((times_s.size, _BEAMS + _EACH_BEAM * (len(gas.trap.beams) if gas.trap else 0)))
    if gas.trap is None:
        rows[:, CURVATURES:] = mass_of(gas) * (2 * math.pi * values_at(gas, ramp, "trap_hz", times_s)) ** 2
        return rows
    rows[:, WEIGHT] = 1e6 * mass_of(gas) * values_at(gas, ramp, "gravity_m_per_s2", times_s)
    unit = gas.potential.one_watt
    for index, name in enumerate(gas.potential.names):
        power, focus, *waists = (values_at(gas, ramp, f"{name}.{own}", times_s) for own in _RAMPED)
        waist = np.column_stack(waists)
        beam = rows[:, _BEAMS + _EACH_BEAM * index :][:, :_EACH_BEAM]
        beam[:, _STRENGTH] = power * unit.light_shift[index] * unit.waist[index].prod()
        beam[:, _WAIST:_RAYLEIGH] = waist
        beam[:, _RAYLEIGH:_FOCUS] = unit.rayleigh[index] * (waist / unit.waist[index]) ** 2
        beam[:, _FOCUS:_AXES], beam[:, _AXES:] = focus, unit.axes[index].ravel()
    return rows


def recoil_rows(gas: Gas, traps: Floats) -> Floats:
    """Rows like those of the traps, whose "V" is minus the power W/k of scattered photons, in nK/s."""
    lit = gas.potential.at_powers([1.0] * len(gas.potential.names))
    rows = traps.copy()
    rows[:, :_BEAMS] = 0
    rows[:, _BEAMS + _STRENGTH :: _EACH_BEAM] *= recoil_field(lit).light_shift / lit.field.light_shift
    return rows


@helper
def dot(numbers: Floats, first: int, stride: int, x: Any, y: Any, z: Any) -> Any:
    """The product of three of the numbers with a vector of lanes."""
    return fma(numbers[first], x, fma(numbers[first + stride], y, numbers[first + 2 * stride] * z))


@helper
def potential_and_force(row: Floats, x: Any, y: Any, z: Any) -> tuple[Any, Any, Any, Any]:
    """V and the three components of −∇V, at lanes of places."""
    fx, fy, fz = -row[CURVATURES] * x, -row[CURVATURES + 1] * y, -row[CURVATURES + 2] * z
    energy = fma(-0.5, fma(fx, x, fma(fy, y, fz * z)), row[WEIGHT] * z)
    fz = fz - row[WEIGHT]
    for first in range(_BEAMS, row.size, _EACH_BEAM):
        beam = row[first:]
        dx, dy, dz = x - beam[_FOCUS], y - beam[_FOCUS + 1], z - beam[_FOCUS + 2]
        s = dot(beam, _AXES, 1, dx, dy, dz)
        q1, q2 = dot(beam, _AXES + 3, 1, dx, dy, dz), dot(beam, _AXES + 6, 1, dx, dy, dz)
        w1, w2, z1, z2 = beam[_WAIST], beam[_WAIST + 1], beam[_RAYLEIGH], beam[_RAYLEIGH + 1]
        k1 = 1.0 / _squared_radius(w1, z1, s)
        k2 = k1 if w1 == w2 else 1.0 / _squared_radius(w2, z2, s)
        peak, exponent = _gaussian(beam[_STRENGTH], k1, k2, q1, q2)
        light = peak * exp_of_negative(exponent)
        along, across1, across2 = _log_slopes((w1 / z1) ** 2, (w2 / z2) ** 2, k1, k2, s, q1, q2)
        energy = energy - light
        fx = fma(light, dot(beam, _AXES, 3, along, across1, across2), fx)
        fy = fma(light, dot(beam, _AXES + 1, 3, along, across1, across2), fy)
        fz = fma(light, dot(beam, _AXES + 2, 3, along, across1, across2), fz)
    return energy, fx, fy, fz
