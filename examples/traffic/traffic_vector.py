"""A Numba type for WIDTH float32 numbers that are computed on at once.

In compiled code, `load` gives a vector. Arithmetic works on it as on a number, comparisons give a
mask, and `where` takes the place of `if`. LLVM turns each operation into whatever the processor
has: one AVX-512 instruction, two of AVX, four of NEON or SSE. The results are the same on all.

Numba can vectorise simple loops unaided, but silently stays scalar on loops like the traffic
model's. Nothing here knows about traffic, so copy the file as it is for a model of your own.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16
Vector = Any  # for annotations: vectors and masks exist only inside compiled code
Typed = tuple[Any, Callable[..., Any]] | None  # a signature and its code; None refuses the call
# Numba's own annotation of `intrinsic` expects callers to pass the typing context.
instruction: Callable[[Callable[..., Typed]], Callable[..., Any]] = intrinsic


class VectorType(types.Type):
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"Vector{WIDTH}x{bits}")


NUMBERS, MASK = VectorType(32), VectorType(1)
LLVM_NUMBERS = ir.VectorType(ir.FloatType(), WIDTH)


@register_model(VectorType)
class VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        layout = ir.VectorType(ir.IntType(1), WIDTH) if kind == MASK else LLVM_NUMBERS
        super().__init__(manager, kind, layout)  # type: ignore[no-untyped-call]


def _as_vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments, with each plain number repeated to fill a vector."""
    vectors = []
    for kind, value in zip(signature.args, values, strict=True):
        if not isinstance(kind, VectorType):
            number = context.cast(builder, value, kind, types.float32)
            first = builder.insert_element(LLVM_NUMBERS(None), number, cgutils.int32_t(0))
            value = builder.shuffle_vector(
                first, first, ir.VectorType(cgutils.int32_t, WIDTH)(None)
            )
        vectors.append(value)
    return vectors


def _define(function: Any, operand: VectorType, result: VectorType, method: str, *how: str) -> None:
    """Make `function` of two vectors, or of a vector and a number, one LLVM instruction."""

    def result_type(left: Any, right: Any) -> VectorType | None:
        others = {left, right} - {operand}
        mixes = operand == NUMBERS and all(isinstance(other, types.Number) for other in others)
        return result if operand in (left, right) and (mixes or not others) else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, method)(*how, *_as_vectors(context, builder, signature, values))

    type_callable(function)(lambda context: result_type)
    for pair in (VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType):
        lower_builtin(function, *pair)(generate)


_define(operator.add, NUMBERS, NUMBERS, "fadd")
_define(operator.sub, NUMBERS, NUMBERS, "fsub")
_define(operator.mul, NUMBERS, NUMBERS, "fmul")
_define(operator.truediv, NUMBERS, NUMBERS, "fdiv")
_define(operator.lt, NUMBERS, MASK, "fcmp_ordered", "<")
_define(operator.le, NUMBERS, MASK, "fcmp_ordered", "<=")
_define(operator.gt, NUMBERS, MASK, "fcmp_ordered", ">")
_define(operator.ge, NUMBERS, MASK, "fcmp_ordered", ">=")
_define(operator.and_, MASK, MASK, "and_")
_define(operator.or_, MASK, MASK, "or_")


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, values[0])
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    field = context.cast(builder, values[2], signature.args[2], types.intp)
    item = cgutils.get_item_pointer(context, builder, kind, array, [row, field, row.type(0)])
    return builder.bitcast(item, LLVM_NUMBERS.as_pointer())


@instruction
def load(typing: Any, array: Any, row: Any, field: Any) -> Typed:
    """`array[row, field, :]` of a float32 array whose last axis is WIDTH long."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return (NUMBERS(array, row, field), generate) if array == types.float32[:, :, ::1] else None


@instruction
def store(typing: Any, array: Any, row: Any, field: Any, vector: Any) -> Typed:
    """`array[row, field, :] = vector`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[3], _address(context, builder, signature, values), align=4)

    fits = array == types.float32[:, :, ::1] and vector == NUMBERS
    return (types.void(array, row, field, vector), generate) if fits else None


@instruction
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Typed:
    """As `numpy.where`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(*_as_vectors(context, builder, signature, values))

    return (NUMBERS(mask, chosen, otherwise), generate) if mask == MASK else None


@instruction
def bits(typing: Any, mask: Any) -> Typed:
    """An integer whose bit `i` says whether element `i` of the mask is true."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(WIDTH)), ir.IntType(64))

    return (types.int64(mask), generate) if mask == MASK else None


@instruction
def lowest_bit(typing: Any, number: Any) -> Typed:
    """The place of the lowest bit that is set, to visit the elements that `bits` found."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.false_bit)

    return (types.int64(number), generate) if number == types.int64 else None
