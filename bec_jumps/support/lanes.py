"""Vector lanes for numba: a value that holds one number for each of several trajectories, or poles.

LLVM does not vectorise a recurrence, or a loop that looks rates up in a table, so the kernels say what they mean.
It lowers these vectors to whatever the processor has, and every lane gives the same bits as scalar
IEEE arithmetic would. Integers are unsigned and 64 bits wide. Nothing here checks bounds.
"""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# Kernels choose a width by passing one of these to `load`.
WIDE, NARROW = (0,) * 8, (0,)

_SCALARS = {"real": ir.DoubleType(), "bits": ir.IntType(64), "mask": ir.IntType(1), "complex": ir.DoubleType()}
_NUMBERS = {"real": types.float64, "complex": types.complex128}
_KINDS = {number: kind for kind, number in _NUMBERS.items()}
_INDEX = ir.IntType(32)


class Lanes(types.Type):
    """The numba type of `width` reals, 64-bit words, truth values, or complex numbers with their parts in turn."""

    def __init__(self, kind: str, width: int) -> None:
        self.kind, self.width = kind, width
        self.llvm = ir.VectorType(_SCALARS[kind], 2 * width if kind == "complex" else width)
        super().__init__(f"Lanes({kind}, {width})")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, lanes.llvm)


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INDEX, len(picks)), picks))


def _spread(context: Any, builder: Any, value: Any, given: Any, lanes: Lanes) -> Any:
    """A plain number stands for itself in every lane."""
    if isinstance(given, Lanes):
        return value
    value = context.cast(builder, value, given, _NUMBERS.get(lanes.kind, types.uint64))
    parts = [builder.extract_value(value, part) for part in (0, 1)] if lanes.kind == "complex" else [value]
    single = lanes.llvm(ir.Undefined)
    for place, part in enumerate(parts):
        single = builder.insert_element(single, part, _INDEX(place))
    return _shuffle(builder, single, single, list(range(len(parts))) * lanes.width)


def _typed(emit: Callable[..., Any], given: tuple[Any, ...], kind: str | None = None) -> tuple[Any, Any]:
    """The signature and code generator of a lane-by-lane operation that returns `kind`."""
    lanes = next(argument for argument in reversed(given) if isinstance(argument, Lanes))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        spread = (_spread(context, builder, *pair, lanes) for pair in zip(values, signature.args, strict=True))
        return emit(builder, *spread)

    return Lanes(kind or lanes.kind, lanes.width)(*given), generate


def _define(symbol: Any, kind: str | None = None, **emitters: Callable[..., Any]) -> None:
    """Give lanes a binary operator, with one emitter for each kind that has it."""

    def typed(*given: Any) -> tuple[Any, Any]:
        return _typed(emitters[next(side.kind for side in given if isinstance(side, Lanes))], given, kind)

    def result_type(left: Any, right: Any) -> Any:
        return typed(left, right)[0] if isinstance(left, Lanes) or isinstance(right, Lanes) else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return typed(*signature.args)[1](context, builder, signature, values)

    type_callable(symbol)(lambda _: result_type)
    for sides in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(symbol, *sides)(generate)


