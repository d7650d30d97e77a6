"""The conditions of the kinetic cloud. Each measure is a pure number, and small is good."""

import json
from collections.abc import Iterator

import numpy as np
import xarray as xr

from ...errors import InputError, noting_warnings
from ...gas import Gas
from ...kinetic.solve import mean_kinetics
from ...ramp import Ramp
from ...support.quantities import Floats
from ...support.scales import has_condensate, oscillator_energy_nk, thomas_fermi_mu
from ...support.units import HBAR
from ...thermal.mean_field_shift import LARGEST_SHIFT, IdealGas, mean_field_shifts
from ...traps.properties import trap_properties
from .report import Measure, Rule, Validity, judged
from .scattering import KINETIC_KA, UNITARY_KA, ka_squared

RULES = {
    "ergodicity": Rule(
        "collision rate/ω (lowest)", "< 1", 1, 5,
        "An atom crosses the trap between collisions, so the cloud depends on energy alone.",
        "The cloud is hydrodynamic along its weak axis, which is not modelled; times are approximate.",
    ),
    "condensate_shape": Rule(
        "growth rate/ω (lowest)", "≪ 1", 0.3, 3,
        "The condensate keeps its equilibrium shape as it grows.",
        "The condensate grows faster than it can take its shape, and may oscillate; the onset is approximate.",
    ),
    "phase_coherence": Rule(
        "T/Tφ", "≪ 1", 0.3, 1,
        "The condensate has one phase along the trap.",
        "The phase wanders along the trap, so N0 then counts the atoms of a quasi-condensate.",
    ),
    "diluteness": Rule(
        "ϱ|a|³", "≪ 1", 1e-3, 1e-2,
        "The mean field and two-body collisions are all that matters.",
        "Quantum depletion and corrections to the mean field matter, and are not modelled.",
    ),
    "ka": KINETIC_KA,
    "level_spacing": Rule(
        "ħω (highest)/kT", "≪ 1", 0.2, 1,
        "The cloud fills many levels along every axis.",
        "The cloud fills few levels along the stiffest axis, and a smooth density of states describes it poorly.",
    ),
    "mean_field": Rule(
        "mean field's shift of N0", "≪ 1", LARGEST_SHIFT / 2, LARGEST_SHIFT,
        "Leaving the mean field out does little harm.",
        "The run leaves out the mean field, which moves N0 by this share of its peak; hartree_fock = true has it.",
    ),
    "above_depth": Rule(
        "atoms above the depth/N", "≪ 1", 0.3, 1,
        "Few atoms wait above the depth, so it matters little how soon they find their way out.",
        "Many atoms are above the depth, where real ones stay longer than the model's; N and T can be far off.",
    ),
    "far_end": Rule(
        "(depth − lowest pass)/kT", "< 1", 1, 3,
        "Few atoms leave by the lower exit at the far end of a beam.",
        "The far end of a beam spills well below the depth, which is not modelled; the gas loses atoms faster.",
    ),
}  # fmt: skip
_FORMED = 0.01  # of all atoms


def _mean_field_shifts(result: xr.Dataset, gas: Gas, ramp: Ramp | None, estimate: IdealGas) -> Floats:
    """How far the mean field moves the N0 of a run without it, over the largest N0.

    Where the run cannot be repeated with the field, as for attractive atoms, that is estimated at the same N and T.
    """
    n0, resolution = result.n0_mean.values, json.loads(result.attrs["options"])["resolution"]
    try:
        with noting_warnings():
            with_field = mean_kinetics(gas, result.time.values, ramp=ramp, resolution=resolution)[0]
    except InputError:
        return mean_field_shifts(estimate)
    return np.abs(n0 - with_field) / max(n0.max(), with_field.max())


def _measures(result: xr.Dataset, gas: Gas, ramp: Ramp | None) -> dict[str, tuple[Floats, np.ndarray]]:
    """Each measure over time, and when it means something. Energies are in ħω̄."""
    times = result.time.values
    trap = trap_properties(gas, times, ramp=ramp)
    trap_hz = trap.trap_hz.values
    a_nm: Floats | float = gas.scattering_length_nm
    if ramp and ramp.scattering_length_nm:
        a_nm = ramp.values_at("scattering_length_nm", times)
    a = 1e-9 * np.abs(a_nm)
    omega = 2 * np.pi * trap_hz
    lowest, mean, highest = omega.min(axis=1), np.cbrt(omega.prod(axis=1)), omega.max(axis=1)
    n0, kt = result.n0_mean.values, np.abs(result.temperature_nk.values) / oscillator_energy_nk(trap_hz)
    always = np.ones(n0.size, dtype=bool)
    formed = (n0 > _FORMED * result.atoms.values) & has_condensate(n0, result.atoms.values)
    # That of a pure condensate, which is there to be judged even if the run has left the mean field out.
    a_over_l = a * np.sqrt(gas.mass_kg * mean / HBAR)
    mu = thomas_fermi_mu(n0, a_over_l)
    density_per_m3 = 1e6 * (result.condensate_density_per_cm3 + result.thermal_density_per_cm3).values
    measures = {
        "ergodicity": (result.collision_rate_per_s.values / lowest, always),
        "condensate_shape": (np.abs(result.growth_per_s.values) / (n0 * lowest), formed),
        # kTφ = 15 (ħω (lowest))² N0/32μ
        "phase_coherence": (32 * mu * kt / (15 * n0 * (lowest / mean) ** 2), formed),
        "diluteness": (density_per_m3 * a**3, always),
        "ka": (ka_squared(gas.mass_kg, np.abs(result.temperature_nk.values), a_nm), always),
        "level_spacing": (highest / mean / kt, always),
    }
    condensed = has_condensate(n0, result.atoms.values)
    if not result.condensate_level_nk.values.any() and (condensed & (a > 0)).any():
        estimate = IdealGas(n0, result.atoms.values, kt, a_over_l)
        measures["mean_field"] = _mean_field_shifts(result, gas, ramp, estimate), condensed
    if gas.trap:
        measures["above_depth"] = (result.atoms_above_depth / result.atoms).values, always
        measures["far_end"] = (
            (trap.depth_nk - trap.lowest_pass_nk).values / np.abs(result.temperature_nk.values),
            always,
        )
    return measures


def measure_conditions(result: xr.Dataset, gas: Gas, ramp: Ramp | None) -> Iterator[Measure]:
    """The name, a time in seconds and the value, for each condition at each time at which it means something."""
    for name, (values, meaningful) in _measures(result, gas, ramp).items():
        for time_s, value in zip(result.time.values[meaningful], values[meaningful], strict=True):
            yield name, float(time_s), float(value)


def kinetic_validity(result: xr.Dataset, gas: Gas, ramp: Ramp | None) -> Validity:
    """The conditions at their worst in a result of `solve_kinetics`. Those on a condensate count once there is one."""
    rules = RULES | {"ka": UNITARY_KA} if gas.unitarity else RULES
    return Validity(tuple(judged(rules, measure_conditions(result, gas, ramp))), "kinetic cloud")
