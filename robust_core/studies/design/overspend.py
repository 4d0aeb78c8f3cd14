"""What a design costs beyond a plant that was built for the demand that came, and keeps no reserve."""

from __future__ import annotations

from dataclasses import replace

from robust_core.model.bounds import Options, OutOfTimeError
from robust_core.model.case import Case
from robust_core.model.plan import Plan
from robust_core.model.system import Prices
from robust_core.solvers.choice import solver_for
from robust_core.studies.pricing import guessing


def overspend(case: Case, plan: Plan, options: Options) -> dict[str, float]:
    """A year, with every demand low, at its middle and high, and at the usual prices.

    That plant still survives the case's outages and meets its targets, for its one demand.
    """
    system, found = case.system.normalised, {}
    own, usual = solver_for(system, options), Prices.usual(system.plant)
    for level in ("low", "middle", "high"):
        periods, guarded = (each.knowing(getattr(each, level)) for each in (system.periods, system.guarded))
        known = replace(system, periods=periods, guarded=guarded)
        hindsight, demand = solver_for(known, options), known.periods.middle
        with guessing():
            ours, best = (
                own.run(plan, demand, usual),
                hindsight.run(hindsight.cheapest(demand), demand, usual),
            )
        if options.clock.expired:
            raise OutOfTimeError
        assert ours and best
        found[level] = max(ours.annual_cost - best.annual_cost, 0.0) * system.money_unit
    return found
