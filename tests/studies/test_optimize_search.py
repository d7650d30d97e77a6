"""The search, with a closed form for the gas. Its coarse model is wrong on purpose."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import optimize

import bec_jumps as bj
from bec_jumps import schedule
from bec_jumps.cli.app import main
from bec_jumps.studies.models.kinetic import KineticModel
from bec_jumps.studies.optimize import run

pytestmark = pytest.mark.filterwarnings("ignore::bec_jumps.errors.AccuracyWarning")

GAS = bj.Gas(atoms=2e5, species="Rb87", trap_hz=100, temperature_nk=400, scattering_length_nm=5.3)
RAMP = bj.Ramp([0, 2], depth_nk=[2400, 1500])
LEVEL_NK = 90.0  # of the condensate


def condensed(depth_nk, duration_s=2, trap_hz=100):
    """Most at 300 nK, 4 s and 150 Hz."""
    return 5e4 * np.exp(-(np.log(depth_nk / 300) ** 2 + np.log(duration_s / 4) ** 2 + np.log(trap_hz / 150) ** 2) / 2)


def growth(model, times, spread):
    """At half the resolution N0 is 15 % low. The fullest shots of a noisy gas spill early."""
    depths, ones = model.ramp.values_at("depth_nk", times), np.ones(len(times))
    if depths.min() < LEVEL_NK * (1 + 1.5 * model.gas.atoms_noise):
        raise bj.InputError("it spills")
    trap_hz = np.cbrt(np.prod(model.ramp.trap_hz[-1])) if model.ramp.trap_hz else 100
    n0 = condensed(depths, times[-1], trap_hz) * (0.85 if model.resolution < 1 else 1)
    columns = {
        "n0_mean": n0, "atoms": n0 * (1 + (depths / 500) ** 2), "phase_space_density": n0 / 100, "depth_nk": depths,
        "critical_temperature_nk": 0 * ones, "condensate_level_nk": LEVEL_NK * ones,
    }  # fmt: skip
    return xr.Dataset({name: ("time", values) for name, values in columns.items()}, {"time": times})


@pytest.fixture(autouse=True)
def closed_form(monkeypatch):
    monkeypatch.setattr(KineticModel, "growth", growth)
    monkeypatch.setattr(run, "assessed", lambda result, *_: result)


def optimized(gas=GAS, **options):
    return bj.optimize_ramp(gas, RAMP, **{"vary": "depth_nk", "n_jobs": 1} | options)


def test_a_target_that_only_the_full_model_reaches():
    target = 0.95 * condensed(300, 4)
    found = optimized(goal="shortest", target_n0=target)
    shortest_s = optimize.brentq(lambda duration_s: condensed(300, duration_s) - target, 1, 4)
    assert found.goal_met and found.ramp.times_s[-1] == pytest.approx(shortest_s, rel=0.02)


def test_it_retreats_from_where_some_shots_of_a_noisy_gas_spill():
    with pytest.warns(bj.AccuracyWarning, match="edge of spilling"):
        found = optimized(GAS.replace(atoms_noise=0.3), min_fraction=0.99)
    assert 1 <= found.ramp.depth_nk[-1] / (1.45 * LEVEL_NK) < 1.2 and not found.goal_met


def test_a_demand_out_of_reach_does_not_lead_over_the_edge():
    assert optimized(min_fraction=0.99).ramp.depth_nk[-1] == pytest.approx(1.101 * LEVEL_NK, rel=1e-3)


def test_frequencies_move_with_the_depth_and_stop_at_a_plain_limit():
    found = optimized(vary=["depth_nk", "trap_hz"], limits={"trap_hz": (50, 120), "trap_z_hz": {"rate": 5}})
    assert found.ramp.trap_hz[-1] == pytest.approx((120, 120, 110), rel=1e-11)
    assert found.ramp.depth_nk[-1] == pytest.approx(300, rel=0.02)


def test_a_given_ramp_that_does_better_by_breaking_the_limits_is_named():
    with pytest.warns(bj.AccuracyWarning, match="the given ramp does better, but breaks the limits"):
        assert optimized(limits={"depth_nk": {"min": 2000}}).ramp.depth_nk == (2400, 2000)


@pytest.mark.parametrize("order", [1, -1])
def test_a_narrow_limit_holds_beside_a_wide_one(order):
    limits = dict([("trap_z_hz", {"max": 120}), ("trap_hz", {"max": 300, "rate": 50})][::order])
    assert optimized(vary="trap_z_hz", limits=limits).ramp.trap_hz[-1] == pytest.approx((100, 100, 120))


def refusing(monkeypatch, is_refused):
    def edged(model, times, spread):
        if is_refused(model.resolution, model.ramp.depth_nk[-1]):
            raise bj.InputError("no edge is found")
        return growth(model, times, spread)

    monkeypatch.setattr(KineticModel, "growth", edged)


@pytest.mark.parametrize("least_nk", [1600, 1000], ids=["the given ramp", "a later one"])
def test_what_only_the_coarse_model_refuses_is_searched_in_the_full_one(monkeypatch, least_nk):
    refusing(monkeypatch, lambda resolution, depth_nk: resolution < 1 and depth_nk < least_nk)
    found = optimized()
    assert found.converged and found.ramp.depth_nk[-1] == pytest.approx(300, rel=0.02)


@pytest.mark.parametrize("least_nk", [1500, 1000])
def test_refusals_do_not_pass_for_convergence(monkeypatch, least_nk):
    refusing(monkeypatch, lambda _, depth_nk: depth_nk < least_nk - 1e-6)
    with pytest.warns(bj.AccuracyWarning, match="did not converge.*no edge is found"):
        found = optimized()
    assert found.stopped_by == "refusals" and "NOT CONVERGED" in str(found)
    assert found.ramp.depth_nk[-1] == pytest.approx(least_nk, rel=0.01)


BEAM = bj.Beam(power_w=1, waist_um=(40, 90), wavelength_nm=1064, direction=(1, 0, 0))
BEAMS = bj.OpticalTrap({"_aux": BEAM, "ODT 1": BEAM.replace(direction=(0, 1, 0))})
OPTICAL = GAS.replace(trap_hz=None, trap=BEAMS, three_body_cm6_per_s=4e-29, lifetime_s=5)
POWERS = bj.Ramp([0, 2], power_w={"_aux": [1, 0.8], "ODT 1": [1, 0.7]})


def best_at(monkeypatch, name, best, width, measure=float):
    """N0 is a Gaussian in one parameter's last value."""

    def peaked(model, times, spread):
        gas, ramp = schedule.as_run(model.gas, model.ramp)
        ones = np.ones(len(times))
        n0 = 5e4 * np.exp(-(((measure(ramp.gas_at(gas, times[-1]).parameter(name)) - best) / width) ** 2) / 2) * ones
        columns = {"n0_mean": n0, "atoms": 2 * n0, "phase_space_density": n0 / 100, "temperature_nk": ones}
        return xr.Dataset({key: ("time", values) for key, values in columns.items()}, {"time": times})

    monkeypatch.setattr(KineticModel, "growth", peaked)


