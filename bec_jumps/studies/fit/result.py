"""What a fit returns."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from ...gas import Gas, declaration
from ...ramp import Ramp
from ...support.display import Rows, Tabular, rounded
from ..validity.report import Condition, Validity

REJECTED_BELOW = 0.01  # the p-value
_UNFINISHED = "the fit was stopped before it ended, so these values have no errors; start the next one from them"


def _with_error(value: float, error: float) -> str:
    """Both to two digits of the error."""
    if not 0 < error < abs(value):
        return f"{rounded(value)} ± {rounded(error, 2)}"
    power = math.floor(math.log10(abs(value)))
    if power < -4:
        return f"({_with_error(value / 10.0**power, error / 10.0**power)})e{power}"
    digits = power - math.floor(math.log10(error)) + 2
    return f"{rounded(value, digits)} ± {rounded(error, 2)}"


def _unit(name: str) -> str:
    return own.unit if (own := declaration(name)) else ""


@dataclass(frozen=True, repr=False)
class UnfinishedFit(Tabular):
    """The best `values` of a fit so far, with their `gas` and `ramp`. It has no errors, and has not been tested."""

    gas: Gas
    ramp: Ramp | None
    values: dict[str, float]
    converged = False

    def to_dict(self) -> dict[str, Any]:
        """As plain values, under the names of `Fit.to_dict`."""
        found = {"values": self.values, "errors": None, "converged": False, "remarks": [_UNFINISHED]}
        return found | {"gas": self.gas.to_dict(), "ramp": self.ramp and self.ramp.to_dict()}

    def __repr__(self) -> str:
        return str(self)

    def _table(self) -> tuple[str, Rows]:
        rows = [(name, f"{rounded(value, 5)} {_unit(name)}".strip()) for name, value in self.values.items()]
        return "The best values so far, NOT CONVERGED", [*rows, ("warning", _UNFINISHED)]


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Tabular):
    """The result of `fit`.

    Attributes:
        gas, ramp: The most likely gas, and its ramp with any `depth_scale` applied.
        values, errors: By name: the most likely values, and their statistical standard errors.
        correlations: By name and name.
        p_value: The chance that shots of this gas would look as bad or worse.
        converged: Whether the search reached the maximum.
        log_likelihood: At the maximum.
        remarks: Every warning that the fit gave.
        shots: The table, with the `model_mean` and `model_std` of a measured N0, and its `residual` as a normal score.
            Other quantities have `atoms_model_mean` and so on. `stray` marks the shots that were left out.
        model: The solver's result for the fitted gas, from t = 0 to the last shot.
        used: The quantities that were fitted.
        relative_errors: Those of the quantities that had no column of errors, as found from their scatter.
        validity: The model's conditions for the fitted gas.
        solves: How often the model was solved in the search.
    """

    gas: Gas
    values: dict[str, float]
    errors: dict[str, float]
    correlations: dict[str, dict[str, float]]
    p_value: float
    converged: bool
    log_likelihood: float
    counting_error: float
    remarks: tuple[str, ...]
    shots: xr.Dataset = field(repr=False)
    model: xr.Dataset = field(repr=False)
    # The defaults also serve a fit that was pickled without these.
    ramp: Ramp | None = None
    used: tuple[str, ...] = ("n0",)
    relative_errors: Mapping[str, float] | None = None
    relative_counting_error: float = 0.0
    detection_limit: float = 0.0
    shots_from_s: float = 0.0
    validity: Validity | None = None
    solves: int = 0

    @property
    def _failed(self) -> list[Condition]:
        return [condition for condition in self.validity or () if condition.verdict == "fails"]

    def to_dict(self) -> dict[str, Any]:
        """The numbers and the remarks, as plain values."""
        names = (
            "values", "errors", "correlations", "p_value", "converged", "log_likelihood", "counting_error",
            "relative_counting_error", "relative_errors", "detection_limit", "shots_from_s",
        )  # fmt: skip
        return {name: getattr(self, name) for name in names} | {
            "shots": self.shots.sizes["shot"],
            "used": list(self.used),
            "failed_conditions": {condition.name: condition.value for condition in self._failed},
            "remarks": list(self.remarks),
            "gas": self.gas.to_dict(),
            "ramp": self.ramp and self.ramp.to_dict(),
        }

    def estimates(self) -> dict[str, str]:
        """Each value with its error and its unit, as text."""
        return {name: f"{_with_error(x, self.errors[name])} {_unit(name)}".strip() for name, x in self.values.items()}

    def __repr__(self) -> str:
        return str(self)

    def _table(self) -> tuple[str, Rows]:
        rows = list(self.estimates().items())
        for first, second in itertools.combinations(self.values, 2):
            rows.append(("correlation", f"{self.correlations[first][second]:+.4f} between {first} and {second}"))
        for name, error in (self.relative_errors or {}).items():
            rows.append((f"error of {name}", f"{100 * error:.2g} % in each shot, from the scatter"))
        verdict = "describes" if self.p_value >= REJECTED_BELOW else "DOES NOT DESCRIBE"
        rows.append(("goodness of fit", f"p = {self.p_value:.2g}: the model {verdict} the shots"))
        rows += [
            ("condition that FAILS", f"{each.statement} ({each.name}), with {rounded(each.value)}")
            for each in self._failed
        ]
        rows += [("warning", remark) for remark in self.remarks]
        title = f"Fit to {self.shots.sizes['shot']:,} shots of {', '.join(self.used)}"
        return title + ("" if self.converged else ", NOT CONVERGED"), rows
