"""The worst cases that bind a design, checked against the CVXPY problems."""

from __future__ import annotations

from functools import partial

import numpy as np

from robust_core.model.case import Case
from robust_core.model.demand import Array
from robust_core.model.results import Feature, Outcome, WorstCase
from robust_core.search.adversary import Adversary, distinct
from robust_core.search.large_plants import known_regimes
from robust_core.search.difference import greatest_difference
from robust_core.search.regimes import can_list_regimes
from robust_core.studies import pricing
from robust_core.studies.loop import Goal
from robust_core.studies.site import Site

BINDING = 0.01  # a worst case within this share of the worst, or within a few gaps, binds the design
ALIKE = 0.1  # two rivals whose departures from the design differ by less than this share tell one story


def binding_worst_cases(site: Site, adversary: Adversary, rivals: list[Array], goal: Goal) -> list[WorstCase]:
    case, system, capacity = site.case, site.system, adversary.capacity
    candidates = np.array([*rivals, capacity])
    regrets, demands = adversary.worst_demands(candidates)
    if regrets.max() <= goal.floor / 100:
        candidates, regrets, demands = capacity[None], np.zeros(1), site.periods.middle[None]
    worst = regrets.argmax()
    priced = pricing.dual_cost(site.plant, site.periods, capacity, demands[worst]) - pricing.primal_cost(
        site.plant, site.periods, candidates[worst], demands[worst]
    )
    if not can_list_regimes(site.plant, site.periods, capacity):  # the search could only underestimate it
        regrets[worst] = max(regrets[worst], priced)
    pricing.require_agreement("the worst case", regrets[worst], priced, goal.scale, system.money_unit)

    departures = (capacity - candidates) * site.plant.size_cost
    least = regrets[worst] - max(BINDING, 2 * goal.gap) * regrets[worst]
    kept = [index for index in distinct(departures, regrets, ALIKE) if regrets[index] >= least]
    return [
        WorstCase(
            float(regrets[index] * system.money_unit),
            partial(_featured, case, capacity, candidates[index]),
            pricing.demand_table(case, system, demands[index]),
            pricing.capacities(system, candidates[index]),
            description,
        )
        for index, description in zip(kept, _descriptions(case, departures[kept]), strict=True)
    ]


def _featured(case: Case, capacity: Array, rival: Array, feature: Feature) -> Outcome:
    system = case.system.normalised
    regimes = known_regimes(system.plant, system.periods, capacity)
    _, demand, _ = greatest_difference(system, regimes, system, rival, feature == "largest")
    return Outcome(*(pricing.operation(case, system, sizes, demand) for sizes in (capacity, rival)))


def _descriptions(case: Case, departures: Array) -> list[str]:
    """Name each case by the item on which most is misspent, adding items until it differs from those before."""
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
