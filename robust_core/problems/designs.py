"""Between a plan and the one vector that the paper's problems take for the design x."""

from __future__ import annotations

import numpy as np

from robust_core.model.demand import Array
from robust_core.model.plan import Plan, Timetable
from robust_core.model.plant import Plant


def as_vector(plant: Plant, plan: Plan) -> Array:
    """The sizes and their flags; then any midnight levels, charges and discharges."""
    decisions, timetable = plant.sizing.decisions(plan.sizes), plan.timetable
    if timetable is None:
        return decisions
    first = plant.sizing.flags.stop
    decisions[first : first + len(plant.stores)] = timetable.midnight
    return np.concatenate([decisions, timetable.charge.ravel(), timetable.discharge.ravel()])


def sizes_held(plant: Plant, sizes: Array) -> tuple[Array, Array]:
    """The least and greatest decisions that keep these sizes, and leave the midnight levels free."""
    decisions = plant.sizing.decisions(sizes[: len(plant.items)])
    return decisions, np.where(np.arange(len(decisions)) < plant.sizing.flags.stop, decisions, np.inf)


def as_plan(plant: Plant, design: Array) -> Plan:
    sizes, count = design[: len(plant.items)], len(plant.sizing.cost)
    if len(design) <= count:
        return Plan(sizes)
    return Plan(sizes, Timetable(plant.midnight() @ design[:count], *plant.timetable(design)))
