"""What a sweep measures at each point."""

from typing import Any

from ...errors import noting_warnings
from ...ramp import Ramp
from ...support.quantities import Floats
from ..models.choice import changed_gas
from ..models.interface import Model

_NO_CONDENSATE = "no condensate forms, so there is no formation time"
_SHARED = {
    "condensate_fraction": "1", "n0_mean": "atoms", "n0_std": "atoms", "threshold": "atoms", "formation_time": "s",
    "critical_temperature_nk": "nK",
}  # fmt: skip


def variables_of(model: Model) -> dict[str, str]:
    """The numbers of each point, with their units."""
    return _SHARED | model.own_summary


def _ending_at(ramp: Ramp | None, depth_nk: float) -> Ramp:
    """The ramp with another final depth, also wherever it holds that depth before its end."""
    given = ramp.to_dict() if ramp else {"times_s": (0, 1)}
    depths = list(given.get("depth_nk", [depth_nk] * len(given["times_s"])))
    held = len(depths) - 1
    while held and depths[held - 1] == depths[-1]:
        held -= 1
    return Ramp(**given | {"depth_nk": depths[:held] + [depth_nk] * (len(depths) - held)})


def _changed(model: Model, changes: dict[str, Any]) -> Model:
    ramp = _ending_at(model.ramp, changes.pop("depth_nk")) if "depth_nk" in changes else model.ramp
    return model.replace(gas=changed_gas(model.gas, changes), ramp=ramp)


def measure(model: Model, changes: dict[str, Any], fraction: float, span: Floats | None) -> dict[str, Any]:
    """One point. Its warnings and its failure become its note, since a worker has no terminal."""
    with noting_warnings() as warned:
        try:
            model = _changed(model, changes)
            found = model.summary_of_run(span, fraction)
            found["status"] = "done"
        except Exception as error:
            found = {"status": "failed", "note": str(error) or type(error).__name__}
    notes = [*dict.fromkeys(warned), found.get("note")]
    return found | {"note": "; ".join(filter(None, notes))}


def has_doubts(note: str) -> bool:
    """Whether the note of a finished point holds a warning."""
    return note not in ("", _NO_CONDENSATE)
