import functools

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose

import bec_jumps as bj
from bec_jumps.collisions.run import checked_collisions, collision_cost
from tests.kinetic.references import SMALL_CUT, SMALL_GAS, held, rubidium
from tests.models import LOOPBACK_THREADS

GAS, CUT, TIMES = rubidium(200, 60, 16, 5.7, atoms_noise=0.05), held(45), [0, 1, 4]


def run(gas=GAS, times=TIMES, **options):
    return bj.run_collisions(gas, times, **{"ntraj": 60, "seed": 1, "ramp": CUT, "keep_trajectories": True} | options)


def test_the_result():
    result = run(bin_width=7)
    assert result.solver == "collisions" and result.stop_reason == "ntraj reached"
    assert_allclose(result.atoms, result.trajectory_atoms.mean("trajectory"))
    assert_allclose(result.n0_std, result.trajectories.std("trajectory"))
    assert all("units" in result[name].attrs for name in result.variables)
    assert run(bin_width=7, keep_trajectories=False).identical(result.drop_dims("trajectory"))


@pytest.mark.parametrize("hartree_fock", [False, True])
def test_a_shot_depends_on_the_seed_and_its_index_alone(hartree_fock):
    shots = functools.partial(run, hartree_fock=hartree_fock)
    alone = shots(n_jobs=1)
    assert shots(n_jobs=3).identical(alone)
    with joblib.parallel_config(backend="loky"):
        assert shots(n_jobs=2).identical(alone)
    assert shots(ntraj=1, first_trajectory=41).trajectory_energy.equals(alone.trajectory_energy.sel(trajectory=[41]))
    assert not shots(seed=2).atoms.equals(alone.atoms)


def test_on_a_dask_cluster():
    from distributed import Client

    with Client(n_workers=2, **LOOPBACK_THREADS), joblib.parallel_config(backend="dask"):
        remote = run()
    assert remote.identical(run())


@pytest.mark.parametrize("options", [{}, {"hartree_fock": True, "initial": 0}])
def test_save_merge_and_resume(tmp_path, options):
    whole = run(**options)
    bj.save(run(ntraj=25, **options), tmp_path / "part.nc")
    part = bj.load(tmp_path / "part.nc")
    assert bj.merge(run(ntraj=35, first_trajectory=25, **options), part.transpose()).identical(whole)
    assert run(resume=part, seed=None, **options).identical(whole)


def test_results_from_before_the_temperature_was_kept():
    ramp = bj.Ramp([0, 4], depth_nk=[60, 30])
    whole, old = run(ramp=ramp), run(ramp=ramp, ntraj=25).drop_vars("trajectory_temperature_nk")
    assert run(ramp=ramp, resume=old).identical(whole)
    merged = bj.merge(run(ramp=ramp, ntraj=35, first_trajectory=25), old)
    assert merged.identical(whole.drop_vars("trajectory_temperature_nk"))


@pytest.mark.parametrize(("other", "named"), [({"hartree_fock": True}, "mean field"), ({"initial": 0}, "initial")])
def test_other_options_neither_pool_nor_resume(other, named):
    for first, second in (({}, other), (other, {})):
        part = run(ntraj=5, **first)
        with pytest.raises(bj.InputError, match=named):
            bj.merge(part, run(ntraj=5, first_trajectory=5, **second))
        with pytest.raises(bj.InputError, match=named):
            run(resume=part, **second)


def test_an_interrupt_keeps_what_is_finished(monkeypatch):
    monkeypatch.setattr("bec_jumps.solvers.trajectories.run._CHECKPOINT_S", 0)

    def interrupt(result):
        raise KeyboardInterrupt

    with pytest.raises(bj.Interrupted) as caught:
        run(checkpoint=interrupt)
    assert 0 < caught.value.result.ntraj < 60 and run(resume=caught.value.result).identical(run())


def test_stopping_rules():
    assert run(ntraj=10**5, time_limit_s=0.05).stop_reason == "time limit reached"
    result = run(ntraj=10**5, target_error=0.5)
    assert result.stop_reason == "target error reached" and result.n0_mean_error.max() <= 0.5


