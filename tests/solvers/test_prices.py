"""Ranges of prices, against plain programmes on cases whose prices are rewritten by hand."""

from copy import deepcopy

import numpy as np
import pytest
from random_cases import build_case, plain_lp, random_tables, sample_demands, with_price_ranges
from test_reference import extended_case

from robust_core import InputError, compare, design, evaluate, load_case
from robust_core.model.bounds import Scenario
from robust_core.model.plan import Plan, Timetable
from robust_core.model.system import Prices
from robust_core.solvers.search import bases, regimes
from robust_core.studies.design.descriptions import descriptions
from robust_core.studies.sensitivity.price_curves import regret_across_prices
from robust_core.studies.sensitivity.rules import rules_of_thumb


def ranged(seed, periods=None):
    tables, demand, sun = random_tables(seed, periods=periods)
    return with_price_ranges(tables, seed), demand, sun


def priced(tables, prices, co2_price=None, capital=None):
    """The tables with these factors written into their prices, and no range left."""
    tables = deepcopy(tables)
    ranges = tables["uncertainty"].pop("prices")
    for trade in (*tables["purchases"].values(), *tables.get("sales", {}).values()):
        factor = 1 + sum(prices[name] - 1 for name, r in ranges.items() if trade["carrier"] in r["carriers"])
        for table in (trade, *trade.get("rates", {}).values()):
            table["price"] *= factor
    if tables["uncertainty"].pop("co2_price", None):
        tables["finance"]["co2_price"] = co2_price
    for name in tables["uncertainty"].pop("capital"):
        for key in {"capital_cost", "fixed_cost"} & tables["devices"][name].keys():
            tables["devices"][name][key] *= capital[name]
    return tables


def sample_prices(tables, rng, at_ends):
    def within(low, high):
        return float(rng.choice([low, high]) if at_ends else rng.uniform(low, high))

    ranges = tables["uncertainty"]
    prices, capital = (
        {name: within(1 - r["down"], 1 + r["up"]) for name, r in ranges[part].items()}
        for part in ("prices", "capital")
    )
    return priced(tables, prices, within(10, 400), capital)


@pytest.mark.parametrize("seed", range(600, 612))
def test_no_prices_and_demand_beat_the_bound_and_the_worst_case_is_real(seed):
    tables, demand, sun = ranged(seed)
    result, rng = design(build_case(tables, demand, sun)), np.random.default_rng(seed)
    sizes, rounding, worst = result.capacities.to_numpy(), 1e-7 * abs(result.annual_cost), result.worst_case
    assert result.status == "optimal"

    def regret(known, demanded):
        system = build_case(known, demand, sun).system
        return plain_lp(system, demanded, sizes) - plain_lp(system, demanded)

    for trial, demanded in enumerate(sample_demands(result.case.system.periods, seed, 6)):
        assert regret(sample_prices(tables, rng, trial % 2), demanded) <= result.max_regret.upper + rounding
    demanded = worst.demand.reindex(columns=result.case.plant.carriers, fill_value=0.0).to_numpy()
    reached = regret(priced(tables, worst.prices, worst.co2_price, worst.capital), demanded)
    assert result.max_regret.lower - rounding <= reached <= result.max_regret.upper + rounding
    outcome = worst.largest
    assert outcome.a.annual_cost - outcome.b.annual_cost == pytest.approx(worst.regret, abs=rounding)


@pytest.mark.parametrize("seed", range(620, 623))
def test_a_range_of_zero_gives_the_answer_for_known_prices(seed):
    tables, demand, sun = random_tables(seed)
    known = design(build_case(tables, demand, sun))
    tables["uncertainty"] |= {"prices": {"fuel": {"alpha": 0.0}}, "capital": {"boiler": {"up": 0.0}}}
    assert design(build_case(tables, demand, sun)).max_regret == known.max_regret
    tables["uncertainty"]["price_alpha"] = 1e-9
    assert design(build_case(tables, demand, sun)).max_regret.upper == pytest.approx(
        known.max_regret.upper, rel=1e-3, abs=1e-7 * known.annual_cost
    )


