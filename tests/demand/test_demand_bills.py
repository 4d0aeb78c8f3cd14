"""A year of hours estimated from monthly bills."""

from typing import get_args

import numpy as np
import pandas as pd
import pytest
from meter_files import as_text, as_workbook, notes, outcomes, read, refusal, site

from robust_core import design, load_case
from robust_core.model.schema import Building

MONTHS = pd.date_range("2025-01-01", periods=12, freq="MS")
ENDS = MONTHS + pd.offsets.MonthEnd()
POWER = np.array([56, 51, 55, 54, 58, 64, 70, 69, 62, 57, 54, 56]) * 10_000
HEAT = np.array([152, 135, 114, 79, 50, 32, 26, 26, 38, 70, 111, 144]) * 10_000
PEAK = np.array([105, 104, 103, 106, 113, 124, 131, 130, 122, 109, 104, 105]) * 10
HEADER = "Electricity (kWh),Heat (kWh),Peak demand (kW)"
KIND = {"building": "hospital"}


def bills(title="Month", label="{:%b %Y}", header=HEADER, columns=(POWER, HEAT, PEAK), months=MONTHS):
    rows = (
        ",".join([label.format(t, t + pd.offsets.MonthEnd()), *map(str, v)])
        for t, *v in zip(months, *columns, strict=True)
    )
    return "\n".join([f"{title},{header}", *rows]) + "\n"


def by_month(demand, position):
    rows = pd.DataFrame({"rate": demand.rows.middle[:, position], "hours": demand.rows.hours})
    months = np.repeat(np.arange(12), MONTHS.days_in_month * 24)
    return (rows.rate * rows.hours).groupby(months).sum(), rows.rate.groupby(months).max()


def assert_kept(demand):
    np.testing.assert_allclose(by_month(demand, 0), [POWER, PEAK], rtol=1e-9)
    np.testing.assert_allclose(by_month(demand, 1)[0], HEAT, rtol=1e-9)


