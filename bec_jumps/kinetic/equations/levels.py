"""The trap's discrete levels: what they add to the semiclassical count of states, and where the cloud begins.

In an anisotropic trap the first excited levels lie below ħω̄. They hold few atoms, but much of the variance of N0,
to which a level at the energy E adds (kT/E)². The mean field removes them once it exceeds the spacing of the stiffest
axis: a condensate pushes them up to its surface. The cloud then begins at ħω̄/2, as it does in an isotropic trap.
"""

from numba.extending import register_jitable

from ...support.jit import helper
from .parameters import Trap


@register_jitable
def bare_weight(trap: Trap, level: float) -> float:
    """b = 1/(1 + (level/ħω3)²), the weight of the bare trap's lowest levels. The condensate's is μ + 2gñ(0)."""
    return 1 / (1 + (level / trap.spacings[2]) ** 2)


@register_jitable
def lowest_level(trap: Trap, bare: float) -> float:
    """ω1^b, the energy of the first excited level, and the spacing of those above it."""
    return trap.spacings[0] ** bare


@helper
def finite_size_states(trap: Trap, bare: float, energy: float) -> float:
    """What the levels add to the E³/6 states of the semiclassical Φ(E).

    A state of the bare trap is excited along the softest axis alone, along the middle one too, or along the stiffest.
    Each kind begins half a spacing below its first level. With x_i = max(E − ω_i/2, 0) and s = ω1 + ω2,

        Φ = x1/ω1 + x2 (x2 + ω1)/(2 ω1 ω2) + x3 (x3 + s/2)(x3 + s)/(6 ω1 ω2 ω3)

    That has the weight b. The rest goes to its smooth form, E³/6 + (ω1 + ω2 + ω3) E²/4 + (23/24) E − 11/16. Both count
    the shells of an isotropic trap exactly.
    """
    soft, middle, stiff = trap.spacings
    x1, x2, x3 = max(energy - soft / 2, 0.0), max(energy - middle / 2, 0.0), max(energy - stiff / 2, 0.0)
    s = soft + middle
    levels = x1 / soft + x2 * (x2 + soft) / (2 * soft * middle) + x3 * (x3 + s / 2) * (x3 + s) / 6  # ω1 ω2 ω3 = 1
    smooth = (s + stiff) / 4 * energy**2 + 23 / 24 * energy - 11 / 16
    return bare * (levels - energy**3 / 6) + (1 - bare) * smooth
