"""What beams cost, their geometry included, against a harmonic trap with the same frequencies and depths."""

import numpy as np

import bec_jumps as bj
from bec_jumps.support.threads import one_blas_thread
from bec_jumps.traps.course import trap_course

from .kinetic import afresh
from .timing import row, side_by_side

BEAMS = {
    name: bj.Beam(power_w=10, waist_um=60, wavelength_nm=1064, direction=direction)
    for name, direction in (("main", (1, 0, 0)), ("cross", (0, 1, 0)))
}
GAS = bj.Gas(atoms=2e7, species="Rb87", trap=bj.OpticalTrap(BEAMS), temperature_nk="60 uK", scattering_length_nm=5.3)


def _ramp(rows, noise=0.0):
    powers = np.geomspace(10, 0.125, rows) * (1 + noise * np.random.default_rng(0).normal(size=(2, rows)))
    return bj.Ramp(np.linspace(0, 6, rows), power_w=dict(zip(BEAMS, powers, strict=True)), interpolation="exponential")


def optical_trap() -> None:
    ramp, times = _ramp(2), np.linspace(0, 6, 61)
    trap = bj.trap_properties(GAS, times[::4], ramp=ramp)
    same = bj.Ramp(
        trap.time, trap_hz=trap.trap_hz, depth_nk=trap.depth_nk, interpolation="exponential", sudden_cut=False
    )
    pairs = (GAS, ramp), (GAS.replace(trap=None, trap_hz=GAS.trap_hz), same)
    with one_blas_thread():
        for spread, what in ((True, "mean and spread"), (False, "mean alone")):
            works = [afresh(bj.solve_kinetics, gas, times, ramp=its, spread=spread) for gas, its in pairs]
            (ours, growth), (theirs, _) = side_by_side(*works, rounds=2)
            row(f"beams, 60 µK to N0 = {growth.n0_mean[-1]:,.0f}, {what}", "a harmonic trap", ours, theirs, "s")
        works = [afresh(trap_course, GAS, ramp, 0, 6) for ramp in (_ramp(800, 0.003), _ramp(8))]
        (measured, _), (smooth, _) = side_by_side(*works, rounds=2)
    row("their geometry alone, 800 noisy rows", "8 rows", measured, smooth, "s")
