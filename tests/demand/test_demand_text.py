"""Encodings, delimiters, numbers and whatever surrounds the table."""

import datetime as dt
import io
import random
import zipfile

import numpy as np
import pytest
import xlsxwriter
from meter_files import (
    HEADER,
    TABLE,
    as_text,
    as_workbook,
    assert_rows,
    notes,
    read,
    refusal,
    site,
    with_cell,
)

from robust_core.meters import MAX_FILE_BYTES, limits
from robust_core.model.errors import InputError

SITE = site(days=3)
CLEAN = as_text(SITE)
BODY = CLEAN.partition("\n")[2]
YEAR = site(days=365, minutes=360)["steam"]
KW = {"units": {"steam": "kW"}}


def comma(value):
    return str(value).replace(".", ",")


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


def spaced(header=HEADER, delimiter=";", **options):
    return as_text(SITE, header.replace(",", delimiter), delimiter=delimiter, **options)


FORMS = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": spaced(delimiter="\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "cp1252": spaced("Zeit,Strom [kW],Wärme [kW],Kälte [kW]", number=comma).encode("cp1252"),
    "shift-jis": as_text(SITE, "日時,電力(kW),蒸気（ｋＷ）,冷房kW").encode("cp932"),
    "cp1251": as_text(SITE, 'Время,"Электроэнергия, кВт","Тепло, кВт","Холод, кВт"').encode("cp1251"),
    "gbk": as_text(SITE, "时间,电力 kW,蒸汽 kW,制冷 kW").encode("gbk"),
    "full-width digits": CLEAN.translate(str.maketrans("0123456789.:", "０１２３４５６７８９．：")),
    "a rule under the headers": f"{HEADER}\n---,---,---,---\n{BODY}",
    "old mac lines": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "pipes": spaced(delimiter=" | "),
    "spaces": spaced(delimiter="  "),
    "spaces and decimal commas": spaced(delimiter=" ", number=comma),
    "spaces, date and time": spaced("date,time,electricity (kW),steam (kW),cooling (kW)", " "),
    "declared delimiter": "sep=;\n" + spaced(),
    "german": spaced(number=german),
    "french": spaced(number=lambda v: german(v).replace(".", "\u202f")),
    "swiss": spaced(number=lambda v: f"{v:,.1f}".replace(",", "'")),
    "quoted thousands": as_text(SITE, number=lambda v: f'"{v:,.1f}"'),
    "quoted decimal commas": as_text(SITE, number=lambda v: f'"{comma(v)}"'),
    "exponents": as_text(SITE, number=lambda v: f"{v:.6E}"),
    "units in cells": as_text(SITE, "time,electricity,steam,cooling", number=lambda v: f"{v} kW"),
    "capitals": CLEAN.upper(),
    "titles": f"Meter export; site 4\nExported,2019-02-01\nMeter,12345\n\n{CLEAN}",
    "a title as wide as the table": f"Site,North,Area,5000\n2019-02-01,,,\n{CLEAN}",
    "row of units": f"time,electricity,steam,cooling\n,kW,[kW],(kW)\n{BODY}",
    "row of meter numbers": f"{HEADER}\nmeter,1001,1002,1003\n{BODY}",
    "two rows of names": f",Electricity,Steam,Cooling\nTime,Value,Value,Value\n,kW,kW,kW\n{BODY}",
    "empty rows and columns": "".join(
        f",{line.replace(',', ',,', 1)},\n,,,,,,\n" for line in CLEAN.split("\n")
    ),
    "totals and remarks": f"{CLEAN}\nTotal,99999,99999,99999\n,88888,88888,88888\nEnd of report\n",
    "header repeated": CLEAN.replace("2019-01-02 00:00", f"{HEADER}\n2019-01-02 00:00"),
    "commented header": f"# made by a script\n# {CLEAN}",
    "row numbers": "".join(f"{i - 1 if i else ''},{line}\n" for i, line in enumerate(CLEAN.splitlines())),
    "status column": as_text(
        SITE, "time,electricity_kW,s,steam_kW,t,cooling_kW,u", number=lambda v: f"{v},OK"
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_have_it_reads_like_the_clean_one(form):
    assert_rows(read(FORMS[form]), SITE)


@pytest.mark.parametrize(
    ("header", "number"),
    [
        ("", str),
        ("", comma),
        ("", german),
        ("", lambda v: f"{v:,.1f}"),
        ("", lambda v: f"{v:,.1f}".replace(",", " ")),
        ("Wärme\n", comma),
        ("Heat, kW\n", comma),
        ("Heat demand\n", lambda v: german(v).replace(".", " ")),
        ("Boiler house, 2019\n\nHeat\nkW\n", comma),
    ],
)
def test_one_column(header, number):
    demand = read({"steam": header + "\n".join(map(number, YEAR))}, **KW)
    np.testing.assert_allclose(demand.rows.middle[:, 1], YEAR)


def test_two_columns_of_whole_numbers_are_not_a_decimal_comma():
    text = "\n".join(f"{hour},{value:.0f}" for hour, value in enumerate(YEAR, 1))
    np.testing.assert_allclose(read({"steam": text}, **KW).rows.middle[:, 1], YEAR.round())
    demand = read("electricity_kW,steam_kW\n" + "120,45\n" * 1460)
    assert list(demand.totals["peak_kw"]) == [120, 45, 0]


def test_a_comma_that_may_be_either_needs_the_option():
    text = "\n".join(f"{1000 + value:,.0f}" for value in YEAR)
    assert "demand.decimal = 'point'" in refusal({"steam": text}, **KW)
    peak = round(1000 + YEAR.max())
    assert read({"steam": text}, decimal="point", **KW).rows.middle.max() == peak
    assert read({"steam": text}, decimal="comma", **KW).rows.middle.max() == peak / 1000


def test_a_point_among_semicolons_that_may_be_either_needs_the_option():
    assert "demand.decimal" in refusal(spaced(number=lambda v: f"{1 + v / 1000:.3f}"))


@pytest.mark.parametrize("separator", ",.")
def test_whole_numbers_below_a_thousand_show_that_a_mark_parts_thousands(separator):
    assert_rows(read(spaced(number=lambda v: f"{v:,.0f}".replace(",", separator))), SITE.round())


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("-9999", "-9999 is negative"),
        ("−5", "is negative"),
        ("12O", '"12O" is not a number'),
        ("inf", "is not a number"),
        ("1e999", "too large"),
        ('"12,5"', "does not fit the decimal point"),
        ("5 MW", "not in the same unit"),
    ],
)
@pytest.mark.parametrize("row", [2, 3, 40, 73])
def test_a_bad_cell_is_refused_by_row_and_column(cell, words, row):
    message = refusal(with_cell(CLEAN, row, 2, cell))
    assert f'site.csv, row {row}, column "steam_kW"' in message
    assert words in message


