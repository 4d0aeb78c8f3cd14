"""The business case against numpy-financial, and the comparison that a design gets by default."""

import itertools
import json

import numpy as np
import numpy_financial as npf
import pytest

from robust_core import against_baseline, compare, design, evaluate, load_case

TURBINE = "devices.gas_turbine"


@pytest.fixture(scope="module")
def plants():
    """Sizes for each of the paper's two systems."""
    return {name: design(load_case(name, periods=2)).capacities for name in ("conventional", "cogeneration")}


def compared(plants, values, own=None):
    """The conventional plant against cogeneration, whose case also gets its `own` values."""
    cases = [
        load_case("conventional", periods=2, values=values),
        load_case(periods=2, values=values | (own or {})),
    ]
    return compare(
        *(evaluate(case, sizes, gap=0.1) for case, sizes in zip(cases, plants.values(), strict=True))
    )


def before_capital(outcome):
    a, b = (side.costs[["standing", "running"]].to_numpy().sum() for side in outcome)
    return a - b


def ends(spread):
    return [spread.minimum, spread.middle, spread.maximum]


@pytest.mark.parametrize(("interest", "salvage"), [(0.07, 0.0), (0.0, 0.0), (0.07, 0.2)])
def test_each_figure_is_that_of_the_cash_flows(plants, interest, salvage):
    result = compared(plants, {"finance.life": 12, "finance.interest": interest, "finance.salvage": salvage})
    found, extra = result.business_case, result.b.investment - result.a.investment
    least, most = result.minimum.largest, result.maximum.smallest
    pairs = [(least.a, least.b), (result.a.operation, result.b.operation), (most.a, most.b)]
    savings = [before_capital(pair) for pair in pairs]
    flows = [[-extra, *[saving] * 11, saving + salvage * extra] for saving in savings]
    assert (found.extra_investment, found.years, found.interest) == pytest.approx((extra, 12, interest))
    assert ends(found.yearly_saving) == pytest.approx(savings)
    assert ends(found.payback_years) == pytest.approx([extra / saving for saving in savings[::-1]])
    assert ends(found.npv) == pytest.approx([npf.npv(interest, flow) for flow in flows])
    assert ends(found.irr) == pytest.approx([npf.irr(flow) for flow in flows])
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))["business_case"]
    assert document["npv"] == {
        "minimum": found.npv.minimum,
        "middle": found.npv.middle,
        "maximum": found.npv.maximum,
    }


def test_a_recovery_factor_stands_for_the_life_that_it_implies(plants):
    found = compared(plants, {}).business_case
    extra, saving = found.extra_investment, found.yearly_saving.middle
    assert found.years == pytest.approx(npf.nper(0.1, 0.132, -1))
    assert found.npv.middle == pytest.approx(npf.pv(0.1, found.years, -saving) - extra)
    assert npf.pv(found.irr.middle, found.years, -saving) == pytest.approx(extra)
    assert compared(plants, {"finance.recovery_factor": 0.1}).to_dict()["business_case"]["years"] is None


def test_an_item_with_a_shorter_life_is_bought_again(plants):
    result = compared(plants, {"finance.life": 20, "finance.interest": 0.05}, {f"{TURBINE}.life": 10})
    found = result.business_case
    flows = np.array([-found.extra_investment, *[found.yearly_saving.middle] * 20])
    flows[10] -= result.b.investments["gas_turbine"]
    assert (found.npv.middle, found.irr.middle) == pytest.approx((npf.npv(0.05, flows), npf.irr(flows)))


