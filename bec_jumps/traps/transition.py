"""The critical temperature of the ideal gas in an optical trap, whose arms hold many more states than its bottom.

It is the T at which the states below the depth U hold all N atoms at μ = 0:

    N = ∫₀^U dΦ(E) / (exp(E/kT) − 1)        Φ(E) = (2π (2m)^(3/2)/h³) ∫₀^E √(E − V) Vol(V) dV

Φ counts the states below E. In a deep harmonic trap, Φ = E³/6(ħω̄)³ and kTc = ħω̄ (N/ζ(3))^(1/3).
"""

import numpy as np
from scipy import optimize, special

from ..gas import Gas, critical_temperature_nk
from ..ramp import Ramp
from ..schedule import as_run
from ..support.quantities import Floats
from ..support.scales import oscillator_energy_nk
from .course import V_OVER_U, TrapShape, trap_course

_MOST_MOMENTS = 201  # between which Tc/∛N is interpolated
_HIGHEST = 40  # kT, above which the states are empty
_ENERGY_NODES, _ENERGY_WEIGHTS = special.roots_sh_legendre(48)
_POTENTIAL_NODES, _POTENTIAL_WEIGHTS = special.roots_sh_jacobi(24, 3, 2.5)  # for the weight √(1 − x) x^(3/2)


def states_below(shape: TrapShape, energies_nk: Floats) -> Floats:
    """Φ(E), as the harmonic trap's times a weighted mean of the ratio of their volumes."""
    harmonic = (energies_nk / oscillator_energy_nk(shape.trap_hz)) ** 3 / 6
    if not shape.log_volume_ratio.size:
        return harmonic
    potentials = np.multiply.outer(energies_nk / shape.depth_nk, _POTENTIAL_NODES)
    ratios = np.exp(np.interp(potentials, V_OVER_U, shape.log_volume_ratio)) @ _POTENTIAL_WEIGHTS
    return harmonic * ratios / _POTENTIAL_WEIGHTS.sum()


def _saturated_atoms(shape: TrapShape, temperature_nk: float) -> float:
    """N at μ = 0, integrated by parts."""
    top = min(shape.depth_nk / temperature_nk, _HIGHEST)
    x = top * _ENERGY_NODES
    states = states_below(shape, temperature_nk * np.append(x, top))
    return states[-1] / np.expm1(top) + top * _ENERGY_WEIGHTS @ (states[:-1] / (2 * np.sinh(x / 2)) ** 2)


def _critical_nk(shape: TrapShape, atoms: float) -> float:
    def excess(log_temperature: float) -> float:
        return np.log(_saturated_atoms(shape, np.exp(log_temperature)) / atoms)

    guess = np.log(critical_temperature_nk(atoms, shape.trap_hz.tolist()))
    return np.exp(optimize.brentq(excess, guess - 15, guess + 60, xtol=1e-8))


def critical_temperatures_nk(gas: Gas, ramp: Ramp | None, times_s: Floats, atoms: Floats) -> Floats:
    """Tc of a gas in beams, which has so many atoms below the depth at each of these increasing times."""
    gas, ramp = as_run(gas, ramp)
    picked = np.unique(np.linspace(0, times_s.size - 1, _MOST_MOMENTS).round().astype(int))
    moments_s, counts = times_s[picked], atoms[picked]
    if ramp and len(ramp.times_s) > max(picked.size, _MOST_MOMENTS):  # a measured one, most of whose rows do not matter
        ramp = ramp.at_times(moments_s if picked.size > 1 else moments_s + np.arange(2))
    trap = trap_course(gas, ramp, moments_s[0], moments_s[-1])
    found = np.array([_critical_nk(trap.at(time_s), count) for time_s, count in zip(moments_s, counts, strict=True)])
    return np.interp(times_s, moments_s, found / np.cbrt(counts)) * np.cbrt(atoms)
