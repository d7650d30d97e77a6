"""What is kept of the gas, in the laboratory's units."""

from typing import NamedTuple

import numpy as np

from ..support.quantities import Floats
from .equations.cloud import LEAST_EXPONENT
from .equations.cross_section import mean_cross_sections
from .equations.system import Terms, stacked
from .stepping.collocation import Moment
from .stepping.covariance import Linearised
from .stepping.rebinning import centres
from .temperature import inverse_temperature, log_temperature_slopes

LEVELS = 64  # at which the occupation is reported
_LEVEL_FRACTIONS = (np.arange(LEVELS) + 0.5) / LEVELS  # of the way up the cloud, on a logarithmic scale


class Readings(NamedTuple):
    """The means. Each is an array over time."""

    n0: Floats
    atoms: Floats  # below the depth
    atoms_above_depth: Floats
    per_temperature_nk: Floats  # 1/T, which stays smooth if the cloud is inverted
    energy_per_atom_nk: Floats
    release_energy_nk: Floats
    level_nk: Floats
    mu_nk: Floats
    collisions_per_s: Floats
    collisions_at_depth_per_s: Floats
    condensate_per_cm3: Floats
    thermal_per_cm3: Floats
    crowd: Floats  # atoms in the lowest bin beyond the most that a Bose distribution through the next one has
    w_plus_per_s: Floats
    log_energies_nk: Floats  # (time, level)
    log_occupations: Floats


class Spreads(NamedTuple):
    """How shots differ. Each is an array over time."""

    covariance: Floats  # (time, 3, 3), of N0, N and T in nK
    surface_share: Floats  # of N0's variance, which follows the thermal density at the condensate's surface
    feeding_tilt: Floats  # the regression of ln w+ on N0 over the shots

    @property
    def variance(self) -> Floats:
        """Of N0."""
        return np.maximum(self.covariance[..., 0, 0], 1e-300)


def _shares_below(terms: Terms, depths: Floats) -> Floats:
    """Of each bin, below the depth."""
    shares = ((depths - terms.level)[..., None] - terms.edges[..., :-1]) / np.diff(terms.edges)
    return np.where(shares > 1 - 1e-3, 1.0, np.where(shares < 1e-3, 0.0, shares))  # an edge at the depth stays there


def _collision_rates(terms: Terms, f: Floats) -> Floats:
    """Over κ, that of an atom in each bin: (1/ρ1) ∫ dE2 f2 ∫ dE3 ρ(least of the four).

    Bose enhancement is left out, since most of what it adds only swaps two low atoms.
    """
    states, widths, energies = np.diff(terms.states), np.diff(terms.edges), centres(terms)
    rho, atoms = states / widths, f * widths
    below = 2 * states.cumsum(axis=-1) - states
    lower_partners = (atoms * (below - rho * energies)).cumsum(axis=-1) + energies * (atoms * rho).cumsum(axis=-1)
    count, energy = (rows.sum(axis=-1, keepdims=True) - rows.cumsum(axis=-1) for rows in (atoms, atoms * energies))
    return (lower_partners + below * count + rho * (energy - energies * count)) / rho


def _cross_section_shares(now: Moment) -> Floats:
    """Over 8πa², the mean σ in the collisions of an atom in each bin, with the weights of `_collision_rates`."""
    states, energies = np.diff(now.terms.states), centres(now.terms)
    rho, lower = states / np.diff(now.terms.edges), np.minimum.outer(*2 * [np.arange(states.size)])
    outcomes = (2 * states.cumsum() - states)[lower] + rho[lower] * np.abs(energies[:, None] - energies)
    means = mean_cross_sections(now.parameters, 2 * energies)
    log_means = np.interp(np.log(energies[:, None] + energies), np.log(2 * energies), np.log(means))
    partners = now.terms.atoms[1:] / rho
    return (outcomes * np.exp(log_means)) @ partners / (outcomes @ partners)


def _kinetic_energies(terms: Terms) -> Floats:
    """Of an atom in each bin: (3/2) Φ/ρ, in any potential."""
    return 1.5 * centres(terms) * np.diff(np.log(terms.edges)) / np.diff(np.log(terms.states))