def test_the_ends_are_those_of_the_worst_and_best_prices_and_capital_costs(plants):
    capital = {"gas_turbine": {"up": 0.3, "down": 0.1}, "gas_boiler": {"up": 0.5, "down": 0.2}}
    plain = {"finance.life": 15, "alpha": 0.1}
    shared = {"uncertainty.prices.gas.alpha": 0.2, "uncertainty.capital.gas_boiler": capital["gas_boiler"]}
    own = {"uncertainty.capital.gas_turbine": capital["gas_turbine"]}
    found = compared(plants, plain | shared, own).business_case
    corners = []
    for gas, turbine, boiler in itertools.product((0.8, 1.2), (0.9, 1.3), (0.8, 1.5)):
        known = {"purchases.gas_contract.price": 31 * gas, "devices.gas_boiler.capital_cost": 6900 * boiler}
        corners.append(
            compared(plants, plain | known, {f"{TURBINE}.capital_cost": 230e3 * turbine}).business_case
        )
    for figure in ("investment", "yearly_saving", "payback_years", "npv", "irr"):
        values = [end for corner in corners for end in ends(getattr(corner, figure))]
        assert ends(getattr(found, figure))[::2] == pytest.approx([min(values), max(values)]), figure


def test_what_may_never_pay_back_has_no_such_figure(plants):
    never = compared(plants, {}, {f"{TURBINE}.upkeep_per_size": 1e6}).business_case
    assert (never.payback_years, never.irr) == (None, None) and never.npv.maximum < 0
    usual = compared(plants, {}).business_case.yearly_saving
    upkeep = (usual.minimum + usual.middle) / 2 / plants["cogeneration"]["gas_turbine"]
    maybe = compared(plants, {}, {f"{TURBINE}.upkeep_per_size": upkeep}).business_case
    assert (maybe.payback_years.maximum, maybe.irr.minimum) == (None, None)
    assert maybe.irr.middle == pytest.approx(
        npf.rate(maybe.years, maybe.yearly_saving.middle, -maybe.extra_investment, 0, guess=-0.2)
    )
    free = compared(plants, {}, {f"{TURBINE}.capital_cost": 0}).business_case
    assert (free.extra_investment < 0, ends(free.payback_years), free.irr) == (True, [0, 0, 0], None)


def test_only_a_comparison_of_cost_between_plants_that_supply_has_one(plants):
    case = load_case(periods=2)
    whole, short = (evaluate(case, plants["cogeneration"] * share, gap=0.1) for share in (1, 0.5))
    assert compare(whole, whole, criterion="co2").business_case is None
    assert compare(short, whole).to_dict()["business_case"] is None


def test_the_default_alternative_to_cogeneration_is_the_papers_conventional_plant(plants):
    robust = design(load_case(periods=2))
    result = against_baseline(robust)
    assert (result.a.case.name, result.b is robust) == ("Conventional plant", True)
    assert result.minimum.value == pytest.approx(compared(plants, {}).minimum.value, rel=1e-3)
    assert "Gas boiler" in next(note for note in result.notes if note.topic == "baseline")
    assert against_baseline(design(load_case("conventional", periods=2))) is None


@pytest.mark.parametrize(("boiler", "name"), [(30_000, "Today's plant"), (5_000, "Today's plant, extended")])
def test_existing_equipment_is_the_alternative_as_far_as_it_reaches(boiler, name):
    values = {"devices.gas_boiler.existing": boiler, "devices.electric_chiller.existing": 40_000}
    values |= {"devices.heat_pump": {"catalogue": "heat_pump"}, f"{TURBINE}.min_size": 1000}
    today = against_baseline(design(load_case(periods=2, values=values), gap=0.05), gap=0.05).a
    assert today.case.name == name
    assert today.capacities[["gas_turbine", "heat_pump"]].tolist() == [0, 0]
    assert (today.investments["gas_boiler"] > 0) == (boiler == 5_000)


def test_an_alternative_that_cannot_survive_an_outage_says_so():
    blackout = {"all_of": ["electricity_contract"], "demand": {"electricity": 0.4}}
    result = against_baseline(design(load_case(periods=1, values={"outages.blackout": blackout}), gap=0.05))
    assert result.a.capacities["gas_turbine"] == 0
    assert result.notes[-1].endswith("It would not survive the outages.")
