"""Keeps the top bin at the depth, or in the far tail if the depth is beyond it. No other bin ever changes."""

import math
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...support.quantities import Floats
from ..equations.cloud import FLOOR
from ..equations.system import System
from ..limits import MIN_BINS
from ..protocol import Setting
from .settling import settle

FAINT, _NOTHING = 1e-8, 1e-12  # shares of the cloud: a closed top bin holds between the two
_SEED = 0.005  # the least share of the old top bin that a new one gets, as an empty bin has no ln(1 + 1/f)
# How far the depth may be from the top bin's proper edge, in bins: before the bins change, and at all.
# A falling depth needs one step for each bin, as long as that step may end anywhere in a wide range.
MERGE, _SPLIT, LOWEST, HIGHEST = -0.35, 0.75, -0.85, 1.2


class Binned(NamedTuple):
    """A state on new bins. `transfer` says which share of each old place's atoms went to each new one."""

    system: System
    state: Floats
    transfer: Floats


def no_room(setting: Setting, level: float, time_s: float) -> InputError:
    """The refusal of a depth that spills the condensate, or empties the trap."""
    return InputError(
        f"at {time_s:.4g} s, depth_nk = {setting.depth * setting.quantum_nk:.4g} leaves no room for a cloud above the "
        f"condensate's level of {level * setting.quantum_nk:.4g} nK, and a condensate that spills is not modelled; "
        "keep depth_nk higher, or end the times before then"
    )


def overhang(system: System, state: Floats, setting: Setting, level: float) -> float:
    """By how many bins the depth lies above the top bin's proper edge."""
    if system.is_open:
        return system.ladder.position(state[-1]) - system.bins
    if setting.depth - level <= FLOOR:
        return -math.inf
    return (math.log(setting.depth - level - FLOOR) - state[-2]) / (state[-2] - state[-3])


def _merged(system: System, state: Floats, is_open: bool) -> Binned:
    bins = system.bins
    transfer = np.eye(bins, bins + 1)
    transfer[-1, -1] = 1
    top = state[-2:] if is_open else [state[-3], system.ranks[-2]]
    merged = np.concatenate([transfer @ state[system.atoms], state[bins + 1 : -3], top])
    return Binned(System(system.ladder, bins - 1, is_open), merged, transfer)


def _lower_part(system: System, state: Floats, log_edge: float) -> float:
    """The atoms that the top bin holds below its proper edge, if it continues the two bins under it."""
    edges = np.append(system.edges(state)[-4:-1], FLOOR + math.exp(log_edge))
    first, second, third = (edges[:-1] + edges[1:]) / 2
    exponents = np.log1p(system.states(state)[-3:-1] / state[system.bins - 2 : system.bins])
    exponent = exponents[1] + max(exponents[1] - exponents[0], 0) * (third - second) / (second - first)
    return float((system.ranks[-1] - system.ranks[-2]) / np.expm1(exponent))


def _split(system: System, state: Floats) -> Binned:
    bins, below, top = system.bins, state[-3], state[-2]
    if system.is_open:
        share = math.log(system.ranks[-1] / system.ranks[-2]) / math.log(state[-1] / system.ranks[-2])
        new_edges = [below + share * (top - below), top, state[-1]]
        # After a quick rise of the depth, the atoms are still where they were.
        upper = min(max(1 - _lower_part(system, state, new_edges[0]) / state[bins], _SEED), 1 - share + 0.1)
    else:
        new_edges, upper = [top, 2 * top - below, system.ladder.ranks[bins + 1]], _SEED
    transfer = np.eye(bins + 2, bins + 1)
    transfer[-2:, -1] = 1 - upper, upper
    split = np.concatenate([transfer @ state[system.atoms], state[bins + 1 : -2], new_edges])
    return Binned(System(system.ladder, bins + 1, system.is_open), split, transfer)


def _toggled(system: System, state: Floats) -> Binned:
    return Binned(System(system.ladder, system.bins, not system.is_open), state, np.eye(system.bins + 1))


def rebinned(system: System, state: Floats, setting: Setting, level: float, time_s: float) -> Binned | None:
    """The state after one change of the bins, or None if they are fit for the next step."""
    excess = overhang(system, state, setting, level)
    share = state[system.bins] / state[1 : system.bins + 1].sum()
    if share < _NOTHING and system.bins > MIN_BINS:
        new = _merged(system, state, False)
    elif system.is_open and excess < (MERGE if system.bins > MIN_BINS else -0.5):
        if system.bins == MIN_BINS:
            raise no_room(setting, level, time_s)
        new = _merged(system, state, True)
    elif system.is_open and excess > _SPLIT:
        new = _split(system, state) if share > FAINT else _toggled(system, state)
    elif not system.is_open and (excess < _SPLIT / 3 or (share > FAINT and excess < 1.5)):
        new = _toggled(system, state)
    elif not system.is_open and share > FAINT:
        new = _split(system, state)
    else:
        return None
    return new._replace(state=settle(new.system, new.state, setting))
