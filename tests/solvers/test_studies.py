"""Stopping early, given designs, impossible cases, and plants at the edges of the model."""

import json
import pickle
from threading import Event

import numpy as np
import pytest
from random_cases import build_case, plain_lp, random_case, random_tables

import robust_core
from robust_core import CannotSupplyError, InputError, SolverError, compare, design, evaluate, load_case
from robust_core.presentation import wording
from robust_core.problems import check
from robust_core.solvers.search import bases, regimes

LEAST_REGRET = 13_808_400  # of the built-in case at α = 0.4


@pytest.fixture(scope="module")
def robust():
    return design(load_case())


def assert_honest(result):
    assert result.status == "time_limit"
    assert result.max_regret.lower <= LEAST_REGRET * 1.0001
    checked = evaluate(result.case, result.capacities)
    assert checked.supplies_all
    assert checked.max_regret.lower <= result.max_regret.upper < np.inf
    assert "Not proved" in repr(result)
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("method", ["search", "kkt"])
def test_no_time_still_gives_a_design_and_true_bounds(method):
    result = design(load_case(alpha=0.4), method=method, time_limit=0)
    assert_honest(result)
    assert "time limit" in result.notes[-1]


@pytest.mark.parametrize("reports", [1, 2, 4])
def test_cancelling_gives_the_best_design_so_far(reports):
    cancel, told = Event(), []

    def progress(step):
        told.append(step)
        if len(told) == reports:
            cancel.set()

    assert_honest(design(load_case(alpha=0.4), gap=1e-6, progress=progress, cancel=cancel))
    assert all(step.lower <= LEAST_REGRET * 1.0001 <= step.upper * 1.0002 for step in told)


def test_history_closes_in_on_the_answer(robust):
    history = robust.history
    assert history["lower"].is_monotonic_increasing
    assert (history["lower"].iloc[-1], history["upper"].min()) == (
        robust.max_regret.lower,
        robust.max_regret.upper,
    )


def test_both_binding_worst_cases_are_kept(robust):
    assert {case.description for case in robust.worst_cases} == {
        "Gas turbine too large",
        "Gas turbine too small",
    }


def test_flows_meet_the_demand_and_prices_are_the_tariffs(robust):
    running = robust.operation
    for carrier, demand in running.demand.items():
        assert running.balance(carrier).sum(axis=1).to_numpy() == pytest.approx(demand.to_numpy())
    buying = running.flows["electricity_contract"] > 1
    assert running.prices.loc[buying, "electricity"].to_numpy() == pytest.approx(11.0)
    assert running.co2 == pytest.approx(
        running.annual_flows[["electricity_contract", "gas_contract"]] @ [0.45, 2.2] / 1e3
    )


def test_a_result_survives_pickling(robust):
    copy = pickle.loads(pickle.dumps(robust))
    assert copy.to_dict() == robust.to_dict()
    assert copy.worst_case.largest.a.annual_cost > copy.worst_case.smallest.a.annual_cost


def test_the_sizes_as_shown_supply_all_demand(robust):
    shown = {item: float(wording.size(size).replace(",", "")) for item, size in robust.capacities.items()}
    assert evaluate(robust.case, shown).supplies_all


def test_a_design_that_falls_short_says_where(robust):
    result = evaluate(robust.case, robust.capacities.to_dict() | {"absorption_chiller": 29_000})
    document = result.to_dict()
    assert (document["supplies_all"], document["max_regret"]) == (False, None)
    assert document["shortfall"] == {
        "carrier": "cooling",
        "period": "summer 13:00",
        "amount": pytest.approx(448),
        "unit": "kW",
    }
    assert result.annual_cost < robust.annual_cost
    comparison = compare(result, robust)
    assert comparison.to_dict()["difference"] is None
    assert "cannot supply the whole range: cooling falls short by 448 kW" in repr(comparison)


def test_a_rounding_error_short_is_accepted_with_a_note(robust):
    result = evaluate(robust.case, robust.capacities.to_dict() | {"absorption_chiller": 29_447.995})
    assert result.max_regret.lower == pytest.approx(robust.max_regret.lower, rel=1e-3)
    assert "rounding" in result.notes[-1]


def test_bad_capacities_are_all_named():
    with pytest.raises(InputError) as raised:
        evaluate(load_case(), {"gas_turbin": 1, "gas_boiler": -1, "gas_contract": float("nan")})
    assert len(raised.value.problems) == 3
    assert "Did you mean gas_turbine?" in raised.value.problems[0]


@pytest.mark.parametrize(
    "option", [{"method": "best"}, {"gap": 10}, {"gap": float("nan")}, {"time_limit": -1}]
)
def test_bad_options_are_refused(option):
    with pytest.raises(InputError, match=next(iter(option)).replace("_", " ")):
        design(load_case(), **option)


def test_a_file_name_in_place_of_a_case_is_explained():
    with pytest.raises(InputError, match="load_case"):
        design("site.toml")


def test_limits_that_forbid_supply_name_the_shortfall():
    limits = {"devices.electric_chiller.max_size": 1000, "devices.absorption_chiller.max_size": 20_000}
    with pytest.raises(CannotSupplyError, match="cooling falls short by 8,448 kW at summer 13:00"):
        design(load_case(values=limits))


def test_a_plant_that_earns_without_limit_is_refused():
    export = {"carrier": "electricity", "price": 10.9}
    with pytest.raises(InputError, match="max_size"):
        design(load_case(values={"sales.export": export, "purchases.gas_contract.price": 5.0}))


