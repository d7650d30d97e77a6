"""The conditions of the kinetic cloud."""

from ...kinetic.conditions import THRESHOLDS, measure_conditions
from ...kinetic.solve import resolved_kinetics
from ...rates import Origin
from ...support.quantities import Floats
from ..models import kinetic_options
from .report import Rule, Validity, judged

_WORDS = {
    "ergodicity": (
        "collision rate/ω (lowest)", "< 1",
        "An atom crosses the trap between collisions, so the cloud depends on energy alone.",
        "The cloud is hydrodynamic along its weak axis, which is not modelled; times are approximate.",
    ),
    "condensate_shape": (
        "growth rate/ω (lowest)", "≪ 1",
        "The condensate keeps its equilibrium shape as it grows.",
        "The condensate grows faster than it can take its shape, and may oscillate; the onset is approximate.",
    ),
    "phase_coherence": (
        "T/Tφ", "≪ 1",
        "The condensate has one phase along the trap.",
        "The phase wanders along the trap, so N0 then counts the atoms of a quasi-condensate.",
    ),
    "diluteness": (
        "ϱ|a|³", "≪ 1",
        "The mean field and two-body collisions are all that matters.",
        "Quantum depletion and corrections to the mean field matter, and are not modelled.",
    ),
    "level_spacing": (
        "ħω (highest)/kT", "≪ 1",
        "The cloud fills many levels along every axis.",
        "The cloud fills few levels along the stiffest axis, and a smooth density of states describes it poorly.",
    ),
    "mean_field": (
        "μ/kT", "≪ 1",
        "Leaving the mean field out does little harm.",
        "The mean field matters; the kinetic cloud has it with hartree_fock = true.",
    ),
}  # fmt: skip
RULES = {
    name: Rule(symbol, wanted, *THRESHOLDS[name], if_it_holds, if_not)
    for name, (symbol, wanted, if_it_holds, if_not) in _WORDS.items()
}


def kinetic_validity(model: Origin, times: Floats) -> Validity:
    """The conditions at their worst over the span of `times`. Those on a condensate count once there is one."""
    result = resolved_kinetics(model.gas, times, **kinetic_options(model))
    return Validity(tuple(judged(RULES, measure_conditions(result, model.gas, model.ramp))), "kinetic cloud")
