"""What a new user should not have to guess."""

from pathlib import Path

import numpy as np
import pytest

import bec_jumps as bj
from bec_jumps.cli.settings.reader import read_settings
from tests.cli.jobs import SMALL, contents, summary
from tests.models import SMALL_GAS, moments

MINE = """
[gas]
atoms = 150
species = "Na23"
trap_hz = [50, 50, 120]
temperature_nk = "0.6 Tc"
scattering_length_nm = 20
gamma_per_s = "auto"
"""
EXACT = "--set=run.solvers=rate-equation"


def test_a_gas_alone_is_enough(command):
    Path("mine.toml").write_text(MINE)
    gas = read_settings(Path("mine.toml")).gas
    printed = command("check", "mine.toml").out
    assert f"collision rate is {gas.collision_rate_per_s:.3g} /s" in printed and "Clouds to choose from" in printed
    printed = command("run", "mine.toml", EXACT)
    steady, _ = moments(bj.steady_state(bj.collision_rates(gas)))
    assert f"{steady:.2f}" in printed.out and "far from" not in printed.err
    mean = bj.load("results/rate-equation.nc").n0_mean.values
    assert mean[-1] == pytest.approx(steady, rel=0.005) and mean[1] < 0.1 * steady
    assert summary("results/summary.json")["steady_mean"] == pytest.approx(steady)


@pytest.mark.usefixtures("blank_figures")
def test_a_short_run_says_so(command):
    assert "far from its steady state" in command("run", SMALL, EXACT, "--set=run.duration_s=0.1").err


def test_tc_in_a_ramp_and_in_a_sweep(command):
    Path("mine.toml").write_text(MINE + '[ramp]\ntimes_s = [0, 1]\ntemperature_nk = ["1.2 Tc", 5]\n')
    settings = read_settings(Path("mine.toml"))
    assert settings.ramp.temperature_nk == (1.2 * settings.gas.critical_temperature_nk, 5)
    Path("mine.toml").write_text(MINE + '[sweep]\ntemperature_nk = {start = "0.5 Tc", stop = "0.7 Tc", points = 2}\n')
    assert "formation_time (s)" in command("sweep", "mine.toml", "--set=run.n_jobs=1").out
    swept = bj.load("results/sweep.nc")
    assert (swept.temperature_nk / swept.critical_temperature_nk).values == pytest.approx([0.5, 0.7])
    assert "changes with the swept" in command("sweep", "mine.toml", "--set=sweep.atoms=[9]", "--force", status=2).err


def test_init_writes_each_starter_and_overwrites_nothing(command):
    command("init", "new/gas.toml")
    assert Path("new/gas.toml").read_text() == command("init").out
    assert "--overwrite" in command("init", "new/gas.toml", "--evaporation", status=2).err
    command("init", "new/gas.toml", "--evaporation", "--overwrite")
    assert "Conditions of the kinetic cloud" in command("check", "new/gas.toml").out


def test_fit_and_overlay(command):
    times = np.array([0, 0.1, 0.3, 1, 2])
    paths = bj.run_trajectories(bj.collision_rates(SMALL_GAS), times, ntraj=100, seed=3, keep_trajectories=True)
    rows = [f"{i},{1e3 * times[i % 5]},{paths.trajectories.values[i, i % 5] - 0.3}" for i in range(100)]
    Path("shots.csv").write_text("\n".join(["run,hold time (ms),N0", *rows]))
    fit = "fit", SMALL, "shots.csv", "--set=gas.temperature_nk=9", "--set=run.n_jobs=1"
    assert "warning" not in command(*fit, "--vary", "temperature_nk", "--counting-error", 1).err
    found = summary("results/fit.json")
    assert abs(found["values"]["temperature_nk"] - 7.5) < 3 * found["errors"]["temperature_nk"] < 0.4
    assert found["gas"]["temperature_nk"] == found["values"]["temperature_nk"] and found["p_value"] > 0.01
    assert set(contents("results")) == {"fit.json", "fit.png", "residuals.csv"}
    assert "did you mean atoms" in command(*fit, "--vary", "temperature_nk,atom", "--force", status=2).err
    assert "warning" not in command("run", SMALL, EXACT, "--shots", "shots.csv").err
