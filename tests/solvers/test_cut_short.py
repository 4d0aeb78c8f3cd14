"""A proof that stalls, or runs out of memory or time, keeps true bounds and blames nothing on the case."""

from itertools import count
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from random_cases import search_for
from realistic import realistic_plant
from test_reference import EXTENDED, extended_case
from test_store_days import series, site

from robust_core import InputError, design, load_case
from robust_core.model.bounds import Clock, Options, OutOfTimeError
from robust_core.solvers.search import SearchSolver, branch_and_bound, price_cells, proof
from robust_core.solvers.search.stores import costs, feasibility
from robust_core.solvers.search.stores import proof as store_proof
from robust_core.solvers.unbounded import ABSURD_SIZE
from robust_core.studies.days.all_rows import on_all_rows
from robust_core.studies.design.solving import solve_design

EDGES = Path(__file__).parents[1] / "cases" / "edges"
LIMITS = [{"NODE_BYTES": 9000}, {"MOST_SPLITS": 1}, {"STALL_STEPS": 4, "STALL_FALL": 1e6}]


def after(looks):
    """A cancel that comes once the clock has been asked so often."""
    asked = count()
    return Clock(cancel=SimpleNamespace(is_set=lambda: next(asked) >= looks))


def solved(case, **options):
    """How it ended, and its bounds in money."""
    system = case.system.normalised
    solution = SearchSolver(system, Options(**options)).design(lambda *_: None)
    return solution.ending, solution.lower * system.money_unit, solution.upper * system.money_unit


@pytest.fixture(scope="module")
def proved():
    return design(realistic_plant(1, 12, days=1))


@pytest.mark.parametrize("limits", LIMITS, ids=str)
def test_a_proof_at_its_limits_ends_by_itself_with_true_bounds(proved, limits, monkeypatch):
    for name, value in limits.items():
        monkeypatch.setattr(branch_and_bound, name, value)
    ending, lower, upper = solved(proved.case)
    assert ending == "stalled" and solved(proved.case) == (ending, lower, upper)
    assert lower <= proved.max_regret.upper < upper < np.inf


def test_so_does_one_with_stores_however_much_work_is_allowed(monkeypatch):
    monkeypatch.setattr(store_proof, "NODE_BYTES", 3000)
    ending, lower, upper = solved(extended_case("stores-small"), gap=1e-6, effort=np.inf)
    assert ending != "met" and lower * (1 - 1e-6) <= EXTENDED["stores-small"]["max_regret"] < upper < np.inf


def test_the_cells_of_prices_have_a_limit_too(monkeypatch):
    monkeypatch.setattr(price_cells, "MOST_VERTICES", 0)
    ending, lower, upper = solved(extended_case("prices-inner"))
    assert ending == "stalled" and lower <= EXTENDED["prices-inner"]["max_regret"] < upper < np.inf


def test_a_ridge_that_only_mixed_regimes_lift_is_proved():
    ending, lower, upper = solved(load_case(EDGES / "flat_ridge"), gap=0.025, effort=2.0)
    assert ending == "met" and lower < 132_500 < upper


@pytest.mark.parametrize("looks", [0, 3, 30, 300])
def test_a_cancel_at_any_moment_gives_a_design_of_a_plausible_size(looks, monkeypatch):
    monkeypatch.setattr(proof, "OVERTIME", 0.0)
    result = solve_design(load_case(EDGES / "two_stores_in_units"), Options(clock=after(looks)))
    assert result.status == "time_limit" and result.max_regret.upper < np.inf
    assert result.capacities.max() < 50 * result.case.system.normalised.flow_unit


@pytest.mark.parametrize("trials", [1, 5, 150])
def test_a_search_that_runs_out_of_trials_beside_a_last_resort_refuses_nothing(trials, monkeypatch):
    monkeypatch.setattr(costs, "ROUGH_TRIALS", trials)
    search = search_for(load_case(EDGES / "last_resort_steam"))
    assert search.cheapest(search.periods.middle, rough=True).sizes.max() <= ABSURD_SIZE


