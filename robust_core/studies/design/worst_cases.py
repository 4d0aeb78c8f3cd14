"""The worst cases that bind a design, checked against the CVXPY problems."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from robust_core.model.bounds import Goal, Scenario
from robust_core.model.case import Case
from robust_core.model.demand import Array
from robust_core.model.results import Feature, Outcome, WorstCase
from robust_core.model.system import Prices
from robust_core.problems.fixed import dual_cost, primal_cost
from robust_core.solvers.search import best_running, greatest_difference
from robust_core.studies import pricing
from robust_core.studies.design.descriptions import descriptions
from robust_core.studies.prepared import Prepared

BINDING = 0.01  # a worst case within this share of the worst, or within a few gaps, binds the design


def binding_worst_cases(
    prepared: Prepared, capacity: Array, cases: list[Scenario], goal: Goal
) -> list[WorstCase]:
    worst = cases[0]
    system = prepared.system.at(worst.prices)
    plant, periods = system.plant, system.periods
    own_cost = dual_cost(plant, periods, capacity, worst.demand + plant.drawn(capacity), best_running)
    priced = own_cost - primal_cost(
        plant, periods, worst.rival, worst.demand + plant.drawn(worst.rival), best_running
    )
    if worst.understated:
        cases[0] = worst = replace(worst, regret=max(worst.regret, priced))
    pricing.require_agreement("the worst case", worst.regret, priced, goal.scale, prepared.system.money_unit)

    cases = [case for case in cases if case.regret >= (1 - max(BINDING, 2 * goal.gap)) * worst.regret]
    return [
        WorstCase(
            case.regret * system.money_unit,
            partial(_featured, prepared.case, capacity, case.rival, case.prices),
            pricing.demand_table(prepared.case, system, case.demand),
            pricing.capacities(system, case.rival),
            description,
            **pricing.factors(prepared.case, case.prices),
        )
        for case, description in zip(cases, descriptions(prepared.case, capacity, cases), strict=True)
    ]


def _featured(case: Case, capacity: Array, rival: Array, prices: Prices, feature: Feature) -> Outcome:
    usual = case.system.normalised
    system = usual.at(prices)
    _, demand, _ = greatest_difference(system, capacity, system, rival, feature == "largest", exact=False)
    return Outcome(*(pricing.operation(case, usual, sizes, demand, prices) for sizes in (capacity, rival)))