def _log_occupations(energies: Floats, bin_energies: Floats, exponents: Floats) -> Floats:
    """Rows of ln f, with ε linear between the bins' centres."""
    left = (bin_energies[:, None, 1:-1] < energies[:, :, None]).sum(axis=-1)
    (e1, e2), (x1, x2) = ([np.take_along_axis(rows, left + k, 1) for k in (0, 1)] for rows in (bin_energies, exponents))
    between = np.maximum(x1 + (x2 - x1) * (energies - e1) / (e2 - e1), LEAST_EXPONENT * np.minimum(x1, x2))
    return -between - np.log(-np.expm1(-between))


def read(moments: list[Moment]) -> Readings:
    """Of moments with the same number of bins."""
    terms, exponents = stacked([now.terms for now in moments]), np.array([now.state.exponents for now in moments])
    unit_nk, length_m, kappa, depth, zero_point_kinetic = np.array(
        [(at.oscillator_energy_nk, at.oscillator_length_m, at.kappa, at.trap.depth, sum(at.trap.spacings) / 4)
         for at in (now.parameters for now in moments)]
    ).T  # fmt: skip
    n0, cloud, energies, states = terms.atoms[:, 0], terms.atoms[:, 1:], centres(terms), np.diff(terms.states)
    f, below, everything = cloud / states, _shares_below(terms, depth), terms.atoms.sum(axis=1)
    # From the bottom of the bare trap, without the zero-point energy. The levels count each interaction twice.
    energy = (cloud * energies).sum(axis=1) + everything * terms.level - terms.interaction_energy
    kinetic = (cloud * _kinetic_energies(terms)).sum(axis=1) + zero_point_kinetic * terms.ground_state_weight * n0
    collision_rates = kappa[:, None] * _collision_rates(terms, f)
    if any(now.parameters.unitarity for now in moments):
        collision_rates *= [_cross_section_shares(now) for now in moments]
    tops = terms.edges[:, -1:]
    level_energies = terms.edges[:, :1] * (tops / terms.edges[:, :1]) ** _LEVEL_FRACTIONS
    return Readings(
        n0=n0,
        atoms=n0 + (below * cloud).sum(axis=1),
        atoms_above_depth=((1 - below) * cloud).sum(axis=1),
        per_temperature_nk=inverse_temperature(energies, below * states, f) / unit_nk,
        energy_per_atom_nk=unit_nk * energy / everything,
        release_energy_nk=unit_nk * (kinetic + terms.interaction_energy) / everything,
        level_nk=unit_nk * terms.level,
        mu_nk=unit_nk * terms.mu,
        collisions_per_s=(below * cloud * collision_rates).sum(axis=1) / (below * cloud).sum(axis=1),
        collisions_at_depth_per_s=collision_rates[np.arange(n0.size), [now.bins.lower - 1 for now in moments]],
        condensate_per_cm3=terms.condensate_density / (100 * length_m) ** 3,
        thermal_per_cm3=terms.thermal_density / (100 * length_m) ** 3,
        crowd=cloud[:, 0] - states[:, 0] * f[:, 1] * energies[:, 1] / energies[:, 0],
        w_plus_per_s=terms.w_plus,
        log_energies_nk=np.log(unit_nk[:, None] * level_energies),
        log_occupations=_log_occupations(level_energies, energies, exponents),
    )


def reading_gradients(at: Linearised) -> Floats:
    """By z: those of N0, of N below the depth, and of ln T."""
    (_, _, parameters, terms), slopes = at.moment, at.slopes
    below = _shares_below(terms, np.array(parameters.trap.depth))
    bins, changes = ((centres(of), below * np.diff(of.states), below * of.atoms[..., 1:]) for of in (terms, slopes))
    measured = [slopes.atoms[:, 0], slopes.atoms @ np.append(1, below), log_temperature_slopes(bins, changes)]
    return np.array(measured) @ at.response.T


def read_spread(at: Linearised, covariance: Floats, temperature_nk: float) -> Spreads:
    """Of one moment."""
    terms, others = at.moment.terms, np.array([at.slopes.level - at.slopes.mu, at.slopes.w_plus]) @ at.response.T
    gradients = np.vstack([reading_gradients(at) * [[1], [1], [temperature_nk]], others])
    moments = gradients @ covariance @ gradients.T
    variance, surface, feeding = moments[0, 0], 3, 4
    surface_share = (
        moments[0, surface] ** 2 / (moments[surface, surface] * variance) if moments[surface, surface] > 0 else 0.0
    )
    tilt = moments[0, feeding] / (terms.w_plus * variance) if terms.w_plus > 0 else 0.0
    return Spreads(moments[:3, :3], np.array(surface_share), np.array(tilt))
