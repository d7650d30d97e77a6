"""Figures of the trajectories that have their own N0, N and T."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import bec_jumps as bj
from bec_jumps.results.plots.titles import describe_gas
from tests.kinetic.references import SMALL_CUT, SMALL_GAS

pytestmark = pytest.mark.filterwarnings("ignore::bec_jumps.AccuracyWarning")
TIMES = np.linspace(0, 2, 11)
KEPT = {
    "condensate number N₀": "trajectories",
    "atom number N": "trajectory_atoms",
    "temperature (nK)": "trajectory_temperature_nk",
}


def runs_of(solver, ntraj=6, **options):
    return solver(SMALL_GAS, TIMES, ntraj=ntraj, ramp=SMALL_CUT, seed=1, n_jobs=1, **options)


@pytest.fixture(scope="module")
def kinetic():
    return runs_of(bj.run_kinetics, keep_trajectories=True)


@pytest.fixture(scope="module")
def collisions():
    return runs_of(bj.run_collisions, keep_trajectories=True)


def panels(*results, **options):
    return {ax.get_ylabel(): ax for ax in bj.plot_formation(*results, figure=Figure(), **options).axes}


def has_curve(ax, values):
    return any(np.shape(y := line.get_ydata()) == np.shape(values) and np.allclose(y, values) for line in ax.lines)


def labels(axes):
    return " ".join(str(line.get_label()) for ax in axes for line in ax.lines)


@pytest.mark.parametrize("solver", ["kinetic", "collisions"])
@pytest.mark.parametrize("kept_apart", [False, True])
def test_the_overview_has_single_runs_of_n0_n_and_t(request, solver, kept_apart):
    runs = request.getfixturevalue(solver)
    found = panels(runs.drop_dims("trajectory"), paths=runs) if kept_apart else panels(runs)
    assert all(has_curve(found[label], runs[name][run]) for label, name in KEPT.items() for run in range(5))
    assert "laboratory" not in labels(found.values())
    assert ("of every collision" in labels(found.values())) == (solver == "collisions")


def test_the_trajectories_of_kinetic_rates_are_no_laboratory_shots():
    rates = bj.kinetic_rates(SMALL_GAS, TIMES, ramp=SMALL_CUT)
    runs = bj.run_trajectories(rates, TIMES, ntraj=2, seed=1, n_jobs=1, keep_trajectories=True)
    assert "(not laboratory shots)" in labels([bj.plot_trajectories(runs, Figure().subplots())])


def test_only_runs_that_hide_in_their_mean_are_drawn_less_that_mean(kinetic):
    atoms, scales = kinetic.trajectory_atoms, np.linspace(0.8, 1.2, 6)[:, None]
    assert has_curve(panels(kinetic)["N − ⟨N⟩"], atoms[0] - atoms.mean("trajectory"))
    assert "N − ⟨N⟩" not in panels(kinetic.assign(trajectory_atoms=atoms * scales))


def test_bins_wider_than_the_spread_give_way_to_the_mean(kinetic, collisions):
    coarse = runs_of(bj.run_kinetics, bin_width=500)
    found = panels(coarse, paths=kinetic)
    assert has_curve(found["condensate number N₀"], coarse.n0_mean)
    assert has_curve(found["condensate number N₀"], kinetic.trajectories[0])
    # Each model's runs scatter about its own mean.
    assert has_curve(
        panels(coarse, collisions)["N₀ − ⟨N₀⟩ and spread"], collisions.trajectories[0] - collisions.n0_mean
    )


def test_different_models_have_no_residual(kinetic, collisions):
    assert not any("residual" in label for label in panels(collisions, kinetic))


def test_the_temperature_of_a_sample_needs_its_trajectories(kinetic):
    assert has_curve(
        bj.plot_temperature(kinetic, Figure().subplots()), kinetic.trajectory_temperature_nk.values.mean(0)
    )
    with pytest.raises(bj.InputError, match="keep_trajectories=True"):
        bj.plot_temperature(kinetic.drop_dims("trajectory"))
    with pytest.raises(bj.InputError, match="temperature_nk"):
        bj.plot_trajectories(kinetic, quantity="temperature")


def test_a_title_has_the_technical_noise():
    noisy = bj.run_collisions(SMALL_GAS.replace(atoms_noise=0.05), [0], ntraj=1, seed=1, n_jobs=1)
    assert describe_gas(noisy).endswith("5 % noise in N")
