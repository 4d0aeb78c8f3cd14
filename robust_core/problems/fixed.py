"""The primal, dual and penalty problems of a design that is given, solved for any number of periods.

The periods are then independent, so they go through in blocks. CVXPY takes longer to compile a block than
HiGHS takes to solve it, so each shape is compiled once with its numbers left as parameters.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import lru_cache
from threading import Lock
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray

from robust_core.model.demand import Array, Indices
from robust_core.model.errors import SolverError
from robust_core.model.plant import Loss, Plant
from robust_core.model.system import LARGEST, Periods
from robust_core.problems.dual import pricing
from robust_core.problems.penalty import shortfall
from robust_core.problems.primal import annual_cost, operation
from robust_core.problems.solver import solve

BLOCK = 144
# Beyond so many flows in all, HiGHS solves only the periods in which a guess fails its check.
_LONG = ContextVar("long", default=1200)
STEP = 24  # blocks are padded to a multiple of this, so that few shapes occur
# A dear last resort makes a sliver of flow cost real money, so flows are magnified and tolerances fine.
# A design on the very edge of supply may need the later attempts.
FINE = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-9, "presolve": "off"}
ATTEMPTS: tuple[tuple[float, dict[str, Any]], ...] = (
    (1e4, FINE),
    (1e4, FINE | {"presolve": "on"}),
    (1e4, {}),
    (1.0, FINE),
    (1.0, {}),
)

Guess = Callable[[Plant, Periods, Array, Array], tuple[Array, Array]]  # flows and prices, from anywhere
Reader = Callable[[float], Any]  # takes the factor by which flows were magnified
Builder = Callable[[Plant, Periods, Array, Any], tuple[cp.Problem, Reader]]


@contextmanager
def guessing() -> Iterator[None]:
    """Guesses are tried inside at any number of periods, for a page on which someone waits."""
    before = _LONG.set(0)
    try:
        yield
    finally:
        _LONG.reset(before)


def best_operation(
    plant: Plant, periods: Periods, capacity: Array, demand: Array, guess: Guess | None = None
) -> tuple[Array, Array]:
    """The cheapest flows (Eq. A8), and the marginal prices that go with them."""
    both, rest = _accepted(plant, periods, capacity, demand, guess)
    if len(rest):
        both[rest] = _by_blocks(_primal, plant, periods.take(rest), capacity, demand[rest])
    return both[:, : len(plant.activities)], both[:, len(plant.activities) :]


def primal_cost(
    plant: Plant, periods: Periods, capacity: Array, demand: Array, guess: Guess | None = None
) -> float:
    hourly = (best_operation(plant, periods, capacity, demand, guess)[0] * periods.running_cost).sum(axis=1)
    return float(annual_cost(plant, periods, capacity, hourly))


def dual_cost(
    plant: Plant, periods: Periods, capacity: Array, demand: Array, guess: Guess | None = None
) -> float:
    """The annual cost by Eq. A9."""
    both, rest = _accepted(plant, periods, capacity, demand, guess)
    hourly = (both[:, : len(plant.activities)] * periods.running_cost).sum(axis=1)
    if len(rest):
        try:
            hourly[rest] = _by_blocks(_dual, plant, periods.take(rest), capacity, demand[rest], tries=1)
        except SolverError:  # a coarser dual would overlook slivers of flow, so the primal gives its value
            return primal_cost(plant, periods, capacity, demand, guess)
    return float(annual_cost(plant, periods, capacity, hourly))


def _accepted(
    plant: Plant, periods: Periods, capacity: Array, demand: Array, guess: Guess | None
) -> tuple[Array, Indices]:
    """Guessed flows and prices side by side, and the periods in which they are not shown to be optimal.

    They are optimal where they satisfy the primal and the dual, and the two have one value.
    """
    if guess is None or periods.running_cost.size <= _LONG.get():
        return np.zeros((len(periods), sum(plant.net_output.shape))), np.arange(len(periods))
    flows, prices = guess(plant, periods, capacity, demand)
    flows, usable = np.maximum(flows, 0.0), periods.availability * capacity[: len(plant.sized)]
    rents = np.maximum(prices @ plant.net_output - periods.running_cost, 0.0)[:, plant.sized]
    optimal = _certificate(_Structure(plant), len(periods))(
        periods.running_cost, usable, demand, flows, prices, rents
    )
    # A trade that just breaks even is optimal at any size, and a guess may run it without limit.
    return np.hstack([flows, prices]), np.flatnonzero(~optimal | (flows > LARGEST).any(axis=1))


def least_shortfall(
    plant: Plant, corners: Periods, capacity: Array, loss: Loss | None = None, guess: Guess | None = None
) -> Array:
    """The demand left unmet at each corner. The penalty is convex in y, so this settles Eq. A16."""
    if loss:
        matrix, constant = plant.remaining(loss)
        # Where a given size holds only part of a new unit, no more than that part is lost.
        kept = np.minimum(plant.existing, matrix[:, : len(constant)] @ plant.existing + constant)
        capacity = np.maximum(matrix @ plant.sizing.decisions(capacity) + constant, kept)
        plant, corners = plant.during(loss), corners.during(loss)
    unmet = np.zeros_like(corners.middle)
    _, rest = _accepted(plant, corners, capacity, corners.middle, guess)
    if len(rest):
        unmet[rest] = _by_blocks(_penalty, plant, corners.take(rest), capacity, corners.middle[rest])
    return unmet


def _primal(plant: Plant, periods: Periods, capacity: Array, demand: Any) -> tuple[cp.Problem, Reader]:
    primal = operation(plant, periods, capacity, demand)
    problem = cp.Problem(cp.Minimize(cp.sum(primal.cost)), primal.constraints)
    return problem, lambda zoom: np.hstack(
        [np.asarray(primal.flow.value) / zoom, -np.asarray(primal.balance.dual_value)]
    )


def _dual(plant: Plant, periods: Periods, capacity: Array, demand: Any) -> tuple[cp.Problem, Reader]:
    dual = pricing(plant, periods, capacity, demand)
    return cp.Problem(cp.Maximize(cp.sum(dual.value)), dual.constraints), lambda zoom: dual.value.value / zoom


def _penalty(plant: Plant, periods: Periods, capacity: Array, demand: Any) -> tuple[cp.Problem, Reader]:
    penalty = shortfall(plant, periods, capacity, demand)
    return cp.Problem(
        cp.Minimize(cp.sum(penalty.unmet)), penalty.constraints
    ), lambda zoom: penalty.unmet.value / zoom


@dataclass(frozen=True)
class _Structure:
    """A plant, equal to any other with the same matrix."""

    plant: Plant

    def __hash__(self) -> int:
        return hash(self.plant.net_output.tobytes())

    def __eq__(self, other: Any) -> bool:
        return all(
            np.array_equal(getattr(self.plant, a), getattr(other.plant, a)) for a in ("net_output", "sized")
        )


def _left_open(plant: Plant, count: int) -> tuple[list[Any], tuple[Plant, Periods, Array, Any]]:
    """Parameters for the running costs, usable sizes and demands, and a problem's arguments with them."""
    widths = (len(plant.activities), len(plant.sized), len(plant.carriers))
    parameters: list[Any] = [
        cp.Parameter((count, width)) if width else np.zeros((count, 0)) for width in widths
    ]
    running_cost, usable, demand = parameters
    periods = Periods(np.ones(count), demand, demand, demand, running_cost, usable, np.zeros(0))
    return parameters, (plant, periods, np.ones(len(plant.sized)), demand)


