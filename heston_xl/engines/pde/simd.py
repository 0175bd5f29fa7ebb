"""Four floats in one register, for compiled code.

A mesh's rows are too short for the compiler's own vectoriser, and it cannot transpose a block. These operations use
numba's public extension interface and plain LLVM vectors, so they compile for any processor. No index is checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 4

FloatVector = Any
"""It has +, -, * and /, with another vector or with a float. Python's types cannot follow it."""

_DOUBLES, _TRUTHS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(1), WIDTH)


class _VectorType(types.Type):  # type: ignore[misc]
    pass


_VECTOR = _VectorType("FloatVector")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))


def _shuffled(builder: Any, first: Any, second: Any, places: tuple[int, ...]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), places))


def _as_vector(builder: Any, number: Any) -> Any:
    if number.type == _DOUBLES:
        return number
    single = builder.insert_element(ir.Constant(_DOUBLES, None), number, ir.IntType(32)(0))
    return _shuffled(builder, single, single, (0,) * WIDTH)


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    pairs = (_VECTOR, _VECTOR), (_VECTOR, types.float64), (types.float64, _VECTOR)

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*(_as_vector(builder, each) for each in arguments), flags=("contract",))

    type_callable(operation)(lambda _: lambda first, second: _VECTOR if (first, second) in pairs else None)
    for pair in pairs:
        lower_builtin(operation, *pair)(generate)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def _operation(definition: Callable[..., Any]) -> Callable[..., Any]:
    made: Callable[..., Any] = intrinsic(definition)
    return made


def _is_dense(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype == types.float64


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = cgutils.create_struct_proxy(signature.args[0])(context, builder, value=arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _DOUBLES.as_pointer())


@_operation
def load(_typing: Any, array: Any, _at: Any) -> Any:
    """load(array, at) takes four numbers from a contiguous array, where `at` counts through all its axes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8, typ=_DOUBLES)

    return (_VECTOR(array, types.intp), generate) if _is_dense(array) else None


@_operation
def store(_typing: Any, array: Any, _at: Any, _vector: Any) -> Any:
    """store(array, at, vector)"""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return (types.void(array, types.intp, _VECTOR), generate) if _is_dense(array) else None


@_operation
def filled(_typing: Any, _number: Any) -> Any:
    """filled(number) has it in each place."""
    return _VECTOR(types.float64), lambda _context, builder, _signature, arguments: _as_vector(builder, arguments[0])


@_operation
def at_least(_typing: Any, _vector: Any, _floor: Any) -> Any:
    """at_least(vector, floor) keeps any NaN of the vector."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        vector, floor = arguments
        return builder.select(builder.fcmp_ordered(">", floor, vector), floor, vector)

    return _VECTOR(_VECTOR, _VECTOR), generate


@_operation
def bits_above(_typing: Any, _vector: Any, _other: Any) -> Any:
    """bits_above(vector, other) is a byte, with a bit set for each place where the vector is the larger."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(builder.fcmp_ordered(">", *arguments), ir.IntType(WIDTH)), ir.IntType(8))

    return types.uint8(_VECTOR, _VECTOR), generate


@_operation
def zeroed(_typing: Any, _vector: Any, _bits: Any) -> Any:
    """zeroed(vector, bits) has 0 in each place whose bit is set."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        chosen = builder.bitcast(builder.trunc(arguments[1], ir.IntType(WIDTH)), _TRUTHS)
        return builder.select(chosen, ir.Constant(_DOUBLES, None), arguments[0])

    return _VECTOR(_VECTOR, types.uint8), generate


@_operation
def transposed(_typing: Any, _first: Any, _second: Any, _third: Any, _fourth: Any) -> Any:
    """transposed(a, b, c, d) gives the four columns of the block that has these rows."""

    def generate(context: Any, builder: Any, signature: Any, rows: Any) -> Any:
        halves = [
            _shuffled(builder, rows[n], rows[n + 2], half) for half in ((0, 1, 4, 5), (2, 3, 6, 7)) for n in (0, 1)
        ]
        columns = [
            _shuffled(builder, halves[n], halves[n + 1], places)
            for n in (0, 2)
            for places in ((0, 4, 2, 6), (1, 5, 3, 7))
        ]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(_VECTOR, WIDTH)(*[_VECTOR] * WIDTH), generate
