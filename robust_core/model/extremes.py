"""The few corners of a demand range that decide whether all of it can be supplied.

The demands that a design can supply form a convex set, so only the convex hull of the corners matters.
"""

from __future__ import annotations

from dataclasses import replace
from hashlib import sha256
from itertools import product

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from robust_core.model.demand import Array, Indices
from robust_core.model.system import Periods

PARETO_PASSES = 12
FEW = 40  # points, too few to be worth another pass
HULL_DIMENSIONS = 5  # beyond this a hull costs more than it saves

# Two systems, or one at many prices, face the same ranges.
_KNOWN: dict[tuple[int, int, bytes], tuple[Indices, Array]] = {}


def extreme_corners(periods: Periods) -> tuple[Periods, Indices]:
    """Certain demands that stand for the whole range, and the row that each comes from."""
    demanded = np.flatnonzero(periods.high.any(axis=0) | periods.low.any(axis=0))
    varying = np.ptp(periods.availability, axis=0) > 0
    parts = periods.low[:, demanded], periods.high[:, demanded], -periods.availability[:, varying]
    key = len(periods), len(demanded), sha256(np.hstack(parts).tobytes()).digest()
    if len(_KNOWN) > 16:
        _KNOWN.clear()
    row, demand = _KNOWN[key] = _KNOWN.get(key) or _corners(*parts)
    corner = np.zeros((len(row), periods.high.shape[1]))
    corner[:, demanded] = demand
    return replace(periods.take(row), middle=corner, low=corner, high=corner), row


def _corners(low: Array, high: Array, scarcity: Array) -> tuple[Indices, Array]:
    rows, demands = [], []
    for upward in product((True, False), repeat=low.shape[1]):
        # A direction with these signs is greatest at this corner of a row that no other row outdoes.
        outward = np.where(upward, high, -low)
        kept = undominated(np.hstack([outward, scarcity]))
        rows.append(kept)
        demands.append(np.where(upward, outward[kept], -outward[kept]))
    row, demand = np.concatenate(rows), np.vstack(demands)
    hull = hull_vertices(np.hstack([demand, scarcity[row]]))
    return row[hull], demand[hull]


def undominated(points: Array) -> Indices:
    """A superset of the points that no other point equals or exceeds in every coordinate."""
    merit = points @ (1 / (np.abs(points).max(axis=0) + 1e-12))
    left, kept = np.arange(len(points)), []
    for _ in range(PARETO_PASSES):
        if len(left) < FEW:
            break
        best = left[merit[left].argmax()]
        kept.append(best)
        left = left[(points[left] > points[best]).any(axis=1)]
    return np.concatenate([np.array(kept, dtype=np.intp), left])


def hull_vertices(points: Array) -> Indices:
    """A superset of the vertices of the points' convex hull."""
    spread = np.ptp(points, axis=0)
    if not spread.any():
        return np.zeros(1, dtype=np.intp)
    centred = (points - points.mean(axis=0))[:, spread > 0] / spread[spread > 0]
    axes, lengths, _ = np.linalg.svd(centred, full_matrices=False)
    flat = axes[:, lengths > 1e-10 * lengths[0]]
    if flat.shape[1] == 1:
        return np.array([flat.argmin(), flat.argmax()])
    if flat.shape[1] <= HULL_DIMENSIONS:
        try:
            return np.sort(ConvexHull(flat).vertices).astype(np.intp)
        except QhullError:
            pass  # keeping every point is slower but just as right
    return np.unique(points, axis=0, return_index=True)[1]
