"""Monthly bills in results, the terminal and the reports."""

from io import BytesIO

import numpy as np
import pytest
from public_data import DATA
from python_calamine import CalamineWorkbook
from tariff_files import HOURS, LOAD, site

from robust_core import against_baseline, design, figures, load_case
from robust_core.presentation.display import as_text, design_blocks
from robust_core.report import html_bytes, workbook_bytes

PLANT = {
    "carriers.gas": {},
    "devices.engine": {"input": "gas", "output": "electricity", "efficiency": 0.4, "capital_cost": 9000},
    "purchases.gas": {"carrier": "gas", "price": 0.05, "co2": 0.2},
    "purchases.grid.price": 0.2,
    "purchases.grid.label": "<b>Grid</b>",
    "purchases.grid.monthly_fee": 100,
    "purchases.grid.rates.day": {"hours": [8, 16], "price": 0.3},
    "purchases.grid.last_year_total": 1e6,
    "finance.co2_price": 20,
    "demand.days": "seasons",
    "demand.periods": 3,
}
TODAY = LOAD @ np.where(HOURS.hour // 8 == 1, 0.3, 0.2) + 12 * (100 + 3 * 1.2 * LOAD.max())


@pytest.fixture(scope="module")
def baseline():
    return against_baseline(design(site().with_values(PLANT)))


def test_todays_bills_are_those_of_every_row(baseline):
    bills, months = baseline.a.bills["grid"], [LOAD[HOURS.month == month] for month in range(1, 13)]
    np.testing.assert_allclose(bills[["amount", "peak"]], [[each.sum(), each.max()] for each in months])
    assert bills["total"].sum() == pytest.approx(TODAY)


def test_the_bills_add_up_to_the_cost(baseline):
    result = baseline.b
    grid, gas = (result.to_dict()["bills"][name] for name in ("grid", "gas"))
    assert list(grid[0]) == ["month", "amount", "peak", "energy_cost", "peak_cost", "fees", "total"]
    levy = 20 * 0.2 / 1000 * sum(month["amount"] for month in gas)
    others = result.operation.costs["capital"].sum() + levy
    assert levy > 0
    assert sum(month["total"] for month in grid + gas) + others == pytest.approx(result.cost_on_all_rows)


@pytest.mark.parametrize("case", [lambda: site().with_values({"demand.to": "2018-04-30"}), load_case])
def test_part_of_a_year_and_a_period_table_get_twelve_months_that_add_up(case):
    result = design(case().with_values({"alpha": 0}))
    costs = result.operation.costs.loc[list(result.bills)]
    assert all((bills["amount"] > 0).sum() == 12 for bills in result.bills.values())
    paid = sum(bills["total"].sum() for bills in result.bills.values())
    assert paid == pytest.approx(costs["running"].sum() + costs["standing"].sum())


def test_every_face_sets_today_beside_the_design_and_last_year(baseline):
    result, words = baseline.b, f"{1e6 - TODAY:,.0f} USD, or {1 - TODAY / 1e6:.1%}, less than last year"
    text, page = as_text(design_blocks(result, baseline)), html_bytes(result, baseline=baseline).decode()
    assert all(words in each and f"{TODAY:,.0f}" in each for each in (text, page))
    assert "<b>" not in page and 'alt="Tariff of' in page and 'alt="Monthly bills' in page
    book = CalamineWorkbook.from_filelike(BytesIO(workbook_bytes(result, baseline=baseline)))
    years = [row[-1] for row in book.get_sheet_by_name("Monthly bills").to_python() if row[2] == "Year"]
    assert years[:2] == pytest.approx([TODAY, result.bills["grid"]["total"].sum()])
    assert words in str(book.get_sheet_by_name("Summary").to_python())
    (axes,) = figures.bills(result, baseline, "grid").axes
    assert sum(bar.get_height() for bar in axes.patches) == pytest.approx(sum(years[:2]) / 1000)
    assert "no bills of today's plant" in repr(result)


@pytest.mark.skipif(not (DATA / "hospital").exists(), reason=f"The public data are not in {DATA}.")
def test_todays_bill_of_a_hospital_on_a_real_tariff():
    case = load_case(DATA / "hospital", tariff=DATA / "tariffs/sce-tou-8-d.json", alpha=0)
    today = design(case.without("engine", "pv", "battery"))
    assert today.bills["grid"]["total"].sum() == pytest.approx(1_681_925, abs=1)
    assert today.cost_on_all_rows == pytest.approx(1_790_986, abs=1)
