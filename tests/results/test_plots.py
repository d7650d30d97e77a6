"""What a reader must find in a figure."""

import json

import matplotlib.style
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import bec_jumps as bj
from bec_jumps.results.plots.titles import describe_gas
from tests.models import SMALL_GAS

GAS = SMALL_GAS.replace(atoms=30, temperature_nk=4)
THERE_AND_BACK = bj.Ramp([0, 1, 2, 3], temperature_nk=[10, 4, 4, 10])


@pytest.fixture(scope="module")
def ramped():
    return bj.solve_rate_equation(bj.collision_rates(GAS, ramp=THERE_AND_BACK), np.linspace(0, 3, 31))


def lines(ax):
    return {line.get_label(): line for line in ax.lines}


def test_a_title_has_the_model_and_the_whole_ramp(ramped):
    assert all(part in describe_gas(ramped) for part in ("10 → 4 → 10 nK", "canonical cloud", "Γ = 34 /s"))


def test_a_ramp_figure_shows_the_protocol_and_both_crossings_of_tc(ramped):
    figure = bj.plot_formation(ramped, figure=Figure(), steady_n0=0.5)
    crossing = (10 - GAS.critical_temperature_nk) / 6
    upright = [line.get_xdata()[0] for line in figure.axes[0].lines if np.ptp(line.get_xdata()) == 0]
    assert upright == pytest.approx([crossing, 3 - crossing]) and "steady mean, 0.5" in lines(figure.axes[0])
    assert np.interp(1.5, *lines(figure.axes[-1])["T"].get_data()) == pytest.approx(4)


def test_a_density_is_per_unit_of_its_axis():
    passage = bj.first_passage(bj.JumpRates(feed=[900, 2000, 3000, 0]), 3)
    ax = bj.plot_first_passage(passage.distribution(), passage.sample(2000, seed=1), Figure().subplots())
    x, y = ax.lines[0].get_data()
    bars = ax.patches[0].get_data()
    assert "(ms)" in ax.get_xlabel() and "1/ms" in ax.get_ylabel()
    assert (np.trapezoid(y, x), bars.values @ np.diff(bars.edges)) == pytest.approx((1, 1), abs=0.01)


def test_sparse_times_get_markers(ramped):
    markers = [bj.plot_mean(part, Figure().subplots()).lines[0].get_marker() for part in (ramped.thin(time=6), ramped)]
    assert markers == ["o", "None"]


def test_a_sweep_shows_gibbs_and_tc():
    swept = bj.sweep(GAS, {"temperature_nk": [4, 6, 9]}, n_jobs=1)
    found = lines(bj.plot_sweep(swept, ax=Figure().subplots()))
    assert found["Gibbs state"].get_ydata() == pytest.approx(swept.gibbs_mean.values / 30)
    assert found["Tc"].get_xdata()[0] == pytest.approx(GAS.critical_temperature_nk)


def test_shots_lie_over_the_distribution_in_its_unit(ramped):
    shots = {"time": [0.02, 0.01, 0.02], "n0": [-2.5, 3, 40]}
    early = bj.solve_rate_equation(bj.collision_rates(GAS), np.linspace(0, 0.05, 51))
    ax = bj.plot_distribution(early, Figure().subplots(), shots=shots)
    assert lines(ax)["3 shots"].get_xydata() == pytest.approx(np.array([[20, -2.5], [10, 3], [20, 40]]))
    assert ax.get_ylim()[0] < -2.5 and ax.get_ylim()[1] > 40


@pytest.mark.parametrize("style", ["default", "dark_background"])
def test_every_curve_stands_out_from_its_ground(ramped, style):
    quantum = ramped.assign_attrs(solver="lindblad")
    with matplotlib.style.context(style):
        for ax in bj.plot_formation(ramped, quantum, figure=Figure(), steady_n0=3).axes:
            for line in ax.lines:
                assert abs(np.mean(to_rgb(line.get_color())) - np.mean(to_rgb(ax.get_facecolor()))) > 0.3


def test_shots_show_any_quantity_with_its_errors():
    shots = {"time": [1, 2, 3], "n0": [0, 1, 2], "atoms": [900, np.nan, 700], "atoms_error": [10, 10, 30]}
    ax = bj.plot_shots(shots, Figure().subplots(), quantity="atoms")
    assert lines(ax)["2 shots"].get_xydata().tolist() == [[1, 900], [3, 700]]
    assert ax.collections[0].get_segments()[1].tolist() == [[3, 670], [3, 730]]
    with pytest.raises(bj.InputError, match="no temperature_nk"):
        bj.plot_shots(shots, ax, quantity="temperature_nk")


def test_a_title_rounds_what_is_large(ramped):
    gas = GAS.replace(atoms=2_994_777, temperature_nk=60_000)
    title = describe_gas(ramped.assign_attrs(gas=json.dumps(gas.to_dict()), options="{}"))
    assert title.startswith("2.99 million Rb87 atoms, T = 60 µK")
    assert describe_gas(ramped.assign_attrs(gas=json.dumps(gas.replace(atoms=654_321).to_dict()))).startswith("654,000")


def test_paths_stay_below_the_top_of_any_axes():
    sample = bj.run_trajectories(
        bj.JumpRates(feed=[99] * 30 + [0]), [0, 1, 2], ntraj=2, seed=1, keep_trajectories=True, n_jobs=1
    )
    fixed, mapped = Figure().subplots(2)
    fixed.set_ylim(0, 5)
    for ax in (fixed, bj.plot_distribution(sample, mapped)):
        assert bj.plot_trajectories(sample, ax).get_ylim()[1] > 31


def test_an_evaporation_gives_most_room_to_what_is_measured():
    gas = bj.Gas(atoms=2e5, species="Rb87", trap_hz=80, temperature_nk=260, scattering_length_nm=5.3)
    growth = bj.solve_kinetics(gas, np.linspace(0, 1, 6), ramp=bj.Ramp([0, 1], depth_nk=[1500, 700]), spread=False)
    shots = {"time": [0.5], "atoms": [1e5], "temperature_nk": [900], "temperature_nk_error": [50]}
    figure = bj.plot_formation(growth, figure=Figure(), shots=shots)
    figure.draw_without_rendering()
    by_size = sorted(figure.axes, key=lambda ax: -ax.bbox.width * ax.bbox.height)
    largest = {ax.get_ylabel().split()[0]: ax for ax in by_size[:5]}
    shown = {"condensate": "n0_mean", "atom": "atoms", "temperature": "temperature_nk", "peak": "phase_space_density"}
    for word, name in (shown | {"η": "eta"}).items():
        assert largest[word].lines[0].get_ydata() == pytest.approx(growth[name].values)
        assert not (legend := largest[word].get_legend()) or legend.get_window_extent().y0 >= largest[word].bbox.y1 - 1
    assert lines(largest["atom"])["1 shots"].get_ydata() == [1e5] and largest["temperature"].get_ylim()[1] >= 950


def test_a_thermal_cloud_shows_measured_quantities_too(ramped):
    figure = bj.plot_formation(
        ramped, figure=Figure(), shots={"time": [1], "atoms": [28], "condensate_fraction": [0.5]}
    )
    curves = {ax.get_ylabel(): ax.lines[0].get_ydata() for ax in figure.axes if ax.lines}
    assert {*curves["atom number N"]} == {30}
    assert curves["condensate fraction N₀/N"] == pytest.approx(ramped.n0_mean.values / 30)
