"""Warnings where a number of the kinetic cloud cannot be trusted."""

import numpy as np

from ..errors import warn
from ..schedule import is_ramped
from ..support.dipoles import warn_of_dipoles
from ..support.quantities import Floats
from ..support.start import warn_of_late_start
from ..thermal.mean_field_shift import IdealGas, warn_of_mean_field
from .history import History
from .limits import TRUSTED_COLLISIONS
from .protocol.protocol import Protocol
from .recording import collision_clock
from .request import Request, typical_history

_COLLAPSE = 0.575  # N0 |a|/L, from which on an attractive condensate in an isotropic trap is unstable
_FEW_ATOMS, _SMALL_GAS = 100, 1000
_SKEWED = 0.75  # at which the cumulative distribution is 0.05 from a Gaussian's
_THRESHOLD = (0.22, 0.97)  # of ΔN0/√(N0 (N0 + 1)), between which the mean misses the Gibbs state's by over 5 %
_SURFACE, _LARGE = 0.48, 1e6  # of the variance of N0, and the atoms from which on such a share is an artefact
_CROWD, _FORMED = 0.03, 0.01  # of the largest N0
_SETTLED = 0.01  # of N0, in one collision time
_ENERGY = 0.005  # by which that of a closed gas may drift
_WIGGLE, _SPILLING_ETA = 0.005, 8  # of the depth, and the depth over kT from which on the top states hardly count
_SAME_LENGTH = 1.1  # the ratio of two scattering lengths whose K3 differ by less than half
_RATES_MISS = 0.04  # of the spread


def _span(times: Floats) -> str:
    return f"at {times[0]:.3g} s" if times.size == 1 else f"from {times[0]:.3g} to {times[-1]:.3g} s"


def _has_settled(history: History) -> bool:
    """Until then, N0 goes with the thermal density merely because some shots are ahead of others."""
    end = history.own_times()[-1:]
    now = history.readings(end)
    return bool(abs(history.slopes(end).n0[0]) <= _SETTLED * now.n0[0] * abs(now.collisions_per_s[0]))


def _warn_of_threshold(history: History) -> None:
    peak = history.stage_readings.n0.argmax()
    n0, spreads = history.stage_readings.n0[peak], history.stage_spreads
    variance = history.thermal_variance if spreads is None else spreads.variance[peak]
    if _THRESHOLD[0] ** 2 < variance / (n0 * (n0 + 1)) < _THRESHOLD[1] ** 2:
        warn(
            f"the gas gets no further than the threshold of condensation (N0 = {n0:.3g}), where the mean "
            "and the spread of N0, which are linearised, are off by 5 to 25 %; if that matters, use run_kinetics"
        )


def _warn_of_small_gas(history: History) -> None:
    whole = history.stage_readings
    if _FEW_ATOMS <= (atoms := whole.atoms[whole.n0.argmax()]) < _SMALL_GAS:
        warn(
            f"the trap holds only {atoms:.0f} atoms when N0 is largest. The cloud of a trajectory is linearised, and "
            f"below {_SMALL_GAS:,} atoms its passage times can be off by over 3 % and its correlations by over 0.05; "
            "if that matters, use run_collisions with the same hartree_fock"
        )


def _warn_of_skewness(history: History) -> None:
    """The linearised cloud is Gaussian, but a state that holds f atoms has the third cumulant f (1 + f)(1 + 2f)."""
    terms = max((step.moments[-1].terms for step in history.integration.steps), key=lambda terms: terms.atoms[0])
    cloud, variance = terms.atoms[1:], history.spreads(history.own_times()).variance.max()
    f = cloud / np.diff(terms.states)
    skewness = cloud @ ((1 + f) * (1 + 2 * f)) / variance**1.5
    if skewness > _SKEWED and terms.atoms[0] ** 2 > variance:
        warn(
            "a few levels along the trap's softest axis carry most of the variance of N0. That gives the true p(N0) a "
            f"long tail towards small N0, with a skewness of about −{min(skewness, 2):.1f}, which the trajectories "
            "lack; trust their mean and their spread, and take the shape in equilibrium from gibbs_state"
        )


def _warn_of_scattered_onset(history: History, times: Floats) -> None:
    """The spread is that of small deviations from the mean, which fails if only some shots have a condensate."""
    n0, std = history.readings(times).n0, np.sqrt(history.spreads(times).variance)
    largest_std = np.sqrt(history.spreads(history.own_times()).variance.max())
    if (scattered := (std > 1.5 * np.sqrt(n0 * (n0 + 1))) & (std > 0.05 * largest_std)).any():
        warn(
            f"{_span(times[scattered])} only some shots have a condensate, so the mean and the spread of "
            "N0, which are linearised, are rough there; if that matters, use other times"
        )


