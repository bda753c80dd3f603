"""Teach Numba the types of `lanes`. There is no mathematics here.

`complex_lanes` holds eight real parts followed by eight imaginary parts.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import models, overload, register_model

from .plain_lanes import WIDTH

__all__ = ["abs2", "conj", "imag", "join", "lane", "load", "real", "room", "shift", "spread"]
__all__ += ["sqrt", "where"]

# Numba's own annotation counts the typing context among the arguments of a call.
intrinsic: Any = extending.intrinsic
_Typed = tuple[Signature, Callable[..., ir.Value]]


class _Lanes(types.Type):
    def __init__(self, count: int) -> None:
        self.vector = ir.VectorType(ir.DoubleType(), count)
        super().__init__(f"lanes{count}")


lanes, complex_lanes = _Lanes(WIDTH), _Lanes(2 * WIDTH)


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    """In arrays the vector sits in a packed struct, because NumPy does not align to its size."""

    def __init__(self, manager: object, kind: _Lanes) -> None:
        super().__init__(manager, kind, kind.vector)

    def get_data_type(self) -> Any:
        return ir.LiteralStructType([self.be_type], packed=True)

    def as_data(self, builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
        return builder.insert_value(self.get_data_type()(ir.Undefined), value, 0)

    def from_data(self, builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
        return builder.extract_value(value, 0)


def _shuffle(builder: ir.IRBuilder, a: ir.Value, b: ir.Value, picks: Iterable[int]) -> ir.Value:
    picks = list(picks)
    return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(picks))(picks))


def _vectors(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> list[ir.Value]:
    """The arguments as vectors, with any plain number repeated in every lane."""
    vectors = []
    for kind, value in zip(signature.args, values, strict=True):
        if not isinstance(kind, _Lanes):
            number = context.cast(builder, value, kind, types.float64)
            one = builder.insert_element(lanes.vector(ir.Undefined), number, ir.IntType(32)(0))
            value = _shuffle(builder, one, one, [0] * WIDTH)
        vectors.append(value)
    return vectors


def _unary(emit: Callable[..., ir.Value], result: types.Type | None = None) -> Any:
    def typer(typing: object, a: types.Type) -> _Typed:
        return (result or a)(a), lambda *call: emit(call[1], *_vectors(*call))

    return intrinsic(typer)


def _binary(emit: Callable[..., ir.Value], result: types.Type | None = None) -> Any:
    def typer(typing: object, a: types.Type, b: types.Type) -> _Typed:
        kind = result or (a if isinstance(a, _Lanes) else b)
        return kind(a, b), lambda *call: emit(call[1], *_vectors(*call))

    return intrinsic(typer)


def _llvm(name: str) -> Callable[..., ir.Value]:
    def emit(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
        kind = ir.FunctionType(a.type, [a.type])
        full_name = f"llvm.{name}.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), [a])

    return emit


def _comparison(relation: str) -> Any:
    def emit(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
        bits = builder.bitcast(builder.fcmp_ordered(relation, a, b), ir.IntType(WIDTH))
        return builder.zext(bits, ir.IntType(64))

    return _binary(emit, types.int64)


def _arithmetic(name: str) -> Any:
    return _binary(lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",)))


spread = _unary(lambda builder, a: a, lanes)
sqrt = _unary(_llvm("sqrt"))
real = _unary(lambda builder, z: _shuffle(builder, z, z, range(WIDTH)), lanes)
imag = _unary(lambda builder, z: _shuffle(builder, z, z, range(WIDTH, 2 * WIDTH)), lanes)
join = _binary(lambda builder, a, b: _shuffle(builder, a, b, range(2 * WIDTH)), complex_lanes)
shift = _binary(lambda builder, a, b: _shuffle(builder, a, b, range(1, WIDTH + 1)))
_negate, _absolute = _unary(lambda builder, a: builder.fneg(a)), _unary(_llvm("fabs"))
_add, _subtract, _multiply, _divide = map(_arithmetic, ("fadd", "fsub", "fmul", "fdiv"))


def _overload(operation: Any) -> Callable[[Any], Any]:
    """Numba's `overload`, which insists that a chooser be annotated like the lambda it returns."""

    def register(choose: Any) -> Any:
        choose.__annotations__ = {}
        return overload(operation)(choose)

    return register


