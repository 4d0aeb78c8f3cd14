"""A target from the case file to each face, and the curve of cost against CO2."""

import io
import json
from threading import Event

import pandas as pd
import pytest

import robust_core as rc
from robust_core import figures
from robust_core.cases import to_us_units
from robust_core.cases.shipped import EXAMPLE_FOLDER
from robust_core.cli import main
from robust_core.presentation import co2
from robust_core.report import html_bytes, workbook_bytes
from robust_core.studies.sweep import study

QUICK = {"uncertainty.prices": None, "stores.tank": None, "demand.periods": 2}


@pytest.fixture(scope="module")
def case():
    return rc.load_case(EXAMPLE_FOLDER / "heat_pump" / "case.toml").with_values(QUICK)


@pytest.fixture(scope="module")
def found(case):
    return rc.design(case)


@pytest.fixture(scope="module")
def curve(case):
    return rc.co2_curve(case, 4, workers=1)


def least_on_rows(design, level):
    """The heat pump is cleaner in every row, so the least CO2 runs it as far as it goes."""
    rows = pd.read_csv(EXAMPLE_FOLDER / "heat_pump" / "demand.csv")
    own = design.case.spec.devices["heat_pump"].by_temperature
    cop, share = (
        pd.Series(values, own.at).reindex(range(-10, 25)).interpolate("index")
        for values in (own.efficiency, own.availability)
    )
    heat = level * rows.heat_kW
    pumped = heat.clip(upper=design.capacities.heat_pump * rows.outdoor.map(share))
    return (
        rows.hours_per_year
        @ (pumped / rows.outdoor.map(cop) * rows.grid_co2 + (heat - pumped) / 0.9 * 0.2)
        / 1000
    )


def test_a_cut_holds_on_every_row_at_the_highest_demand(found):
    today = rc.against_baseline(found).a.co2_range.middle
    target = found.case.spec.targets.co2
    assert target == pytest.approx(0.4 * today) and found.co2_range.maximum <= target
    assert least_on_rows(found, 1.1) <= target * (1 + 1e-6)
    assert "keeps the CO2 target of 332 t a year at every demand in the range, checked on every row" in repr(
        found
    )


def test_the_remedy_for_an_impossible_target_works(case):
    with pytest.raises(rc.InputError, match=r"least that can be met.*Heat pump \(1,500 kW\)") as refusal:
        rc.design(case.with_values({"targets.co2_cut": 0.95}))
    values = {part.key: part.value for part in refusal.value.findings[0].remedies[0].parts}
    cleanest = rc.design(case.with_values(values))
    assert least_on_rows(cleanest, 1.1) == pytest.approx(values["targets.co2"], 1e-3)


def test_a_sweep_of_impossible_cuts_offers_no_remedy_that_it_would_overrule(case, tmp_path, capsys):
    rc.save_case(case, path := tmp_path / "site.toml")
    assert main(["sweep", str(path), "--vary", "targets.co2_cut=0.95", "--workers", "1"]) == 2
    printed = capsys.readouterr().out
    assert "The least that can be met" in printed and "targets.co2=" not in printed


def test_other_units_and_money_give_the_same_tonnes(case, found):
    priced = case.with_values({"finance.co2_price": 1, "finance.co2_price_paid": False})
    other = rc.convert_unit(to_us_units(rc.convert_currency(priced, "USD", 2)), "electricity", "MW")
    assert (other.spec.finance.co2_price, other.spec.finance.co2_price_paid) == (2, False)
    again = rc.design(other)
    assert again.case.spec.targets.co2 == pytest.approx(found.case.spec.targets.co2)
    assert again.co2_range.minimum == pytest.approx(found.co2_range.minimum, 0.01)


def test_the_curve_runs_from_the_cheapest_plant_to_the_cleanest(case, curve):
    table = curve.table
    free = rc.design(case.with_values({"targets": None}))
    assert table.annual_cost[0] == pytest.approx(free.annual_cost) and pd.isna(table["targets.co2"][0])
    assert list(table.status) == ["optimal"] * 4
    assert table.annual_cost.is_monotonic_increasing and table.co2_maximum.is_monotonic_decreasing
    assert (table.co2_maximum <= table["targets.co2"])[1:].all()
    least = least_on_rows(rc.evaluate(free.case, {"gas_boiler": 1800, "heat_pump": 1500}), 1.1)
    assert 0 < table.co2_maximum[3] - least < 0.011 * (table.co2_maximum[0] - least)
    assert "Each further" in repr(curve)


