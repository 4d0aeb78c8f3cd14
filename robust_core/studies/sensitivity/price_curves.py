"""How a design fares across one range of prices, and what would be built if prices were known."""

from __future__ import annotations

from dataclasses import replace
from threading import Event
from typing import Any

import numpy as np
import pandas as pd

from robust_core.model.bounds import Options
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.findings import fault, suggestion
from robust_core.model.plant import CO2_RANGE
from robust_core.model.results import Design
from robust_core.solvers.choice import solver_for
from robust_core.studies import pricing
from robust_core.studies.design.solving import solve_design, solve_given
from robust_core.studies.design.targets import with_target_in_tonnes
from robust_core.studies.options import options_of

EFFORT = 0.15  # with stores, the share of the usual work for each point


def known_price_design(case: Case, **options: Any) -> Design:
    """The design for the usual prices, judged over the case's ranges. The options are those of `design`."""
    own = options_of(**options)
    return for_known_prices(with_target_in_tonnes(case, own)[0], own)


def for_known_prices(case: Case, options: Options) -> Design:
    known = {"price_alpha": 0.0, "prices": {}, "co2_price": None, "capital": {}}
    usual = pricing.amended(case, uncertainty=case.spec.uncertainty.model_copy(update=known))
    return solve_given(
        case, solve_design(usual, options.within(0.5), side_figures=False).capacities, options.within(1.0)
    )


def regret_across_prices(
    design: Design, name: str, points: int = 9, *, gap: float | None = None, cancel: Event | None = None
) -> pd.DataFrame:
    """Bounds on a design's maximum regret with one range held at each of some factors, or CO2 prices.

    The demand and the other ranges stay free. The design's own worst factor is among the points.
    """
    return across_prices(design, name, points, options_of(gap=gap, cancel=cancel))


def across_prices(design: Design, name: str, points: int, options: Options) -> pd.DataFrame:
    """It ends short once the clock has run out."""
    case, ranges = design.case, {each.name: each for each in design.case.plant.price_ranges}
    if name not in ranges:
        hint = suggestion(name, ranges) if ranges else "This case takes its prices as known."
        raise InputError(fault(f'There is no price range "{name}". {hint}'))
    usual, worst = case.spec.finance.co2_price if name == CO2_RANGE else 1.0, design.worst_case
    places = [*np.linspace(ranges[name].low, ranges[name].high, points) + usual, usual]
    if worst:
        places.append((worst.co2_price or 0.0) if name == CO2_RANGE else worst.prices[name])
    rows, overall = {}, design.max_regret.upper if design.max_regret else np.inf  # that holds at every price
    system = case.system.normalised
    for place in np.unique(np.round(places, 9)):
        pinned = ranges | {name: replace(ranges[name], low=place - usual, high=place - usual)}
        held = replace(system, plant=replace(system.plant, price_ranges=tuple(pinned.values())))
        if options.clock.expired or not (design.operation and design.supplies_all):
            break
        solver = solver_for(held, replace(options, effort=EFFORT))
        found = solver.evaluate(pricing.plan_of(design.operation, system), lambda *_: None)
        if options.clock.expired:
            break
        lower, upper = found.lower * system.money_unit, found.upper * system.money_unit
        rows[float(place)] = (lower, max(lower, min(upper, overall)))
    return pd.DataFrame.from_dict(rows, orient="index", columns=["lower", "upper"]).rename_axis(name)
