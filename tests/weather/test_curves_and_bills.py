"""The catalogue's curves, and a year from bills that follows the temperature."""

import numpy as np
import pandas as pd
import pytest
import weather_files as made
from weather_files import AIR, COLD_DAY, HOURS, about, heat, site, table

from robust_core import InputError, load_case
from robust_core.cases import case_from_bytes, case_to_bytes, convert_unit
from robust_core.cases.starter import write_starter

PUMP = {"devices.pump.catalogue": "heat_pump"}


@pytest.fixture(scope="module")
def weather():
    return table(temperature=AIR)


@pytest.fixture(scope="module")
def pump(weather):
    return site(weather, values=PUMP)


def cop_at_7(case):
    curve = case.spec.devices["pump"].by_temperature
    return curve and np.interp(7, curve.at, curve.efficiency)


def test_an_entry_gains_its_curve_only_where_the_case_can_use_it(pump):
    assert cop_at_7(pump) == 3 and about(pump, "illustrative_curve") and pump.spec.demand_moves == "all_year"
    for values in (
        {"weather": None},
        {"uncertainty.demand_moves": "by_period"},
        {"devices.pump.curve": "flat"},
    ):
        case = pump.with_values(values)
        assert cop_at_7(case) is None and case.spec.demand_moves == "by_period" and not case.demand.rows.fuel


def test_a_curve_follows_the_efficiency_until_it_is_changed(pump):
    better = case_from_bytes(case_to_bytes(pump)).with_values({"devices.pump.efficiency": 4})
    assert cop_at_7(better) == cop_at_7(better.with_values({"devices.pump.catalogue": None})) == 4
    own = better.with_values({"devices.pump.by_temperature.efficiency": [2, 2, 3, 3.5, 4]})
    assert cop_at_7(own.with_values({"devices.pump.efficiency": 5})) == 3.5
    assert not about(own, "illustrative_curve")
    with pytest.raises(InputError, match="no outdoor temperature"):
        own.with_values({"weather": None})


def test_a_starter_file_leaves_the_curve_to_follow_an_edited_efficiency(pump, tmp_path):
    path = write_starter(pump, tmp_path)[0]
    path.write_text(path.read_text("utf-8").replace("efficiency = 3 ", "efficiency = 4 ", 1), "utf-8")
    assert cop_at_7(load_case(path)) == 4


def test_a_curve_in_per_cent_is_doubted(pump):
    case = pump.with_values({"devices.pump.by_temperature": {"at": [0, 10], "efficiency": [250, 320]}})
    (doubt,) = (note for note in case.demand.notes if "hard to believe" in note)
    assert doubt.remedies[0].value == [2.5, 3.2]


def test_conversions_carry_the_curves(pump):
    gas = {"carriers.gas": {"basis": "lower"}, "purchases.gas": {"carrier": "gas", "price": 0.05}}
    turbine = {"input": "gas", "output": "electricity", "efficiency": 0.3, "curve": "gas_turbine"}
    case = pump.with_values(gas | {"devices.turbine": turbine})
    new = convert_unit(convert_unit(case, "heat", "MMBtu/h"), "gas", "therms/h", basis="higher")
    assert len(about(new, "illustrative_curve")) == 2
    ratios = {name: new.demand.rows.fuel[name] / fuel for name, fuel in case.demand.rows.fuel.items()}
    np.testing.assert_allclose(ratios["pump"], 293.071, rtol=1e-5)
    np.testing.assert_allclose(ratios["turbine"], 1.108 / 29.3071, rtol=1e-5)


@pytest.mark.parametrize("building", ["hospital", "office"])
def test_bills_peak_on_the_cold_day_and_keep_their_totals(weather, building):
    true = pd.Series(heat(AIR), HOURS + pd.DateOffset(years=22))
    totals = true.groupby(true.index.month).sum()
    bills = ["month,heat (kWh)", *(f"2023-{month:02},{total}" for month, total in totals.items())]
    rows = site(weather, bills, more=f'demand.building = "{building}"').demand.rows
    estimate = pd.Series(rows.middle[:, 0], true.index)
    np.testing.assert_allclose(estimate.groupby(true.index.month).sum(), totals)
    assert rows.day[estimate.argmax()] == f"2023-{COLD_DAY}"
    if building == "hospital":
        assert estimate.max() == pytest.approx(true.max(), rel=0.1) and estimate.corr(true) > 0.95


def test_bills_follow_a_column_of_temperatures_too():
    bills = ["month,heat (kWh)", *(f"2023-{m:02},{9000 + 4000 * abs(m - 7)}" for m in range(1, 13))]
    text = (
        made.CASE
        + 'demand.files.heat = "bills.csv"\ndemand.building = "school"\nweather.temperature_column = "air"'
    )
    files = {"demand.csv": table(HOURS + pd.DateOffset(years=22), air=AIR), "bills.csv": bills}
    rows = case_from_bytes(text.encode(), files={k: made.as_bytes(v) for k, v in files.items()}).demand.rows
    assert rows.day[rows.middle.argmax()] == f"2023-{COLD_DAY}"


def test_weather_that_nothing_follows_offers_the_curves_of_the_devices_that_are_named_after_one(weather):
    pump = {"input": "electricity", "output": "heat", "efficiency": 3, "capital_cost": 700}
    case = site(weather, values={"devices.air_heat_pump": pump})
    (unused,) = about(case, "weather_unused")
    (remedy,) = unused.remedies
    mended = case.with_values({part.key: part.value for part in remedy.parts})
    assert mended.spec.devices["air_heat_pump"].curve == "heat_pump" and not about(mended, "weather_unused")
