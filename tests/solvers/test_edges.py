"""Prices many orders of magnitude apart, and a profit that only a sample of the hours would show."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from random_cases import last_resort_case, search_for

from robust_core import InputError, design, load_case
from robust_core.model.bounds import Clock
from robust_core.problems.fixed import dual_cost, primal_cost
from robust_core.solvers.search.costs import any_design, cheapest

EDGES = Path(__file__).parents[1] / "cases" / "edges"


@pytest.mark.parametrize(
    ("name", "exact", "digits"),
    [
        ("lower_bound", 1_861_592.40, 2),
        ("cutting_planes", 1_156_368.52, 2),
        ("check_fails", 1_154.537, 3),
        ("stall", 7_987.98, 2),
        ("slow", 315e6, -6),
    ],
)
def test_the_bounds_hold_beside_a_last_resort(name, exact, digits):
    result = design(load_case(EDGES / f"last_resort_{name}"))
    assert result.status == "optimal"
    assert round(result.max_regret.lower, digits) <= exact <= result.max_regret.upper


@pytest.mark.parametrize("seed", [39, 121, 1266, 1382, *range(8)])
def test_a_coarse_and_a_fine_proof_agree_beside_a_last_resort(seed):
    coarse, fine = (design(last_resort_case(seed), gap=gap) for gap in (1e-3, 1e-5))
    assert coarse.status == "optimal"
    assert coarse.max_regret.lower <= fine.max_regret.upper + 1e-9 * coarse.annual_cost
    assert fine.max_regret.lower <= coarse.max_regret.upper + 1e-9 * coarse.annual_cost


@pytest.mark.parametrize("seed", range(4))
def test_the_year_decides_whether_export_pays_without_limit(tmp_path, seed):
    hours = pd.date_range("2023-01-01", periods=1440, freq="h")
    sun = np.random.default_rng(seed).uniform(0, 0.4, len(hours))
    (tmp_path / "case.toml").write_text(
        """format = 1
currency = "EUR"
demand.days = "all"
finance = { recovery_factor = 0.1 }
carriers.electricity.demand = true
devices.pv = { output = "electricity", availability_column = "sun", capital_cost = 1000 }
purchases.grid = { carrier = "electricity", price = 0.17 }
sales.export = { carrier = "electricity", price = 0.0 }
"""
    )
    case = load_case(tmp_path, demand=pd.DataFrame({"electricity_kW": 500.0, "sun": sun}, hours))
    even = 100 / (case.system.periods.hours @ case.system.periods.availability[:, 0])
    assert design(case.with_values({"sales.export.price": 0.999 * even})).status == "optimal"
    with pytest.raises(InputError, match="max_size"):
        design(case.with_values({"sales.export.price": 1.001 * even}))


@pytest.mark.parametrize("seed", [1251, 1264, 1288, 1358])
def test_the_dual_prices_a_sliver_of_last_resort(seed):
    search, rng = search_for(last_resort_case(seed)), np.random.default_rng(seed)
    space, plant, periods = search.space, search.space.plant, search.space.periods
    just_enough = cheapest(space, periods.high, any_design(space), 1, 1e-9, Clock()).capacity
    for sliver in (1e-12, 1e-11, 1e-10):
        sizes = space.repaired(np.maximum(just_enough + sliver * rng.uniform(-3, 3, len(just_enough)), 0))
        given = (plant, periods, sizes, periods.high)
        assert dual_cost(*given) == pytest.approx(primal_cost(*given), rel=2e-8)
