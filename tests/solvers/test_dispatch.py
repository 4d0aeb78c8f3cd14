"""The one-period problems against SciPy, the planes made from them, and how their work is shared."""

from types import SimpleNamespace

import numpy as np
import pytest
from random_cases import search_for
from realistic import realistic_plant
from scipy.optimize import linprog

from robust_core.solvers.search import parallel
from robust_core.solvers.search.costs import Costs
from robust_core.solvers.search.dispatch import Dispatch
from robust_core.solvers.search.regimes import regimes_of


def best_gain(plant, periods, t, capacity, worth):
    """The greatest w·y - c·z, or None if no demand in the range can be supplied."""
    caps = np.full(len(plant.activities), np.inf)
    caps[plant.sized] = periods.availability[t] * capacity
    found = linprog(
        np.append(periods.running_cost[t], -worth),
        A_eq=np.hstack([plant.net_output, -np.eye(len(worth))]),
        b_eq=np.zeros(len(worth)),
        bounds=[*((0, cap) for cap in caps), *zip(periods.low[t], periods.high[t], strict=True)],
    )
    return -found.fun if found.status == 0 else None


@pytest.mark.parametrize("shape", [(0, 9, 1), (1, 14, 1), (2, 25, 1, 4)])
def test_problems_that_share_a_period_equal_scipy_as_items_come_and_go(shape):
    search, rng = search_for(realistic_plant(*shape)), np.random.default_rng(shape[0])
    plant, periods, period = search.plant, search.periods, np.repeat([3, 12, 18], 3)
    worth = rng.uniform(0, 2, (len(period), len(plant.carriers))) * periods.running_cost.max()
    dispatch, supplied = Dispatch(plant, periods, worth, period), set()
    for scale in (2.0, 0.6, 0.01, 1.0, 4.0, 0.3):
        capacity = scale * rng.random(len(plant.sized)) * (rng.random(len(plant.sized)) < 0.8)
        dispatch.solve(capacity)
        for n, t in enumerate(period):
            gain = best_gain(plant, periods, t, capacity, worth[n])
            supplied.add(gain is not None)
            assert (dispatch.infeasibility[n] == 0) == (gain is not None)
            if gain is not None:
                demand = plant.net_output @ dispatch.flows[n]
                assert worth[n] @ demand - periods.running_cost[t] @ dispatch.flows[n] == pytest.approx(gain)
                assert dispatch.gains[n] == pytest.approx(gain)
    assert supplied == {True, False}


@pytest.mark.parametrize("worth_sharing", [0.0, np.inf])
def test_each_demands_plane_touches_its_cost_and_lies_under_it(monkeypatch, worth_sharing):
    monkeypatch.setattr(parallel, "WORTH_SHARING", worth_sharing)
    search, rng = search_for(realistic_plant(1, 12, 1)), np.random.default_rng(0)
    periods, costs = search.periods, Costs(search.plant, search.periods)
    shares = rng.choice([0.0, 1.0, 0.4], (len(periods), 12, periods.low.shape[1]))  # so that many coincide
    demands = periods.low[:, None] + shares * (periods.high - periods.low)[:, None]
    here, *others = 2 + rng.random((4, len(search.space.least)))
    here[2:6] /= 20
    for case, (slope, constant) in enumerate(zip(*costs.planes(here, demands), strict=True)):
        assert slope @ here + constant == pytest.approx(costs.at(here, demands[:, case]), rel=1e-12)
        assert costs.supplied
        assert all(slope @ other + constant <= costs.at(other, demands[:, case]) + 1e-12 for other in others)


@pytest.mark.parametrize("seed", range(4))
def test_the_regimes_give_the_running_cost_under_tariffs_of_unequal_length(seed):
    search, rng = search_for(realistic_plant(seed, 14, 1)), np.random.default_rng(seed)
    plant, periods = search.plant, search.periods
    capacity = rng.uniform(0.05, 0.4, len(plant.sized))
    capacity[[0, -3, -2]] = 3.0
    regimes, dispatch = regimes_of(plant, periods, capacity), Dispatch(plant, periods)
    for shares in rng.random((30, *periods.low.shape)):
        demand = periods.low + shares * (periods.high - periods.low)
        dispatch.set_range(demand, demand)
        dispatch.solve(capacity)
        met = dispatch.infeasibility == 0
        assert met.any()
        assert regimes.running_cost(demand)[met] == pytest.approx(-dispatch.gains[met], abs=1e-10)


def test_a_second_core_that_kept_us_waiting_is_left_alone_for_a_while(monkeypatch):
    now, asked = [0.0], []

    def work(part):
        now[0] += 1
        return part

    def submit(_, part):
        def late():
            now[0] += 3
            return part

        asked.append(now[0])
        return SimpleNamespace(cancel=lambda: False, result=late)

    monkeypatch.setattr(parallel, "perf_counter", lambda: now[0])
    monkeypatch.setattr(parallel, "_ask_at", 0.0)
    monkeypatch.setattr(parallel, "_second_thread", lambda _: SimpleNamespace(submit=submit))
    for _ in range(30):
        assert parallel.in_halves(work, 5, np.inf) == [slice(0, 5), slice(5, None)]
    assert asked == [0, 4 + parallel.REST * 2.5]
