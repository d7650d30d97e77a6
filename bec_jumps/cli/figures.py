"""The commands' figures. They are drawn once the data is safe, and look the same for every user."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ..errors import BecJumpsWarning, warn

_FORMATS = ("png", "pdf", "svg")
_ASKED = "bec_jumps.figure_formats"

figure_format = click.option(
    "--figure-format",
    "--format",
    type=click.Choice(_FORMATS, case_sensitive=False),
    multiple=True,
    expose_value=False,
    callback=lambda context, _, formats: context.meta.update({_ASKED: formats}),
    help="Write the figures in this format too, beside PNG. May be repeated.",
)


def figure_files(name: str) -> list[str]:
    """The name of a PNG file, and those of the other formats that the command was asked for."""
    context = click.get_current_context(silent=True)
    asked = {"png", *(context.meta.get(_ASKED, ()) if context else ())}
    return [name.removesuffix("png") + kind for kind in _FORMATS if kind in asked]


def draw(path: Path, paint: Callable[[Any], object], size: tuple[float, float] | None = None) -> None:
    """Save what `paint` puts on an empty figure. It imports the plots itself, so a failure costs only the figure."""
    targets = [path.with_name(name) for name in figure_files(path.name)]
    for kind in _FORMATS:
        # It may be the user's own work, so it is not removed.
        if (other := path.with_suffix(f".{kind}")) not in targets and other.exists():
            warn(f"{other} does not show this run; to replace it, add --figure-format {kind}", BecJumpsWarning)
    try:
        import matplotlib
        from matplotlib.figure import Figure

        from ..results.plots.axes import save_figure

        defaults: Any = {name: value for name, value in matplotlib.rcParamsDefault.items() if name != "backend"}
        with matplotlib.rc_context(defaults):
            figure = Figure(size, layout="constrained")
            paint(figure)
            for path in targets:
                save_figure(figure, path)
    except Exception as error:
        warn(f"the data is written, but {path} could not be drawn: {error}", BecJumpsWarning)