def test_a_disagreement_with_the_linear_programmes_is_an_error(monkeypatch):
    true_cost = check.dual_cost
    monkeypatch.setattr(check, "dual_cost", lambda *arguments: true_cost(*arguments) * (1 + 1e-5))
    with pytest.raises(SolverError, match="No result"):
        design(load_case(periods=2))


@pytest.mark.parametrize("method", ["search", "kkt", "corners"])
def test_a_plant_with_nothing_to_size(method):
    tables, demand, sun = random_tables(1, [], periods=2)
    tables |= {"devices": {}, "purchases": {"grid": {"carrier": "power", "price": 0.2}}}
    demand[:, 1:] = 0
    result = design(build_case(tables, demand, sun), method=method)
    assert result.annual_cost == pytest.approx(0.2 * 4380 * demand.sum())
    assert result.max_regret.upper == pytest.approx(0, abs=1e-7 * result.annual_cost)
    assert result.capacities.empty
    assert method == "corners" or "Maximum regret: 0 EUR a year" in repr(result)


@pytest.mark.parametrize(
    "values",
    [
        {"alpha": 1.0},
        {"alpha": 1e-6},
        {"devices.gas_boiler.capital_cost": 0.0},
        {"purchases.gas_contract.price": 0.0},
        {"purchases.gas_contract.demand_charge": 0.0},
        {"devices.gas_turbine.max_size": 0.0},
        {"purchases.lost_load": {"carrier": "steam", "price": 1e6}},
        {"devices.gas_turbine.existing": 60_000.0},
        {"devices.gas_turbine.capital_cost": 1e10},
        {"carriers.steam.dump": True, "carriers.electricity.dump": True},
        {
            "devices.twin": {
                "input": "gas",
                "output": "steam",
                "efficiency": 10.4,
                "own_use": {"electricity": 0.051},
                "capital_cost": 6900,
            }
        },
    ],
    ids=str,
)
def test_extreme_settings_agree_with_kkt(values):
    case = load_case(periods=1, values=values)
    result = design(case)
    kkt = evaluate(case, result.capacities, method="kkt").max_regret
    rounding = 1e-7 * result.annual_cost
    assert result.status == "optimal"
    assert kkt.lower - rounding <= result.max_regret.upper
    assert result.max_regret.lower <= kkt.upper + rounding


@pytest.mark.parametrize("regimes_listed", [True, False])
@pytest.mark.parametrize("seed", [3, 4])
def test_a_plant_too_large_to_enumerate_gets_supply_and_true_bounds(monkeypatch, seed, regimes_listed):
    case = random_case(seed, ["pv"], periods=3)
    exact = design(case).max_regret
    with monkeypatch.context() as patch:
        patch.setattr(bases, "MAX_SUBSETS", 0)
        if not regimes_listed:
            patch.setattr(regimes, "FEW_BASES", 0)
            patch.setattr(regimes, "MAX_SUBSETS", 0)
        result = design(case)
    assert result.status == ("optimal" if regimes_listed else "time_limit")
    assert plain_lp(case.system, case.system.periods.middle, result.capacities.to_numpy()) is not None
    assert result.max_regret.lower <= exact.upper
    assert evaluate(case, result.capacities).max_regret.lower <= result.max_regret.upper


def test_comparing_by_co2_runs_each_plant_for_its_least_co2():
    a, b = load_case("conventional", periods=2, alpha=0.0), load_case(periods=2, alpha=0.0)
    result = compare(a, b, criterion="co2")
    outcome = result.maximum.largest
    assert result.minimum.value == pytest.approx(result.maximum.value)
    assert result.maximum.value == pytest.approx(outcome.a.co2 - outcome.b.co2)
    assert outcome.b.co2 < result.b.operation.co2


def test_a_comparison_needs_one_range_and_one_currency():
    with pytest.raises(InputError) as raised:
        compare(load_case(alpha=0.1), load_case(values={"currency": "EUR"}))
    assert len(raised.value.problems) == 2


def test_names_stay_text_in_a_notebook():
    html = design(load_case(periods=1, values={"devices.gas_boiler.label": "<b>$1 or $2</b>"}))._repr_html_()
    assert "&lt;b&gt;<span>$</span>1" in html


def test_every_public_name_exists():
    assert all(getattr(robust_core, name).__name__ == name for name in robust_core.__all__)


def test_a_comparison_refuses_an_endless_co2_credit():
    tables, demand, sun = random_tables(1, [], periods=1)
    tables["purchases"]["grid"] = {"carrier": "power", "price": 0.2, "co2": 0.3}
    tables["sales"] = {"export": {"carrier": "power", "price": 0.01, "co2": 0.5}}
    case = build_case(tables, demand, sun)
    with pytest.raises(InputError, match=r"sales\.export\.co2"):
        compare(case, case, criterion="co2")


def test_a_fuel_in_tiny_units_gives_the_same_design():
    tables, demand, sun = random_tables(2, [], periods=2)
    tables["devices"] = {name: tables["devices"][name] for name in ("boiler", "chiller")}
    tables["purchases"]["fuel_supply"]["demand_charge"] = 0.5
    in_kw = design(build_case(tables, demand, sun))
    tables["carriers"]["fuel"]["unit"] = "Btu/h"
    tables["devices"]["boiler"]["efficiency"] /= 3412
    for key in ("price", "demand_charge"):
        tables["purchases"]["fuel_supply"][key] /= 3412
    in_btu = design(build_case(tables, demand, sun))
    assert in_btu.capacities["fuel_supply"] == pytest.approx(3412 * in_kw.capacities["fuel_supply"])
    assert in_btu.annual_cost == pytest.approx(in_kw.annual_cost)
    assert in_btu.capacities["fuel_supply"] > 1000 * demand.max()
