"""Prices that step with a month's amount."""

from __future__ import annotations

import cvxpy as cp
import numpy as np

from robust_core.model.billing import TierCost, tier_costs
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.problems.feature import Charge, Feature, Terms


class Tiers(Feature):
    """A price that rises by s beyond an amount A adds, for each month's amount E:

    cost = s × e,   e >= E - A,   e >= 0

    A month that ends in a cheaper tier pays s × (E - A) instead, whatever E is. See `model/billing.py`.
    """

    def on_year(self, plant: Plant, periods: Periods, flow: cp.Variable) -> Terms:
        constraints, charges = [], []
        for each in tier_costs(plant, periods):
            if each.tier.peak is None:
                cost, rules = tier_cost(each, flow[:, each.tier.activity])
                constraints += rules
                charges.append(Charge(each.tier.activity, periods.bills_a_month * cost, is_price=True))
        return Terms(constraints, charges)


def tier_cost(terms: TierCost, values: cp.Expression) -> tuple[cp.Expression, list[cp.Constraint]]:
    """Over the months that have a demand."""
    cost = terms.line.sum(axis=0) @ values + terms.constant.sum()
    if not len(months := np.flatnonzero(terms.kink)):
        return cost, []
    excess = cp.Variable(len(months), nonneg=True)
    return cost + terms.kink[months] @ excess, [excess >= terms.measure[months] @ values - terms.tier.above]
