"""One evaporation of classical particles. Of the package it uses only the potential, with its bottom and depth."""

import math

import numpy as np

from bec_jumps.optical.geometry import well
from bec_jumps.optical.potential import JOULES_PER_NK
from bec_jumps.traps.moments import potential_at, powers_at

from .flight import fly
from .thermal import States

_PHASE_STEP = 0.3  # ωΔt of the stiffest axis
_CELL = 0.25  # of the cloud's rms width
_STRETCHES = 10  # between two outputs. Each has its own time step and cells.


def simulate(gas, ramp, times_s, particles=20_000, seed=0, points=600_000):
    """N and T of the atoms below the depth, and the number above it, at each time."""
    rng, mass = np.random.default_rng(seed), 1e-12 * gas.mass_kg / JOULES_PER_NK
    atoms_each, cross_section = gas.atoms / particles, 8 * math.pi * (1e-3 * gas.scattering_length_nm) ** 2
    field = gas.potential.at_powers(np.ones(len(gas.trap.beams))).field
    r, v = States(potential_at(gas, ramp, times_s[0]), 2 * points, rng).draw(gas.temperature_nk, particles, mass, rng)
    rows, now_s = [], times_s[0]
    for time_s in times_s:
        for end_s in np.linspace(now_s, time_s, _STRETCHES + 1)[1:] if time_s > now_s else ():
            before, after = (well(potential_at(gas, ramp, moment)) for moment in (now_s, end_s))
            highest = 2 * math.pi * max(*before.trap_hz, *after.trap_hz)
            steps = 2 * math.ceil(highest * (end_s - now_s) / _PHASE_STEP / 2)
            step_s, kt = (end_s - now_s) / steps, mass * (v * v).mean()
            light_shifts = field.light_shift * powers_at(gas, ramp, now_s + step_s * (np.arange(steps) + 0.5))
            cell = _CELL * np.sqrt(min(kt, before.depth_nk / 4) / before.hessian.diagonal())
            lost = (
                before.bottom_um[2] - field.waist.max(),
                min(before.bottom_nk, after.bottom_nk) - before.depth_nk / 10,
            )
            fastest = 2.2 * np.linalg.norm(v, axis=1).max()
            left = fly(r, v, field, light_shifts, step_s, mass, lost, cell, atoms_each * cross_section, fastest, rng)
            r, v, now_s = r[:left], v[:left], end_s
        potential = potential_at(gas, ramp, time_s)
        energy = potential.energy_nk(r) - well(potential).bottom_nk + mass * (v * v).sum(axis=1) / 2
        below = energy < well(potential).depth_nk
        temperature = States(potential, points, rng).temperature(energy[below].mean())
        rows.append((atoms_each * below.sum(), temperature, atoms_each * (~below).sum()))
    return dict(zip(("atoms", "temperature_nk", "atoms_above_depth"), np.transpose(rows), strict=True))
