"""Teach numba to compute on packs of eight numbers, in ordinary notation::

    for k in packs(0, n):
        y[k] = np.exp(-theta * x[k])

Left to itself, the compiler does not vectorise loops this short and this mixed. Arrays must be
C-contiguous and padded to a multiple of `WIDTH`: indexing by a pack checks no bounds.

The words of `notation` mean here what they mean in NumPy, one row and one pack at a time.

Everything private to numba is used here alone. Should it change, `compiling` does without kernels.
"""

import itertools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import (
    lower_builtin,
    models,
    overload,
    register_jitable,
    register_model,
    type_callable,
)

from xgravity.numerics import vector_math
from xgravity.numerics.arrays import WIDTH, padded
from xgravity.numerics.notation import (
    column,
    each,
    highest,
    if_positive,
    largest,
    listed,
    packs,
    repeated,
    summed,
    total,
)
from xgravity.numerics.vector_math import DOUBLES, FUSED

Pack = Any

# No reference counts, no Python entry point, and 0/0 is NaN: compiled code allocates nothing.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
compiled: Callable[[Callable], Any] = njit(no_cpython_wrapper=True, **OPTIONS)
# For a function that only directs others: each level of calls compiles all below it again.
pasted: Callable[[Callable], Any] = njit(inline="always", **OPTIONS)
inlined: Callable[[Callable], Any] = register_jitable(forceinline=True, **OPTIONS)  # stays Python
inlined(padded)


def index(start: int) -> Any:
    """Return the index of one pack. This exists in compiled code only."""
    raise NotImplementedError


class _PackType(types.Type):
    pass


class _IndexType(types.Type):
    pass


class _RangeType(types.SimpleIteratorType):
    pass


_pack, _index = _PackType("Pack"), _IndexType("PackIndex")
_range = _RangeType("PackRange", _index)


@register_model(_PackType)
@register_model(_IndexType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: types.Type) -> None:
        native = DOUBLES if kind == _pack else manager.lookup(types.intp).get_value_type()
        super().__init__(manager, kind, native)


@register_model(_RangeType)
class _RangeModel(models.StructModel):
    def __init__(self, manager: Any, kind: types.Type) -> None:
        members = [("next", types.EphemeralPointer(types.intp)), ("stop", types.intp)]
        super().__init__(manager, kind, members)


# Iterating

type_callable(packs)(lambda context: lambda start, stop: _range)


