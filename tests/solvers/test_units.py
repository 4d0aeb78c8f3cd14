"""Whole units, fixed costs and outages, against a plain mixed-integer programme and a brute force."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from plain_milp import plain_milp
from random_cases import build_case, random_tables, sample_demands, with_price_ranges, with_units
from test_reference import extended_case

from robust_core import CannotSupplyError, design, evaluate, load_case
from robust_core.model.plan import Plan
from robust_core.studies.compare.difference import extreme, sides_of


def case_with_units(seed, periods=None, prices=False):
    tables, demand, sun = random_tables(seed, periods=periods)
    tables = with_units(tables, seed)
    return build_case(with_price_ranges(tables, seed) if prices else tables, demand, sun)


@pytest.mark.parametrize("seed", range(700, 708))
def test_the_design_can_be_bought_survives_every_outage_and_no_demand_beats_its_bound(seed):
    case = case_with_units(seed, periods=2)
    result, periods = design(case), case.system.periods
    sizes, rounding = result.capacities.to_numpy(), 1e-6 * abs(result.annual_cost)
    assert result.status == "optimal"
    assert all(isinstance(count, int) for count in result.units.values())
    assert plain_milp(case, periods.middle, sizes) == pytest.approx(result.annual_cost)
    worst = result.worst_case.demand.reindex(columns=case.plant.carriers, fill_value=0.0).to_numpy()
    regrets = [
        plain_milp(case, y, sizes) - plain_milp(case, y) for y in (worst, *sample_demands(periods, seed, 2))
    ]
    assert regrets[0] >= result.max_regret.lower - rounding
    assert max(regrets) <= result.max_regret.upper + rounding


@pytest.mark.parametrize("seed", range(710, 713))
def test_the_search_equals_a_brute_force_over_all_counts(seed):
    tables, demand, sun = random_tables(seed, [], periods=2)
    tables["devices"] = {name: tables["devices"][name] for name in ("boiler", "chiller")}
    tables["devices"]["engine"] = {
        "input": "fuel",
        "output": "power",
        "efficiency": 0.4,
        "capital_cost": 3000,
    }
    units = {"boiler": 800, "chiller": 800, "engine": 350}
    for name, unit in units.items():
        tables["devices"][name] |= {"unit_size": unit, "max_size": 3 * unit, "fixed_cost": 20_000}
    for purchase in tables["purchases"].values():
        purchase.pop("demand_charge", None)
    tables["outages"] = {"breakdown": {"one_unit_of": ["boiler", "engine"]}}
    case = build_case(tables, demand, sun)
    every = [np.multiply(counts, list(units.values())) for counts in product(range(4), repeat=3)]
    able = [sizes for sizes in every if sizes[0] > 800 or not demand[:, 1].any()]
    able = [sizes for sizes in able if plain_milp(case, case.system.periods.middle, sizes) is not None]
    result = design(case)
    side = sides_of(result, result, "cost")[0]
    sides = [replace(side, plan=Plan(sizes / side.system.flow_unit)) for sizes in able]
    least = np.inf
    for a in sides:
        worst = 0.0
        for b in sides:
            if worst < least:
                worst = max(worst, extreme(a, b, +1).value)
        least = min(least, worst)
    rounding = 1e-7 * result.annual_cost
    assert result.max_regret.lower - rounding <= least <= result.max_regret.upper + rounding


@pytest.mark.parametrize("seed", [721, 722])
def test_kkt_agrees_with_units_and_prices_together(seed):
    case = case_with_units(seed, periods=1, prices=True)
    result = design(case)
    kkt, rounding = evaluate(case, result.capacities, method="kkt").max_regret, 1e-7 * result.annual_cost
    assert kkt.lower - rounding <= result.max_regret.upper
    assert result.max_regret.lower <= kkt.upper + rounding


@pytest.fixture(scope="module")
def spared():
    return design(extended_case("units-district-breakdown"))


def test_the_spare_costs_what_the_design_without_outages_saves(spared):
    assert spared.units == {"gas_turbine": 2, "gas_boiler": 4, "electric_chiller": 3, "absorption_chiller": 4}
    assert spared.spare_cost == pytest.approx(
        spared.annual_cost - design(extended_case("units-district")).annual_cost
    )


def test_a_failure_names_the_outage_the_carrier_the_hour_and_the_shortfall(spared):
    result = evaluate(spared.case, spared.capacities.to_dict() | {"electric_chiller": 3500})
    first = result.shortfalls[0]
    peak = spared.case.demand.periods.high[:, 2].max()
    assert (first.outage, first.carrier, first.period) == ("breakdown", "cooling", "summer 12:00")
    assert first.amount == pytest.approx(peak - 3500 - 21_000)
    assert 'in the outage "Breakdown", with one unit of Absorption chiller out' in str(first)


def test_sizes_that_are_not_whole_are_judged_as_given(spared):
    result = evaluate(spared.case, spared.capacities.to_dict() | {"gas_boiler": 21_000})
    assert result.units["gas_boiler"] == pytest.approx(4.2)
    assert [note.topic for note in result.notes].count("not_whole") == 1
    assert result.annual_cost == pytest.approx(spared.annual_cost + 1000 * 6900 * 0.132)


def test_no_more_than_a_part_of_a_unit_is_lost():
    case = load_case(periods=1, peaks=False)
    sizes = design(case.with_values({"devices.gas_boiler.max_size": 0})).capacities.to_dict()
    case = case.with_values({"devices.gas_boiler.unit_size": 9e4, "outages.one.one_unit_of": ["gas_boiler"]})
    result = evaluate(case, sizes | {"gas_boiler": 1000})
    assert result.supplies_all
    assert result.capacities.to_dict() == pytest.approx(result.operation.capacities.to_dict())


def test_a_single_machine_cannot_be_its_own_spare():
    with pytest.raises(CannotSupplyError, match=r"Gas boiler out.*lost as one unit"):
        design(load_case("conventional", periods=1, values={"outages.one.one_unit_of": ["gas_boiler"]}))


def test_a_purchase_with_no_size_can_be_lost():
    tables, demand, sun = random_tables(3, [], periods=1)
    del tables["purchases"]["grid"]["demand_charge"]
    tables["devices"] = {
        "diesel": {"input": "fuel", "output": "power", "efficiency": 0.1, "capital_cost": 300}
    }
    tables["outages"] = {"blackout": {"all_of": ["grid"], "demand": {"power": 0.4}}}
    demand[:, 1:] = 0
    case = build_case(tables, demand, sun)
    assert design(case).capacities["diesel"] == pytest.approx(0.4 * case.demand.periods.high.max())
