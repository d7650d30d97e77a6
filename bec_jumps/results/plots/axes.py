"""What all plots share: colours, time axes and saving."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...support.files import PathLike, atomic_write
from ...support.quantities import Floats

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7"
_TIME_UNITS = ((1.0, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns"))


def axes_or_new(ax: Axes | None) -> Axes:
    """The given axes, or those of a new pyplot figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def figure_or_new(figure: Figure | None, size: tuple[float, float]) -> Figure:
    """The given figure or a new one of pyplot's, with a size in inches."""
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure()
    figure.set_size_inches(size)
    figure.set_layout_engine("constrained")
    return figure


def literal(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def time_unit(longest_s: float) -> tuple[float, str]:
    """The size in seconds and the symbol of a fitting unit."""
    return next(((size, symbol) for size, symbol in _TIME_UNITS if longest_s >= size), _TIME_UNITS[0])


def time_positions(ax: Axes, times: Floats, label: str = "time") -> Floats:
    """Where times go on the x axis. The first plot on the axes picks the unit and the scale; later ones follow."""
    marked: Any = ax
    if not hasattr(marked, "bec_jumps_time_unit"):
        size, symbol = time_unit(float(np.abs(times).max()))
        marked.bec_jumps_time_unit = size
        ax.set_xlabel(f"{label} ({symbol})")
        positive = times[times > 0]
        if times[0] >= 0 and positive.size > 3 and np.median(positive) < 0.15 * positive[-1]:
            ax.set_xscale("log", nonpositive="mask")
            if positive[0] >= 1e-3 * size:  # smaller numbers read better as powers of ten
                ax.xaxis.set_major_formatter("{x:g}")
            if positive[-1] > 100 * positive[0]:
                ax.minorticks_off()
            times_shown = positive
        else:
            times_shown = times
        if times_shown.size > 1:
            ax.set_xlim(times_shown[0] / size, times_shown[-1] / size)
    return times / marked.bec_jumps_time_unit


def save_figure(figure: Figure, path: PathLike, dpi: int = 150) -> None:
    """Write a PNG file atomically."""
    with atomic_write(path) as stream:
        figure.savefig(stream, format="png", dpi=dpi, pil_kwargs={"compress_level": 3})
