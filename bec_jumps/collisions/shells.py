"""The shells: the states whose energy above the condensate is within ħω̄/2 of a whole number of ħω̄."""

from typing import Any, NamedTuple

from ..support.jit import helper
from ..support.quantities import Floats

NO_TOP = 2**62  # the highest shell under the depth, if there is no depth


class Shells(NamedTuple):
    """The gas. The arrays reach twice as far as the highest occupied shell, and so as far as any collision."""

    occupations: Floats  # whole numbers
    states: Floats  # g
    per_state: Floats  # 1/g


def states_of(shell: Any, anisotropy: float) -> Any:
    """g of the ideal gas's shell at the energy `shell` · ħω̄, given ω_a/ω̄. The condensate's has one state."""
    return shell * (shell / 2 + 1.5 * anisotropy) + 1


ideal_states = helper(states_of)  # the same, for kernels
