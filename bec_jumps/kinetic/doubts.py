"""Warnings where a number of the kinetic cloud cannot be trusted."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ..errors import warn
from ..support.quantities import Floats
from .distribution import feasible_variance
from .history import History, named
from .limits import TRUSTED_COLLISIONS
from .protocol import DEPTH_NK, SCATTERING_LENGTH_NM, Protocol

_COLLAPSE = 0.575  # N0 |a|/L, from which on an attractive condensate in an isotropic trap is unstable
_FEW_ATOMS = 100
_THRESHOLD = (0.22, 0.97)  # of ΔN0/√(N0 (N0 + 1)), between which the mean misses the Gibbs state's by over 5 %
_RIM, _LARGE = 0.48, 1e6  # of the variance of N0, and the atoms from which on such a share is an artefact
_CROWD, _FORMED = 0.03, 0.01  # of the largest N0
_SETTLED = 0.01  # of N0, in one collision time
_ENERGY = 0.005  # by which that of a closed gas may drift
_CHAIN = 0.04  # of the spread


def _span(times: Floats) -> str:
    return f"at {times[0]:.3g} s" if times.size == 1 else f"from {times[0]:.3g} to {times[-1]:.3g} s"


def _has_settled(history: History) -> bool:
    """Until then, N0 goes with the thermal density merely because some shots are ahead of others."""
    end = history.own_times()[-1:]
    now = named(history.values(end))
    return bool(abs(named(history.slopes(end)).n0[0]) <= _SETTLED * now.n0[0] * abs(now.collisions_per_s[0]))


def _doubt_spread(history: History, times: Floats) -> None:
    """The spread is that of small deviations from the mean, which fails if only some shots have a condensate."""
    now, whole = named(history.values(times)), named(history.values(history.own_times()))
    std, thermal_std = np.exp(now.log_variance / 2), np.sqrt(now.n0 * (now.n0 + 1))
    matters = std > 0.05 * np.exp(whole.log_variance.max() / 2)
    scattered = (std**2 * now.noise_share > (0.4 * thermal_std) ** 2) | (std > 1.5 * thermal_std)
    peak = whole.n0.argmax()
    width = np.sqrt(np.exp(whole.log_variance[peak]) / (whole.n0[peak] * (whole.n0[peak] + 1)))
    if (scattered & matters).any():
        cure = "average runs over a range of atoms and temperature_nk" if now.noise_share.any() else "use other times"
        warn(
            f"{_span(times[scattered & matters])} only some shots have a condensate, so the mean and the spread of "
            f"N0, which are linearised, are rough there; if that matters, {cure}"
        )
    elif _THRESHOLD[0] < width < _THRESHOLD[1]:
        warn(
            f"the gas gets no further than the threshold of condensation (N0 = {whole.n0[peak]:.3g}), where the mean "
            "and the spread of N0, which are linearised, are off by 5 to 25 %; if that matters, use run_collisions"
        )
    elif whole.rim_share[-1] > _RIM and whole.n0[-1] > 0.01 * whole.atoms[-1] > 0.01 * _LARGE and _has_settled(history):
        warn(
            "the gas ends up so large, dense and warm that N0 varies mostly with the thermal density at the "
            "condensate's rim, which the mean field treats crudely; n0_std is then too large by about a tenth or more, "
            "though the means hold"
        )


def _doubt_attraction(protocol: Protocol, times: Floats, n0: Floats) -> None:
    knobs = protocol.knobs_at(times)
    lengths_nm = np.array([1e9 * protocol.setting(row).length_m for row in knobs])
    unstable = -knobs[:, SCATTERING_LENGTH_NM] * n0 > _COLLAPSE * lengths_nm
    if unstable.any():
        warn(
            f"at {times[unstable][0]:.3g} s the attractive condensate has outgrown N0 = {_COLLAPSE} L/|a| and would "
            "collapse, which is not modelled; end the times before then, or raise scattering_length_nm"
        )


def _doubt_cloud(history: History, times: Floats) -> None:
    own_times = history.own_times()
    now, whole = named(history.values(times)), named(history.values(own_times))
    if (few := whole.atoms < _FEW_ATOMS).any():
        warn(
            f"from {own_times[few][0]:.3g} s on the trap holds fewer than {_FEW_ATOMS} atoms, too few for a kinetic "
            "equation; end the times before then, or raise atoms or depth_nk"
        )
    if (inverted := now.per_temperature_nk <= 0).any():
        warn(f"{_span(times[inverted])} high states are fuller than low ones, so temperature_nk is negative")
    if (crowded := whole.crowd > max(_CROWD * whole.n0.max(), _FEW_ATOMS)).any():
        warn(
            f"{_span(own_times[crowded])} the cloud cools faster than the condensate can grow, and up to "
            f"{whole.crowd.max():.2g} atoms crowd into its lowest levels, which the model treats crudely; N0 is "
            "uncertain by about that much, and its spread is rough. A gentler ramp of depth_nk avoids this"
        )
    collisions = cumulative_trapezoid(whole.collisions_per_s, own_times, initial=0)
    if collisions[-1] > TRUSTED_COLLISIONS:
        warn(
            f"after {np.interp(TRUSTED_COLLISIONS, collisions, own_times):.3g} s each atom has collided over "
            f"{TRUSTED_COLLISIONS:.0e} times, and rounding may put n0_std off by more than 1 %; end the times sooner"
        )


def _doubt_energy(protocol: Protocol, history: History, times: Floats) -> None:
    """The terms for the finite size and the mean field at the condensate's rim derive from no energy."""
    own_times = history.own_times()
    whole, knobs = named(history.values(own_times)), protocol.knobs_at(own_times)[:, :DEPTH_NK]
    is_as_at_end = np.isclose(whole.atoms, whole.atoms[-1], rtol=1e-6) & (knobs == knobs[-1]).all(axis=1)
    closed_s = own_times[np.logical_and.accumulate(is_as_at_end[::-1])[::-1]][0]
    energies = named(history.values(np.append(closed_s, times[times > closed_s]))).energy_per_atom_nk
    if (drift := np.abs(energies / energies[0] - 1).max()) > _ENERGY:
        warn(
            f"from {closed_s:.3g} s on the gas is closed, yet its energy drifts by {100 * drift:.1f} %, as the "
            "mean field is approximate in a small gas and at the condensate's rim; temperature_nk and N0/N are "
            "uncertain by about that much"
        )


def voice_doubts(protocol: Protocol, history: History, times: Floats) -> None:
    """Warn of whatever is doubtful at the given times, or on the way to them."""
    own_times = history.own_times()
    _doubt_attraction(protocol, own_times, named(history.values(own_times)).n0)
    _doubt_cloud(history, times)
    _doubt_energy(protocol, history, times)
    _doubt_spread(history, times)


def doubt_chain(history: History, times: Floats, largest: int) -> None:
    """Warn where the chain on N0 = 0…`largest` cannot have the kinetic cloud's spread."""
    now, whole = named(history.values(times)), named(history.values(history.own_times()))
    std = np.exp(now.log_variance / 2)
    ratios = np.sqrt(feasible_variance(now.n0, std**2, largest)) / std
    if (missed := (np.abs(ratios - 1) > _CHAIN) & (now.n0 > _FORMED * whole.n0.max())).any():
        warn(
            f"{_span(times[missed])} the spread of N0 does not fit between 0 and {largest:,} atoms, and that of the "
            f"jump rates differs from solve_kinetics' by up to {100 * np.abs(ratios - 1)[missed].max():.0f} %; "
            "trust only the mean there"
        )
