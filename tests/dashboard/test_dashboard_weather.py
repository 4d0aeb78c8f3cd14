"""A weather file on the page, and a curve that follows it."""

import numpy as np
import pandas as pd
import pytest
from page_driver import Driver

from robust_core.cases import add_device, case_from_bytes, case_to_bytes, load_case, with_demand

TIMES = pd.date_range("2023-01-01", periods=48, freq="h", name="time")
AIR = np.linspace(-5, 10, 48).round(2)


def table(**columns):
    return pd.DataFrame(columns, TIMES).to_csv().encode()


@pytest.fixture
def page(unsolved):
    demand = table(electricity_kW=500 + AIR, steam_kW=300 - 9 * AIR, cooling_kW=50 + AIR)
    page = Driver(add_device(with_demand(load_case(), {"meter.csv": demand}), "heat_pump"))
    page.request("restore ")
    page.request("open My site/Demand")
    return page


def test_a_remedy_is_tried_on_the_refused_file_which_then_stays_with_the_case(page):
    weather = table(temperature=np.where((AIR > 0) & (AIR < 2), np.nan, AIR))
    page.upload("Upload weather", {"site.csv": weather})
    assert "no temperature for 6 h" in page.text and not page.case.spec.weather.file
    page.follow("Longest gap filled: 6")
    assert "The weather in “site.csv” is in use" in page.text and "In use: meter.csv, with" in page.text
    assert "Against the outdoor temperature" in page.pane.exports

    page.enter("Unit of Steam", "MW")
    assert page.case.demand.rows.middle[0, 1] == 345_000
    assert case_from_bytes(case_to_bytes(page.case)).source.files["site.csv"] == weather


def test_a_curve_follows_the_efficiency_and_can_be_typed_over(page):
    page.upload("Upload weather", {"site.csv": table(temperature=AIR)})
    page.request("edit devices.heat_pump.by_temperature.at")
    page.enter("Efficiency", "4")
    page.press("Apply")
    assert page.field("By temperature: Efficiencies").value == "2.48; 2.92; 3.32; 4; 5.08"
    page.enter("By temperature: Availabilities", "50; 60; 70; 100; 100")
    assert "which is not applied yet" in page.text
    page.press("Apply")
    assert page.case.spec.devices["heat_pump"].by_temperature.availability == (0.5, 0.6, 0.7, 1, 1)
