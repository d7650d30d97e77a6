"""Single shots of the kinetic cloud, from the command line."""

from pathlib import Path

import numpy as np
import pytest

import bec_jumps as bj
from bec_jumps.cli.settings.reader import read_settings
from bec_jumps.kinetic import request
from bec_jumps.kinetic_trajectories.run import run_kinetics
from tests.cli.jobs import EXAMPLES, SMALL, contents, summary

pytestmark = pytest.mark.usefixtures("blank_figures")

GAS = bj.Gas(atoms=6000, species="Rb87", trap_hz=60, temperature_nk=49, scattering_length_nm=5.7)
OPTIONS = {"ramp": bj.Ramp(times_s=[0, 8], depth_nk=[122.38, 122.38]), "resolution": 0.5}
TIMES = np.linspace(0, 2, 5)
SHOTS = (
    EXAMPLES / "collisions.toml", "--set=run.solvers=kinetic-trajectories", "--set=rates.hartree_fock=true",
    "--set=rates.resolution=0.5", "--set=run.duration_s=2", "--set=run.points=5", "--set=run.ntraj=40",
)  # fmt: skip
FILE = "kinetic-trajectories.nc"


@pytest.fixture
def drawn(monkeypatch):
    """The single shots that each figure is given, in place of the figure."""
    paths = []
    monkeypatch.setattr("bec_jumps.results.plots.overview.plot_formation", lambda *_, **on: paths.append(on["paths"]))
    return paths


def test_a_run_is_that_of_python_and_is_set_against_the_cloud(command, drawn):
    printed = command("run", *SHOTS)
    direct = bj.run_kinetics(GAS, TIMES, 40, seed=1, **OPTIONS)
    assert bj.load(f"results/{FILE}").identical(direct) and "Expecting" in printed.err
    assert set(contents("results")) == {FILE, "kinetics.nc", "moments.csv", "formation.png", "summary.json"}
    moments = np.genfromtxt("results/moments.csv", delimiter=",", names=True)
    (gap,) = summary("results/summary.json")["against_kinetics"]
    for name, column in {"mean": "mean", "spread": "std"}.items():
        sampled, cloud = moments[f"kinetic_trajectories_{column}"], moments[f"kinetics_{column}"]
        assert gap[name] == pytest.approx(np.abs(sampled - cloud).max() / cloud.max())
        assert gap[name] < 4 * gap[f"{name}_error"]
    assert "kinetic-trajectories against kinetics" in printed.out

    command("run", *SHOTS, "--set=run.keep_trajectories=true", "--out=kept")
    for name in ("trajectories", "trajectory_atoms", "trajectory_temperature_nk"):
        assert (drawn[0][name].values == bj.load(f"kept/{FILE}")[name].values[:5]).all()


def test_parts_merge_and_an_interrupted_run_resumes(command, drawn, monkeypatch):
    def interrupted(**options):
        raise bj.Interrupted(run_kinetics(**options | {"ntraj": 7}))

    with monkeypatch.context() as patch:
        patch.setattr("bec_jumps.kinetic_trajectories.run.run_kinetics", interrupted)
        assert "7 trajectories are kept" in command("run", *SHOTS, status=130).err
    assert "different" in command("run", *SHOTS, "--set=gas.atoms=6001", "--resume", status=2).err
    command("run", *SHOTS, "--resume")
    for first in (0, 20):
        command("run", *SHOTS, "--set=run.ntraj=20", f"--set=run.first_trajectory={first}", "--out", first)
    assert "against kinetics" in command("merge", 0, 20, "--out=merged").out
    for folder in ("results", "merged"):
        assert bj.load(f"{folder}/{FILE}").identical(bj.run_kinetics(GAS, TIMES, 40, seed=1, **OPTIONS))


def test_a_noisy_gas_is_solved_once(command, drawn, monkeypatch):
    solved, record = [], request.record

    def counted(protocol, atoms, *arguments, **options):
        if protocol.legs and protocol.legs[-1].end_s > protocol.start_s:
            solved.append(atoms)
        return record(protocol, atoms, *arguments, **options)

    monkeypatch.setattr(request, "record", counted)
    command("run", *SHOTS, "--set=gas.atoms_noise=0.013", "--set=run.duration_s=0.05")
    others = [atoms for atoms in solved if atoms != GAS.atoms]
    assert len(others) == len({*others}) > 1


def test_ten_billion_atoms_need_no_jump_rates(command, drawn):
    large = "--set=gas.atoms=1e10", "--set=gas.temperature_nk=4000", "--set=ramp.depth_nk=[9e4, 9e4]"
    arguments = *SHOTS, *large, "--set=run.duration_s=1e-4", "--set=run.threshold=1e9", "--set=run.bin_width=2e7"
    command("check", *arguments)
    command("run", *arguments)
    cloud = bj.load("results/kinetics.nc").n0_mean[-1].item()
    assert cloud > 1e9 and summary("results/summary.json")["final_mean"] == pytest.approx(cloud, rel=1e-3)


def test_passage_times_do_not_hang_on_the_output_times(command):
    printed = command("passage", *SHOTS, "--set=run.ntraj=1000", "--set=run.threshold=200", "--set=run.duration_s=3")
    fine = bj.run_kinetics(GAS, np.linspace(0, 3, 301), 1000, seed=2, keep_trajectories=True, **OPTIONS)
    wanted, found = bj.passage_times(fine, 200).values, summary("results/passage.json")
    assert found["mean"] == pytest.approx(wanted.mean(), abs=0.15 * wanted.std())
    assert found["std"] == pytest.approx(wanted.std(), rel=0.12)
    assert bj.load("results/crossing-times.nc").mean() == pytest.approx(found["mean"])
    assert "warning" not in printed.err and "passage.png" in contents("results")


def test_passage_says_when_shots_do_not_arrive(command):
    assert "40 of 40 shots have not reached" in command("passage", *SHOTS, "--set=run.threshold=5000").err
    found = summary("results/passage.json")
    assert found["probability"] == 0 and found["mean"] is None


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ((SMALL, "--set=run.solvers=kinetic-trajectories"), 'needs cloud = "kinetic"'),
        ((*SHOTS, "--set=run.spread=false"), "spread = false"),
        ((*SHOTS, "--set=run.initial=0"), "initial"),
        ((*SHOTS, "--set=run.points=30000"), "fewer times"),
        ((*SHOTS, "--set=run.ntraj=2e7", "--set=run.keep_trajectories=true"), "keep_trajectories"),
    ],
)
@pytest.mark.parametrize("name", ["run", "check"])
def test_bad_settings_are_refused_at_once(command, name, arguments, named):
    assert named in command(name, *arguments, status=2).err
    assert not Path("results").exists()


def test_starters_use_shots_and_other_files_keep_their_default(command):
    for flag in ("--optical", "--evaporation"):
        text = command("init", flag).out
        Path("new.toml").write_text(text)
        Path("old.toml").write_text(text.replace("solvers =", "# solvers ="))
        assert read_settings(Path("new.toml")).run.solvers == ("kinetic-trajectories",)
        assert read_settings(Path("old.toml")).run.solvers == ("trajectories", "rate-equation")
