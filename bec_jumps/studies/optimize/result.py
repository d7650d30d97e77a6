"""What `optimize_ramp` returns."""

from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from ...ramp import Ramp
from ...support.display import Rows, Tabular, moment, rounded
from ..validity.report import Validity

_FINAL = {
    "n0_mean": "N0", "atoms": "N", "condensate_fraction": "N0/N", "temperature_nk": "T (nK)",
    "phase_space_density": "phase-space density", "n0_std": "spread of N0 over shots",
}  # fmt: skip


def _end_of(growth: xr.Dataset | None) -> dict[str, float]:
    if growth is None:
        return {}
    return {"time_s": float(growth.time[-1])} | {name: float(growth[name][-1]) for name in _FINAL if name in growth}


def _percent(change: float | None) -> str:
    return "spills" if change is None else f"{100 * change:+.1f} %"


@dataclass(frozen=True, eq=False, repr=False)
class OptimizedRamp(Tabular):
    """The result of `optimize_ramp`. One that was interrupted has no spread, `validity` or `fragility`.

    Attributes:
        ramp, growth: The best ramp, and the result of `solve_kinetics` up to its end.
        given_ramp, given_growth: The same for the given ramp. The growth is None if that spills.
        goal: In words.
        goal_met: Whether `growth` has the `min_fraction` and the `target_n0`.
        stopped_by: "converged", "max_solves", "interrupted", or "refusals" if the model refused the next ramps.
        solves: The ramps that were tried.
        fragility: The relative change of the final N0 for errors such as "depth_nk -2 %"; None if the trap spills.
        finer_change: The same for twice the resolution.
        validity: The model's conditions along the best ramp.
        remarks: Every warning that was given.
    """

    ramp: Ramp
    growth: xr.Dataset
    given_ramp: Ramp
    given_growth: xr.Dataset | None
    goal: str
    goal_met: bool
    stopped_by: str
    solves: int
    fragility: dict[str, float | None] = field(default_factory=dict)
    finer_change: float | None = None
    validity: Validity | None = None
    remarks: tuple[str, ...] = ()

    @property
    def n0(self) -> float:
        """The mean at the end of the best ramp."""
        return float(self.growth.n0_mean[-1])

    @property
    def converged(self) -> bool:
        return self.stopped_by == "converged"

    def to_dict(self) -> dict[str, Any]:
        """The numbers and the remarks, as plain values."""
        names = "goal", "goal_met", "n0", "converged", "stopped_by", "solves", "fragility", "finer_change"
        return {name: getattr(self, name) for name in names} | {
            "best": _end_of(self.growth),
            "given": _end_of(self.given_growth) or None,
            "validity": {one.name: {"value": one.value, "verdict": one.verdict} for one in self.validity or ()},
            "remarks": list(self.remarks),
            "ramp": self.ramp.to_dict(),
            "given_ramp": self.given_ramp.to_dict(),
        }

    def __repr__(self) -> str:
        return str(self)

    def _table(self) -> tuple[str, Rows]:
        given, best = _end_of(self.given_growth), _end_of(self.growth)
        rows = [("ends at", f"{moment(self.given_ramp.times_s[-1])} → {moment(self.ramp.times_s[-1])}")]
        for name, label in _FINAL.items():
            if name in best:
                before = f"{rounded(given[name], 4)} → " if name in given else ""
                rows.append((label, before + rounded(best[name], 4)))
        rows += [(f"N0 if {error}", _percent(change)) for error, change in self.fragility.items()]
        if self.validity:
            rows.append(("N0 at twice the resolution", _percent(self.finer_change)))
            doubts = [
                f"{one.name} {'is ' * (one.verdict != 'fails')}{one.verdict}" for one in self.validity if not one.holds
            ]
            rows.append(("the model's conditions", ", ".join(doubts) or "all hold"))
        rows += [("warning", remark) for remark in self.remarks]
        state = ("" if self.converged else ", NOT CONVERGED") + ("" if self.goal_met else ", GOAL NOT MET")
        return f"The ramp for {self.goal}, after {self.solves:,} solves{state}", rows
