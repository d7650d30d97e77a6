"""The start: a Bose distribution, either of the states below the depth, or of all states and then cut at the depth."""

import math

import numpy as np

from ...errors import InputError
from ...support.quantities import Floats
from ...support.scales import thomas_fermi_mu
from ..equations.bins import Bins
from ..equations.parameters import Parameters
from ..equations.system import State, Terms, counted_states
from ..limits import FEWEST_STATES, MAX_TEMPERATURE, MIN_TEMPERATURE
from .collocation import Moment
from .rebinning import centres, empty_exponents, rebinned
from .settling import settled

_CUT_BINS = 40  # for the atoms that a sudden cut removes


class SpillError(InputError):
    """The depth leaves no room for a cloud, or the trap is empty."""

    def __init__(self, message: str, time_s: float = math.nan) -> None:
        super().__init__(message)
        self.time_s = time_s


def _spill(parameters: Parameters, level: float, time_s: float) -> SpillError:
    depth_nk, level_nk = np.array([parameters.trap.depth, level]) * parameters.oscillator_energy_nk
    cure = "power_w" if parameters.trap.leaks else "depth_nk"
    return SpillError(
        f"at {time_s:.4g} s, depth_nk = {depth_nk:.4g} leaves no room for a cloud above the condensate's level of "
        f"{level_nk:.4g} nK, and a condensate that spills is not modelled; keep {cure} higher, or end the times "
        "before then",
        time_s,
    )


def require_cloud(moment: Moment, time_s: float) -> None:
    """Refuse a depth that spills the condensate, and an empty trap."""
    room = moment.parameters.trap.depth - moment.state.level - 0.5
    if counted_states(moment.terms)[moment.bins.lower] < FEWEST_STATES or room < 0.01:
        raise _spill(moment.parameters, moment.state.level, time_s)
    if moment.terms.atoms.sum() < 0.5:
        raise SpillError(
            f"the trap is empty by {time_s:.4g} s, with less than one atom left; end the times before then, "
            "or raise the depth or lifetime_s",
            time_s,
        )


def _log_n0(states: Floats, energies: Floats, atoms: float, guess: float) -> float:
    """Solve N0 + Σ states/((1 + 1/N0) exp(E/kT) − 1) = atoms, by Newton's method within a bracket."""
    low, high, log_n0 = -100.0, math.log(atoms), min(guess, math.log(atoms))
    for _ in range(100):
        n0, f = math.exp(log_n0), 1 / np.expm1(np.logaddexp(0, -log_n0) + energies)
        total = n0 + states @ f
        step = -math.log(total / atoms) * total / (n0 + states @ (f * (1 + f)) / (1 + n0))
        if not abs(step) > 1e-13:
            break
        low, high = (log_n0, high) if step > 0 else (low, log_n0)
        log_n0 = log_n0 + step if low < log_n0 + step < high else (low + high) / 2
    return log_n0


def _bose_distribution(bins: Bins, parameters: Parameters, atoms: float, temperature: float) -> Moment:
    """So many atoms below the depth, with f = 1/((1 + 1/N0) exp(E/kT) − 1)."""
    filled = bins.lower + (0 if parameters.trap.leaks else bins.upper)

    def filling(terms: Terms) -> tuple[float, Floats]:
        states, energies = np.diff(terms.states)[:filled], centres(terms) / temperature
        log_n0 = _log_n0(states, energies[:filled], atoms, math.log(terms.atoms[0]))
        exponents = np.logaddexp(0, -log_n0) + energies
        exponents[filled:] = empty_exponents(terms, exponents[0], 3 * temperature)[filled:]
        return log_n0, exponents

    guess = State(0.0, np.full(bins.lower + bins.upper, 50.0), 0.0, 3 * temperature + 1)
    return settled(guess, bins, parameters, filling)


def starting_moments(
    atoms: float, temperature_nk: float, sudden_cut: bool, bins: Bins, parameters: Parameters, time_s: float
) -> list[Moment]:
    """The gas in equilibrium and then, if there is a sudden cut, after it."""
    temperature, trap = temperature_nk / parameters.oscillator_energy_nk, parameters.trap
    if not MIN_TEMPERATURE <= temperature <= MAX_TEMPERATURE:
        raise InputError(
            f"temperature_nk = {temperature_nk:g} is {temperature:.3g} times the trap's level spacing, and the "
            f"kinetic cloud needs {MIN_TEMPERATURE:g} to {MAX_TEMPERATURE:g}; change it or trap_hz"
        )
    far_tail = 70 * temperature + 2 * thomas_fermi_mu(atoms, parameters.g / (4 * math.pi)) + 20
    if not sudden_cut or trap.depth > far_tail:
        moments = [_bose_distribution(bins, parameters, atoms, temperature)]
    else:
        closed = parameters._replace(trap=trap._replace(depth=math.inf, ceiling=math.inf))
        moments = [_bose_distribution(Bins(bins.lower, _CUT_BINS, trap.depth), closed, atoms, temperature)]
        require_cloud(moments[0]._replace(parameters=parameters), time_s)
        moments.append(rebinned(moments[0], bins, parameters))
    require_cloud(moments[-1], time_s)
    return moments
