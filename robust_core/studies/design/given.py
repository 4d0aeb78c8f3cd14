"""Sizes that a user gives, checked against the plant."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from math import isfinite
from numbers import Real

import numpy as np

from robust_core.model.case import Case
from robust_core.model.demand import Array
from robust_core.model.errors import InputError
from robust_core.model.findings import Finding, Setting, fault, listed, note, suggestion
from robust_core.model.system import LARGEST


def given_sizes(case: Case, sizes: Mapping[str, float]) -> tuple[Array, tuple[Finding, ...]]:
    """The sizes in normalised units, and notes on those that were left out."""
    if faults := [found for item, size in sizes.items() for found in _faults(case, item, size)]:
        raise InputError(*faults)
    plant = case.plant
    least, greatest = (limit[: len(plant.items)] for limit in (plant.sizing.least, plant.sizing.greatest))
    free = (plant.size_cost == 0) & (plant.fixed_cost == 0)
    usual = np.where(free & np.isfinite(greatest), greatest, least)
    taken = dict(zip(plant.items, usual, strict=True))
    left_out = [
        f"{case.label(item)} ({size:,.10g} {case.unit(item)})"
        for item, size in taken.items()
        if item not in sizes
    ]
    text = f"No size was given for {listed(left_out, 60)}; those in brackets were taken."
    capacity = np.array([sizes.get(item, size) for item, size in taken.items()], float)
    capacity = np.clip(capacity, plant.min_size, plant.max_size) / case.system.normalised.flow_unit
    notes = [note(text)] * bool(left_out) + list(
        _not_buyable(case, capacity * case.system.normalised.flow_unit)
    )
    return capacity, tuple(notes)


def _not_buyable(case: Case, sizes: Array) -> Iterator[Finding]:
    plant = case.plant
    for item, new, unit, least in zip(
        plant.items, sizes - plant.existing, plant.unit_size, plant.min_new_size, strict=True
    ):
        start, end = (
            f"{case.label(item)}: {new:,.6g} {case.unit(item)} of new size is",
            "It is judged as given.",
        )
        if unit and abs(new / unit - round(new / unit)) > 1e-6:
            yield note(f"{start} not a whole number of units of {unit:,g}. {end}", topic="not_whole")
        elif 1e-9 * least < new < least * (1 - 1e-9):
            yield note(f"{start} below the least that can be bought, {least:,g}. {end}", topic="not_whole")


def _faults(case: Case, item: str, size: float) -> Iterator[Finding]:
    plant = case.plant
    if item in case.spec.items and item not in plant.items:
        text = f"{case.label(item)} has no size. Leave it out, or give it a cost of size or a greatest size."
        yield fault(text)
    elif item not in plant.items:
        yield fault(f'{case.name} has no sized item "{item}". {suggestion(str(item), plant.items)}')
    elif isinstance(size, bool) or not isinstance(size, Real) or not isfinite(size) or float(size) < 0:
        yield fault(f"{case.label(item)}: {size} is not a size. Give a number, 0 or more.")
    else:
        at, start = plant.items.index(item), f"{case.label(item)}: {float(size):,g} {case.unit(item)} is"
        least, greatest = plant.min_size[at], plant.max_size[at]
        if size < least * (1 - 1e-9):
            yield fault(
                f"{start} below its existing or least size, {least:,g}. Give the total, or lower that."
            )
        elif size > greatest * (1 + 1e-9):
            remedy = Setting(f"{plant.keys[at]}.max_size", float(size), "To allow it")
            yield fault(f"{start} above its greatest size, {greatest:,g}.", remedy)
        elif size > LARGEST * case.system.normalised.flow_unit:
            yield fault(f"{start} more than {LARGEST:,.0f} times the peak demand. Check its unit.")
