"""The prices at which a design's regret can be greatest.

A design's cost is linear in θ wherever no activity's profit changes sign in a basis that it can reach. A
rival's cost is concave in θ. So on such a cell their difference is convex, and greatest at a vertex.
"""

from __future__ import annotations

from itertools import combinations

import numpy as np

from robust_core.model.demand import Array
from robust_core.model.errors import InputError
from robust_core.model.findings import Setting, fault
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.solvers.paper.regimes import Bases

MOST_PRICES = 200


def price_vertices(plant: Plant, periods: Periods, design: Array, copies: int = 1) -> list[tuple[float, ...]]:
    """The vertices of all cells. Each will be tried with so many `copies`."""
    low, high = np.reshape([(each.low, each.high) for each in plant.price_ranges], (-1, 2)).T
    free = np.flatnonzero(low < high)
    # A cell is the u with faces @ (u, 1) <= 0, where u is each free θ as a share of its range.
    to_shifts = np.vstack([np.diag(high - low)[free], low])
    unit = np.eye(len(free), len(free) + 1)
    cells, found = [np.vstack([-unit, unit - np.eye(len(free) + 1)[-1]])], dict[tuple[float, ...], None]()
    bases = Bases(plant, periods, design)
    while cells:
        faces, vertices = _polytope(cells.pop())
        found |= dict.fromkeys(tuple(float(f"{x:.12g}") for x in vertex) for vertex in vertices @ to_shifts)
        if len(found) * copies > MOST_PRICES:
            text = f"The method kkt tries at most {MOST_PRICES} sets of prices, and these ranges need more."
            raise InputError(fault(text, Setting("method", "search")))
        if len(free) and (kink := _kink(bases, vertices, to_shifts)) is not None:
            cells += [np.vstack([faces, kink]), np.vstack([faces, -kink])]
    return list(found)


def _polytope(faces: Array) -> tuple[Array, Array]:
    """The faces that touch a cell, and its vertices, each followed by a 1."""
    count = faces.shape[1] - 1
    if not count:
        return faces, np.ones((1, 1))
    chosen = faces[np.array(list(combinations(range(len(faces)), count)))]
    chosen = chosen[np.abs(np.linalg.det(chosen[:, :, :-1])) > 1e-12]
    points = np.linalg.solve(chosen[:, :, :-1], -chosen[:, :, -1:])[:, :, 0]
    points = np.column_stack([points, np.ones(len(points))])
    points = points[(points @ faces.T <= 1e-10).all(axis=1)]
    points = np.unique(points.round(11).clip(0.0, 1.0), axis=0)
    return faces[(points @ faces.T > -1e-9).sum(axis=0) >= count], points


def _kink(bases: Bases, vertices: Array, to_shifts: Array) -> Array | None:
    """A plane through the cell on which some profit is zero, if the bases at its centre have one."""
    periods, constant = bases.periods, np.eye(len(to_shifts))[-1]
    for at, reached in enumerate(bases.reached(tuple(vertices.mean(axis=0) @ to_shifts))):
        costs = to_shifts @ periods.exposure[at].T + np.outer(constant, periods.running_cost[at])
        profits = [bases.priced(reached.columns, reached.inverse, cost)[1] for cost in costs]
        planes = np.stack(profits, axis=2)[:, bases.caps[at] > 0].reshape(-1, len(costs))
        steepness = np.abs(planes[:, :-1]).max(axis=1)
        planes = planes[steepness > 0] / steepness[steepness > 0, None]
        heights = vertices @ planes.T
        depth = np.minimum(heights.max(axis=0), -heights.min(axis=0))
        if depth.max(initial=0.0) > 1e-8:
            return planes[depth.argmax()]
    return None