@pytest.mark.parametrize("row", [2, 3, 4, 9])
@pytest.mark.parametrize("column", [1, 2, 3])
def test_a_bad_cell_near_the_top_of_a_table_is_not_taken_for_a_title(row, column):
    assert f"row {row}," in refusal(with_cell(TABLE, row, column, "abc"))


def test_faults_in_several_columns_come_at_once():
    message = refusal(with_cell(with_cell(CLEAN, 5, 1, "x"), 9, 3, "-1"))
    assert "row 5" in message and "row 9" in message


def test_an_unquoted_comma_in_a_number_is_refused():
    assert "row 7: The row has 5 cells" in refusal(with_cell(CLEAN, 7, 1, "1,234"))
    assert "cells where the table has 4" in refusal(as_text(SITE, number=comma))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "is empty"),
        (HEADER, "no rows of numbers"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "neither text nor"),
        ("<html><table><tr><td>1", "HTML"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (with_cell(CLEAN, 5, 1, '"12'), "row 5: A quotation mark"),
    ],
)
def test_what_is_no_table_is_refused(data, words):
    assert words in refusal(data)


def test_the_options_that_override_a_judgement():
    polish = as_text(SITE, "czas,Prąd kW,Ciepło kW,Chłód kW").encode("cp1250")
    assert_rows(
        read(polish, columns={"electricity": "Prąd kW", "steam": "Ciepło kW", "cooling": "Chłód kW"}), SITE
    )
    assert "Ciepło" in notes(read(polish, encoding="cp1250"))
    assert "not an encoding" in refusal(CLEAN, encoding="rot13")
    assert_rows(read(f"{HEADER}\nmeter,a,b,c\n{BODY}", header_row=1, delimiter="comma"), SITE)


ROWS = [HEADER.split(","), *([time.to_pydatetime(), *row] for time, row in SITE.iterrows())]


def test_a_workbook_with_a_cover_titles_and_split_stamps():
    rows = [
        ["Site 4"],
        [],
        [None, "Date", "Time", "Electricity", "Steam", "Cooling"],
        [None] * 3 + ["kW"] * 3,
    ]
    rows += [[None, time.date(), f"{time:%H:%M}", *values] for time, *values in ROWS[1:]]
    demand = read(as_workbook(Cover=[["Year", 2019]], Data=rows, Empty=[]))
    assert_rows(demand, SITE)
    assert '"Data" was read' in notes(demand)


def test_a_number_in_a_workbook_is_never_in_doubt_but_its_text_may_have_commas():
    rows = [ROWS[0], *([time, 1.234, comma(steam), cooling] for time, _, steam, cooling in ROWS[1:])]
    assert_rows(read(as_workbook(Data=rows), decimal="comma"), SITE.assign(electricity=1.234))


def test_two_sheets_of_data_need_the_option():
    book = as_workbook(A=ROWS[:49], B=ROWS)
    assert "demand.sheet = 'A'" in refusal(book)
    assert_rows(read(book, sheet="b"), SITE)
    assert '"A" or "B"' in refusal(book, sheet="C")


def test_a_workbook_names_rows_as_excel_does():
    rows = [[], [], *ROWS[:5], [dt.datetime(2019, 1, 1, 4), 1, -2.5, 3], *ROWS[6:]]
    assert 'row 8, column "steam_kW": -2.5 is negative' in refusal(as_workbook(Data=rows))


def test_limits(monkeypatch):
    assert "100 MB" in refusal(bytes(MAX_FILE_BYTES + 1))
    assert "1,100,000 rows" in refusal("1\n" * 1_200_000)
    assert "2,000 columns" in refusal("1," * 3000 + "\n")
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("ZZ20000", 1)
    assert "cells" in refusal(stream.getvalue())
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10**6)
    stream = io.BytesIO(as_workbook(Data=ROWS))
    with zipfile.ZipFile(stream, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(10**6))
    assert "unpacks to more" in refusal(stream.getvalue())


@pytest.mark.parametrize("sample", [TABLE, CLEAN[:1200]])
def test_a_damaged_file_gives_a_sound_demand_or_a_message(sample):
    chance, outcomes = random.Random(0), set()
    for _ in range(40):
        data = bytearray(sample.encode())
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(data))
            data[at : at + chance.choice([0, 1, 1, 20])] = bytes([chance.choice(b'09,;.:-"\n \xe4e')])
        try:
            demand = read(bytes(data))
        except InputError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert (demand.rows.middle >= 0).all() and demand.periods.hours.sum() == pytest.approx(8760)
    assert outcomes == {"refused", "read"}