def _define(operation: Any, implementation: Any) -> None:
    """Give `operation` its meaning between lanes of one type, or between lanes and a number."""

    def choose(a: Any, b: Any) -> Any:
        kinds = {kind for kind in (a, b) if not isinstance(kind, types.Float | types.Integer)}
        if kinds == {lanes} or (a == b == complex_lanes and implementation in (_add, _subtract)):
            return lambda a, b: implementation(a, b)

    _overload(operation)(choose)


_define(operator.add, _add)
_define(operator.sub, _subtract)
_define(operator.mul, _multiply)
_define(operator.truediv, _divide)
_define(operator.lt, _comparison("<"))
_define(operator.gt, _comparison(">"))


@_overload(operator.neg)
def _minus(a: Any) -> Any:
    if isinstance(a, _Lanes):
        return lambda a: _negate(a)


@_overload(abs)
def _abs(a: Any) -> Any:
    if a == lanes:
        return lambda a: _absolute(a)


@_overload(operator.mul)
def _complex_product(a: Any, b: Any) -> Any:
    if a == b == complex_lanes:
        return lambda a, b: join(
            real(a) * real(b) - imag(a) * imag(b), real(a) * imag(b) + imag(a) * real(b)
        )
    if a == complex_lanes and b in (lanes, types.float64):
        return lambda a, b: join(real(a) * b, imag(a) * b)


def conj(z: Any) -> Any:
    """The complex conjugate, of either type."""


@_overload(conj)
def _conj(z: Any) -> Any:
    return (lambda z: z) if z == lanes else (lambda z: join(real(z), -imag(z)))


def abs2(z: Any) -> Any:
    """The squared modulus, of either type."""


@_overload(abs2)
def _abs2(z: Any) -> Any:
    return (lambda z: z * z) if z == lanes else (lambda z: real(z) * real(z) + imag(z) * imag(z))


@intrinsic
def lane(typing: object, a: types.Type, index: types.Type) -> _Typed:
    """The number in one lane."""
    return types.float64(a, index), lambda _, builder, __, args: builder.extract_element(*args)


@intrinsic
def where(typing: object, mask: types.Type, a: types.Type, b: types.Type) -> _Typed:
    """`a` in the lanes whose bit is set in `mask`, and `b` in the others."""

    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        bits = context.cast(builder, args[0], mask, types.uint8)
        return builder.select(builder.bitcast(bits, ir.VectorType(ir.IntType(1), WIDTH)), *args[1:])

    return lanes(mask, lanes, lanes), emit


@intrinsic
def _dtype_of(typing: object, value: types.Type) -> _Typed:
    """The dtype with which `np.empty` makes an array of values like this one."""
    return types.DType(value)(value), lambda context, *_: context.get_dummy_value()


@intrinsic
def _on_cache_lines(typing: object, array: types.Type) -> _Typed:
    """The array, moved up by less than one element to the start of a cache line."""

    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        moved, word = context.make_array(array)(context, builder, args[0]), cgutils.intp_t
        gap = builder.and_(builder.neg(builder.ptrtoint(moved.data, word)), word(8 * WIDTH - 1))
        moved.data = cgutils.pointer_add(builder, moved.data, gap)
        context.nrt.incref(builder, array, moved._getvalue())
        return moved._getvalue()

    return array(array), emit


@extending.register_jitable
def room(shape: Any, like: Any) -> Any:
    """An uninitialised array of values like this one, none of which straddles two cache lines."""
    return _on_cache_lines(np.empty((shape[0] + 1, *shape[1:]), _dtype_of(like))[:-1])


@intrinsic
def load(typing: object, array: types.Type, row: types.Type, column: types.Type) -> _Typed | None:
    """array[row, column : column + WIDTH] of a float64 matrix in C order."""
    if array != types.Array(types.float64, 2, "C"):
        return None

    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        matrix = context.make_array(array)(context, builder, args[0])
        first = cgutils.get_item_pointer(context, builder, array, matrix, args[1:])
        return builder.load(builder.bitcast(first, lanes.vector.as_pointer()), align=8)

    return lanes(array, types.intp, types.intp), emit
