"""Every study on a case whose demand moves all year."""

import threading
from functools import cache
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from plain_year import case_of, least_cost, random_site

import robust_core as rc
from robust_core.problems.feature import Feature, Limit, Terms
from robust_core.problems.features import FEATURES

CASES = Path(__file__).parent / "cases"
SITE = random_site(1, ("peaks", "store", "cop", "prices"))
GAP = {"gap": 0.05}


@cache
def designed():
    return rc.design(case_of(SITE), **GAP)


def small(*features, **values):
    return case_of(random_site(2, features)).with_values(values)


def test_a_result_says_its_range_and_its_levels_and_adds_up():
    result = designed()
    document, running = result.to_dict(), result.operation
    assert document["demand_moves"] == "all_year"
    totals = result.worst_case.demand.sum() / running.demand.sum()
    assert document["worst_case"]["levels"] == pytest.approx(totals.to_dict())
    np.testing.assert_allclose(running.balance("electricity").sum(axis=1), SITE.power)
    assert running.costs.loc["grid"].sum() == pytest.approx(result.bills["grid"]["total"].sum())
    outcome = result.worst_case.largest
    assert outcome.a.annual_cost - outcome.b.annual_cost == pytest.approx(result.worst_case.regret)


def test_the_same_case_gives_the_same_answer():
    case = designed().case
    again = rc.design(case, **GAP)
    assert (again.max_regret, again.capacities.tolist()) == (
        designed().max_regret,
        designed().capacities.tolist(),
    )
    warm = rc.design(case, start=again, **GAP).max_regret
    assert warm.lower <= again.max_regret.upper and again.max_regret.lower <= warm.upper


def test_a_design_is_judged_as_it_was_proved_and_smaller_sizes_fall_short():
    result = designed()
    judged = rc.evaluate(result.case, result.capacities, **GAP).max_regret
    assert judged.lower <= result.max_regret.upper and result.max_regret.lower <= judged.upper
    sizes = dict.fromkeys(result.capacities.index, 0.0) | {"boiler": 500.0}
    (short,) = rc.evaluate(result.case, sizes).shortfalls
    assert (short.carrier, short.amount) == ("heat", pytest.approx(SITE.heat.max() * (1 + SITE.alpha) - 500))


def test_the_saving_against_the_baseline_holds_at_any_point():
    result, rng = designed(), np.random.default_rng(0)
    comparison = rc.against_baseline(result, **GAP)
    sides, ends = [side.capacities.to_dict() for side in (comparison.a, result)], []
    for levels, gas, power in [((0, 0), 0.6, -0.25), ((1, 1), -0.3, 0.25), (rng.random(2), 0.1, 0.1)]:
        first, second = (least_cost(SITE, levels, {"gas": gas, "electricity": power}, each) for each in sides)
        ends.append(first - second)
    assert comparison.minimum.value - 30 <= min(ends) and max(ends) <= comparison.maximum.value + 30
    outcome = comparison.maximum.largest
    assert outcome.a.annual_cost - outcome.b.annual_cost == pytest.approx(comparison.maximum.value)
    assert comparison.business_case.payback_years


def test_plants_with_other_carriers_are_compared_by_co2():
    gas = small("peaks").without("engine", "pump", "pv")
    electric = small("peaks").without("engine", "boiler", "pv", "fuel").with_values({"carriers.gas": None})
    site, result = random_site(2, ()), rc.compare(gas, electric, criterion="co2")
    tonnes = 8760 * np.mean(site.heat * (0.18 / 0.85 - site.grid_co2 / 3)) / 1000
    ends = tonnes * (1 - site.alpha), tonnes * (1 + site.alpha)
    assert (result.minimum.value, result.maximum.value) == pytest.approx(ends)


def test_a_side_with_no_stops_and_no_yearly_key_takes_the_other_s_range_and_days():
    plain = rc.load_case("conventional", periods=2)
    keys = {"devices.gas_turbine.stops": 4, "uncertainty.demand_moves": "all_year"}
    result = rc.compare(plain, rc.load_case("cogeneration", periods=2, values=keys), **GAP)
    assert result.a.demand_moves == "all_year"
    assert result.a.annual_cost == pytest.approx(rc.design(plain).annual_cost, rel=1e-3)


def test_rules_price_curves_and_sweeps_work():
    case = small("peaks", **{"uncertainty.prices.gas.alpha": 0.3})
    result = rc.design(case, **GAP)
    for _, rule in rc.rules_of_thumb(case, **GAP):
        assert not rule.supplies_all or rule.max_regret.upper >= result.max_regret.lower
    curve = rc.regret_across_prices(result, "gas", 3, **GAP)
    assert curve["upper"].max() >= result.max_regret.lower
    table = rc.sweep(case, {"alpha": [0.1, case.spec.uncertainty.alpha]}, workers=1, **GAP).table
    assert table["regret_upper"].iloc[1] == result.max_regret.upper


def test_a_cut_is_from_the_default_alternative_which_is_not_held_to_it():
    result = rc.design(small(**{"targets.co2_cut": 0.1, "alpha": 0.05}), **GAP)
    baseline = rc.against_baseline(result, **GAP).a
    assert result.case.spec.targets.co2 == pytest.approx(0.9 * baseline.operation.co2)
    assert result.operation.co2 <= result.case.spec.targets.co2 * (1 + 1e-9)


