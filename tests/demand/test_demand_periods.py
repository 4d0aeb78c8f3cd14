"""Period tables, typical days, ranges, prices and availability."""

import numpy as np
import pandas as pd
import pytest
from meter_files import HEADER, TABLE, as_text, notes, read, refusal, site, with_cell

SITE = site("2019-01-18", days=28, minutes=30)
CLEAN = as_text(SITE)
WIDE = SITE.assign(extra=np.linspace(-20, 80, len(SITE)).round(2), sun=(SITE.index.hour // 6 == 2) * 50.0)
WIDE_TEXT = as_text(WIDE, f"{HEADER},Spot (€/MWh),Sun %")


def grid(**keys):
    return {"purchases": {"grid": {"carrier": "electricity", **keys}}}


def ranged(**keys):
    return {"uncertainty": {"alpha": 0.1, "carriers": {"steam": keys}}}


def test_a_table_is_its_own_periods():
    demand = read(TABLE)
    assert demand.rows is demand.periods and demand.step_hours is None and not demand.notes
    assert demand.periods.name(5) == "winter 06:00"
    assert demand.totals.loc["steam"].tolist() == [740 * 1098 + 3700 * 1092, 1490]


@pytest.mark.parametrize(
    "text",
    [
        TABLE.replace("day,hour,hours_per_year", "Season,Start time,Hours a year")
        .replace(",6,", ",06:00,")
        .replace(",0,", ",00:00,")
        .replace(",12,", ",12:00,")
        .replace(",18,", ",18:00,"),
        TABLE.replace(",18,", ",24,").replace(",12,", ",18,").replace(",6,", ",12,").replace(",0,", ",6,"),
        TABLE.replace("hours_per_year", "days_per_year").replace("1098", "183").replace("1092", "182"),
        with_cell(TABLE, [3, 4, 5, 7, 8, 9], 0, ""),
        with_cell(TABLE, 3, 0, "Ｓummer") + "Total,,8760,1,1,1\n",
        "\n".join(TABLE.splitlines()[i] for i in (0, 2, 6, 1, 5, 4, 8, 3, 7)),
    ],
    ids=["clock times", "hour ending", "days a year", "day named once", "total", "shuffled"],
)
def test_other_ways_to_write_a_table(text):
    found, clean = read(text).periods, read(TABLE).periods
    assert found.index.equals(clean.index)
    np.testing.assert_allclose(found.hours, clean.hours)
    np.testing.assert_allclose(found.middle, clean.middle)


def test_a_table_is_averaged_within_each_day():
    demand = read(TABLE, periods=2)
    assert list(demand.periods.index) == [("summer", 0), ("summer", 12), ("winter", 0), ("winter", 12)]
    assert demand.periods.middle[:, 0].tolist() == [700, 1100, 705, 1050]
    assert demand.rows.middle[:, 0].max() == 1400
    assert "give 1, 2 or 4" in refusal(TABLE, periods=3)
    assert "give 1, 2 or 4" in refusal(TABLE, periods=24)


def test_weights_must_be_a_year():
    assert "add up to 4,400 h" in refusal(TABLE.replace("1098", "8"))
    leap = read(TABLE.replace("1092", "1098"))
    assert leap.periods.hours.tolist() == pytest.approx([1095] * 8) and "8,784" in notes(leap)


def test_a_design_day_with_no_hours_is_supplied_but_not_costed():
    demand = read(TABLE + "coldest,8,0,1500,3000,0\n", periods=2)
    assert demand.periods.days == ["summer", "winter"] and demand.rows.middle[:, 1].max() == 3000


def test_days_keep_their_names_even_where_some_are_dates():
    text = TABLE.replace("summer", "=peak ℃").replace("winter", "15 Jan") + "15 Jan,23,0,1,1,1\nMade up\n"
    assert read(text).periods.days == ["=peak ℃", "15 Jan"]


def test_faults_of_a_table():
    assert 'row 4, column "steam_kW": The cell holds no value' in refusal(with_cell(TABLE, 4, 4, ""))
    assert "comes twice" in refusal(with_cell(TABLE, 4, 1, "6"))
    assert "not an hour of the day" in refusal(with_cell(TABLE, 4, 1, "30"))
    assert "demand.from" in refusal(TABLE, start="2019-01-01")
    assert "demand.days" in refusal(TABLE, days=2)
    assert "no effect" in notes(read(TABLE, days="seasons"))


@pytest.mark.parametrize("days", ["months", "seasons", "all", 1, 5, 100])
@pytest.mark.parametrize("periods", [None, 5, 48])
def test_periods_keep_every_yearly_sum(days, periods):
    case = grid(price_column="Spot (€/MWh)", availability_column="Sun %") | ranged(history=0.8)
    demand = read(WIDE_TEXT, case, days=days, periods=periods)
    rows, means = demand.rows, demand.periods
    day_count = {"months": 2, "seasons": 1, "all": 28, 100: 28}.get(days, days)
    assert len(means.days) == day_count and len(means) == day_count * (periods or 24)
    assert means.hours.sum() == pytest.approx(8760)
    for of in (lambda t: t.middle, lambda t: t.low, lambda t: t.high, lambda t: t.price["grid"]):
        np.testing.assert_allclose(means.hours @ of(means), rows.hours @ of(rows))
    assert means.hours @ means.availability["grid"] == pytest.approx(8760 / 8)
    for table in (rows, means):
        assert (table.low <= table.middle).all() and (table.middle <= table.high).all()
    np.testing.assert_array_equal(rows.middle, SITE)


def test_a_typical_day_is_the_mean_of_its_month():
    periods = read(CLEAN).periods
    np.testing.assert_allclose(periods.middle, SITE.groupby([SITE.index.month, SITE.index.hour]).mean())
    assert periods.name(32) == "February 08:00"


def test_clusters_find_weekends_by_demand_or_by_price():
    is_weekend = SITE.index.day_of_week >= 5
    names = ["Day type 1 (20 days)", "Day type 2 (8 days)"]
    assert read(as_text(SITE.mul(1 - is_weekend / 2, axis=0)), days=2).periods.days == names
    case = grid(price=0.2, rates={"weekend": {"weekdays": ["sat", "sun"], "price": 0.1}})
    periods = read(CLEAN, case, days=2).periods
    assert periods.days == names and periods.price["grid"].tolist() == [0.2] * 24 + [0.1] * 24


def test_identical_days_and_many_days_still_give_the_types_asked_for():
    assert len(read(as_text(SITE * 0 + 5), days=4).periods.days) == 4
    demand = read(as_text(site(days=1200, minutes=720)), days=6)
    assert len(demand.periods.days) == 6 and len(demand.rows) == 2400


@pytest.mark.parametrize(
    ("keys", "low", "high"),
    [
        ({}, 0.9, 1.1),
        ({"alpha": 0.3}, 0.7, 1.3),
        ({"up": 0.5}, 0.9, 1.5),
        ({"alpha": 0.3, "down": 0}, 1, 1.3),
    ],
)
def test_ranges_by_share(keys, low, high):
    periods = read(TABLE, ranged(**keys)).periods
    np.testing.assert_allclose(periods.low, periods.middle * [0.9, low, 0.9])
    np.testing.assert_allclose(periods.high, periods.middle * [1.1, high, 1.1])


def test_ranges_from_columns():
    frame = SITE.assign(low=SITE["steam"] / 2, high=SITE["steam"] / 500)
    text, case = (
        as_text(frame, f"{HEADER},least,steam high MW"),
        ranged(lower_column="least", upper_column="steam high MW"),
    )
    rows = read(text, case).rows
    np.testing.assert_allclose([rows.low[:, 1], rows.high[:, 1]], [SITE["steam"] / 2, SITE["steam"] * 2])
    assert 'row 9, column "least": The lower limit of 5,000 kW is above' in refusal(
        with_cell(text, 9, 4, "5000"), case
    )
    assert "uncertainty.carriers.steam.lower_column: There is no column" in refusal(CLEAN, case)


def test_ranges_from_history():
    steam = SITE["steam"]
    groups = steam.groupby([SITE.index.month, SITE.index.hour])
    rows = read(CLEAN, ranged(history=0.8)).rows
    np.testing.assert_allclose(rows.low[:, 1], np.minimum(groups.transform("quantile", 0.1), steam))
    np.testing.assert_allclose(rows.high[:, 1], np.maximum(groups.transform("quantile", 0.9), steam))
    assert "needs a time series" in refusal(TABLE, ranged(history=0.8))
    assert "too few days" in refusal(as_text(SITE[:96]), ranged(history=0.8))


def test_later_rates_win():
    rates = {
        "night": {"hours": [22, 6.5], "price": -1},
        "february": {"months": [2], "hours": [0, 12], "weekdays": ["mon"], "price": 30},
    }
    hour = SITE.index.hour + SITE.index.minute / 60
    expected = pd.Series(10.0, SITE.index).mask((hour >= 22) | (hour < 6.5), -1)
    expected[(SITE.index.month == 2) & (SITE.index.day_of_week == 0) & (hour < 12)] = 30
    np.testing.assert_allclose(read(CLEAN, grid(price=10, rates=rates)).rows.price["grid"], expected)
    assert read(CLEAN, grid(price=10)).rows.price == {}


def test_a_window_that_cuts_a_period_gives_the_mean():
    demand = read(TABLE, grid(price=10, rates={"peak": {"hours": [9, 18], "days": ["Summer"], "price": 20}}))
    assert demand.periods.price["grid"].tolist() == [10, 15, 20, 10, 10, 10, 10, 10]
    assert "only part of some rows" in notes(demand)


def test_windows_that_cannot_apply_are_refused_all_at_once():
    rates = {
        "a": {"months": [1], "price": 1},
        "b": {"days": ["spring"], "price": 1},
        "c": {"hours": [8, 8], "price": 1},
    }
    assert len(refusal(TABLE, grid(rates=rates)).splitlines()) == 3
    assert "is a time series" in refusal(CLEAN, grid(rates=rates))
    assert "applies to no row" in notes(read(CLEAN, grid(rates={"june": {"months": [6], "price": 1}})))


@pytest.mark.parametrize(
    ("header", "factor"),
    [("Strompr.€/MWh", 1e-3), ("price ct/kWh", 0.01), ("price_EUR_per_kWh", 1), ("Price [EUR/GJ]", 0.0036)],
)
def test_a_price_takes_its_factor_from_its_header(header, factor):
    demand = read(WIDE_TEXT.replace("Spot (€/MWh)", header), grid(price_column=header, price=0.05))
    np.testing.assert_allclose(demand.rows.price["grid"], 0.05 + WIDE["extra"] * factor, atol=1e-12)


def test_a_price_factor_is_never_guessed():
    spot = "Spot (€/MWh)"
    gas = {"carriers": {"electricity": {"demand": True, "unit": "kW"}, "gas": {"unit": "m³/h"}}}
    assert "price_factor" in refusal(WIDE_TEXT, grid(price_column="Sun %"))
    assert "into EUR/m³" in refusal(WIDE_TEXT, grid(price_column=spot, carrier="gas") | gas)
    assert "not in the case's currency" in refusal(WIDE_TEXT, grid(price_column=spot) | {"currency": "yen"})
    demand = read(WIDE_TEXT, grid(price_column=spot, price_factor=0.16) | {"currency": "yen"})
    np.testing.assert_allclose(demand.rows.price["grid"], WIDE["extra"] * 0.16)


def test_availability_is_the_column_times_the_schedule():
    schedule = {"repair": {"months": [2], "availability": 0.2}}
    rows = read(WIDE_TEXT, grid(availability=0.9, availability_column="Sun %", schedule=schedule)).rows
    expected = WIDE["sun"] / 100 * np.where(SITE.index.month == 2, 0.2, 0.9)
    np.testing.assert_allclose(rows.availability["grid"], expected)
    assert "not a share from 0 to 1" in refusal(
        WIDE_TEXT.replace("Sun %", "Sun"), grid(availability_column="Sun")
    )


def test_a_repeat_shares_the_rows_but_follows_every_setting():
    first, second = read(CLEAN), read(CLEAN, {"uncertainty": {"alpha": 0.4}})
    assert second.rows.middle is first.rows.middle and not first.rows.middle.flags.writeable
    np.testing.assert_allclose(second.periods.high, first.periods.middle * 1.4)
    assert read(CLEAN, units={"steam": "MW"}).rows.middle[0, 1] == 1000 * first.rows.middle[0, 1]
    assert "synthetic" in read(CLEAN, synthetic=True).notes[0]
