import numpy as np
import pytest
from scipy import stats

import bec_jumps as bj
from tests.models import birth_death, random_rates


def test_half_a_percent_in_feed_shows_in_the_paper_gas(paper_rates):
    times = np.linspace(0, 0.1, 201)
    wrong = bj.JumpRates(paper_rates.feed * 1.005, paper_rates.loss)
    sampled = bj.run_trajectories(paper_rates, times, ntraj=10_000, seed=1)
    assert bj.compare(sampled, bj.solve_rate_equation(paper_rates, times)).agrees
    verdict = bj.compare(bj.solve_rate_equation(wrong, times), sampled)
    assert not verdict and verdict.p_value < 1e-20 and "DISAGREE" in str(verdict)


@pytest.mark.parametrize("ntraj", [1, 5, 300])
def test_p_values_are_conservative(ntraj):
    rates, times = random_rates(3, 30, decades=3), np.geomspace(1e-4, 3, 8)
    exact = bj.solve_rate_equation(rates, times)
    samples = [bj.run_trajectories(rates, times, ntraj=ntraj, seed=seed, n_jobs=1) for seed in range(400)]
    one = np.array([bj.compare(sample, exact).p_value for sample in samples])
    two = np.array([bj.compare(a, b).p_value for a, b in zip(samples[:100], samples[100:], strict=False)])
    assert one.min() > 1e-3 and (one < 0.1).mean() <= 0.1
    assert two.min() > 1e-3 and (two < 0.1).mean() <= 0.1


def still(weights, ntraj=None, seed=1):
    """A result that just holds a distribution."""
    rates, initial = birth_death(len(weights) - 1), np.array(weights) / np.sum(weights)
    if ntraj:
        return bj.run_trajectories(rates, [0, 1], ntraj=ntraj, seed=seed, initial=initial)
    return bj.solve_rate_equation(rates, [0, 1], initial=initial)


N0 = np.arange(401)
BELL = np.exp(-((N0 - 200) ** 2) / 2000)


@pytest.mark.parametrize(
    "weights",
    [
        BELL * (1 + 0.1 * (-1) ** N0),
        (abs(N0 - 200) < 55) * 1.0,
        BELL**0.85,
        BELL + 0.2 * (N0 == 400),
        BELL + 0.2 * (N0 == 0),
        BELL * (1 + (N0 == 201)),
    ],
    ids=["parity", "same moments", "width", "above", "below", "one state"],
)
def test_any_change_of_shape_shows(weights):
    assert not bj.compare(still(weights, 20_000), still(BELL)).agrees
    assert not bj.compare(still(weights, 40_000), still(BELL, 40_000, seed=2)).agrees


def test_wide_bins_do_not_hide_a_wrong_mean():
    right, wrong = birth_death(200, 100, lambda n: n), birth_death(200, 102, lambda n: n)
    sampled = bj.run_trajectories(right, [0, 1, 5], ntraj=5000, seed=1, bin_width=201)
    assert bj.compare(sampled, bj.solve_rate_equation(right, [0, 1, 5])).agrees
    assert not bj.compare(bj.solve_rate_equation(wrong, [0, 1, 5]), sampled).agrees


def test_samples_in_a_gap_of_the_support_show():
    gapped = BELL * (abs(N0 - 200) > 3)
    assert not bj.compare(still(gapped + 0.02 * (N0 == 200), 20_000), still(gapped)).agrees


def test_two_samples_in_either_order():
    a, b = still(BELL, 3000), still(BELL**0.9, 700, seed=2)
    assert bj.compare(a, b).p_value == pytest.approx(bj.compare(b, a).p_value)


def test_deterministic_results():
    verdict = bj.compare(still([1, 1]), still([1, 1.0001]))
    assert verdict.p_value is None and not verdict.agrees
    assert verdict.distance == pytest.approx(0.5 - 1 / 2.0001)


def test_different_grids_are_refused():
    rates = birth_death(5, 1)
    base = bj.solve_rate_equation(rates, [0, 1])
    for other, named in (
        (bj.solve_rate_equation(rates, [0, 2]), "times"),
        (bj.solve_rate_equation(birth_death(6, 1), [0, 1]), "atoms"),
        (bj.solve_mean_growth(rates, [0, 1]), "probability"),
        (base * np.nan, "add up"),
    ):
        with pytest.raises(bj.InputError, match=named):
            bj.compare(base, other)


def binned(weights, ntraj=None, seed=1):
    rates, options = birth_death(400), {"initial": weights / weights.sum(), "bin_width": 100}
    if ntraj:
        return bj.run_trajectories(rates, [0, 1], ntraj=ntraj, seed=seed, **options)
    return bj.solve_rate_equation(rates, [0, 1], **options)


@pytest.mark.parametrize("sizes", [(None, None), (2000, None), (2000, 2000)])
@pytest.mark.parametrize(
    ("other", "feature"), [(stats.poisson(40), "mean"), (stats.nbinom(10, 1 / 3), "spread")], ids=["mean", "spread"]
)
def test_one_bin_hides_neither_the_mean_nor_the_spread(sizes, other, feature):
    poisson = stats.poisson.pmf(N0, 20)
    assert bj.compare(binned(poisson, sizes[0]), binned(poisson, sizes[1], seed=2)).agrees
    verdict = bj.compare(binned(other.pmf(N0), sizes[0]), binned(poisson, sizes[1], seed=2))
    assert not verdict.agrees and verdict.worst_feature == feature


@pytest.mark.parametrize("ntraj", [1, 30, 1000])
@pytest.mark.parametrize("mean", [0.01, 15])
def test_a_geometric_distribution_in_one_bin_raises_no_alarm(mean, ntraj):
    weights = (mean / (1 + mean)) ** N0
    exact, samples = binned(weights), [binned(weights, ntraj, seed) for seed in range(40)]
    assert min(bj.compare(sample, other).p_value for sample in samples for other in (exact, samples[0])) > 0.01


def test_the_verdict_reads_well():
    rates, times = birth_death(400, 1e5, lambda n: 500 * n), [0, 5e-4]
    exact = bj.solve_rate_equation(rates, times)
    assert str(bj.compare(bj.run_trajectories(rates, times, ntraj=1, seed=1), exact)) == (
        "trajectories and rate-equation agree: no difference beyond sampling error in 1 trajectory "
        "(p = 1, alarm below 0.001)"
    )
    wrong = bj.run_trajectories(birth_death(400, 2e5, lambda n: 500 * n), times, ntraj=2000, seed=1)
    text = str(bj.compare(wrong, exact))
    assert "a difference beyond sampling error in 2,000 trajectories (p < 1e-99" in text and text.endswith("at 500 µs")
