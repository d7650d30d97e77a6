"""The kinetic cloud and the simulation of every collision, from the command line."""

import re
from pathlib import Path

import numpy as np
import pytest

import bec_jumps as bj
from bec_jumps.cli.settings.reader import read_settings
from bec_jumps.collisions.run import run_collisions
from tests.cli.jobs import EXAMPLES, SMALL, contents, summary

COLLISIONS = EXAMPLES / "collisions.toml"
SHORT = ["--set=run.duration_s=2", "--set=run.points=5", "--set=run.ntraj=20"]
GAS = bj.Gas(atoms=6000, species="Rb87", trap_hz=60, temperature_nk=49, scattering_length_nm=5.7)
CUT = bj.Ramp(times_s=[0, 8], depth_nk=[122.38, 122.38])
BARE = """
[gas]
atoms = 300
species = "Rb87"
trap_hz = 60
temperature_nk = "1.2 Tc"
scattering_length_nm = 20
[ramp]
times_s = [0, 1]
depth_nk = ["4 Tc", "2 Tc"]
[run]
duration_s = 1
points = 3
ntraj = 30
seed = 2
solvers = ["collisions"]
"""


def test_the_evaporation_example_is_the_cut(command):
    command("run", EXAMPLES / "evaporation.toml", "--set=run.solvers=kinetics", "--set=run.points=5")
    assert set(contents("results")) == {"kinetics.nc", "moments.csv", "formation.png", "summary.json"}
    found = summary("results/summary.json")
    assert found["agrees"] is None and found["final_mean"] == pytest.approx(238_100, rel=0.01)
    assert found["final_atoms"] == pytest.approx(329_500, rel=0.01)


def test_chain_and_shots_in_one_run(command):
    printed = command("run", COLLISIONS, *SHORT, "--set=run.solvers=[trajectories, rate-equation, collisions]")
    assert "no alarm" in printed.out and "kinetic cloud" in printed.out and "still grows" in printed.err
    assert summary("results/summary.json")["agrees"] is True and "formation.png" in contents("results")
    times = np.linspace(0, 2, 5)
    assert bj.load("results/collisions.nc").identical(bj.run_collisions(GAS, times, ntraj=20, ramp=CUT, seed=1))
    moments = np.genfromtxt("results/moments.csv", delimiter=",", names=True)
    assert moments["kinetics_atoms"] == pytest.approx(moments["collisions_atoms"], rel=0.02)
    assert moments["rate_equation_mean"] == pytest.approx(moments["kinetics_mean"], abs=20)


@pytest.mark.usefixtures("blank_figures")
def test_shots_alone_need_no_cloud_and_resume_and_merge(command):
    Path("bare.toml").write_text(BARE)
    command("run", "bare.toml", "--out", "whole")
    assert summary("whole/summary.json")["agrees"] is None
    for first in (0, 15):
        command("run", "bare.toml", "--set=run.ntraj=15", f"--set=run.first_trajectory={first}", "--out", first)
    command("merge", 0, 15, "--out", "merged")
    assert "different" in command("run", "bare.toml", "--set=gas.atoms=301", "--out", 0, "--resume", status=2).err
    command("run", "bare.toml", "--out", 0, "--resume")
    for folder in ("merged", "0"):
        assert bj.load(f"{folder}/collisions.nc").identical(bj.load("whole/collisions.nc"))


@pytest.mark.usefixtures("blank_figures")
def test_collisions_have_their_own_keys_for_the_mean_field_and_the_start(command):
    Path("bare.toml").write_text(BARE)
    assert "collisions_hartree_fock" in command("run", "bare.toml", "--set=rates.hartree_fock=true").err
    assert "hartree_fock" not in bj.load("results/collisions.nc").options
    own = "bare.toml", "--set=run.collisions_hartree_fock=true", "--set=run.collisions_initial=0"
    assert "mean field" in command("run", *own, "--resume", status=2).err
    command("run", *own, "--overwrite")
    settings = read_settings(Path("bare.toml"))
    direct = bj.run_collisions(
        settings.gas, [0, 0.5, 1], ramp=settings.ramp, hartree_fock=True, initial=0, ntraj=30, seed=2
    )
    assert bj.load("results/collisions.nc").identical(direct)
    assert "collisions_initial must" in command("run", "bare.toml", "--set=run.collisions_initial=3", status=2).err


