"""Sizes that a user gives, checked against the plant."""

from __future__ import annotations

from collections.abc import Mapping
from difflib import get_close_matches
from math import isfinite
from numbers import Real

import numpy as np

from robust_core.model.demand import Array
from robust_core.model.errors import InputError
from robust_core.presentation import wording
from robust_core.search.space import LARGEST
from robust_core.studies.site import Site


def given_capacity(site: Site, sizes: Mapping[str, float]) -> tuple[Array, tuple[str, ...]]:
    """The sizes in normalised units, and notes on those that were left out."""
    case, plant, unit = site.case, site.case.plant, site.system.flow_unit
    problems = []
    for item, size in sizes.items():
        if item in case.spec.items and item not in plant.items:
            problems.append(
                f"Capacity {item}: it has no size. Leave it out, or give it a demand_charge, "
                "capital_cost or max_size in the case."
            )
        elif item not in plant.items:
            nearest = get_close_matches(str(item), plant.items, n=1)
            hint = (
                f"Did you mean {nearest[0]}?" if nearest else f"The sized items are {', '.join(plant.items)}."
            )
            problems.append(f"Capacity {item}: {case.name} has no sized item of this name. {hint}")
        elif isinstance(size, bool) or not isinstance(size, Real) or not isfinite(size) or float(size) < 0:
            problems.append(f"Capacity {item}: {size} is not a size. Give a number, 0 or more.")
        else:
            problems += _outside_limits(site, item, float(size))
    if problems:
        raise InputError(*problems)
    usual = np.where((plant.size_cost == 0) & np.isfinite(plant.max_size), plant.max_size, plant.min_size)
    left_out = [
        f"{item} ({wording.size(size)} {case.unit(item)})"
        for item, size in zip(plant.items, usual, strict=True)
        if item not in sizes
    ]
    capacity = np.array([sizes.get(item, size) for item, size in zip(plant.items, usual, strict=True)], float)
    notes = (
        (f"No size was given for {', '.join(left_out)}; those in brackets were taken.",) if left_out else ()
    )
    return np.clip(capacity, plant.min_size, plant.max_size) / unit, notes


def _outside_limits(site: Site, item: str, size: float) -> list[str]:
    plant, unit = site.case.plant, site.case.unit(item)
    least, greatest = (limit[plant.items.index(item)] for limit in (plant.min_size, plant.max_size))
    start = f"Capacity {item}: {size:,g} {unit} is"
    if size < least * (1 - 1e-9):
        return [f"{start} below its existing or least size, {least:,g}. Give the total, or lower that limit."]
    if size > greatest * (1 + 1e-9):
        return [f"{start} above its max_size, {greatest:,g}. Give a smaller size, or raise that limit."]
    if size > LARGEST * site.system.flow_unit:
        return [f"{start} more than {LARGEST:,.0f} times the peak demand. Check its unit."]
    return []