@lower_builtin(packs, types.Integer, types.Integer)
def _start_range(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    state = cgutils.create_struct_proxy(_range)(context, builder)
    state.next, state.stop = cgutils.alloca_once_value(builder, args[0]), args[1]
    return state._getvalue()


@lower_builtin("iternext", _RangeType)
@iternext_impl(RefType.UNTRACKED)
def _advance(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    state = cgutils.create_struct_proxy(_range)(context, builder, value=args[0])
    index = builder.load(state.next)
    result.set_valid(builder.icmp_signed("<", index, state.stop))
    result.yield_(index)
    builder.store(builder.add(index, index.type(WIDTH)), state.next)


type_callable(index)(lambda context: lambda start: _index)
lower_builtin(index, types.Integer)(lambda context, builder, signature, args: args[0])
type_callable(each)(lambda context: lambda count: types.range_state64_type)


@lower_builtin(each, types.Integer)
def _start_count(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return context.get_function(range, signature)(builder, args)


type_callable(listed)(lambda context: lambda indices: indices)
lower_builtin(listed, types.Array)(lambda context, builder, signature, args: args[0])
for _marker, _kind in itertools.product(
    (column, summed, highest), (_pack, types.float64, types.boolean)
):
    lower_builtin(_marker, _kind)(lambda context, builder, signature, args: args[0])
for _marker in (column, summed, highest):
    type_callable(_marker)(lambda context: lambda value: value)


# Loading and storing. The index of a pack comes last, after at most three integers.
# Packs are computed in double precision, even if they are stored in single.

_INDICES = [_index, *(types.Tuple((*[types.intp] * count, _index)) for count in (1, 2, 3))]
_STORED = {types.float64: DOUBLES, types.float32: ir.VectorType(ir.FloatType(), WIDTH)}


def _holds_packs(array: Any, at: Any) -> bool:
    if not isinstance(array, types.Array) or at not in _INDICES:
        return False
    return array.dtype in _STORED and (array.ndim, array.layout) == (_INDICES.index(at) + 1, "C")


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, args[0])
    indices = [args[1]] if kind.ndim == 1 else cgutils.unpack_tuple(builder, args[1], kind.ndim)
    first = cgutils.get_item_pointer(context, builder, kind, array, indices)
    return builder.bitcast(first, _STORED[kind.dtype].as_pointer())


@type_callable(operator.getitem)
def _type_load(context: Any) -> Callable:
    return lambda array, at: _pack if _holds_packs(array, at) else None


def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pack = builder.load(_address(context, builder, signature, args), align=4)
    return pack if pack.type == DOUBLES else builder.fpext(pack, DOUBLES)


@type_callable(operator.setitem)
def _type_store(context: Any) -> Callable:
    return lambda array, at, value: types.none if _holds_packs(array, at) else None


def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    value = _as_pack(builder, signature.args[2], args[2])
    if (stored := _STORED[signature.args[0].dtype]) != DOUBLES:
        value = builder.fptrunc(value, stored)
    builder.store(value, _address(context, builder, signature, args), align=4)
    return context.get_dummy_value()


for _at in _INDICES:
    lower_builtin(operator.getitem, types.Array, _at)(_load)
    lower_builtin(operator.setitem, types.Array, _at, types.Any)(_store)


# Arithmetic. A float beside a pack is repeated.


def _shuffle(builder: Any, pack: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(
        pack, pack, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), lanes)
    )


def _as_pack(builder: Any, kind: types.Type, value: Any) -> Any:
    if kind == _pack:
        return value
    first = builder.insert_element(ir.Constant(DOUBLES, ir.Undefined), value, ir.IntType(32)(0))
    return _shuffle(builder, first, [0] * WIDTH)


def _define(function: Callable, emit: Callable, forms: list[tuple], result: Any = _pack) -> None:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = zip(signature.args, args, strict=True)
        return emit(builder, *(_as_pack(builder, kind, value) for kind, value in operands))

    def typer(first: Any, second: Any = None, third: Any = None) -> Any:
        form = tuple(kind for kind in (first, second, third) if kind is not None)
        return result if form in forms else None

    type_callable(function)(lambda context: typer)
    for form in forms:
        lower_builtin(function, *form)(lower)


def _instruction(name: str) -> Callable:
    return lambda builder, *operands: getattr(builder, name)(*operands, flags=FUSED)


def _maximum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _if_positive(builder: Any, test: Any, yes: Any, no: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", test, vector_math.constant(0.0)), yes, no)


def _reduction(combine: Callable) -> Callable:
    def emit(builder: Any, pack: Any) -> Any:
        for distance in (4, 2, 1):
            other = _shuffle(builder, pack, [lane ^ distance for lane in range(WIDTH)])
            pack = combine(builder, pack, other)
        return builder.extract_element(pack, ir.IntType(32)(0))

    return emit


_UNARY: list[tuple] = [(_pack,)]
_BINARY = [(_pack, _pack), (_pack, types.float64), (types.float64, _pack)]
_CHOICES = list(itertools.product([_pack], *[[_pack, types.float64]] * 2))
_define(operator.add, _instruction("fadd"), _BINARY)
_define(operator.iadd, _instruction("fadd"), _BINARY)
_define(operator.sub, _instruction("fsub"), _BINARY)
_define(operator.isub, _instruction("fsub"), _BINARY)
_define(operator.mul, _instruction("fmul"), _BINARY)
_define(operator.imul, _instruction("fmul"), _BINARY)
_define(operator.truediv, _instruction("fdiv"), _BINARY)
_define(operator.neg, _instruction("fneg"), _UNARY)
_define(abs, lambda builder, x: _maximum(builder, x, builder.fneg(x)), _UNARY)
_define(np.maximum, _maximum, _BINARY)
_define(if_positive, _if_positive, _CHOICES)
_define(np.exp, vector_math.exp, _UNARY)
_define(np.log, vector_math.log, _UNARY)
_define(np.expm1, vector_math.expm1, _UNARY)
_define(np.log1p, vector_math.log1p, _UNARY)
_define(np.sqrt, vector_math.sqrt, _UNARY)
_define(repeated, lambda builder, x: x, [(types.float64,)])
_define(total, _reduction(_instruction("fadd")), _UNARY, types.float64)
_define(largest, _reduction(_maximum), _UNARY, types.float64)


# A single number behaves as a pack of one.


@overload(if_positive, jit_options=OPTIONS, strict=False)
def _choose(test: Any, yes: Any, no: Any) -> Any:
    return (lambda test, yes, no: yes if test > 0 else no) if test == types.float64 else None


@overload(total, jit_options=OPTIONS, strict=False)
def _add_up(values: Any) -> Any:
    return (lambda values: values) if values == types.float64 else None
