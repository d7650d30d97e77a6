"""The steady state against the Gibbs state."""

import numpy as np

import bec_jumps as bj
from bec_jumps.results.plots.axes import BLUE, GREEN, ORANGE

from ..gases import PAPER_GAS
from .output import panels, publish

GIBBS = {"color": "black", "marker": "s", "markersize": 3, "linestyle": "none", "label": "Gibbs state"}
CLOUDS = {"canonical": BLUE, "grand-canonical": ORANGE}


def steady() -> None:
    gas = PAPER_GAS.replace(temperature_nk=25)
    table = {"n0": np.arange(2001), "gibbs": bj.gibbs_state(gas).values}
    figure, (linear, tails) = panels(2)
    for cloud, colour in CLOUDS.items():
        table[cloud] = bj.steady_state(bj.collision_rates(gas, cloud=cloud)).values
        for ax in (linear, tails):
            ax.plot(table[cloud], color=colour, label=f"{cloud} cloud")
    for ax, stride in ((linear, 8), (tails, 25)):
        ax.plot(table["n0"][::stride], table["gibbs"][::stride], **GIBBS)
        ax.set(xlabel="condensate number N₀", ylabel="steady p(N₀) at 25 nK")
    linear.set(xlim=(780, 1130), ylim=(0, None))
    tails.set(xlim=(350, 1400), yscale="log", ylim=(1e-25, 1))
    tails.legend(frameon=False, loc="lower center")
    publish("steady", figure, distributions=table)


def temperature() -> None:
    critical = PAPER_GAS.critical_temperature_nk
    reduced = np.concatenate([np.arange(0.05, 0.8, 0.05), np.arange(0.8, 1, 0.01), np.arange(1, 1.21, 0.05)])
    table = {"t_over_tc": reduced}
    figure, axes = panels(2)
    for cloud, colour in CLOUDS.items():
        result = bj.sweep(PAPER_GAS, {"temperature_nk": reduced * critical}, cloud=cloud)
        table |= {f"{cloud}_fraction": result.condensate_fraction.values, f"{cloud}_std": result.n0_std.values}
        for ax, name in zip(axes, ("fraction", "std"), strict=True):
            ax.plot(reduced, table[f"{cloud}_{name}"], color=colour, label=f"{cloud} cloud")
    table |= {"gibbs_fraction": result.gibbs_mean.values / PAPER_GAS.atoms, "gibbs_std": result.gibbs_std.values}
    # The fraction bends most sharply where the fluctuations fall fastest.
    shifted = reduced[np.gradient(table["gibbs_std"], reduced).argmin()]
    for ax, name, label in zip(axes, ("fraction", "std"), ("⟨N₀⟩/N", "ΔN₀"), strict=True):
        ax.plot(reduced, table[f"gibbs_{name}"], **GIBBS)
        ax.axvline(shifted, color="0.6", linewidth=0.8, linestyle=":", label=f"transition, {shifted:.2f} Tc")
        ax.set(xlabel="T/Tc", ylabel=label)
    axes[0].plot(reduced, np.maximum(1 - reduced**3, 0), "--", color=GREEN, linewidth=1, label="1 − (T/Tc)³")
    axes[0].legend(frameon=False, fontsize="small")
    publish("temperature", figure, moments=table)


def _distance(gas: bj.Gas, processes: tuple[str, ...], balanced: bool = False) -> float:
    """From the Gibbs state on the states that the processes reach; NaN if they reach none."""
    rates = bj.collision_rates(gas, processes=processes, detailed_balance=balanced)
    if not rates.table.any():
        return np.nan
    gibbs = bj.gibbs_state(gas).values * (np.arange(gas.atoms + 1) % 2 == 0 if processes == ("pair",) else 1)
    return np.abs(bj.steady_state(rates).values - gibbs / gibbs.sum()).sum() / 2


def line_width() -> None:
    widths = np.geomspace(10, 1e4, 31)
    gases = [PAPER_GAS.replace(gamma_per_s=width) for width in widths]
    everything = ("single", "pair", "mean-field")
    table = {"gamma_per_s": widths, "beta_hbar_gamma": widths * PAPER_GAS.thermal_time_s}
    figure, ax = panels(1, width=6.5)
    for processes, style in zip(([name] for name in everything), ("-", "--", ":"), strict=True):
        table[processes[0]] = np.array([_distance(gas, tuple(processes)) for gas in gases])
        ax.loglog(table["beta_hbar_gamma"], table[processes[0]], style, linewidth=2, label=f"{processes[0]} alone")
    table["default"] = np.array([_distance(gas, everything[:2]) for gas in gases])
    table["detailed_balance"] = np.array([_distance(gas, everything, balanced=True) for gas in gases])
    ax.loglog(
        table["beta_hbar_gamma"], table["default"], color="black", linewidth=1, label="single and pair (the default)"
    )
    for position, text in ((34, "the paper's Γ"), (min(PAPER_GAS.trap_rad_per_s), "Γ = lowest ω")):
        ax.axvline(position * PAPER_GAS.thermal_time_s, color="0.7", linewidth=0.8)
        ax.annotate(f" {text}", (position * PAPER_GAS.thermal_time_s, 2.2), fontsize="small")
    ax.set(xlabel="βħΓ", ylabel="steady state's distance from Gibbs", ylim=(None, 8))
    ax.set_title("The paper's gas with the canonical cloud and the uncorrected line", fontsize=10)
    ax.legend(frameon=False, loc="lower right")
    publish("line-width", figure, distances=table)
