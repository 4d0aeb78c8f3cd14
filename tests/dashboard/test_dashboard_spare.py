"""The answer's offer of a spare."""

from page_driver import Driver

from robust_core import load_case


def test_one_click_gives_its_cost_and_one_undo_takes_back_the_units_too():
    page = Driver(load_case("conventional", periods=1, alpha=0.05))
    page.follow("Add the spare, and see its cost")
    assert page.session.fresh and "The spare for “Breakdown” costs" in page.text
    assert any(device.unit_size for device in page.case.spec.devices.values())
    page.press("Undo")
    assert not page.case.spec.outages
    assert not any(device.unit_size for device in page.case.spec.devices.values())
