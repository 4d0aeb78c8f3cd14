"""A store in the documents, the reports and the figures."""

import json

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import robust_core as rc
from robust_core import figures
from robust_core.report import write_report

TANK = {"carrier": "cooling", "capital_cost": 4000, "hours": 4, "min_level": 0.1, "label": "=Tank"}


@pytest.fixture(scope="module")
def stored():
    return rc.design(rc.load_case(periods=4, peaks=False, alpha=0.0, values={"stores.tank": TANK}))


def test_the_document_holds_the_timetable_in_period_order(stored):
    document = json.loads(json.dumps(stored.to_dict(), allow_nan=False))
    assert document["timetable"]["tank"] == stored.timetable["tank"].to_dict("list")
    assert set(document["timetable"]["tank"]) == {"charge", "discharge", "level"}
    assert document["capacities"]["tank"] > 0 and "a year less than with no store" in repr(stored)


def test_an_operator_gets_the_timetable_as_csv_and_as_a_sheet(stored, tmp_path):
    for name in ("a.csv", "a.xlsx"):
        write_report(stored, tmp_path / name)
    table = pd.read_csv(tmp_path / "a.csv")
    assert list(table)[3:6] == [
        f"'=Tank: {part}" for part in ("charge, kW", "discharge, kW", "level at the end, kWh")
    ]
    assert set(table["Caution"]) == {"The demand is synthetic."}
    rows = CalamineWorkbook.from_path(tmp_path / "a.xlsx").get_sheet_by_name("Timetable").to_python()
    for numbers in (table.iloc[:, 3:6].to_numpy(), np.array([row[3:6] for row in rows[1:]])):
        assert numbers == pytest.approx(stored.timetable["tank"].to_numpy(), abs=1e-5)


def test_a_design_with_no_store_has_no_timetable_to_write(stored, tmp_path):
    with pytest.raises(rc.InputError, match="timetable"):
        write_report(rc.design(stored.case.without("tank")), tmp_path / "a.csv")


def test_the_level_starts_where_the_day_ends(stored):
    _, levels = figures.timetable(stored, day="summer").axes
    level = stored.timetable["tank"].loc["summer", "level"].tolist()
    assert list(levels.lines[0].get_ydata()[:-1]) == pytest.approx([level[-1], *level])
    with pytest.raises(rc.InputError, match="Did you mean tank"):
        figures.timetable(stored, "tanks")


def test_a_store_is_drawn_on_both_sides_of_zero_and_in_the_diagram(stored):
    (axes,) = figures.operation(stored.operation, "cooling", day="summer").axes
    heights = np.concatenate([path.vertices[:, 1] for band in axes.collections for path in band.get_paths()])
    balance = stored.operation.balance("cooling").loc["summer"]
    assert balance["tank"].min() < 0 < balance["tank"].max()
    assert heights.max() == pytest.approx(balance.clip(lower=0).sum(axis=1).max())
    assert heights.min() == pytest.approx(balance["tank"].min())
    assert "=Tank" in [text.get_text() for text in figures.plant_diagram(stored).texts]
