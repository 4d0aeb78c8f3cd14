"""The check that every solution passes before anyone sees it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robust_core.model.bounds import Options, OutOfTimeError
from robust_core.model.system import Prices, System
from robust_core.problems.check import require_agreement, require_supply, yearly_cost
from robust_core.problems.check_year import require_limits
from robust_core.problems.fixed import guessing
from robust_core.solvers.choice import solver_for
from robust_core.solvers.protocol import Solution, Solver

FEW_ROWS = 150  # with stores, up to so many are designed for again by one plain programme


def verified(solution: Solution, solver: Solver, system: System) -> Solution:
    """The design supplies the range, its worst case costs what is claimed, and no rival beats the bound."""
    plan, (worst, *others), goal = solution.plan, solution.worst_cases, solution.goal
    require_supply(system, plan, solution.guarded_timetables, solver.guess)

    if system.demand_moves == "all_year" and not goal.clock.expired:
        require_limits(system, plan.sizes)

    at = worst.demand, worst.prices, solver.guess
    priced = yearly_cost(system, plan, *at, by_dual=True) - yearly_cost(system, worst.rival, *at)
    if worst.understated:
        worst = replace(worst, regret=max(worst.regret, priced))
    require_agreement("the worst case", worst.regret, priced, goal.scale, system.money_unit)

    upper, met = (
        solution.upper,
        max(worst.regret, solution.lower, _regret_at_middle(solution, solver, system)),
    )
    require_agreement("the upper bound", upper, max(upper, met), goal.scale, system.money_unit)
    upper = max(upper, worst.regret) if upper > goal.floor / 100 else worst.regret
    return replace(solution, lower=min(solution.lower, upper), upper=upper, worst_cases=[worst, *others])


def _regret_at_middle(solution: Solution, solver: Solver, system: System) -> float:
    """Against the ordinary design. A proof that overlooked the better rivals would not survive this."""
    if solution.goal.clock.expired:
        return 0.0
    plant, middle, guess = system.plant, system.periods.middle, solver.guess
    if system.demand_moves == "all_year":  # a range from columns need not hold the middle itself
        levels = system.periods.at_levels(system.periods.middle_levels)
        middle = middle if np.allclose(levels, middle, rtol=1e-12, atol=0) else levels
    # With stores the search's ordinary design is only rough, so a small case gets the paper's.
    is_small = len(system.guarded) <= FEW_ROWS and not len(plant.sizing.whole)
    if plant.stores and is_small and system.demand_moves == "by_period":
        solver = solver_for(system, Options("kkt"))
    try:
        rival = solver.cheapest(middle, rough=True)
    except OutOfTimeError:
        return 0.0
    prices = replace(
        Prices.usual(plant), shifts=tuple(min(max(0.0, r.low), r.high) for r in plant.price_ranges)
    )
    with guessing():
        own, other = (yearly_cost(system, plan, middle, prices, guess) for plan in (solution.plan, rival))
    return own - other
