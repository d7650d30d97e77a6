"""What a fit returns, and what it must say about itself."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from scipy import linalg

from ...gas import PARAMETER_KINDS, Gas
from ...support.display import Rows, Tabular, rounded
from ...support.quantities import Floats

REJECTED_BELOW = 0.01  # the p-value
_TIED = (0.999, 0.02), (0.95, 0.2)  # a correlation, and the relative errors from which it matters
_UNDETERMINED = 0.5  # a relative error
_FREE = 1e3  # a relative error that stands for infinity


def covariance_of(information: Floats) -> Floats:
    """Of the logarithms. What the shots leave free gets a huge variance, and the rest stays right."""
    curvatures, directions = linalg.eigh(information)
    return directions / (curvatures.clip(0) + 1 / _FREE**2) @ directions.T


def doubts_about(names: tuple[str, ...], relative_errors: Floats, correlations: Floats) -> Iterator[str]:
    """On parameters that the shots cannot tell apart, or do not determine."""
    tied = set()
    for first, second in itertools.combinations(range(len(names)), 2):
        correlation, error = correlations[first, second], min(relative_errors[[first, second]])
        if any(abs(correlation) > strong and error > loose for strong, loose in _TIED):
            tied |= {first, second}
            yield (
                f"{names[first]} and {names[second]} cannot be told apart by these shots (their correlation is "
                f"{correlation:.4f}); fix one of them from another measurement"
            )
    for index in sorted({*np.flatnonzero(relative_errors > _UNDETERMINED)} - tied):
        yield (
            f"{names[index]} is not determined by these shots, and cannot be told apart from far other values; "
            "fix it, or add shots at times that depend on it"
        )


def _with_error(value: float, error: float) -> str:
    """Both to two digits of the error."""
    if not 0 < error < abs(value):
        return f"{rounded(value)} ± {rounded(error, 2)}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2
    return f"{rounded(value, digits)} ± {rounded(error, 2)}"


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Tabular):
    """The result of `fit`.

    Attributes:
        gas: The most likely gas.
        values, errors: By name: the most likely values, and their statistical standard errors.
        correlations: By name and name.
        p_value: The chance that shots of this gas would look as bad or worse.
        converged: Whether the search reached the maximum.
        log_likelihood: At the maximum.
        remarks: Every warning that the fit gave.
        shots: `time` and `n0`, with the `model_mean` and `model_std` of a count, and the `residual` as a normal score.
        model: The solver's result for the fitted gas, over the span of the shots.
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

    def to_dict(self) -> dict[str, Any]:
        """The numbers and the remarks, as plain values."""
        names = "values", "errors", "correlations", "p_value", "converged", "log_likelihood", "counting_error"
        counted = {"shots": self.shots.sizes["shot"], "remarks": list(self.remarks), "gas": self.gas.to_dict()}
        return {name: getattr(self, name) for name in names} | counted

    def estimates(self) -> dict[str, str]:
        """Each value with its error and its unit, as text."""
        units = {name: next(iter(PARAMETER_KINDS[name].units), "") for name in self.values}
        return {name: f"{_with_error(x, self.errors[name])} {units[name]}".strip() for name, x in self.values.items()}

    def __repr__(self) -> str:
        return str(self)

    def _table(self) -> tuple[str, Rows]:
        rows = list(self.estimates().items())
        for first, second in itertools.combinations(self.values, 2):
            rows.append(("correlation", f"{self.correlations[first][second]:+.4f} between {first} and {second}"))
        verdict = "describes" if self.p_value >= REJECTED_BELOW else "DOES NOT DESCRIBE"
        rows.append(("goodness of fit", f"p = {self.p_value:.2g}: the model {verdict} the shots"))
        rows += [("warning", remark) for remark in self.remarks]
        return f"Fit to {self.shots.sizes['shot']:,} shots{'' if self.converged else ', NOT CONVERGED'}", rows