@pytest.mark.usefixtures("blank_figures")
def test_an_interrupt_in_the_second_sampler_loses_neither(command, monkeypatch):
    both = COLLISIONS, *SHORT, "--set=run.solvers=[trajectories, collisions]"

    def interrupted(*arguments, **options):
        raise bj.Interrupted(run_collisions(*arguments, **options | {"ntraj": 5}))

    with monkeypatch.context() as patch:
        patch.setattr("bec_jumps.collisions.run.run_collisions", interrupted)
        command("run", *both, status=130)
    assert bj.load("results/trajectories.nc").ntraj == 20 and bj.load("results/checkpoint.nc").ntraj == 5
    assert "Expecting 0 jumps" in command("run", *both, "--resume").err
    assert bj.load("results/collisions.nc").ntraj == 20


def test_sweep_passage_and_depth_table(command):
    Path("depth.csv").write_text("t (ms),trap depth (uK)\n0,0.12238\n8000,0.12238\n")
    Path("table.toml").write_text(
        COLLISIONS.read_text().replace("times_s = [0, 8]\ndepth_nk = [122.38, 122.38]", 'table = "depth.csv"')
    )
    assert read_settings(Path("table.toml")).ramp.depth_nk == pytest.approx(CUT.depth_nk)
    command("sweep", "table.toml", *SHORT, "--set=sweep.depth_nk=[100, 122.38]", "--set=run.n_jobs=1")
    direct = bj.solve_kinetics(GAS, [0, 2], ramp=CUT, hartree_fock=False)
    assert bj.load("results/sweep.nc").n0_mean[1] == pytest.approx(float(direct.n0_mean[-1]), rel=1e-6)
    with pytest.warns(bj.AccuracyWarning):
        passage = bj.first_passage(bj.kinetic_rates(GAS, [0, 2], ramp=CUT, hartree_fock=False), 200)
    assert (
        "memory"
        in command("passage", COLLISIONS, *SHORT, "--set=run.threshold=200", "--set=run.solvers=rate-equation").err
    )
    assert summary("results/passage.json")["conditional_mean"] == pytest.approx(passage.conditional_mean)
    assert {"sweep.png", "passage.png"} <= set(contents("results"))


@pytest.mark.parametrize(
    ("assignments", "named"),
    [
        (["rates.cloud=canonical"], "kinetic"),
        (["rates.detailed_balance=true"], "thermal clouds"),
        (["gas.three_body_cm6_per_s=1e-29"], "three_body"),
        (["gas.atoms=2e6"], "limit"),
        (["ramp.temperature_nk=[49, 20]"], "temperature_nk"),
        (["run.solvers=collisions", "run.initial=5"], "initial"),
    ],
)
def test_what_would_be_ignored_is_refused_at_once(command, assignments, named):
    assert named in command("run", COLLISIONS, *(f"--set={a}" for a in assignments), status=2).err
    assert not Path("results").exists()


@pytest.mark.usefixtures("blank_figures")
def test_check_and_run_say_what_the_cut_removes(command):
    left = round(bj.solve_kinetics(GAS, [0], ramp=CUT, hartree_fock=False).atoms.item())
    means = COLLISIONS, *SHORT, "--set=run.solvers=kinetics"
    for name in ("check", "run"):
        assert (
            f"removes {6000 - left:,} of the 6,000 atoms at once ({(6000 - left) / 60:.0f} %)"
            in command(name, *means).out
        )
    assert summary("results/summary.json")["atoms_removed_by_cut"] == 6000 - left
    assert "removes" not in command("check", *means, "--set=ramp.sudden_cut=false").out


