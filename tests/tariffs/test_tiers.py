"""Tiers and ratchets in the linear programme."""

import cvxpy as cp
import numpy as np
import pytest
from tariff_files import generated, on

from robust_core.model.billing import monthly_bills, touching
from robust_core.problems.year import year_running


@pytest.mark.parametrize(("seed", "last"), [(1, None), (2, None), (3, None), (5, "2018-07-31")])
def test_the_programme_charges_what_the_bills_do(seed, last):
    case = on(generated(seed)).with_values({"demand.periods": 6, "demand.to": last})
    flows = case.demand.periods.middle
    placed = type(case)(case.spec, case.demand, case.source, touching(case.plant, case.system.periods, flows))
    system = placed.system.normalised
    year = year_running(system.plant, system.periods, np.zeros(0), system.periods.middle)
    cost = cp.Problem(cp.Minimize(year.cost), year.constraints).solve("HIGHS") * system.money_unit
    bills = monthly_bills(case, np.zeros(0), flows)["grid"]
    assert cost == pytest.approx((bills["energy_cost"] + bills["peak_cost"]).sum())
