import io
import re
from pathlib import Path

import numpy as np
import pytest

import bec_jumps as bj
from bec_jumps.cli.app import main
from tests.cli.jobs import EXAMPLES, QUICK, SMALL, contents, summary
from tests.models import SMALL_GAS


def test_the_main_job(command):
    printed = command("run", "--out", "paper")
    assert "1405.64" in printed.out and "agree" in printed.out and "FAILS" in printed.out
    assert "480 million jumps" in printed.err and "100%" in printed.err and "100%" not in printed.out
    found = summary("paper/summary.json")
    assert found["agrees"] is True and (found["final_mean"], found["final_std"]) == pytest.approx(
        (1405.642, 32.605), abs=1e-3
    )
    assert set(contents("paper")) == {
        "trajectories.nc",
        "rate-equation.nc",
        "moments.csv",
        "formation.png",
        "summary.json",
    }
    moments = np.genfromtxt("paper/moments.csv", delimiter=",", names=True)
    assert (moments["trajectories_mean"] == bj.load("paper/trajectories.nc").n0_mean).all()


@pytest.mark.usefixtures("blank_figures")
def test_a_grid_that_misses_the_formation_is_remarked_on(command):
    long = "run", "--overwrite", "--set", "run.duration_s=100", "--set", "run.solvers=rate-equation"
    assert "first_time_s" in command(*long).err
    assert "first_time_s" not in command(*long, "--set", "run.first_time_s=10 us").err
    assert bj.load("results/rate-equation.nc").time.values[[0, 1, -1]].tolist() == [0, 1e-5, 100]


def test_all_three_solvers_then_no_overwriting_unasked(command):
    command("run", SMALL)
    assert [c["agrees"] for c in summary("results/summary.json")["comparisons"]] == [True, True]
    before = contents("results")
    assert "--overwrite" in command("run", SMALL, *QUICK, status=2).err and contents("results") == before
    command("run", SMALL, *QUICK, "--overwrite")
    assert "lindblad.nc" not in contents("results")


def test_disagreement_is_status_3(command):
    window = ["--set", "run.n0_range=[0, 30]", "--set", "run.solvers=[lindblad, rate-equation]"]
    printed = command("run", SMALL, *window, status=3)
    assert (
        "DISAGREE" in printed.out and "warning: " in printed.err and summary("results/summary.json")["agrees"] is False
    )


@pytest.mark.parametrize("solver", ["trajectories", "rate-equation"])
def test_one_solver_claims_no_agreement(command, solver):
    command("run", SMALL, "--set", f"run.solvers={solver}", "--set", "run.ntraj=1", "--set", "run.points=2")
    assert summary("results/summary.json")["agrees"] is None


@pytest.mark.parametrize(
    ("assignment", "named"),
    [
        ("gas.temperature_nk=nan", "temperature_nk"), ("gas.species=Li6", "fermion"), ("run.ntrag=5", "ntraj"),
        ("run.times_s=[2, 1]", "times_s"), ("gas.atoms=1e8", "atoms"), ("run.n0_range=[0, 5]", "lindblad"),
    ],
)  # fmt: skip
def test_bad_settings_get_one_line(command, assignment, named):
    error = command("run", "--set", assignment, status=2).err
    assert error.count("\n") == 1 and named in error


def test_init_then_check(command):
    Path("gas.toml").write_text(command("init").out)
    printed = command("check", "gas.toml", "--set", "gas.temperature_nk=0.025 uK").out
    assert "Tc = 33.89" in printed and "aN/L" in printed and "Gibbs" not in printed
    assert ["temperature_nk", "25"] in [line.split() for line in printed.splitlines()]
    assert "slip of units" in command("check", "gas.toml", "--set", "gas.temperature_nk=2e-8").err


