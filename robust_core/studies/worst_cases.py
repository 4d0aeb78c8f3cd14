"""The worst cases that bind a design, checked against the CVXPY problems."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from robust_core.model.bounds import Goal, Scenario
from robust_core.model.case import Case
from robust_core.model.demand import Array
from robust_core.model.results import Feature, Outcome, WorstCase
from robust_core.problems.fixed import dual_cost, primal_cost
from robust_core.search import greatest_difference
from robust_core.studies import pricing
from robust_core.studies.prepared import Prepared

BINDING = 0.01  # a worst case within this share of the worst, or within a few gaps, binds the design


def binding_worst_cases(
    prepared: Prepared, capacity: Array, cases: list[Scenario], goal: Goal
) -> list[WorstCase]:
    plant, periods = prepared.plant, prepared.periods
    worst = cases[0]
    own_cost = dual_cost(plant, periods, capacity, worst.demand)
    priced = own_cost - primal_cost(plant, periods, worst.rival, worst.demand)
    if worst.understated:
        cases[0] = worst = replace(worst, regret=max(worst.regret, priced))
    pricing.require_agreement("the worst case", worst.regret, priced, goal.scale, prepared.system.money_unit)

    cases = [case for case in cases if case.regret >= (1 - max(BINDING, 2 * goal.gap)) * worst.regret]
    departures = [(capacity - case.rival) * plant.size_cost for case in cases]
    return [
        WorstCase(
            case.regret * prepared.system.money_unit,
            partial(_featured, prepared.case, capacity, case.rival),
            pricing.demand_table(prepared.case, prepared.system, case.demand),
            pricing.capacities(prepared.system, case.rival),
            description,
        )
        for case, description in zip(cases, _descriptions(prepared.case, departures), strict=True)
    ]


def _featured(case: Case, capacity: Array, rival: Array, feature: Feature) -> Outcome:
    system = case.system.normalised
    _, demand, _ = greatest_difference(system, capacity, system, rival, feature == "largest", exact=False)
    return Outcome(*(pricing.operation(case, system, sizes, demand) for sizes in (capacity, rival)))


def _descriptions(case: Case, departures: list[Array]) -> list[str]:
    """Name each case by the item on which most is misspent, adding items until the name is its own."""
    names: list[str] = []
    for departure in departures:
        faults = [
            f"{case.label(case.plant.items[item])} too {'large' if departure[item] > 0 else 'small'}"
            for item in np.argsort(-np.abs(departure))[:3]
            if abs(departure[item]) > 0.01 * np.abs(departure).max()
        ]
        choices = ["; ".join(faults[:count]) for count in range(1, len(faults) + 1)] or ["No regret"]
        names.append(
            next((name for name in choices if name not in names), f"{choices[-1]} ({len(names) + 1})")
        )
    return names
