"""A CVXPY statement as matrices, so that it is compiled once and solved many times."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from robust_core.model.demand import Array, Indices


class Reading(NamedTuple):
    """An expression, as matrix @ columns + constant."""

    matrix: sparse.csr_array
    constant: Array
    shape: tuple[int, ...]

    def of(self, columns: Array) -> Array:
        return (self.matrix @ columns + self.constant).reshape(self.shape, order="F")


@dataclass(frozen=True, eq=False)
class Matrices:
    """rows @ columns = right in the first `equalities` rows, and <= right in the others."""

    rows: sparse.csr_array
    right: Array
    equalities: int
    lower: Array
    upper: Array
    whole: Indices  # the integer columns
    readings: Mapping[str, Reading]


def compiled(readings: Mapping[str, Any], constraints: Sequence[cp.Constraint]) -> Matrices:
    """Equalities keep their order, each column by column.

    CVXPY does not say which column is which variable. So each reading goes in as a first equality, and is
    taken out again as the row that gives its value.
    """
    asked = {
        name: each if isinstance(each, cp.Expression) else cp.Constant(each)
        for name, each in readings.items()
    }
    problem = cp.Problem(cp.Minimize(0), [*(each == 0 for each in asked.values() if each.size), *constraints])
    data = problem.get_problem_data(cp.HIGHS, canon_backend=cp.SCIPY_CANON_BACKEND)[0]
    rows, right, found, start = sparse.csr_array(data["A"]), data["b"], {}, 0
    rows.eliminate_zeros()
    for name, each in asked.items():
        found[name] = Reading(rows[start : start + each.size], -right[start : start + each.size], each.shape)
        start += each.size
    lower, upper = (
        np.full(rows.shape[1], free) if data[key] is None else data[key]
        for key, free in (("lower_bounds", -np.inf), ("upper_bounds", np.inf))
    )
    whole = np.array(data["int_vars_idx"], dtype=np.intp)
    return Matrices(rows[start:], right[start:], data["dims"].zero - start, lower, upper, whole, found)