def _warn_of_spread(history: History) -> None:
    whole, spreads = history.stage_readings, history.spreads(history.own_times())
    time_s = collision_clock(history, whole.collisions_per_s).time_after(-np.inf, TRUSTED_COLLISIONS)
    if time_s < np.inf:
        warn(
            f"after {time_s:.3g} s each atom has collided over {TRUSTED_COLLISIONS:.0e} times, and rounding may put "
            "n0_std off by more than 1 %; end the times sooner"
        )
    if (
        spreads.surface_share[-1] > _SURFACE
        and whole.n0[-1] > 0.01 * whole.atoms[-1] > 0.01 * _LARGE
        and _has_settled(history)
    ):
        warn(
            "the gas ends up so large, dense and warm that N0 varies mostly with the thermal density at the "
            "condensate's surface, which the mean field treats crudely; n0_std is then too large by about a tenth "
            "or more, though the means hold"
        )


def _warn_of_collapse(protocol: Protocol, history: History) -> None:
    times = history.own_times()
    n0_a_nm = history.readings(times).n0 * protocol.value("scattering_length_nm", times)
    times, n0_a_nm = times[n0_a_nm < 0], n0_a_nm[n0_a_nm < 0]
    unstable = -n0_a_nm > _COLLAPSE * np.array([1e9 * protocol.parameters(at).oscillator_length_m for at in times])
    if unstable.any():
        warn(
            f"at {times[unstable][0]:.3g} s the attractive condensate has outgrown N0 = {_COLLAPSE} L/|a| and would "
            "collapse, which is not modelled; end the times before then, or raise scattering_length_nm"
        )


def _warn_of_cloud(history: History, times: Floats) -> None:
    own_times = history.own_times()
    now, whole = history.readings(times), history.readings(own_times)
    if (few := whole.atoms < _FEW_ATOMS).any():
        warn(
            f"from {own_times[few][0]:.3g} s on the trap holds fewer than {_FEW_ATOMS} atoms, too few for a kinetic "
            "equation; end the times before then, or raise atoms or depth_nk"
        )
    if (waiting := whole.atoms_above_depth >= whole.atoms).any():
        warn(
            f"{_span(own_times[waiting])} most atoms are above the depth, where real ones stay longer than the "
            "model's, so N and T can be far off from then on; a slower ramp of power_w lets more of them leave"
        )
    if (inverted := now.per_temperature_nk <= 0).any():
        warn(f"{_span(times[inverted])} high states are fuller than low ones, so temperature_nk is negative")
    if (crowded := whole.crowd > max(_CROWD * whole.n0.max(), _FEW_ATOMS)).any():
        warn(
            f"{_span(own_times[crowded])} the cloud cools faster than the condensate can grow, and up to "
            f"{whole.crowd.max():.2g} atoms crowd into its lowest levels, which the model treats crudely; N0 is "
            "uncertain by about that much, and its spread is rough. A gentler ramp of depth_nk avoids this"
        )


def _warn_of_energy(protocol: Protocol, history: History, times: Floats) -> None:
    """The terms for the finite size and the mean field at the condensate's surface derive from no energy."""
    own_times = history.own_times()
    if protocol.parameters(own_times[-1]).heating.size:  # a heated gas is not closed
        return
    whole, ramp = history.readings(own_times), protocol.ramp
    atoms = whole.atoms + whole.atoms_above_depth
    is_as_at_end = np.isclose(atoms, atoms[-1], rtol=1e-6)
    columns = [ramp.values_at(name, own_times) for name in ramp.columns if name != "depth_nk"] if ramp else []
    for values in columns:
        is_as_at_end &= (values == values[-1]).reshape(own_times.size, -1).all(axis=1)
    closed_s = own_times[np.logical_and.accumulate(is_as_at_end[::-1])[::-1]][0]
    energies = history.readings(np.append(closed_s, times[times > closed_s])).energy_per_atom_nk
    if (drift := np.abs(energies / energies[0] - 1).max()) > _ENERGY:
        warn(
            f"from {closed_s:.3g} s on the gas is closed, yet its energy drifts by {100 * drift:.1f} %, as the "
            "mean field is approximate in a small gas and at the condensate's surface; temperature_nk and N0/N are "
            "uncertain by about that much"
        )


