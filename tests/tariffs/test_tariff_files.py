"""Records of the Utility Rate Database as keys of a case."""

import json

import numpy as np
import pytest
from tariff_files import FLAT, HOURS, LOAD, SITE, bought, generated, on, site

from robust_core import InputError, figures, load_case
from robust_core.cases import (
    case_from_bytes,
    case_to_bytes,
    convert_currency,
    convert_unit,
    start_case,
    with_tariff,
)
from robust_core.cases.keys import tables_of
from robust_core.cases.starter import write_starter

EVENINGS = [[int(5 <= month <= 8 and 16 <= hour < 21) for hour in range(24)] for month in range(12)]
NEVER = [[0] * 24] * 12
TIMED = {
    "energyratestructure": [[{"rate": 0.1, "adj": 0.01}], [{"rate": 0.3}]],
    "energyweekdayschedule": EVENINGS,
    "energyweekendschedule": NEVER,
}
PEAK = FLAT | {"flatdemandstructure": [[{"rate": 10}]]}
PEAKS = LOAD * (HOURS.month.to_numpy() == np.arange(1, 13)[:, None])


def keys(case):
    return json.loads(json.dumps(tables_of(case.spec)["purchases"]["grid"]))


def warnings(case):
    return [note for note in case.demand.notes if note.topic == "tariff"]


def test_a_record_becomes_few_readable_keys_in_place_of_the_old():
    evening = {"months": [6, 7, 8, 9], "weekdays": ["mon", "tue", "wed", "thu", "fri"], "hours": [16, 21]}
    assert keys(on(TIMED | {"name": "Evenings", "fixedmonthlycharge": 5})) == {
        "carrier": "electricity",
        "tariff": "Evenings",
        "price": 0.11,
        "rates": {"Jun-Sep_weekdays_16-21h": evening | {"price": 0.3}},
        "monthly_fee": 5,
    }


@pytest.mark.parametrize(
    "record",
    [
        {"items": [TIMED]},
        [TIMED],
        {"ElectricTariff": {"urdb_response": TIMED}},
        {
            "energyRateStrux": [{"energyRateTiers": tiers} for tiers in TIMED["energyratestructure"]],
            "energyWeekdaySched": EVENINGS,
            "energyWeekendSched": NEVER,
        },
        TIMED
        | {"mincharge": 0, "demandratchetpercentage": [0] * 12, "enddate": None, "voltagecategory": "x"},
    ],
)
def test_wrappers_and_spellings(record):
    assert keys(on(record)) == keys(on(TIMED))


