import dataclasses
import functools
import json
from unittest import mock

import joblib
import numpy as np
import pytest

import bec_jumps as bj
from bec_jumps.cli.app import main
from bec_jumps.studies.optimize import assessment, run, search, trials
from bec_jumps.studies.optimize.limits import Limit, checked_limits
from bec_jumps.studies.optimize.space import RampSpace
from bec_jumps.studies.optimize.varied import varied_columns
from bec_jumps.studies.validity.report import Condition

pytestmark = pytest.mark.filterwarnings("ignore::bec_jumps.errors.AccuracyWarning")

GAS = bj.Gas(atoms=2e5, species="Rb87", trap_hz=100, temperature_nk=400, scattering_length_nm=5.3, lifetime_s=5)
ONE, TWO = bj.Ramp([0, 2], depth_nk=[2400, 1500]), bj.Ramp([0, 1, 2], depth_nk=[2400, 2300, 2200])
BEAMS = {
    name: bj.Beam(power_w=1, waist_um=60, wavelength_nm=1064, direction=direction)
    for name, direction in (("main", (1, 0, 0)), ("cross", (0, 1, 0)))
}
OPTICAL = bj.Gas(atoms=1e6, species="Rb87", trap=bj.OpticalTrap(BEAMS), temperature_nk=4000, scattering_length_nm=5.3)
tried_once = functools.cache(trials.try_ramp)  # the searches share their first trials


def optimized(ramp, gas=GAS, **options):
    """Without the final checks, which cost as much as a small search."""
    with (
        mock.patch.object(run, "assessed", lambda result, *_: result),
        mock.patch.object(search, "try_ramp", tried_once),
    ):
        return bj.optimize_ramp(gas, ramp, **{"vary": "depth_nk", "resolution": 0.5, "n_jobs": 1} | options)


def end(ramp, gas=GAS, resolution=0.5):
    return bj.solve_kinetics(gas, [0, ramp.times_s[-1]], ramp=ramp, resolution=resolution, spread=False).isel(time=-1)


def n0(ramp, **options):
    return float(end(ramp, **options).n0_mean)


@pytest.fixture(scope="module")
def best():
    return bj.optimize_ramp(GAS, TWO, vary=["depth_nk"], resolution=0.5, n_jobs=1)


def test_an_exhaustive_search_of_two_values_finds_nothing_better(best):
    assert best.converged and float(best.given_growth.condensate_fraction[-1]) < 0.01
    assert best.ramp.times_s == TWO.times_s and best.ramp.depth_nk[0] == 2400
    grid = [(middle, last) for middle in np.linspace(600, 2400, 4) for last in np.geomspace(150, 1200, 4)]
    near = [best.ramp.depth_nk[1:] * (1 + 0.05 * sign * axis) for axis in np.eye(2) for sign in (-1, 1)]
    assert max(n0(TWO.replace(depth_nk=[2400, *depths])) for depths in grid + near) < best.n0 == n0(best.ramp)


def test_the_fragility_and_the_finer_check_are_those_of_plain_solves(best):
    lower = best.ramp.replace(depth_nk=0.98 * np.array(best.ramp.depth_nk))
    assert list(best.fragility) == ["depth_nk -2 %", "depth_nk +2 %", "atoms -10 %", "atoms +10 %"]
    assert best.fragility["depth_nk -2 %"] == pytest.approx(n0(lower) / best.n0 - 1)
    assert best.fragility["atoms +10 %"] == pytest.approx(n0(best.ramp, gas=GAS.replace(atoms=2.2e5)) / best.n0 - 1)
    assert best.finer_change == pytest.approx(n0(best.ramp, resolution=1) / best.n0 - 1)
    assert best.growth.n0_std[-1] > 0 and "spread of N0" in str(best)


def test_it_says_where_the_result_cannot_be_trusted(best):
    failing = bj.Validity((Condition("diluteness", 0.1, "fails", "Not modelled."),))
    bad = dataclasses.replace(best, validity=failing, finer_change=-0.05, fragility={"depth_nk -2 %": None})
    moved, coarse, fragile = assessment._doubts(bad, best.validity)
    assert "has moved into" in moved and "-5.0 %" in coarse and "depth_nk -2 %" in fragile
    assert "stays in" in next(assessment._doubts(bad, failing))


def test_a_spilling_start_and_a_least_fraction():
    found = optimized(ONE.replace(depth_nk=[2400, 1]), min_fraction=0.98)
    assert found.given_growth is None and found.goal_met
    assert 0.98 <= float(found.growth.condensate_fraction[-1]) < 0.9805
    assert "spills" in bj.plot_optimized(found).axes[0].get_title()


def test_the_shortest_ramp_just_reaches_its_target_in_the_full_model():
    found = optimized(ONE, goal="shortest", target_n0=20_000, resolution=0.7)
    assert 20_000 <= n0(found.ramp, resolution=0.7) < 20_150
    shorter = found.ramp.replace(times_s=0.96 * np.array(found.ramp.times_s))
    last = found.ramp.depth_nk[1]
    assert max(n0(shorter.replace(depth_nk=[2400, share * last]), resolution=0.7) for share in (0.8, 1, 1.2)) < 20_000


