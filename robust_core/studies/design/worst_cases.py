"""The worst cases that bind a design."""

from __future__ import annotations

from functools import partial

from robust_core.model.bounds import Options, Scenario
from robust_core.model.case import Case
from robust_core.model.plan import Plan
from robust_core.model.results import Feature, Method, Outcome, WorstCase
from robust_core.solvers.choice import solver_for
from robust_core.solvers.protocol import Solution
from robust_core.studies import pricing
from robust_core.studies.design.descriptions import descriptions

BINDING = 0.01  # a worst case within this share of the worst, or within a few gaps, binds the design


def binding_worst_cases(case: Case, options: Options, solution: Solution) -> tuple[WorstCase, ...]:
    """The worst first. Those between the bounds tie, and go by the alphabet, so that rounding has no say."""
    system, worst = case.system.normalised, solution.worst_cases[0].regret
    least = (1 - max(BINDING, 2 * solution.goal.gap)) * worst
    scenarios = [each for each in solution.worst_cases if each.regret >= min(least, worst)]
    found = [
        WorstCase(
            scenario.regret * system.money_unit,
            partial(_featured, case, options.method, solution.plan, scenario),
            pricing.demand_table(case, system, scenario.demand),
            pricing.capacities(system, scenario.rival.sizes),
            description,
            _levels(case, scenario),
            scenario.prices,
            **pricing.factors(case, scenario.prices),
        )
        for scenario, description in zip(scenarios, descriptions(case, solution.plan, scenarios), strict=True)
    ]
    tied = (1 - 1e-7) * min(max(solution.lower, (1 - BINDING) * worst), worst) * system.money_unit
    return tuple(sorted(found, key=lambda each: (-min(each.regret, tied), each.description)))


def _levels(case: Case, scenario: Scenario[Plan]) -> dict[str, float] | None:
    periods, carriers = case.system.normalised.periods, case.plant.carriers
    if case.spec.demand_moves == "by_period":
        return None
    totals = zip(carriers, periods.hours @ scenario.demand, periods.hours @ periods.middle, strict=True)
    return {
        c: round(float(own / usual), 12) if usual else 1.0
        for c, own, usual in totals
        if c in case.demand.carriers
    }


def _featured(case: Case, method: Method, plan: Plan, scenario: Scenario[Plan], feature: Feature) -> Outcome:
    system, rival, prices = case.system.normalised, scenario.rival, scenario.prices
    solver = solver_for(system, Options(method))
    demand = scenario.demand  # a year's levels leave no choice of periods
    if system.demand_moves == "by_period":
        demand = solver.greatest_difference(plan, system, rival, feature == "largest", prices).demand
    a, b = (pricing.operation(case, system, solver, each, demand, prices) for each in (plan, rival))
    assert a and b
    return Outcome(a, b)
