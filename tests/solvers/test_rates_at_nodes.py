"""Rates that are stored at some N0 alone behave as the dense table of the same numbers."""

import pickle

import joblib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bec_jumps as bj
from tests.models import birth_death, total_variation, varying

KNOTS, TIMES = [0, 0.4, 1], np.linspace(0, 1, 6)


def twins(seed, pairs=True, **options):
    rng = np.random.default_rng(seed)
    nodes = np.union1d([0, 1, 39, 40], rng.integers(0, 41, 6))
    values = rng.uniform(5, 60, (4 if pairs else 2, len(KNOTS), nodes.size))
    for channel, edge in zip(values, (np.s_[-1:], np.s_[:1], np.s_[-2:], np.s_[:2]), strict=False):
        channel[:, edge] = 0
    dense = [[np.interp(np.arange(41), nodes, row) for row in channel] for channel in values]
    return bj.JumpRates(*values, times=KNOTS, n0=nodes, **options), bj.JumpRates(*dense, times=KNOTS, **options)


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([1, 45]))
def test_the_same_trajectories(seed, pairs, ntraj):
    options = {"ntraj": ntraj, "seed": seed, "initial": 20, "keep_trajectories": True}
    compact, dense = (bj.run_trajectories(rates, TIMES * 1.5, **options) for rates in twins(seed, pairs))
    assert compact.equals(dense) and compact.jumps == dense.jumps > 10


def test_the_same_answers_from_all_else(tmp_path):
    compact, dense = twins(1)
    assert compact.stored.shape[-1] <= 10 and compact.atoms == 40 and pickle.loads(pickle.dumps(compact)) == compact
    assert_allclose(compact.table, dense.table, rtol=1e-14)
    assert_allclose(compact.at(0.7).pair_loss, dense.at(0.7).pair_loss, rtol=1e-14)
    for solve in (bj.solve_rate_equation, bj.solve_lindblad):
        assert bj.compare(solve(compact, TIMES), solve(dense, TIMES)).distance < 1e-9
    with pytest.warns(bj.AccuracyWarning, match="edge"):
        edges = [bj.solve_lindblad(r, TIMES, initial=20, n0_range=(7, 33)).edge_probability for r in (compact, dense)]
    assert edges[0] == pytest.approx(edges[1], rel=1e-8)
    for threshold in (0, 1, 17, 40):
        assert bj.first_passage(compact, threshold).mean == pytest.approx(bj.first_passage(dense, threshold).mean)
    bj.write_rates(compact, tmp_path / "rates.csv")
    assert (bj.read_rates(tmp_path / "rates.csv").table == compact.table).all()
    with joblib.parallel_config(backend="loky"):
        elsewhere = bj.run_trajectories(compact, TIMES, ntraj=40, seed=1, n_jobs=2)
    assert elsewhere.equals(bj.run_trajectories(dense, TIMES, ntraj=40, seed=1))


def test_millions_of_atoms_at_hundreds_of_times():
    atoms, knots = 5_000_000, np.linspace(0, 1, 201)
    nodes = np.array([0, atoms - 1, atoms])
    rates = bj.JumpRates(np.outer(2000 * knots, [1, 1, 0]), np.outer(0 * knots + 1e-30, nodes), times=knots, n0=nodes)
    exact = bj.solve_rate_equation(rates, [0, 1], bin_width=100)
    assert (exact.n0_mean[1], exact.n0_std[1] ** 2) == pytest.approx((1000, 1000), rel=1e-7)  # Poisson
    assert bj.compare(bj.run_trajectories(rates, [0, 1], ntraj=500, seed=1, bin_width=100), exact).agrees
    with pytest.raises(bj.InputError, match=r"rates\.at"):
        rates.feed.max()


def test_solvers_use_the_rates_own_start_and_stay_in_their_span():
    rates, dense = twins(2, initial=[0.25, 0, 0.75], bounded=True)
    exact = bj.solve_rate_equation(rates, TIMES)
    assert exact.n0_mean[0] == 1.5 and bj.solve_rate_equation(rates, TIMES, initial=0).n0_mean[0] == 0
    assert bj.solve_rate_equation(rates, TIMES, initial=exact.initial).identical(exact)
    assert total_variation(bj.solve_lindblad(dense, TIMES).probability, exact.probability) < 1e-8
    assert bj.compare(bj.run_trajectories(rates, TIMES, ntraj=5000, seed=1), exact).agrees
    for outside in (lambda: bj.solve_rate_equation(rates, [0, 1.1]), lambda: rates.at(-1)):
        with pytest.raises(bj.InputError, match="outside the span"):
            outside()
    with pytest.raises(bj.InputError, match="own start at 0 s"):
        bj.solve_rate_equation(rates, [0.5, 1])


def test_a_passage_knows_nothing_past_the_span():
    rates = bj.JumpRates(varying([0, 1], [birth_death(1, 2)] * 2).feed, times=[0, 1], bounded=True)
    with pytest.warns(bj.AccuracyWarning, match="0.135 of the shots are still below"):
        passage = bj.first_passage(rates, 1)
    assert passage.mean == np.inf and passage.conditional_mean == pytest.approx(0.5 - 1 / np.expm1(2))
    assert passage.distribution().time[-1] == 1 and bj.compare(passage, passage.sample(2000, seed=1)).agrees


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"n0": [1, 5]}, "rise from 0"), ({"n0": [0, 2.5]}, "whole"), ({"n0": [0, 1, 2]}, "each of the 2"),
        ({"n0": [0, 9], "pair_feed": [1, 0]}, "pair_feed at N0 = 8"), ({"bounded": True}, "need times"),
        ({"initial": [1, 0, 0]}, "at most 2"), ({"initial": [0.5]}, "adds up"),
    ],
)  # fmt: skip
def test_bad_arguments_are_named(options, cause):
    with pytest.raises(bj.InputError, match=cause):
        bj.JumpRates([1, 0], **options)
