"""The paper's gas, with a cloud that is thermal at every moment, against shots in which it need not be."""

import numba
import numpy as np
import xarray as xr

import bec_jumps as bj
from bec_jumps.collisions.experiment import Experiment
from bec_jumps.collisions.run import checked_collisions
from bec_jumps.results.plots.axes import BLUE, GREEN, ORANGE

from ..gases import PAPER_GAS
from ..paper.output import panels, publish
from .ensembles import log_partition_sums
from .tables import columns_of, show

REDUCED_TEMPERATURES = (0.3, 0.45, 0.6, 0.75, 0.85, 0.92, 1.0, 1.15, 1.4)  # T/Tc
STYLES = {
    "shots": {"label": "every collision", "color": ORANGE, "linewidth": 3},
    "instant": {"label": "the same collisions, with a thermal cloud", "color": BLUE},
    "paper": {"label": "the paper's master equation", "color": GREEN, "linestyle": "--"},
}


def _experiment(gas: bj.Gas) -> Experiment:
    return checked_collisions(gas, [0])[0]


@numba.njit
def _times_occupation(values: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """A canonical average over M, with one more factor f. `ratios` is e^(−βE) Z(M − 1)/Z(M) for M = 1, 2, …."""
    product = np.zeros(values.size)
    for m in range(1, values.size):
        product[m] = ratios[m - 1] * (values[m - 1] + product[m - 1])
    return product


def instant_rates(gas: bj.Gas) -> bj.JumpRates:
    """The shots' own rates for the condensate, averaged over a canonical cloud of N − N0 atoms."""
    gas_in_shells, atoms = _experiment(gas), gas.atoms
    beta, ones = 1 / gas_in_shells.temperature, np.ones(atoms + 1)
    ratios = np.exp(-np.diff(log_partition_sums(atoms, np.array([beta]), gas_in_shells.anisotropy)[0]))

    def occupied(shell: int, values: np.ndarray) -> np.ndarray:
        return _times_occupation(values, np.exp(-beta * shell) * ratios)

    def vacant(shell: int, values: np.ndarray) -> np.ndarray:
        return values + occupied(shell, values)

    feed, loss = np.zeros((2, atoms + 1))
    for top in range(2, round(14 / beta)):
        feeding, losing = vacant(top, ones), occupied(top, ones)
        for a in range(1, top // 2 + 1):
            orders = 1 if 2 * a == top else 2
            feed += orders * occupied(a, occupied(top - a, feeding))
            loss += orders * vacant(a, vacant(top - a, losing))
    n0, per_s = np.arange(atoms + 1), gas_in_shells.collision_per_s
    return bj.JumpRates(feed=per_s * (n0 + 1) * feed[::-1], loss=per_s * n0 * loss[::-1])


def _growth(times: np.ndarray) -> xr.Dataset:
    return bj.run_collisions(PAPER_GAS, times, initial=0, ntraj=1000, seed=1)


def _covariances(gas: bj.Gas, lags: np.ndarray, ntraj: int) -> tuple[np.ndarray, float]:
    """The part of C(t) that decays, for each shot; and the part that lasts, since each shot keeps its energy."""
    times = np.arange(8 * lags.size) * lags[1]
    shots = bj.run_collisions(gas, times, ntraj=ntraj, seed=1, keep_trajectories=True, bin_width=gas.atoms)
    n0, energy = shots.trajectories.values, shots.trajectory_energy.values[:, 0]
    at_energy = np.polynomial.Polynomial.fit(energy, n0.mean(axis=1), 3)(energy)
    excess = n0 - at_energy[:, None]
    decaying = [(excess[:, lag:] * excess[:, : times.size - lag]).mean(axis=1) for lag in range(lags.size)]
    return np.transpose(decaying), at_energy.var()


def _reaching(times: np.ndarray, values: np.ndarray, level: float) -> float:
    """When rising values first reach a level."""
    after = np.flatnonzero(values >= level)[0]
    return np.interp(level, values[after - 1 : after + 1], times[after - 1 : after + 1])


def _decay_time(lags: np.ndarray, covariance: np.ndarray) -> float:
    return _reaching(lags, -covariance, -covariance[0] / np.e)


def _correlations(gas: bj.Gas, ntraj: int) -> tuple[dict, dict]:
    """The times in which the decaying part of C falls to 1/e, and the curves."""
    chains = {"instant": instant_rates(gas), "paper": bj.collision_rates(gas)}
    lags = np.arange(121) * float(bj.equilibrium_noise(chains["instant"]).correlation_time) / 12
    curves = {name: bj.equilibrium_noise(rates, lags_s=lags).autocorrelation.values for name, rates in chains.items()}
    each_shot, lasting = _covariances(gas, lags, ntraj)
    covariance = each_shot.mean(axis=0) + lasting
    row = {"t_over_tc": gas.temperature_nk / gas.critical_temperature_nk, "lasting_share": lasting / covariance[0]}
    row |= {f"{name}_s": _decay_time(lags, curve) for name, curve in ({"shots": covariance - lasting} | curves).items()}
    resampled = np.random.default_rng(1).integers(ntraj, size=(100, ntraj))
    row |= {"shots_error_s": np.std([_decay_time(lags, each_shot[picked].mean(axis=0)) for picked in resampled])}
    row |= {"shots_over_instant": row["shots_s"] / row["instant_s"]}
    return row, {"lag_s": lags, "shots": covariance / covariance[0]} | curves


def _with_equal_levels() -> list[dict]:
    """The paper's rates where they should be the shells': in an isotropic trap, with lines that fill the gaps.

    Parity leaves a resonance every 2ω, so the line's peak √π/Γ is the mean of a dense spectrum at Γ = ω/√π.
    """
    mean_hz = PAPER_GAS.mean_trap_rad_per_s / (2 * np.pi)
    gas = PAPER_GAS.replace(trap_hz=mean_hz, gamma_per_s=PAPER_GAS.mean_trap_rad_per_s / np.sqrt(np.pi))
    chains = {
        "instant": instant_rates(gas),
        "paper": bj.collision_rates(gas, processes="single", detailed_balance=True),
    }
    return [{f"{name}_s": float(bj.equilibrium_noise(rates).correlation_time) for name, rates in chains.items()}]


def rethermalisation() -> None:
    figure, (left, middle, right) = panels(3)
    times = np.concatenate([[0], np.geomspace(1e-5, 3, 111)])
    means = {
        "shots": _growth(times).n0_mean.values,
        "instant": bj.solve_rate_equation(instant_rates(PAPER_GAS), times).n0_mean.values,
        "paper": bj.solve_rate_equation(bj.collision_rates(PAPER_GAS), times).n0_mean.values,
    }
    reached = [
        {"model": name, "final_mean": mean[-1]}
        | {f"to_{share}_s": _reaching(times, mean, share * mean[-1]) for share in (0.01, 0.1, 0.5, 0.9, 0.99)}
        for name, mean in means.items()
    ]
    own_row, curves = _correlations(PAPER_GAS, 2000)
    critical_nk = PAPER_GAS.critical_temperature_nk
    rows = [_correlations(PAPER_GAS.replace(temperature_nk=t * critical_nk), 250)[0] for t in REDUCED_TEMPERATURES]
    decay = columns_of(rows)
    for name, style in STYLES.items():
        left.semilogx(times[1:], means[name][1:], **style)
        middle.plot(curves["lag_s"], curves[name], **style)
        right.semilogy(decay["t_over_tc"], decay[f"{name}_s"], marker="o", markersize=4, **style)
    left.set(xlabel="time (s)", ylabel="mean ⟨N₀⟩", title="from an empty ground state")
    middle.set(xlabel="lag (s)", ylabel="autocorrelation of N₀", title="in equilibrium at 0.6 Tc", ylim=(0, 1))
    right.yaxis.set_major_formatter("{x:g}")
    right.set(xlabel="T/Tc", ylabel="time to decay by 1/e (s)", title="in equilibrium")
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    show("The paper's gas", [own_row])
    show("Growth", reached)
    show("Correlation times", rows)
    show("Correlation times in an isotropic trap, with Γ = ω/√π", _with_equal_levels())
    tables = {"growth": {"time_s": times} | means, "autocorrelation": curves, "times": decay}
    publish("shots-rethermalisation", figure, **tables)
