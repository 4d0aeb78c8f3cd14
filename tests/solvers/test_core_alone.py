"""The CVXPY core needs no search, checks itself, and answers while the search is compiled."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from random_cases import build_case, random_tables, with_price_ranges

import robust_core as rc
from robust_core.model.bounds import Scenario
from robust_core.solvers import compiling, someone_waits
from robust_core.solvers.paper import bounds
from robust_core.solvers.paper.solver import KktSolver
from robust_core.solvers.search import SearchSolver

CASES = Path(__file__).parents[1] / "cases"
WITHOUT_NUMBA = """
import json, pkgutil, sys
sys.modules["numba"] = None
import robust_core as rc
for package in ("model", "problems", "solvers.paper", "studies"):
    top = __import__(f"robust_core.{package}", fromlist=["_"])
    for module in pkgutil.walk_packages(top.__path__, f"{top.__name__}."):
        __import__(module.name)
case = rc.load_case(periods=1)
found = rc.design(case)
against = rc.against_baseline(found)
tank = rc.design(rc.load_case(sys.argv[1]))
print(json.dumps({
    "method": found.method,
    "topics": [note.topic for note in found.notes],
    "figures": [
        found.max_regret.upper,
        rc.design(case, method="corners").max_regret.upper,
        against.minimum.value,
        against.maximum.largest.demand.to_numpy().sum(),
        tank.max_regret.upper,
    ],
    "search": [name for name in sys.modules if ".search" in name and "robust_core" in name],
}))
"""


def beside_last_resort(price=1e6):
    return rc.load_case(CASES / "edges/store_beside_last_resort", values={"purchases.unmet.price": price})


def test_without_numba_the_default_falls_back_to_kkt():
    command = [sys.executable, "-c", WITHOUT_NUMBA, str(CASES / "edges/store_beside_last_resort")]
    alone = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert (alone["method"], alone["search"]) == ("kkt", []) and "fallback" in alone["topics"]
    found = rc.design(rc.load_case(periods=1), gap=1e-5)
    against, regret = rc.against_baseline(found), found.max_regret.upper
    ends = [against.minimum.value, against.maximum.largest.demand.to_numpy().sum()]
    assert alone["figures"] == pytest.approx([regret, regret, *ends, 11_261.34], rel=3e-3)


@pytest.mark.parametrize("price", [1e4, 1e7])
def test_kkt_is_right_beside_a_last_resort_of_any_price(price):
    found = rc.design(beside_last_resort(price), method="kkt")
    assert found.status == "optimal"
    assert found.max_regret.lower <= 11_261.35 and found.max_regret.upper == pytest.approx(
        11_261.34, rel=1.1e-3
    )
    assert found.capacities["tank"] == pytest.approx(2726, rel=1e-3)


def test_limits_that_cut_off_a_regime_fail_their_check(monkeypatch):
    def too_low(*arguments):
        regimes = true(*arguments)
        return replace(regimes, constant=regimes.constant - 0.01)

    true = bounds.regimes_of
    monkeypatch.setattr(bounds, "regimes_of", too_low)
    with pytest.raises(rc.SolverError, match="limits"):
        rc.design(rc.load_case(periods=1), method="kkt")


@pytest.mark.parametrize(("solver", "method"), [(SearchSolver, "search"), (KktSolver, "kkt")])
def test_a_poor_design_that_claims_no_regret_is_caught(monkeypatch, solver, method):
    def boast(self, report):
        found = true(self, report)
        plan = replace(found.plan, sizes=1.5 * found.plan.sizes)
        own_rival = Scenario(plan, 0.0, self.periods.middle, found.worst_cases[0].prices)
        return replace(found, plan=plan, lower=0.0, upper=0.0, worst_cases=[own_rival])

    true = solver.design
    monkeypatch.setattr(solver, "design", boast)
    with pytest.raises(rc.SolverError, match="upper bound"):
        rc.design(rc.load_case(periods=1), method=method)


@pytest.mark.parametrize("seed", [903, 910])
def test_kkt_compares_as_the_search_does(seed):
    tables, demand, sun = random_tables(seed, periods=2)
    case = build_case(with_price_ranges(tables, seed), demand, sun)
    a, b = rc.design(case, gap=0.05), rc.design(case.with_values({"finance.interest": 0.2}), gap=0.05)
    search, kkt = (rc.compare(a, b, method=method) for method in ("search", "kkt"))
    ends = [search.minimum.value, search.maximum.value]
    assert [kkt.minimum.value, kkt.maximum.value] == pytest.approx(ends, abs=1e-6 * a.annual_cost)


def test_kkt_with_no_time_gives_a_design_and_true_bounds():
    case = rc.load_case(periods=2, price_alpha=0.2)
    hurried = rc.design(case, method="kkt", time_limit=0)
    assert hurried.status == "time_limit"
    assert rc.evaluate(case, hurried.capacities).max_regret.upper <= hurried.max_regret.upper < float("inf")


@pytest.fixture
def first_start(monkeypatch):
    """Each request to compile."""
    started = []
    monkeypatch.setattr(compiling, "is_compiled", lambda: False)
    monkeypatch.setattr(compiling, "compile_in_background", lambda: started.append(1))
    monkeypatch.setattr(someone_waits, "is_set", lambda: True)
    return started


def test_the_core_answers_while_the_search_compiles(first_start):
    found = rc.design(rc.load_case(periods=1))
    assert (found.method, found.status) == ("kkt", "optimal") and first_start
    assert "compiling" in [note.topic for note in found.notes]


def test_what_the_core_cannot_take_waits_for_the_search(first_start, monkeypatch):
    monkeypatch.setattr("robust_core.solvers.paper.solver.MOST_PERIODS", 2)
    found = rc.design(rc.load_case(periods=1))
    assert (found.method, found.status) == ("search", "optimal")


def test_a_refusal_compiles_nothing(first_start):
    with pytest.raises(rc.CannotSupplyError):
        rc.design(rc.load_case(periods=1, values={"devices.gas_boiler.max_size": 10}))
    assert not first_start
