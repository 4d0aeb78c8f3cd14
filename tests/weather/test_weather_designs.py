"""Designs that depend on the weather: typical days, supply on every row, and what is shown of it."""

import numpy as np
import pandas as pd
import pytest
from weather_files import site, table

import robust_core as rc
from robust_core import figures, report

TIMES = pd.date_range("2023-01-01", periods=6 * 4, freq="6h")
AIR = np.repeat([8.0, -12, 2, 8, -12, 2], 4) + np.tile([-2, 0, 2, 0], 6)
# The coldest days are a holiday's, and no other has less demand.
HEAT = np.repeat([100.0, 80, 80, 100, 80, 80], 4) + np.tile([0, 9, 4, 0], 6)
CURVE = {"at": [-14, 2, 10], "efficiency": [1.5, 2.5, 4], "availability": [0.5, 0.9, 1.1]}
FUEL, SHARE = (
    1 / np.interp(AIR, CURVE["at"], CURVE["efficiency"]),
    np.interp(AIR, CURVE["at"], CURVE["availability"]),
)


@pytest.fixture(scope="module")
def case():
    values = {
        "devices.pump.by_temperature": CURVE,
        "alpha": 0.1,
        "demand.days": "months",
        "demand.periods": 1,
    }
    return site(table(TIMES, temperature=AIR), table(TIMES, **{"heat (kW)": HEAT}), values)


@pytest.fixture(scope="module")
def design(case):
    return rc.design(case)


def test_the_coldest_row_sets_the_size_though_another_has_more_demand(case, design):
    assert (HEAT / SHARE).argmax() != HEAT.argmax()
    assert design.capacities["pump"] == pytest.approx((1.1 * HEAT / SHARE).max(), rel=1e-5)
    assert not rc.evaluate(case, {"pump": 0.98 * design.capacities["pump"]}).supplies_all


def test_day_types_keep_days_of_like_demand_and_unlike_weather_apart(case):
    periods = case.with_values({"demand.days": 3, "demand.periods": 4}).demand.periods
    np.testing.assert_allclose(periods.weather["temperature"], AIR[:12])
    assert periods.hours @ (periods.middle[:, 0] * periods.fuel["pump"]) == pytest.approx(
        8760 * (HEAT * FUEL).mean()
    )


def test_the_seasonal_efficiency_is_the_years_heat_over_its_power(case):
    design = rc.design(case.with_values({"demand.days": "all", "demand.periods": 4}))
    seasonal = HEAT.sum() / (HEAT @ FUEL)
    assert design.to_dict()["seasonal_efficiency"] == {"pump": pytest.approx(seasonal)}
    assert f"seasonal efficiency of {seasonal:.3g} at the middle demand; its worst is 1.5, at -14 °C" in repr(
        design
    )


def test_the_figure_and_the_report_show_the_curve(design):
    panels = {axes.get_title("left"): axes for axes in figures.temperature(design).axes}
    for title, part, scale in (("Pump: efficiency", "efficiency", 1), ("Pump: output", "availability", 100)):
        at, drawn = panels[title].lines[0].get_data()
        np.testing.assert_allclose(drawn, scale * np.interp(at, CURVE["at"], CURVE[part]))
    page = report.html_bytes(design).decode()
    assert "Against the outdoor temperature" in page and "temperature is that of site.epw" in page
