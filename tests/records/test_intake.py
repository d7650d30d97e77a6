"""Results that were changed with xarray, and come back in."""

import numpy as np
import pytest
import qutip
import xarray as xr
from matplotlib.figure import Figure

import bec_jumps as bj
from tests.models import random_rates

RATES = random_rates(1, 6)


def run(times=(0, 1, 2), ntraj=100, **options):
    return bj.run_trajectories(RATES, times, ntraj=ntraj, seed=1, keep_trajectories=True, **options)


@pytest.mark.parametrize("initial", [0, "equilibrium"])
def test_a_run_cut_in_time_is_not_a_later_run(initial):
    cut = run(initial=initial).sel(time=slice(1, None))
    with pytest.raises(bj.InputError, match="times were cut"):
        run([1, 2], 200, initial=initial, resume=cut)
    with pytest.raises(bj.InputError, match=r"result 2 .* times were cut"):
        bj.merge(run([1, 2], initial=initial, first_trajectory=100), cut)


def test_nor_is_one_from_a_release_that_recorded_no_grid():
    cut = run().sel(time=slice(1, None))
    cut.attrs.pop("time_grid", None)
    with pytest.raises(bj.InputError, match="times were cut"):
        run([1, 2], 200, resume=cut)


CHANGES = {
    "one path": lambda r: r.isel(trajectory=[0]),
    "a path selected": lambda r: r.isel(trajectory=0),
    "one path many times": lambda r: r.isel(trajectory=[0] * 100),
    "paths rescaled": lambda r: r.assign(trajectories=r.trajectories * 2),
    "smoothed": lambda r: r.assign(probability=r.probability.rolling(n0=2, min_periods=1).mean()),
    "rolled": lambda r: r.roll(n0=1),
    "coarsened": lambda r: r.coarsen(n0=7).sum(),
    "doubled": lambda r: r.assign_attrs(ntraj=200),
    "stacked": lambda r: xr.concat([r, r], "run"),
    "shifted": lambda r: r.assign_coords(time=r.time + 1),
    "no attributes": lambda r: r.drop_attrs(),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_sample_is_not_pooled(change):
    changed = CHANGES[change](run())
    with pytest.raises(bj.InputError, match="changed after its run"):
        bj.merge(changed)
    with pytest.raises(bj.InputError, match="changed after its run"):
        run(changed.time.values, 300, resume=changed)


def reordered(result):
    return result.transpose().isel({name: slice(None, None, -1) for name in result.dims if name != "sum_of"})


@pytest.mark.parametrize("change", [xr.Dataset.transpose, reordered])
def test_the_order_of_dimensions_and_labels_does_not_matter(change):
    sampled, exact = run(), bj.solve_rate_equation(RATES, [0, 1, 2])
    assert bj.merge(change(sampled), run(first_trajectory=100)).identical(run(ntraj=200))
    assert run(ntraj=200, resume=change(sampled)).identical(run(ntraj=200))
    assert bj.compare(change(sampled), exact) == bj.compare(sampled, exact)
    started = run(initial="equilibrium")
    xr.testing.assert_allclose(bj.sampled_autocorrelation(change(started)), bj.sampled_autocorrelation(started))
    quantum = bj.solve_lindblad(RATES, [0, 0.1], initial=qutip.coherent(7, 1j), keep_states=True)
    assert bj.density_matrix(change(quantum)) == bj.density_matrix(quantum) != bj.density_matrix(quantum).trans()

    def drawn(*results):
        top = bj.plot_formation(*results, figure=Figure()).axes[0]
        return top.collections[0].get_array().tolist(), sorted(line.get_ydata().tolist() for line in top.lines)

    few = run(ntraj=5)
    assert drawn(change(few), change(exact)) == drawn(few, exact)


def test_compare_refuses_what_is_no_longer_a_sample():
    sampled, exact = run(), bj.solve_rate_equation(RATES, [0, 1, 2])
    mixed = sampled.assign(probability=(sampled.probability + exact.probability) / 2)
    for changed in (mixed, sampled.drop_attrs(), sampled.assign(n0_mean=sampled.n0_mean / 6)):
        with pytest.raises(bj.InputError, match="changed after its run"):
            bj.compare(changed, exact)


def test_one_time():
    sampled, exact = run(), bj.solve_rate_equation(RATES, [0, 1, 2])
    assert bj.compare(sampled.sel(time=1), exact.sel(time=1)).agrees
    assert bj.merge(run([0]), run([0], first_trajectory=100)).ntraj == 200
    with pytest.raises(bj.InputError, match="times were cut"):
        bj.merge(sampled.sel(time=1))
    for results in ([sampled.sel(time=1), exact.sel(time=1)], [run([0])]):
        mesh = bj.plot_formation(*results, figure=Figure()).axes[0].collections[0]
        assert np.ptp(mesh.get_coordinates()[..., 0]) > 0


def test_a_time_with_a_unit():
    exact = bj.solve_rate_equation(RATES, [0, 0.5, 2])
    assert bj.density_matrix(exact, "500 ms").diag().real == pytest.approx(exact.probability.values[1])
    in_ms = exact.assign_coords(time=("time", [0, 500, 2000], {"units": "ms"}))
    assert bj.compare(in_ms, exact).agrees