def test_the_steam_boiler_beside_a_last_resort_has_its_true_size():
    result = design(load_case(EDGES / "last_resort_steam"))
    assert result.capacities["steam_boiler"] == pytest.approx(35_763, rel=1e-3)
    assert result.max_regret.lower < 1.417e6 < result.max_regret.upper < 1.425e6


@pytest.mark.parametrize(
    "stores", [{}, {"stores.tank": {"carrier": "cooling", "capital_cost": 4000, "hours": 4}}]
)
def test_a_profit_without_limit_is_refused_even_with_no_time(stores, monkeypatch):
    monkeypatch.setattr(proof, "OVERTIME", np.inf)
    sale = {"sales.export": {"carrier": "electricity", "price": 40}, "carriers.steam.dump": True}
    case = load_case(periods=2, values=sale | stores | {"purchases.electricity_contract.price": 50})
    with pytest.raises(InputError, match=r"gas_turbine.*earns more than it costs"):
        design(case, time_limit=0)


def test_a_size_that_supply_needs_is_not_blamed_on_its_cost():
    case = site(devices__boiler__availability=2e-4)
    with pytest.raises(InputError, match="Supplying the demand would take"):
        design(case)
    assert design(case.with_values({"devices.boiler.max_size": 1e6})).status == "optimal"


@pytest.fixture(scope="module")
def long_year():
    """Sixty days, each a little unlike the others, and two stores that are both needed."""
    heat = series("2023-01-02", days=60, step="h")
    busy = (heat.index.hour >= 12) & (heat.index.hour < 18)
    noise = np.random.default_rng(0).uniform(70, 80, len(heat))
    rows = (heat / 5 + 10 + busy * noise).round(1).to_csv()
    second = {"carrier": "heat", "capital_cost": 2.0, "hours": 2, "loss": 0.01}
    return site(rows, stores__tank__max_size=150, stores__second=second, uncertainty__alpha=0.05)


def test_days_that_share_a_timetable_give_the_same_design(long_year, monkeypatch):
    solves, solve = [], feasibility.Timetable.solve
    monkeypatch.setattr(feasibility.Timetable, "solve", lambda own: solves.append(1) or solve(own))
    certain = long_year.with_values({"alpha": 0.0})
    grouped, fewer = solve_design(certain, Options(), side_figures=False), len(solves)
    monkeypatch.setattr(feasibility, "GROUP_SIZES", (1,))
    singly = solve_design(certain, Options(), side_figures=False)
    assert grouped.annual_cost == pytest.approx(singly.annual_cost, rel=1e-8)
    assert fewer < len(solves) - fewer


def test_a_long_year_is_priced_in_batches_or_stops_when_told(long_year, monkeypatch):
    system = on_all_rows(long_year).system.normalised
    given = system.plant, system.periods
    sizes = np.array([60.0, 150.0, 400.0]) / system.flow_unit

    def cost(clock):
        return costs.cost_of(*given, costs.best_timetable(*given, sizes, clock), system.periods.middle)

    whole = cost(Clock())
    monkeypatch.setattr(costs, "MOST_ENTRIES", 0)
    monkeypatch.setattr(costs, "BATCH", 600)
    assert cost(Clock()) == pytest.approx(whole, rel=1e-4)
    with pytest.raises(OutOfTimeError):
        cost(after(20))


@pytest.mark.parametrize("looks", [0, 8])
def test_a_long_year_with_no_time_left_still_gets_a_design_that_supplies_it(long_year, looks, monkeypatch):
    monkeypatch.setattr(proof, "OVERTIME", 0.0)
    result = solve_design(on_all_rows(long_year), Options(clock=after(looks)))
    assert result.status == "time_limit" and result.supplies_all and result.max_regret.upper < np.inf
