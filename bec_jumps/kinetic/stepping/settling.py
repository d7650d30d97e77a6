"""Finds a state that agrees with its own mean field, at the start and on new bins."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from ...errors import InputError
from ...support.quantities import Floats
from ..equations.bins import Bins
from ..equations.parameters import NO_HEATING, Parameters
from ..equations.system import State, Terms, evaluate
from .collocation import Moment

Filling = Callable[[Terms], tuple[float, Floats]]  # ln N0 and ε, for the bins of a trial state


def settled(guess: State, bins: Bins, parameters: Parameters, filling: Filling) -> Moment:
    """The state whose bins hold what `filling` asks for, and lie where its mean field puts them."""
    at_rest = parameters._replace(kappa=0.0, k3=0.0, heating=NO_HEATING)

    def unpacked(logs: Floats) -> State:
        trial = State.of_vector(logs)
        return State(trial.log_n0, np.exp(trial.exponents), trial.level * guess.mean_energy, np.exp(trial.mean_energy))

    def packed(state: State) -> Floats:
        level = state.level / guess.mean_energy
        return State(state.log_n0, np.log(state.exponents), level, np.log(state.mean_energy)).as_vector()

    def correction(logs: Floats) -> tuple[Floats, float]:
        """And its size, in which nearly empty bins hardly count: what they get from their neighbours is rounding."""
        state = unpacked(logs)
        terms = evaluate(state, bins, at_rest)
        step = packed(State(*filling(terms), float(terms.level), state.mean_energy + terms.mismatch[1])) - logs
        weights = State(1.0, np.minimum(1e4 * terms.atoms[1:] / terms.atoms[1:].sum(), 1), 1.0, 1.0).as_vector()
        return step, np.abs(step * weights).max()

    logs = packed(guess)
    for iteration in range(60):
        step, size = correction(logs)
        logs = logs + step * (0.7 if iteration > 5 and size > 1e-2 else 1.0)  # it may be swinging
        if iteration and not size > 1e-10:
            break
    else:  # near the transition of a dense gas the iteration crawls
        logs = optimize.root(lambda logs: correction(logs)[0], logs, tol=1e-12).x
    if not correction(logs)[1] < 1e-7:
        raise InputError(
            "the mean field has no self-consistent solution, as the interactions are too strong for a dilute gas; "
            "lower scattering_length_nm or atoms"
        )
    state = unpacked(logs)
    return Moment(state, bins, parameters, evaluate(state, bins, parameters))
