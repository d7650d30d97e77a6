"""What all plots share: colours, time axes and saving."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from ...support.display import time_unit
from ...support.files import PathLike, atomic_write
from ...support.quantities import Floats

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7"
_SKY = "#56B4E9"
_FEW_TIMES = 25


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


def is_dark() -> bool:
    """Whether the current style draws on a dark ground."""
    return sum(to_rgb(ink())) > 1.5


def ink() -> str:
    """The style's own foreground, in place of black."""
    return matplotlib.rcParams["text.color"]


def blue() -> str:
    """A blue that shows on the style's ground."""
    return _SKY if is_dark() else BLUE


def shades(count: int) -> list[Any]:
    """Colours for a family of curves, without those that would vanish in the ground."""
    low, high = (0.35, 1.0) if is_dark() else (0.0, 0.85)
    return list(matplotlib.colormaps["viridis"](np.linspace(low, high, count))) if count > 1 else [blue()]


def markers(times: Floats) -> dict[str, Any]:
    """Marks sparse times, since a line between them is no result."""
    return {"marker": "o", "markersize": 4} if times.size <= _FEW_TIMES else {}


def zero_crossings(positions: Floats, values: Floats) -> Floats:
    """Where the straight lines between the points change sign."""
    before = np.flatnonzero(np.diff(values > 0) & np.isfinite(np.diff(values)))
    return positions[before] - np.diff(positions)[before] * values[before] / np.diff(values)[before]


def axis_time_unit(ax: Axes) -> tuple[float, str]:
    """The size in seconds and the symbol of the unit that `time_positions` chose."""
    marked: Any = ax
    return marked.bec_jumps_time_unit


def time_positions(ax: Axes, times: Floats, label: str = "time") -> Floats:
    """Where times go on the x axis. The first plot on the axes picks the unit and the scale; later ones follow."""
    marked: Any = ax
    if not hasattr(marked, "bec_jumps_time_unit"):
        size, symbol = time_unit(float(np.abs(times).max()))
        marked.bec_jumps_time_unit = size, symbol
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
    return times / axis_time_unit(ax)[0]


def save_figure(figure: Figure, path: PathLike, dpi: int = 150) -> None:
    """Write a PNG file atomically."""
    figure.set_dpi(dpi)
    with atomic_write(path) as stream:  # `savefig` would draw everything twice
        FigureCanvasAgg(figure).print_png(stream, pil_kwargs={"compress_level": 3})
