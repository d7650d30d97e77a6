"""The shells of the ideal gas."""

from typing import Any


def states_of(shell: Any, anisotropy: float) -> Any:
    """g, the number of states in the shell at the energy `shell` · ħω̄, given ω_a/ω̄. The condensate's has one."""
    return shell * (shell / 2 + 1.5 * anisotropy) + 1
