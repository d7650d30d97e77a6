"""A gas and its ramp, as the parameters of the equations against time."""

import math
from typing import Any

import numpy as np

from ...gas import Gas
from ...ramp import Ramp
from ...support import units
from ...support.quantities import Floats
from ...support.scales import oscillator_energy_nk, thomas_fermi_mu
from ...traps.course import V_OVER_U, trap_course
from ...traps.properties import trap_properties
from ..equations.bins import Bins, bins_needed
from ..equations.levels import bare_weight, lowest_level
from ..equations.parameters import NO_HEATING, Parameters, Trap
from .clock import Clock
from .legs import Leg, plan_legs
from .smoothing import rows_within, smoothed_ramp

_NEAR_ZERO = 0.01  # of the change of the scattering length in a leg
_UPPER_BINS = 12  # above the depth of a trap from which atoms leave slowly
_FEWEST_BINS, _BINS_STEP = 8, 4
_SWITCH = 0.44  # of that step, where the next number of bins takes over
_MIXING, _FEW_BINS = (0.08, 0.8), 12  # of that step, how gradually: with many bins, and with so few
_CLOSED_TOP = 20  # kT, as far as bins are needed


class Protocol:
    """Over one span of time.

    Attributes:
        ramp: The ramp that is followed, which has fewer rows than a measured one.
        legs: The stretches of time in which it is smooth.
    """

    def __init__(
        self,
        gas: Gas,
        ramp: Ramp | None,
        hartree_fock: bool,
        resolution: float,
        span_s: tuple[float, float],
        clock: Clock,
    ) -> None:
        self.gas, self.hartree_fock, self.resolution, self.start_s = gas, hartree_fock, resolution, span_s[0]
        self.ramp = smoothed_ramp(gas, ramp, span_s[0], span_s[-1], resolution, clock)
        self._given_ramp, self._trap = ramp, trap_course(gas, self.ramp, span_s[0], span_s[-1], resolution)
        corners_s, first = rows_within(self.ramp, span_s[0], span_s[-1]), self.parameters(span_s[0])
        is_sharp = not first.trap.leaks and first.trap.depth < math.inf
        self.has_sudden_cut = is_sharp and ramp is not None and ramp.sudden_cut
        self.legs = plan_legs(corners_s, self.depth if is_sharp else lambda _: 1.0, clock)
        self._upper_bins = round(_UPPER_BINS * resolution) if first.trap.leaks else 0
        self._needed_bins = self._count_bins(corners_s, gas.temperature_nk / first.oscillator_energy_nk)

    def _count_bins(self, corners_s: Floats, temperature: float) -> float:
        """The gas is most degenerate, and needs its bins most, where its depth is lowest."""
        tops = np.array([min(self.depth(time_s), _CLOSED_TOP * temperature + 4) for time_s in corners_s]).clip(1)
        spacing = math.sqrt(self._lowest_level(corners_s[0]) * self._lowest_level(corners_s[-1]))
        needed = self.resolution * bins_needed(tops.min() ** 0.75 * tops.max() ** 0.25, spacing)
        least = 0.7 * min(self.resolution, 1) * bins_needed(tops.max(), spacing)
        return max(min(needed, 0.8 * tops.min() / spacing), least, _FEWEST_BINS)  # few are narrower than a level

    def _lowest_level(self, time_s: float) -> float:
        """If all atoms were condensed."""
        at = self.parameters(time_s)
        return lowest_level(at.trap, bare_weight(at.trap, thomas_fermi_mu(self.gas.atoms, at.g / (4 * math.pi))))

    def weighted_bins(self) -> list[tuple[float, Bins]]:
        """The bins to solve on, apart from those that a quick rise of the depth adds.

        Their number cannot follow the gas and the ramp continuously. So close to each change, both numbers are solved
        and their results mixed. Fewer bins differ more, and are mixed over a longer way, so that slopes stay right.
        """
        steps, beyond = divmod(self._needed_bins / _BINS_STEP, 1)
        mixing = np.clip((_FEW_BINS / (_BINS_STEP * steps)) ** 2, *_MIXING)
        share = min(max(float((beyond - _SWITCH) / mixing) + 0.5, 0), 1)
        weight = share**2 * (3 - 2 * share)
        choices = ((1 - weight, int(steps)), (weight, int(steps) + 1))
        return [(weight, Bins(_BINS_STEP * steps, self._upper_bins)) for weight, steps in choices if weight]

    def value(self, name: str, times_s: Any) -> Any:
        """One of the gas's own numbers, at one time or at several. One that is left out is 0."""
        if self.ramp and name in self.ramp.columns:
            return self.ramp.values_at(name, times_s)[()]
        return (getattr(self.gas, name) or 0.0) + 0 * times_s

    def depth(self, time_s: float) -> float:
        """In ħω̄."""
        shape = self._trap.at(time_s)
        return float(shape.depth_nk / oscillator_energy_nk(shape.trap_hz))

    def trap_energies_nk(self, times_s: Floats) -> tuple[Floats, Floats]:
        """ħω̄ and the depth. A harmonic trap's are those of the given ramp, with any noise."""
        if self.gas.trap is None:
            trap = trap_properties(self.gas, times_s, ramp=self._given_ramp)
            return oscillator_energy_nk(trap.trap_hz.values), trap.depth_nk.values
        shapes = [self._trap.at(time_s) for time_s in times_s]
        return oscillator_energy_nk([shape.trap_hz for shape in shapes]), np.array([shape.depth_nk for shape in shapes])

    def parameters(self, time_s: float, held_depth: float | None = None) -> Parameters:
        """At one time, in the oscillator's units."""
        gas, shape = self.gas, self._trap.at(time_s)
        energy_nk = float(oscillator_energy_nk(shape.trap_hz))
        omega = 1e-9 * energy_nk * units.BOLTZMANN / units.HBAR
        length_m = math.sqrt(units.HBAR / (gas.mass_kg * omega))
        a = 1e-9 * abs(self.value("scattering_length_nm", time_s)) / length_m
        depth = float(held_depth or shape.depth_nk / energy_nk)
        soft, middle, stiff = sorted(2 * math.pi * float(hz) / omega for hz in shape.trap_hz)
        trap = Trap(
            spacings=(soft, middle, stiff),
            depth=depth,
            ceiling=depth * float(V_OVER_U[-1]) if shape.outflow.size else depth,
            volume_ratio=np.exp(shape.log_volume_ratio),
            root_outflow=np.cbrt(shape.outflow),
        )
        measured_nk_per_s = 3 * self.value("heating_nk_per_s", time_s)  # W = 3k dT/dt
        heating = np.full(2, measured_nk_per_s / energy_nk) if measured_nk_per_s else NO_HEATING
        if gas.recoil_heating:
            heating = (measured_nk_per_s + shape.recoil_nk_per_s) / energy_nk
        return Parameters(
            trap,
            g=4 * math.pi * a if self.hartree_fock else 0.0,
            kappa=8 / math.pi * a**2 * omega,
            loss_per_s=1 / (self.value("lifetime_s", time_s) or math.inf),
            k3=1e-12 * self.value("three_body_cm6_per_s", time_s) / length_m**6,
            oscillator_energy_nk=energy_nk,
            oscillator_length_m=length_m,
            heating=heating,
            unitarity=a**2 if gas.unitarity else 0.0,
        )

    def relative_speeds(self, leg: Leg, time_s: float) -> tuple[float, float]:
        """How fast the logarithms change: the fastest of the trap's frequencies and √a, and the depth in ħω̄.

        Collisions freeze out on the way to a = 0, and a long step would not notice.
        """
        times = np.array([time_s, time_s + max(1e-6 * (leg.end_s - time_s), 4 * math.ulp(time_s))])
        now, later = (self._trap.at(moment) for moment in times)
        changes = np.log(np.divide(later.trap_hz, now.trap_hz))
        a, later_a, first_a, last_a = self.value("scattering_length_nm", np.append(times, leg[:2]))
        a_change = abs(later_a - a) / (2 * abs(a) + _NEAR_ZERO * abs(last_a - first_a) + 1e-300)
        is_free = leg.held_depth is None and now.depth_nk < math.inf
        depth_change = abs(math.log(later.depth_nk / now.depth_nk) - changes.mean()) if is_free else 0.0
        return max(np.abs(changes).max(), a_change) / (times[1] - times[0]), depth_change / (times[1] - times[0])
