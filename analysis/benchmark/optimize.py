"""The search for the best ramp, from several starts. Each line gives the solves, and the time on all cores."""

import warnings

import numpy as np

import bec_jumps as bj
from bec_jumps.cli.settings.reader import read_settings

from .timing import PROJECT, timed

GAS = bj.Gas(
    atoms=2e7, species="Rb87", trap_hz=(180, 180, 22), temperature_nk="8 uK", scattering_length_nm=5.3,
    lifetime_s=25, three_body_cm6_per_s=1.8e-29,
)  # fmt: skip


def _improve(work: str, gas: bj.Gas, ramp: bj.Ramp, vary: str) -> None:
    with warnings.catch_warnings(action="ignore", category=bj.AccuracyWarning):
        seconds, best = timed(lambda: bj.optimize_ramp(gas, ramp, vary=vary))
    given = "a spill" if best.given_growth is None else f"{float(best.given_growth.n0_mean[-1]):,.0f}"
    found = f"N0 from {given} to {best.n0:,.0f} in {best.solves} solves"
    print(f"| best ramp, {work}: {found} | | {seconds:.0f} s | | |", flush=True)


def _improve_depths(start: str, depths_nk: np.ndarray) -> None:
    _improve(f"eight depths, {start}", GAS, bj.Ramp(np.arange(9), depth_nk=depths_nk), "depth_nk")


def optimize_linear() -> None:
    _improve_depths("linear start", np.linspace(64_000, 1200, 9))


def optimize_other_starts() -> None:
    _improve_depths("exponential start", np.geomspace(64_000, 1200, 9))
    _improve_depths("no condensate at first", np.linspace(64_000, 30_000, 9))
    _improve_depths("spilling start", np.geomspace(64_000, 2, 9))


def optimize_beams() -> None:
    settings = read_settings(PROJECT / "examples" / "optical.toml", ())
    times = np.linspace(settings.ramp.times_s[0], settings.ramp.times_s[-1], 9)
    ramp = settings.ramp.replace(
        times_s=times, **{name: settings.ramp.values_at(name, times) for name in settings.ramp.columns}
    )
    _improve("two powers at eight times", settings.gas, ramp, "power_w")
