"""How far a model's steady state is from the Gibbs state, why, and what cures it."""

from typing import NamedTuple

import numpy as np

from ..gas import Gas
from ..rates import Origin
from ..support.quantities import Floats


class Departure(NamedTuple):
    """The distance from the Gibbs state in total variation, and the part of that state which no jump reaches."""

    distance: float
    out_of_reach: float

    @classmethod
    def of(cls, gas: Gas, channels: Floats) -> "Departure":
        """For the (channel, N0) rates of a gas."""
        # Imported here, so that a cached table costs neither SciPy nor numba.
        from ..markov.elimination import reachable
        from ..markov.stationary import settled_from_empty
        from .gibbs import gibbs_weights

        gibbs = gibbs_weights(gas)
        gibbs /= gibbs.sum()
        reached = reachable(channels, np.arange(gibbs.size) == 0)
        return cls(float(np.abs(settled_from_empty(channels) - gibbs).sum() / 2), float(gibbs[~reached].sum()))

    def cause_and_cure(self, model: Origin | None) -> str:
        """For a steady state that is not thermal. Rates of the user's own have no model."""
        if model is None:
            return "these rates do not balance as this gas's would"
        if model.gas.scattering_length_nm == 0 and model.ramp is None and self.out_of_reach > self.distance / 2:
            return "nothing collides at a = 0"
        if model.cloud != "canonical":
            return (
                f"the {model.cloud} cloud only approximates the ideal gas; "
                "use the canonical cloud with detailed_balance=True"
            )
        if self.out_of_reach < self.distance / 2 and not model.detailed_balance:
            return "a line this wide lets in collisions that do not conserve energy; set detailed_balance=True"
        if "single" not in model.processes:
            return 'these processes do not reach every N0; add "single" to processes'
        return (
            f"the gas is so cold that {self.out_of_reach:.0%} of the Gibbs state lies where no collision leads, as "
            "at N0 = N (feeding takes two thermal atoms); raise temperature_nk, or use gibbs_state for the equilibrium"
        )

    def warning(self, model: Origin) -> str:
        """What a user must know of a model that is far from thermal."""
        return (
            f"the steady state of these rates is far from thermal ({self.distance:.2g} from the Gibbs state in "
            f"total variation): {self.cause_and_cure(model)}"
        )
