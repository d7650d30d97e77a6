"""The first four cumulants of N0 over a leap: its mean m, its variance v, and κ3 and κ4.

Time runs from 0 to 1 over the leap, and N0 is measured in the u of its patch. `model` holds the patch's coefficients
in these units, and then their change over the leap.
"""

from typing import Any

from ....support.jit import helper, routine
from ....support.lanes import fma, load, packed, unpacked
from ....support.quantities import Floats
from .patches import FOUR, MISFIT, TERMS

MODEL_SIZE = 2 * MISFIT


@helper
def taylor(model: Floats, u: float, time: float) -> Any:
    """The coefficients of (a, b, c, e) in powers of the distance from u, by Horner's rule."""
    t0 = t1 = t2 = t3 = t4 = t5 = t6 = t7 = packed((0.0, 0.0, 0.0, 0.0))
    for term in range(TERMS - 1, -1, -1):
        t7, t6, t5, t4 = fma(t7, u, t6), fma(t6, u, t5), fma(t5, u, t4), fma(t4, u, t3)
        t3, t2, t1 = fma(t3, u, t2), fma(t2, u, t1), fma(t1, u, t0)
        t0 = fma(t0, u, fma(load(model, MISFIT + 4 * term, FOUR), time, load(model, 4 * term, FOUR)))
    return t0, t1, t2, t3, t4, t5, t6, t7


@routine
def _slopes(model: Floats, atom: float, cumulants: Any, time: float) -> Any:
    """With w = N0 − m, d = Σ s⁴ r = 4b − 3e, and no cumulant past the fourth, the master equation gives

        dm/dt  = ⟨a⟩
        dv/dt  = 2⟨w a⟩ + ⟨b⟩
        dκ3/dt = 3⟨(w² − v) a⟩ + 3⟨w b⟩ + ⟨c⟩
        dκ4/dt = 4⟨(w³ − 3vw − κ3) a⟩ + 6⟨(w² − v) b⟩ + 4⟨w c⟩ + ⟨d⟩

    `atom` is the length of one atom in u.
    """
    m, v, k3, k4 = unpacked(cumulants)
    t0, t1, t2, t3, t4 = taylor(model, m, time)[:5]
    fourth = 3 * v * v + k4
    a, b, c, e = unpacked(t0 + t2 * v + t3 * k3 + t4 * fourth)
    a1, b1, c1, _ = unpacked(t1 * v + t2 * k3 + t3 * fourth + t4 * (10 * v * k3))
    a2, b2, _, _ = unpacked(t1 * k3 + t2 * (fourth - v * v) + t3 * (9 * v * k3) + t4 * (12 * v * v * v))
    a3 = unpacked(t1 * k4 + t2 * (6 * v * k3) + t3 * (6 * v * v * v))[0]
    d = (4 * b - 3 * e * atom * atom) * atom * atom
    return packed((a, 2 * a1 + b, 3 * (a2 + b1) + c, 4 * (a3 + c1) + 6 * b2 + d))


@helper
def _doubled(phi: Any) -> Any:
    """φ0…φ3 at twice the argument (Skaflestad and Wright, Appl. Numer. Math. 59:783, 2009)."""
    p0, p1, p2, p3 = phi
    return p0 * p0, (p0 + 1.0) * p1 * 0.5, (p1 * p1 + p2 * 2.0) * 0.25, (p0 * p3 + p1 * 0.5 + p2 + p3) * 0.125


@helper
def _phi(z: Any) -> Any:
    """φ_j(z) = Σ z^i/(i + j)! for j = 0…3. The last lane of z is the largest."""
    halvings = 0
    while abs(unpacked(z)[3]) > 0.125 and halvings < 1100:
        z, halvings = z * 0.5, halvings + 1
    p3 = fma(fma(fma(fma(fma(z, 1 / 40320, 1 / 5040), z, 1 / 720), z, 1 / 120), z, 1 / 24), z, 1 / 6)
    p2 = fma(p3, z, 0.5)
    p1 = fma(p2, z, 1.0)
    phi = fma(p1, z, 1.0), p1, p2, p3
    for _ in range(halvings):
        phi = _doubled(phi)
    return phi


@helper
def _step(model: Floats, atom: float, linear: Any, y: Any, slope: Any, time: float, h: float, halfway: Any) -> Any:
    """Krogstad's exponential Runge–Kutta rule (J. Comput. Phys. 203:72, 2005), given the φ of half of the step.

    It is of the fourth order, and takes the `linear` relaxation exactly, so a step may span many relaxation times.
    """
    _, p1, p2, p3 = _doubled(halfway)
    change2 = halfway[1] * slope * (h / 2)
    rest2 = _slopes(model, atom, y + change2, time + h / 2) - slope - linear * change2
    change3 = change2 + halfway[2] * rest2 * h
    rest3 = _slopes(model, atom, y + change3, time + h / 2) - slope - linear * change3
    change4 = (p1 * slope + p2 * rest3 * 2.0) * h
    rest4 = _slopes(model, atom, y + change4, time + h) - slope - linear * change4
    return y + (p1 * slope + (p2 * 2.0 - p3 * 4.0) * (rest2 + rest3) + (p3 * 4.0 - p2) * rest4) * h


@helper
def integrate(model: Floats, atom: float, u: float) -> Any:
    """From a state u, the cumulants halfway and at the end, in two steps, and at the end in one to show the error."""
    linear = packed((1.0, 2.0, 3.0, 4.0)) * unpacked(taylor(model, u, 0.5)[1])[0]
    start = packed((u, 0.0, 0.0, 0.0))
    slope, quarter = _slopes(model, atom, start, 0.0), _phi(linear * 0.25)
    middle = _step(model, atom, linear, start, slope, 0.0, 0.5, quarter)
    rough = _step(model, atom, linear, start, slope, 0.0, 1.0, _doubled(quarter))
    end = _step(model, atom, linear, middle, _slopes(model, atom, middle, 0.5), 0.5, 0.5, quarter)
    return middle, end, rough
