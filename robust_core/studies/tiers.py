"""Tiers that a linear programme cannot hold: each month is priced as in the tier in which it ends."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robust_core.model.billing import mispricing, reached, touching
from robust_core.model.bounds import Options, OutOfTimeError
from robust_core.model.case import Case
from robust_core.model.charges import Tier
from robust_core.model.demand import Array
from robust_core.model.errors import RobustCoreError
from robust_core.model.findings import Finding, listed, note, warning
from robust_core.model.plan import Plan
from robust_core.model.results import Design, Operation
from robust_core.model.system import Prices
from robust_core.model.units import amount_unit
from robust_core.problems.fixed import guessing
from robust_core.solvers.choice import solver_for
from robust_core.solvers.protocol import UnsuppliedError

MOST_RUNS, MOST_DESIGNS = 4, 3
MONTHS = np.array("Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split())  # noqa: SIM905


class Priced(NamedTuple):
    """A plant at the middle demand, in the case's own units."""

    cost: float  # on the true tiers
    flows: Array
    tangents: tuple[Tier, ...]  # at those flows


def at_middle(case: Case, sizes: Array | None, options: Options) -> Priced | None:
    """Of these sizes, or of about the cheapest. None if they cannot supply it.

    The first tiers may stand and so may the last, so both are tried unless the case has its tangents.
    """
    starts = [case, replace(case, tangents=last)] if (last := _last_tiers(case)) else [case]
    found = [_settled(start, sizes, options) for start in starts]
    return min(filter(None, found), key=lambda each: each.cost, default=None)


def solved_on_standing_tiers(
    case: Case, sizes: Array | None, options: Options, solve: Callable[[Case], Design]
) -> Design:
    """Solved again until each month ends in the tier that it was priced on, or as the case's tangents say."""
    rounds = MOST_DESIGNS if _last_tiers(case) else 1
    if rounds > 1:
        case = replace(case, tangents=case.plant.tiers)
        with suppress(RobustCoreError, UnsuppliedError, OutOfTimeError):  # the solve will say why
            rough = at_middle(replace(case, tangents=()), sizes, options.within(0.3))
            case = replace(case, tangents=rough.tangents) if rough else case
    while True:
        began, design, rounds = options.clock.elapsed, solve(case), rounds - 1
        if (running := design.operation) is None or not case.tangents:
            return design
        flows, periods = running.flows.to_numpy(), case.system.periods
        true = replace(case, tangents=touching(case.plant, periods, flows))
        stands = np.array_equal(reached(true.plant, periods), reached(case.plant, periods))
        if stands or not rounds or options.clock.remaining < options.clock.elapsed - began:
            notes = (*design.notes, _covered(case, stands))
            return replace(design, operation=_on_true_tiers(running, true), notes=notes)
        case = true


def _on_true_tiers(running: Operation, true: Case) -> Operation:
    """Each activity's charges, less what the tiers that it was priced on add to the true ones."""
    plant, periods, flows, charges = (
        running.case.plant,
        true.system.periods,
        running.flows.to_numpy(),
        dict(running.charges),
    )
    for activity in {tier.activity for tier in plant.tiers}:
        own = replace(plant, tiers=tuple(tier for tier in plant.tiers if tier.activity == activity))
        charges[plant.activities[activity]] -= mispricing(own, periods, flows)
    return replace(running, case=true, charges=charges)


def _last_tiers(case: Case) -> tuple[Tier, ...]:
    """Tangents beyond every threshold; none where the case has its own, or needs none."""
    if case.tangents or not case.plant.tiers:
        return ()
    periods = case.system.periods
    last = touching(case.plant, periods, np.full(periods.running_cost.shape, 1e30))
    return last if reached(replace(case.plant, tiers=last), periods).any() else ()


def _settled(case: Case, sizes: Array | None, options: Options) -> Priced | None:
    found = []
    for _ in range(MOST_RUNS):
        if sizes is None and options.clock.expired:  # a search for sizes does not heed the clock itself
            break
        system = case.system.normalised
        with guessing():
            solver, middle = solver_for(system, options), system.periods.middle
            plan = solver.cheapest(middle, rough=True) if sizes is None else Plan(sizes / system.flow_unit)
            running = solver.run(plan, middle, Prices.usual(system.plant))
        if running is None:
            break
        cost, flows = running.annual_cost * system.money_unit, running.flows * system.flow_unit
        if not case.plant.tiers:
            return Priced(cost, flows, ())
        error = mispricing(case.plant, case.system.periods, flows)
        case = replace(case, tangents=touching(case.plant, case.system.periods, flows))
        found.append(Priced(cost - error, flows, case.tangents))
        if abs(error) <= 1e-5 * abs(cost):
            break
    return min(found, key=lambda each: each.cost, default=None)


def _covered(case: Case, stands: bool) -> Finding:
    """Which tariff the proof is for."""
    plant, parts = case.plant, []
    for tier, months in zip(plant.tiers, reached(plant, case.system.periods), strict=True):
        name = plant.activities[tier.activity]
        unit = amount_unit(case.unit(name)) if tier.peak is None else f"{case.unit(name)} of peak"
        if months.any():
            when = "every month" if months.all() else listed(MONTHS[months])
            parts.append(f"{case.label(name)} beyond {tier.above:,.10g} {unit} in {when}")
    text = (
        "Tiers that fall, or differ by hour, cannot be proved as they are. The regret and every range are "
        "for a tariff that holds each month in one tier, whatever is bought: "
        f"{'; '.join(parts) or 'the first'}."
    )
    if stands:
        ending = "That is where this plant's months end at the given demand, so its cost there is true."
        return note(f"{text} {ending}", topic="tiers")
    ending = "This plant's months end in other tiers. Its cost at the given demand is on the true ones."
    return warning(f"{text} {ending}", topic="tiers")
