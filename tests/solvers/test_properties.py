"""What must hold for any plant, on seeded random ones."""

from copy import deepcopy

import numpy as np
import pytest
from random_cases import (
    FEATURES,
    build_case,
    corners,
    plain_lp,
    random_case,
    random_tables,
    sample_demands,
    search_for,
)

from robust_core import compare, design, evaluate, problems
from robust_core.model.extremes import extreme_corners
from robust_core.problems.fixed import dual_cost, least_shortfall, primal_cost
from robust_core.solvers.search.regimes import regimes_of


@pytest.mark.parametrize("seed", range(12))
def test_primal_equals_dual_equals_regime_formula(seed):
    case = random_case(seed, periods=3)
    system = case.system.normalised
    plant, periods = system.plant, system.periods
    capacity = design(case).capacities.to_numpy() / system.flow_unit
    capacity = np.minimum(capacity + 0.05 * (seed % 2), plant.max_size)  # on the edge of F, or inside it
    regimes = regimes_of(plant, periods, capacity)
    for demand in sample_demands(periods, seed, 6):
        formula = problems.annual_cost(plant, periods, capacity, regimes.running_cost(demand))
        assert primal_cost(plant, periods, capacity, demand) == pytest.approx(formula, abs=1e-8)
        assert dual_cost(plant, periods, capacity, demand) == pytest.approx(formula, abs=1e-8)


@pytest.mark.parametrize("seed", range(100, 120))
def test_the_design_supplies_every_corner_and_no_demand_beats_its_bound(seed):
    case = random_case(seed)
    result, system = design(case), case.system
    capacity, rounding = result.capacities.to_numpy(), 1e-7 * abs(result.annual_cost)
    assert result.status == "optimal"
    assert plain_lp(system, system.periods.middle, capacity) == pytest.approx(result.annual_cost)

    def regret(demand):
        return plain_lp(system, demand, capacity) - plain_lp(system, demand)

    assert max(map(regret, sample_demands(system.periods, seed, 8))) <= result.max_regret.upper + rounding
    worst = result.worst_case.demand.reindex(columns=system.plant.carriers, fill_value=0.0).to_numpy()
    assert result.max_regret.lower - rounding <= regret(worst) <= result.max_regret.upper + rounding


@pytest.mark.parametrize("feature", [None, *FEATURES])
def test_certain_demand_gives_no_regret_and_the_ordinary_design(feature):
    tables, demand, sun = random_tables(7, [feature], periods=6)
    case = build_case(tables | {"uncertainty": {"alpha": 0.0}}, demand, sun)
    result, system = design(case), case.system
    assert (result.max_regret.lower, result.max_regret.upper) == (0, 0)
    assert result.annual_cost == pytest.approx(plain_lp(system, system.periods.middle), rel=1e-8)
    _, cost = problems.deterministic_design(system.plant, system.periods, system.periods.middle)
    assert result.annual_cost == pytest.approx(cost, rel=1e-8)


@pytest.mark.parametrize(("seed", "feature"), list(enumerate([None, *FEATURES], start=200)))
def test_kkt_equals_search_and_corners_never_finds_more(seed, feature):
    case = random_case(seed, [feature], periods=2)
    search, kkt = design(case), design(case, method="kkt")
    rounding = 1e-7 * abs(search.annual_cost)
    assert kkt.status == "optimal"
    assert max(search.max_regret.lower, kkt.max_regret.lower) <= (
        min(search.max_regret.upper, kkt.max_regret.upper) + rounding
    )
    assert (
        evaluate(case, search.capacities, method="corners").corner_regret
        <= search.max_regret.upper + rounding
    )


@pytest.mark.parametrize("seed", range(300, 306))
@pytest.mark.parametrize(("size", "money"), [(1e-3, 1), (1, 160), (1e3, 1e-4)])
def test_a_smaller_site_or_another_currency_gives_the_same_answer_scaled(seed, size, money):
    tables, demand, sun = random_tables(seed, ["existing", "export"])
    scaled = deepcopy(tables)
    factors = dict.fromkeys(("capital_cost", "price", "demand_charge"), money) | {
        "existing": size,
        "max_size": size,
    }
    for section in ("devices", "purchases", "sales"):
        for item in scaled[section].values():
            item |= {key: item[key] * factor for key, factor in factors.items() if key in item}
    first, second = design(build_case(tables, demand, sun)), design(build_case(scaled, demand * size, sun))
    assert second.max_regret.upper == pytest.approx(first.max_regret.upper * size * money, rel=1e-3)
    assert second.capacities.to_numpy() / size == pytest.approx(
        first.capacities, abs=1e-3 * first.capacities.max()
    )


@pytest.mark.parametrize("seed", range(400, 404))
def test_the_supply_rows_and_the_extreme_corners_agree_with_all_corners(seed):
    search = search_for(random_case(seed, ["pv", "outage"], periods=12))
    rows, demands = map(np.array, zip(*corners(search.periods), strict=True))
    every = search.periods.take(rows)
    every.middle[:] = demands
    assert len(extreme_corners(search.periods)[0]) < len(every)
    verdicts = set()
    for capacity in np.random.default_rng(seed).uniform(0.1, 3, (4, len(search.plant.items))):
        for design_size in (capacity, capacity / 4, capacity + 2):
            supplies = least_shortfall(search.plant, every, design_size).max() < 1e-7
            assert search.space.contains(design_size) == supplies
            verdicts.add(bool(supplies))
    assert verdicts == {True, False}


@pytest.mark.parametrize("seed", range(500, 506))
def test_a_comparison_brackets_every_demand_and_reaches_both_ends(seed):
    a = random_case(seed, ["limits"], periods=2)
    b = a.without("small_engine")
    result = compare(a, b)
    rounding = 1e-7 * result.a.annual_cost
    for demand in sample_demands(a.system.periods, seed, 6):
        costs = [
            plain_lp(side.case.system, demand, side.capacities.to_numpy()) for side in (result.a, result.b)
        ]
        assert result.minimum.value - rounding <= costs[0] - costs[1] <= result.maximum.value + rounding
    for extreme in (result.minimum, result.maximum, *result.a.worst_cases):
        for outcome in (extreme.largest, extreme.smallest):
            assert outcome.a.annual_cost - outcome.b.annual_cost == pytest.approx(extreme.value, abs=rounding)
        width = np.maximum(a.demand.periods.high - a.demand.periods.low, 1e-9)
        assert ((extreme.largest.demand - extreme.smallest.demand) / width).to_numpy().sum() >= -1e-6