ACROSS = [
    ["", *MONTHS.strftime("%b"), "Total"],
    *([h, *v.tolist(), int(v.sum())] for h, v in zip(HEADER.split(","), (POWER, HEAT, PEAK), strict=True)),
]
LONG = (
    f"{t:%b-%y},{name},{v[i]},{unit}"
    for i, t in enumerate(MONTHS)
    for name, v, unit in (("Electricity", POWER, "kWh"), ("Heat", HEAT, "kWh"), ("Electric peak", PEAK, "kW"))
)
FORMS = {
    **{
        label: bills(label=label)
        for label in ("{:%B}", "{:%b-%y}", "{:%Y-%m}", "{:%m/%Y}", "{:%m.%Y}", "{:%Y%m}")
    },
    **{
        label: bills("Date", label)
        for label in ("{:%d/%m/%Y}", "{:%m/%d/%Y}", "{1:%Y-%m-%d}", "{0.year}年{0.month}月")
    },
    "numbers": bills("Year,Month", "{0.year},{0.month}"),
    "from and to": bills("From,To", "{:%d.%m.%Y},{:%d.%m.%Y}"),
    "one cell": bills("Billing period", "{:%m/%d/%Y} - {:%m/%d/%Y}"),
    "costs and a total": "Bills\n"
    + bills(header=f"{HEADER},Days,Cost", columns=(POWER, HEAT, PEAK, ENDS.day, HEAT))
    + "Total,1,1,1,1,1",
    "from July": bills(columns=[np.roll(v, 6) for v in (POWER, HEAT, PEAK)], months=MONTHS.shift(6)),
    "a leap year": bills(months=MONTHS.shift(-12)),
    "two years": bills(
        columns=[np.r_[POWER * 0.9, POWER * 1.1], np.r_[HEAT, HEAT], np.r_[PEAK, PEAK - 9]],
        months=MONTHS.shift(-12).append(MONTHS),
    ),
    "across": as_workbook(Bills=ACROSS),
    "a row for each bill": "\n".join(["Month,Utility,Quantity,Unit", *LONG]),
    "no dates": "\n".join(line.partition(",")[2] for line in bills().splitlines()),
    "a contract's limit": bills(header=f"{HEADER},Contracted (kW)", columns=(POWER, HEAT, PEAK, PEAK * 2)),
    "a sheet for each year": as_workbook(
        **{
            f"{year}": [
                line.split(",")
                for line in bills(label=f"{{:%b}} {year}", columns=(POWER * k, HEAT, PEAK)).splitlines()
            ]
            for year, k in ((2025, 0.9), (2026, 1.1))
        }
    ),
    "sums of quarters": bills().replace("Apr", "Q1,1,1,1\nApr").replace("Jul", "Q2,1,1,1\nJul"),
    "two files": {
        "electricity": bills(header="kWh,kW", columns=(POWER, PEAK)),
        "steam": bills(header="MWh", columns=(HEAT / 1e3,)),
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_bills_ask_for_the_building_and_keep_totals_and_peaks(form):
    assert refusal(FORMS[form]).endswith("Set demand.building = KIND.")
    assert_kept(read(FORMS[form], **KIND))


@pytest.mark.parametrize("building", get_args(Building))
def test_every_building_has_days_weeks_and_weather(building):
    demand = read(
        bills(header=f"{HEADER},Cooling (ton-hours)", columns=(POWER, HEAT, PEAK, (HEAT < 6e5) * 5e4)),
        building=building,
    )
    assert_kept(demand)
    days = demand.rows.middle.reshape(365, 24, 3)
    assert days[:, 14, 0].mean() > 1.1 * days[:, 2, 0].mean() and days[:, 14, 2].mean() > days[:, 2, 2].mean()
    assert 1.2 < days[:31, :, 1].max() / days[:31, :, 1].mean() < 3.5 and not days[:31, :, 2].any()
    assert demand.rows.middle.min() >= 0


def test_an_estimate_says_so_and_has_a_wider_range():
    index = pd.period_range("2025-01", periods=12, freq="M")
    frame = pd.DataFrame(dict(zip(HEADER.split(","), (POWER, HEAT, PEAK), strict=True)), index)
    case = load_case("conventional", demand=frame, periods=2, values={"demand.building": "hospital"})
    assert_kept(case.demand)
    np.testing.assert_allclose(
        [case.demand.rows.low, case.demand.rows.high],
        case.demand.rows.middle * [[[0.75, 0.6, 1]], [[1.25, 1.4, 1]]],
    )
    (said,) = [each for each in design(case).notes if getattr(each, "topic", "") == "estimate"]
    assert said.startswith("Warning: The demand is an estimate") and "No peak was billed for Steam" in said


def test_a_gas_bill_is_fuel_or_heat():
    text = bills(
        header=HEADER.replace("Heat (kWh)", "Gas (therms)"), columns=(POWER, HEAT / 29.30710702, PEAK)
    )
    assert "fuel that was burnt" in refusal(text, columns={"steam": "Gas (therms)"}, **KIND)
    for untrue, share in (("is heat", 0.8), ("is fuel", 1)):
        (demand,) = outcomes(text, (untrue, "no demand"), **KIND)
        np.testing.assert_allclose(by_month(demand, 1)[0], HEAT * share)
        np.testing.assert_allclose(by_month(demand, 0)[0], POWER)
    assert "may be the fuel" in notes(read(text.replace("Gas", "Heat"), **KIND))


def test_bills_that_straddle_months_keep_their_sum():
    reads = pd.date_range("2025-01-01", periods=13, freq="MS") + pd.Timedelta(days=14)
    rows = (f"{a:%Y-%m-%d},{b:%Y-%m-%d},{v}" for a, b, v in zip(reads, reads[1:], POWER, strict=False))
    text = "\n".join(["Start,End,Electricity (kWh)", *rows])
    assert read(text, **KIND).totals.annual_kwh.iloc[0] == pytest.approx(POWER.sum())
    counts = bills(
        header="Electricity (kWh)",
        columns=[np.r_[0, POWER.cumsum()] + 7e6],
        months=reads - pd.Timedelta(days=14),
    )
    (demand,) = outcomes(counts, ["own step"], **KIND)
    np.testing.assert_allclose(by_month(demand, 0)[0], POWER)


def test_metered_hours_beside_bills_stay_as_they_are():
    year = site("2025-01-01", days=365)[["electricity"]]
    demand = read(
        {"electricity": as_text(year, "time,kW"), "steam": bills(header="kWh", columns=[HEAT])}, **KIND
    )
    np.testing.assert_allclose(demand.rows.high[:, 0], year.electricity * 1.2)
    np.testing.assert_allclose(by_month(demand, 1)[0], HEAT)
    assert "the hours of Steam were made" in notes(demand)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            bills(columns=(POWER[:10], HEAT[:10], PEAK[:10]), months=MONTHS[:10]),
            "none for November and December",
        ),
        (bills().replace(",260000,", ",,", 1), 'row 8, column "Heat (kWh)": A month has no amount'),
        (bills().replace("May", "Touko"), 'row 6, column "Month": These look like monthly bills'),
        (bills() + "Dec 2025,1,1,1", "cover the same days"),
        (bills(columns=(POWER, HEAT, PEAK / 1000)), "below its mean"),
    ],
)
def test_faults_of_bills(text, words):
    assert words in refusal(text, **KIND)


