"""Files as utilities and tools write them. Each question's remedy is applied, and gives the right figure."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from meter_files import as_workbook, assert_rows, notes, outcomes, read, refusal, site
from three_days import HEAD, IS_DAY, POWER, ROW, SITE, E, each_day, lines, table

from robust_core import load_case
from robust_core.demand import read_demand
from robust_core.model.errors import InputError
from robust_core.model.schema import CaseSpec

EXPORTS = Path(__file__).parent / "exports"
OFFICE = {"building": "office"}
KW = dict.fromkeys(("electricity", "steam", "cooling"), "kW")
NOT_FUEL = ("is heat", "no demand")
# The file, the carrier that it is given for, its settings, what is untrue of it, and the yearly amounts.
CASES = [
    ("bills-one-below-the-other.txt", None, OFFICE, NOT_FUEL, [[267_400, 448_000]]),
    ("bills-sites-merged.csv", "electricity", OFFICE, (), [[1_080_000], [359_995], [1_439_995]]),
    ("bills-meters-merged.csv", "electricity", OFFICE, (), [[1_080_000], [359_995], [1_439_995]]),
    (
        "hot-water-as-all-heat.csv",
        None,
        {"units": KW, "columns": {"cooling": "cs"}},
        (),
        [[3_028_040, 6_155_360]],
    ),
    ("returned-offered-in-sum.csv", "electricity", {}, (), [[418_290]]),
    ("design-days-two-runs.csv", "electricity", {}, (), [[523_527]]),
    ("gas-by-volume.txt", None, OFFICE, NOT_FUEL, [[267_400, 448_008]]),
    ("nem12-no-leading-zero.csv", "electricity", {}, (), [[40_095]]),
    ("nem12-step-05.csv", "electricity", {}, (), [[358_302]]),
    ("bills-unit-spelt-out.csv", None, OFFICE, NOT_FUEL, [[2_400_000, 60_000 * 29.307107 * 0.8]]),
    ("two-bills-in-a-month.csv", "steam", OFFICE, (), [[0, 1_509_000], [0, 1_479_000]]),
    ("bills-serial-dates.csv", "electricity", OFFICE, (), [[2_400_000]]),
    ("green-button.xml", "electricity", {}, (), [[3_028_040]]),
    ("registers-note.csv", "electricity", {}, (), [[3_028_040]]),
]


def yearly(demands, count=1):
    return [demand.totals.annual_kwh.to_numpy()[:count] for demand in demands]


@pytest.mark.parametrize(("name", "carrier", "source", "untrue", "amounts"), CASES, ids=[c[0] for c in CASES])
def test_each_answer_gives_its_amount(name, carrier, source, untrue, amounts):
    data = (EXPORTS / name).read_bytes()
    found = outcomes({carrier: data} if carrier else data, untrue, **source)
    np.testing.assert_allclose(yearly(found, len(amounts[0])), amounts, atol=1)
    assert not any("filled in" in notes(demand) for demand in found)


def test_a_long_header_is_shown_whole_and_can_be_named():
    text = (EXPORTS / "long-header-cut.csv").read_text()
    for header in (text.split(",")[1], "Delivered " + "and so on " * 40):
        files = {"electricity": text.replace(text.split(",")[1], header)}
        for name in (header, refusal(files).split('"')[1]):
            demand = read(files, columns={"electricity": name}, units={"electricity": "kWh"})
            assert yearly([demand]) == [pytest.approx(3_028_040)]
    assert read({"electricity": text}, columns={"electricity": text.split(",")[1]}).rows.middle.max() == 407


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ((EXPORTS / "mscons.txt").read_text(), "MSCONS"),
        ("UNB+UNOC:3+1+2'\nUNH+1+MSCONS:D:04B'\nQTY+220:1,5'\n", "MSCONS"),
        ("ISA*00*  *00*~ST*867*1~", "X12"),
        ("100,NEM13,200401101030,A,B\n250,1,11,1,11,11,M,E,1,20031001103230,A\n900\n", "NEM13"),
    ],
)
def test_a_format_that_is_not_read_is_named(text, words):
    assert words in refusal(text) and "delimiter" not in refusal(text)


@pytest.mark.parametrize("word", ["returned", "sold", "to grid", "fed back", "Rücklieferung", "takaisin"])
def test_an_export_is_never_in_the_offered_sum(word):
    noon = E.index.hour == 12
    taken = E * ~noon
    columns = {
        "Electricity night (kWh)": taken * ~IS_DAY,
        "Electricity day (kWh)": taken * IS_DAY,
        f"Electricity {word} day (kWh)": E * noon,
    }
    (demand,) = outcomes({"electricity": table(**columns)})
    assert_rows(demand, taken.to_frame())


@pytest.mark.parametrize("other", [3, 0.5])
@pytest.mark.parametrize("unit", ["", " (kW)"])
def test_tap_water_is_not_taken_for_all_the_heat(unit, other):
    text = table(**{f"el{unit}": E, f"dhw{unit}": SITE.steam, f"rad{unit}": SITE.steam * other})
    (demand,) = outcomes(text, units=KW, columns={"cooling": []})
    np.testing.assert_allclose(demand.rows.middle[:, 1], SITE.steam * (1 + other))


def test_two_sites_at_different_times_are_not_one_meter():
    text = table(**{"Site": np.where(E.index.day < 18, "North", "South"), "Electricity (kW)": E})
    north, south, joined = outcomes(text)
    assert_rows(joined, POWER)
    assert_rows(north, POWER[:48])
    assert_rows(south, POWER[48:])


@pytest.mark.parametrize("stamp", [" {t:%m/%d}  {hour:02d}:00:00", "{t:%Y-%m-%d} {hour:02d}:00"])
@pytest.mark.parametrize("days", [("12-21", "07-21"), ("07-21", "01-21"), ("08-21",), ("01-21", "01-21")])
def test_design_days_before_several_runs(stamp, days):
    runs = pd.concat([site(f"2023-{day}", days=4) for day in ("01-19", "04-01", "07-20")])[["electricity"]]
    rows = pd.concat([*(site(f"2023-{day}", days=1) * 3 for day in days), runs]).electricity
    text = lines(
        "time,Electricity (kW)", (f"{stamp.format(t=t, hour=t.hour + 1)},{v}" for t, v in rows.items())
    )
    assert_rows(read(text), runs, dated=False)


def test_a_measured_day_before_several_runs_is_kept():
    rows = pd.concat([site("2023-01-02", days=1), site("2023-07-01", days=3), site("2023-04-01", days=3)])
    assert len(read(table(rows.index, **{"Electricity (kW)": rows.electricity})).rows) == len(rows)


def test_nem12_as_portals_write_it():
    days = [f"300,{day:%Y%m%d}," + ",".join(map(str, own)) for day, own in E.groupby(E.index.date)]
    head = "200,6001234567,E1,E1,E1,,M1,{},060"
    assert_rows(
        read(lines(head.format("KWH"), days[0], days[1] + ",a", head.format("kWh"), days[2] + ",S14,,")),
        POWER,
    )
    nulls = lines(head.format("kWh"), days[0] + ",V", "400,1,12,A,,", "400,13,24,N,,", days[1:])
    assert_rows(read(nulls), POWER.drop(E.index[12:24]))
    assert "it has 24 values, but the step of 30 min" in refusal(nulls.replace("060", "30"))
    assert 'ninth field, "7"' in refusal(nulls.replace("060", "7"))


def test_a_price_file_of_its_own_is_led_to(tmp_path):

    (load := tmp_path / "load.csv").write_text(lines("time,A,B", each_day(ROW + ",5")))
    (prices := tmp_path / "prices.csv").write_text(table(**{"Spot (yen/kWh)": E / 100}))
    values = {
        "demand.files.electricity": load,
        "demand.columns.electricity": "A",
        "demand.units.electricity": "kW",
    }
    values |= {
        "purchases.electricity_contract.price_column": "Spot (yen/kWh)",
        "purchases.electricity_contract.price": 0,
    }
    with pytest.raises(InputError) as caught:
        load_case(values=values)
    (remedy,) = caught.value.problems[0].remedies
    values |= {
        part.key: {"FILE": prices, "load.csv": load}.get(part.ask or part.value, part.value)
        for part in remedy.parts
    }
    rows = load_case(values=values).demand.rows
    np.testing.assert_allclose([rows.middle[:, 0], rows.price["electricity_contract"] * 100], [E, E])


@pytest.mark.parametrize(
    ("zone", "minutes"),
    [
        *((zone, 60) for zone in ("Africa/Cairo", "America/Santiago", "Asia/Beirut", "Africa/Casablanca")),
        *(("Asia/Jerusalem", 60), ("America/Havana", 15), ("Australia/Lord_Howe", 30), ("Europe/Berlin", 60)),
    ],
)
@pytest.mark.parametrize("later", [0, 1])
def test_a_zone_has_its_own_clock_changes(zone, minutes, later):
    year = pd.date_range("2023-01-01", "2024-01-01", freq=f"{minutes}min", tz=zone).tz_localize(None)
    changes = np.flatnonzero(np.diff(year) != np.timedelta64(minutes, "m"))
    assert len(changes) == 2
    for at in changes:
        near = year[at - 3000 // minutes : at + 3000 // minutes]
        values = np.random.default_rng(1).uniform(100, 200, len(near) - 1).round(2)
        text = table(near[later:][: len(values)], **{"Electricity (kW)": values})
        stamps = "end" if later else "start"
        untrue = ("the first is", "the later is")
        for demand in [
            read(text, time_zone=zone, stamps=stamps),
            *outcomes(text, untrue, {"demand.time_zone": zone}, stamps=stamps)[: len(set(near)) < len(near)],
        ]:
            np.testing.assert_allclose(np.sort(demand.rows.middle[:, 0]), np.sort(values))
            assert "The clocks go" in notes(demand)


PV = np.maximum(np.sin((E.index.hour - 6) / 12 * np.pi), 0).to_numpy().round(3) * np.repeat(
    [0.8, 0.5, 0.3], 24
)
LOAD = lines(HEAD, each_day(ROW))


def with_profile(profile, header, load=LOAD, source=None, currency="EUR", **item):

    role = "price_column" if "/MWh" in header or "/kWh" in header else "availability_column"
    spec = CaseSpec(
        format=1,
        currency=currency,
        carriers={"electricity": {"demand": True}},
        demand={"file": "profile", "files": {"electricity": "load"}, **(source or {})},
        purchases={"own": {"carrier": "electricity", role: header, **item}},
    )
    demand = read_demand(
        spec, {"profile": profile.encode() if isinstance(profile, str) else profile, "load": load.encode()}
    )
    return (demand.rows.price or demand.rows.availability)["own"], demand


def in_year(year):
    return E.index.map(lambda time: time.replace(year=year))


@pytest.mark.parametrize("source", [{}, {"from": "2023-01-16", "to": "2023-01-18"}])
@pytest.mark.parametrize("years", [[2019], [2030], [2018, 2019], [2023, 2024]])
def test_a_profile_of_another_year_is_matched_by_day_and_time(years, source):
    right = 2023 if 2023 in years else years[-1]
    rows = pd.concat([pd.Series(PV * (1 if year == right else 0.5), in_year(year)) for year in years])
    shares, demand = with_profile(table(rows.index, pv=rows), "pv", source=source)
    np.testing.assert_allclose(shares, PV)
    assert_rows(demand, POWER)
    assert ("another year" in notes(demand)) == (right != 2023)


def test_a_profile_serves_a_leap_day_and_a_turn_of_the_year():
    hours = pd.date_range("2023-01-01", periods=8760, freq="h")
    profile = table(hours, pv=hours.day_of_year / 1000)
    for start, days in (("2024-02-28", [59, 59, 60]), ("2023-12-31", [365, 1, 2])):
        load = site(start, days=3)
        shares, _ = with_profile(profile, "pv", table(load.index, kW=load.electricity))
        np.testing.assert_allclose(shares, np.repeat(days, 24) / 1000)


def asked(*arguments, **keys):

    with pytest.raises(InputError) as caught:
        with_profile(*arguments, **keys)
    return caught.value.problems[0]


@pytest.mark.parametrize(
    ("header", "size"), [("AC (W)", 4000), ("PV (MW)", 0.5), ("PV (kWh)", 30), ("P", 4000)]
)
def test_an_output_needs_its_rated_size(header, size):
    profile = table(**{header: np.where(PV, PV, -0.001) * size})
    assert asked(profile, header).remedies[-1].key == "purchases.own.availability_rating"
    np.testing.assert_allclose(with_profile(profile, header, availability_rating=size)[0], PV)
    assert "not between 0 and" in asked(profile, header, availability_rating=size / 1000)
    assert "reaches only" in asked(profile, header, availability_rating=size * 1000)


def test_an_output_that_could_be_a_share_still_opens_with_a_warning():
    shares, demand = with_profile(table(**{"PV (MW)": PV}), "PV (MW)")
    np.testing.assert_allclose(shares, PV)
    assert any("a plant of 1 MW" in note and note.severity == "warning" for note in demand.notes)


@pytest.mark.parametrize(
    ("header", "values", "size"),
    [("PV (kWh/kWp)", 0.25, None), ("PV (W/kWp)", 1000, None), ("PV (Wh)", 1000, 4000)],
)
def test_amounts_in_quarter_hours_become_shares(header, values, size):
    quarters = pd.date_range(E.index[0], periods=288, freq="15min")
    shares, _ = with_profile(
        table(quarters, **{header: PV.repeat(4) * values}), header, availability_rating=size
    )
    np.testing.assert_allclose(shares, PV.repeat(4))


def test_the_downloads_of_pv_calculators():
    titles = ["Latitude (decimal degrees):\t45.000", "Nominal power of the PV system (c-Si) (kWp):\t2.0", ""]
    rows = (
        f"{t - pd.Timedelta(hours=1):%Y%m%d:%H}10,{v * 2000:.2f},1.5,2.5,3.5,0.0"
        for t, v in zip(in_year(2020), PV, strict=True)
    )
    text = lines(
        titles,
        "time,P,G(i),H_sun,T2m,Int",
        rows,
        "",
        "P: PV system power (W)",
        "PVGIS (c) European Union, 2001-2024",
    )
    assert asked(text, "P", availability_rating=2000).remedies[0].key == "demand.time_zone"
    np.testing.assert_allclose(
        with_profile(text, "P", source={"time_zone": "Europe/Rome"}, availability_rating=2000)[0], PV
    )
    rows = (
        f'"{t.month}","{t.day}","{t.hour}","7","{v * 4000:.3f}"' for t, v in zip(E.index, PV, strict=True)
    )
    text = lines(
        '"Hourly PV Performance Data",""',
        '"DC System Size (kW)","4"',
        '"",""',
        '"Month","Day","Hour","Beam (W/m2)","AC System Output (W)"',
        rows,
        '"Totals","","","9","99999"',
    )
    np.testing.assert_allclose(with_profile(text, "AC System Output (W)", availability_rating=4000)[0], PV)


@pytest.mark.parametrize("factor", [1, 100])
def test_cells_formatted_as_percentages_are_divided_once(factor):
    book = as_workbook(PV=[["time", "PV (%)"], *zip(map(str, E.index), PV * factor, strict=True)])
    shares, demand = with_profile(book, "PV (%)")
    np.testing.assert_allclose(shares, PV)
    assert ("shares already" in notes(demand)) == (factor == 1)


@pytest.mark.parametrize(
    ("header", "currency", "factor"),
    [
        *(
            (f"Price ({money}/MWh)", own, None)
            for money, own in (("DKK", "NOK"), ("USD", "AUD"), ("US$", "AUD"), ("A$", "USD"), ("R$", "USD"))
        ),
        *(
            ("Price (öre/kWh)", "NOK", None),
            ("Price DKK (øre/kWh)", "NOK", None),
            ("Euro ct/kWh", "USD", None),
        ),
        *(
            (f"Price ({money}/MWh)", own, 0.001)
            for money, own in (
                ("kr", "NOK"),
                ("$", "AUD"),
                ("USD", "$"),
                ("US$", "USD"),
                ("JPY", "yen"),
                ("PLN", "PLN"),
                ("THB", "THB"),
            )
        ),
        *(("Price (øre/kWh)", "NOK", 0.01), ("Price (p/kWh)", "£", 0.01), ("Price (ct/kWh)", "EUR", 0.01)),
    ],
)
def test_a_price_in_another_currency_is_asked_about(header, currency, factor):
    profile = table(**{header: E})
    if factor is None:
        assert asked(profile, header, currency=currency).remedies[0].key == "purchases.own.price_factor"
    price, _ = with_profile(profile, header, currency=currency, price_factor=None if factor else 0.002)
    np.testing.assert_allclose(price, E * (factor or 0.002))


def test_case_files_with_a_profile_of_pv():
    shares = load_case(EXPORTS / "pv-of-another-year.toml").demand.rows.availability["pv"]
    np.testing.assert_allclose(shares, pd.read_csv(EXPORTS / "pv-of-another-year.csv")["pv share"])
    case = load_case(EXPORTS / "pv-output-in-watts.toml", values={"devices.pv.availability_rating": 4000})
    assert case.demand.rows.availability["pv"].max() == pytest.approx(0.7)


def test_a_price_file_under_a_name_with_no_demand_is_led_to(tmp_path):
    (load := tmp_path / "load.csv").write_text(LOAD)
    (prices := tmp_path / "prices.csv").write_text(table(**{"Spot (yen/kWh)": E}))
    values = {"demand.file": load, "demand.files.price": prices}
    values["purchases.electricity_contract.price_column"] = "Spot (yen/kWh)"
    with pytest.raises(InputError) as caught:
        load_case(values=values)
    values |= {
        part.key: part.value and tmp_path / part.value for part in caught.value.problems[0].remedies[0].parts
    }
    price = load_case(values=values).demand.rows.price["electricity_contract"]
    np.testing.assert_allclose(np.diff(price), np.diff(E), atol=1e-9)
