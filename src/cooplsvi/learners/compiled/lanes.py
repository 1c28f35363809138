"""A Numba number type that holds several float64 values, so that scalar-looking code runs as SIMD.

A kernel sees an array from `zeros` as an array of such numbers. Arithmetic is lane by lane, and a plain or
one-lane number stands for copies of itself. A comparison gives 1.0 or 0.0 in each lane. No operation mixes
lanes, so a lane's result depends neither on its neighbours nor on how many they are.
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
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable, typeof_impl

from cooplsvi.learners.settings import LANES
from cooplsvi.mdp.checks import Floats

Lanes = Any  # in annotations: one value per lane
Vectors = Any  # in annotations: an array of Lanes


class _LanesArray(np.ndarray):
    """Each element is a record of floats, which this class tells Numba to read as Lanes."""


def zeros(*shape: int, width: int = LANES) -> Vectors:
    """Lanes of width 1 or `LANES`, aligned so that none straddles two cache lines."""
    size = math.prod(shape) * width
    memory = np.zeros(size + LANES)
    skip = -memory.ctypes.data // 8 % LANES
    return memory[skip : skip + size].view([("lanes", float, (width,))], _LanesArray).reshape(shape)


def floats(array: Vectors) -> Floats:
    """The same memory as plain numbers, with the lanes as a last axis."""
    return np.asarray(array["lanes"])


def packed(array: Vectors) -> Vectors:
    """The same memory in full vectors. One-lane entries join up along the last axis, which has to divide."""
    return array.view([("lanes", float, (LANES,))])


def where(condition: Lanes, if_true: Lanes, if_false: Lanes) -> Lanes:
    """Choose lane by lane."""
    return np.where(condition, if_true, if_false)


def maximum(a: Lanes, b: Lanes) -> Lanes:
    return np.maximum(a, b)


def minimum(a: Lanes, b: Lanes) -> Lanes:
    return np.minimum(a, b)


def sqrt(a: Lanes) -> Lanes:
    return np.sqrt(a)


class _LanesType(types.Type):
    def __init__(self, width: int):
        super().__init__(f"Lanes({width})")
        self.width = width

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Number) or other == _LanesType(1) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if self.can_convert_from(context, other) else None


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any):
        super().__init__(manager, numba_type, ir.VectorType(ir.DoubleType(), numba_type.width))


@typeof_impl.register(_LanesArray)
def _array_type(array: Any, context: Any) -> Any:
    layout = "C" if array.flags.c_contiguous else "A"
    return types.Array(_LanesType(array.itemsize // 8), array.ndim, layout, aligned=False)


@lower_cast(types.Number, _LanesType)
def _from_number(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    number = context.cast(builder, value, source, types.float64)
    one_lane = builder.insert_element(context.get_constant_null(_LanesType(1)), number, ir.IntType(32)(0))
    return _broadcast(context, builder, _LanesType(1), target, one_lane)


@lower_cast(_LanesType, _LanesType)
def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return builder.shuffle_vector(value, value, ir.VectorType(ir.IntType(32), target.width)(None))


def _define_view(function: Callable, view_type: Callable, view_shape: Callable) -> None:
    """Make `function` available in kernels, as another type and shape for a C-contiguous array's memory."""

    @type_callable(function)
    def typer(context: Any) -> Callable:
        return lambda array: view_type(array) if array.layout == "C" else None

    @lower_builtin(function, types.Array)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (source_type,), result_type = signature.args, signature.return_type
        source = context.make_array(source_type)(context, builder, arguments[0])
        shape = view_shape(builder, cgutils.unpack_tuple(builder, source.shape), source_type.dtype.width)
        itemsize = context.get_abi_sizeof(context.get_data_type(result_type.dtype))
        strides = [cgutils.intp_t(itemsize)]
        for length in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        view = context.make_array(result_type)(context, builder)
        data = builder.bitcast(source.data, view.data.type)
        context.populate_array(view, data=data, shape=shape, strides=strides, itemsize=itemsize, meminfo=None)
        return view._getvalue()


def _define(function: Callable, arity: int, emit: Callable) -> None:
    """Make `function` available on Lanes, as the instructions that `emit(builder, *operands)` writes."""

    def signature(*operands: Any) -> Any:
        width = max((operand.width for operand in operands if isinstance(operand, _LanesType)), default=0)
        return _LanesType(width)(*[_LanesType(width)] * arity) if width else None

    typers = [lambda a: signature(a), lambda a, b: signature(a, b), lambda a, b, c: signature(a, b, c)]
    type_callable(function)(lambda context: typers[arity - 1])
    lower_builtin(function, *[_LanesType] * arity)(lambda _, builder, __, operands: emit(builder, *operands))


def _arithmetic(instruction: str) -> Callable:
    # "contract" permits fused multiply-adds, and no reordering.
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])


def _compare(comparison: str) -> Callable:
    return lambda builder, a, b: builder.select(
        builder.fcmp_ordered(comparison, a, b), a.type(1.0), a.type(0.0)
    )


def _pick(comparison: str) -> Callable:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _square_root(builder: Any, a: Any) -> Any:
    name, signature = f"llvm.sqrt.v{a.type.count}f64", ir.FunctionType(a.type, [a.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [a])


_define_view(
    floats,
    lambda array: array.copy(dtype=types.float64, ndim=array.ndim + 1),
    lambda builder, shape, width: [*shape, cgutils.intp_t(width)],
)
_define_view(
    packed,
    lambda array: array.copy(dtype=_LanesType(LANES)),
    lambda builder, shape, width: [*shape[:-1], builder.udiv(shape[-1], cgutils.intp_t(LANES // width))],
)
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), 2, _arithmetic(_instruction))
    _define(getattr(operator, f"i{_name}"), 2, _arithmetic(_instruction))
_define(operator.ge, 2, _compare(">="))
_define(operator.gt, 2, _compare(">"))
_define(maximum, 2, _pick(">"))
_define(minimum, 2, _pick("<"))
_define(sqrt, 1, _square_root)
_define(where, 3, lambda builder, c, a, b: builder.select(builder.fcmp_ordered("!=", c, c.type(0.0)), a, b))
