"""An optical trap at the moments of a ramp."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import noting_warnings
from ..gas import Gas
from ..optical.geometry import NoTrap, Well, holds, least_powers, well
from ..optical.potential import Potential
from ..optical.volume import require_edge
from ..ramp import Ramp
from ..support.quantities import Floats

_SAME_SHAPE = 0.1  # the relative change of a power within which a trap's edge is checked only once


def powers_at(gas: Gas, ramp: Ramp | None, times_s: ArrayLike) -> Floats:
    """(time, beam). A beam that the ramp leaves out keeps its own power."""
    potential, ramped = gas.potential, list(ramp.power_w or ()) if ramp else []
    columns = [
        ramp.values_at(f"{beam}.power_w", times_s) if ramp and beam in ramped else np.full(np.shape(times_s), power)
        for beam, power in zip(potential.names, potential.powers_w, strict=True)
    ]
    return np.stack(columns, axis=-1)


def shaping_columns(gas: Gas, ramp: Ramp | None) -> list[str]:
    """Those of the ramp that change the trap otherwise than by a power, such as a waist or gravity."""
    return [
        name for name in (ramp.columns if ramp else ()) if name not in gas.named() and not name.endswith(".power_w")
    ]


def potentials_at(gas: Gas, ramp: Ramp | None, times_s: Floats) -> list[Potential]:
    """The potential at each time."""
    shapes = [gas.potential] * len(times_s)
    if gas.trap and ramp and (names := shaping_columns(gas, ramp)):
        rows = zip(*(ramp.values_at(name, times_s).tolist() for name in names), strict=True)
        with noting_warnings():  # the ramp's own values have had theirs
            traps = [gas.trap.replace(**dict(zip(names, row, strict=True))) for row in rows]
            shapes = [Potential.of(trap, gas.species, gas.mass_kg) for trap in traps]
    return list(map(Potential.at_powers, shapes, powers_at(gas, ramp, times_s).tolist()))


def potential_at(gas: Gas, ramp: Ramp | None, time_s: float) -> Potential:
    """The potential at one moment."""
    return potentials_at(gas, ramp, np.array([time_s]))[0]


def _spill(gas: Gas, ramp: Ramp, time_s: float) -> NoTrap:
    """The refusal for a trap that does not hold at `time_s`, with the moment at which it let go."""
    rows = (row for row in reversed(ramp.times_s) if row < time_s)
    held_s = next((row for row in rows if holds(potential_at(gas, ramp, row))), time_s)
    for _ in range(30 if held_s < time_s else 0):
        middle = (held_s + time_s) / 2
        held_s, time_s = (middle, time_s) if holds(potential_at(gas, ramp, middle)) else (held_s, middle)
    return NoTrap(
        f"at t = {time_s:.4g} s the beams do not hold the atoms against gravity; keep power_w above "
        f"{least_powers(potential_at(gas, ramp, time_s))}, or end the run earlier",
        spills=True,
    )


def wells_at(gas: Gas, ramp: Ramp | None, times_s: Floats) -> list[Well]:
    """The trap at each time. Raises `NoTrap`, with the time, where there is none."""
    wells = []
    for time_s, potential in zip(times_s, potentials_at(gas, ramp, times_s), strict=True):
        try:
            wells.append(well(potential))
        except NoTrap as error:
            timed = _spill(gas, ramp, time_s) if ramp and error.spills else NoTrap(f"at t = {time_s:.4g} s {error}")
            raise timed from None
    return wells


def require_edges(gas: Gas, ramp: Ramp | None, times_s: Floats) -> None:
    """Raises `NoTrap`, with the time, where the depth of a well cannot be trusted."""
    checked = np.empty((0, len(gas.potential.names)))
    for time_s, powers in zip(times_s, powers_at(gas, ramp, times_s), strict=True):
        if shaping_columns(gas, ramp) or not (np.abs(checked - powers) <= _SAME_SHAPE * powers).all(axis=1).any():
            checked = np.vstack([checked, powers])
            try:
                require_edge(potential_at(gas, ramp, time_s))
            except NoTrap as error:
                raise NoTrap(f"at t = {time_s:.4g} s {error}") from None