def test_the_phase_space_density_of_a_gas_that_cannot_condense():
    gas = GAS.replace(atoms=1e4)
    found = optimized(ONE, gas, goal="PSD")
    others = (ONE.replace(depth_nk=[2400, share * found.ramp.depth_nk[1]]) for share in (0.9, 1.1))
    assert max(end(ramp, gas).phase_space_density for ramp in others) < found.growth.phase_space_density[-1] < 1


def test_limits_bind_and_an_unreachable_demand_is_reported():
    with pytest.warns(bj.AccuracyWarning, match="no ramp was found that reaches N0/N ≥ 0.9"):
        found = optimized(ONE, limits={"depth": {"rate": "0.8 uK/s", "falling": True}}, min_fraction=0.9)
    assert 800 <= found.ramp.depth_nk[1] < 802 and not found.goal_met


def test_the_options_reach_the_search_and_the_workers(capsys, monkeypatch):
    ramp, counts = bj.Ramp([0, 0.1, 0.2], depth_nk=[2400, 2390, 2200]), []
    monkeypatch.setattr(search.Search, "converge", lambda own: counts.append(own._workers.count))
    with joblib.parallel_config(backend="threading"):
        found = optimized(ramp, vary="trap_z_hz", n_jobs=2, hartree_fock=False, progress=True)
    assert counts == [2] and "solves" in capsys.readouterr().err and found.growth.condensate_level_nk[-1] == 0
    with pytest.warns(bj.AccuracyWarning, match="used up max_solves"):
        found = optimized(ramp, rows=1, max_solves=2)
    assert (found.solves, found.converged) == (2, False)
    assert found.ramp.depth_nk[1] == pytest.approx(np.mean(found.ramp.depth_nk[::2])) and found.ramp != ramp


def test_a_beam_falls_as_fast_as_its_limit_allows():
    """Within 50 ms a shallower trap only helps: it spills the hottest atoms."""
    ramp = bj.Ramp([0, 0.05], power_w={"main": [1, 0.9], "cross": [1, 0.9]}, interpolation="exponential")
    found = optimized(ramp, OPTICAL, vary="cross", goal="psd", limits={"cross": {"rate": "14 W/s", "falling": True}})
    assert found.ramp.power_w["main"] == (1, 0.9)
    assert 0.995 < np.log(1 / found.ramp.power_w["cross"][1]) / (14 * 0.05) <= 1
    assert end(found.ramp, OPTICAL).phase_space_density > end(ramp, OPTICAL).phase_space_density


def test_a_column_that_stays_keeps_its_bends_in_the_trials():
    times = np.linspace(0, 2, 101)
    ramp = bj.Ramp(times, depth_nk=2400 - 900 * times, scattering_length_nm=np.where(abs(times - 0.5) < 0.21, 8, 1))
    space = RampSpace(GAS, ramp, {"depth_nk": Limit()}, 2, stretches=False)
    trial = space.trial_ramp(space.point(space.columns))
    for name, values in ramp.columns.items():
        assert trial.values_at(name, times) == pytest.approx(values) and len(trial.times_s) < 12


def test_a_beam_that_goes_off_keeps_to_its_rate_between_the_free_rows():
    ramp = bj.Ramp(np.linspace(0, 1, 9), power_w={"cross": np.ones(9)}, interpolation="exponential")
    space = RampSpace(OPTICAL, ramp, {"cross.power_w": Limit(max=1, rate=1)}, 1, stretches=False)
    powers = space.final_ramp(space.lower).values_at("cross.power_w", np.linspace(0, 1, 1001))
    assert 0.99e-3 < np.abs(np.diff(powers)).max() < 1.0001e-3


def test_a_column_that_the_ramp_lacks_moves_up_to_its_limit():
    gas = GAS.replace(scattering_length_nm=2)
    found = optimized(ONE.replace(depth_nk=[2400, 700]), gas, vary=["a"], limits={"a": (None, "3 nm")})
    assert found.ramp.scattering_length_nm == pytest.approx((2, 3)) and found.ramp.depth_nk == (2400, 700)


@pytest.mark.parametrize("interpolation", ["linear", "exponential"])
def test_any_point_gives_a_ramp_within_the_limits_at_all_times(interpolation):
    rng, times = np.random.default_rng(1), np.linspace(0, 2, 101)
    ramp = bj.Ramp(times, depth_nk=np.linspace(2400, 500, 101), interpolation=interpolation)
    limits = {"depth_nk": Limit(300, None, 1500, True), "trap_z_hz": Limit(80, 130, 100)}
    space = RampSpace(GAS, ramp, limits, 5, stretches=False)
    for x in space.point(space.columns) + rng.normal(size=(10, 10)):
        found, fine = space.final_ramp(x), np.linspace(0, 2, 2001)
        depths, trap_hz = found.values_at("depth_nk", fine), found.values_at("trap_hz", fine)
        assert found.times_s == ramp.times_s and depths.min() >= 300 and space.margins(space.allowed(x)).min() > -1e-9
        assert (np.abs(np.diff(depths) * 1000 + 750) < 750.001).all() and np.abs(np.diff(trap_hz[:, 2])).max() < 0.1001
        assert (trap_hz[:, :2] == 100).all() and (np.abs(trap_hz[:, 2] - 105) < 25.001).all()


