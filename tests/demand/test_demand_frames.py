"""A DataFrame as the demand."""

import io

import numpy as np
import pandas as pd
import pytest
from meter_files import TABLE, assert_rows, notes, site

from robust_core import InputError, design, load_case, save_case, sweep

SITE = site(days=3) / 7  # no short decimal writes these
PERIODS = pd.read_csv(io.StringIO(TABLE))
KW = SITE.add_suffix("_kW")
FORMS = {
    "bare names": SITE,
    "units": (SITE / [1, 1000, 1]).set_axis(["Electricity (kWh)", "Heat (MW)", "cooling_kW"], axis=1),
    "a row of units": SITE.set_axis(pd.MultiIndex.from_product([SITE.columns, ["kW"]]), axis=1),
    "zone": KW.tz_localize("America/New_York"),
    "time column": KW.reset_index(),
    "time column and shuffled": KW.reset_index(names="when").sample(frac=1, random_state=0),
    "text stamps": KW.set_axis(SITE.index.astype(str)),
    "periods": KW.to_period("h"),
    "date and hour": KW.set_axis(pd.MultiIndex.from_arrays([SITE.index.date, SITE.index.hour])),
    "intervals": KW.set_axis(pd.interval_range(SITE.index[0], periods=len(SITE), freq="h", closed="left")),
    "stacked": KW.stack(),
    "nullable": KW.astype("Float64"),
    "objects": KW.astype(object),
    "other columns": KW.assign(hour=SITE.index.hour, remark='a, "b"\nc', ok=True, empty=None),
    "series": {carrier: SITE[carrier].rename(None) for carrier in SITE},
    "frames": dict.fromkeys(SITE, KW),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_frame_reads_as_it_stands(form):
    assert_rows(load_case(demand=FORMS[form]).demand, SITE)


@pytest.mark.parametrize("value", [1.234, 1234.567, 1e-7, 0.1 + 0.2, 2019.0])
def test_every_digit_is_kept(value):
    demand = load_case(demand=SITE * 0 + value, values={"demand.decimal": "comma"}).demand
    assert (demand.rows.middle == value).all()


@pytest.mark.parametrize("names", [None, ["day", "hour"], [None, None]])
def test_a_period_table(names):
    frame = PERIODS.set_index(["day", "hour"]).rename_axis(names) if names else PERIODS
    periods = load_case(demand=frame).demand.periods
    assert periods.name(5) == "winter 06:00"
    np.testing.assert_array_equal(periods.middle, PERIODS.iloc[:, 3:])


def test_a_bare_year_and_a_clock_change():
    year = site(days=365, minutes=360)
    assert_rows(load_case(demand=year.reset_index(drop=True)).demand, year, dated=False)
    days = site("2019-10-26", days=3).tz_localize("UTC").tz_convert("Europe/Berlin")
    np.testing.assert_array_equal(load_case(demand=days).demand.rows.middle, days)


def test_columns_units_gaps_prices_and_availability():
    frame = pd.DataFrame({"P": SITE.electricity, "Spot EUR/MWh": -5.0, "on": SITE.index.hour > 0})
    frame.iloc[4, 0] = np.nan
    values = {
        "currency": "EUR",
        "purchases.electricity_contract.price": 0,
        "purchases.electricity_contract.price_column": "Spot EUR/MWh",
        "devices.gas_turbine.availability_column": "on",
    }
    demand = load_case(
        demand=frame, columns={"electricity": "P"}, units={"electricity": "MW"}, values=values
    ).demand
    np.testing.assert_allclose(demand.rows.middle[:, 0], frame.P.interpolate() * 1000)
    assert set(demand.rows.price["electricity_contract"]) == {-0.005} and "row 5" in notes(demand)
    np.testing.assert_array_equal(demand.rows.availability["gas_turbine"], frame.on)


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (SITE.rename(columns={"steam": "steam_klb"}), "No unit is certain"),
        (SITE.replace(SITE.steam.iloc[2], np.inf), 'row 3, column "steam"'),
        (SITE[:0], "no table"),
        (pd.DataFrame(), "no table"),
        (SITE.to_numpy(), "a DataFrame"),
    ],
)
def test_what_is_wrong_is_named(frame, words):
    with pytest.raises(InputError, match=words):
        load_case(demand=frame)


def test_the_case_has_its_own_copy_and_saves_and_sweeps(tmp_path):
    frame = SITE.copy()
    case = load_case("conventional", demand=frame, periods=2)
    pd.testing.assert_frame_equal(frame, SITE)
    frame.iloc[:] = 0
    save_case(case, tmp_path / "case.toml")
    for same in (case.with_values({"demand.fill_hours": 1}), load_case(tmp_path / "case.toml")):
        np.testing.assert_array_equal(same.demand.rows.middle, SITE)
    sizes = sweep(case, {"alpha": [0, 0.1]}, workers=1).table.filter(like="gas_boiler").iloc[:, 0]
    own = design(case.with_values({"alpha": 0.1})).capacities["gas_boiler"]
    assert sizes.iloc[0] < sizes.iloc[1] == pytest.approx(own, rel=0.01)
