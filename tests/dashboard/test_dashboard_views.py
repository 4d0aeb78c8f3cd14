"""What each view says."""

import html
import io
import json
import re
from dataclasses import replace

import pandas as pd
import pytest
from page_driver import Driver
from site_files import small_case

from robust_core import against_baseline, compare, design, evaluate, figures, load_case
from robust_core.cases import case_to_bytes
from robust_core.dashboard import sides, studies
from robust_core.dashboard.views import ahead
from robust_core.model.results import Bounds
from robust_core.presentation import board, wording
from robust_core.studies.compare.alternatives import unconventional
from robust_core.studies.sensitivity.price_curves import known_price_design

pytestmark = pytest.mark.usefixtures("thrifty")


def test_the_answer_states_the_design_and_the_rules(page):
    expected = design(small_case())
    assert f"Build {wording.size(expected.capacities['gas_turbine'])} kW of gas turbine" in page.text
    assert wording.proof(expected) in page.text
    assert "Falls short by 4,908 kW of cooling" in page.text
    assert "Synthetic demand" in page.text
    assert page.pane.value.count("<img") == 4


def test_the_boards_figures_lead_the_answer(page):
    found = page.session.design
    for name, (value, _) in board.cards(found, against_baseline(found)).items():
        assert page.text.index(f"{name}</small>{value}") < page.text.index("maximum regret")


def test_known_prices_are_said_and_a_range_is_one_click_away():
    page = Driver(load_case(periods=1))
    assert "Prices are taken as known" in page.text
    page.follow("Price range: 30%")
    assert "taken as known" not in page.text
    assert (page.field("Price range").value, page.case.spec.uncertainty.price_alpha) == ("30", 0.3)
    page.press("Uncertainty")
    page.enter("Unsure of", "Prices")
    rival = known_price_design(page.case)
    assert f"That of the design for known prices is {wording.regret(rival)}" in page.text
    assert page.pane.value.count("<img") == 2
    assert list(page.pane.exports["Table of designs"].table.exact.iloc[:, 0]) == [0, 0.1, 0.2, 0.3, 0.4]
    page.press("Report")
    assert b"across the range of the electricity price" in page.downloaded().lower()
    page.press("My site")
    page.press("A range for each price")
    page.enter("Price of gas, up", "100")
    assert page.case.spec.price_ranges["gas"][1:] == (0.3, 1.0)
    page.enter("Price of gas, up", "")
    assert page.case.spec.price_ranges["gas"][1:] == (0.3, 0.3)
    for name in ("gas", "electricity"):
        page.enter(f"Price of {name}, down", "5")
    page.enter("Price range", "10")
    assert {each[1:] for each in page.case.spec.price_ranges.values()} == {(0.1, 0.1)}


def test_what_the_proof_covers_is_said_and_every_row_is_one_click_away(page):
    assert "on the typical days" in page.text
    page.follow("Check it on every row")
    assert page.session.design.regret_on_all_rows == design(page.case, all_rows=True).regret_on_all_rows
    assert "Check it on every row" not in page.text


def test_a_store_shows_its_timetable_and_an_open_search_is_not_taken_for_a_trend(monkeypatch):
    def unclosed(case, **options):
        found = design(case, **options | {"gap": 0.5})
        return replace(found, status="bounded") if case.spec.uncertainty.alpha and case.spec.stores else found

    monkeypatch.setattr(studies, "design", unclosed)
    tank = {"carrier": "cooling", "hours": 8, "capital_cost": 500}
    page = Driver(
        load_case("conventional", periods=2, values={"stores.tank": tank}).without("absorption_chiller")
    )
    found = page.session.design
    assert "Proved" not in page.text
    assert "no design has less than" in page.text
    page.follow("Timetable, for the operator as CSV")
    table = pd.read_csv(io.BytesIO(page.downloaded()))
    assert table.filter(regex="(?i)level").iloc[:, 0].tolist() == pytest.approx(
        found.timetable["tank"]["level"].tolist()
    )
    page.follow("Tighten the bounds")
    assert page.session.design is not found
    assert page.session.design.max_regret.gap <= found.max_regret.gap
    page.press("Sensitivity")
    assert "demand and prices are taken as known" in page.text
    assert "moves the design" in page.text
    page.request("open My site/Units and money")
    before = page.session.design
    page.enter("Cooling is measured in", "MW")
    after = page.session.design
    assert (1000 * after.timetable["tank"]).to_numpy() == pytest.approx(
        before.timetable["tank"].to_numpy(), abs=1e-3
    )
    assert after.max_regret.upper <= before.max_regret.upper


