"""The potential with its gradient and Hessian, for kernels. A vector is a tuple, and a matrix a tuple of rows."""

import math

from ..support.jit import helper, kernel
from ..support.quantities import Floats
from . import gaussian_beam
from .potential import Field

Vector = tuple[float, float, float]
Matrix = tuple[Vector, Vector, Vector]
ZERO, UP = (0.0, 0.0, 0.0), (0.0, 0.0, 1.0)
IDENTITY = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), UP)

squared_radius, gaussian = helper(gaussian_beam.squared_radius), helper(gaussian_beam.gaussian)


@helper
def beam_sizes(field: Field, beam: int) -> tuple[float, float, float, float, float]:
    """Both waists, both Rayleigh ranges, and the light shift at the focus."""
    waist, rayleigh = field.waist[beam], field.rayleigh[beam]
    return waist[0], waist[1], rayleigh[0], rayleigh[1], field.light_shift[beam]


@helper
def vector(row: Floats) -> Vector:
    return row[0], row[1], row[2]


@helper
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@helper
def plus(a: Vector, factor: float, b: Vector) -> Vector:
    """a + factor · b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@helper
def times(m: Matrix, a: Vector) -> Vector:
    return dot(m[0], a), dot(m[1], a), dot(m[2], a)


@helper
def plus_outer(m: Matrix, factor: float, a: Vector, b: Vector) -> Matrix:
    """m + factor · a bᵀ."""
    return plus(m[0], factor * a[0], b), plus(m[1], factor * a[1], b), plus(m[2], factor * a[2], b)


@kernel
def newton_step(hessian: Matrix, damping: float, gradient: Vector) -> tuple[Vector, bool]:
    """−(H + damping)⁻¹ ∇V by Cramer's rule, and whether that matrix is positive definite."""
    x = plus(hessian[0], damping, IDENTITY[0])
    y = plus(hessian[1], damping, IDENTITY[1])
    z = plus(hessian[2], damping, IDENTITY[2])
    adjugate = cross(y, z), cross(z, x), cross(x, y)
    determinant = dot(x, adjugate[0])
    return plus(ZERO, -1 / determinant, times(adjugate, gradient)), min(x[0], adjugate[2][2], determinant) > 0


@kernel
def derivatives(field: Field, r: Vector) -> tuple[float, Vector, Matrix]:
    """V, ∇V and the Hessian at r."""
    energy, gradient, hessian = field.weight * r[2], (0.0, 0.0, field.weight), (ZERO, ZERO, ZERO)
    for beam in range(field.light_shift.size):
        # A beam adds −u, and ln u = f = const + Σ_i [−ln(W_i)/2 − 2q_i²/W_i], where W_i = w_i(s)²
        offset, along = plus(r, -1.0, vector(field.focus[beam])), vector(field.axes[beam, 0])
        w1, w2, z1, z2, light_shift = beam_sizes(field, beam)
        s, q1, q2 = times((along, vector(field.axes[beam, 1]), vector(field.axes[beam, 2])), offset)
        k1, k2 = 1 / squared_radius(w1, z1, s), 1 / squared_radius(w2, z2, s)
        peak, exponent = gaussian(light_shift * w1 * w2, k1, k2, q1, q2)
        df, ddf = ZERO, (ZERO, ZERO, ZERO)
        for i in range(2):
            across, q, k = vector(field.axes[beam, 1 + i]), (q1, q2)[i], 4 * (k1, k2)[i]
            spread = (z1, z2)[i] ** 2 + s * s
            dW = 2 * s / spread  # W′/W
            df = plus(plus(df, -k * q, across), (k * q * q - 1) * dW / 2, along)
            ddf = plus_outer(ddf, 1.0, across, plus(plus(ZERO, -k, across), k * q * dW, along))
            f_ss = (k * q * q - 1) * (2 / spread - dW * dW) / 2 - k * q * q * dW * dW / 2
            ddf = plus_outer(ddf, 1.0, along, plus(plus(ZERO, f_ss, along), k * q * dW, across))
        u, ddf = peak * math.exp(exponent), plus_outer(ddf, 1.0, df, df)
        energy, gradient = energy - u, plus(gradient, -u, df)
        hessian = plus(hessian[0], -u, ddf[0]), plus(hessian[1], -u, ddf[1]), plus(hessian[2], -u, ddf[2])
    return energy, gradient, hessian


@kernel
def zero_on_line(field: Field, r: Vector, direction: Vector, order: int, low: float, high: float) -> float:
    """Where V's first or second derivative along r + t · direction changes its sign, for t between the bounds."""
    t, last, value_low, value_high, tolerance = low, 0, 0.0, 0.0, 1e-3 * (high - low)
    for step in range(60):
        _, gradient, hessian = derivatives(field, plus(r, t, direction))
        value = dot(gradient if order == 1 else times(hessian, direction), direction)
        if step == 0:
            t, value_low = high, value
            continue
        # Regula falsi, with the Illinois rule: the value at an end that stays twice is halved.
        if step == 1 or value * value_low < 0:
            high, value_high, value_low, last = t, value, value_low / 2 if last == 1 else value_low, min(step - 1, 1)
        else:
            low, value_low, value_high, last = t, value, value_high / 2 if last == -1 else value_high, -1
        if value_low * value_high > 0 or value_low == value_high:
            return low if abs(value_low) < abs(value_high) else high
        before, t = t, (low * value_high - high * value_low) / (value_high - value_low)
        if abs(t - before) < tolerance and step > 1:
            break
    return t
