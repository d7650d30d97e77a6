"""Laser beams in a settings file."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import bec_jumps as bj
from bec_jumps.cli.settings.reader import read_settings
from bec_jumps.studies.models.choice import chosen_model
from bec_jumps.traps.transition import critical_temperatures_nk
from tests.cli.jobs import EXAMPLES, contents
from tests.optical.traps import crossed

OPTICAL = EXAMPLES / "optical.toml"
HELD = """
[gas]
atoms = 3000
species = "Rb87"
temperature_nk = 100
scattering_length_nm = 15
[trap.beams.Main-1]
power_w = "125 mW"
waist_um = "0.06 mm"
wavelength_nm = "1.064 um"
direction = [1, 0, 0]
polarizability_au = 687.3
[trap.beams."the cross"]
Power-W = 0.125
waist_um = 60
wavelength_nm = 1064
direction = [0, 1, 0]
polarizability_au = 687.3
"""
RAMP = '[ramp]\ntimes_s = [0, 1]\npower_w.Main-1 = [0.125, "120 mW"]\n'


@pytest.fixture
def read(tmp_path):
    def read(text, *assignments):
        (tmp_path / "gas.toml").write_text(text)
        return read_settings(tmp_path / "gas.toml", assignments)

    return read


def test_beams_keep_their_names_and_take_units_and_overrides(read):
    beam = bj.Beam(power_w=0.125, waist_um=60, wavelength_nm=1064, direction=(1, 0, 0), polarizability_au=687.3)
    trap = bj.OpticalTrap({"Main-1": beam, "the cross": beam.replace(direction=(0, 1, 0))})
    assert read(HELD).gas.trap == trap and read(HELD).model.cloud == "kinetic"
    changed = read(HELD, "Main-1.waist_um=55", 'trap.beams."the cross".power_w=200 mW', "trap.gravity_m_per_s2=5")
    assert changed.gas.trap == trap.replace(**{"Main-1.waist_um": 55, "the cross.power_w": 0.2}, gravity_m_per_s2=5)


def test_powers_come_from_lists_or_a_table(read, tmp_path):
    (tmp_path / "ramp.csv").write_text("time (s),Main-1 (mW)\n0,125\n1,120\n")
    bare = HELD.replace('power_w = "125 mW"', "")
    assert read(bare + RAMP) == read(HELD + '[ramp]\ntable = "ramp.csv"')
    assert read(bare + RAMP, "ramp.power_w.Main-1=[0.3, 0.2]").gas.parameter("Main-1.power_w") == 0.3
    with pytest.warns(UserWarning, match="0.5 W is not used"):
        assert read(HELD + RAMP, "Main-1.power_w=0.5").gas == read(HELD).gas


def test_every_spelling_of_a_swept_beam(read):
    for key in ('"Main-1.waist_um"', "Main-1.Waist_um"):
        assert read(HELD + f"[sweep]\n{key} = {{start = 50, stop = 60, points = 2}}").grid == {
            "Main-1.waist_um": [50, 60]
        }
        assert read(HELD, f"sweep.{key}=[50, 60]").grid == {"Main-1.waist_um": [50, 60]}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("waist_um = 60", "waist_um = -60", "line 15: waist_um must be positive"),
        ("waist_um = 60", "waist = 60", "line 15: unknown key waist.*waist_um"),
        ("Power-W = 0.125", "", "line 13: power_w is missing"),
        ("atoms = 3000", "atoms = 3000\ntrap_hz = 50", "line 4: the beams .* set the frequencies"),
        ("atoms = 3000", "atoms = 3000\nwaist_um = 50", r"belongs under \[trap.beams.NAME\]"),
        ("[trap.beams.Main-1]", "[trap.beams]", "each beam needs a section"),
        ("power_w.Main-1", "power_w.Main", "line 21.*Main-1"),
        ('power_w.Main-1 = [0.125, "120 mW"]', "depth_nk = [700, 600]", "line 19.*ramp their power_w"),
    ],
)
def test_faults_name_the_line(read, old, new, message):
    with pytest.raises(bj.InputError, match=message):
        read((HELD + RAMP).replace(old, new))


def test_check_prints_the_trap_at_both_ends(command):
    Path("gas.toml").write_text(HELD)
    powers = [f'--set=ramp.power_w."{beam}"=[0.125, 0.2]' for beam in ("Main-1", "the cross")]
    printed = command("check", "gas.toml", "--set=ramp.times_s=[0, 1]", *powers, "--set=run.duration_s=0.01").out
    rows = [re.findall(r"[\d.]+", row) for row in printed.partition("sag (µm)\n")[2].split("\n")[:2]]
    expected = [[0, 89.81, 89.81, 109.01, 0.7494, 15.398], [1, 118.75, 118.75, 160.54, 3.7487, 8.807]]
    assert np.array(rows, dtype=float) == pytest.approx(np.array(expected), rel=3e-3)
    released = ["--set=ramp.times_s=[0, 1]", *(power.replace("0.2]", "0]") for power in powers)]
    assert "no trap" in command("check", "gas.toml", *released, "--set=run.duration_s=0.01").out


@pytest.mark.usefixtures("blank_figures")
def test_a_gas_that_never_condenses_is_told_so_in_the_figures_of_its_own_trap(command):
    hot = HELD.replace("3000", "20000").replace("temperature_nk = 100", "temperature_nk = 3000\nlifetime_s = 2")
    Path("gas.toml").write_text(hot.replace('"125 mW"', "0.6").replace("0.125", "0.6"))
    options = "gas.toml", "--set=run.solvers=kinetics", "--set=run.spread=false", "--set=run.duration_s=1"
    checked, ran = command("check", *options), command("run", *options)
    result = bj.load("results/kinetics.nc")
    gas, rate = bj.Gas(**json.loads(result.gas)), float(result.collision_rate_per_s[0])
    assert gas.collision_rate_per_s > 5 * rate
    critical = critical_temperatures_nk(gas, None, result.time.values, result["atoms"].values)
    for printed in (checked.out, ran.out):
        assert re.findall(r"collision rate(?: is)? +([\d.,]+) /s", printed) == [f"{rate:.3g}"]
        assert re.findall(r"Tc = ([\d.]+) nK", printed) == [f"{critical[0]:.4g}"]
    assert f"No condensate forms. The phase-space density peaks at {result.phase_space_density.max():.3g}" in ran.err
    assert "duration_s" not in ran.err
    moments = np.genfromtxt("results/moments.csv", delimiter=",", names=True)
    assert moments["kinetics_trap_critical_temperature_nk"] == pytest.approx(critical)
    assert bj.plot_temperature(result, Figure().subplots()).lines[1].get_ydata() == pytest.approx(critical)


def test_every_ramped_parameter_is_drawn():
    columns = {"main.focus_um": [(0, 0, 0), (0, 0, -9)], "cross.waist_um": [60, 61], "gravity_m_per_s2": [9, 8]}
    gas = crossed(0.5).replace(atoms=1000)
    result = bj.solve_kinetics(gas, [0, 0.01], ramp=bj.Ramp([0, 0.01], columns=columns), spread=False)
    axes = {ax.get_ylabel(): ax for ax in bj.plot_formation(result, figure=Figure()).axes}
    ends = {line.get_label().strip(): line.get_ydata()[-1] for line in axes["focus (µm)"].lines}
    assert ends == {"main x": 0, "main y": 0, "main z": -9}
    assert [axes[label].lines[0].get_ydata()[-1] for label in ("waist (µm)", "gravity (m/s²)")] == [61, 8]


@pytest.mark.parametrize("flag", ["--optical", "--evaporation"])
def test_a_starter_condenses_and_meets_its_conditions(command, flag):
    command("init", "gas.toml", flag)
    settings = read_settings(Path("gas.toml"))
    verdicts = {condition.name: condition.verdict for condition in settings.conditions()}
    assert "phase_coherence" in verdicts and {*verdicts.values()} == {"holds"}
    if flag == "--optical":
        example = read_settings(OPTICAL)
        assert settings.gas == example.gas.replace(recoil_heating=True, unitarity=True)
        assert settings.ramp == example.ramp


def test_looking_ahead_allows_for_the_arms():
    gas = read_settings(OPTICAL).gas.replace(lifetime_s=None, three_body_cm6_per_s=None)
    rate = float(bj.solve_kinetics(gas, [0], spread=False).collision_rate_per_s[0])
    assert chosen_model(gas, "kinetic").duration().seconds * rate >= 30


def test_runs_draw_the_trap_in_any_format_and_merge_with_their_cloud(command):
    Path("gas.toml").write_text(HELD + "[run]\nduration_s = 0.1\npoints = 3\nntraj = 10\nseed = 1\nn_jobs = 1")
    command("run", "gas.toml", "--out=a", "--figure-format=pdf", "--figure-format=svg")
    files = contents("a")
    assert files["trap.pdf"].startswith(b"%PDF") and b"Main-1 60" in files["formation.svg"] and "trap.png" in files
    assert b"Tc of the ideal gas" in files["formation.svg"]
    assert bj.Gas(**json.loads(bj.load("a/trajectories.nc").gas)) == read_settings(Path("gas.toml")).gas
    Path("all").mkdir()
    Path("all/trap.pdf").write_text("mine")
    assert "trap.pdf does not show this run" in command("merge", "a", "--out=all").err
    assert contents("all")["trap.pdf"] == b"mine" and "kinetics.nc" in contents("all")
