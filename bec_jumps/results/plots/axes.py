"""What all plots share: colours, axes, legends and saving."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure, SubFigure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import LogLocator, NullFormatter

from ...support.display import time_unit
from ...support.files import PathLike, atomic_write
from ...support.quantities import Floats

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7"
_SKY = "#56B4E9"
_FEW_TIMES = 25
_LEGEND_COLUMNS = 4
_CAPTION_SIZE, _FILLED = 10, 0.9  # in points, and as a share of the figure's width
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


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
    if not isinstance(figure, SubFigure):  # whose parent has the size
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
    low, high = (0.35, 1.0) if is_dark() else (0.0, 0.7)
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


def _plain(value: float, position: object = None) -> str:
    """Such as 20,000, and with a power of ten only where that is shorter."""
    if value == 0 or 1e-3 <= abs(value) < 1e7:
        return f"{value:,.7g}".replace("-", "−")
    factor, power = f"{value:.6e}".split("e")
    return f"{float(factor):g}×10{str(int(power)).translate(_SUPERSCRIPTS)}".replace("-", "−").removeprefix("1×")


def plain_ticks(ax: Axes) -> None:
    """Numbers on the y axis that are read without a factor in the corner."""
    ax.yaxis.set_major_formatter(_plain)
    if ax.get_yscale() == "log":
        low, high = ax.get_ylim()
        if high < 300 * low:
            ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_minor_formatter(NullFormatter())


def legend_above(ax: Axes) -> None:
    """In one row over the axes, where it covers nothing. Curves of one name are listed once."""
    handles, labels = ax.get_legend_handles_labels()
    if named := dict(zip(labels, handles, strict=True)):
        ax.legend(
            named.values(), named, loc="lower left", bbox_to_anchor=(0, 1), ncols=_LEGEND_COLUMNS, frameon=False,
            fontsize="small", borderaxespad=0, handlelength=1.5, handletextpad=0.5, columnspacing=1,
        )  # fmt: skip


def legend_of_names(ax: Axes, lines: Iterable[Any], names: Iterable[str], **options: Any) -> None:
    """With users' own names. As a label, one that begins with "_" would hide its line."""
    lines = list(lines)
    for text, name in zip(ax.legend(lines, ["name"] * len(lines), frameon=False, **options).texts, names, strict=True):
        text.set_text(literal(name))


def _share_of_width(text: str, figure: Figure, fontsize: float) -> float:
    """How much of a caption's line the text takes."""
    points = text_to_path.get_text_width_height_descent(text, FontProperties(size=fontsize), ismath=False)[0]
    return points / (_FILLED * 72 * figure.bbox.width / figure.dpi)


def legend_below(figure: Figure, ax: Axes, phrases: Iterable[str] = ()) -> None:
    """That of some axes, under the whole figure, with phrases as its title. Both wrap to the figure's width."""
    lines: list[str] = []
    for phrase in phrases:
        if lines and _share_of_width(longer := f"{lines[-1]};   {phrase}", figure, _CAPTION_SIZE) < 1:
            lines[-1] = longer
        else:
            lines.append(phrase)
    handles, labels = ax.get_legend_handles_labels()
    if handles:
        widest = max(_share_of_width(f"MMMMM{label}", figure, _CAPTION_SIZE - 1) for label in labels)  # with its key
        figure.legend(
            handles, labels, title="\n".join(lines), title_fontsize=_CAPTION_SIZE, fontsize=_CAPTION_SIZE - 1,
            ncols=max(int(1 / widest), 1), loc="outside lower center", frameon=False,
        )  # fmt: skip


def save_figure(figure: Figure, path: PathLike, dpi: int = 150) -> None:
    """Write a PNG, PDF or SVG file atomically. Text stays text in the last two."""
    figure.set_dpi(dpi)
    kind = Path(path).suffix.removeprefix(".")
    with atomic_write(path) as stream:
        if kind == "png":  # `savefig` would draw everything twice
            FigureCanvasAgg(figure).print_png(stream, pil_kwargs={"compress_level": 3})
        else:
            with matplotlib.rc_context({"pdf.fonttype": 42, "svg.fonttype": "none"}):
                figure.savefig(stream, format=kind, dpi=2 * dpi)