def test_only_whole_runs_of_one_experiment_are_pooled():
    part, later = run(), {"first_trajectory": 60}
    chain = bj.run_trajectories(bj.JumpRates(feed=np.zeros(281)), TIMES, ntraj=5, keep_trajectories=True)
    for other, named in (
        (run(ramp=held(46), **later), "gases or ramps"),
        (run(GAS.replace(lifetime_s=9), **later), "gases or ramps"),
        (chain, "every collision"),
        (run(**later).drop_vars("trajectory_energy"), "trajectory_energy"),
        (part.assign(atoms=part.atoms * 2), "atoms do not match"),
        (part.assign(trajectory_atoms=part.trajectory_atoms + 1), "kept trajectories"),
    ):
        with pytest.raises(bj.InputError, match=named):
            bj.merge(part, other)
    with pytest.raises(bj.InputError, match="every collision"):
        run(resume=chain)


def test_shots_are_tested_against_shots():
    first, second = run(ntraj=500), run(ntraj=300, seed=2)
    assert bj.compare(first, second).p_value > 1e-3 and "500 and 300 shots" in str(bj.compare(first, second))
    assert not bj.compare(first, run(GAS.replace(temperature_nk=14), ntraj=300, seed=2))


def test_against_a_chain_there_is_a_distance_and_no_alarm():
    result = run()
    still = bj.solve_rate_equation(bj.JumpRates(feed=np.zeros(31)), TIMES, initial=5)
    gaps = np.maximum((result.trajectories < 5).mean("trajectory"), (result.trajectories > 5).mean("trajectory"))
    for verdict in (bj.compare(result, still), bj.compare(still, result)):
        assert verdict and verdict.p_value is None and verdict.distance == pytest.approx(float(gaps.max()))
        assert "no alarm" in str(verdict) and "agree" not in str(verdict).lower()


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"gas": "Rb87"}, "gas"), ({"ramp": 45}, "ramp"), ({"times": [1, 0]}, "times"), ({"bin_width": 0}, "bin_width"),
        ({"initial": 5}, "initial"), ({"initial": False}, "initial"), ({"hartree_fock": "perhaps"}, "hartree_fock"),
        ({"initial": 0, "ramp": held(2).replace(sudden_cut=False)}, "initial = 0 needs"),
        ({"gas": GAS.replace(scattering_length_nm=-1), "hartree_fock": True}, "attractive"),
        ({"gas": GAS.replace(atoms=1_000_001)}, "limit of 1,000,000"),
        ({"gas": GAS.replace(temperature_nk=3e4)}, "temperature_nk"),
        ({"gas": GAS.replace(three_body_cm6_per_s=1e-29)}, "three_body_cm6_per_s"),
        ({"ramp": bj.Ramp([0, 1], temperature_nk=[9, 9])}, "temperature_nk"),
        ({"ramp": bj.Ramp([0, 1], trap_hz=[60, 50])}, "trap_hz"),
        ({"ramp": bj.Ramp([1, 2, 3], scattering_length_nm=[5, 6, 5])}, "scattering_length_nm"),
        ({"gas": GAS.replace(atoms=1e6), "times": np.arange(1000)}, "bin_width"),
    ],
)  # fmt: skip
def test_what_would_be_ignored_or_is_too_large_is_refused(options, named):
    for call in (run, checked_collisions):
        with pytest.raises(bj.InputError, match=named):
            call(**{"gas": GAS, "times": TIMES} | options)


def test_a_ramp_may_hold_another_scattering_length():
    ramp = bj.Ramp([0, 1], scattering_length_nm=[-9, -9], depth_nk=[45, 45])
    assert run(ramp=ramp).trajectories.equals(run(GAS.replace(scattering_length_nm=9)).trajectories)


@pytest.mark.parametrize(
    ("gas", "seconds", "ramp"),
    [
        (SMALL_GAS, 8, SMALL_CUT),
        (SMALL_GAS.replace(atoms=48_000, temperature_nk=98), 1, held(245)),
        (rubidium(100_000, 60, 400), 1, None),
        (rubidium(2000, 60, 20), 1000, None),
    ],
)
def test_the_estimate_of_the_collisions(gas, seconds, ramp):
    shortened = min(seconds, 20)  # only a gas in equilibrium runs for longer
    made = run(gas, [0, shortened], ramp=ramp, ntraj=2).jumps / 2 * seconds / shortened
    assert 1 / 1.5 < collision_cost(gas, [0, seconds], ramp=ramp).jumps / made < 1.5


def test_hours_of_collisions_are_announced_before_they_start():
    with pytest.raises(bj.BecJumpsWarning, match=r"expected to take.*solve_kinetics"):  # warnings are errors here
        bj.run_collisions(SMALL_GAS, [0, 8], ramp=SMALL_CUT, ntraj=10**7, n_jobs=1)
