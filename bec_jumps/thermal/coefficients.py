"""λ± and λp± of the discrete trap as functions of M: mode sums, averaged over a cloud."""

import math

import numpy as np

from ..errors import BecJumpsWarning, InputError, warn
from ..gas import Gas, line_width
from ..support.display import duration
from ..support.progress import work_bar
from ..support.quantities import Floats
from .basis import Basis, exponential_basis
from .ensembles import ENSEMBLES, Ensemble
from .mode_sums.line import Line
from .mode_sums.processes import mean_field_sums, pair_sums, single_sums
from .mode_sums.work import Work
from .trap import Trap

_OCCUPATION_TOLERANCE = 1e-7
_UNDERFLOW = 640.0  # a line that damps a process by more than exp(−640) switches it off
_COLDEST_BALANCED = 250.0
_HOTTEST = 1e-8
_WIDEST_LINE = 1e5
_SECONDS_PER_ATOM = 2.5e-6  # for the averages, on a current core
_LONG_SILENCE_S = 60.0

# For each process: its sums, its prefactor, the row of its feeding coefficient, and with which sign
# each occupation's energy enters the detuning. Feeding has n + 1 where that is −1, loss where it is +1.
_PROCESSES = {
    "single": (single_sums, 1.0, 0, (1, 1, -1)),
    "pair": (pair_sums, 0.25, 2, (1, 1)),
    "mean-field": (mean_field_sums, 2.0, 0, (0, 0, 1)),
}


class _Averager:
    def __init__(self, trap: Trap, basis: Basis, ensemble: Ensemble) -> None:
        self.trap, self.basis, self.ensemble = trap, basis, ensemble

    def _shifted(self, values: Floats, power: int) -> Floats:
        for _ in range(power):
            values = self.ensemble.times_fugacity(values)
        return values

    def _term(self, sums: Floats) -> Floats:
        return self._shifted(self.ensemble.average(self.basis, np.asarray(sums)), np.ndim(sums))

    def plain(self, sums: Floats, signs: tuple[int, ...]) -> list[Floats]:
        """Feeding and loss, from sums whose power 0 stands for the 1 of n + 1."""
        common = self._term(sums[(slice(1, None),) * sums.ndim])
        results = []
        for enhanced in (-1, 1):
            terms = (
                sums[tuple(0 if one else slice(1, None) for one in ones)]
                for ones in np.ndindex(*(1 + (sign == enhanced) for sign in signs))
                if any(ones)
            )
            results.append(sum(map(self._term, terms), common))
        return results

    def balanced(self, sums: Floats, signs: tuple[int, ...]) -> list[Floats]:
        """Feeding and loss under exp(±βħΔ/2), from sums with each power lowered by ½.

        As (n + 1) exp(−x/2) = n exp(x/2)/z, both are the same average, so they balance exactly.
        """
        common = self.ensemble.average(self.basis, sums)
        boost = math.exp(sum(signs) * self.trap.gap / 2)
        return [
            self._shifted(common, sums.ndim - signs.count(-1)) * boost,
            self._shifted(common, sums.ndim - signs.count(1)) / boost,
        ]


def _require_computable(gas: Gas, trap: Trap, detailed_balance: bool) -> None:
    if detailed_balance and trap.gap > _COLDEST_BALANCED:
        raise InputError(
            f"temperature_nk = {gas.temperature_nk:g} is so far below the level spacing that the factors "
            "of detailed_balance overflow; raise it, or set detailed_balance to false"
        )
    if trap.gap < _HOTTEST:
        raise InputError(
            f"temperature_nk = {gas.temperature_nk:g} is more than {1 / _HOTTEST:g} level spacings; "
            "check its unit and that of trap_hz, or use the semiclassical cloud"
        )
    if line_width(gas) > _WIDEST_LINE * trap.lowest:
        raise InputError(
            f"gamma_per_s = {line_width(gas):g} is more than {_WIDEST_LINE:g} times the lowest trap "
            "frequency; check its unit and that of trap_hz"
        )


def planned_sums(gas: Gas, processes: tuple[str, ...], detailed_balance: bool) -> tuple[Basis, dict[str, Work]]:
    """The mode sums that each process needs; or a refusal, before any work is done."""
    trap = Trap.of(gas)
    _require_computable(gas, trap, detailed_balance)
    line = Line(line_width(gas), trap.frequencies)
    basis = exponential_basis(trap, gas.atoms, _OCCUPATION_TOLERANCE)
    powers, size, plans = basis.powers, basis.powers.size, {}
    for name in processes:
        sums_of, _, _, signs = _PROCESSES[name]
        if name != "single" and (trap.lowest / line.width) ** 2 + detailed_balance * trap.gap > _UNDERFLOW:
            continue
        if not detailed_balance:
            plans[name] = sums_of(trap, line, np.concatenate([[0], powers]))
        elif all(signs):
            plans[name] = sums_of(trap, line, powers - 0.5)
        else:  # only the last occupation is in the detuning
            both = sums_of(trap, line, np.concatenate([powers, powers - 0.5]))
            plans[name] = both.then(lambda sums: sums[:size, :size, size:])
    return basis, plans


def discrete_coefficients(
    gas: Gas, cloud: str, processes: tuple[str, ...], detailed_balance: bool, progress: bool
) -> Floats:
    """λ+, λ−, λp+ and λp− for M = 0…N, divided by a² in nm²."""
    basis, plans = planned_sums(gas, processes, detailed_balance)
    seconds = sum(plan.seconds for plan in plans.values()) + _SECONDS_PER_ATOM * gas.atoms
    if seconds > _LONG_SILENCE_S and not progress:
        warn(f"these rates take roughly {duration(seconds)}; progress=True shows how far they are", BecJumpsWarning)
    coefficients = np.zeros((4, gas.atoms + 1))
    with work_bar(progress, "rates", seconds) as bar:
        trap = Trap.of(gas)
        averager = _Averager(trap, basis, ENSEMBLES[cloud](trap, gas.atoms))
        average = averager.balanced if detailed_balance else averager.plain
        for name, plan in plans.items():
            _, prefactor, row, signs = _PROCESSES[name]
            coefficients[row : row + 2] += prefactor * np.array(average(plan.run(bar.update), signs))
        bar.update(seconds - bar.n)
    coefficients[::2, :2] = 0  # feeding takes two thermal atoms
    # G = (4πħa/m)², times 1/L⁶ for the overlaps' oscillator units.
    return coefficients * (4 * math.pi * gas.mean_trap_rad_per_s * 1e-9 / gas.oscillator_length_m) ** 2
