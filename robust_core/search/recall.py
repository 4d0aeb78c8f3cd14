"""New cuts from old ones. Each period's plane holds by itself, so each may come from a different cut."""

from __future__ import annotations

import numpy as np

from robust_core.search.compiled import Matrix, Stack, Vector, kernel
from robust_core.search.lanes import mix

OUTWARD = 0.5  # how far from the middle towards each extreme point a further cut is sought


@kernel
def recalled_planes(
    parts: Stack, middle: Vector, extremes: Matrix, enough: float, threshold: float
) -> Matrix:
    """Planes over the regret, as slopes and then a constant. None, unless one is below `enough` at `middle`.

    The others are those that lie furthest below the threshold round about.
    `parts` is cuts × coefficients × groups of periods.
    """
    count, size, groups = parts.shape
    depths, sources = np.empty(1 + len(extremes)), np.zeros((1 + len(extremes), groups), np.intp)
    point, least, values = np.ones(size), np.empty(groups), np.empty(groups)
    for probe in range(len(depths)):
        for j in range(size - 1):
            point[j] = middle[j] + (OUTWARD * (extremes[probe - 1, j] - middle[j]) if probe else 0.0)
        mix(point, parts[0], groups, least)
        for cut in range(1, count):
            mix(point, parts[cut], groups, values)
            for g in range(groups):
                sources[probe, g] = cut if values[g] < least[g] else sources[probe, g]
                least[g] = min(least[g], values[g])
        total = 0.0
        for g in range(groups):
            total += least[g]
        if not probe and total >= enough:
            return np.empty((0, size))
        depths[probe] = threshold - total if probe else np.inf

    planes = np.zeros((size, size))
    for row in range(size):
        probe = 0
        for other in range(len(depths)):
            probe = other if depths[other] > depths[probe] else probe
        if depths[probe] <= 0:
            return planes[:row]
        depths[probe] = 0.0
        for j in range(size):
            total = 0.0
            for g in range(groups):
                total += parts[sources[probe, g], j, g]
            planes[row, j] = total
    return planes
