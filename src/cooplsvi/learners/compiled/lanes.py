"""A Numba number type that holds eight float64 values, so that scalar-looking code runs as SIMD.

`vectors(array)` views an array whose last axis has eight entries as an array of such numbers. Arithmetic
is lane by lane, and a plain number stands for eight copies of itself. A comparison gives 1.0 or 0.0 in
each lane. No operation mixes lanes, so a lane's result never depends on its neighbours.
LLVM maps the type to whatever vector registers the processor has.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model, type_callable

from cooplsvi.learners.settings import LANES
from cooplsvi.mdp.checks import Floats

Lanes = Any  # in annotations: one value per lane
Vectors = Any  # in annotations: an array of Lanes

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_ZEROS, _ONES = ir.Constant(_VECTOR, [0.0] * LANES), ir.Constant(_VECTOR, [1.0] * LANES)


def zeros(*shape: int) -> Floats:
    """Zeros of shape (*shape, LANES), aligned so that no vector straddles two cache lines."""
    size = math.prod(shape) * LANES
    memory = np.zeros(size + LANES)
    skip = -memory.ctypes.data // 8 % LANES
    return memory[skip : skip + size].reshape(*shape, LANES)


class _LanesType(types.Type):
    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Number) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number) else None


_lanes = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any):
        super().__init__(manager, numba_type, _VECTOR)


@lower_cast(types.Number, _LanesType)
def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    first = builder.insert_element(
        _ZEROS, context.cast(builder, value, source, types.float64), ir.IntType(32)(0)
    )
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


@intrinsic
def vectors(typing: Any, array: Any) -> Any:
    """View a C-contiguous float64 array (..., LANES) as an array (...) of Lanes."""
    if array.dtype != types.float64 or array.layout != "C":
        return None
    view_type = types.Array(_lanes, array.ndim - 1, "C", aligned=False)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = context.make_array(array)(context, builder, arguments[0])
        view = context.make_array(view_type)(context, builder)
        context.populate_array(
            view,
            data=builder.bitcast(source.data, view.data.type),
            shape=cgutils.unpack_tuple(builder, source.shape)[:-1],
            strides=cgutils.unpack_tuple(builder, source.strides)[:-1],
            itemsize=8 * LANES,
            meminfo=None,
        )
        return view._getvalue()

    return view_type(array), generate


def _define(function: Callable, arity: int, emit: Callable) -> None:
    """Make `function` available on Lanes, as the instructions that `emit(builder, *operands)` writes."""

    def signature(*operands: Any) -> Any:
        return _lanes(*[_lanes] * arity) if _lanes in operands else None

    typers = [lambda a: signature(a), lambda a, b: signature(a, b), lambda a, b, c: signature(a, b, c)]
    type_callable(function)(lambda context: typers[arity - 1])
    lower_builtin(function, *[_LanesType] * arity)(lambda _, builder, __, operands: emit(builder, *operands))


def _arithmetic(instruction: str) -> Callable:
    # "contract" permits fused multiply-adds, and no reordering.
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])


def _pick(comparison: str, *outcomes: Any) -> Callable:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), *(outcomes or (a, b)))


def _square_root(builder: Any, a: Any) -> Any:
    name, signature = f"llvm.sqrt.v{LANES}f64", ir.FunctionType(_VECTOR, [_VECTOR])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [a])


def where(condition: Lanes, if_true: Lanes, if_false: Lanes) -> Lanes:
    """Choose lane by lane."""
    return np.where(condition, if_true, if_false)


def maximum(a: Lanes, b: Lanes) -> Lanes:
    return np.maximum(a, b)


def minimum(a: Lanes, b: Lanes) -> Lanes:
    return np.minimum(a, b)


def sqrt(a: Lanes) -> Lanes:
    return np.sqrt(a)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), 2, _arithmetic(_instruction))
    _define(getattr(operator, f"i{_name}"), 2, _arithmetic(_instruction))
_define(operator.ge, 2, _pick(">=", _ONES, _ZEROS))
_define(operator.gt, 2, _pick(">", _ONES, _ZEROS))
_define(maximum, 2, _pick(">"))
_define(minimum, 2, _pick("<"))
_define(sqrt, 1, _square_root)
_define(where, 3, lambda builder, c, a, b: builder.select(builder.fcmp_ordered("!=", c, _ZEROS), a, b))
