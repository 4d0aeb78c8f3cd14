"""New cuts from old ones. Each period's plane holds by itself, so each may come from a different cut."""

from __future__ import annotations

import numpy as np

from robust_core.solvers.search.kernels.jit import Matrix, SingleMatrix, Singles, Stack, Vector, inner, kernel
from robust_core.solvers.search.kernels.simd import (
    SINGLES,
    add,
    aligned,
    argmax,
    combine_rows,
    dot,
    larger,
    load,
    padded,
    store,
    where_positive,
)

OUTWARD = 0.5  # how far from the middle towards each extreme point a further cut is sought


@inner
def _find_heights(parts: Stack, point: Vector, heights: Matrix) -> float:
    """Each part's height at a point above its group's lowest. Returns the sum of the lowest."""
    total = 0.0
    for g in range(len(heights)):
        lowest = np.inf
        for cut in range(len(parts)):
            heights[g, cut] = dot(parts[cut, g], point)
            lowest = min(lowest, heights[g, cut])
        for cut in range(len(parts)):
            heights[g, cut] -= lowest
        total += lowest
    return total


@inner
def _choose(
    parts: Singles, heights: Matrix, offsets: SingleMatrix, sources: SingleMatrix, depths: Singles
) -> None:
    """For each group and offset, the lowest cut. Any gives a true plane, so single precision will do."""
    rises, deepest = sources[-2], sources[-1]
    for g in range(len(heights)):
        for cut in range(len(parts)):
            combine_rows(parts[cut, g], offsets, len(depths), rises)
            for at in range(0, len(depths), SINGLES):
                depth = -heights[g, cut] - load(rises, at)
                so_far = load(deepest, at) if cut else depth
                store(sources[g], at, larger(load(sources[g], at), where_positive(depth - so_far, cut)))
                store(deepest, at, larger(depth, so_far))
        for at in range(0, len(depths), SINGLES):
            store(depths, at, load(depths, at) + load(deepest, at))


@inner
def _sum_chosen(parts: Stack, sources: SingleMatrix, probe: int, plane: Vector) -> None:
    for g in range(parts.shape[1]):
        add(plane, 1.0, parts[int(sources[g, probe]), g])


@kernel
def recombined_cuts(
    parts: Stack, middle: Vector, extremes: Matrix, enough: float, threshold: float
) -> Matrix:
    """Planes over the regret, as slopes and then a constant. None, unless one is below `enough` at `middle`.

    The others are those that lie furthest below the threshold round about.
    `parts` is cuts × groups of periods × coefficients.
    """
    (count, groups, wide), size, probes = parts.shape, len(middle) + 1, 1 + len(extremes)
    point, heights, planes = np.ones(wide), np.empty((groups, count)), np.zeros((size, wide))
    offsets = aligned((len(middle), padded(probes, SINGLES)), np.float32)
    for j in range(len(middle)):
        point[j] = middle[j]
        for probe in range(1, probes):
            offsets[j, probe] = OUTWARD * (extremes[probe - 1, j] - middle[j])
    level, probe, found = _find_heights(parts, point, heights), 0, 0
    if level < enough:
        sources = aligned((groups + 2, offsets.shape[1]), np.float32)  # and two rows of scratch
        depths = np.full(offsets.shape[1], threshold - level, np.float32)
        _choose(parts.astype(np.float32), heights, offsets, sources, depths)
        while probe >= 0 and found < size:
            _sum_chosen(parts, sources, probe, planes[found])
            depths[probe], found = 0.0, found + 1
            probe = argmax(depths, probes)
    return planes[:found, :size].copy()