def test_any_schedule_is_priced_hour_by_hour():
    rng = np.random.default_rng(0)
    prices, grid, fuel = rng.uniform(0, 0.3, 4), rng.integers(4, size=(2, 12, 24)), np.arange(12) % 2 / 100
    record = {
        "energyratestructure": [[{"rate": price}] for price in prices],
        "energyweekdayschedule": grid[0].tolist(),
        "energyweekendschedule": grid[1].tolist(),
        "fueladjustmentsmonthly": fuel.tolist(),
    }
    expected = prices[grid[HOURS.day_of_week // 5, HOURS.month - 1, HOURS.hour]] + fuel[HOURS.month - 1]
    np.testing.assert_allclose(on(record).demand.rows.price["grid"], expected)


@pytest.mark.parametrize(
    ("more", "times"),
    [({}, 1), ({"flatdemandunit": "hp"}, 1 / 0.7457), ({"flatDemandUnits": "kW daily"}, 365 / 12)],
)
def test_units_of_peaks(more, times):
    np.testing.assert_allclose(bought(on(PEAK | more))["peak_cost"], 10 * times * PEAKS.max(axis=1))


def test_a_ratchet_looks_back_over_new_year():
    peaks = PEAKS.max(axis=1)
    expected = [max(peaks[month], 0.9 * peaks[np.arange(month - 3, month)].max()) for month in range(12)]
    bills = bought(on(PEAK | {"lookbackpercent": 0.9, "lookbackrange": 3}))
    np.testing.assert_allclose(bills["peak_cost"], 10 * np.array(expected))
    assert expected[0] > peaks[0]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"demandreactivepowercharge": 0.66}, "0.66 for each kVAR"),
        ({"coincidentratestructure": [[{"rate": 4}]]}, "grid's own peak"),
        ({"mincharge": 900, "minchargeunits": "$/month"}, "minimum charge of 900 a month"),
        ({"mincharge": 900, "minchargeunits": "$/year"}, "minimum charge of 900 a year"),
        ({"mincharge": 12, "minchargeunits": "$/day"}, "minimum charge of 365 a month"),
        ({"fixedchargeeaaddl": 20}, "further meter"),
        ({"energyratestructure": [[{"rate": 0.1, "sell": 0.04}]]}, "sell rate of 0.04"),
        ({"energyratestructure": [[{"rate": 0.1, "max": 200, "unit": "kWh/kW"}, {"rate": 0.05}]]}, "kWh/kW"),
        ({"energyratestructure": [[{"rate": 0.1, "max": 200}]]}, "last tier ends at 200"),
        ({"energyratestructure": [[{"rate": 0.1, "levy": 0.02}]]}, "levy in energyratestructure"),
        ({"energyratestructure": None}, "no price for energy"),
        ({"flatdemandstructure": [[{"rate": None}]]}, "rate is missing"),
        ({"flatdemandunit": "kVA"}, "kVA"),
        ({"flatdemandstructure": [[{"rate": -2}]]}, "credit"),
        ({"demandratchetpercentage": [0.5] * 6 + [0] * 6}, "ratchet of 0.5 and 0 is left out"),
        ({"lookbackpercent": 0.5, "lookbackrange": 36}, "36 months"),
        ({"demandwindow": 15}, "15 minutes"),
        ({"dgrules": "Net Metering"}, "Net Metering"),
        ({"servicetype": "Delivery"}, "no charges for energy"),
        ({"enddate": 1600000000}, "2020-09-13"),
        ({"fixedattrs": [{"Meter rent": "$40"}]}, "$40"),
        ({"country": "MEX"}, "MEX"),
        ({"surcharge": 3}, "surcharge"),
    ],
)
def test_what_cannot_be_held_is_named_until_it_is_accepted(more, words):
    (warning,) = warnings(case := on(PEAK | more))
    assert warning.severity == "warning" and words in warning.text
    assert not warnings(case.with_values({warning.remedies[0].key: None}))


def test_keys_and_warnings_survive_saving_and_conversion(tmp_path):
    case = on(generated(1) | {"demandwindow": 15}).with_values({"purchases.grid.last_year_total": 7e5})
    for again in (case_from_bytes(case_to_bytes(case)), load_case(write_starter(case, tmp_path)[0])):
        assert keys(again) == keys(case) and warnings(again) == warnings(case) != []
    other = convert_currency(convert_unit(case, "electricity", "MW"), "GBP", 0.8)
    np.testing.assert_allclose(bought(other), bought(case) * [1e-3, 1e-3, 0.8, 0.8, 0.8, 0.8])
    assert other.spec.purchases["grid"].last_year_total == 5.6e5
    in_mw = on(generated(1), convert_unit(site(), "electricity", "MW"))
    np.testing.assert_allclose(bought(in_mw)["total"], bought(case)["total"])


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"time,kW\n1,2\n", "not JSON"),
        (b"\x89PNG\r\n\x1a\n\x00", "not JSON"),
        (b"", "not JSON"),
        (json.dumps(TIMED).encode()[:90], "breaks off"),
        (b"[" * 5000, "not a tariff"),
        ({"items": []}, "no tariff"),
        ({"items": [{"name": "Without detail"}]}, "full detail"),
        ({"items": [FLAT | {"name": "A"}, FLAT | {"name": "B"}]}, '2 tariffs: "A" and "B"'),
        (TIMED | {"energyweekendschedule": None}, "energyweekendschedule: It is missing"),
        (TIMED | {"energyweekendschedule": NEVER[1:]}, "12 rows of 24"),
        (TIMED | {"energyweekendschedule": [[2] * 24] * 12}, "names period 2"),
        ({"energyratestructure": [[{"rate": "0,1"}]]}, "not a number"),
        ({"energyratestructure": [[{"rate": float("nan")}]]}, "not a number"),
        ({"energyratestructure": [[{"price": 0.1}]]}, "no rate"),
        ({"energyratestructure": [[{"rate": 0.1, "unit": "MWh"}]]}, "no unit of a tier"),
        ({"energyratestructure": [[{"rate": 1, "max": 9}, {"rate": 2, "max": 5}]]}, "above the one before"),
        (FLAT | {"fixedchargefirstmeter": 1, "fixedchargeunits": "$/week"}, r"\$/week"),
        (FLAT | {"fixedchargefirstmeter": 1, "fixedChargeFirstMeter": 2}, "given twice"),
    ],
)
def test_a_file_that_is_no_tariff_is_refused(data, words):
    with pytest.raises(InputError, match=words) as raised:
        with_tariff(site(), data if isinstance(data, bytes) else json.dumps(data).encode(), "rate.json")
    assert [each.place.file for each in raised.value.problems] == ["rate.json"]


