import csv
import re
import zipfile
from dataclasses import replace
from html.parser import HTMLParser
from importlib.metadata import version
from importlib.resources import files
from io import BytesIO, StringIO

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import robust_core as rc
from robust_core.model.findings import Setting, warning
from robust_core.presentation import statements, wording
from robust_core.report import csv_bytes, html_bytes, web_page, workbook_bytes, write_report
from robust_core.studies.sensitivity.rules import rules_of_thumb

SCRIPT, FORMULA, MARKUP = "<script>alert(1)</script>", '=HYPERLINK("x")', "<r>&</r>"


class ParsedPage(HTMLParser):
    def __init__(self, data):
        super().__init__()
        self.tags, self.addresses, self.parts = set(), [], []
        self.feed(data.decode())
        self.text = " ".join(" ".join(self.parts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.parts.append(data)


def sheets(data):
    book = CalamineWorkbook.from_filelike(BytesIO(data))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def by_name(rows, column=1):
    return {row[0]: row[column] for row in rows}


@pytest.fixture(scope="module")
def robust():
    names = {"name": SCRIPT, "devices.gas_turbine.label": FORMULA, "devices.gas_boiler.label": MARKUP}
    return rc.design(rc.load_case(periods=2, values=names))


@pytest.fixture(scope="module")
def extras(robust):
    comparison = rc.compare(rc.load_case("conventional", periods=2), robust)
    return {"rules": list(rules_of_thumb(robust.case)), "comparison": comparison}


@pytest.fixture
def no_pictures(monkeypatch):
    sections = dict.fromkeys(("plant", "costs", "worst", "prices", "running", "stores", "demand"), ())
    monkeypatch.setattr(web_page, "_pictures", lambda *_: sections)


def test_the_page_stands_alone_and_gives_the_boards_answer_first(robust, extras):
    page = ParsedPage(html_bytes(robust, **extras))
    assert len(page.addresses) >= 7 and all(address.startswith("data:") for address in page.addresses)
    assert not page.tags & {"script", "link", "r"}
    in_order = [
        f"robust-core {version('robust-core')} on",
        "The demand is synthetic",
        f"Build {wording.size(robust.capacities['gas_turbine'])} kW of {FORMULA}",
        "Against “Conventional”, this design saves",
        "Net present value",
        "from 20% lower to 20% higher",
        f"{FORMULA} {wording.size(robust.capacities['gas_turbine'])} kW",
        "t of CO2 a year",
        "What could go wrong",
        "Prices are taken as known",
        f"at most {wording.bound(robust.max_regret.upper, 'yen', upper=True)} a year",
        "Proved: it supplies",
        "must also be able to supply the whole range",
        "Shortfall ",
        f"{SCRIPT} is always cheaper than Conventional",
        "Lower bound: no design does better",
        "Assumptions",
        "There is no storage",
        "Capital cost 230,000 yen/kW",
        "Inputs of the plant compared: Conventional",
    ]
    places = [page.text.index(text) for text in in_order]
    assert places == sorted(places)
    assert not re.search(r"gas_turbine|gas_boiler|price_alpha|all_rows|--[a-z]", page.text)


def test_the_workbook_holds_the_results_as_numbers(robust, extras):
    book = sheets(workbook_bytes(robust, **extras))
    summary = by_name(book["Summary"])
    assert summary["Maximum regret, upper bound"] == pytest.approx(robust.max_regret.upper)
    assert summary["Written by"] == f"robust-core {version('robust-core')}"
    assert any("Caution" in row and "synthetic" in str(row) for row in book["Summary"])
    assert [row[2] for row in book["Sizes"][1:]] == pytest.approx(robust.capacities.tolist())
    assert by_name(book["Costs"], 4)["Total"] == pytest.approx(robust.annual_cost)
    assert np.array([row[3:] for row in book["Flows"][1:]]) == pytest.approx(
        robust.operation.flows.to_numpy()
    )
    assert {row[4]: row[2] for row in book["Inputs"]}["purchases.gas_contract.price"] == 31
    assert by_name(book["Rules of thumb"], 3)["Result"] == "Falls short"
    assert book["Comparison"][2][2] == pytest.approx(extras["comparison"].minimum.value)
    assert {row[0] for row in book["Notes"][1:]} == {"Assumption", "Limit", "Note"}


def test_the_workbook_shows_the_reports_figures_and_gives_long_text_its_room(robust):
    sizes = robust.capacities * 0 + 10393.2
    design = replace(robust, capacities=sizes, max_regret=rc.Bounds(3_457_900, 3_460_200))
    with zipfile.ZipFile(BytesIO(workbook_bytes(design))) as archive:
        styles, summary = (
            archive.read(f"xl/{name}.xml").decode() for name in ("styles", "worksheets/sheet1")
        )
    assert all(f";&quot;{figure}&quot;" in styles for figure in ("10,394", "3.457 million", "3.461 million"))
    assert max(map(float, re.findall(r' ht="([\d.]+)"', summary))) >= 45


def test_names_stay_text_in_the_workbook(robust):
    data = workbook_bytes(robust)
    assert {FORMULA, MARKUP} <= {row[0].strip() for row in sheets(data)["Sizes"]}
    with zipfile.ZipFile(BytesIO(data)) as archive:
        assert not any(re.search(rb"<f[ >]|<hyperlink", archive.read(name)) for name in archive.namelist())


@pytest.mark.parametrize(("share", "middle"), [(0.1, "cannot supply even the middle"), (0.95, "it costs")])
def test_a_design_that_falls_short(robust, no_pictures, share, middle):
    short = rc.evaluate(robust.case, robust.capacities * share)
    text = ParsedPage(html_bytes(short)).text
    assert f"cannot supply every demand in the range: {short.shortfalls[0]}" in text and middle in text
    assert "Proved" not in text and "at most" not in text
    summary = by_name(sheets(workbook_bytes(short))["Summary"])
    assert summary["Result"] == "Falls short" and "Maximum regret, upper bound" not in summary


@pytest.mark.parametrize("status", ["time_limit", "corners_only"])
def test_an_unproved_design_shows_both_bounds(robust, no_pictures, status):
    history = robust.history.assign(upper=np.inf)
    bounds = rc.Bounds(1_234_900, 5_678_100)
    unproved = replace(robust, status=status, max_regret=bounds, corner_regret=2e6, history=history)
    text = ParsedPage(html_bytes(unproved)).text
    assert "between 1.234 million yen and 5.679 million yen" in text and "Proved" not in text
    book = sheets(workbook_bytes(unproved))
    assert by_name(book["Summary"])["Result"] == "Not proved"
    assert {row[2] for row in book["Bounds"][1:]} == {""}


def test_tariff_windows_and_existing_sizes_are_among_the_inputs(no_pictures):
    hospital = rc.load_case(
        str(files("robust_core.cases") / "builtin/examples/hospital/case.toml"), alpha=0.0
    )
    text = ParsedPage(html_bytes(rc.design(hospital))).text
    assert "hindsight would choose no cheaper plant" in text and "each demand is certain" in text
    for expected in (
        "Price, summer peak 0.19 USD/kWh",
        "Summer peak, hours 12 to 18 h",
        "Existing size 2,500 kW",
    ):
        assert expected in text


def test_uncovered_peaks_and_warnings_come_before_the_answer(robust, no_pictures):
    case = robust.case.with_values({"demand.peaks": False})
    missing = warning("May is missing.", Setting("demand.leave_out", "17"), key="devices.gas_boiler.max_size")
    text = ParsedPage(html_bytes(replace(robust, case=case, notes=(missing,)))).text
    assert text.index(f"{MARKUP}, greatest size: May is missing.") < text.index("may not be met")
    assert text.index("may not be met") < text.index("The recommended design")
    assert text.count("May is missing") == 1 and "leave_out" not in text


def test_unequal_ranges_are_told_by_carrier():
    case = rc.load_case(values={"uncertainty.carriers.steam": {"up": 0.4, "down": 0.1}})
    assert statements.demand_range(case).endswith(
        "demand for electricity and cooling may be from 20% lower to 20% higher; "
        "demand for steam may be from 10% lower to 40% higher."
    )


def test_the_ending_chooses_the_format(robust, no_pictures, tmp_path):
    for name, start in (("a.XLSX", b"PK"), ("a.html", b"<!DOCTYPE html>")):
        write_report(robust, tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(start)
    with pytest.raises(rc.InputError, match=r"\.html or \.xlsx"):
        write_report(robust, tmp_path / "a.pdf")


def read_csv(table):
    return list(csv.reader(StringIO(csv_bytes(table).decode("utf-8-sig"), newline="")))


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1", "＝1"])
def test_csv_text_cannot_be_a_formula(text):
    rows = read_csv(pd.DataFrame({text: [text]}, pd.Index([text], name=text)))
    assert [cell[0] for row in rows for cell in row] == ["'"] * 4


def test_csv_keeps_numbers_and_ordinary_text():
    table = pd.DataFrame({"a": [-1.5, np.nan], "b": ["-1,200", "x;=1"], "蒸気": ['say "hi"', "a-b"]})
    assert read_csv(table) == [["a", "b", "蒸気"], ["-1.5", "-1,200", 'say "hi"'], ["", "x;'=1", "a-b"]]


def test_csv_writes_every_level_of_the_index(robust):
    assert read_csv(robust.operation.flows)[0][:3] == ["day", "hour", "gas_turbine"]
