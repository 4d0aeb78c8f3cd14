"""Charges on each month's highest purchase."""

from __future__ import annotations

import cvxpy as cp
import numpy as np

from robust_core.model.billing import tier_costs
from robust_core.model.charges import Peak
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.problems.feature import Charge, Feature, Terms
from robust_core.problems.tiers import tier_cost


class PeakCharges(Feature):
    """Each month m in a charge's window has a highest purchase h, and pays for a peak p:

    cost = price × Σ_m p_m,   h_m >= z_t for each period t of month m inside the window,   p_m >= r_mj × h_j

    r_mm is 1, and r_mj is the ratchet where month m looks back on month j. Tiers of p add to the cost.
    Where the demand lacks some months, the others stand for them.
    """

    def on_year(self, plant: Plant, periods: Periods, flow: cp.Variable) -> Terms:
        constraints, charges, tiers = [], [], tier_costs(plant, periods)
        for number, charge in enumerate(plant.peaks):
            inside = periods.billed_in(number)
            if not (inside * charge.floors.diagonal()).any():
                continue
            peaks, rules = billed_peaks(charge, inside, flow[:, charge.activity])
            steps = [tier_cost(each, peaks) for each in tiers if each.tier.peak == number]
            constraints += [*rules, *(rule for _, own in steps for rule in own)]
            cost = sum((step for step, _ in steps), charge.price * cp.sum(peaks))
            charges.append(Charge(charge.activity, periods.bills_a_month * cost))
        return Terms(constraints, charges)


def billed_peaks(
    charge: Peak, inside: np.ndarray, bought: cp.Expression
) -> tuple[cp.Expression, list[cp.Constraint]]:
    """The twelve peaks that are paid for, with 0 outside the window. `inside` is periods × 12."""
    seen = np.flatnonzero(inside.any(axis=0))
    period, month = np.nonzero(inside[:, seen])
    highest = peaks = cp.Variable(len(seen), nonneg=True)
    constraints, paid = [highest[month] >= bought[period]], seen[charge.floors.diagonal()[seen] > 0]
    floors = charge.floors[np.ix_(paid, seen)]
    if not np.array_equal(floors, np.eye(len(seen))):
        peaks, (payer, setter) = cp.Variable(len(paid), nonneg=True), np.nonzero(floors)
        constraints.append(peaks[payer] >= cp.multiply(floors[payer, setter], highest[setter]))
    return np.eye(12)[:, paid] @ peaks, constraints
