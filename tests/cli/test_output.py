"""No finished work, and no earlier file, is lost."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from matplotlib.figure import Figure

import bec_jumps as bj
from tests.cli.jobs import QUICK, SMALL, contents
from tests.models import SMALL_GAS


@pytest.mark.usefixtures("blank_figures")
def test_a_full_disk_spoils_no_earlier_file_and_loses_no_work(command, monkeypatch):
    def full(path, content):
        raise OSError(errno.ENOSPC, "No space left on device", str(path))

    command("run", SMALL, *QUICK)
    before = contents("results")
    monkeypatch.setattr("bec_jumps.cli.report.write_json", full)
    assert (
        "summary.json: No space left"
        in command("run", SMALL, *QUICK, "--overwrite", "--set", "run.seed=2", status=1).err
    )
    assert bj.load("results/checkpoint.nc").ntraj == 200
    assert before.items() <= contents("results").items()


@pytest.mark.usefixtures("blank_figures")
def test_a_tilde_means_home_everywhere(command, tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("USERPROFILE", str(home))
    (home / "rates.csv").write_text("mine")
    assert "--overwrite" in command("rates", SMALL, "--out=~/rates.csv", status=2).err
    command("run", SMALL, *QUICK, "--out=~/res")
    command("merge", "~/res", "--out=~/all.nc")
    bj.sweep(SMALL_GAS, {"atoms": [90]}, n_jobs=1, checkpoint="~/c.nc")
    with pytest.raises(bj.InputError, match="another sweep"):
        bj.sweep(SMALL_GAS, {"atoms": [91]}, n_jobs=1, checkpoint="~/c.nc")
    assert {*os.listdir(home)} == {"rates.csv", "res", "all.nc", "c.nc"} and os.listdir(tmp_path) == ["home"]


def test_figures_do_not_depend_on_the_users_settings(command, tmp_path):
    command("run", SMALL, *QUICK, "--out", "plain")
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nfont.size: 30\nsavefig.bbox: tight")
    arguments = [sys.executable, "-m", "bec_jumps", "run", SMALL, *QUICK]
    subprocess.run(arguments, env=os.environ | {"MPLBACKEND": "absent"}, check=True, capture_output=True)
    assert contents("results")["formation.png"] == contents("plain")["formation.png"]
    with matplotlib.rc_context({"font.size": 30}):
        command("run", SMALL, *QUICK, "--overwrite")
        assert matplotlib.rcParams["font.size"] == 30
    assert contents("results")["formation.png"] == contents("plain")["formation.png"]


@pytest.mark.parametrize(
    ("name", "data"), [(c, f"{c}.nc") for c in ("passage", "noise", "sweep")] + [("run", "moments.csv")]
)
def test_a_figure_that_fails_costs_no_data(command, monkeypatch, name, data):
    monkeypatch.setattr(Figure, "draw", lambda *_, **__: 1 / 0)
    printed = command(name, SMALL, *QUICK, "--set", "sweep.atoms=[90]", "--set", "run.n_jobs=1")
    assert "could not be drawn" in printed.err and data in contents("results")


@pytest.mark.parametrize("over_an_earlier_run", [False, True])
@pytest.mark.usefixtures("blank_figures")
def test_finished_solvers_outlive_an_interrupt(command, monkeypatch, over_an_earlier_run):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    before = {}
    if over_an_earlier_run:
        command("run", SMALL, *QUICK, "--set", "gas.atoms=99")
        before = contents("results")
    with monkeypatch.context() as patch:
        patch.setattr("joblib.Parallel.__call__", interrupt)
        command("run", SMALL, *QUICK, "--overwrite", status=130)
    (kept,) = contents("results").keys() - before
    assert before.items() <= contents("results").items() and bj.load(Path("results", kept)).atoms == 100
    assert "--resume" in command("run", SMALL, *QUICK, status=2).err
    monkeypatch.setattr("bec_jumps.cli.commands.run.solve_rate_equation", interrupt)
    command("run", SMALL, *QUICK, "--resume")
    assert bj.load("results/trajectories.nc").atoms == 100 and len(contents("results")) == 5


@pytest.mark.usefixtures("blank_figures")
def test_a_locked_file_leaves_the_earlier_run_whole(command, monkeypatch):
    def locked(source, target, replace=os.replace):
        if Path("results/moments.csv").resolve() in (Path(source).resolve(), Path(target).resolve()):
            raise PermissionError(errno.EACCES, "Permission denied", str(source))
        replace(source, target)

    command("run", SMALL, *QUICK)
    before = contents("results")
    monkeypatch.setattr(os, "replace", locked)
    error = command("run", SMALL, *QUICK, "--overwrite", "--set", "gas.atoms=99", status=1).err
    assert "moments.csv" in error and "No earlier file was changed" in error
    assert before.items() <= contents("results").items()
