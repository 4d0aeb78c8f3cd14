"""How a design fares across one range of prices, and what would be built if prices were known."""

from __future__ import annotations

from dataclasses import replace
from threading import Event
from typing import Any

import numpy as np
import pandas as pd

from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.findings import fault, suggestion
from robust_core.model.plant import CO2_RANGE
from robust_core.model.results import Design
from robust_core.studies.design.solving import regret_as_run, solve_design, solve_given


def known_price_design(case: Case, **options: Any) -> Design:
    """The design for the usual prices, judged over the case's ranges. The options are those of `design`."""
    known = {"price_alpha": 0.0, "prices": {}, "co2_price": None, "capital": {}}
    spec = case.spec.model_copy(update={"uncertainty": case.spec.uncertainty.model_copy(update=known)})
    return solve_given(
        case, solve_design(replace(case, spec=spec), asides=False, **options).capacities, **options
    )


def regret_across_prices(
    design: Design, name: str, points: int = 9, *, gap: float | None = None, cancel: Event | None = None
) -> pd.DataFrame:
    """Bounds on a design's maximum regret with one range held at each of some factors, or CO2 prices.

    The demand and the other ranges stay free. The design's own worst factor is among the points.
    """
    case, ranges = design.case, {each.name: each for each in design.case.plant.price_ranges}
    if name not in ranges:
        hint = suggestion(name, ranges) if ranges else "This case takes its prices as known."
        raise InputError(fault(f'There is no price range "{name}". {hint}'))
    usual, worst = case.spec.finance.co2_price if name == CO2_RANGE else 1.0, design.worst_case
    places = [*np.linspace(ranges[name].low, ranges[name].high, points) + usual, usual]
    if worst:
        places.append((worst.co2_price or 0.0) if name == CO2_RANGE else worst.prices[name])
    rows, overall = {}, design.max_regret.upper if design.max_regret else np.inf  # that holds at every price
    for place in np.unique(np.round(places, 9)):
        pinned = ranges | {name: replace(ranges[name], low=place - usual, high=place - usual)}
        held = replace(case)
        vars(held)["plant"] = replace(
            case.plant, price_ranges=tuple(pinned.values())
        )  # in place of the cached
        bounds = regret_as_run(held, design.operation, gap, cancel) if design.operation else None
        if bounds is None or (cancel and cancel.is_set()):
            break
        rows[float(place)] = (bounds.lower, max(bounds.lower, min(bounds.upper, overall)))
    return pd.DataFrame.from_dict(rows, orient="index", columns=["lower", "upper"]).rename_axis(name)
