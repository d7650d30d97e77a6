"""Vector lanes for numba: a value that holds one number for each of several trajectories.

LLVM does not vectorise a loop that looks rates up in a table, so the kernels say what they mean.
It lowers these vectors to whatever the processor has, and every lane gives the same bits as scalar
IEEE arithmetic would. Integers are unsigned and 64 bits wide. Nothing here checks bounds.
"""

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

_SCALARS = {"real": ir.DoubleType(), "bits": ir.IntType(64), "mask": ir.IntType(1)}
_INDEX = ir.IntType(32)


class Lanes(types.Type):
    """The numba type of `width` reals, 64-bit words or truth values."""

    def __init__(self, kind: str, width: int) -> None:
        self.kind, self.width = kind, width
        self.llvm = ir.VectorType(_SCALARS[kind], width)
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
    value = context.cast(builder, value, given, types.float64 if lanes.kind == "real" else types.uint64)
    single = builder.insert_element(lanes.llvm(ir.Undefined), value, _INDEX(0))
    return _shuffle(builder, single, single, [0] * lanes.width)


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


_BUILD = ir.IRBuilder
_define(operator.add, real=_BUILD.fadd, bits=_BUILD.add)
_define(operator.sub, real=_BUILD.fsub, bits=_BUILD.sub)
_define(operator.mul, real=_BUILD.fmul)
_define(operator.truediv, real=_BUILD.fdiv)
_define(operator.and_, bits=_BUILD.and_, mask=_BUILD.and_)
_define(operator.or_, bits=_BUILD.or_)
_define(operator.xor, bits=_BUILD.xor)
_define(operator.lshift, bits=_BUILD.shl)
_define(operator.rshift, bits=_BUILD.lshr)
_define(operator.lt, "mask", real=lambda builder, left, right: builder.fcmp_ordered("<", left, right))


def _call(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        vector = values[0].type
        signature = ir.FunctionType(vector, [vector] * len(values))
        function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{vector.count}f64")
        return builder.call(function, values)

    return emit


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded once."""
    return _typed(_call("fma"), (a, b, c))


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    return _typed(_call("sqrt"), (a,))


@intrinsic
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    """`yes` in the lanes of the mask, `no` in the others. One of the two must be lanes."""
    return _typed(_BUILD.select, (mask, yes, no))


@intrinsic
def filled(_: Any, value: Any, like: Any) -> Any:
    """A plain number in as many lanes as the tuple `like` is long."""
    lanes = Lanes("real" if isinstance(value, types.Float) else "bits", len(like))
    return lanes(value, like), lambda context, builder, _, values: _spread(context, builder, values[0], value, lanes)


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
    lanes = Lanes("real" if array.dtype == types.float64 else "bits", len(like))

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
    """Zeros of 64 bits that begin on a cache line, so that no vector straddles two."""
    raw = np.zeros(math.prod(shape) + 8, dtype)
    offset = -raw.ctypes.data % 64 // 8
    return raw[offset : offset + math.prod(shape)].reshape(shape)
