"""The guarantee with stores, on cases small enough to work out by hand."""

import pandas as pd
import pytest
import tomlkit

from robust_core import CannotSupplyError, InputError, design, evaluate
from robust_core.cases import case_from_bytes
from robust_core.model.bounds import Options
from robust_core.studies.days.all_rows import on_all_rows
from robust_core.studies.pricing import cost_at_middle

NIGHT_AND_DAY = "day,hour,hours_per_year,heat_kW\na,0,4380,0\na,12,4380,100\n"


def site(demand=NIGHT_AND_DAY, **values):
    """A dear boiler and a cheap, perfect tank: the boiler is as small as the tank can make it."""
    tables = {
        "format": 1,
        "currency": "EUR",
        "demand": {"file": "demand.csv"},
        "uncertainty": {"alpha": 0.0},
        "finance": {"interest": 0.0, "life": 10},
        "carriers": {"heat": {"demand": True}, "gas": {}},
        "devices": {"boiler": {"input": "gas", "output": "heat", "efficiency": 1.0, "capital_cost": 1000}},
        "purchases": {"fuel": {"carrier": "gas", "price": 0.05}},
        "stores": {"tank": {"carrier": "heat", "capital_cost": 1.0, "hours": 1}},
    }
    case = case_from_bytes(tomlkit.dumps(tables).encode(), files={"demand.csv": demand.encode()})
    return case.with_values({key.replace("__", "."): value for key, value in values.items()})


def series(start, days=3, step="h", zone=None):
    """10 kW, but 100 kW from 12:00 to 18:00 on the second day."""
    stamps = pd.date_range(
        start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=step, tz=zone, inclusive="left"
    )
    peak = (stamps.day == stamps[0].day + 1) & (stamps.hour >= 12) & (stamps.hour < 18)
    return pd.Series(10 + 90 * peak, stamps.tz_localize(None).rename("time"), name="heat (kW)")


def test_a_tank_levels_the_day():
    result = design(site())
    assert result.capacities.to_dict() == pytest.approx({"boiler": 50, "tank": 600})
    assert result.timetable["tank"].to_numpy().ravel().tolist() == pytest.approx(
        [50, 0, 600, 0, 50, 0], abs=1e-6
    )
    assert result.store_saving == pytest.approx(50 * 100 - 60)


def test_a_timetable_cannot_discharge_more_than_the_least_demand():
    result = design(site(alpha=0.8))  # by day 20 to 180 kW
    assert result.capacities.to_dict() == pytest.approx({"boiler": 160, "tank": 240}, rel=1e-3)


@pytest.mark.parametrize(
    ("rows", "hours"),
    [
        (series("2021-06-01"), 24),
        (series("2021-06-01", step="15min"), 24),
        (series("2021-03-27", zone="Europe/Berlin"), 23),
        (series("2021-10-30", zone="Europe/Berlin"), 25),
        (series("2021-06-01").drop(pd.date_range("2021-06-02 01:00", periods=4, freq="h")), 20),
    ],
    ids=["hourly", "quarter hours", "23 hours", "25 hours", "missing rows"],
)
@pytest.mark.parametrize("days", ["months", "all"])
def test_the_hardest_day_of_the_data_is_spread_over_the_hours_that_it_has(rows, hours, days):
    result = design(site(rows.to_csv(), demand__days=days, stores__tank__capital_cost=0.1))
    assert result.capacities["boiler"] == pytest.approx(10 + 6 * 90 / hours)
    assert ("short_day" in [note.topic for note in result.notes]) == (hours == 20)


def test_days_share_one_midnight_level():
    """One day must start full and the other empty, so the tank holds both."""
    mirrored = "day,hour,hours_per_year,heat_kW\na,0,2190,0\na,12,2190,100\nb,0,2190,100\nb,12,2190,0\n"
    assert design(site(mirrored)).capacities.to_dict() == pytest.approx({"boiler": 50, "tank": 1200})


def test_on_every_row_each_day_takes_its_own_best_timetable():
    night = {"hours": [0, 12], "price": 0.01}
    case = on_all_rows(site(series("2021-06-01").to_csv(), purchases__fuel__rates={"night": night}))
    energy = (3 * 24 * 10 + 6 * 90) * 365 / 3
    assert cost_at_middle(case, pd.Series([100.0, 1000.0]).to_numpy(), Options()) == pytest.approx(
        10_100 + 0.01 * energy, rel=1e-4
    )
    assert cost_at_middle(case, pd.Series([30.0, 1000.0]).to_numpy(), Options()) is None


@pytest.mark.parametrize(
    ("values", "sizes"),
    [
        ({"outages__leak": {"all_of": ["tank"], "demand": {"heat": 0.7}}}, {"boiler": 70, "tank": 360}),
        (
            {"outages__leak": {"one_unit_of": ["tank"]}, "stores__tank__unit_size": 300},
            {"boiler": 50, "tank": 900},
        ),
        (
            {"outages__trip": {"one_unit_of": ["boiler"]}, "devices__boiler__unit_size": 25},
            {"boiler": 75, "tank": 600},
        ),
    ],
    ids=["the store", "a unit of the store", "a unit of the boiler"],
)
@pytest.mark.parametrize("method", ["search", "kkt"])
def test_supply_holds_through_an_outage(values, sizes, method):
    assert design(site(**values), method=method).capacities.to_dict() == pytest.approx(sizes)


def test_the_spare_costs_what_the_outage_adds():
    result = design(site(outages__leak={"all_of": ["tank"]}))
    assert (result.spare_cost, result.store_saving) == (pytest.approx(50 * 100 - 60), None)


def test_given_sizes_that_fall_short_say_by_how_much():
    result = evaluate(site(), {"boiler": 60, "tank": 240})  # the tank gives 20 kW
    (shortfall,) = result.shortfalls
    assert (shortfall.carrier, shortfall.period, shortfall.amount) == ("heat", "a 12:00", pytest.approx(20))
    assert result.max_regret is result.operation is None
    leaky = evaluate(site(outages__leak={"all_of": ["tank"]}), {"boiler": 60, "tank": 600})
    assert [(each.outage, each.amount) for each in leaky.shortfalls] == [("leak", pytest.approx(40))]
    assert leaky.timetable["tank"]["discharge"].max() >= 40 - 1e-6


def test_a_plant_that_only_a_store_makes_possible_has_no_saving_and_one_beyond_it_is_refused():
    assert design(site(devices__boiler__max_size=60)).store_saving is None
    with pytest.raises(CannotSupplyError, match="heat falls short by 10 kW"):
        design(site(devices__boiler__max_size=40))


def test_burning_energy_is_noted_and_refused_if_it_has_no_limit():
    paid = {"purchases__fuel__price": -0.05, "stores__tank__charge_efficiency": 0.5}
    assert "burns_surplus" in [note.topic for note in design(site(**paid, stores__tank__max_size=900)).notes]
    with pytest.raises(InputError, match="earns more than it costs") as error:
        design(site(**paid))
    assert "stores.tank" in [finding.place.key for finding in error.value.findings]
