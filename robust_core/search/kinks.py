"""Where to divide a region of rivals: along a kink of the regret, which neither side then has to cover."""

from __future__ import annotations

import numpy as np

from robust_core.model.demand import Array
from robust_core.search.adversary import Cut
from robust_core.search.polytope import Polytope

HEEDED, CANDIDATES = 250, 40  # of the kinks that add most to a cut
MARGIN = 0.1  # of the region's span, left on each side at least


def dividing_plane(cut: Cut, rival: Array, region: Polytope, extremes: Array) -> tuple[Array, float]:
    """A normal, and how far along it. It is one kink's own: an average of several removes none of them."""
    rows = np.argsort(-cut.excess)[: min(HEEDED, (cut.excess > 0).sum())]
    normals, depths, widths = cut.kinks[rows, :-1], cut.kinks[rows, -1], (region.high - region.low)[:-1]
    # Kinks are compared by how they vary over the region's extreme points, and over its box.
    views = normals @ (extremes - extremes.mean(axis=0))[:, :-1].T, normals * widths
    lengths = [np.sqrt((view * view).sum(axis=1, keepdims=True)) + 1e-100 for view in views]
    shape = np.hstack([view / length for view, length in zip(views, lengths, strict=True)])
    cosine = shape[:CANDIDATES] @ shape.T / 2
    spared = (1 - np.sqrt(np.maximum(1 - cosine * cosine, 0.0))) * cut.excess[rows]
    best = spared.sum(axis=1).argmax()
    # The place is the median of the like kinks, weighted by the excess that each would be spared.
    places = np.sign(cosine[best]) * depths * lengths[0][best, 0] / lengths[0][:, 0]
    order = places.argsort()
    so_far = spared[best, order].cumsum()
    normal, place = normals[best], places[order[so_far.searchsorted(so_far[-1] / 2)]]
    if not so_far[-1]:  # the excess is that of programmes stopped early, which any split lessens
        normal, place = np.eye(len(rival))[widths.argmax()], 0.0
    scale = np.abs(normal).max()
    normal = np.append(normal / scale, 0.0)
    low, high = region.span(normal)
    margin = MARGIN * (high - low)
    return normal, min(max(normal[:-1] @ rival + place / scale, low + margin), high - margin)