@lru_cache(maxsize=16)
def _certificate(structure: _Structure, count: int) -> Callable[..., NDArray[np.bool_]]:
    (parameters, given), lock = _left_open(structure.plant, count), Lock()
    primal, dual = operation(*given), pricing(*given)

    def optimal(*values: Array) -> NDArray[np.bool_]:
        with lock:
            for leaf, value in zip((*parameters, primal.flow, dual.price, dual.rent), values, strict=True):
                if value.size:
                    leaf.save_value(value)
            misses = [np.abs(primal.balance.expr.value), *(limit.expr.value for limit in primal.limits)]
            loss, cost, value = (np.asarray(each.value) for each in (dual.loss, primal.cost, dual.value))
        feasible = (np.hstack(misses).max(axis=1) <= 1e-13) & (loss.min(axis=1) >= -1e-10)
        return feasible & (np.abs(cost - value) <= 1e-11 * (1 + np.abs(cost)))

    return optimal


@lru_cache(maxsize=24)
def _compiled(build: Builder, structure: _Structure, count: int) -> Callable[..., Array]:
    (parameters, given), lock = _left_open(structure.plant, count), Lock()
    problem, read = build(*given)

    def solved(tries: int, cost: Array, *flows: Array) -> Array:
        with lock:
            # With no warm start, the flows chosen among ties do not depend on what was solved before.
            options = {"warm_start": False, "canon_backend": cp.COO_CANON_BACKEND}
            for zoom, tolerances in ATTEMPTS[:tries]:
                for parameter, value in zip(parameters, (cost, *(zoom * a for a in flows)), strict=True):
                    if value.size:
                        parameter.value = value
                try:
                    solve(problem, **options, **tolerances)
                    return np.array(read(zoom))
                except SolverError as error:
                    failure = error
            raise failure

    return solved


def _by_blocks(
    build: Builder, plant: Plant, periods: Periods, capacity: Array, demand: Array, tries: int = len(ATTEMPTS)
) -> Array:
    total = len(periods)
    count = total if total < STEP else min(BLOCK, total + -total % STEP)
    solved, usable = (
        _compiled(build, _Structure(plant), count),
        periods.availability * capacity[: len(plant.sized)],
    )
    blocks = (np.minimum(np.arange(start, start + count), total - 1) for start in range(0, total, count))
    return np.concatenate(
        [solved(tries, periods.running_cost[rows], usable[rows], demand[rows]) for rows in blocks]
    )[:total]