def test_what_is_not_used_is_said():
    assert "This peak is not used" in notes(read(bills().replace("(kW)", "(kVA)"), **KIND))
    assert "no effect" in notes(read(as_text(site(days=2)), **KIND))


def test_monthly_values_headed_as_a_power_are_asked_about():
    (totals,) = outcomes(bills(header="Electricity (kW)", columns=[POWER]), ["mean"], **KIND)
    np.testing.assert_allclose(by_month(totals, 0)[0], POWER)
    (means,) = outcomes(bills(header="Electricity (kW)", columns=[PEAK]), ["total"], **KIND)
    np.testing.assert_allclose(by_month(means, 0)[0], PEAK * ENDS.day * 24)


def test_heating_oil_is_fuel_or_heat():
    (demand,) = outcomes(bills().replace("Heat", "Heating oil"), ("is heat", "no demand"), **KIND)
    np.testing.assert_allclose(by_month(demand, 1)[0], HEAT * 0.8)


def test_a_column_for_each_year_and_bills_for_quarters():
    years = bills(label="{:%b}", header="2024,2025", columns=(HEAT, POWER))
    demand = read(
        years,
        columns={"electricity": "2025", "steam": (), "cooling": ()},
        units={"electricity": "kWh"},
        **KIND,
    )
    np.testing.assert_allclose(by_month(demand, 0)[0], POWER)
    rows = (f"{MONTHS[m]:%Y-%m-%d},{ENDS[m + 2]:%Y-%m-%d},{POWER[m : m + 3].sum()}" for m in (0, 3, 6, 9))
    demand = read("\n".join(["From,To,Electricity (kWh)", *rows]), **KIND)
    np.testing.assert_allclose(
        by_month(demand, 0)[0].to_numpy().reshape(4, 3).sum(1), POWER.reshape(4, 3).sum(1)
    )


def amounts(demands):
    return np.array([demand.totals.annual_kwh.to_numpy()[:2] for demand in demands])


def one(header, values, **keys):
    return bills(header=header, columns=[values], **keys)


