"""Made-up exports in the layouts of real ones. Each reads rightly, at once or after every remedy on offer."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from meter_files import as_text, as_workbook, assert_rows, notes, outcomes, read, refusal, site

from robust_core.model.errors import InputError
from robust_core.model.findings import Severity

FOLDER = Path(__file__).parent / "exports"
# Whoever has these files knows that an unnamed meter is electric, and that a rising column is a count.
UNTRUE = (
    "is Steam",
    "is Cooling",
    "are Steam",
    "are Cooling",
    "is for",
    "is fuel",
    "is heat",
    "own step",
    "not measured",
)
KWH = {"demand.units.electricity": "kWh"}


@pytest.mark.parametrize(
    ("number", "carrier", "yearly", "peak", "at_once"),
    [
        ("01", "electricity", 862_000, 100, False),
        ("02", "steam", 1_852_740, 223, True),
        ("03a", "steam", None, 9_671, True),
        ("03b", "steam", None, 33, True),
        ("03d", "steam", None, 330_000, False),
        ("05", "electricity", 830_740, 122, False),
        ("06", "steam", None, 2_096, False),
        ("07a", "electricity", 985_500, None, True),
        ("08", "electricity", 976_740, 123, False),
        ("09", "electricity", 216_372, 29.4, True),
        ("10", "electricity", 216_372, 29.4, True),
        ("11", "cooling", 1_007_400, 230, False),
        ("12", "electricity", 976_740, 123, True),
        ("13", "electricity", 976_740, 123, True),
        ("15", "electricity", 976_740, 123, True),
        ("16", "electricity", 976_740, 123, True),
        ("17", "electricity", 976_740, 123, False),
        ("19", "electricity", None, 330_000, True),
        ("20", "electricity", 976_740, 123, True),
    ],
)
def test_exports(number, carrier, yearly, peak, at_once):
    data = next(FOLDER.glob(f"{number}-*")).read_bytes()
    for demand in [read(data)] if at_once else outcomes(data, UNTRUE, KWH):
        found = demand.totals.loc[carrier]
        assert found.annual_kwh == pytest.approx(
            yearly or found.annual_kwh, rel=1e-3 if number == "01" else 1e-6
        )
        assert found.peak_kw == pytest.approx(peak or found.peak_kw, rel=1e-4)


def test_the_advice_that_once_misled():
    def file(number):
        return next(FOLDER.glob(f"{number}*")).read_bytes()

    (tariffs,) = outcomes({"electricity": file("05")}, units={"electricity": "kWh"})
    assert list(tariffs.totals.loc["electricity"]) == pytest.approx([830_740, 122])
    assert "could each be Steam" in refusal(file("06"), columns={"cooling": "none"})
    registers = read(file("08"), columns={"electricity": "Import day+Import night"})
    assert list(registers.totals.loc["electricity"]) == pytest.approx([976_740, 123])
    assert "EAN" not in refusal(file("17"))
    both = notes(read({"electricity": file("18-power"), "steam": file("18-heat")}))
    assert both.count("missing for 1 h") == 1 and "not missing" not in both
    assert "monthly bills" in refusal(file("21")) and "step_minutes" not in refusal(file("21"))
    unnamed = refusal(file("18-power"))
    assert "demand.files.electricity = 'site.csv'" in unnamed and "columns" not in unnamed


SITE = site("2023-01-16", days=3)
FINE = site("2023-01-16", days=3, minutes=15)
POWER, FINE_POWER = SITE[["electricity"]], FINE[["electricity"]]
E = SITE.electricity
HOUR = pd.Timedelta(hours=1)
IS_DAY = (E.index.hour >= 7) & (E.index.hour < 22)


def lines(*parts):
    return "\n".join(line for part in parts for line in ([part] if isinstance(part, str) else part)) + "\n"


def table(index=E.index, **columns):
    return pd.DataFrame(columns, index).rename_axis("time").to_csv()


def each_day(rows, before=(), after=(), values=E):
    """Formats for the lines of each day, and for each of its hours."""
    for day, hours in values.groupby(values.index.normalize()):
        yield from (line.format(t=day, v=hours.sum(), mean=hours.mean()) for line in before)
        yield from (rows.format(t=time, v=value, end=time + HOUR) for time, value in hours.items())
        yield from (line.format(t=day, v=hours.sum(), mean=hours.mean()) for line in after)


def channels(header, row, **values):
    return lines(header, (row.format(t=t, name=name, v=v[t]) for t in E.index for name, v in values.items()))


def day_rows(values, row, mark=","):
    for day, slots in values.groupby(values.index.normalize()):
        yield row.format(t=day, v=mark.join(map(str, slots)), total=slots.sum())


def nem12(suffix="E1", unit="kWh", values=E, minutes=60, nmi="6001234567"):
    yield f"200,{nmi},E1B1Q1,{suffix},{suffix},N1,M1,{unit},{minutes},"
    yield from day_rows(values, "300,{t:%Y%m%d},{v},V,,,20230201000000,\n400,1,2,A,,")


def simulated(*days, stamp=" {t:%m/%d}  {hour:02d}:00:00", after=()):
    def rows(values):
        return [f"{stamp.format(t=t, hour=t.hour + 1)},{v * 3.6e6}" for t, v in values.items()]

    sizing = [rows(site(day, days=1).electricity * 3) for day in (*days, *after)]
    return lines(
        "Date/Time,Electricity:Facility [J](Hourly)", *sizing[: len(days)], rows(E), *sizing[len(days) :]
    )


HEAD, ROW = "time,Electricity (kWh)", "{t},{v}"
SLOTS = [f"{hour:02d}:00" for hour in range(1, 25)]
AT_ONCE = {
    "total after each day": lines(HEAD, each_day(ROW, after=["{t:%Y-%m-%d} Total,{v}"])),
    "total in Finnish": lines(HEAD, each_day(ROW, after=["Yhteensä {t:%d.%m.},{v}"])),
    "total with no stamp": lines(HEAD, each_day(ROW, after=[",{v}"])),
    "total under a bare date": lines(HEAD, each_day(ROW, before=["{t:%Y-%m-%d},{v}"])),
    "mean under a bare date": lines(HEAD, each_day(ROW, after=["{t:%Y-%m-%d},{mean}"])),
    "total at 23:59": lines(HEAD, each_day(ROW, after=["{t:%Y-%m-%d} 23:59:00,{v}"])),
    "total at 24:00": lines(HEAD, each_day(ROW, after=["{t:%Y-%m-%d} 24:00:00,{v}"])),
    "total in the time column": lines(
        f"date,{HEAD}",
        each_day(
            "{t:%Y-%m-%d,%H:%M},{v}", after=["{t:%Y-%m-%d},Tagessumme,{v}", "{t:%Y-%m-%d},Mittel,{mean}"]
        ),
    ),
    "total by a flag": lines(f"{HEAD},kind", each_day(ROW + ",hour", after=["{t},{v},day"])),
    "titles for each day": lines(each_day(ROW, before=["Day {t:%d/%m/%Y},", HEAD], after=["Total,{v}"])),
    "pages": lines(each_day(ROW, before=["Report,Page {t.day} of 3", "Meter,4711", HEAD])),
    "date only in titles": lines(each_day("{t:%H:%M},{v}", before=["Date:,{t:%d/%m/%Y}", HEAD])),
    "date in a row of its own": lines(HEAD, each_day("{t:%H:%M},{v}", before=["{t:%A %d %B %Y},"])),
    "export first": lines(
        "Meter,M1,Export", HEAD, each_day(ROW, values=E / 9), "Meter,M1,Import", HEAD, each_day(ROW)
    ),
    "reactive block": lines(HEAD, each_day(ROW), "time,Reactive (kvarh)", each_day(ROW, values=E / 9)),
    "design days": simulated("2023-01-21", "2023-07-21"),
    "design day within the run": simulated("2023-12-21", "2023-01-17"),
    "one design day twice": simulated("2023-07-21", "2023-07-21"),
    "design days last": simulated(after=["2023-07-21", "2023-12-21"]),
    "design days with a year": simulated("2023-07-21", "2023-01-17", stamp="{t:%Y-%m-%d} {hour:02d}:00"),
    "long OBIS codes": channels(
        "time;Kanal;Wert (kWh)", "{t};1-1:{name}.29.0;{v}", **{"1": E, "2": E / 9, "5": E / 3}
    ),
    "OBIS codes across": table(**{"1-1:2.29.0 (kWh)": E / 9, "1-1:1.29.0 (kWh)": E}),
    "A+ and A-": channels("time,channel,kWh", "{t},{name},{v}", **{"A+": E, "A-": E / 9}),
    "E1 and B1": channels("NMI,time,suffix,kWh", "6001234567,{t},{name},{v}", B1=E / 9, E1=E, Q1=E / 3),
    "medium in a column": channels("TYPE,time,USAGE,UNITS", "{name} usage,{t},{v},kWh", Electric=E),
    "count beside amounts": table(**{"Electricity reading (kWh)": E.cumsum(), "Electricity used (kWh)": E}),
    "monthly beside hourly": table(**{"Electricity [kWh](Hourly)": E, "Electricity [kWh](Monthly)": E[-1:]}),
    "NEM12": lines(
        "100,NEM12,202302010000,A,B", nem12("B1", values=E / 9), nem12(), nem12("Q1", "kVArh"), "900"
    ),
    "NEM12 with no header": lines(nem12(unit="WH", values=E * 1000)).replace("\n", ",,\r\n"),
    "NEM12 day by day": lines(
        "100,NEM12,1,A,B", *(nem12(unit="MWh", values=E[i : i + 24] / 1e3) for i in (0, 24, 48))
    ),
    "days with flags": lines(
        "Date," + ",".join(f"{s} kWh,{s} flag" for s in SLOTS) + ",Utility",
        day_rows(E, "{t:%d/%m/%Y},{v},A,Electricity", ",A,"),
    ),
    "days with channels": lines(
        "MPAN,Date,Type,Unit," + ",".join(SLOTS) + ",Total",
        day_rows(E, "1200012345678,{t:%d/%m/%Y},AI,kWh,{v},{total}"),
        day_rows(E / 9, "1200012345678,{t:%d/%m/%Y},RI,kVArh,{v},{total}"),
    ),
    "days with a 25th hour": lines(
        "Date," + ",".join(f"Electricity kWh {h}" for h in range(1, 26)), day_rows(E, "{t:%Y%m%d},{v},")
    ),
    "zone": lines(HEAD, each_day("{t:%Y-%m-%dT%H:%M}+01:00 Europe/Berlin,{v}")),
    "zone in words": lines(HEAD, each_day("{t} Eastern Standard Time,{v}")),
    "bis": lines(HEAD, each_day("{t:%d.%m.%Y %H:%M} bis {end:%d.%m.%Y %H:%M},{v}")),
    "numbers round start and end": lines(
        "Zählernummer,From,Channel,To,Electricity (kWh),MPAN", each_day("7,{t},3,{end},{v},1200012345678")
    ),
    "temperatures": table(
        **{"Electricity (kW)": E, "T_out": E / 99, "OAT": E / 99, "Air (F)": E / 99, "Meter": 71}
    ),
    "hours numbered under a date": lines(
        each_day("{t.hour},{v}", before=["Date {t:%Y-%m-%d},", "Hour,Electricity (kWh)"])
    ),
    "design day near the run": simulated("2023-07-21", "2023-01-12"),
    "design days running": simulated("2023-07-21", "2023-07-22"),
    "design days out of order": simulated("2023-12-21", "2023-07-21", stamp="{t:%Y-%m-%d} {hour:02d}:00"),
    "OBIS powers": channels("time;Kennzahl;kW", "{t};{name}.5.0;{v}", **{"1": E, "2": E / 9, "3": E / 3}),
    "units as channels": channels("time,Electricity,Unit", "{t},{v},{name}", kWh=E, kVArh=E / 9),
    "days by 0-1": lines(
        "Date,Utility,Unit," + ",".join(f"{h}-{h + 1}" for h in range(24)),
        day_rows(E, "{t:%d/%m/%Y},Electricity,kWh,{v}"),
    ),
    "days by 0100": lines(
        "Date,Utility,Unit," + ",".join(SLOTS).replace(":", ""),
        day_rows(E, "{t:%d/%m/%Y},Electricity,kWh,{v}"),
    ),
    "an interval": lines(HEAD, each_day("{t:%Y-%m-%dT%H:%M}/{end:%Y-%m-%dT%H:%M},{v}")),
    "a table of days below": lines(
        HEAD, each_day(ROW), "Summary", "Date,Total (kWh)", each_day("", after=["{t:%Y-%m-%d},{v}"])
    ),
    "three registers in rows": lines(
        "time,OBIS,kWh", (f"{t},1.8.{1 + t.hour // 8},{v}\n{t},2.8.0,0" for t, v in E.items())
    ),
    "a unit that changes by block": lines(
        HEAD, each_day(ROW, values=E[:24]), "time,Electricity (MWh)", each_day(ROW, values=E[24:] / 1e3)
    ),
    "NEM12 in a workbook": as_workbook(
        Data=[line.split(",") for line in lines("100,NEM12,1,A,B", nem12(), nem12("B1")).splitlines()]
    ),
    "a sheet for each day": as_workbook(
        **{
            f"Day {day}": [HEAD.split(","), *([str(t), v] for t, v in hours.items())]
            for day, hours in E.groupby(E.index.day)
        }
    ),
    "a date on its day's first row": lines(
        "Date,Hour,Electricity (kWh)", (f"{'' if t.hour else t.date()},{t.hour},{v}" for t, v in E.items())
    ),
    "units under any header": lines("time,Electricity,Eenheid", each_day(ROW + ",kWh")),
    "a unit with its gloss": lines("time,Electricity,Units", each_day(ROW + ",kWh (thousand Watt-hours)")),
    "a multiplier of 1": table(**{"Electricity (kWh)": E, "Multiplier": 1}),
    "what is no cooling or heat": table(**{"El (kWh)": E, "Utetemp": E / 99, "Injectie (kWh)": E / 9}),
}
ASKED = {
    "in brackets": lines(HEAD, each_day("{t},({v})")),
    "a minus behind": lines(HEAD, each_day("{t},{v}-")),
    "registers in rows by any name": lines(
        "time,Register,kWh",
        (
            f"{t},{'Hell' if day else 'Dunkel'},{v}\n{t},Export,0"
            for (t, v), day in zip(E.items(), IS_DAY, strict=True)
        ),
    ),
    "registers in Dutch": table(**{"Verbruik laag (kWh)": E * IS_DAY, "Verbruik normaal (kWh)": E * ~IS_DAY}),
    "a register called low": table(
        **{"Electricity normal (kWh)": E * IS_DAY, "Electricity low (kWh)": E * ~IS_DAY}
    ),
    "OBIS registers and total": channels(
        "time;OBIS;kWh", "{t};1.8.{name};{v}", **{"0": E, "1": E * IS_DAY, "2": E * ~IS_DAY}
    ),
    "unnamed": table(kW=E),
    "registers with blanks": table(**{"HT (kWh)": E[IS_DAY], "NT (kWh)": E[~IS_DAY]}),
    "a short register": table(
        **{
            "Electricity peak kWh": E[E.index.hour // 2 == 9],
            "Electricity off-peak kWh": E[E.index.hour // 2 != 9],
        }
    ),
    "registers and their total": table(
        **{"Strom HT kWh": E * IS_DAY, "Strom NT kWh": E * ~IS_DAY, "Strom alle kWh": E}
    ),
    "one meter in two units": table(**{"Electricity use (kWh)": E, "Electricity demand (kW)": E}),
    "a meter replaced": table(**{"Electricity old kWh": E[:30], "Electricity new kWh": E[30:]}),
    "two NEM12 circuits": lines(
        "100,NEM12,1,A,B", nem12(values=E * 0.7), nem12("E2", values=E * 0.3), nem12("B1")
    ),
    "two meters by their numbers": channels(
        "time,EAN,Type,kWh", "{t},8700000{name},Electricity,{v}", **{"1": E * 0.6, "2": E * 0.4}
    ),
    "negative": table(**{"Electricity (kW)": -E}),
    "a total with a stamp": lines(
        HEAD, each_day(ROW, values=E[:24], after=["{t},99999"]), each_day(ROW, values=E[24:])
    ),
    "thousands in a title": "All values in thousands\n" + table(**{"Electricity (kW)": E / 1000}),
    "tens in a row of units": lines("time,Electricity", ",10 kWh", each_day(ROW, values=E / 10)),
}


@pytest.mark.parametrize("form", [*AT_ONCE, *ASKED])
def test_siblings(form):
    for demand in [read(AT_ONCE[form])] if form in AT_ONCE else outcomes(ASKED[form], UNTRUE):
        assert_rows(demand, POWER.assign(steam=0, cooling=0), dated="design" not in form)
    if form in ASKED:
        refusal(ASKED[form])


def test_blocks_and_sheets_with_other_meters():
    heat = list(each_day(ROW, values=SITE.steam / 1000))
    both = SITE[["electricity", "steam"]]
    assert_rows(read(lines(HEAD, each_day(ROW), "Boiler house", "time,Heat (MWh)", heat)), both)
    assert_rows(
        read(
            lines("Medium,Strom", "time,MWh", each_day(ROW, values=E / 1e3), "Medium,Wärme", "time,MWh", heat)
        ),
        both,
    )
    rows = [line.split(",") for line in AT_ONCE["total with no stamp"].splitlines()]
    assert_rows(read(as_workbook(Data=rows)), POWER)


def test_design_days_leave_the_year_to_the_run():
    demand = read(simulated("2023-07-21", "2023-12-21"), year=2023)
    assert_rows(demand, POWER)
    assert "rows 2 to 49" in notes(demand)


def test_nem12_steps_and_faults():
    text = lines("100,NEM12,1,A,B", nem12(values=FINE.electricity / 4, minutes=15), nem12("B1"))
    assert_rows(read(text), FINE_POWER)
    assert len(read(text.replace(",V,", ",N,", 1)).rows) == len(FINE) - 96
    assert "row 3: This record does not fit" in refusal(text.replace(",15,", ",30,"))
    assert "No column is read" in refusal(lines("100,NEM12,1,A,B", nem12("B1")))


@pytest.mark.parametrize(
    ("unit", "kwh", "at_once"),
    [
        *(
            (unit, 1e3, True)
            for unit in ("(M Wh)", "(Tsd. kWh)", "(千kWh)", "тыс. кВт·ч", "(10³ kWh)", "('000 kWh)")
        ),
        *(
            (unit, 1e3, True)
            for unit in ("(miles de kWh)", "(thousands of kWh)", "(mega watt hours)", "兆瓦时")
        ),
        *(
            (unit, 1e3, False)
            for unit in ("(1,000 kWh)", "(kWh x 1000)", "(kWh, thousands)", "(k kWh)", "(mil kWh)")
        ),
        *((unit, 1e3, False) for unit in ("(in thousands) [kWh]", "(tuh. kWh)", "(kWh/1000)", "(1 000 kWh)")),
        *((unit, 1e4, True) for unit in ("(万千瓦时)", "(만kWh)")),
        *((unit, 1e4, False) for unit in ("ten thousand kWh", "(10MWh)", "(十千kWh)")),
        *((unit, 1e6, True) for unit in ("in Mio. kWh", "(百万kWh)")),
        *(
            (unit, 293.07107, True)
            for unit in ("MM Btu", "(million Btu)", "(10^6 Btu/h)", "MMBTUH", "(dekatherms)")
        ),
        *((unit, 0.1, False) for unit in ("(0.1 kWh)", "(100 W)", "(kW) x0.1", "(kW/10)")),
        ("(mWh)", 1e-6, False),
        ("(GJ h⁻¹)", 1e3 / 3.6, True),
    ],
)
def test_a_unit_is_understood_whole_or_asked(unit, kwh, at_once):
    text = table(**{f"Electricity {unit}": E / kwh})
    base = {"ten thousand kWh": 1e3, "(10MWh)": 1e3, "(十千kWh)": 1e3, "(100 W)": 1e-3, "(mWh)": 1e3}.get(
        unit, 1
    )
    if not at_once:
        refusal(text)
    for demand in (
        [read(text)] if at_once else outcomes(text, answers={"demand.scale.electricity": kwh / base})
    ):
        np.testing.assert_allclose(demand.rows.middle[:, 0], E, rtol=1e-7)


def test_a_given_unit_wins_over_a_scale_in_the_header_with_a_warning():
    for header in ("Electricity (万kW)", "Electricity (100 kW)"):
        demand = read(table(**{header: E}), units={"electricity": "kW"})
        assert_rows(demand, POWER)
        assert any(each.severity is Severity.WARNING and each.place.column == header for each in demand.notes)


@pytest.mark.parametrize(
    ("own", "header", "factor"),
    [
        ("MMBtu/h", "Heat (therms)", 0.1),
        ("MMBtu/hr", "Heat (kW)", 0.003412142),
        ("therms/h", "Heat (MBH)", 0.01),
        ("tons", "Heat (ton-hours)", 1),
        ("tons", "Heat (kBtu/h)", 1 / 12),
        ("klb/hr", "Heat (klb)", 1),
        ("m³/h", "Heat (千m3)", 1000),
    ],
)
def test_carriers_in_other_units(own, header, factor):
    demand = read(table(**{header: E}), {"carriers": {"heat": {"demand": True, "unit": own}}})
    np.testing.assert_allclose(demand.rows.middle[:, 0], E * factor, rtol=1e-6)


@pytest.mark.parametrize("header", ["Spot (k€/MWh)", "Spot (1000 €/MWh)", "Spot (€/MWh) x10"])
def test_a_price_in_multiples_is_asked(header):
    case = {"purchases": {"grid": {"carrier": "electricity", "price_column": header}}}
    assert "price_factor" in refusal(table(**{"Electricity kW": E, header: E}), case)


HOURLY = SITE.steam.reindex(FINE.index)
HELD = HOURLY.ffill()


@pytest.mark.parametrize(
    ("header", "column", "right"),
    [
        ("Heat (kWh)", HOURLY.shift(3), HELD),
        ("Heat (kWh)", HOURLY.fillna(0), HELD),
        ("Heat (kW)", HOURLY, HELD),
        ("Heat (kWh)", HELD.shift(1).bfill(), HELD),
        ("Heat (kWh)", FINE.steam[::2] / 2, FINE.steam[::2].reindex(FINE.index).ffill()),
        (
            "Heat (kWh)",
            pd.concat([HOURLY[:96], FINE.steam[96:] / 4]),
            pd.concat([HELD[:96], FINE.steam[96:]]),
        ),
        ("Heat (kWh)", SITE.steam.resample("D").sum(), HELD.groupby(HELD.index.day).transform("mean")),
        ("Heat (kWh)", HOURLY.cumsum() - HOURLY, HELD[:-4]),
    ],
    ids=["at the end", "zeros", "power", "repeated late", "half hours", "a new meter", "days", "a count"],
)
def test_each_column_has_its_own_step(header, column, right):
    text = table(FINE.index, **{"Electricity (kW)": FINE.electricity, header: column})
    for demand in outcomes(text, UNTRUE):
        np.testing.assert_allclose(demand.rows.middle[: len(right), 1], right)
        np.testing.assert_allclose(demand.rows.middle[:, 0], FINE.electricity)


def test_blanks_that_are_gaps_zeros_or_neither():
    flaky = (FINE.electricity / 4).mask((np.arange(288) % 2 == 1) & (FINE.index.day == 17))
    demand = read(table(FINE.index, **{"Electricity (kWh)": flaky}))
    assert demand.rows.middle[:, 0].mean() == pytest.approx(FINE.electricity.mean(), rel=0.01)
    (nights,) = outcomes(table(**{"Electricity kW": E, "Cooling kW": SITE.cooling[IS_DAY]}), UNTRUE)
    assert_rows(nights, SITE.assign(steam=0, cooling=SITE.cooling * IS_DAY))
    weeks = site("2023-01-16", days=14, minutes=360)
    text = table(weeks.index, **{"Electricity kW": weeks.electricity[weeks.index.day_of_week < 5]})
    assert "every week" in refusal(text) and len(read(text, blanks={"electricity": "gaps"}).rows) == 40
    gas_days = SITE.steam.resample("D").sum().shift(freq="6h")
    spread = read(table(**{"Electricity kW": E, "Heat kWh": gas_days})).rows.middle[6:54, 1]
    np.testing.assert_allclose(spread, np.repeat(gas_days[:2] / 24, 24))
    assert "only every 3 days" in refusal(table(**{"Electricity kW": E, "Heat kWh": E[-1:]}))


COUNT = E.cumsum().shift(fill_value=0) + 500_000
AT = np.arange(len(E))


@pytest.mark.parametrize(
    ("count", "off"),
    [
        (COUNT.mask(AT % 9 == 5, COUNT.shift() - 0.01), 16),
        (COUNT.mask(AT % 3 == 1, COUNT.shift() - 0.01), 48),
        (COUNT.mask(AT == 30, 0), 2),
        (COUNT.mask(AT == 30, 99_999_999), 2),
        (COUNT.mask(AT // 2 == 15), 3),
        ((COUNT + 470_000) % 1e6, 0),
        (COUNT.mask(AT >= 30, COUNT - COUNT.iloc[30]), 1),
        (COUNT.mask(AT >= 30, COUNT - 400_000), 1),
        (COUNT.mask(AT >= 30, COUNT + 7e6), 1),
        (COUNT.mask(AT >= 30, COUNT - 5000), 1),
        (E.groupby(E.index.day).cumsum().shift(fill_value=0), 0),
    ],
    ids=[
        "slips",
        "often",
        "zero",
        "leap",
        "blank",
        "rollover",
        "reset",
        "lower",
        "higher",
        "corrected",
        "daily reset",
    ],
)
def test_counters(count, off):
    text = table(**{"Electricity (kWh)": count, "Heat (kWh)": SITE.steam})
    assert "running total" in refusal(text)
    (demand,) = outcomes(text, UNTRUE)
    found = demand.rows.middle[:-1, 0]
    assert (~np.isclose(found, E[:-1])).sum() <= off and found.max() <= E.max() + 1e-6
    assert found.sum() == pytest.approx(E[:-1].sum(), rel=0.003)
    np.testing.assert_allclose(demand.rows.middle[:, 1], SITE.steam)


def test_the_key_for_counters_is_never_overruled():
    dropout = read(table(**{"Electricity kWh": COUNT.mask(AT // 10 == 3, 0)}), cumulative=True)
    assert dropout.rows.middle.max() <= E.max() + 1e-6
    assert_rows(read(table(**{"Electricity kWh": COUNT}), cumulative=False), COUNT.to_frame())
    assert "though its unit is a power" in notes(read(table(**{"Electricity kW": COUNT})))
    for header, values in (("Electricity kWh", E), ("Electricity kW", COUNT)):
        assert "none is a running total" in refusal(table(**{header: values}), cumulative=True)


@pytest.mark.parametrize(
    "shape", [lambda h: 100 + h, lambda h: (100 + h) * (h > 6), lambda h: 90 * (h // 6 == 2)]
)
def test_amounts_that_rise_all_day_are_no_count(shape):
    days = site(days=9).assign(electricity=lambda frame: shape(frame.index.hour.to_numpy()))[["electricity"]]
    assert_rows(read(as_text(days, HEAD)), days)


@pytest.mark.parametrize("other", ["Gas (kWh)", "Export (kWh)", "Außentemperatur", "Account"])
def test_no_column_is_taken_as_the_last_one_left(other):
    with pytest.raises(InputError) as caught:
        read({"electricity": table(**{"Electricity share": E, other: E})})
    assert other not in str(caught.value)
    assert_rows(
        read({"electricity": table(**{"Import (kWh)": E, "Export (kWh)": E, "Account": 7, "Temp": E})}), POWER
    )


def test_a_column_that_may_be_part_of_a_carrier_is_named():
    text = table(**{"Electricity kW": E, "Hot water kW": SITE.steam * 0.2, "Radiators kW": SITE.steam * 0.8})
    for demand in outcomes(text, columns={"cooling": "none"}):
        assert_rows(demand, SITE[["electricity", "steam"]])
    demand = read(text.replace("Hot water", "Steam"), columns={"cooling": "none"})
    assert 'Warning: site.csv: Not used: "Radiators kW"' in notes(demand)


@pytest.mark.parametrize(
    "header",
    [
        "(main meter, kW)",
        "(Wirkleistung in kW)",
        "3x400V (kW)",
        "Meter 10 (kWh)",
        "(15-min kW)",
        "(kW) 01/10/2023",
    ],
)
def test_other_words_and_numbers_near_a_unit_raise_no_question(header):
    assert_rows(read("1000 Main Street, page 1/10\n" + table(**{f"Electricity {header}": E})), POWER)


@pytest.mark.parametrize(
    "column",
    [0 * AT, 0 * AT + 250_000, AT % 2 * 80, (AT % 24 == 0) * 30, AT % 3, 2000 + AT % 24],
    ids=["zero", "constant", "on and off", "once a day", "small", "ramp"],
)
@pytest.mark.parametrize("count", [2, 12, 72])
def test_ordinary_columns_are_read_as_they_stand(column, count):
    frame = SITE.assign(cooling=column, sun=1.0 * (column == 0))[:count]
    for unit in ("kW", "kWh"):
        demand = read(as_text(frame, f"time,El {unit},Heating {unit},Cold {unit},sun"))
        assert_rows(demand, frame[list(SITE)])
        assert "may belong" not in notes(demand)


def test_a_column_for_each_day():
    text = E.groupby([E.index.strftime("%H:%M"), E.index.date]).sum().unstack().to_csv(index_label="Time")
    assert_rows(read({"electricity": text}, units={"electricity": "kWh"}), POWER)


def test_a_column_of_multipliers_is_asked_about():
    text = table(**{"Electricity (kWh)": E / 40, "Meter constant": 40})
    (demand,) = outcomes(text, answers={"demand.scale.electricity": 40})
    assert_rows(demand, POWER)


@pytest.mark.parametrize(("untrue", "factor"), [("own step", 1), ("amount in 1 h", 4)])
def test_an_amount_on_every_row_of_its_hour_is_asked(untrue, factor):
    text = table(FINE.index, **{"Electricity (kW)": FINE.electricity, "Heat (kWh)": HELD})
    (demand,) = outcomes(text, [untrue])
    assert_rows(demand, FINE_POWER.assign(steam=HELD * factor))


def test_repeats_with_nothing_to_compare_get_a_warning():
    days = site(days=9)[["electricity"]].pipe(lambda rows: rows.groupby(rows.index.day).transform("mean"))
    for text, right in (
        (table(FINE.index, **{"Electricity (kWh)": HELD}), HELD.to_frame()),
        (as_text(days * 24, HEAD), days),
    ):
        (said,) = [each for each in read(text).notes if "changes only every" in each]
        assert said.severity is Severity.WARNING and said.remedies[0].value == "once"
        assert_rows(read(text, repeats={"electricity": "once"}), right)
    ramp = table(FINE.index, **{"El (kW)": FINE.electricity, "Heat (kWh)": 9.0 + FINE.index.hour})
    assert "changes only" in notes(read(ramp))
    shifts = table(FINE.index, **{"El (kW)": FINE.electricity, "Heat (kWh)": 9.0 + (FINE.index.hour > 7)})
    assert "changes only" not in notes(read(shifts))


def test_rows_that_are_missing_every_night_are_asked_about():
    (demand,) = outcomes(table(E.index[IS_DAY], **{"Electricity kW": E}), UNTRUE)
    assert_rows(demand, (E * IS_DAY)[7:-2].to_frame())


def test_a_count_that_is_held_between_its_readings():
    hourly = (HOURLY.cumsum() - HOURLY).ffill() + 1e6
    demand = read(
        table(FINE.index, **{"Electricity kW": FINE.electricity, "Heat kWh": hourly}), cumulative=True
    )
    np.testing.assert_allclose(demand.rows.middle[:280, 1], HELD[:280])
    stuck = read(
        table(**{"Electricity kWh": COUNT.mask(AT // 6 == 5).ffill()}), cumulative=True, fill_hours=6
    ).rows.middle[:-1, 0]
    assert stuck.max() <= E.max() + 1e-6 and stuck.sum() == pytest.approx(E[:-1].sum())


def test_what_may_be_one_meter_twice_is_never_added_up():
    late = lines("time,El (kWh)", each_day(ROW), "time,Strom (kWh)", each_day("{t:%d.%m.%Y %H:%M}:07,{v}"))
    assert "could each be Electricity" in refusal(late)
    assert "['" not in refusal(table(**{"Electricity A (kWh)": COUNT, "Electricity B (kWh)": E}))
    assert "could each be" in refusal(table(**{"Electricity forecast kW": E * 2, "Metered kW": E}))


def test_a_heat_meters_power_is_its_demand():
    demand = read({"steam": table(**{"Flow (m3/h)": E / 30, "Power (kW)": E})})
    np.testing.assert_allclose(demand.rows.middle[:, 1], E)


def test_a_second_stamp_of_the_same_row_moves_nothing():
    text = table(**{"Electricity kW": E, "Updated": E.index + 26 * HOUR, "Heat kW": SITE.steam})
    assert_rows(read(text), SITE[["electricity", "steam"]])
