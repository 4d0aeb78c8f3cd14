"""The controls, and the order of work."""

import threading

import pytest
from page_driver import Driver
from site_files import small_case

from robust_core import Progress, design, load_case
from robust_core.cases.shipped import BUILTIN_FOLDER
from robust_core.dashboard import status, studies
from robust_core.dashboard.controls import cost_reach
from robust_core.dashboard.forms.box import Box
from robust_core.dashboard.forms.notation import Figures, form_of

pytestmark = pytest.mark.usefixtures("thrifty")


@pytest.fixture
def held(page, monkeypatch):
    """Makes the next design report a bound, then wait until it is stopped or superseded."""
    began = threading.Event()

    def slow(case, *, progress, cancel, **options):
        monkeypatch.setattr(studies, "design", design)
        progress(Progress(1, 1e6, 9e6, 0.1, capacities=page.session.design.capacities * 0 + 777))
        began.set()
        assert cancel.wait(120)
        return design(case, progress=progress, cancel=cancel, **options)

    page.session.studies._kept = {}
    monkeypatch.setattr(studies, "design", slow)
    return began


def test_old_results_fade_at_once_and_the_newest_setting_wins(page, held):
    page.enter("Uncertainty α", "40", wait=False)
    assert page.stale
    assert held.wait(120)
    page.enter("Uncertainty α", "10")
    assert not page.stale
    assert page.session.design.max_regret == design(small_case(alpha=0.1)).max_regret
    assert "within ±10%" in page.text


def test_long_work_shows_the_best_design_so_far_and_can_be_stopped(page, held, monkeypatch):
    monkeypatch.setattr(status, "LONG_SECONDS", -1)
    shown = threading.Event()
    page.pane.observe(lambda change: "Best so far" in change.new and shown.set(), "value")
    page.enter("Uncertainty α", "40", wait=False)
    assert shown.wait(120)
    assert "Best so far. Build 777 kW of gas turbine" in page.text
    assert "at most 9.000 million yen a year. No design has a maximum regret below 1.000 million" in page.text
    page.press("Stop")
    assert "Not proved" in page.text
    assert "Best so far" not in page.text
    page.follow("Tighten the bounds")
    assert "Proved:" in page.text


def test_bad_values_are_refused_and_the_result_stays(page):
    before = page.session.design
    for typed, complaint in [
        ("120", "Give at most 100. Still using 20."),
        ("0,3,1", "Type a number"),
        ("nan", "Type a number"),
    ]:
        page.enter("Uncertainty α", typed)
        assert complaint in page.text
    page.press("Heat recovery boiler")
    page.enter("Efficiency", "78")
    assert "Heat recovery boiler, efficiency: 78 is too large" in page.text
    assert page.field("Efficiency").value == "78"
    assert "Still using 0.78" in page.text
    assert page.session.design is before
    assert not page.stale


def test_a_setting_with_no_design_keeps_the_last_good_one_faded():
    page = Driver(small_case(**{"purchases.gas_contract.max_size": 5000}))
    before = page.session.design
    page.press("Gas contract")
    page.enter("Greatest size", "10")
    assert "falls short" in page.text
    assert (page.session.design, page.stale, page.field("Greatest size").value) == (before, True, "10")
    page.follow("Undo the change")
    assert (page.stale, page.field("Greatest size").value) == (False, "5000")


def test_controls_reach_the_case_and_reset_returns(page):
    page.press("A range for each carrier")
    page.enter("α, cooling", "35")
    page.press("Finance")
    assert (page.field("Interest rate").value, page.field("Life").value) == ("10", "14.9")
    assert not any("rc-idle" in box._dom_classes for box in page.parts(Box))
    page.enter("Interest rate", "3")
    assert page.case.spec.finance.life == 14.9
    page.enter("Periods a day", "1")
    spec = page.case.spec
    assert spec.uncertainty.carriers["cooling"].alpha == 0.35
    assert (spec.finance.interest, spec.finance.recovery_factor, spec.demand.periods) == (0.03, None, 1)
    page.press("Reset")
    assert page.case.spec == small_case().spec
    assert (page.field("α, cooling").value, page.field("Periods a day").label) == ("", "2")


def test_a_number_that_could_be_a_thousand_times_off_is_asked_about(page):
    page.enter("Gas contract price", "1.200")
    assert "That could be 1.2 or 1200" in page.text
    assert page.case.spec.purchases["gas_contract"].price == 31
    page.press("1.2")
    assert page.case.spec.purchases["gas_contract"].price == 1.2
    taken = []
    box = Box("Cost", 5.0, taken.append, "", Figures(form_of("")))
    for typed in ("1,125", "1.200,5", "1,200,000", "0,125", "12 500"):
        box.control.value = typed
    assert taken == [1200.5, 1_200_000, 0.125, 12_500]


def test_confirming_a_figure_solves_nothing_again(monkeypatch):
    page = Driver(small_case(illustrative={"purchases.gas_contract.price": 31}))
    assert "still illustrative" in page.text
    monkeypatch.setattr(studies, "design", None)
    page.follow("Review them")
    page.press("Confirm all as my own")
    page.press("The answer")
    assert "Proved" in page.text
    assert "still illustrative" not in page.text
    assert not page.session.design.case.spec.illustrative


def test_a_slider_takes_the_scale_of_a_value_typed_beside_it():
    box = Box("Price", 31.0, lambda _: None, "", Figures(form_of("")), reach=cost_reach)
    slider = box.children[2]
    for typed, scale in [("40", (0, 93, 1)), ("0.25", (0, 0.75, 0.01)), ("-200", (-600, 600, 10))]:
        box.control.value = typed
        assert (slider.value, slider.min, slider.max, slider.step) == pytest.approx((float(typed), *scale))


def test_another_plant_gets_its_own_controls():
    page = Driver(load_case(BUILTIN_FOLDER / "examples" / "hospital", periods=1))
    page.enter("Grid price, summer peak", "0.3")
    assert page.case.spec.purchases["grid"].rates["summer_peak"].price == 0.3
    assert "USD a year" in page.text.replace("</b>", "")