@pytest.mark.parametrize("label", ["{:%b}", "{:%b %Y}", "{:%Y-%m-%d}", "{0.month}"])
@pytest.mark.parametrize("later", [0, 12])
@pytest.mark.parametrize("form", ["headers", "titles", "titles alone", "widths"])
def test_tables_one_below_the_other_stay_apart(label, later, form):
    keys = {"label": label, "months": MONTHS.shift(later)}
    text = {
        "headers": one("Electricity (kWh)", POWER, label=label)
        + "\n"
        + one("Heat (MWh)", HEAT / 1e3, **keys),
        "titles": "Electricity,\n"
        + one("kWh", POWER, label=label)
        + "Total,1\n,\nHeat,\n"
        + one("kWh", HEAT, **keys),
        "titles alone": "Electricity\n"
        + one("kWh", POWER, label=label)
        + "Heat\n"
        + one("", HEAT, **keys).partition("\n")[2],
        "widths": bills(label=label, header="Electricity (kWh),Cost", columns=(POWER, PEAK))
        + one("Heat (kWh)", HEAT, **keys),
    }[form]
    np.testing.assert_allclose(amounts([read(text, **KIND)]), [[POWER.sum(), HEAT.sum()]])


def test_years_one_below_the_other_are_averaged_and_unlike_ones_pointed_out():
    for factor in (1.2, 3):
        text = (
            "Year 2024\n"
            + one("Heat (kWh)", HEAT, label="{:%b}")
            + "Year 2025\n"
            + one("Heat (kWh)", HEAT * factor, label="{:%b}")
        )
        demand = read(text, **KIND)
        assert amounts([demand])[0, 1] == pytest.approx(HEAT.sum() * (1 + factor) / 2)
        assert ("one meter's" if factor == 3 else "name no year") in notes(demand)


def named(title, *names, later=12):
    tables = [
        one(
            "Electricity (kWh)",
            POWER * (i + 1),
            title=f"{title},Month",
            label=name + ",{:%b %Y}",
            months=MONTHS.shift(later * i),
        )
        for i, name in enumerate(names)
    ]
    return tables[0] + "".join(text.partition("\n")[2] for text in tables[1:])


@pytest.mark.parametrize(
    ("text", "factors"),
    [
        (named("Property", "A", "B"), [1, 2, 3]),
        (named("Eiendom", "A", "B"), [1, 2, 1.5]),
        (named("Liegenschaft", "A", "B", later=0), [1, 2, 3]),
        (named("Building", "A", "B").replace("\nA,", "\n,").replace("\n,", "\nA,", 1), [1, 2, 3]),
        (named("Meter ID", "1001", "1002"), [1, 2, 1.5]),
        (named("Meter ID", "1001", "1002", later=0), [1, 2, 3]),
        (named("Supplier", "A", "B"), [1.5]),
        (
            "North\n"
            + one("Electricity (kWh)", POWER)
            + "South\n"
            + one("Electricity (kWh)", POWER * 2, months=MONTHS.shift(12)),
            [1, 2, 1.5],
        ),
    ],
    ids=range(8),
)
def test_the_bills_of_two_meters_are_not_years_of_one(text, factors):
    np.testing.assert_allclose(amounts(outcomes(text, **KIND))[:, 0], POWER.sum() * np.array(factors))


@pytest.mark.parametrize("old", [5, 11])
def test_a_meter_that_is_replaced_or_renamed_within_the_year_is_joined(old):
    text = bills(header="Electricity (kWh),Meter", columns=(POWER, ["old"] * old + ["new"] * (12 - old)))
    found = [read(text, **KIND), *outcomes(text.replace("Meter", "Site"), **KIND)]
    found.append(read(text.replace("Meter", "Site").replace("new", "OLD."), **KIND))
    np.testing.assert_allclose(amounts(found)[:, 0], [POWER.sum()] * 3)


@pytest.mark.parametrize("title", ["Meter,{}\n", "{}\nSupplier X\n", "{}\nAccount,12345\n", "across"])
def test_titles_tell_tables_with_the_same_headers_apart(title):
    def table(name, values):
        if title == "across":
            return f"{name} (kWh),{','.join(MONTHS.strftime('%b'))}\nHall,{','.join(map(str, values))}\n"
        return title.format(name) + one("kWh", values, label="{:%b}")

    demand = read(table("Electricity", POWER) + table("Heat", HEAT), **KIND)
    np.testing.assert_allclose(amounts([demand]), [[POWER.sum(), HEAT.sum()]])


