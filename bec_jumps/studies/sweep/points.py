"""What a sweep measures at each point."""

import dataclasses
import math
from typing import Any

import numpy as np

from ...errors import noting_warnings
from ...kinetic.solve import solve_kinetics
from ...observables.passage import first_passage
from ...observables.steady_state import steady_state
from ...ramp import Ramp
from ...rates import Origin
from ...support.quantities import Floats
from ...thermal.collision_rates import collision_rates
from ...thermal.gibbs import gibbs_state
from ..models import changed_gas, kinetic_options

_CONDENSED = 2.0  # mean/std of N0: about 1 above Tc, and large below
_KINETIC_TIMES = 2001  # between which the formation time is interpolated
_NO_CONDENSATE = "no condensate forms, so there is no formation time"


def variables_of(model: Origin) -> dict[str, str]:
    """The numbers of each point, with their units."""
    state = {"condensate_fraction": "1", "n0_mean": "atoms", "n0_std": "atoms"}
    formation = {"threshold": "atoms", "formation_time": "s"}
    if model.cloud == "kinetic":
        state |= {"n0_peak": "atoms", "final_atoms": "atoms", "final_temperature_nk": "nK"}
    else:
        state |= {"gibbs_mean": "atoms", "gibbs_std": "atoms", "gibbs_distance": "1"}
        formation["formation_time_std"] = "s"
    return state | formation | {"critical_temperature_nk": "nK"}


def _ending_at(ramp: Ramp | None, depth_nk: float) -> Ramp:
    """The ramp with another final depth, also wherever it holds that depth before its end."""
    given = ramp.to_dict() if ramp else {"times_s": (0, 1)}
    depths = list(given.get("depth_nk", [depth_nk] * len(given["times_s"])))
    held = len(depths) - 1
    while held and depths[held - 1] == depths[-1]:
        held -= 1
    return Ramp(**given | {"depth_nk": depths[:held] + [depth_nk] * (len(depths) - held)})


def _changed(model: Origin, changes: dict[str, Any]) -> Origin:
    ramp = _ending_at(model.ramp, changes.pop("depth_nk")) if "depth_nk" in changes else model.ramp
    return dataclasses.replace(model, gas=changed_gas(model.gas, changes), ramp=ramp)


def _moments(probability: Floats) -> tuple[float, float]:
    n0 = np.arange(probability.size)
    mean = float(probability @ n0)
    return mean, math.sqrt(probability @ (n0 - mean) ** 2)


def _at_rest(model: Origin, fraction: float) -> dict[str, Any]:
    """A thermal cloud's steady state, and the passage from N0 = 0 towards it."""
    gas = model.gas
    rates = collision_rates(gas, **model.options())
    steady, gibbs = steady_state(rates).values, gibbs_state(gas).values
    (mean, std), (gibbs_mean, gibbs_std) = _moments(steady), _moments(gibbs)
    found = {
        "condensate_fraction": mean / gas.atoms, "n0_mean": mean, "n0_std": std, "gibbs_mean": gibbs_mean,
        "gibbs_std": gibbs_std, "gibbs_distance": np.abs(steady - gibbs).sum() / 2,
        "critical_temperature_nk": gas.critical_temperature_nk,
    }  # fmt: skip
    if mean <= _CONDENSED * std:
        too_broad = "this steady state is too broad to have a formation time"
        return found | {"note": _NO_CONDENSATE if gibbs_mean <= _CONDENSED * gibbs_std else too_broad}
    passage = first_passage(rates, min(math.ceil(fraction * mean), gas.atoms))
    return found | {"threshold": passage.threshold, "formation_time": passage.mean, "formation_time_std": passage.std}


def _evaporated(model: Origin, span: Floats, fraction: float) -> dict[str, Any]:
    """The kinetic cloud at the end of the span, and when its mean first reached a fraction of its peak."""
    end = solve_kinetics(model.gas, np.unique(span), **kinetic_options(model)).isel(time=-1)
    with noting_warnings():  # doubts about the spread on the way are none about the numbers kept
        course = solve_kinetics(model.gas, np.linspace(span[0], span[-1], _KINETIC_TIMES), **kinetic_options(model))
    times, mean = course.time.values, course.n0_mean.values
    found = {
        "condensate_fraction": end.n0_mean / end.atoms, "n0_mean": end.n0_mean, "n0_std": end.n0_std,
        "n0_peak": mean.max(), "final_atoms": end.atoms, "final_temperature_nk": end.temperature_nk,
        "critical_temperature_nk": model.gas.critical_temperature_nk,
    }  # fmt: skip
    threshold = fraction * mean.max()
    if mean.max() <= _CONDENSED * course.n0_std.values[mean.argmax()] or fraction > 1:
        return found | {"note": _NO_CONDENSATE}
    after = int(np.argmax(mean >= threshold))
    crossing = slice(max(after - 1, 0), after + 1)
    wait = np.interp(threshold, mean[crossing], times[crossing]) - span[0]
    return found | {"threshold": threshold, "formation_time": wait}


def measure(model: Origin, changes: dict[str, Any], fraction: float, span: Floats | None) -> dict[str, Any]:
    """One point. Its warnings and its failure become its note, since a worker has no terminal."""
    with noting_warnings() as warned:
        try:
            model = _changed(model, changes)
            found = _at_rest(model, fraction) if span is None else _evaporated(model, span, fraction)
            found["status"] = "done"
        except Exception as error:
            found = {"status": "failed", "note": str(error) or type(error).__name__}
    notes = [*dict.fromkeys(warned), found.get("note")]
    return found | {"note": "; ".join(filter(None, notes))}


def has_doubts(note: str) -> bool:
    """Whether the note of a finished point holds a warning."""
    return note not in ("", _NO_CONDENSATE)