def test_a_narrow_code_page_gets_the_symbols_spelled_out(monkeypatch):
    monkeypatch.setattr("sys.stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main(["check"]) == 0
    assert b"beta hbar Gamma << 1" in stream.buffer.getvalue() and b"?" not in stream.buffer.getvalue()


@pytest.mark.usefixtures("blank_figures")
def test_exported_rates_give_the_same_run(command):
    command("rates", SMALL, "--out", "my rates.csv")
    command("rates", SMALL, "--out", "my rates.csv", status=2)
    Path("table.toml").write_text('[rates]\ntable = "my rates.csv"\n[run]' + SMALL.read_text().partition("[run]")[2])
    assert "101 rows" in command("check", "table.toml").out
    command("run", SMALL, *QUICK, "--out", "gas")
    command("run", "table.toml", *QUICK, "--out", "table")
    assert contents("gas")["moments.csv"] == contents("table")["moments.csv"]


@pytest.mark.usefixtures("blank_figures")
def test_job_arrays_merge_into_the_big_run(command):
    command("run", SMALL, *QUICK, "--set", "run.ntraj=400", "--out", "big")
    for first in (0, 200):
        command("run", SMALL, *QUICK, "--set", f"run.first_trajectory={first}", "--out", first)
    command("merge", 200, "0/trajectories.nc", "--out", "merged")
    command("merge", 0, 200, "--out", "merged.nc")
    for path in ("merged/trajectories.nc", "merged.nc"):
        assert bj.load(path).identical(bj.load("big/trajectories.nc"))
    assert summary("merged/summary.json")["agrees"]
    assert "overlap" in command("merge", 0, "big", status=2).err
    command("run", SMALL, *QUICK, "--set", "run.ntraj=400", "--out", 0, "--resume")
    assert bj.load("0/trajectories.nc").identical(bj.load("big/trajectories.nc"))
    assert (
        "different models"
        in command("run", SMALL, *QUICK, "--set", "gas.atoms=99", "--out", 0, "--resume", status=2).err
    )


def test_a_ramp_with_its_formation_time(command):
    smaller = [
        f"--set={a}" for a in ("gas.atoms=40", "gas.trap_hz=42", "ramp.temperature_nk=[7, 3]", "run.threshold=15")
    ]
    command("run", EXAMPLES / "ramp.toml", *smaller, "--set", "run.solvers=[trajectories, rate-equation, lindblad]")
    assert bj.load("results/rate-equation.nc").n0_std[0] > 1
    command("passage", EXAMPLES / "ramp.toml", *smaller)
    found = summary("results/passage.json")
    assert found["agrees"] and bj.load("results/crossing-times.nc").mean() == pytest.approx(found["mean"], rel=0.05)
    assert "constant" in command("noise", EXAMPLES / "ramp.toml", status=2).err


def test_an_astronomical_passage_runs_no_trajectories(command):
    assert "none were run" in command("passage", "--set", "run.threshold=1750").out
    assert summary("results/passage.json")["mean"] > 1e30


def test_noise(command):
    command("noise", SMALL)
    assert summary("results/noise.json")["agrees"] and "spectrum.csv" in contents("results")


def test_sweep(command):
    grid = ["--set", r"sweep.species=['Rb87', '=$\bad$']", "--set", "sweep.temperature_nk={start=4, stop=8, points=2}"]
    assert "2 of 4 points failed" in command("sweep", SMALL, *grid, "--set", "run.n_jobs=1").err
    assert (
        set(contents("results")) == {"sweep.nc", "sweep.csv", "sweep.png"}
        and "\n'=$" in Path("results/sweep.csv").read_text()
    )
    first = bj.load("results/sweep.nc")
    command("sweep", SMALL, *grid, "--set", "run.n_jobs=1", "--resume")
    assert bj.load("results/sweep.nc").identical(first)


@pytest.mark.usefixtures("blank_figures")
def test_hopeless_work_is_refused_with_its_cures(command):
    endless = "run", SMALL, *QUICK, "--set", "run.ntraj=1e11", "--set", "run.duration_s=1000"
    error = command(*endless, status=2).err
    assert all(cure in error for cure in ("ntraj", "time_limit_s", "--insist")) and "trajectories:" not in error
    assert "time limit reached" in command(*endless, "--resume", "--set", "run.time_limit_s=0.01").out


@pytest.mark.parametrize(
    ("assignments", "named"),
    [
        (["gas.atoms=1000001", "ramp.times_s=[0, 1]", "ramp.temperature_nk=[400, 200]"], "limit"),
        (["run.solvers=lindblad", "gas.atoms=1e6"], "n0_range"),
        (["run.keep_trajectories=true", "run.ntraj=1e9"], "keep_trajectories"),
        (
            [
                "gas.gamma_per_s=1e-3",
                "gas.temperature_nk=20000",
                "gas.atoms=1e6",
                "gas.trap_hz=[203.71234, 187.3321, 31.42111]",
            ],
            "too narrow",
        ),
    ],
)
def test_check_refuses_what_run_refuses(command, assignments, named):
    errors = {command(name, *(f"--set={a}" for a in assignments), status=2).err for name in ("check", "run")}
    assert len(errors) == 1 and named in errors.pop()


@pytest.mark.usefixtures("blank_figures")
def test_a_clock_that_starts_late_is_remarked_on(command):
    assert "begin times_s of [run] with 0" in command("run", SMALL, *QUICK, "--set", "run.times_s=[0.5, 1]").err
    assert "warning" not in command("check", SMALL, "--set", "run.times_s=[0, 0.5, 1]").err


def test_slow_rates_show_an_estimate_and_progress(command, monkeypatch):
    monkeypatch.setenv("BEC_JUMPS_CACHE", "off")
    monkeypatch.setattr("bec_jumps.thermal.mode_sums.time_domain._SECONDS_PER_POINT", 0.01)
    assert re.search(r"rates \(roughly \d+ min\): 100%", command("rates", SMALL).err)
    with pytest.warns(bj.BecJumpsWarning, match="roughly.*progress=True"):
        bj.collision_rates(SMALL_GAS)


@pytest.mark.parametrize(
    ("name", "sampler"),
    [("passage", "bec_jumps.FirstPassage.sample"), ("noise", "bec_jumps.cli.commands.noise.run_trajectories")],
)
def test_an_interrupted_check_keeps_the_exact_answer(command, monkeypatch, name, sampler):
    def interrupted(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(sampler, interrupted)
    command(name, SMALL, *QUICK, status=130)
    assert summary(f"results/{name}.json")["agrees"] is None and Path(f"results/{name}.nc").exists()