@pytest.mark.parametrize(
    ("name", "best", "width", "limits", "expected"),
    [
        ("ODT 1.waist_um", 45, 20, None, 45),
        ("ODT 1.waist_vertical_um", 45, 50, {"waist_um": {"min": "0.07 mm"}}, 70),
        ("_aux.focus_z_um", -12, 30, None, -12),
        ("_aux.focus_z_um", -12, 30, {"_aux.focus_um": {"rate": "4 um/s"}}, -8),
        ("gravity_m_per_s2", 4, 5, {"gravity_m_per_s2": (6, None)}, 6),
        ("three_body_cm6_per_s", 1e-29, 3e-29, None, 1e-29),
        ("lifetime_s", 20, 15, {"lifetime": {"max": 8}}, 8),
    ],
)
def test_any_column_moves_and_keeps_to_its_limits(monkeypatch, name, best, width, limits, expected):
    best_at(monkeypatch, name, best, width)
    found = bj.optimize_ramp(OPTICAL, POWERS, vary=name, limits=limits, n_jobs=1)
    first, last = (found.ramp.gas_at(OPTICAL, time_s) for time_s in (0, 2))
    assert found.converged and last.parameter(name) == pytest.approx(expected, rel=0.02, abs=0)
    assert first == OPTICAL and found.ramp.power_w == POWERS.power_w


def test_a_focus_leaves_a_symmetric_point(monkeypatch):
    best_at(monkeypatch, "_aux.focus_z_um", 400, 600, measure=np.square)
    found = bj.optimize_ramp(OPTICAL, POWERS, vary="_aux.focus_z_um", n_jobs=1)
    assert abs(found.ramp.values_at("_aux.focus_z_um", 2)) == pytest.approx(20, rel=0.02)


def test_the_figure_has_every_column_and_every_name(monkeypatch):
    best_at(monkeypatch, "_aux.focus_z_um", 5, 30)
    found = bj.optimize_ramp(OPTICAL, POWERS, vary="_aux.focus_z_um", n_jobs=1)
    axes = bj.plot_optimized(found, Figure()).axes
    assert [ax.get_ylabel() for ax in axes[:4:2]] == ["beam power (W)", "focus (µm)"]
    legends = [[text.get_text() for text in ax.get_legend().texts] for ax in axes[1:4:2]]
    assert legends == [["_aux", "ODT 1"], ["_aux x", "_aux y", "_aux z"]]


def test_the_best_ramp_is_on_disk_when_a_second_ctrl_c_cuts_the_writing_short(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    (tmp_path / "lab.toml").write_text(
        '[gas]\natoms = 2e5\nspecies = "Rb87"\ntrap_hz = 100\ntemperature_nk = 400\nscattering_length_nm = 5.3\n'
        '[rates]\ncloud = "kinetic"\n[run]\nn_jobs = 1\n[ramp]\ntimes_s = [0, 2]\ndepth_nk = [2400, 1500]\n'
    )
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(run, "_best_in_full", interrupt)
    assert main(["optimize", "lab.toml", "--vary=depth_nk"]) == 130
    assert bj.read_ramp("results/ramp.csv").depth_nk == pytest.approx((2400, 300), rel=0.02)
