"""Single failures, the overspend, drivers and break-even prices, on a site that can be worked by hand."""

import numpy as np
import pandas as pd
import pytest

import robust_core as rc
from robust_core import figures
from robust_core.cases import case_from_bytes
from robust_core.presentation import board, statements, tables
from robust_core.report import html_bytes

HOURS = 8760
DEMAND = b"day,hour,hours_per_year,electricity_kW,heat_kW\nall,0,4380,100,300\nall,12,4380,100,300\n"
SITE = """
format = 1
currency = "EUR"
demand = { file = "d.csv" }
finance = { interest = 0, life = 10 }
uncertainty = { alpha = 0.2, prices = { gas = { alpha = 0.1 } } }
carriers = { electricity = { demand = true }, heat = { demand = true }, gas = {} }
devices.boiler = { input = "gas", output = "heat", efficiency = 1, existing = 360, max_size = 360 }
devices.pump = { input = "electricity", output = "heat", efficiency = 4, capital_cost = 1000 }
purchases.grid = { carrier = "electricity", price = 0.1 }
purchases.gas_supply = { carrier = "gas", price = 0.06 }
sales.export = { carrier = "electricity", price = 0.01, max_size = 50 }
"""


def site(**values):
    case = case_from_bytes(SITE.encode(), "site", {"d.csv": DEMAND})
    return case.with_values({key.replace("__", "."): value for key, value in values.items()})


@pytest.fixture(scope="module", params=["by_period", "all_year"])
def against(request):
    return rc.against_baseline(rc.evaluate(site(uncertainty__demand_moves=request.param), {"pump": 200}))


def test_a_failure_leaves_short_what_the_rest_cannot_give(against):
    ((item, carrier, amount, others),) = against.b.single_failures
    assert (item, carrier, others) == ("boiler", "heat", {}) and amount == pytest.approx(360 - 200)
    assert "160 kW of heat without the boiler" in repr(against.b)


def test_one_unit_fails_and_a_spare_covers_it():
    in_units = site(devices__boiler__existing_units=3)
    assert rc.evaluate(in_units, {"pump": 100}).single_failures[0].amount == pytest.approx(20)
    spared = rc.design(in_units.with_values({"outages.spare.one_unit_of": ["boiler", "pump"]}))
    assert spared.to_dict()["single_failures"] == []


def test_a_store_spreads_a_failure_over_the_day():
    tank = {"carrier": "heat", "hours": 1, "existing": 9000, "max_size": 9000}
    peaky = case_from_bytes(
        SITE.encode(), "site", {"d.csv": DEMAND.replace(b"100,300\nall", b"100,100\nall")}
    )
    found = rc.evaluate(peaky.with_values({"stores.tank": tank, "alpha": 0}), {"pump": 150})
    assert found.single_failures[0].amount == pytest.approx((100 + 300) / 2 - 150)


def test_the_overspend_is_against_a_plant_with_no_reserve(against):
    gain = HOURS * (0.06 - 0.1 / 4) - 100  # a year, of each kW of heat pump that runs
    expected = {level: gain * (heat - 200) for level, heat in (("low", 240), ("middle", 300), ("high", 360))}
    assert against.b.overspend == pytest.approx(expected, rel=1e-4)


def test_each_range_alone_moves_the_saving(against):
    found = against.to_dict()["business_case"]["drivers"]
    ends = [200 * HOURS * (gas - 0.025) for gas in (0.054, 0.06, 0.066)]
    assert list(found["gas"].values()) == pytest.approx(ends, rel=1e-4)
    assert next(iter(found)) == "gas" and found["heat_demand"]["minimum"] == pytest.approx(ends[1], rel=1e-4)
    assert "The largest driver is the gas price" in repr(against)
    assert figures.drivers(against).axes[0].get_yticklabels()[0].get_text() == "Gas price"


def test_the_project_breaks_even_where_the_saving_repays_the_capital(against):
    found, needed = against.business_case.break_even, 100 / HOURS
    assert found["gas"].price == pytest.approx(0.025 + needed, rel=1e-3)
    assert found["electricity"].price == pytest.approx(4 * (0.06 - needed), rel=1e-3)


def test_with_no_time_they_are_left_out():
    found = rc.design(site(), time_limit=0)
    assert (found.single_failures, found.overspend) == (None, None)


def test_a_cap_on_exports_is_no_size_to_buy(against):
    assert [row[0] for row in board.equipment(against.b).rows] == ["Boiler", "Pump"]
    assert against.b.capacities["export"] == 50


def test_the_bottom_of_a_range_is_not_called_its_middle():
    upward = site(uncertainty__carriers__heat__up=0.2, uncertainty__carriers__heat__down=0)
    found = rc.against_baseline(rc.design(upward))
    assert board.business(found).headers[3] == "Usual" and "Cost at the given demand" in tables.headline(
        found.b
    )
    assert "middle" not in statements.answer(found.b) + statements.the_range(upward)


def test_the_report_says_which_range_it_covers(against):
    page = html_bytes(against.b, baseline=against).decode()
    sheet = page[page.index("Assumptions and limits") :]
    assert ("By one factor for the whole year" in sheet) == (against.b.demand_moves == "all_year")
    assert "What drives the yearly saving" in page and "breaks even with" in page


def test_a_long_year_gives_the_failure_at_its_highest_row():
    hours = pd.date_range("2023-01-01", periods=HOURS, freq="h")
    heat = np.random.default_rng(0).uniform(50, 280, HOURS)
    heat[777] = 300
    year = rc.load_case(site(), demand=pd.DataFrame({"electricity_kW": 100.0, "heat_kW": heat}, hours))
    assert rc.evaluate(year, {"pump": 200}, gap=0.5).single_failures[0].amount == pytest.approx(360 - 200)
