"""Arithmetic on a block of numbers at a time: 8 doubles or 16 singles. Rows must be `padded` for that.

The compiler's own vector loops pay off only for rows much longer than the search's dozen numbers.
Blocks have + - * /, with each other and with numbers. Places count through an array as if it were flat.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import extending
from numba.core import cgutils, types
from numba.extending import models, register_model

from robust_core.solvers.search.kernels.jit import Numbers, Vector, inner

Block: TypeAlias = Any
DOUBLES, SINGLES = 8, 16
intrinsic: Any = extending.intrinsic  # its stub forgets that callers pass no first argument


@extending.register_jitable
def aligned(shape: tuple[int, ...], dtype: Any = np.float64) -> Any:
    """Zeros whose blocks each lie in one line of the cache. Kernels and Python may both call this."""
    count = 1
    for length in shape:
        count *= length
    room = np.zeros(count + SINGLES, dtype)
    first = -np.intp(room.ctypes.data) % 64 // room.itemsize
    return room[first : first + count].reshape(shape)


@extending.register_jitable(forceinline=True, error_model="numpy")
def padded(count: int, lanes: int = DOUBLES) -> int:
    """The count, rounded up to whole blocks. Kernels and Python may both call this."""
    return -(-count // lanes) * lanes


def widened(values: Numbers, width: int) -> Vector:
    """With zeros at the end of each row, up to this width."""
    wide = np.zeros((*values.shape[:-1], width))
    wide[..., : values.shape[-1]] = values
    return wide


@inner
def combine_rows(weights: Numbers, matrix: Numbers, columns: int, result: Numbers) -> None:
    """result = weights @ matrix, in at least the first `columns`. It sums up to four blocks at once."""
    width, lanes = matrix.shape[1], _lanes(matrix)
    for a in range(0, columns, 4 * lanes):
        last = (columns - 1) // lanes * lanes
        b, c, d = min(a + lanes, last), min(a + 2 * lanes, last), min(a + 3 * lanes, last)
        first = second = third = fourth = zeros(matrix)
        for i in range(len(matrix)):
            first = first + weights[i] * load(matrix, i * width + a)
            second = second + weights[i] * load(matrix, i * width + b)
            if c > b:
                third = third + weights[i] * load(matrix, i * width + c)
                fourth = fourth + weights[i] * load(matrix, i * width + d)
        store(result, a, first)
        store(result, b, second)
        if c > b:
            store(result, c, third)
            store(result, d, fourth)


@inner
def dot(a: Vector, b: Vector) -> float:
    terms = zeros(a)
    for at in range(0, len(a), DOUBLES):
        terms = terms + load(a, at) * load(b, at)
    return float(sum_of(terms))


@inner
def add(total: Vector, factor: float, terms: Vector) -> None:
    for at in range(0, len(total), DOUBLES):
        store(total, at, load(total, at) + factor * load(terms, at))


@inner
def update_inverse(inverse: Numbers, effect: Numbers, leaving: int) -> None:
    """Update an inverse when a constraint with this `effect` on each edge takes the place of another."""
    width, scale = inverse.shape[1], inverse.dtype.type(1) / effect[leaving]
    for i in range(len(inverse)):
        factor = inverse[i, leaving] * scale
        for at in range(0, width, _lanes(inverse)):
            store(inverse, i * width + at, load(inverse, i * width + at) - factor * load(effect, at))
        inverse[i, leaving] = factor


@inner
def argmax(values: Numbers, count: int) -> int:
    """The place of the greatest of the first `count` values, but for their last bits; -1 if none is positive.

    Those bits are given over to the place, so one maximum finds both, with no branch.
    """
    best, last_bits = zeros(values), 63
    while last_bits < count:
        last_bits += last_bits + 1
    for at in range(0, count, _lanes(values)):
        best = larger(_numbered(load(values, at), at, count, last_bits), best)
    bits: int = _greatest_bits(best)
    return bits & last_bits if bits > last_bits else -1


@inner
def exact_argmax(values: Vector) -> int:
    """The same for a whole row of doubles, by every bit. It is a little slower."""
    best, place = zeros(values), -1
    for at in range(0, len(values), DOUBLES):
        best = larger(load(values, at), best)
    bits = _greatest_bits(best)
    for at in range(len(values) - DOUBLES, -1, -DOUBLES):
        lane = _first_with(load(values, at), bits)
        place = at + lane if lane < DOUBLES else place
    return place if bits > 0 else -1


def larger(a: Block, b: Block) -> Block:
    """In each lane the greater of the two."""


def where_positive(test: Block, value: Block) -> Block:
    """In each lane the value if the test is positive, or else 0."""


@inner
def absolute(block: Block) -> Block:
    return larger(block, 0.0 - block)


class _Block(types.Type):
    """LLVM fits it to whatever registers the processor has."""

    def __init__(self, dtype: Any) -> None:
        self.dtype, self.lanes = dtype, DOUBLES if dtype == types.float64 else SINGLES
        self.floats = ir.VectorType(ir.DoubleType() if self.lanes == DOUBLES else ir.FloatType(), self.lanes)
        self.bits = ir.VectorType(ir.IntType(dtype.bitwidth), self.lanes)
        super().__init__(f"Block({dtype})")


register_model(_Block)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.floats))


def _shuffled(builder: Any, vector: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(cgutils.int32_t, len(places))(places))


def _spread(builder: Any, number: Any, lanes: int) -> Any:
    first = builder.insert_element(ir.VectorType(number.type, lanes)(None), number, cgutils.int32_t(0))
    return _shuffled(builder, first, [0] * lanes)


def _define(function: Any, write: Callable[[Any, Any, Any], Any]) -> None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        block = signature.return_type
        a, b = (
            value
            if kind == block
            else _spread(builder, context.cast(builder, value, kind, block.dtype), block.lanes)
            for value, kind in zip(values, signature.args, strict=True)
        )
        return write(builder, a, b)

    def result(a: Any, b: Any) -> Any:
        return next((kind for kind in (a, b) if isinstance(kind, _Block)), None)

    extending.type_callable(function)(lambda _: result)
    for kinds in ((_Block, _Block), (_Block, types.Number), (types.Number, _Block)):
        extending.lower_builtin(function, *kinds)(lower)


_define(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=["contract"]))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=["contract"]))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=["contract"]))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
_define(larger, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_define(
    where_positive,
    lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, a.type(None)), b, a.type(None)),
)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(
        builder.gep(data, [values[1]]), _Block(signature.args[0].dtype).floats.as_pointer()
    )


@intrinsic
def zeros(_: Any, like: Any) -> Any:
    return _Block(like.dtype)(like), lambda *_: _Block(like.dtype).floats(None)


@intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    return _Block(array.dtype)(array, types.intp), lambda *call: call[1].load(_address(*call), align=4)


@intrinsic
def store(_: Any, array: Any, at: Any, block: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return types.void(array, types.intp, _Block(array.dtype)), write


@intrinsic
def sum_of(_: Any, block: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums, apart = values[0], block.lanes
        while apart := apart // 2:
            sums = builder.fadd(sums, _shuffled(builder, sums, [lane ^ apart for lane in range(block.lanes)]))
        return builder.extract_element(sums, cgutils.int32_t(0))

    return block.dtype(block), write


@intrinsic
def _lanes(_: Any, array: Any) -> Any:
    return types.intp(array), lambda *_: cgutils.intp_t(_Block(array.dtype).lanes)


@intrinsic
def _numbered(_: Any, block: Any, first: Any, count: Any, last_bits: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = block.bits
        first, count, last = (
            _spread(builder, builder.trunc(v, bits.element), bits.count) for v in values[1:]
        )
        places = builder.add(first, bits(list(range(bits.count))))
        numbered = builder.or_(builder.and_(builder.bitcast(values[0], bits), builder.not_(last)), places)
        kept = builder.select(builder.icmp_signed("<", places, count), numbered, bits(None))
        return builder.bitcast(kept, block.floats)

    return block(block, types.int64, types.int64, types.int64), write


@intrinsic
def _first_with(_: Any, block: Any, bits: Any) -> Any:
    """The first lane with these bits, or else the number of lanes."""

    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wanted = _spread(builder, values[1], block.lanes)
        same = builder.icmp_signed("==", builder.bitcast(values[0], block.bits), wanted)
        lane = builder.cttz(builder.bitcast(same, ir.IntType(block.lanes)), cgutils.false_bit)
        return builder.zext(lane, ir.IntType(64))

    return types.int64(block, types.int64), write


@intrinsic
def _greatest_bits(_: Any, block: Any) -> Any:
    """Positive floats sort as their bits do."""

    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits, name = block.bits, f"llvm.vector.reduce.smax.v{block.lanes}i{block.dtype.bitwidth}"
        reduce = cgutils.get_or_insert_function(builder.module, ir.FunctionType(bits.element, [bits]), name)
        return builder.sext(builder.call(reduce, [builder.bitcast(values[0], bits)]), ir.IntType(64))

    return types.int64(block), write
