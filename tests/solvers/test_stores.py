"""Stores: the reference cases, and properties of seeded random plants."""

import numpy as np
import pytest
from random_cases import sample_demands, search_for
from random_stores import simulated_cost, store_case
from test_reference import EXTENDED, extended_case

from robust_core import compare, design, evaluate, problems
from robust_core.model.bounds import Clock, Options
from robust_core.model.extremes import extreme_corners
from robust_core.solvers.search.polytope import Polytope
from robust_core.solvers.search.solver import ordinary_design
from robust_core.solvers.search.stores.subproblem import StoreSubproblem
from robust_core.studies.design.solving import solve_design
from robust_core.studies.sensitivity.price_curves import regret_across_prices

SMALL = ("stores-small", "stores-design-day", "stores-everything")


@pytest.fixture(scope="module")
def small():
    return {name: design(extended_case(name), gap=1e-3) for name in SMALL}


def on_carriers(case, table):
    return table.reindex(columns=list(case.plant.carriers), fill_value=0.0).to_numpy()


@pytest.mark.parametrize("method", ["search", "kkt"])
@pytest.mark.parametrize("name", SMALL)
def test_small_cases_close_on_the_reference(small, name, method):
    result = small[name] if method == "search" else solve_design(small[name].case, Options(method), False)
    regret, expected = result.max_regret, EXTENDED[name]["max_regret"]
    assert result.status == "optimal"
    assert regret.gap <= 1e-3
    assert regret.lower * (1 - 1e-6) <= expected <= regret.upper * (1 + 1e-6)


@pytest.mark.parametrize("name", ["stores-tank-certain", "stores-two-certain"])
def test_a_certain_demand_has_the_reference_cost_and_no_regret(name):
    result = solve_design(extended_case(name), Options(), False)
    assert (result.status, result.max_regret.upper) == ("optimal", 0)
    assert result.annual_cost == pytest.approx(EXTENDED[name]["annual_cost"], rel=1e-6)


def test_the_district_with_a_tank_is_within_a_quarter_after_little_work():
    states = []
    result = solve_design(extended_case("stores-tank"), Options(effort=0.25, progress=states.append))
    regret, reference = result.max_regret, EXTENDED["stores-tank"]
    assert result.status == "bounded"
    assert not [note for note in result.notes if note.topic in ("stopped", "burns_surplus")]
    # A full proof gives 6.383 to 6.390 million, which lies within the reference's bracket.
    assert 0.8 * regret.upper < regret.lower <= min(6.390e6, reference["max_regret"][1])
    assert max(6.383e6, reference["max_regret"][0]) <= regret.upper < 7.77e6
    assert result.capacities.to_dict() == pytest.approx(reference["capacities"], abs=0.02 * 118_500)
    assert result.store_saving == pytest.approx(117e6, rel=0.01)
    assert states[0].capacities["tank"] > 0
    assert all(state.lower <= 6.390e6 and state.upper >= 6.383e6 for state in states)


def test_two_stores_give_a_design_and_true_bounds_with_no_time_at_all():
    result, (least, most) = (
        design(extended_case("stores-two"), time_limit=0),
        EXTENDED["stores-two"]["max_regret"],
    )
    assert result.status == "time_limit"
    assert result.max_regret.lower <= most
    assert least <= result.max_regret.upper < np.inf
    assert list(result.timetable) == ["tank", "battery"]


def test_the_work_and_so_the_answer_are_the_same_on_every_run():
    first, second = (solve_design(store_case(46), Options(effort=0.03), False) for _ in range(2))
    assert first.status == "bounded"
    assert first.max_regret == second.max_regret
    assert first.timetable["store_0"].equals(second.timetable["store_0"])


@pytest.mark.parametrize("seed", [0, 1, 5, 7, 9, 12, 24, 56])
def test_the_timetable_always_supplies_and_no_rival_beats_the_bound(seed):
    case, rng = store_case(seed), np.random.default_rng(seed)
    result, system = solve_design(case, Options(effort=0.04), False), case.system.normalised
    days, rounding = case.demand.periods.days, 1e-6 * abs(result.annual_cost)
    for demand in sample_demands(case.system.periods, seed, 2):
        cost = simulated_cost(case, result.operation, demand, rng.choice(days, 5))
        _, least = problems.deterministic_design(
            system.plant, system.periods, demand / system.flow_unit, system.guarded
        )
        assert cost - least * system.money_unit <= result.max_regret.upper + rounding
    worst = result.worst_case.largest
    own, rival = (
        simulated_cost(case, side, on_carriers(case, worst.demand), days) for side in (worst.a, worst.b)
    )
    assert own - rival == pytest.approx(result.worst_case.regret, abs=rounding)


