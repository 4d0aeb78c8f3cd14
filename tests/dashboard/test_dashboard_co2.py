"""A CO2 target, a CO2 price and the curve, on the page."""

import pytest
from page_driver import Driver

from robust_core import load_case
from robust_core.cases.shipped import EXAMPLE_FOLDER

pytestmark = pytest.mark.usefixtures("thrifty")
QUICK = {"uncertainty.prices": None, "stores.tank": None, "demand.periods": 1}


def test_a_target_is_set_refused_and_taken_from_the_curve():
    page = Driver(load_case(EXAMPLE_FOLDER / "heat_pump" / "case.toml").with_values(QUICK))
    assert "It keeps the CO2 target of 332 t" in page.text and "each tonne costs" in page.text
    page.enter("CO2 target", "100")
    assert page.case.spec.targets.co2_cut is None and "The least that can be met" in page.text
    page.press("CO2")
    table = page.pane.exports["The designs along it"].table.exact
    target, size = table["Target, t"][2], table["Heat pump, kW"][2]
    assert not page.stale
    page.follow(f"Adopt point 3: {target:g} t a year")
    assert page.case.spec.targets.co2 == target
    assert page.session.design.capacities.heat_pump == pytest.approx(size, rel=0.02)  # both within the gap
    page.press("Report")
    assert b"<h2>Cost against CO2</h2>" in page.downloaded()
    page.follow("Adopt point 1: no target")
    assert page.case.spec.targets.co2 is None


def test_a_co2_price_asks_whether_it_is_paid(page):
    page.enter("CO2 price", "5000")
    assert "Is the CO2 price really paid?" in page.text
    page.follow("CO2 price is paid: no")
    assert page.field("CO2 price is paid").label.startswith("No:")
    assert "really paid" not in page.text and "the CO2 price is not paid, and is left out" in page.text