def test_a_stopped_curve_resumes(case, curve, tmp_path, monkeypatch):
    stop, file, solved = Event(), tmp_path / "curve.jsonl", []

    def second_stops(point):
        if point.values["targets.co2"]:
            stop.set()

    assert (
        len(rc.co2_curve(case, 4, workers=1, checkpoint=file, cancel=stop, on_point=second_stops).points) == 2
    )
    monkeypatch.setattr(
        study, "design", lambda c, **o: solved.append(c.spec.targets.co2) or rc.design(c, **o)
    )
    resumed = rc.co2_curve(case, 4, workers=1, checkpoint=file)
    pd.testing.assert_frame_equal(resumed.table, curve.table)
    assert solved == [0, *curve.table["targets.co2"][2:]]


def test_a_clean_grid_takes_the_curve_to_zero(case):
    clean = {"purchases.grid.co2_column": None, "devices.heat_pump.max_size": None}
    assert rc.co2_curve(case.with_values(clean), 2, workers=1).table.co2_maximum[1] == pytest.approx(
        0, abs=1e-3
    )


def test_a_plant_with_no_choice_has_one_point(case):
    curve = rc.co2_curve(case.with_values({"devices.heat_pump.max_size": 0}), workers=1)
    assert len(curve.points) == 1 and "No cleaner one" in co2.curve_story(curve)
    assert figures.to_bytes(figures.co2_curve(curve))


def test_a_curve_needs_factors_and_two_points(case):
    bare = {"targets": None, "purchases.grid.co2_column": None, "purchases.gas_supply.co2": None}
    with pytest.raises(rc.InputError, match="Nothing has a CO2 factor"):
        rc.co2_curve(case.with_values(bare))
    with pytest.raises(rc.InputError, match="from 2 to"):
        rc.co2_curve(case, 1)


def test_the_figure_holds_each_design(curve):
    cost, sizes = (axes.lines[0] for axes in figures.co2_curve(curve).axes)
    assert list(cost.get_xdata()) == list(curve.table.co2_maximum)
    assert 1000 * cost.get_ydata() == pytest.approx(curve.table.annual_cost)
    assert list(sizes.get_ydata()) == list(curve.table.heat_pump)


def test_both_reports_hold_the_tonnes_and_the_curve(found, curve):
    beside = {"baseline": rc.against_baseline(found), "co2_curve": curve}
    page = html_bytes(found, **beside).decode()
    for words in (co2.emitted(found), "Cost of each tonne", "CO2 saved", co2.curve_story(curve)):
        assert words in page
    sheets = pd.read_excel(io.BytesIO(workbook_bytes(found, **beside)), None, engine="calamine")
    assert list(sheets["Cost against CO2"]["Most CO2, t"][:4]) == pytest.approx(list(curve.table.co2_maximum))
    assert sheets["Summary"].set_index("Summary").Value["CO2, most"] == pytest.approx(found.co2_range.maximum)
    assert json.dumps(beside["baseline"].to_dict()["business_case"]["cost_per_tonne"], allow_nan=False)


def test_a_column_in_grams_keeps_its_meaning_in_another_unit(case, tmp_path):
    rows = pd.read_csv(EXAMPLE_FOLDER / "heat_pump" / "demand.csv")
    rows["CO2 (g/kWh)"] = 1000 * rows.pop("grid_co2")
    rows.to_csv(tmp_path / "grams.csv", index=False)
    values = {"purchases.grid.co2_column": "CO2 (g/kWh)"}
    grams = rc.load_case(case, demand=tmp_path / "grams.csv", values=values)
    there = rc.convert_unit(grams, "electricity", "MW")
    for each, factor in ((grams, 1), (there, 1000), (rc.convert_unit(there, "electricity", "kW"), 1)):
        assert each.demand.rows.co2["grid"] == pytest.approx(factor * case.demand.rows.co2["grid"])
