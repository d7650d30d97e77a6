"""Files that release 0.2.0 of commit a71e79b wrote from beams.toml and tapered.toml. Never write them anew.

The kinetic cloud's numbers may move between releases, so none of them is held against a new one. The pickled fit and
search keep only six times of their solutions.
"""

import json
import pickle
import shutil

import pytest
import xarray as xr

import bec_jumps as bj
from tests.release.test_stored import STORED, assert_same_trajectories, command

MAIN = bj.Beam(power_w=0.125, waist_um=(62, 60), wavelength_nm=1064, direction=(1, 0, 0))
CROSS = bj.Beam(
    power_w=0.125, waist_um=60, wavelength_nm=1064, direction=(0, 1, 0), focus_um=(0, 5, 0), polarizability_au=687.3
)
TRAP = bj.OpticalTrap({"main": MAIN, "cross": CROSS}, gravity_m_per_s2=9.8)
RAMP = bj.Ramp([0, 0.05], power_w={"main": [0.125, 0.124]}, interpolation="exponential")
TABLES = {
    "powers": bj.Ramp(
        [0, 0.05, 0.3],
        power_w={"main": [0.125, 0.1, 1 / 30], "the cross": [0, 0.2, 0.1]},
        scattering_length_nm=[15, 5.3, -1],
        interpolation="exponential",
    ),
    "tapered": bj.Ramp([0, 0.5], depth_nk=[80, 50], interpolation="exponential", sudden_cut=False),
    "squeeze": bj.Ramp([-1, 2], temperature_nk=[9, 5], trap_hz=[42, (42, 50, 120)]),
}
TIMES, MODEL = [0, 0.025, 0.05], {"ramp": RAMP, "hartree_fock": False, "resolution": 0.5}


