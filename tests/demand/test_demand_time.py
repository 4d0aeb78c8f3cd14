"""Stamps, steps, clock changes, gaps and weights."""

import numpy as np
import pandas as pd
import pytest
from meter_files import HEADER, as_text, assert_rows, notes, read, refusal, site, with_cell

SITE = site("2019-01-30", days=16)
CLEAN = as_text(SITE)
NAMES = HEADER.removeprefix("time")
HOUR = pd.Timedelta(hours=1)
YEAR = site(days=365, minutes=360)


def twelve(time):
    return f"{time.hour % 12 or 12}:{time:%M} {'AM' if time.hour < 12 else 'PM'}"


STAMPS = {
    "iso": ("time", "%Y-%m-%dT%H:%M:%S.000"),
    "day first": ("time", "%d/%m/%Y %H:%M"),
    "month first": ("time", lambda t: f"{t.month}/{t.day}/{t.year} {twelve(t)}"),
    "hours alone": ("time", lambda t: f"{t:%m/%d/%Y} {twelve(t).replace(':00 ', '').lower()}"),
    "short year": ("time", "%d.%m.%y %H:%M"),
    "short year first": ("time", "%y-%m-%d %H:%M"),
    "dotted time": ("time", "%d.%m.%Y %H.%M"),
    "named month": ("time", "%d-%b-%y %H:%M:%S"),
    "long": ("time", '"%A, %B %d, %Y %I:%M %p"'),
    "ctime": ("time", "%a %b %d %H:%M:%S %Y"),
    "time first": ("time", "%H:%M %d/%m/%Y"),
    "japanese": ("日時", lambda t: f"{t.year}年{t.month}月{t.day}日(水) {t.hour}時00分"),
    "compact": ("time", "%Y%m%d%H%M"),
    "offset": ("time", "%Y-%m-%dT%H:%M:%S-05:00"),
    "zone name": ("time", "%Y-%m-%d %H:%M EST"),
    "range": ("time", lambda t: f"{t:%d.%m.%Y %H:%M} - {t + HOUR:%d.%m.%Y %H:%M}"),
    "no time at midnight": ("time", lambda t: f"{t:%Y-%m-%d %H:%M}".removesuffix(" 00:00")),
    "jitter": ("time", lambda t: str(t + pd.Timedelta(seconds=t.hour % 3 - 1))),
    "serial days": ("date", lambda t: f"{(t - pd.Timestamp('1899-12-30')) / pd.Timedelta(days=1):.5f}"),
    "unix": ("timestamp", lambda t: str(int(t.timestamp()))),
    "two columns": ("date,time", "%d/%m/%Y,%H:%M"),
    "two columns, am and pm": ("time,date", lambda t: f"{twelve(t)},{t:%m/%d/%Y}"),
    "midnight in the date column": ("date,time", "%Y-%m-%d 00:00:00,%H:%M"),
    "date once a day": ("date,time", lambda t: f"{'' if t.hour else t.date()},{t:%H:%M}"),
    "range of times": ("date,time", lambda t: f"{t:%Y-%m-%d,%H:%M}-{t + HOUR:%H:%M}"),
    "end and start": ("end,start", lambda t: f"{t + HOUR},{t}"),
    "hours from 0": ("date,hour", lambda t: f"{t:%Y%m%d},{t.hour}"),
    "hours from 1": ("date,HE", lambda t: f"{t.date()},{t.hour + 1}"),
    "0830": ("date,time", "%Y-%m-%d,%H%M"),
    "parts": ("Year,Month,Day,Hour,Minute", "%Y,%m,%d,%H,%M"),
    "24:00": ("time", lambda t: f"{t.date()} {t.hour + 1:02d}:00"),
    "ends at midnight": ("time", lambda t: str(t + HOUR)),
    "00:00 under the old date": ("date,time", lambda t: f"{t.date()},{t + HOUR:%H:%M}"),
    "no minutes": ("time", "%Y-%m-%dT%H"),
    "59 past": ("time", "%Y-%m-%d %H:59"),
    "last second": ("time", "%Y-%m-%d %H:59:59"),
}


@pytest.mark.parametrize("form", STAMPS)
def test_stamps(form):
    header, stamp = STAMPS[form]
    assert_rows(read(as_text(SITE[:96], header + NAMES, stamp)), SITE[:96])


