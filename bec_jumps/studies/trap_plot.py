"""Cuts through the potential of an optical trap."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..errors import warn
from ..gas import Gas
from ..optical.geometry import NoTrap, Well, radii_um
from ..optical.potential import Potential
from ..ramp import Ramp
from ..results.plots.axes import figure_or_new, ink, legend_of_names, shades
from ..schedule import as_run
from ..support import units
from ..support.display import moment, rounded
from ..support.quantities import Floats, quantity
from ..traps.moments import potential_at, require_edges, wells_at

_RAYLEIGH_LENGTHS = 3  # of each arm
_POTENTIAL = "potential (µK)"


def _energy_uk(potential: Potential, well: Well, offsets_um: Floats) -> Floats:
    return 1e-3 * (potential.energy_nk(well.bottom_um + offsets_um) - well.bottom_nk)


def _draw_plane(ax: Axes, potential: Potential, well: Well, reach_um: float) -> None:
    """The vertical plane across the strongest beam."""
    field, depth_uk = potential.field, 1e-3 * well.depth_nk
    side, up = np.meshgrid(*[np.linspace(-reach_um, reach_um, 161)] * 2)
    across = field.axes[field.light_shift.argmax(), 1]
    energy = _energy_uk(potential, well, side[..., None] * across + up[..., None] * np.array([0, 0, 1]))
    filled = ax.contourf(side, up, energy, np.linspace(0, 2 * depth_uk, 21), extend="both")
    ax.contour(side, up, energy, [depth_uk], colors="white", linewidths=1, linestyles="--")
    ax.figure.colorbar(filled, ax=ax, label=_POTENTIAL, ticks=MaxNLocator(6))
    ax.set(xlabel="across the strongest beam (µm)", ylabel="height (µm)", aspect="equal")


def _draw_vertical(ax: Axes, potential: Potential, well: Well, reach_um: float) -> None:
    if not (potential.field.axes[:, 0, 2] < 0.7).any():  # steep beams alone hold the atoms by their focus
        reach_um = 2 * _RAYLEIGH_LENGTHS * potential.field.rayleigh.max()
    heights = np.linspace(-reach_um, reach_um, 801)
    ax.plot(heights, _energy_uk(potential, well, np.outer(heights, [0, 0, 1])), color=shades(1)[0])
    ax.set(xlabel="height (µm)", ylabel=_POTENTIAL, xlim=(-reach_um, reach_um))


def _draw_arms(ax: Axes, potential: Potential, well: Well, reach_um: float) -> None:
    """Arms are far longer than the crossing is wide, so the axis turns logarithmic."""
    field, names = potential.field, [name for name, on in zip(potential.names, potential.powers_w, strict=True) if on]
    end = np.arcsinh(_RAYLEIGH_LENGTHS * field.rayleigh.max() / reach_um)
    distances = reach_um * np.sinh(np.linspace(-end, end, 1201))
    lines = []
    for index, (axes, colour) in enumerate(zip(field.axes, shades(len(names)), strict=True)):
        energy = _energy_uk(potential, well, np.outer(distances, axes[0]))
        lines += ax.plot(distances, energy, color=colour, linestyle=("-", "-.")[index % 2])
    legend_of_names(ax, lines, names, loc="lower right")
    ax.set_xscale("symlog", linthresh=10 ** np.round(np.log10(reach_um)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.tick_params(axis="x", labelrotation=45)
    ax.set(xlabel="along each beam (µm)", xlim=(distances[0], distances[-1]))


def plot_trap(gas: Gas, time_s: float | str = 0, *, ramp: Ramp | None = None, figure: Figure | None = None) -> Figure:
    """An optical trap's potential through its bottom: along the vertical, along each beam, and in a vertical plane.

    Dashes mark the depth. `time_s` is the moment of the ramp, and `figure` an empty figure to draw on.
    """
    gas, ramp = as_run(gas, ramp)
    seconds = quantity("time_s", time_s, units.TIME)
    potential, (well,) = potential_at(gas, ramp, seconds), wells_at(gas, ramp, np.array([seconds]))
    try:
        require_edges(gas, ramp, np.array([seconds]))
    except NoTrap as error:  # the cuts help to see why
        warn(f"the depth that is drawn may be wrong: {error}")
    reach_um, depth_uk = 2.2 * radii_um(potential.field, well.bottom_um).max(), 1e-3 * well.depth_nk
    figure = figure_or_new(figure, (11.5, 3.6))
    vertical, arms, plane = figure.subplots(1, 3)
    _draw_vertical(vertical, potential, well, reach_um)
    _draw_arms(arms, potential, well, reach_um)
    _draw_plane(plane, potential, well, reach_um)
    for ax in (vertical, arms):
        ax.axhline(depth_uk, color=ink(), linewidth=0.8, linestyle="--", label="depth")
        ax.set_ylim(-0.1 * depth_uk, 2 * depth_uk)
    vertical.legend(frameon=False, loc="lower right")
    frequencies = ", ".join(rounded(frequency) for frequency in well.trap_hz)
    when = f" at {moment(seconds) if seconds else '0 s'}" if ramp else ""
    figure.suptitle(f"Optical trap{when}: {frequencies} Hz, {rounded(depth_uk)} µK deep", fontsize=10)
    return figure
