"""The tonnes over a range, the tonnes saved, and cash apart from a notional price."""

import pickle
from dataclasses import astuple

import numpy as np
import pytest

import robust_core as rc
from robust_core.model.bounds import Options
from robust_core.model.system import Prices
from robust_core.presentation import board, co2
from robust_core.solvers.choice import solver_for
from robust_core.studies import pricing

# Heat is 40 to 120 kW for 1,000 hours. The boiler gives the first 100 kW, for 0.05 EUR and 0.2 kg a kWh.
SITE = """
format = 1
currency = "EUR"
demand.file = "demand.csv"
uncertainty.alpha = 0.5
finance = { interest = 0, life = 10 }
carriers = { heat = { demand = true }, gas = {}, electricity = {} }
devices.boiler = { input = "gas", output = "heat", efficiency = 1, existing = 100, max_size = 100 }
purchases.gas_supply = { carrier = "gas", price = 0.05, co2 = 0.2 }
purchases.grid = { carrier = "electricity", price = 0.28, co2 = 0.2 }
"""
# The rest costs 0.09 EUR a kWh, and its power avoids 0.4 kg more than its gas emits.
ENGINE = {
    "devices.engine": {"input": "gas", "output": "heat", "efficiency": 0.5, "existing": 20, "max_size": 20},
    "devices.engine.by_products": {"electricity": 0.5},
    "sales.export": {"carrier": "electricity", "price": 0.01, "co2": 0.8, "max_size": 20},
}
# Heat from this costs 0.07 EUR and 0.05 kg a kWh: 133 EUR for each tonne that it saves.
PUMP = {
    "devices.pump": {"input": "electricity", "output": "heat", "efficiency": 4, "capital_cost": 100},
    "devices.boiler.existing": 120,
    "devices.boiler.max_size": 120,
}
MOVES = pytest.mark.parametrize("moves", ["by_period", "all_year"])


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (folder / "case.toml").write_text(SITE)
    (folder / "demand.csv").write_text("day,hour,hours_per_year,heat_kW\nday,0,1000,80\nidle,0,7760,0\n")
    return rc.load_case(folder / "case.toml")


def with_pump(site, values):
    return rc.against_baseline(rc.evaluate(site.with_values(PUMP | values), {"boiler": 120, "pump": 120}))


def test_the_most_co2_is_found_inside_the_range(site):
    found = rc.design(site.with_values(ENGINE))
    assert astuple(found.co2_range) == pytest.approx((8, 16, 20))  # the highest demand gives 12
    assert found.co2_range_proved and "for every demand in the range" in co2.emitted(found)
    assert found.to_dict()["co2_range"] == pytest.approx({"minimum": 8, "middle": 16, "maximum": 20})
    assert pickle.loads(pickle.dumps(found)).co2_range == found.co2_range


def test_ends_that_were_only_met_are_called_that(site):
    found = rc.design(site.with_values(ENGINE | {"uncertainty.demand_moves": "all_year"}))
    assert found.co2_range.minimum == pytest.approx(8) and 16 <= found.co2_range.maximum <= 20
    assert not found.to_dict()["co2_range_proved"] and "not proved bounds" in repr(found)


@MOVES
def test_a_price_moves_the_tonnes(site, moves):
    values = {"uncertainty.prices.gas.up": 1.0, "uncertainty.demand_moves": moves}
    found = with_pump(site, values)
    assert astuple(found.b.co2_range) == pytest.approx((40 * 0.05, 16, 120 * 0.2))
    assert astuple(found.business_case.co2_saved) == pytest.approx((0, 0, 120 * 0.15))
    assert found.business_case.cost_per_tonne is None


def test_a_tie_in_cost_is_covered_either_way(site):
    found = with_pump(site, {"purchases.gas_supply.price": 0.07})
    assert (found.b.co2_range.minimum, found.b.co2_range.maximum) == pytest.approx((2, 24))


def test_a_trade_that_just_breaks_even_gives_no_false_proof(site):
    free = {"sales.export": {"carrier": "electricity", "price": 0.28, "co2": 0.1}}
    found = rc.evaluate(site.with_values(PUMP | free), {"boiler": 120, "pump": 0})
    assert astuple(found.co2_range) == pytest.approx((8, 16, 24)) and not found.co2_range_proved