def test_order_of_rows_does_not_matter():
    assert_rows(read(as_text(SITE[::-1])), SITE)
    assert_rows(read(as_text(SITE.sample(frac=1, random_state=0))), SITE)


def test_dates_that_can_be_read_both_ways_need_the_option():
    days = site("2019-02-01", days=3)
    text = as_text(days, stamp="%d/%m/%Y %H:%M")
    assert "demand.date_order = 'dmy'" in refusal(text)
    assert_rows(read(text, date_order="dmy"), days)
    assert read(text, date_order="mdy").periods.days == ["January", "February", "March"]


def test_days_and_months_swapped_by_a_spreadsheet_are_refused():
    text = as_text(YEAR, stamp=lambda t: f"{t:%Y-%d-%m %H:%M}" if t.day <= 12 else f"{t:%d/%m/%Y %H:%M}")
    assert "swapped day and month" in refusal(text)


def test_no_year_from_april_with_a_leap_day():
    year = site("2019-04-01", days=366, minutes=360)
    text = as_text(year, stamp=lambda t: f" {t:%m/%d}  {t.hour + 6:02d}:00:00")
    demand = read(text)
    assert_rows(demand, year, dated=False)
    assert demand.rows.day[0] == "1 April" and np.ptp(demand.rows.hours) == 0
    assert "demand.year" in refusal(text, start="2020-01-01")
    assert_rows(read(text, year=2019, start="2020-01-01"), year["2020":])


@pytest.mark.parametrize("stamp", ["2019-02-30 08:00", "2019-01-30 25:00", "soon", "", "2019-01-30 08:25"])
@pytest.mark.parametrize("row", [3, 10])
def test_a_bad_stamp_is_refused_and_can_be_left_out(stamp, row):
    text = with_cell(CLEAN, row, 0, stamp)
    assert f"row {row}" in refusal(text) and f"demand.leave_out = '{row}'" in refusal(text)
    assert len(read(text, leave_out=row).rows) >= len(SITE) - 1


def test_from_and_to_include_both_days_and_ignore_faults_outside():
    text = with_cell(as_text(SITE, stamp=STAMPS["24:00"][1]), 2, 1, "-1")
    assert_rows(read(text, start="2019-02-01", end="2019-02-03"), SITE["2019-02-01":"2019-02-03"])
    assert "runs from 2019-01-30 00:00 to 2019-02-14 23:00" in refusal(CLEAN, start="2020-01-01")


