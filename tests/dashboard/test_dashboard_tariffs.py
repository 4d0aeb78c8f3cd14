"""A tariff from a file or from a paper bill, and the bills that follow."""

import json

import pytest
from page_driver import Driver
from site_files import POWER_KW, meters

from robust_core.cases import start_case, with_demand
from robust_core.dashboard import studies

RECORD = {"energyratestructure": [[{"rate": 0.2}]], "fixedchargefirstmeter": 50, "demandwindow": 15}


@pytest.fixture
def page(thrifty):
    site = start_case("hospital", currency="USD", demands=["electricity"])
    site = with_demand(site, {"meter.csv": meters(**{"Power (kW)": POWER_KW})})
    site = site.with_values({f"purchases.grid.{key}": None for key in ("rates", "peak_charges")})
    page = Driver(site.with_values({"demand.periods": 2, "demand.days": "seasons", "price_alpha": 0}))
    page.request("restore ")
    page.request("open My site/Prices")
    return page


def test_from_a_tariff_file_to_todays_bills_beside_last_years(page, monkeypatch):
    before = page.case
    page.upload("Upload tariff", {"meter.csv": b"time,kW\n1,2\n"})
    assert "It is not JSON" in page.text and page.case is before
    page.upload("Upload tariff", {"rate.json": json.dumps(RECORD).encode()})
    assert "15 minutes" in page.text and page.case.spec.purchases["grid"].monthly_fee == 50

    monkeypatch.setattr(studies, "design", None)  # neither of these changes the design
    page.follow("Accept")
    today = 0.2 * POWER_KW.sum() + 600
    page.enter("Grid last year's bills", f"{today + 9000:.0f}")
    page.request("open The answer")
    assert f"come to {today:,.0f} USD: 9,000 USD" in page.text and "15 minutes" not in page.text
    assert {"Monthly bills", "Monthly bills: Grid"} <= page.pane.exports.keys()


def test_the_picture_follows_a_bill_as_it_is_typed(page, unsolved):
    page.follow("Type a bill for Grid")
    page.press("Add a charge on each month's peak")
    page.enter("Peak charges 1: Peak charge", "12.5")
    page.enter("Peak charges 1: Months", "Jun-Sep")
    (label,) = filter(
        None, (text.get_text() for text in page.pane.exports["The tariff"].make().axes[1].texts)
    )
    assert label == "12.5" and not page.case.spec.purchases["grid"].peak_charges
    page.press("Apply")
    (charge,) = page.case.spec.purchases["grid"].peak_charges.values()
    assert (charge.price, charge.months) == (12.5, (6, 7, 8, 9))