def test_the_other_system_of_the_paper_is_its_conventional_one():
    case = small_case()
    assert sides.without(case, unconventional(case.spec)).plant.items == load_case("conventional").plant.items


def test_a_fine_screen_gets_finer_pictures(page, monkeypatch):
    asked = []
    monkeypatch.setattr(figures, "to_bytes", lambda *_, dpi: asked.append(dpi) or b"")
    for ratio, dpi in ((1, 96), (1.25, 130)):
        page.request(f"screen {ratio}")
        page.request("redraw")
        assert asked[-1] == dpi


def test_uncertainty_sweeps_both_systems_once(page, monkeypatch):
    page.press("Uncertainty")
    assert "missing or unproved" not in page.text
    assert all(wording.like_paper(number) in page.text for number in (5, 6, 10))
    page.follow("Table: Without gas turbine as CSV")
    table = pd.read_csv(io.BytesIO(page.downloaded()))
    assert list(table.iloc[:, 0]) == [0, 0.1, 0.2, 0.3, 0.4]
    expected = design(load_case("conventional", periods=2, alpha=0.3))
    assert table["Regret to, yen"][3] == pytest.approx(expected.max_regret.upper)
    monkeypatch.setattr(studies, "design", None)
    page.press("Compare")
    assert "is always cheaper than the plant without gas turbine" in page.text
    assert page.pane.value.count("<img") == 5


def test_the_curves_of_a_quick_case_are_solved_while_the_answer_is_read(page, monkeypatch):
    page.session.studies._kept = {}
    monkeypatch.setattr(studies, "QUICK_SECONDS", 1e9)
    monkeypatch.setattr(ahead, "IDLE_SECONDS", 0)
    page.enter("Periods a day", "1")
    page.app._ahead.wait()
    monkeypatch.setattr(studies, "design", None)
    monkeypatch.setattr(studies, "compare", None)
    for tab in ("Uncertainty", "Compare"):
        page.press(tab)
        assert "Table: " in page.text


def test_a_plant_that_cannot_do_without_its_turbine_is_set_against_the_answers_baseline():
    blackout = {"all_of": ["electricity_contract"], "demand": {"electricity": 0.3, "cooling": 0}}
    page = Driver(load_case(periods=1, values={"outages.blackout": blackout}))
    page.press("Uncertainty")
    assert page.text.count("No design can meet the demand") == 1
    assert page.pane.value.count("<img") == 2
    page.press("Compare")
    assert "The other system cannot supply this site" in page.text
    page.enter("With", "The answer's alternative")
    assert board.saving(against_baseline(page.session.design)) in page.text


def test_pins_and_a_vendors_sizes_outlive_a_reload(page):
    page.request("restore ")
    page.press("Pin")
    page.press("Check a design")
    page.enter("Absorption chiller", "20000")
    again = Driver(small_case())
    again.request(f"restore {json.dumps([page.calls('keep')[0], {}])}")
    assert again.session.pins["Pinned 1"].sizes == page.session.design.capacities.to_dict()
    assert "They fall short by 9,448 kW of cooling" in again.text
    again.press("My site")
    again.upload("Load case", {"other.toml": case_to_bytes(small_case())})
    again.press("Check a design")
    assert "These are the recommended sizes" in again.text


def test_each_worst_case_is_shown(page):
    page.press("Worst cases")
    found = page.session.design.worst_cases
    page.enter("Worst case", f"2 of {len(found)}: {found[1].description}")
    assert f"{found[1].description.rstrip('.')}. Under this demand" in page.text
    before = page.pane.value
    page.enter("Carrier", "Gas")
    assert page.pane.value != before
    assert page.pane.value.count("<img") == 4


def test_a_pinned_design_meets_the_current_prices_unless_it_is_to_keep_its_own(page):
    pinned = page.session.design
    page.press("Pin")
    page.enter("Uncertainty α", "10")
    page.enter("Gas contract price", "40")
    page.press("Compare")
    old = evaluate(page.case.with_values({"name": "Pinned 1"}), pinned.capacities)
    assert wording.verdict(compare(old, page.case)) in page.text
    assert "Both meet the same prices" in page.text
    assert "Uncertainty α 20%; Gas contract: Price 31 yen/m³" in page.text
    page.enter("A pinned design keeps its own prices", True)
    assert "Pinned 1 is always cheaper" in page.text
    assert "price: 31 yen/m³ for “Pinned 1”, 40 yen/m³ for “Cogeneration”" in page.text
    page.enter("Uncertainty α", "30")
    assert "Pinned 1 cannot supply the whole range" in page.text