def test_a_gas_too_large_for_jump_rates_keeps_its_means(command):
    large = "--set=gas.atoms=4e7", "--set=gas.temperature_nk=500", "--set=ramp.depth_nk=[9000, 9000]"
    arguments = COLLISIONS, *large, "--set=run.times_s=[0, 0.001]", "--set=run.solvers=rate-equation"
    assert 'set solvers = ["kinetics"] in [run]' in command("run", *arguments).err
    assert summary("results/summary.json")["final_mean"] == bj.load("results/kinetics.nc").n0_mean[-1] > 1e7
    assert 'solvers = ["kinetics"]' in command("rates", *arguments, status=2).err


def test_rates_too_large_for_a_table_go_to_netcdf(command, monkeypatch):
    monkeypatch.setattr("bec_jumps.cli.commands.rates.MAX_RATE_CELLS", 6000)
    brief = COLLISIONS, "--set=run.duration_s=0.01"
    assert "give --out rates.nc" in command("rates", *brief, status=2).err
    command("rates", *brief, "--out=rates.nc")
    stored = bj.load("rates.nc")
    found = bj.JumpRates(**stored.data_vars, times=stored.time, n0=stored.n0, bounded=True)
    wanted = bj.kinetic_rates(GAS, [0, 0.01], ramp=CUT, hartree_fock=False)
    assert (found.table == wanted.table).all() and found.initial == pytest.approx(wanted.initial)
    command("rates", SMALL, "--out=small.nc")
    assert bj.JumpRates(**bj.load("small.nc").data_vars).fingerprint == read_settings(SMALL).rates.fingerprint


def test_the_mean_alone(command):
    assert "spread = false" in command("run", COLLISIONS, "--set=run.spread=false", status=2).err
    Path("mean.toml").write_text(BARE.replace('solvers = ["collisions"]', 'spread = false\n[rates]\ncloud = "kinetic"'))
    large = "--set=gas.atoms=3000"
    assert "could not be drawn" not in command("run", "mean.toml", large).err
    assert "n0_std" not in bj.load("results/kinetics.nc") and summary("results/summary.json")["final_std"] is None
    unused = "--set=run.solvers=trajectories"  # as in the starters
    assert "n0_mean" in command("sweep", "mean.toml", "--set=sweep.atoms=[3000]", "--set=run.n_jobs=1", unused).out


def test_a_duration_that_shows_no_condensate_says_so(command):
    hot = "--set=gas.temperature_nk=200", "--set=ramp.depth_nk=[4000, 4000]", "--set=run.solvers=kinetics"
    Path("open.toml").write_text(re.sub("duration_s.*", "", COLLISIONS.read_text()))
    printed = command("run", "open.toml", *hot)
    assert "no condensate within" in printed.err and "cover the formation" not in printed.out
    assert summary("results/summary.json")["duration_caveat"].startswith("no condensate within")


def test_the_options_of_a_ramp_go_with_lists_and_with_a_table(command):
    Path("depth.csv").write_text("time_s,depth_nk\n0,400\n1,100\n")
    options = "ramp.interpolation=Exponential", "ramp.sudden_cut=false"
    Path("table.toml").write_text(re.sub("times_s.*\ndepth_nk.*", 'table = "depth.csv"', BARE))
    wanted = bj.Ramp([0, 1], depth_nk=[400, 100], interpolation="exponential", sudden_cut=False)
    assert read_settings(Path("table.toml"), options).ramp == wanted
    listed = read_settings(COLLISIONS, (*options, 'ramp.depth_nk=["1 kHz", 100]')).ramp
    assert listed == wanted.replace(times_s=[0, 8], depth_nk=["1 kHz", 100]) and round(listed.depth_nk[0]) == 48