def test_a_case_that_cannot_take_the_tariff_is_told_why():
    with pytest.raises(InputError, match="in USD, and the case's in EUR"):
        on(FLAT, start_case("hospital"))
    with pytest.raises(InputError, match="needs demand with dates") as raised:
        on(generated(0), start_case("hospital", currency="USD"))
    assert len(raised.value.problems) == 1


def test_load_case_reads_a_tariff_between_the_other_settings(tmp_path):
    (tmp_path / "case.toml").write_bytes(SITE.replace(b"USD", b"EUR"))
    (tmp_path / "demand.csv").write_bytes(site().source.files["demand.csv"])
    (file := tmp_path / "rate.json").write_text(json.dumps(PEAK), encoding="utf-16")
    values = {"currency": "$", "purchases.grid.peak_charges.any_hour.ratchet": 0.7}
    case = load_case(tmp_path, tariff=file, values=values)
    assert keys(case)["peak_charges"] == {"any_hour": {"price": 10, "ratchet": 0.7}}
    values |= {"purchases.green": {"carrier": "electricity", "price": 0.2}}
    with pytest.raises(InputError, match="each buy electricity") as raised:
        load_case(tmp_path, tariff=file, values=values)
    assert raised.value.problems[0].remedies[0].key == "tariff.grid"
    assert keys(load_case(tmp_path, tariff={"grid": file}, values=values)) == keys(case)


def test_the_picture_names_each_price_where_it_holds():
    figure = figures.tariff(on(TIMED | {"flatdemandstructure": [[{"rate": 7}]]}))
    assert {axes.get_title("left"): {text.get_text() for text in axes.texts} for axes in figure.axes} == {
        "Energy, USD/kWh: Mon to Fri": {"0.11", "0.3"},
        "Energy, USD/kWh: Sat and Sun": {"0.11"},
        "Peak charges, USD/kW a month: Mon to Fri": {"7"},
        "Peak charges, USD/kW a month: Sat and Sun": {"7"},
    }
    (dear,) = (text for text in figure.axes[0].texts if text.get_text() == "0.3")
    assert dear.get_position() == (18.5, 6.5)


def test_an_engine_that_never_stops_is_doubted_under_peak_charges():
    def doubts(case):
        return [note for note in case.demand.notes if note.topic == "no_stops"]

    engine = {"input": "gas", "output": "electricity", "efficiency": 0.4, "capital_cost": 1500}
    gas = {"carriers.gas": {}, "purchases.gas": {"carrier": "gas", "price": 0.04}}
    case = site().with_values(gas | {"devices.engine": engine})
    (doubt,) = doubts(charged := on(PEAK, case))
    settled = (charged.with_values({part.key: part.value for part in way.parts}) for way in doubt.remedies)
    assert not any(map(doubts, (case, *settled)))
