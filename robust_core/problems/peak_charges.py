"""Charges on each month's highest purchase."""

from __future__ import annotations

import cvxpy as cp
import numpy as np

from robust_core.model.plant import Peak, Plant
from robust_core.model.system import Periods
from robust_core.problems.feature import Charge, Feature, Terms


class PeakCharges(Feature):
    """Each month m in a charge's window pays for a peak p, and a ratchet r ties it to the year's highest:

    cost = price × Σ_m p_m,   p_m >= z_t for each period t of month m inside the window,   p_m >= r × max p

    Where the demand lacks some months, the others stand for them.
    """

    def on_year(self, plant: Plant, periods: Periods, flow: cp.Variable) -> Terms:
        constraints, charges = [], []
        for number, charge in enumerate(plant.peaks):
            inside = periods.billed_in(number)
            if inside.any():
                peaks, rules = billed_peaks(charge, inside, flow[:, charge.activity])
                constraints += rules
                charges.append(Charge(charge.activity, charge.price * periods.bills_a_month * cp.sum(peaks)))
        return Terms(constraints, charges)


def billed_peaks(
    charge: Peak, inside: np.ndarray, bought: cp.Expression
) -> tuple[cp.Variable, list[cp.Constraint]]:
    """One peak for each month that the window touches. `inside` is periods × 12."""
    period, month = np.nonzero(inside[:, inside.any(axis=0)])
    peaks = cp.Variable(month.max() + 1, nonneg=True)
    constraints = [peaks[month] >= bought[period]]
    if charge.ratchet:
        highest = cp.Variable(nonneg=True)
        constraints += [highest >= peaks, peaks >= charge.ratchet * highest]
    return peaks, constraints