def test_the_worst_price_can_lie_inside_its_range():
    case = extended_case("prices-inner")
    hedge = [0, 24_290, 17_580, 5110, 1860, 1850, 20_100, 2020, 6730]  # best against the two ends alone
    sizes = dict(zip(case.plant.items, hedge, strict=True))
    result = evaluate(case, sizes)
    curve = regret_across_prices(result, "electricity", points=2)
    assert 0.35 < result.worst_case.prices["electricity"] < 1.9
    assert curve["lower"].max() == pytest.approx(result.max_regret.lower, rel=1e-3)
    assert max(curve["upper"].iloc[[0, -1]]) < 0.99 * result.max_regret.lower


@pytest.mark.parametrize("seed", range(630, 634))
def test_a_comparison_brackets_every_price_and_reaches_both_ends(seed):
    tables, demand, sun = ranged(seed, periods=2)
    case, rng = build_case(tables, demand, sun), np.random.default_rng(seed)
    result = compare(case, evaluate(case, design(case.with_values({"alpha": 0.6})).capacities))
    rounding = 1e-7 * abs(result.a.annual_cost)

    def difference(known, demanded):
        system = build_case(known, demand, sun).system
        a, b = (plain_lp(system, demanded, side.capacities.to_numpy()) for side in (result.a, result.b))
        return a - b

    for trial, demanded in enumerate(sample_demands(case.system.periods, seed, 6)):
        found = difference(sample_prices(tables, rng, trial % 2), demanded)
        assert result.minimum.value - rounding <= found <= result.maximum.value + rounding
    for end in (result.minimum, result.maximum):
        demanded = end.largest.demand.reindex(columns=case.plant.carriers, fill_value=0.0).to_numpy()
        found = difference(priced(tables, end.prices, end.co2_price, end.capital), demanded)
        assert found == pytest.approx(end.value, abs=rounding)
        assert end.largest.a.annual_cost - end.largest.b.annual_cost == pytest.approx(end.value, abs=rounding)


def test_a_plant_too_large_to_enumerate_gets_true_bounds(monkeypatch):
    case = build_case(*ranged(603, periods=3))
    with monkeypatch.context() as patch:
        for module, limit in ((bases, "MAX_SUBSETS"), (regimes, "FEW_BASES"), (regimes, "MAX_SUBSETS")):
            patch.setattr(module, limit, 0)
        result = design(case)
    assert result.max_regret.lower <= design(case).max_regret.upper
    assert evaluate(case, result.capacities).max_regret.lower <= result.max_regret.upper


def test_a_worst_case_says_what_happened():
    result = design(extended_case("prices-10"))
    assert {case.description for case in result.worst_cases} >= {
        "Electricity 10% cheaper, gas 10% dearer, demand low: the gas turbine is too large."
    }
    assert result.worst_case.prices.keys() == {"electricity", "gas"}


def test_the_design_for_known_prices_is_one_of_the_rules():
    rules = dict(rules_of_thumb(extended_case("prices-gas-may-double")))
    assert rules["Design for known prices"].max_regret.lower == pytest.approx(139.15e6, rel=0.002)


def test_corners_refuses_a_range_and_a_comparison_needs_the_same_one():
    case = load_case(periods=1, price_alpha=0.2)
    with pytest.raises(InputError, match="corners takes no ranges"):
        design(case, method="corners")
    with pytest.raises(InputError, match="price range of Electricity and Gas"):
        compare(case, load_case(periods=1))


@pytest.mark.parametrize("price_alpha", [0.0, 0.2])
def test_a_rival_with_the_same_sizes_blames_the_timetable(price_alpha):
    tank = {"carrier": "cooling", "capital_cost": 4000, "hours": 4}
    case = load_case(periods=2, price_alpha=price_alpha, values={"stores.tank": tank})
    plant, periods = case.system.normalised.plant, case.system.normalised.periods
    plan = Plan(np.ones(len(plant.items)), Timetable(np.zeros(1), *np.zeros((2, len(periods), 1))))
    (words,) = descriptions(case, plan, [Scenario(plan, 1.0, periods.low, Prices.usual(plant))])
    assert words == ("Demand low: the timetable is ill suited." if price_alpha else "Timetable ill suited")