@MOVES
def test_a_notional_price_stays_out_of_the_cash(site, moves):
    values = {"finance.co2_price": 400, "uncertainty.demand_moves": moves}
    unsaid, paid, notional = (
        with_pump(site, values | {"finance.co2_price_paid": said}) for said in (None, True, False)
    )
    heat = np.array([40, 80, 120]) * 1000
    for found in (unsaid, paid):
        assert astuple(found.business_case.yearly_saving) == pytest.approx(heat * (0.4 * 0.15 - 0.02))
        assert found.business_case.payback_years.middle == pytest.approx(12_000 / 3200)
    cash = notional.business_case
    assert astuple(cash.yearly_saving) == pytest.approx(-0.02 * heat[::-1])
    assert astuple(cash.npv) == pytest.approx(-0.2 * heat[::-1] - 12_000)
    assert astuple(cash.drivers["heat_demand"]) == pytest.approx(astuple(cash.yearly_saving))
    assert cash.payback_years is None and cash.irr is None
    assert cash.break_even.get("gas") is None or cash.break_even["gas"].factor > 1
    assert astuple(cash.co2_saved) == pytest.approx(0.15e-3 * heat)
    assert astuple(cash.cost_per_tonne) == pytest.approx(
        ((0.02 * heat + 1200) / (0.15e-3 * heat))[::-1], 1e-4
    )
    assert cash.cash_proved == cash.co2_proved == (moves == "by_period")
    assert ("not proved" in board.terms(notional)) == (moves == "all_year")
    assert "not paid" in board.terms(notional) and "not paid" not in board.terms(paid)
    asked = [[n for n in each.b.notes if n.topic == "co2_price_paid"] for each in (unsaid, paid, notional)]
    assert [[remedy.value for note in notes for remedy in note.remedies] for notes in asked] == [
        [True, False],
        [],
        [],
    ]


def test_a_notional_range_moves_only_the_running(site):
    values = {"uncertainty.co2_price": {"low": 0, "high": 400}, "finance.co2_price_paid": False}
    cash = with_pump(site, values).business_case
    assert astuple(cash.yearly_saving) == pytest.approx((-2400, 0, 0), abs=1e-3)


def test_a_capital_range_widens_the_cost_of_a_tonne(site):
    values = {
        "finance.co2_price": 400,
        "finance.co2_price_paid": False,
        "uncertainty.capital.pump.alpha": 0.5,
    }
    cash = with_pump(site, values).business_case
    assert astuple(cash.cost_per_tonne) == pytest.approx((3000 / 18, 2800 / 12, 2600 / 6), 1e-4)
    assert astuple(cash.npv) == pytest.approx((-42_000, -28_000, -14_000))
    assert astuple(cash.yearly_saving) == pytest.approx((-2400, -1600, -800))


def test_no_demand_or_price_passes_the_proved_ends():
    """Each period takes its own extreme among the demands drawn, so these come close to the ends."""
    found = rc.against_baseline(rc.design(rc.load_case(periods=2).with_values({"price_alpha": 0.1})))
    assert found.business_case.co2_proved and found.b.co2_range_proved
    random, periods, own, saved = np.random.default_rng(1), found.b.case.system.periods, [], []

    def tonnes(side, shares, shifts):
        system = side.case.system.normalised
        demand = system.periods.low + shares * (system.periods.high - system.periods.low)
        prices = Prices(shifts, np.ones(len(system.plant.items)))
        plan = pricing.plan_of(side.operation, system)
        running = pricing.operation(side.case, system, solver_for(system, Options()), plan, demand, prices)
        return periods.hours * (running.flows.to_numpy() @ side.case.plant.co2) / 1000

    for shifts in ((-0.1, 0.1), (0.1, -0.1), (0.02, -0.03)):
        drawn = random.choice([0, 0, 0.3, 0.7, 1, 1], (25, *periods.low.shape))
        a, b = (np.array([tonnes(side, each, shifts) for each in drawn]) for side in (found.a, found.b))
        own += [b.min(axis=0).sum(), b.max(axis=0).sum()]
        saved += [(a - b).min(axis=0).sum(), (a - b).max(axis=0).sum()]
    for met, ends in ((own, found.b.co2_range), (saved, found.business_case.co2_saved)):
        width = ends.maximum - ends.minimum
        assert -1e-6 < (min(met) - ends.minimum) / width < 0.1
        assert -1e-6 < (ends.maximum - max(met)) / width < 0.1