def unpickled(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


def gas_and_ramp(result):
    return bj.Gas(**json.loads(result.attrs["gas"])), bj.Ramp(**json.loads(result.attrs["options"])["ramp"])


def assert_has_the_variables_of(fresh, stored):
    for name, variable in stored.variables.items():
        assert (fresh[name].dims, fresh[name].attrs.get("units")) == (variable.dims, variable.attrs.get("units"))


@pytest.fixture(scope="module")
def gas():
    losses = {"lifetime_s": 20, "three_body_cm6_per_s": 5.8e-30}
    return bj.Gas(atoms=400, species="Rb87", trap=TRAP, temperature_nk=22, scattering_length_nm=15, **losses)


@pytest.mark.parametrize("name", ["gas", "trap", "beam", "ramp", *TABLES])
def test_what_users_build_is_unpickled_like_a_new_one(gas, name):
    old, new = unpickled("beams")[name], ({"gas": gas, "trap": TRAP, "beam": CROSS, "ramp": RAMP} | TABLES)[name]
    assert (type(old), old, hash(old), repr(old), str(old)) == (type(new), new, hash(new), repr(new), str(new))
    assert type(new)(**old.to_dict()) == old.replace() == pickle.loads(pickle.dumps(old)) == new


def test_what_was_unpickled_can_be_read_changed_and_solved(gas):
    old = unpickled("beams")
    assert old["gas"].trap.beams["cross"].focus_um == (0, 5, 0) and old["gas"].parameter("gravity_m_per_s2") == 9.8
    assert old["gas"].trap_hz == pytest.approx((85.17, 89.54, 106.9), rel=1e-3)
    assert old["gas"].replace(**{"cross.waist_um": 59}).trap.beams["cross"] == CROSS.replace(waist_um=59)
    assert old["powers"].power_w["the cross"] == (0, 0.2, 0.1) and not old["tapered"].sudden_cut
    assert old["powers"].values_at("main.power_w", 0.025) == pytest.approx((0.125 * 0.1) ** 0.5)
    properties = bj.trap_properties(old["gas"], TIMES, ramp=old["ramp"])
    xr.testing.assert_identical(properties, bj.trap_properties(gas, TIMES, ramp=RAMP))


@pytest.mark.parametrize("name", TABLES)
def test_a_ramp_is_read_and_written_as_it_was(name, tmp_path):
    assert bj.read_ramp(STORED / f"{name}.csv") == TABLES[name]
    bj.write_ramp(TABLES[name], tmp_path / "ramp.csv")
    assert (tmp_path / "ramp.csv").read_text() == (STORED / f"{name}.csv").read_text()


@pytest.mark.parametrize("name", ["kinetics", "chain", "rate-equation", "sweep"])
def test_a_result_still_names_its_gas_and_ramp(gas, name):
    assert gas_and_ramp(bj.load(STORED / f"beams-{name}.nc")) == (gas, RAMP)


def test_the_settings_mean_the_same_and_give_the_same_variables(gas, tmp_path):
    command("run", "beams.toml", tmp_path)
    for name, file in {"kinetics": "kinetics", "chain": "trajectories", "rate-equation": "rate-equation"}.items():
        fresh, stored = bj.load(tmp_path / f"{file}.nc"), bj.load(STORED / f"beams-{name}.nc")
        assert gas_and_ramp(fresh) == (gas, RAMP) and fresh.time.values.tolist() == TIMES
        assert stored.attrs.keys() <= fresh.attrs.keys()
        assert_has_the_variables_of(fresh, stored)
    assert bj.load(tmp_path / "trajectories.nc").method == "leap"


def test_stored_results_are_still_compared_and_drawn():
    chain, exact, kinetics = (bj.load(STORED / f"beams-{name}.nc") for name in ("chain", "rate-equation", "kinetics"))
    assert bj.compare(chain, exact).agrees
    assert any(ax.lines for ax in bj.plot_formation(chain, exact, kinetics).axes)
    assert bj.plot_sweep(bj.load(STORED / "beams-sweep.nc"), "n0_mean").lines


def pooled(rates, way):
    stored, options = bj.load(STORED / "beams-chain.nc"), {"seed": 7, "n_jobs": 1, "method": "leap"}
    if way == "merge":
        return bj.merge(stored, bj.run_trajectories(rates, TIMES, ntraj=10, first_trajectory=20, **options))
    return bj.run_trajectories(rates, TIMES, ntraj=30, resume=stored, **options)


def test_pickled_kinetic_rates_keep_their_gas_start_span_and_warning(gas):
    rates, stored = unpickled("beams-rates"), bj.load(STORED / "beams-rate-equation.nc")
    assert (rates.origin.gas, rates.origin.ramp, rates.fingerprint) == (gas, RAMP, stored.rates_fingerprint)
    assert bj.compare(bj.solve_rate_equation(rates, TIMES), stored).distance < 1e-8
    with pytest.raises(bj.InputError, match="span"):
        rates.at(1)
    with pytest.warns(bj.AccuracyWarning, match="memory"):
        bj.jump_record(rates, [0, 1e-3], seed=1)


@pytest.mark.parametrize("way", ["merge", "resume"])
def test_a_sample_is_pooled_with_one_of_its_own_rates_and_not_of_moved_ones(way):
    old = unpickled("beams-rates")
    whole = bj.run_trajectories(old, TIMES, ntraj=30, seed=7, n_jobs=1, method="leap")
    xr.testing.assert_equal(pooled(old, way), whole)
    same = {"times": old.times, "n0": old.nodes, "initial": old.initial, "bounded": True, "origin": old.origin}
    with pytest.raises(bj.InputError, match="rates have moved"):
        pooled(bj.JumpRates(*1.001 * old.stored.swapaxes(0, 1), **same), way)


@pytest.mark.parametrize("way", ["merge", "resume"])
def test_a_sample_is_pooled_with_a_new_one_unless_the_rates_have_moved(gas, way):
    rates = bj.kinetic_rates(gas, TIMES, **MODEL)
    try:
        assert pooled(rates, way).ntraj == 30
    except bj.InputError as refusal:
        assert "moved" in str(refusal) and rates != unpickled("beams-rates")
    else:
        assert bj.compare(bj.solve_rate_equation(rates, TIMES), bj.load(STORED / "beams-rate-equation.nc")).agrees


def test_a_sweep_of_a_waist_resumes(tmp_path):
    stored = bj.load(shutil.copy(STORED / "beams-sweep-checkpoint.nc", tmp_path / "sweep-checkpoint.nc"))
    assert stored.status.values.tolist() == ["done", "pending"]
    command("sweep", "beams.toml", tmp_path, "--resume")
    command("sweep", "beams.toml", tmp_path / "whole")
    resumed, whole = bj.load(tmp_path / "sweep.nc"), bj.load(tmp_path / "whole/sweep.nc")
    assert resumed["main.waist_um"].values.tolist() == [60, 61] and (resumed.status == "done").all()
    assert_has_the_variables_of(resumed, stored)
    xr.testing.assert_equal(resumed.tail(1), whole.tail(1))
    # The finished point is kept, or else solved again by a release whose numbers have moved.
    assert resumed[list(stored)].head(1).equals(stored.head(1)) or resumed.equals(whole)


@pytest.mark.parametrize(("name", "plot"), [("fit", "plot_fit"), ("optimized", "plot_optimized")])
def test_a_pickled_study_keeps_its_numbers_and_is_drawn(name, plot):
    study, numbers = unpickled(f"beams-{name}")
    now = study.to_dict()
    for key, kind in {"gas": bj.Gas, "ramp": bj.Ramp, "given_ramp": bj.Ramp}.items():
        if key in numbers:
            assert kind(**numbers.pop(key)) == kind(**now[key]) == getattr(study, key)
    assert {key: now[key] for key in numbers} == numbers
    assert {"fit": "410 ± 3.3", "optimized": "183.8 → 184.5"}[name] in str(study)
    assert any(ax.lines for ax in getattr(bj, plot)(study).axes)


def test_a_pickled_validity_keeps_its_verdicts():
    report = unpickled("beams-validity")
    assert isinstance(report, bj.Validity) and isinstance(report["ergodicity"], bj.Condition)
    assert [condition.name for condition in report if not condition.holds] == ["level_spacing", "mean_field"]
    assert report["ergodicity"].value == pytest.approx(0.01237839) and "7 of 9 hold" in str(report)


def test_collisions_under_an_exponential_ramp_without_a_cut_resume_and_merge(tmp_path):
    whole = bj.load(STORED / "tapered-collisions.nc")
    part = bj.load(shutil.copy(STORED / "tapered-collisions-checkpoint.nc", tmp_path / "checkpoint.nc"))
    gas, ramp = gas_and_ramp(whole)
    assert (part.ntraj, whole.ntraj, ramp) == (16, 40, TABLES["tapered"])
    options = {"ramp": ramp, "seed": 7, "n_jobs": 1, "bin_width": 10, "keep_trajectories": True}
    assert_same_trajectories(bj.run_collisions(gas, whole.time, ntraj=40, **options), whole)
    rest = bj.run_collisions(gas, whole.time, ntraj=24, first_trajectory=16, **options)
    assert_same_trajectories(bj.merge(part, rest), whole)
    command("run", "tapered.toml", tmp_path, "--resume")
    assert_same_trajectories(bj.load(tmp_path / "collisions.nc"), whole)