def _call(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        vector = values[0].type
        signature = ir.FunctionType(vector, [vector] * len(values))
        function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{vector.count}f64")
        return builder.call(function, values)

    return emit


def _parts(builder: Any, numbers: Any, first: int, second: int) -> Any:
    """Each complex number's parts, rearranged: 0 picks the real part, and 1 the imaginary one."""
    picks = [start + part for start in range(0, numbers.type.count, 2) for part in (first, second)]
    return _shuffle(builder, numbers, numbers, picks)


def _conjugate(builder: Any, numbers: Any) -> Any:
    return builder.fmul(numbers, numbers.type([1.0, -1.0] * (numbers.type.count // 2)))


def _complex_product(builder: Any, left: Any, right: Any) -> Any:
    turned = _parts(builder, _conjugate(builder, right), 1, 0)  # i · right
    along = builder.fmul(_parts(builder, left, 0, 0), right)
    return _call("fma")(builder, _parts(builder, left, 1, 1), turned, along)


_BUILD = ir.IRBuilder
_define(operator.add, real=_BUILD.fadd, bits=_BUILD.add, complex=_BUILD.fadd)
_define(operator.sub, real=_BUILD.fsub, bits=_BUILD.sub, complex=_BUILD.fsub)
_define(operator.mul, real=_BUILD.fmul, complex=_complex_product)
_define(operator.truediv, real=_BUILD.fdiv)
_define(operator.and_, bits=_BUILD.and_, mask=_BUILD.and_)
_define(operator.or_, bits=_BUILD.or_)
_define(operator.xor, bits=_BUILD.xor)
_define(operator.lshift, bits=_BUILD.shl)
_define(operator.rshift, bits=_BUILD.lshr)
_define(operator.lt, "mask", real=lambda builder, left, right: builder.fcmp_ordered("<", left, right))


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded once."""
    return _typed(_call("fma"), (a, b, c))


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    return _typed(_call("sqrt"), (a,))


@intrinsic
def scale(_: Any, real: Any, numbers: Any) -> Any:
    """A plain real times complex lanes, which is less work than `*`."""
    return _typed(lambda builder, left, right: builder.fmul(_parts(builder, left, 0, 0), right), (real, numbers))


@intrinsic
def reciprocal(_: Any, numbers: Any) -> Any:
    """1/z for complex lanes, whose |z|² must not overflow."""

    def emit(builder: Any, values: Any) -> Any:
        squares = builder.fmul(values, values)
        return builder.fdiv(_conjugate(builder, values), builder.fadd(squares, _parts(builder, squares, 1, 0)))

    return _typed(emit, (numbers,))


@intrinsic
def unsigned(_: Any, a: Any) -> Any:
    """The absolute values of reals, or of both parts of complex numbers."""
    return _typed(_call("fabs"), (a,))


@intrinsic
def sum_of(_: Any, a: Any) -> Any:
    """The sum of reals, or of both parts of complex numbers, as a plain number."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        parts = (builder.extract_element(values[0], _INDEX(part)) for part in range(a.llvm.count))
        return functools.reduce(builder.fadd, parts)

    return types.float64(a), generate


@intrinsic
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    """`yes` in the lanes of the mask, `no` in the others. One of the two must be lanes."""
    return _typed(_BUILD.select, (mask, yes, no))


@intrinsic
def filled(_: Any, value: Any, like: Any) -> Any:
    """A plain number in as many lanes as the tuple `like` is long."""
    lanes = Lanes(_KINDS.get(value, "bits"), len(like))
    return lanes(value, like), lambda context, builder, _, values: _spread(context, builder, values[0], value, lanes)


@intrinsic
def packed(_: Any, reals: Any) -> Any:
    """A tuple of plain reals, as lanes."""
    lanes = Lanes("real", len(reals))

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = lanes.llvm(ir.Undefined)
        for lane in range(lanes.width):
            vector = builder.insert_element(vector, builder.extract_value(values[0], lane), _INDEX(lane))
        return vector

    return lanes(types.UniTuple(types.float64, lanes.width)), generate


@intrinsic
def unpacked(_: Any, lanes: Any) -> Any:
    """Real lanes, as a tuple of plain numbers."""
    reals = types.UniTuple(types.float64, lanes.width)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        parts = [builder.extract_element(values[0], _INDEX(lane)) for lane in range(lanes.width)]
        return context.make_tuple(builder, reals, parts)

    return reals(lanes), generate


@intrinsic
def count(_: Any, mask: Any) -> Any:
    """How many lanes are in the mask, as a plain number."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.ctpop(builder.zext(builder.bitcast(values[0], ir.IntType(mask.width)), _SCALARS["bits"]))

    return types.uint64(mask), generate


@intrinsic
def reinterpret(_: Any, a: Any) -> Any:
    """The bits of reals, or the reals with these bits."""
    other = Lanes("real" if a.kind == "bits" else "bits", a.width)
    return _typed(lambda builder, value: builder.bitcast(value, other.llvm), (a,), other.kind)


def _pointer(context: Any, builder: Any, array_type: Any, array: Any, index: Any, vector: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


@intrinsic
def load(_: Any, array: Any, start: Any, like: Any) -> Any:
    """Consecutive entries of a contiguous array, as many as the tuple `like` is long."""
    lanes = Lanes(_KINDS.get(array.dtype, "bits"), len(like))

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, array, values[0], values[1], lanes.llvm), align=8)

    return lanes(array, types.intp, like), generate


@intrinsic
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """Write the lanes to consecutive entries of a contiguous array."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _pointer(context, builder, array, values[0], values[1], lanes.llvm), align=8)

    return types.none(array, types.intp, lanes), generate


@intrinsic
def look_up(_: Any, table: Any, index: Any) -> Any:
    """Two neighbouring reals for each lane, from `index` on, as two vectors.

    One 16-byte load for each lane, then a transposition, beats the processors' gather instructions.
    """
    result = types.UniTuple(Lanes("real", index.width), 2)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pair = ir.VectorType(_SCALARS["real"], 2)
        starts = (builder.extract_element(values[1], _INDEX(lane)) for lane in range(index.width))
        parts = [builder.load(_pointer(context, builder, table, values[0], at, pair), align=8) for at in starts]
        while len(parts) > 1:
            picks = list(range(2 * parts[0].type.count))
            parts = [_shuffle(builder, *both, picks) for both in zip(parts[::2], parts[1::2], strict=True)]
        columns = [_shuffle(builder, parts[0], parts[0], list(range(first, 2 * index.width, 2))) for first in (0, 1)]
        return context.make_tuple(builder, result, columns)

    return result(table, index), generate


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> Any:
    """Zeros that begin on a cache line, so that no vector straddles two."""
    length = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(length + 64, np.uint8)
    offset = -raw.ctypes.data % 64
    return raw[offset : offset + length].view(dtype).reshape(shape)