def test_a_target_out_of_reach_says_the_least_that_can_be_met_and_why():
    case = small(**{"targets.co2": 100})
    with pytest.raises(rc.InputError, match="What limits it is the greatest size of PV") as error:
        rc.design(case)
    least = error.value.problems[0].remedies[0].value
    assert rc.design(case.with_values({"targets.co2": least}), gap=0.5).supplies_all
    with pytest.raises(rc.InputError, match="No design can keep CO2"):
        rc.design(case.with_values({"targets.co2": 0.995 * least}))


def test_a_new_limit_takes_one_feature_and_no_change_to_a_solver():
    class GasLimit(Feature):
        def on_year(self, plant, periods, flow):
            gas = cp.sum(periods.hours @ flow[:, plant.activities.index("fuel")]) / periods.hours.sum()
            return Terms(limits=[Limit("gas", gas, 0.1 * periods.high.max(), "gas", "kW")])

    case = small(**{"purchases.fuel.price": 0.01})
    FEATURES.append(GasLimit())
    try:
        running = rc.design(case, **GAP).operation
    finally:
        FEATURES.pop()
    assert running.flows["fuel"].mean() == pytest.approx(0.1 * case.system.periods.high.max())


def test_refusals():
    with pytest.raises(rc.CannotSupplyError, match="heat falls short"):
        rc.design(small(**{f"devices.{name}.max_size": 100 for name in ("engine", "boiler", "pump")}))
    with pytest.raises(rc.InputError, match=r"devices\.pv: The best size is more than"):
        rc.design(small("sale", **{"devices.pv.max_size": None, "devices.pv.capital_cost": 10}))
    capital = {
        f"uncertainty.capital.{name}.alpha": 0.1 for name in ("engine", "boiler", "pump", "pv", "tank")
    }
    crowded = small(
        "store",
        "prices",
        "co2_price",
        **capital,
        **{"uncertainty.prices.all": {"carriers": ["gas"], "up": 0.1}},
    )
    with pytest.raises(rc.InputError, match="11 yearly factors, and the limit is 10"):
        rc.design(crowded)
    with pytest.raises(rc.InputError, match="moves alone"):
        rc.design(small(), method="kkt")


@pytest.mark.parametrize("reports", [0, 8])
def test_bounds_hold_however_early_it_is_stopped(reports):
    cancel, seen = threading.Event(), []

    def progress(state):
        seen.append(state)
        if len(seen) > reports:
            cancel.set()

    result, full = rc.design(designed().case, cancel=cancel, progress=progress), designed().max_regret
    assert result.status == "time_limit"
    assert seen[0].capacities is not None
    assert result.max_regret.lower <= full.upper
    assert (
        rc.evaluate(result.case, result.capacities, **GAP).max_regret.lower
        <= result.max_regret.upper
        < np.inf
    )


def test_typical_days_hold_the_days_that_set_the_peaks():
    rows = pd.read_csv(CASES / "demand.csv", index_col="time", parse_dates=True)[:"2023-03-31"]
    rows["electricity (kW)"] *= np.random.default_rng(0).uniform(0.7, 1.3, len(rows))
    rows["engine_up"] = np.where(rows.index.day == 17, 0.0, 1.0)
    values = {"demand.days": None, "demand.periods": None, "purchases.grid.peak_charges.any_time.price": 40}
    case = rc.load_case(CASES / "peaks.toml", demand=rows, values=values, alpha=0.1)
    result = rc.design(case, **GAP)
    assert result.annual_cost == pytest.approx(result.cost_on_all_rows, rel=0.01)
    assert "2023-01-17" in result.case.spec.demand.own_days
    assert not [each for each in result.notes if each.topic == "mispriced"]
    months = rc.design(case.with_values({"demand.days": "months"}), **GAP)
    (warning,) = [each for each in months.notes if each.topic == "mispriced"]
    assert "at the middle demand" in warning and "in the worst case" in warning


def test_a_range_of_differences_that_is_not_closed_says_so():
    same = rc.compare(designed(), designed())
    assert (same.minimum.value, same.maximum.value) == (0, 0)
    assert same.maximum.beyond > 0
    assert "range_open" in [each.topic for each in same.notes]


def test_a_target_holds_on_every_row_where_the_typical_days_would_miss_it():
    rows = pd.read_csv(CASES / "demand.csv", index_col="time", parse_dates=True)["2023-05-01":"2023-05-10"]
    rows["sun"] *= np.where(rows.index.day % 2, 1.4, 0.2)  # a mean day wastes less of it
    case = rc.load_case(CASES / "weather-co2.toml", demand=rows, alpha=0.05, values={"targets.co2": 1300})
    every = case.with_values({"demand.days": "all"})
    assert rc.evaluate(every, rc.design(case, gap=0.5).capacities, gap=0.9).supplies_all
    averaged = rc.design(case.with_values({"demand.peaks": False}), gap=0.5)
    with pytest.raises(rc.InputError, match="These sizes cannot keep CO2"):
        rc.evaluate(every, averaged.capacities + 500 * (averaged.capacities.index == "boiler"))
