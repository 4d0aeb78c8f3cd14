"""The steps of a simplex method, eight numbers at a time. Rows must be `padded` for that.

The compiler's own vector loops pay off only for rows much longer than the search's dozen numbers.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending
from numba.core import cgutils, types
from numba.extending import models, register_model

from robust_core.search.compiled import Matrix, Vector, inner

LANES = 8
_PLACES = 2**24 - 1
_BLOCK = ir.VectorType(ir.DoubleType(), LANES)


@inner
def padded(count: int) -> int:
    return -(-count // LANES) * LANES


@inner
def mix(weights: Vector, matrix: Matrix, columns: int, result: Vector) -> None:
    """result = weights @ matrix, in at least the first `columns`."""
    for at in range(0, columns, LANES):
        total = _zeros()
        for i in range(len(matrix)):
            total = _add(total, weights[i], _load(matrix, i * matrix.shape[1] + at))
        _store(result, at, total)


@inner
def effect_of(columns: Matrix, column: int, inverse: Matrix, row: Vector, effect: Vector) -> None:
    """Copy a constraint into `row`, and find its effect on each edge."""
    for j in range(len(columns)):
        row[j] = columns[j, column]
    mix(row, inverse, len(effect), effect)


@inner
def exchange(inverse: Matrix, effect: Vector, leaving: int) -> None:
    """Update an inverse when a constraint with this `effect` on each edge takes the place of another."""
    width, scale = inverse.shape[1], 1 / effect[leaving]
    for i in range(len(inverse)):
        factor = inverse[i, leaving] * scale
        for at in range(0, width, LANES):
            _store(inverse, i * width + at, _add(_load(inverse, i * width + at), -factor, _load(effect, at)))
        inverse[i, leaving] = factor


@inner
def greatest(values: Vector, count: int) -> int:
    """The place of the greatest of the first `count` values, to eight digits; -1 if none is positive."""
    best = 0
    for place in range(count):
        # Positive floats sort as their bits do, so one maximum finds the value and its place, with no branch.
        best = max(best, int(np.float64(values[place]).view(np.int64)) & ~_PLACES | place)
    return best & _PLACES if best > _PLACES else -1


class _Block(types.Type):
    """Eight floats in registers. LLVM fits them to whatever the processor has."""


intrinsic: Any = extending.intrinsic  # its stub forgets that callers pass no first argument
_block = _Block("Block")
register_model(_Block)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BLOCK))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _BLOCK.as_pointer())


@intrinsic
def _zeros(_: Any) -> Any:
    return _block(), lambda *_: _BLOCK([0.0] * LANES)


@intrinsic
def _load(_: Any, array: Any, at: Any) -> Any:
    return _block(array, types.intp), lambda *call: call[1].load(_address(*call), align=8)


@intrinsic
def _store(_: Any, array: Any, at: Any, block: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=8)

    return types.void(array, types.intp, _block), write


@intrinsic
def _add(_: Any, total: Any, factor: Any, block: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        factors = _BLOCK(ir.Undefined)
        for lane in range(LANES):
            factors = builder.insert_element(factors, values[1], cgutils.int32_t(lane))
        return builder.fadd(
            values[0], builder.fmul(factors, values[2], flags=["contract"]), flags=["contract"]
        )

    return _block(_block, types.float64, _block), write
