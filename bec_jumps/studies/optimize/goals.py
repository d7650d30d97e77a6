"""What makes one ramp better than another."""

import math
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...gas import Gas
from ...support.display import rounded
from ...support.quantities import Floats, positive_quantity
from ...support.words import choice, folded, shown
from .trials import Outcome

_SPELLINGS = {
    "n0": ("n0_mean", "max_n0", "condensate", "condensed_atoms"),
    "phase_space_density": ("psd", "max_psd"),
    "shortest": ("time", "duration", "duration_s", "fastest", "min_time", "shortest_time"),
}
_TINY = 1e-300


def _log_odds(fraction: float) -> float:
    return math.log(max(fraction, _TINY) / max(1 - fraction, _TINY))


@dataclass(frozen=True)
class Goal:
    """A cost to lower, and what must hold at the end of the ramp."""

    name: str = "n0"
    min_fraction: float | None = None
    target_n0: float | None = None

    def cost(self, outcome: Outcome) -> float:
        """A logarithm. Above Tc, N0 is the ground state's occupation, so its logarithm still leads towards Tc."""
        if self.name == "shortest":
            return math.log(outcome.duration_s)
        if self.name == "condensate_fraction":  # a stage of the search, and no user's goal
            return -_log_odds(outcome.n0 / outcome.atoms)
        return -math.log(max(outcome.n0 if self.name == "n0" else outcome.phase_space_density, _TINY))

    def margins(self, outcome: Outcome) -> Floats:
        """One for each demand; negative if it is not met."""
        margins = []
        if self.target_n0:
            margins.append(math.log(max(outcome.n0, _TINY) / self.target_n0))
        if self.min_fraction:
            margins.append(_log_odds(outcome.n0 / outcome.atoms) - _log_odds(self.min_fraction))
        return np.array(margins)

    def demands(self) -> str:
        """In words."""
        wanted = [f"N0 ≥ {rounded(self.target_n0, 6)}"] if self.target_n0 else []
        return " and ".join(wanted + ([f"N0/N ≥ {self.min_fraction:g}"] if self.min_fraction else []))

    def __str__(self) -> str:
        aim = {"n0": "the most condensed atoms", "shortest": "the shortest time"}
        return aim.get(self.name, "the highest phase-space density") + (self.demands() and f" with {self.demands()}")


def checked_goal(gas: Gas, goal: object, min_fraction: object, target_n0: object) -> Goal:
    """The caller's three arguments."""
    meant = (name for name, others in _SPELLINGS.items() if folded(str(goal)) in others)
    name = choice("goal", next(meant, goal), _SPELLINGS)
    fraction = None if min_fraction is None else positive_quantity("min_fraction", min_fraction)
    target = None if target_n0 is None else positive_quantity("target_n0", target_n0)
    if fraction and fraction >= 1:
        raise InputError(f"min_fraction must be below 1, not {shown(min_fraction)}; it is N0/N, so 90 % is 0.9")
    if target and target >= gas.atoms:
        raise InputError(f"target_n0 must be below the gas's {gas.atoms:,} atoms, not {shown(target_n0)}")
    if name == "shortest" and not target:
        raise InputError("the shortest ramp needs target_n0, the condensed atoms that it must reach")
    if name != "shortest" and target:
        raise InputError(f'target_n0 is for the goal "shortest", not "{name}"; choose that goal, or leave it out')
    return Goal(name, fraction, target)