def test_many_sites_in_each_month():
    (demand,) = outcomes(named("Site", *"ABCDEFGHIJ", later=0), ["alone"], **KIND)
    assert amounts([demand])[0, 0] == pytest.approx(POWER.sum() * 55)


def test_a_summary_under_two_tables_does_not_merge_them():
    text = (
        one("Electricity (kWh)", POWER) + one("Heat (kWh)", HEAT) + "Summary,Value\nLow,1\nHigh,2\nLast,3\n"
    )
    np.testing.assert_allclose(amounts([read(text, **KIND)]), [[POWER.sum(), HEAT.sum()]])
    assert "look like monthly bills" in refusal(text.replace("May", "Touko", 1), **KIND)
    assert "row 2, column" in refusal(one("Heat (kWh)", ["n/a", *HEAT[1:]]), **KIND)


def test_the_peaks_of_meters_that_are_added_up_are_added_too():
    text = bills("Site,Month", "A,{:%b %Y}") + bills("Site,Month", "B,{:%b %Y}").partition("\n")[2]
    both = outcomes(text, ["alone"], **KIND)[0]
    np.testing.assert_allclose(by_month(both, 0), [POWER * 2, PEAK * 2])


@pytest.mark.parametrize(
    ("title", "label"),
    [("From,To", "{},{}"), ("Month", "{}"), ("Bill date", "{1}"), ("Period start,Period end", "{}.0,{}.0")],
)
@pytest.mark.parametrize("spell", [lambda t: (t - pd.Timestamp("1899-12-30")).days, lambda t: f"{t:%Y%m%d}"])
def test_dates_as_numbers(title, label, spell):
    rows = (f"{label.format(spell(a), spell(b))},{v}" for a, b, v in zip(MONTHS, ENDS, POWER, strict=True))
    demand = read("\n".join([f"{title},Electricity (kWh)", *rows]), **KIND)
    np.testing.assert_allclose(by_month(demand, 0)[0], POWER)


def test_two_bills_in_every_month():
    text = one("Heat (kWh)", HEAT * 0.7) + one("", HEAT * 0.3).partition("\n")[2]
    np.testing.assert_allclose(amounts(outcomes(text, **KIND))[:, 1], [HEAT.sum(), HEAT.sum() * 0.3])
    halves = (
        f"{a:%Y-%m}-01,{a:%Y-%m}-15,{v * 0.4}\n{a:%Y-%m}-16,{b:%F},{v * 0.6}"
        for a, b, v in zip(MONTHS, ENDS, HEAT, strict=True)
    )
    np.testing.assert_allclose(by_month(read("\n".join(["From,To,Heat (kWh)", *halves]), **KIND), 1)[0], HEAT)


def test_months_with_no_bill_may_have_no_demand():
    winter = HEAT > 4e5
    (demand,) = outcomes(bills(header="Heat (kWh)", columns=[HEAT[winter]], months=MONTHS[winter]), **KIND)
    np.testing.assert_allclose(by_month(demand, 1)[0], HEAT * winter)


@pytest.mark.parametrize(
    ("header", "kwh"),
    [
        *(
            ("Gas (m3)", 11),
            ("Erdgas [Nm³]", 11),
            ("gas_ccf", 30.4),
            ("Natural gas (Mcf)", 304),
            ("CCF", 30.4),
        ),
        *(("Gas (hundred cubic feet)", 30.4), ("Gas (1000 m³)", 11_000), ("Heating oil (litres)", None)),
        ("Propane (gal)", None),
    ],
)
@pytest.mark.parametrize("units", [{}, {"steam": "kWh"}])
def test_fuel_by_volume_needs_its_heating_value(header, kwh, units):
    answers = {"demand.heating_value.steam": 10, "demand.boiler_efficiency": 0.9}
    found = outcomes(
        {"steam": one(header, HEAT / 100)}, ("no demand", "header is wrong"), answers, units=units, **KIND
    )
    expected = [*([kwh * 0.8] if kwh else []), 9 * (1000 if "1000" in header else 1)]
    np.testing.assert_allclose(amounts(found)[:, 1], HEAT.sum() / 100 * np.array(expected))


