"""The greatest difference between two given designs (Eqs. 5-6): the same proof, with a given rival."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from robust_core.model.bounds import Clock, OutOfTimeError, Scenario
from robust_core.model.plan import Plan
from robust_core.model.system import Prices, System
from robust_core.solvers.yearly.costs import YearCosts, solved
from robust_core.solvers.yearly.factors import Factors, Point
from robust_core.solvers.yearly.proof import Proof
from robust_core.solvers.yearly.sides import Node, Own, Rivals

PRECISION = 2e-5  # of the annual cost
MOST_WORK = 300  # solves. Two plants that cost the same over a wide range would take far more.


def greatest_difference(
    mine: YearCosts,
    plan: Plan,
    theirs: YearCosts,
    their_plan: Plan,
    largest: bool,
    at: Prices | None,
    clock: Clock,
) -> Scenario[Plan]:
    system = mine.system
    factors = Factors.of(system, theirs.system)
    if at is not None:
        held = np.append(at.shifts, np.zeros(len(plan.sizes)))
        factors = replace(factors, low=held, high=held)
    own = Own(mine, factors, system.plant.sizing.decisions(plan.sizes))
    decisions = theirs.system.plant.sizing.decisions(their_plan.sizes)
    rivals = Rivals(theirs, factors, Node(decisions, decisions), None)

    def difference(point: Point) -> float:
        if not rivals.best(point, rivals.root):
            rivals.learn(point, rivals.root, *solved([rivals.task(point, rivals.root)], None))
        best = rivals.best(point, rivals.root)
        assert best
        return own.solve([point], None)[0].cost - best.cost

    point = factors.usual(system)
    proof = Proof(own, rivals, clock, difference(point))
    scale = max(abs(own.at[point].cost), float(system.plant.sizing.cost @ own.decisions), 1e-3)
    slack = PRECISION * scale
    with suppress(OutOfTimeError):
        proof.start(must=True)
        while proof.bound > proof.found + slack and proof.work < MOST_WORK:
            proof.step(proof.found + slack, slack, proof.found)
    point = max([point, *proof.cases], key=difference)
    for level in range(len(factors.carriers)):
        moved = (*point[:level], float(largest), *point[level + 1 :])
        point = moved if difference(moved) >= difference(point) - 1e-9 * scale else point
    running = difference(point) - _fixed_cost(system, plan) + _fixed_cost(theirs.system, their_plan)
    beyond = proof.bound - proof.found if proof.bound > proof.found + slack else 0.0
    return Scenario(their_plan, running, factors.demand(system, point), factors.prices(point), beyond=beyond)


def _fixed_cost(system: System, plan: Plan) -> float:
    plant = system.plant
    return float(plant.sizing.cost @ plant.sizing.decisions(plan.sizes) - plant.sunk_cost)
