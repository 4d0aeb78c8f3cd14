"""Sorts days into types by the shapes of their demands, prices and availabilities."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from robust_core.demand.weights import WeightedRows
from robust_core.model.demand import Array, Indices

# Ward's method takes the square of this in time and memory. Further days join the nearest type.
MOST_DAYS_LINKED = 1100


def cluster_days(data: WeightedRows, columns: Sequence[Array], count: int) -> Indices:
    """Each day's type, numbered in order of first appearance."""
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial.distance import cdist

    shapes = _shapes(data, columns)
    linked = np.unique(
        np.linspace(0, len(shapes) - 1, min(len(shapes), MOST_DAYS_LINKED)).round().astype(int)
    )
    # Merging step by step gives exactly `count` types, even where days are identical.
    labels = np.arange(len(linked))
    merges = linkage(shapes[linked], method="ward")[: len(linked) - count, :2]
    for merged, (a, b) in enumerate(merges, len(linked)):
        labels[(labels == a) | (labels == b)] = merged
    labels = np.unique(labels, return_inverse=True)[1]
    centres = np.array([shapes[linked[labels == label]].mean(axis=0) for label in range(count)])
    types = cdist(shapes, centres).argmin(axis=1)
    types[linked] = labels
    first_days = np.unique(types, return_index=True)[1]
    return np.argsort(np.argsort(first_days))[types]


def _shapes(data: WeightedRows, columns: Sequence[Array]) -> Array:
    """A row for each day: its hourly means, with every column scaled from 0 to 1."""
    days = len(data.day_names)
    cell = data.day * 24 + data.hour.astype(int)
    counts = np.bincount(cell, minlength=days * 24).reshape(days, 24)
    blocks = []
    for column in columns:
        scaled = (column - column.min()) / (np.ptp(column) or 1.0)
        sums = np.bincount(cell, scaled, minlength=days * 24).reshape(days, 24)
        usual = sums.sum(axis=0) / np.maximum(counts.sum(axis=0), 1)
        blocks.append(np.where(counts > 0, sums / np.maximum(counts, 1), usual))
    # Rounding lets the same site in other units fall into the same types.
    return np.hstack(blocks).round(9)
