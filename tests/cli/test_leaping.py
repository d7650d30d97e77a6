import bec_jumps as bj
from tests.cli.jobs import QUICK, SMALL, summary


def test_a_run_that_leaps_says_so_and_resumes_only_by_leaping(command):
    printed = command("run", SMALL, *QUICK, "--method", "leap", "--leap-tolerance", "0.02")
    assert "in leaps (tolerance 0.02)" in printed.out and "beyond the leap tolerance of 0.02" in printed.out
    assert (
        summary("results/summary.json")["leap_tolerance"] == bj.load("results/trajectories.nc").leap_tolerance == 0.02
    )
    assert "different methods" in command("run", SMALL, *QUICK, "--resume", status=2).err
    assert "leap_tolerance" in command("run", SMALL, "--set", "run.leap_tolerance=2", "--overwrite", status=2).err


def test_passage_and_noise_leap_too(command):
    for name, file in (("passage", "crossing-times.nc"), ("noise", "noise.nc")):
        command(name, SMALL, *QUICK, "--set", "run.method=leap", "--out", name)
        assert bj.load(f"{name}/{file}").attrs["method"] == "leap"


def test_a_long_run_is_announced_once_and_leaping_is_named(command, monkeypatch):
    monkeypatch.setattr("bec_jumps.solvers.trajectories.cost._SECONDS_PER_JUMP", 0.01)
    error = command("run", SMALL, *QUICK, "--insist").err
    assert error.count("roughly") == 1 and "--method leap" in error