def test_sensitivity_ranks_prices_and_sweeps_any_value():
    page = Driver(load_case("conventional", periods=1).without("absorption_chiller"))
    page.press("Sensitivity")
    ranking = page.pane.exports["Table of the ranking"].table.exact.set_index("Price")
    dearer = design(page.case.with_values({"purchases.gas_contract.price": 31 * 1.2}))
    assert len(ranking) == 7
    assert ranking.iloc[:, 0].is_monotonic_decreasing
    assert ranking.loc["Gas contract price"].iloc[-1] == pytest.approx(dearer.annual_cost)
    page.enter("Vary", "CO2 price")
    assert "Type two different ends" in page.text
    page.enter("From", "0")
    page.enter("To", "6 000")
    assert list(page.pane.exports["Table of designs"].table.exact.iloc[:, 0]) == list(range(0, 6001, 1000))


def test_a_vendors_sizes_are_checked(page):
    page.press("Check a design")
    stated = wording.size(page.session.design.capacities["gas_turbine"])
    assert page.field("Gas turbine").value.replace("\u202f", "") == stated.replace(",", "")
    assert f"Their maximum regret is {wording.regret(page.session.design)}." in page.text
    assert page.session.design.worst_case.description in page.text
    page.enter("Absorption chiller", "20000")
    assert "They fall short by 9,448 kW of cooling at summer" in page.text
    page.enter("Electric chiller", "12000")
    page.enter("Electricity contract", "20000")
    sizes = {
        item: float(page.field(page.case.label(item)).value.replace("\u202f", ""))
        for item in page.case.plant.items
    }
    assert f"Their maximum regret is {wording.regret(evaluate(page.case, sizes))}" in page.text


def test_a_spare_is_one_click_from_a_design_and_the_baseline_has_one_too():
    page = Driver(load_case(periods=1, alpha=0.05))
    page.enter("A spare unit (N+1)", True)
    if not page.session.fresh:
        page.request(html.unescape(re.search(r'data-rc="(set [^"]*unit_size[^"]*)"', page.text)[1]))
    assert page.session.fresh
    assert "The spare for “Breakdown” costs" in page.text
    assert "is sized to survive" not in page.text


def test_the_best_design_so_far_outlives_another_stop_a_conversion_and_a_reload(page, monkeypatch):
    case = small_case(alpha=0.17)
    least = design(case)

    def stopped(extra):
        found = evaluate(case, least.capacities * extra)
        bounds = Bounds(least.max_regret.lower, found.max_regret.upper)
        return lambda *_, **__: replace(found, evaluated=False, status="time_limit", max_regret=bounds)

    page.session.studies._kept = {}
    page.request("restore ")
    monkeypatch.setattr(studies, "design", stopped(1.01))
    page.enter("Uncertainty α", "17")
    best = page.session.design
    monkeypatch.setattr(studies, "design", stopped(1.2))
    page.follow("Tighten the bounds")
    page.press("Pin")
    page.request("open My site/Units and money")
    page.press("Use US units")
    page.enter("Currency", "EUR")
    page.enter("Rate", "0.01")
    page.press("Convert the money")
    again = Driver(small_case())
    again.request(f"restore {json.dumps([page.calls('keep')[0], {}])}")
    for found in (page.session.design, again.session.design):
        tons = best.capacities["absorption_chiller"] / 3.5168528
        assert found.capacities["absorption_chiller"] == pytest.approx(tons)
        assert found.capacities.to_dict() == pytest.approx(again.session.pins["Pinned 1"].sizes)
        assert found.max_regret.upper == pytest.approx(0.01 * best.max_regret.upper, rel=2e-3)
        assert (found.status, found.max_regret.lower) == (
            "bounded",
            pytest.approx(0.01 * best.max_regret.lower),
        )


def test_sensitivity_gives_what_the_side_panel_gives(page):
    page.press("Sensitivity")
    page.enter("Points", "5", wait=False)
    page.enter("Vary", "Interest rate")
    swept = page.pane.exports["Table of designs"].table.exact
    page.press("Finance")
    page.press("My site")
    page.enter("Interest rate", "5")
    assert swept.iloc[0, :2].tolist() == pytest.approx([0.05, page.session.design.capacities["gas_turbine"]])
    page.enter("Interest rate", "2")
    page.press("Sensitivity", wait=False)
    assert (page.field("From").value, page.field("To").value) == ("1", "3")
    page.press("My site")
