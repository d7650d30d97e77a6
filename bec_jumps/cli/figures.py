"""The commands' figures. They are drawn once the data is safe, and look the same for every user."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..errors import BecJumpsWarning, warn


def draw(path: Path, paint: Callable[[Any], object], size: tuple[float, float] | None = None) -> None:
    """Save what `paint` puts on an empty figure. It imports the plots itself, so a failure costs only the figure."""
    try:
        import matplotlib
        from matplotlib.figure import Figure

        from ..results.plots.axes import save_figure

        defaults: Any = {name: value for name, value in matplotlib.rcParamsDefault.items() if name != "backend"}
        with matplotlib.rc_context(defaults):
            figure = Figure(size, layout="constrained")
            paint(figure)
            save_figure(figure, path)
    except Exception as error:
        warn(f"the data is written, but {path} could not be drawn: {error}", BecJumpsWarning)
