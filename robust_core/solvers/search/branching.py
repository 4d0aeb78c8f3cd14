"""Where to divide a region of rivals: along a kink of the regret, which neither side then has to cover."""

from __future__ import annotations

import numpy as np

from robust_core.model.demand import Array
from robust_core.solvers.search.adversary import Cut

CONSIDERED, CANDIDATES = 200, 32  # of the kinks that add most to a cut
MARGIN = 0.05  # of the extreme points' span, left on each side at least


def branching_plane(cut: Cut, rival: Array, extremes: Array) -> tuple[Array, float]:
    """A normal, and how far along it. It is one kink's own: an average of several removes none of them."""
    (rows,) = (cut.excess > 0).nonzero()
    rows = rows[(-cut.excess[rows]).argsort()[:CONSIDERED]]
    normals, depths = cut.kinks[rows, :-1], cut.kinks[rows, -1]
    # Kinks are compared by how they vary over the region's extreme points.
    offsets = (extremes - extremes.mean(axis=0))[:, :-1]
    seen = normals @ (offsets.T @ offsets)
    lengths = np.sqrt(np.abs((seen * normals).sum(axis=1))) + 1e-100
    cosine = seen[:CANDIDATES] @ normals.T / lengths / lengths[:CANDIDATES, None]
    spared = (1 - np.sqrt(np.maximum(1 - cosine * cosine, 0.0))) * cut.excess[rows]
    best = spared.sum(axis=1).argmax()
    # The place is the median of the like kinks, weighted by the excess that each would be spared.
    places = np.sign(cosine[best]) * depths * lengths[best] / lengths
    order = places.argsort()
    so_far = spared[best, order].cumsum()
    normal, place = normals[best], places[order[so_far.searchsorted(so_far[-1] / 2)]]
    if not so_far[-1]:  # the excess is that of programmes stopped early, which any split lessens
        normal, place = np.eye(len(rival))[np.ptp(offsets, axis=0).argmax()], 0.0
    scale = np.abs(normal).max()
    normal = np.append(normal / scale, 0.0)
    low, *_, high = sorted((extremes @ normal).tolist())
    margin = MARGIN * (high - low)
    return normal, min(max(normal[:-1] @ rival + place / scale, low + margin), high - margin)