def test_no_power_exceeds_its_largest_unless_the_limits_say_so():
    ramp = bj.Ramp([0, 1, 2], power_w={"main": [1, 2, 0.2], "cross": [1, 0.5, 0]})
    assert varied_columns(OPTICAL, ramp, "power_w") == ["main.power_w", "cross.power_w"]
    assert varied_columns(OPTICAL, ramp, ["cross"]) == ["cross.power_w"]
    given = {"cross.power_w": {"min": "50 mW", "max": 3}, "power_w": {"min": 0.1}}
    limits = checked_limits(given, ramp.columns, np.arange(3.0), False)
    assert limits == {"main.power_w": Limit(0.1, 2), "cross.power_w": Limit(0.05, 3)}


def test_two_waists_move_as_one_unless_the_ramp_has_them_apart():
    ramp = bj.Ramp([0, 1], power_w={"main": [1, 0.5]})
    assert varied_columns(OPTICAL, ramp, "waist_um") == ["main.waist_um", "cross.waist_um"]
    apart = ramp.replace(**{"main.waist_um": [(60, 60), (40, 70)]})
    assert varied_columns(OPTICAL, apart, "waist_um") == ["main.waist_horizontal_um", "main.waist_vertical_um"]
    with pytest.raises(bj.InputError, match="varied twice"):
        varied_columns(OPTICAL, ramp, ["main.waist_um", "main.waist_vertical_um"])


def test_a_position_is_mistaken_by_a_shift_and_a_power_on_top_of_its_scale():
    gas, ramp = OPTICAL.replace(**{"main.power_w.scale": 0.5}), bj.Ramp([0, 1], columns={"main.focus_z_um": [0, 9]})
    mistakes = {words: rest for words, *rest in assessment._mistakes(gas, ramp, ["main.focus_z_um"])}
    assert mistakes["main.focus_z_um +0.6 µm"][0].values_at("main.focus_z_um", [0, 1]) == pytest.approx([0.6, 9.6])
    assert mistakes["main.power_w +2 %"] == [ramp, {"main.power_w.scale": pytest.approx(0.51)}]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": "power_w"}, "vary cannot name"),
        ({"vary": []}, "vary is empty"),
        ({"goal": "biggest"}, "goal cannot be"),
        ({"goal": "shortest"}, "needs target_n0"),
        ({"target_n0": 100}, "target_n0 is for"),
        ({"min_fraction": 90}, "0.9"),
        ({"limits": {"trap_hz": (1, 2)}}, "limits cannot name"),
        ({"limits": {"depth_nk": (500, 100)}}, "above max"),
        ({"limits": {"depth_nk": {"max": 100, "rate": 1}}}, "no way"),
        ({"limits": {"depth_nk": {"mni": 1}}}, "did you mean min"),
        ({"limits": {"depth_nk": {"max": 3000, "upper": 2500}}}, "max of depth_nk twice"),
        ({"limits": {"depth_nk": {"min": 300}, "depth": {"min": 200}}}, "min of depth_nk twice"),
        ({"vary": "depth_nk.scale"}, "factor on a whole column"),
        ({"vary": "three_body_cm6_per_s"}, "give it one to start from"),
        ({"vary": "temperature_nk"}, "finds by itself"),
        ({"callback": "best.csv"}, "callback"),
        ({"rows": 0}, "rows"),
        ({"resolution": 4}, "at most 2"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(bj.InputError, match=message):
        optimized(ONE, **options)


def test_the_command_keeps_the_best_ramp_after_ctrl_c(tmp_path, monkeypatch):
    (tmp_path / "lab.toml").write_text(
        '[gas]\natoms = 2e5\nspecies = "Rb87"\ntrap_hz = 100\ntemperature_nk = 400\nscattering_length_nm = 5.3\n'
        'lifetime_s = 5\n[rates]\ncloud = "kinetic"\nresolution = 0.5\n[run]\nn_jobs = 1\n'
        "[ramp]\ntimes_s = [0, 2]\ndepth_nk = [2400, 1500]\n"
    )

    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(search.Search, "converge", interrupt)
    monkeypatch.chdir(tmp_path)
    assert main(["optimize", "lab.toml", "--vary", "depth_nk", "--limit", "depth_nk.min=0.7uK"]) == 130
    summary, ramp = json.loads((tmp_path / "results/optimize.json").read_text()), bj.read_ramp("results/ramp.csv")
    assert summary["stopped_by"] == "interrupted" and 700 <= ramp.depth_nk[1] < 1500
    assert summary["n0"] == pytest.approx(n0(ramp)) and summary["n0"] > summary["given"]["n0_mean"]
    assert (tmp_path / "results/optimize.png").exists()
