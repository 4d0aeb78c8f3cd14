"""Monthly bills, and the form that their tiers take in a linear programme.

A tier that rises is convex, and so exact there. One that falls is not, nor one whose step differs from hour
to hour. In a month that reaches such a tier, the programme takes the bill's tangent.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from robust_core.model.case import Case
from robust_core.model.charges import Tier
from robust_core.model.demand import Array, labels
from robust_core.model.plant import Plant
from robust_core.model.system import Periods

COLUMNS = ("amount", "peak", "energy_cost", "peak_cost", "fees", "total")
_MONTHS = pd.RangeIndex(1, 13, name="month")


class TierCost(NamedTuple):
    """By month: kink × max(measure @ v - above, 0) + line @ v + constant, for the flow or billed peaks v."""

    tier: Tier
    measure: Array
    kink: Array
    line: Array
    constant: Array


def monthly_bills(case: Case, sizes: Array, flows: Array) -> dict[str, pd.DataFrame]:
    """At the usual prices and on the true tiers. `flows` is the case's periods × activities.

    A bill holds no capital, upkeep, or price on CO2. A month that the data lacks gets the mean of the others.
    """
    table, plant = case.demand.periods, case.plant
    hours = table.months.T * table.hours
    seen = hours.any(axis=1)
    hours *= seen.mean()  # the weights make the months that are there stand for the whole year
    tiers, peaks = np.zeros((2, 12, len(plant.activities)))
    if case.spec.monthly_keys:
        periods = case.system.periods
        tiers, peaks = _monthly_charges(replace(plant, tiers=touching(plant, periods, flows)), periods, flows)
    bills = {}
    for name, trade in case.spec.purchases.items():
        place = plant.activities.index(name)
        flow, contracted = flows[:, place], sizes[plant.items.index(name)] if trade.demand_charge else 0.0
        costs = (
            hours @ (flow * table.price.get(name, trade.price)) + tiers[:, place],
            peaks[:, place] + trade.demand_charge * contracted,
            np.full(12, trade.monthly_fee),
        )
        rows = np.column_stack([hours @ flow, ((hours > 0) * flow).max(axis=1), *costs, sum(costs)])
        rows[~seen] = rows[seen].mean(axis=0)
        bills[name] = pd.DataFrame(rows + 0.0, _MONTHS, labels(COLUMNS))
    return bills


def _billed_peaks(plant: Plant, periods: Periods, flows: Array) -> Array:
    """Peak charges × 12: the flow for which each month pays. A month with no period inside pays nothing."""
    billed = np.zeros((len(plant.peaks), 12))
    for place, peak in enumerate(plant.peaks):
        inside = periods.billed_in(place).T
        highest = (inside * flows[:, peak.activity]).max(axis=1)
        billed[place] = (peak.floors * highest).max(axis=1) * inside.any(axis=1)
    return billed


def tier_costs(plant: Plant, periods: Periods) -> list[TierCost]:
    costs: list[TierCost] = []
    tangents: dict[
        tuple[int, int | None], Array
    ] = {}  # months; a tangent to one tier takes in those below it
    for place, tier in reversed(list(enumerate(plant.tiers))):
        measure, steps = _measured(tier, place, periods)
        most, least = (np.where(measure > 0, side * steps, -np.inf).max(axis=1) * side for side in (1, -1))
        is_convex = (least >= 0) & (most <= least * (1 + 1e-9)) & np.isfinite(least)
        meter = tier.activity, tier.peak
        on = tangents[meter] = np.maximum(tangents.get(meter, 0.0), ~is_convex & (tier.beyond > 0))
        line = (np.outer(tier.beyond, steps) + (tier.mean_step * (1 - tier.beyond))[:, None]) * measure
        kink = np.where(is_convex & (on == 0), least, 0.0)
        costs.append(TierCost(tier, measure, kink, line * on[:, None], -tier.mean_step * tier.above * on))
    return costs[::-1]


def reached(plant: Plant, periods: Periods) -> Array:
    """Tiers × 12: whether a month is priced on a tangent to that tier."""
    return np.reshape([each.line.any(axis=1) for each in tier_costs(plant, periods)], (-1, 12))


def touching(plant: Plant, periods: Periods, flows: Array) -> tuple[Tier, ...]:
    """The tiers with their tangents at these flows, which they then price truly."""
    billed, tiers = _billed_peaks(plant, periods, flows), []
    for place, tier in enumerate(plant.tiers):
        measure, steps = _measured(tier, place, periods)
        values = flows[:, tier.activity] if tier.peak is None else billed[tier.peak]
        amount = np.maximum(measure @ values, 1e-300)
        beyond = np.maximum(amount - tier.above, 0) / amount
        beyond[beyond < 1e-7] = 0.0  # a plant that is run up to a threshold does not pass it
        tiers.append(replace(tier, beyond=beyond, mean_step=measure @ (steps * values) / amount))
    return tuple(tiers)


def mispricing(plant: Plant, periods: Periods, flows: Array) -> float:
    """What the plant's tangents charge for these flows in a year, beyond the true tiers."""
    true = replace(plant, tiers=touching(plant, periods, flows))
    modelled, billed = (np.sum(_monthly_charges(each, periods, flows)) for each in (plant, true))
    return float(modelled - billed) * periods.bills_a_month


def _monthly_charges(plant: Plant, periods: Periods, flows: Array) -> tuple[Array, Array]:
    """What tiers of energy add, and what peaks cost; each 12 × activities."""
    billed, (energy, peaks) = _billed_peaks(plant, periods, flows), np.zeros((2, 12, len(plant.activities)))
    for peak, each in zip(plant.peaks, billed, strict=True):
        peaks[:, peak.activity] += peak.price * each
    for tier, measure, kink, line, constant in tier_costs(plant, periods):
        values = flows[:, tier.activity] if tier.peak is None else billed[tier.peak]
        cost = kink * np.maximum(measure @ values - tier.above, 0) + line @ values + constant
        (energy if tier.peak is None else peaks)[:, tier.activity] += cost
    return energy, peaks


def _measured(tier: Tier, place: int, periods: Periods) -> tuple[Array, Array]:
    """The matrix that gives each month's amount, and the step in price for each of its columns."""
    if tier.peak is None:
        return periods.month_hours / periods.bills_a_month, periods.tier_steps[:, place]
    return np.eye(12), np.full(12, tier.step)
