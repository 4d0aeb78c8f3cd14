"""A limit on the year's CO2."""

from __future__ import annotations

from math import inf

import cvxpy as cp

from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.problems.feature import Feature, Limit, Terms


class Co2Target(Feature):
    """With d the hours of a period and e the CO2 of each flow z, the plant is run at least cost within

    Σ_t d_t e_t·z_t <= target
    """

    def on_year(self, plant: Plant, periods: Periods, flow: cp.Variable) -> Terms:
        if plant.co2_limit == inf:
            return Terms()
        emitted = cp.sum(cp.multiply(periods.hours[:, None] * periods.emissions(plant), flow))
        return Terms(limits=[Limit("targets.co2", emitted, plant.co2_limit, "CO2", "t a year", 1000.0)])
