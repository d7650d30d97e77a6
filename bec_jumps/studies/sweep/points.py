"""What a sweep measures at each point."""

from typing import Any

from ...errors import noting_warnings
from ...support.quantities import Floats
from ..models.interface import Model
from .depth import ending_at

_PLAIN_NOTES = ("no condensate", "N0 ", "this steady state")  # how those of `summary_of_run` begin
_SHARED = {
    "condensate_fraction": "1", "n0_mean": "atoms", "n0_std": "atoms", "threshold": "atoms", "formation_time": "s",
    "critical_temperature_nk": "nK",
}  # fmt: skip


def variables_of(model: Model) -> dict[str, str]:
    """The numbers of each point, with their units."""
    return _SHARED | model.own_summary


def _changed(model: Model, changes: dict[str, Any]) -> Model:
    ramp = ending_at(model.ramp, changes.pop("depth_nk")) if "depth_nk" in changes else model.ramp
    return model.replace(ramp=ramp).changed(changes)


def measure(
    model: Model, changes: dict[str, Any], fraction: float, span: Floats | None, spread: bool
) -> dict[str, Any]:
    """One point. Its warnings and its failure become its note, since a worker has no terminal."""
    with noting_warnings() as warned:
        try:
            model = _changed(model, changes)
            found = model.summary_of_run(span, fraction, spread)
            found["status"] = "done"
        except Exception as error:
            found = {"status": "failed", "note": str(error) or type(error).__name__}
    notes = [*dict.fromkeys(warned), found.get("note")]
    return found | {"note": "; ".join(filter(None, notes))}


def has_warning(note: str) -> bool:
    """Whether the note of a finished point holds a warning. Those come first."""
    return bool(note) and not note.startswith(_PLAIN_NOTES)
