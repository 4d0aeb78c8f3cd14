"""Made-up exports in the layouts of real ones. Each reads rightly, at once or after every remedy on offer."""

from pathlib import Path

import pytest
from meter_files import as_workbook, assert_rows, notes, outcomes, read, refusal, site
from three_days import FINE, FINE_POWER, HEAD, IS_DAY, POWER, ROW, SITE, UNTRUE, E, each_day, lines, table

FOLDER = Path(__file__).parent / "exports"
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
    "a register called day": table(**{"Day (kWh)": E * IS_DAY, "Night (kWh)": E * ~IS_DAY}),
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
