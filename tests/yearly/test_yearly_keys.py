"""The keys of bills, stops, weather and targets, and the arrays that they give."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from robust_core import InputError, design, evaluate, load_case
from robust_core.cases import convert_currency, convert_unit

CASES = Path(__file__).parent / "cases"
ROWS = pd.read_csv(CASES / "demand.csv", index_col="time", parse_dates=True)
STOPS = {"devices.engine.stops": 9, "devices.engine.stop_hours": 48}
BY_PERIOD = {"uncertainty.demand_moves": None}


def case_of(name, values=None, **options):
    return load_case(CASES / f"{name}.toml", values=values, **options)


@pytest.mark.parametrize(
    ("name", "key"),
    [("peaks", "purchases.grid.peak_charges"), ("weather", "devices.heat_pump.by_temperature")],
)
def test_a_key_that_ties_periods_makes_all_year_the_default_and_is_refused_by_period(name, key):
    assert case_of("plain", BY_PERIOD).system.demand_moves == "by_period"
    assert case_of(name, BY_PERIOD).system.normalised.demand_moves == "all_year"
    with pytest.raises(InputError) as error:
        case_of(name, {"uncertainty.demand_moves": "by_period"})
    (fault,) = error.value.problems
    assert (fault.place.key, fault.remedies[0].value) == (key, "all_year")


@pytest.mark.parametrize("days", ["seasons", "weekdays", 5])
def test_typical_days_never_mix_months_where_a_charge_is_monthly(days):
    periods = case_of("peaks", days=days).system.periods
    np.testing.assert_allclose(periods.months.max(axis=1), 1)
    np.testing.assert_allclose(periods.month_hours.sum(axis=1), 4 * ROWS.groupby(ROWS.index.month).size())
    assert periods.hours @ periods.peak_windows == pytest.approx([8760, 122 * 8])


def test_a_day_kept_apart_is_costed_as_it_is():
    periods = case_of("peaks", {"demand.own_days": ["2023-07-12"]}).demand.periods
    np.testing.assert_allclose(
        periods.middle[periods.day == "2023-07-12"], ROWS.loc["2023-07-12"].iloc[:, :2]
    )
    assert periods.hours[periods.day == "July"].sum() == pytest.approx(30 * 24)


def test_fuel_is_averaged_and_not_efficiency():
    system = case_of("weather").system
    cop = np.interp(ROWS.outdoor, [-10, 2, 7, 20], [1.8, 2.5, 3.1, 4.2])
    taken = -system.periods.net_output(system.plant)[:, 0, system.plant.activities.index("heat_pump")]
    assert system.periods.hours @ taken == pytest.approx(4 * (1 / cop).sum())


def test_columns_are_read_in_the_units_of_their_headers():
    rows = ROWS.assign(**{"outdoor (°F)": ROWS.outdoor * 1.8 + 32, "grid (g/kWh)": ROWS.grid_co2 * 1000})
    keys = {"weather.temperature_column": "outdoor (°F)", "purchases.grid.co2_column": "grid (g/kWh)"}
    table = case_of("inner", keys, demand=rows).demand.rows
    np.testing.assert_allclose(table.weather["temperature"], ROWS.outdoor, atol=1e-9)
    np.testing.assert_allclose(table.co2["grid"], ROWS.grid_co2)


def test_stops_survive_averaging():
    periods = case_of("plain", STOPS).demand.periods
    share = periods.availability["engine"]
    assert set(share) == {0, 1}
    assert periods.hours @ (1 - share) == pytest.approx(9 * 48)


def test_stops_on_known_dates_survive_averaging():
    window = {"dates": ["2023-03-04..2023-03-05", "12-31..01-01"], "availability": 0}
    periods = case_of("plain", {"devices.engine.schedule.service": window}).demand.periods
    assert periods.hours[periods.availability["engine"] == 0].sum() == pytest.approx(4 * 24)


@pytest.mark.parametrize("case", [CASES / "peaks-units.toml", "cogeneration"])
@pytest.mark.parametrize("units", [1, 2, 5])
def test_whole_units_stop_in_turn(case, units):
    name = "gas_turbine" if case == "cogeneration" else "engine"
    keys = {"stops": 4, "stop_hours": 48, "unit_size": 1, "max_size": 5, "availability_column": None}
    values = {f"devices.{name}.{key}": value for key, value in keys.items()}
    table = load_case(case, values=values | {"uncertainty.demand_moves": "all_year"}).demand.periods
    out = units - (table.availability[name] * units + table.turns[name])
    assert out.max() == pytest.approx(1)
    assert table.hours @ out == pytest.approx(units * 4 * 48, rel=0.02)
    assert table.hours.sum() == pytest.approx(8760)


def test_the_days_of_a_table_stand_for_their_seasons():
    table = load_case("cogeneration").demand.periods
    winter, summer = (table.months[table.day == day][0] > 0 for day in ("winter", "summer"))
    assert (winter[0], winter[6], summer[0], summer[6]) == (True, False, False, True)
    assert table.months.any(axis=0).all()


def test_a_fee_and_co2_by_row_are_costed_by_period_too():
    case = case_of("plain", BY_PERIOD, days="seasons", periods=2, alpha=0.05)
    plain = design(case, gap=0.01)
    more = {"purchases.grid.monthly_fee": 400, "purchases.grid.co2_column": "grid_co2"}
    billed = evaluate(case.with_values(more), plain.capacities, gap=0.01)
    assert billed.annual_cost == pytest.approx(plain.annual_cost + 4800)
    assert billed.max_regret.upper == pytest.approx(plain.max_regret.upper, rel=0.03)
    flows, periods = billed.operation.flows, billed.case.demand.periods
    kg = periods.hours @ (flows.grid * periods.co2["grid"] + 0.18 * flows.gas_supply)
    assert billed.operation.co2 == pytest.approx(kg / 1000)


def test_charges_and_curves_are_converted():
    grid = convert_currency(case_of("peaks"), "USD", 2).spec.purchases["grid"]
    assert (grid.monthly_fee, grid.peak_charges["summer"].price) == (800, 28.6)
    pump = convert_unit(case_of("weather"), "heat", "MW").spec.devices["heat_pump"]
    assert pump.by_temperature.efficiency[0] == pytest.approx(0.0018)


@pytest.mark.parametrize(
    ("values", "key"),
    [
        ({"weather.temperature_column": None}, "devices.heat_pump.by_temperature"),
        ({"devices.heat_pump.by_temperature.at": [2, -10, 7, 20]}, "devices.heat_pump.by_temperature.at"),
        ({"devices.heat_pump.by_temperature.efficiency": [2]}, "devices.heat_pump.by_temperature.efficiency"),
        ({"devices.engine.stops": 300, "devices.engine.stop_hours": 48}, "devices.engine.stops"),
        ({"targets.co2_cut": 0.5}, "targets"),
        ({"devices.pv.schedule.x": {"dates": ["4 March"], "availability": 0}}, "devices.pv.schedule.x.dates"),
    ],
)
def test_a_fault_names_its_key(values, key):
    with pytest.raises(InputError) as error:
        case_of("inner", values)
    assert [fault.place.key for fault in error.value.problems] == [key]


def test_an_hour_that_is_named_keeps_its_steps():
    index = pd.date_range("2023-01-01", periods=96 * 3, freq="15min", name="time")
    rows = pd.DataFrame({"electricity (kW)": 100.0, "heat (kW)": 50.0, "sun": 0.0}, index)
    rows.loc["2023-01-02 14:15", "electricity (kW)"] = 500
    values = {"demand.own_days": ["2023-01-02 14:00"], "demand.periods": None}
    periods = case_of("plain", values, demand=rows).demand.periods
    own = periods.take(np.flatnonzero(periods.day == "2023-01-02"))
    assert (len(own), own.length.sum(), own.name(own.middle[:, 0].argmax())) == (27, 24, "2023-01-02 14:15")
    assert own.middle.max() == pytest.approx(500)