def _warn_of_quick_powers(protocol: Protocol, history: History) -> None:
    """In beams the bins follow the depth up and down, and blur the step in f at the earlier depth."""
    if protocol.gas.trap is None or len(protocol.legs) < 2:
        return
    times = np.array([protocol.start_s, *(leg.end_s for leg in protocol.legs)])
    depths, now = np.array([protocol.depth(time_s) for time_s in times]), history.readings(times)
    collisions = collision_clock(history, history.stage_readings.collisions_at_depth_per_s).collisions_by(times)
    before, after = (np.interp(collisions + side, collisions, depths) for side in (-1, 1))  # a collision away
    near = np.abs(collisions - collisions[:, None]) < 1
    lowest = [np.where(side(near), depths, np.inf).min(axis=1) for side in (np.tril, np.triu)]
    peaks = depths > (1 + _WIGGLE) * np.maximum(np.minimum(lowest[0], before), np.minimum(lowest[1], after))
    etas = protocol.trap_energies_nk(times)[1] * now.per_temperature_nk
    if (peaks := peaks & (etas < _SPILLING_ETA)).any():
        warn(
            f"{_span(times[peaks])} the depth of the beams rises and falls again faster than the atoms collide, and "
            "the model spills up to a few per cent too many atoms each time; smooth the ramp of power_w"
        )


def _warn_of_fixed_three_body_loss(protocol: Protocol, history: History) -> None:
    if not protocol.gas.three_body_cm6_per_s or is_ramped(protocol.ramp, "three_body_cm6_per_s"):
        return
    lengths_nm = np.abs(protocol.value("scattering_length_nm", history.own_times()))
    if lengths_nm.max() > _SAME_LENGTH * lengths_nm.min():
        warn(
            f"|a| is ramped between {lengths_nm.min():.3g} and {lengths_nm.max():.3g} nm while three_body_cm6_per_s "
            "stays fixed, though a real K3 grows about as a⁴; ramp it too, as columns={'three_body_cm6_per_s': [...]}"
        )


def _warn_of_missing_field(protocol: Protocol, history: History) -> None:
    peak = history.stage_times()[[history.stage_readings.n0.argmax()]]
    now, at = history.readings(peak), protocol.parameters(peak[0])
    a_over_l = 1e-9 * protocol.value("scattering_length_nm", peak) / at.oscillator_length_m
    ideal = IdealGas(now.n0, now.atoms, 1 / np.abs(now.per_temperature_nk * at.oscillator_energy_nk), a_over_l)
    cure = "set it to True" if a_over_l[0] > 0 else "no model here has it for attractive atoms"
    warn_of_mean_field(ideal, "hartree_fock=False", cure)


def warn_of_limits(request: Request, times: Floats, jumps: bool = False) -> None:
    """Warn of whatever is doubtful at the given times, or on the way to them. With `jumps`, N0 is not linearised."""
    gas, ramp, history, protocol = request.gas, request.ramp, typical_history(request), request.protocol
    warn_of_late_start(ramp.times_s if ramp else None, request.start_s)
    warn_of_dipoles(gas.species, gas.mass_kg, (ramp and ramp.scattering_length_nm) or [gas.scattering_length_nm])
    _warn_of_collapse(protocol, history)
    if not request.hartree_fock:
        _warn_of_missing_field(protocol, history)
    _warn_of_fixed_three_body_loss(protocol, history)
    _warn_of_cloud(history, times)
    _warn_of_energy(protocol, history, times)
    if jumps:
        _warn_of_small_gas(history)
        _warn_of_skewness(history)
    else:
        _warn_of_threshold(history)
    _warn_of_quick_powers(protocol, history)
    if request.spread:
        _warn_of_scattered_onset(history, times)
        _warn_of_spread(history)


def warn_of_jump_rates(times: Floats, grown: Floats, ratios: Floats, largest: int) -> None:
    """Warn where the jump rates on N0 = 0…`largest` give only these `ratios` of the kinetic cloud's spread.

    `grown` is the mean N0 over its largest.
    """
    if (missed := (np.abs(ratios - 1) > _RATES_MISS) & (grown > _FORMED)).any():
        warn(
            f"{_span(times[missed])} the spread of N0 does not fit between 0 and {largest:,} atoms, and that of the "
            f"jump rates differs from solve_kinetics' by up to {100 * np.abs(ratios - 1)[missed].max():.0f} %; "
            "trust only the mean there"
        )
