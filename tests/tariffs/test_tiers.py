"""Tiers and ratchets in the linear programme."""

from threading import Event

import cvxpy as cp
import numpy as np
import pytest
from tariff_files import generated, on

from robust_core import InputError, against_baseline, design, evaluate
from robust_core.cases import case_from_bytes
from robust_core.model.billing import monthly_bills, touching
from robust_core.presentation import wording
from robust_core.problems.year import year_running
from robust_core.studies.options import options_of
from robust_core.studies.tiers import at_middle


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


# An engine's power costs 0.10 a kWh in fuel and 0.02 in capital, and the demand is 500 kW at every hour.
ENGINE = b"""format = 1
currency = "USD"
demand.file = "demand.csv"
uncertainty.alpha = 0
finance = { interest = 0, life = 10 }
carriers = { electricity = { demand = true }, gas = {} }
devices.engine = { input = "gas", output = "electricity", efficiency = 0.4, capital_cost = 1752 }
purchases.gas = { carrier = "gas", price = 0.04 }
purchases.grid = { carrier = "electricity" }
"""
MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"
TABLE = "day,hour,hours_per_year,electricity_kW\n" + "".join(f"{m},0,730,500\n" for m in MONTHS.split())


def tiered(first, second, **more):
    values = {"purchases.grid.price": first, "purchases.grid.tiers.next": {"above": 146_000, "price": second}}
    return case_from_bytes(ENGINE, files={"demand.csv": TABLE.encode()}).with_values(values | more)


def about_tiers(result):
    return [note for note in result.notes if note.topic == "tiers"]


def test_a_rising_tier_is_exact():
    result = design(tiered(0.08, 0.2))
    assert result.capacities["engine"] == pytest.approx(300, rel=1e-3)
    assert result.annual_cost == pytest.approx(8760 * (200 * 0.08 + 300 * 0.12), rel=1e-4)
    assert not about_tiers(result) and "tier" not in wording.proof(result)


@pytest.mark.parametrize(("second", "engine", "mean_price"), [(0.05, 0, 0.11), (0.09, 500, 0.12)])
def test_of_two_falling_tiers_that_stand_the_cheaper_is_taken(second, engine, mean_price):
    result = design(tiered(0.2, second))
    assert result.capacities["engine"] == pytest.approx(engine, abs=0.5)
    assert result.annual_cost == pytest.approx(8760 * 500 * mean_price, rel=1e-3)
    (note,) = about_tiers(result)
    assert ("the first" if engine else "beyond 146,000 kWh in every month") in note
    assert "one tier of the tariff" in wording.proof(result)


def test_each_side_of_a_comparison_pays_its_own_tiers_at_every_price():
    case = tiered(0.2, 0.09, **{"uncertainty.prices.electricity.alpha": 0.1})
    saving = against_baseline(evaluate(case, {"engine": 500})).business_case.yearly_saving
    bill, fuel = 8760 * (200 * 0.2 + 300 * 0.09), 8760 * 500 * 0.1
    assert [saving.minimum, saving.maximum] == pytest.approx([0.9 * bill - fuel, 1.1 * bill - fuel], rel=1e-3)


def test_the_regret_on_a_rising_tier_is_that_of_a_search_by_hand():
    result = design(tiered(0.08, 0.2, **{"uncertainty.prices.electricity.alpha": 0.6, "alpha": 0.2}))
    demand, factor = np.meshgrid(np.linspace(400, 600, 21), np.linspace(0.4, 1.6, 61))

    def cost(size):
        ways = [np.minimum(size, made) for made in (0 * demand, demand - 200, demand)]
        bills = [0.08 * (demand - made) + 0.12 * np.maximum(demand - made - 200, 0) for made in ways]
        return 8760 * (0.02 * size + np.min(0.1 * np.array(ways) + factor * np.array(bills), axis=0))

    best = np.min([cost(size) for size in (0, demand - 200, demand)], axis=0)
    least = min((cost(size) - best).max() for size in range(600))
    assert result.max_regret.lower <= least
    assert (cost(result.capacities["engine"]) - best).max() == pytest.approx(
        result.max_regret.upper, rel=2e-3
    )


def test_a_tier_that_is_cheaper_than_an_export_needs_a_cap():
    export = {"carrier": "electricity", "price": 0.06}
    with pytest.raises(InputError, match="pays more than this tier costs"):
        tiered(0.2, 0.05, **{"sales.export": export})
    assert design(tiered(0.2, 0.05, **{"sales.export": export | {"max_size": 100}})).supplies_all


def test_no_plant_is_sought_to_guess_the_tiers_once_time_is_up(monkeypatch):
    monkeypatch.setattr("robust_core.studies.tiers.solver_for", lambda *_: pytest.fail("It was sought."))
    cancel = Event()
    cancel.set()
    options = options_of("search", None, None, None, cancel)
    assert at_middle(tiered(0.2, 0.05), None, options) is None