def test_a_heating_value_given_as_a_scale_and_steam_by_mass():
    keys = {"units": {"steam": "kWh"}, "scale": {"steam": 11}, "boiler_efficiency": 0.8}
    assert amounts([read({"steam": one("Gas (m³)", HEAT)}, **keys, **KIND)])[0, 1] == pytest.approx(
        HEAT.sum() * 8.8
    )
    found = outcomes(one("Steam (klb)", HEAT), answers={"demand.heating_value.steam": 350}, **KIND)
    np.testing.assert_allclose(amounts(found), [[0, HEAT.sum() * 350]])


@pytest.mark.parametrize(
    ("kind", "unit", "kwh"),
    [
        ("Natural Gas", "ccf (hundred cubic feet)", 30.4 * 0.8),
        ("Natural Gas", "MCF(million cubic feet)", 304_000 * 0.8),
        ("Natural Gas", "cm (Cubic meters)", 11 * 0.8),
        ("Natural Gas", "MBtu (million Btu)", 293.07107 * 0.8),
        ("District Steam", "kBtu (thousand Btu)", 0.29307107),
        ("District Hot Water", "MWh (million Watt-hours)", 1000),
    ],
)
def test_portfolio_manager(kind, unit, kwh):
    head = (
        "Property Name,Portfolio Manager ID,Portfolio Manager Meter ID,Meter Name,Meter Type,"
        "Meter Consumption ID,Start Date,End Date,Delivery Date,Usage/Quantity,Usage Units,Cost ($),"
        "Estimation?,Demand (kW),Demand Cost ($),Last Modified Date,Last Modified By"
    )
    none = "Not Available"
    meters = [
        ("Electric - Grid", POWER, "kWh (thousand Watt-hours)", PEAK.tolist()),
        (kind, HEAT, unit, [none] * 12),
    ]
    rows = [
        [
            "Hall",
            1234567,
            7654321 + m,
            f"M{m}",
            medium,
            900_000_000 + 20 * m + i,
            MONTHS[i],
            ENDS[i],
            none,
            int(values[i]),
            own,
            5.5 * i + 7 if i % 2 else none,
            "No" if i % 5 else "Yes",
            peaks[i],
            none,
            ENDS[i] + pd.Timedelta(hours=i + 30),
            "someone",
        ]
        for m, (medium, values, own, peaks) in enumerate(meters)
        for i in range(12)
    ]
    sheets = {
        "Meters": [["ID", "Area"], *[[1, 2]] * 9],
        "Meter Entries": [["Meter Entries"], [], head.split(","), *rows],
    }
    (demand,) = outcomes(as_workbook(**sheets), ("is heat", "no demand"), **KIND)
    np.testing.assert_allclose(by_month(demand, 0), [POWER, PEAK])
    np.testing.assert_allclose(by_month(demand, 1)[0], HEAT * kwh, rtol=1e-6)


def test_a_credit_is_taken_off_its_month():
    text = one("Heat (kWh)", HEAT) + "Jul 2025,-9000\n"
    np.testing.assert_allclose(amounts(outcomes(text, **KIND))[:, 1], [HEAT.sum() - 9000, HEAT.sum()])
    assert "a credit for more" in refusal(text.replace("-9", "-900"), repeats={"steam": "each"}, **KIND)


def test_a_register_called_day_is_no_date():
    text = bills(header="Day (kWh),Night (kWh)", columns=(POWER * 0.7, POWER * 0.3))
    np.testing.assert_allclose(amounts(outcomes({"electricity": text}, **KIND))[:, 0], [POWER.sum()])
