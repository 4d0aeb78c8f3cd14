"""The year's problem as matrices. The demand is left out: it goes to the right sides of the first rows."""

from __future__ import annotations

import pickle
from dataclasses import fields
from hashlib import sha256
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from robust_core.model.system import System
from robust_core.problems.sizes import buyable
from robust_core.problems.year import year_running
from robust_core.solvers.yearly.matrices import Matrices, compiled


class Statement(NamedTuple):
    """The reading "costs" is the annual cost, then what each price range and capital factor adds."""

    free: Matrices  # with the rules on what may be bought
    held: Matrices
    charges: list[tuple[int, bool]]  # the activity and `is_price` of each entry of that reading but the first


def statement_of(system: System, memory: dict[Any, Any]) -> Statement:
    """A study's steps ask for the same few, so the last long one and the last short one are kept."""
    numbers = [getattr(part, each.name) for part in (system.plant, system.periods) for each in fields(part)]
    key, digest = ("statement", len(system.periods) > 2000), sha256(pickle.dumps(numbers)).digest()
    if key not in memory or memory[key][0] != digest:
        memory[key] = digest, _stated(system)
    return memory[key][1]


def _stated(system: System) -> Statement:
    plant, periods, sizing = system.plant, system.periods, system.plant.sizing
    decisions = cp.Variable(max(len(sizing.cost), 1))  # CVXPY has no empty variable
    year = year_running(plant, periods, decisions, np.zeros(periods.middle.shape))
    bought = decisions[: len(sizing.cost)] if len(sizing.cost) else np.zeros(0)
    costs = [year.cost + sizing.cost @ bought - plant.sunk_cost, *year.exposure]
    costs += [row @ (bought - sizing.origin) for row in sizing.capital]
    readings = {"decisions": bought, "costs": cp.hstack(costs), "flows": year.primal.flow, **year.readings}
    readings["charges"] = cp.hstack([0.0, *(charge.cost for charge in year.charges)])
    held, rules = compiled(readings, year.constraints), buyable(plant, periods, decisions)
    free = compiled(readings, [*year.constraints, *rules]) if rules else held
    return Statement(free, held, [(charge.activity, charge.is_price) for charge in year.charges])