@pytest.mark.parametrize("seed", [2, 16, 38, 46, 55])
def test_a_cut_lies_over_every_real_case_in_its_region(seed):
    search, rng = search_for(store_case(seed, prices=False, units=False)), np.random.default_rng(seed)
    space, demands = search.space, sample_demands(search.periods, seed, 4)
    own, *others = (ordinary_design(space, demand, Clock(), rough=True) for demand in demands)
    subproblem, count = StoreSubproblem(space, own, (), search.goal(own)), len(space.least)
    # F is convex, so these mixes lie in it.
    rivals = rng.dirichlet(np.full(4, 0.5), 12) @ np.array([own, *others])[:, :count]
    axes = np.eye(count + 1)
    box = Polytope.box(
        np.append(rivals.min(axis=0), 0), np.append(rivals.max(axis=0), 1), np.vstack([axes, -axes])
    )
    regrets = np.array([subproblem.for_decisions(rival, None, 1e-9).regret for rival in rivals])
    for rival in rivals[:4]:
        cut = subproblem.adversary.cut(rival, subproblem.adversary.all_pairs, box)
        assert (cut.value + (rivals - rival) @ cut.plane[:-1] >= regrets - 1e-9).all()


@pytest.mark.parametrize("method", ["search", "kkt"])
def test_evaluate_finds_the_timetable_for_given_sizes(small, method):
    chosen = small["stores-design-day"]
    judged = evaluate(chosen.case, chosen.capacities, method=method)
    assert (judged.status, judged.evaluated) == ("optimal", True)
    assert judged.max_regret.upper == pytest.approx(chosen.max_regret.upper, rel=2e-3)
    assert judged.capacities.to_dict() == pytest.approx(chosen.capacities.to_dict())


def test_the_results_account_for_the_store(small):
    result = small["stores-everything"]
    running, table = result.operation, result.timetable["store"]
    assert list(table) == ["charge", "discharge", "level"]
    assert running.balance("cooling")["store"].tolist() == (table["discharge"] - table["charge"]).tolist()
    assert running.balance("cooling").sum(axis=1).tolist() == pytest.approx(
        running.demand["cooling"].tolist()
    )
    assert running.costs.loc["store", "capital"] > 0
    size, case = result.capacities["store"], result.case
    held = case.with_values({"stores.store.min_size": size, "stores.store.max_size": size})
    bare = case.without("store").system.normalised
    with_it, without = (
        problems.deterministic_design(system.plant, system.periods, system.periods.middle, reserve)[1]
        * system.money_unit
        for system, reserve in (
            (held.system.normalised, None),
            (bare, extreme_corners(bare.guarded)[0]),
        )
    )
    assert result.store_saving == pytest.approx(without - with_it, rel=1e-5)


def test_a_comparison_holds_each_side_to_its_timetable(small):
    stored = small["stores-design-day"]
    case, simpler = stored.case, design(stored.case.without("store"))
    difference = compare(stored, simpler)

    def simulated(demand):
        return simulated_cost(case, stored.operation, demand, ["a"]) - simulated_cost(
            simpler.case, simpler.operation, demand, ["a"]
        )

    for demand in sample_demands(case.system.periods, 0, 6):
        assert difference.minimum.value - 0.1 <= simulated(demand) <= difference.maximum.value + 0.1
    for extreme in (difference.minimum, difference.maximum):
        assert simulated(on_carriers(case, extreme.largest.demand)) == pytest.approx(extreme.value, abs=0.1)


def test_the_regret_across_a_price_keeps_the_timetable(small):
    result = small["stores-everything"]
    curve = regret_across_prices(result, "energy", points=2)
    assert curve["upper"].max() == pytest.approx(result.max_regret.upper, rel=3e-3)
    assert (curve["lower"] <= curve["upper"]).all()
