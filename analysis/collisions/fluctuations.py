"""The variance of N0 that evaporation leaves, between the canonical and the microcanonical one."""

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline

import bec_jumps as bj
from bec_jumps.results.plots.axes import BLUE, GREEN, ORANGE, RED

from ..gases import SMALL_DEPTH_NK, SMALL_GAS, scaled
from ..paper.output import panels, publish
from .ensembles import canonical_moments, microcanonical_moments
from .tables import columns_of, show

ATOMS, NTRAJ = 2000, 1500
# For the gas of 6,000 atoms: the depth as a multiple of its usual one, and for how many seconds that is held.
CUTS = ((2.3, 1.5), (1.9, 1.5), (1.45, 1.5), (1, 1.1), (1, 1.5), (1, 2.2), (1, 3.5), (1, 7))
CLOSED_S = 12  # how long the trap then stays closed
MEASURED = 0.73  # of the canonical variance at its peak: Christensen et al., arXiv:2011.08736
SERIES = {
    "held": ("depth held, fixed N", RED, "s"),
    "closed": ("then closed, fixed N", ORANGE, "o"),
    "closed_at_energy": ("then closed, fixed N and energy", GREEN, "^"),
}


def _run(atoms: int, cut: tuple[float, float], closed_s: float, ntraj: int) -> xr.Dataset:
    """The cut, scaled to another number of atoms; read when the trap is closed, and `closed_s` later."""
    depth_factor, cooling_s = cut
    scale = (atoms / SMALL_GAS.atoms) ** (1 / 3)
    closing, depth = cooling_s / scale**2, depth_factor * SMALL_DEPTH_NK * scale
    ramp = bj.Ramp(times_s=[closing, closing * (1 + 1e-9)], depth_nk=[depth, 100 * depth])
    times = np.unique([0, closing, closing + closed_s / scale**2])
    return bj.run_collisions(scaled(SMALL_GAS, atoms), times, ramp=ramp, ntraj=ntraj, seed=1, keep_trajectories=True)


def _leaving(atoms: int, cut: tuple[float, float]) -> int:
    """The first number of atoms that leaves so many."""
    first = SMALL_GAS.atoms
    for _ in range(2):
        first = round(first * atoms / float(_run(first, cut, 0, 40).atoms[-1]))
    return first


def _variance_at_fixed(n0: np.ndarray, *fixed: np.ndarray) -> float:
    """What a straight line through the shots leaves."""
    design = np.column_stack([np.ones(n0.size), *fixed])
    return np.linalg.lstsq(design, n0)[1][0] / (n0.size - design.shape[1])


def fluctuations() -> None:
    temperatures = np.concatenate([np.arange(5.0, 10.1, 0.5), np.arange(10.2, 11.5, 0.1)])[::-1]
    curves = {}
    for name, moments in (("canonical", canonical_moments), ("microcanonical", microcanonical_moments)):
        means, variances = np.transpose([moments(ATOMS, temperature) for temperature in temperatures])
        curves[name] = CubicSpline(means / ATOMS, variances)
    rows = []
    for cut in CUTS:
        first = _leaving(ATOMS, cut)
        shots = _run(first, cut, CLOSED_S, NTRAJ)
        n0, atoms, energy = (shots[name].values.T for name in ("trajectories", "trajectory_atoms", "trajectory_energy"))
        for series, output, fixed in (
            ("held", 1, [atoms]),
            ("closed", 2, [atoms]),
            ("closed_at_energy", 2, [atoms, energy]),
        ):
            variance = _variance_at_fixed(n0[output], *(values[output] for values in fixed))
            remaining = atoms[output].mean()
            variance *= ATOMS / remaining  # they differ by a few per cent
            fraction = n0[output].mean() / remaining
            row = {"series": series, "first_atoms": first, "atoms": remaining, "fraction": fraction}
            row |= {"variance": variance, "error": variance * np.sqrt(2 / NTRAJ)}
            rows.append(row | {f"over_{name}": variance / curve(fraction) for name, curve in curves.items()})

    figure, (left, right) = panels(2, width=5.6)
    fractions, points = np.linspace(0.01, 0.85, 169), columns_of(rows)
    canonical, microcanonical = (curve(fractions) for curve in curves.values())
    peak = canonical.argmax()
    for ax, unit in ((left, lambda fraction: 1), (right, curves["canonical"])):
        ax.plot(fractions, canonical / unit(fractions), color=BLUE, label="canonical")
        ax.plot(fractions, microcanonical / unit(fractions), "--", color=BLUE, label="microcanonical")
        for series, (label, colour, marker) in SERIES.items():
            x, y, error = (points[name][points["series"] == series] for name in ("fraction", "variance", "error"))
            ax.errorbar(x, y / unit(x), error / unit(x), fmt=marker, color=colour, label=label)
        measured = MEASURED * canonical[peak] / unit(fractions[peak])
        ax.plot(fractions[peak], measured, "k*", markersize=12, label="experiment, 0.73 of the canonical peak")
        ax.set(xlabel=f"condensate fraction of {ATOMS:,} atoms", xlim=(0, 0.85), ylim=(0, None))
    left.set_ylabel("variance of N₀")
    right.set_ylabel("over the canonical variance")
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    show("The variance of N0", sorted(rows, key=lambda row: row["series"]))
    print(f"peaks: canonical {canonical[peak]:.0f} at {fractions[peak]:.3f}, microcanonical {microcanonical.max():.0f}")
    exact = {"fraction": fractions, "canonical": canonical, "microcanonical": microcanonical}
    publish("shots-fluctuations", figure, shots=points, exact=exact)