@pytest.mark.parametrize("minutes", [1, 15, 45, 180])
def test_energy_for_each_step_becomes_power(minutes):
    days = site(days=2, minutes=minutes)
    demand = read(as_text(days * minutes / 60, HEADER.replace("kW", "kWh")))
    assert_rows(demand, days)
    assert demand.step_hours == minutes / 60
    assert len(demand.periods) == min(24, 1440 // minutes)


def test_a_step_that_changes_keeps_its_energy():
    first, second = site(days=2), site("2019-01-03", days=2, minutes=15)
    demand = read(as_text(pd.concat([first, second / 4]), HEADER.replace("kW", "kWh")))
    assert_rows(demand, pd.concat([first, second]).resample("15min").ffill())


def test_daily_totals_are_refused():
    assert "at most 12 h" in refusal(as_text(YEAR[::4], stamp="%Y-%m-%d"))


def test_running_totals_need_the_option():
    text = as_text(SITE.cumsum().shift(fill_value=0) + 5e6, HEADER.replace("kW", "kWh"))
    assert "cumulative = True" in refusal(text)
    np.testing.assert_allclose(read(text, cumulative=True).rows.middle[:-1], SITE[:-1], rtol=1e-6)


def test_a_row_for_each_day():
    days = site(days=14, minutes=30)[["electricity"]]
    header = ",".join(f"{time:%H:%M}" for time in days.index[1:49])
    rows = [f"{day:%d/%m/%Y},7,{','.join(map(str, v['electricity'] / 2))}" for day, v in days.resample("D")]
    text = "\n".join([f"Date,Meter,{header}", *rows])
    assert_rows(read({"electricity": text}, units={"electricity": "kWh"}), days)


@pytest.mark.parametrize("stamp", ["%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M%z"])
@pytest.mark.parametrize(("start", "change"), [("2019-03-30", "forward"), ("2019-10-26", "back")])
@pytest.mark.parametrize("minutes", [15, 60])
def test_a_clock_change_loses_and_invents_nothing(stamp, start, change, minutes):
    days = site(start, days=3, minutes=minutes).tz_localize("UTC").tz_convert("Europe/Berlin")
    demand = read(as_text(days * minutes / 60, HEADER.replace("kW", "kWh"), stamp))
    np.testing.assert_allclose(np.sort(demand.rows.middle, axis=0), np.sort(days, axis=0))
    assert f"clocks go {change}" in notes(demand) and "missing for" not in notes(demand)


def test_utc_moves_to_the_sites_zone():
    text = as_text(SITE.shift(-9, freq="h"), stamp="%Y-%m-%dT%H:%MZ")
    assert "demand.time_zone" in notes(read(text))
    assert_rows(read(text, time_zone="Asia/Tokyo"), SITE)
    assert "not a time zone" in refusal(text, time_zone="Tokyo")


def test_repeated_rows_count_once_unless_they_disagree():
    assert_rows(read(as_text(pd.concat([SITE[:100], SITE[90:]]))), SITE)
    text = as_text(pd.concat([SITE[:10], SITE[9:10] * 2, SITE[10:]]))
    assert "rows 11 to 12: They have the same time stamp" in refusal(text)
    assert_rows(read(text, leave_out=12), SITE)


@pytest.mark.parametrize("blank", ["", "#N/A", "NaN", "-", "#DIV/0!", "#NV"])
def test_a_short_gap_is_filled(blank):
    demand = read(with_cell(CLEAN, [10, 11], 2, blank))
    np.testing.assert_allclose(demand.rows.middle[7:11, 1], np.linspace(*SITE["steam"].iloc[[7, 10]], 4))
    assert 'rows 10 to 11, column "steam_kW": 2 missing values filled' in notes(demand)


def test_missing_rows_are_gaps_too():
    demand = read(as_text(SITE.drop(SITE.index[[30, *range(100, 110)]])))
    assert len(demand.rows) == len(SITE) - 10
    np.testing.assert_allclose(demand.rows.middle[30], SITE.iloc[[29, 31]].mean())
    assert "missing for 1 h (from 2019-01-31 06:00)" in notes(demand) and "missing for 10 h" in notes(demand)


def test_a_long_gap_is_left_out_and_the_weights_corrected():
    level = pd.DataFrame(dict.fromkeys(YEAR, YEAR.index.month * 100.0 + YEAR.index.hour), YEAR.index)
    text = as_text(level)
    gappy = with_cell(text, [*range(10, 50), *range(202, 240, 4)], 1, "")
    demand = read(gappy)
    assert (demand.rows.hours == 0).sum() == 50 and "left out" in notes(demand)
    np.testing.assert_allclose(demand.totals, read(text).totals)
    assert (read(gappy, fill_hours=6).rows.hours == 0).sum() == 40


def test_each_month_gets_its_share_of_more_than_a_year():
    longer = site(days=365 + 181, minutes=360)
    demand = read(as_text(longer))
    hours = pd.Series(demand.periods.hours).groupby(demand.periods.day).sum()
    assert hours[["January", "February", "September"]].tolist() == pytest.approx([744, 672, 720])


def test_missing_months_get_a_warning_and_one_stray_row_is_no_month():
    demand = read(as_text(YEAR[: 181 * 4 + 1]))
    assert "no data for July, August, September, October, November and December" in notes(demand)
    assert len(demand.periods.days) == 6 and demand.rows.hours.max() < 13


@pytest.mark.parametrize(("days", "minutes"), [(365, 60), (366, 180)])
def test_a_bare_year(days, minutes):
    year = site("2020-01-01" if days == 366 else "2019-01-01", days, minutes)[["electricity"]]
    demand = read({"electricity": "\n".join(map(str, year["electricity"]))}, units={"electricity": "kW"})
    assert_rows(demand, year, dated=False)
    assert np.ptp(demand.rows.hours) == 0


def test_empty_lines_among_bare_values():
    values = list(map(str, YEAR["steam"]))
    kw = {"units": {"steam": "kW"}}
    np.testing.assert_allclose(read({"steam": "\n\n".join(values)}, **kw).rows.middle[:, 1], YEAR["steam"])
    demand = read({"steam": "\n".join([*values[:5], "", *values[6:]])}, fill_hours=6, **kw)
    np.testing.assert_allclose(demand.rows.middle[6:, 1], YEAR["steam"][6:])
    assert "demand.step_minutes" in refusal({"steam": "\n".join(values[:-1])}, **kw)
    assert len(read({"steam": "\n".join(values[:-1])}, step_minutes=360, **kw).rows) == len(YEAR) - 1


def test_stamps_that_are_not_understood_are_not_passed_over():
    assert "not understood as a date" in refusal(as_text(YEAR, stamp="%Y day %j part %H"))


def test_values_that_start_in_april_are_not_counted_from_january():
    assert "start in month 4" in refusal(
        as_text(site("2018-04-01", 365, 360), "month" + NAMES, lambda t: str(t.month))
    )


def test_meters_side_by_side_have_stamps_of_their_own():
    heat = SITE.steam[::-1]
    rows = (f"{a},{e},{b},{s}" for (a, e), (b, s) in zip(SITE.electricity.items(), heat.items(), strict=True))
    assert_rows(read("\n".join(["time,electricity_kW,time,steam_kW", *rows])), SITE[["electricity", "steam"]])


def test_a_code_for_no_reading_is_a_spike_however_often_it_comes():
    assert "leave_out = '10,34," in notes(read(with_cell(CLEAN, range(10, 380, 24), 1, "99999")))


def test_files_with_different_steps_and_spans_meet_on_one_clock():
    fine, coarse = site(days=3, minutes=15)[["electricity"]], site("2019-01-02", days=3)[["steam"]]
    bare = "\n".join(map(str, YEAR["cooling"]))
    files = {
        "electricity": as_text(fine / 4, "time,kWh"),
        "steam": as_text(coarse, "time,kWh"),
        "cooling": bare,
    }
    demand = read(files, units={"cooling": "kW"})
    shared = fine.join(coarse).join(YEAR["cooling"]).ffill()["2019-01-02":]
    np.testing.assert_allclose(demand.rows.middle[demand.rows.hours > 0], shared)
    np.testing.assert_allclose(demand.rows.middle[:288, 0], fine["electricity"])
    np.testing.assert_allclose(demand.rows.middle[96::4, 1], coarse["steam"])
    assert "Give files for the same time" in refusal(
        files | {"steam": as_text(SITE[["steam"]], "time,kW")}, units={"cooling": "kW"}
    )


def test_a_spike_is_kept_and_its_note_gives_the_option():
    text = with_cell(CLEAN, 100, 1, "9999")
    demand = read(text)
    assert demand.rows.middle.max() == 9999 and "demand.leave_out = '100'" in notes(demand)
    for rows in (100, "99-100, 200", "2019-02-03", "2019-02-03 02:00", ("2019-02-02..2019-02-04",)):
        assert read(text, leave_out=rows).rows.middle.max() < 2000
    assert len(read(text, leave_out=100).rows) == len(SITE) - 1
    assert "not understood" in refusal(text, leave_out="the spike")
    assert "no data in row 1" in refusal(text, leave_out="1,418")


def test_a_spike_in_one_of_several_files_is_left_out_of_all():
    steam = with_cell(as_text(SITE[["steam"]], "time,kW"), 100, 1, "9999")
    files = {"electricity": "Title\n" + as_text(SITE[["electricity"]], "time,kW"), "steam": steam}
    assert "leave_out = 'steam:100'" in notes(read(files))
    assert_rows(read(files, leave_out="steam:100"), SITE.drop(SITE.index[98]).iloc[:, :2])


def test_a_frozen_meter_is_pointed_out_but_honest_levels_are_not():
    assert "leave_out = '51-99'" in notes(read(with_cell(CLEAN, range(50, 100), 2, "812.5")))
    assert "leave_out = '50-99'" in notes(read(with_cell(CLEAN, range(50, 100), 1, "0")))
    honest = with_cell(with_cell(CLEAN, range(50, 300), 3, "0"), range(50, 100), 2, "100")
    assert "leave_out" not in notes(read(with_cell(honest, range(2, 386), 1, "500")))
