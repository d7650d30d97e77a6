"""Each figure is saved beside its data."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from bec_jumps.results.plots.axes import save_figure
from bec_jumps.tables.writer import write_csv

FOLDER = Path(__file__).parents[1] / "figures"


def panels(columns: int, width: float = 4.2, **options: Any) -> tuple[Figure, Any]:
    """A row of axes."""
    figure = Figure(figsize=(width * columns, 3.6), layout="constrained")
    return figure, figure.subplots(1, columns, **options)


def publish(name: str, figure: Figure, **tables: dict[str, Any]) -> None:
    """Write NAME.png, and NAME-TABLE.csv for each table."""
    FOLDER.mkdir(exist_ok=True)
    save_figure(figure, FOLDER / f"{name}.png", dpi=120)
    for table, columns in tables.items():
        write_csv(FOLDER / f"{name}-{table}.csv", columns)
