"""Each period's part of a cut, against the greatest of each h_tk as SciPy finds it."""

import numpy as np
import pytest
from random_cases import random_case, search_for
from realistic import realistic_plant
from scipy.optimize import linprog

from robust_core import design
from robust_core.model.bounds import Clock, Options
from robust_core.solvers.search import SearchSolver
from robust_core.solvers.search.adversary import Adversary
from robust_core.solvers.search.branch_and_bound import Tree
from robust_core.solvers.search.kernels.overestimator import AT_FIRST
from robust_core.solvers.search.subproblem import Subproblem


def open_node(case, steps, sizes=None):
    """An adversary, a region that a proof has yet to rule out, and a rival in it."""
    search = search_for(case)
    if sizes is None:
        sizes = SearchSolver(search.system, Options(gap=0.2)).design(lambda *_: None).plan.sizes
    tree = Subproblem(search.space, search.space.repaired(sizes), (), Clock()).proof()
    while tree.steps < steps:
        tree.step(0.8 * max(tree.best_regret, 0.0))
    while (extremes := (region := tree.open.pop().region).tightened()) is None:
        pass
    return tree.adversary, region, extremes.mean(axis=0)[:-1].copy()


def greatest_lead(adversary, region, pair, slope):
    """max of h_tk(x') - slope·x' over the region. The variables are x' and then the flows."""
    plant, periods, regimes = adversary.plant, adversary.periods, adversary.regimes
    t, output, idle = regimes.period[pair], plant.net_output, np.zeros((len(plant.carriers), len(slope)))
    rows = np.block(
        [
            [region.rows[:, :-1], np.zeros((len(region.rows), output.shape[1]))],
            [-np.diag(periods.availability[t]), np.eye(output.shape[1])[plant.sized]],
            [idle, output],
            [idle, -output],
        ]
    )
    limits = [
        region.limits - region.rows[:, -1] * region.low[-1],
        0 * slope,
        periods.high[t],
        -periods.low[t],
    ]
    cost = np.append(slope, periods.hours[t] * (periods.running_cost[t] - regimes.price[pair] @ output))
    bounds = [*zip(region.low[:-1], region.high[:-1], strict=True), *[(0, None)] * output.shape[1]]
    fine = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    found = linprog(cost, rows, np.concatenate(limits), bounds=bounds, options=fine)
    return -found.fun - periods.hours[t] * regimes.rent_paid[pair]


@pytest.mark.parametrize(
    "make",
    [
        lambda: realistic_plant(1, 14, 1),
        lambda: realistic_plant(3, 16, 1, 4),
        lambda: random_case(3, periods=6),
    ],
)
def test_each_periods_plane_lies_over_every_regime_and_touches_one(make):
    adversary, region, rival = open_node(make(), steps=8)
    cut, size, cost = adversary.cut(rival, adversary.all_pairs, region), len(rival), adversary.sizing.cost
    cut.parts[0, : size + 1] -= np.append(-cost, cost @ adversary.capacity)
    leads = [
        greatest_lead(adversary, region, pair, cut.parts[t, :size]) - cut.parts[t, size]
        for pair, t in enumerate(adversary.regimes.period)
    ]
    assert max(leads) <= 1e-9
    assert -np.maximum.reduceat(leads, adversary.regimes.starts).sum() <= 0.2 * cut.excess.sum() + 1e-9


def test_the_prices_at_the_end_points_of_a_merge_lower_the_cuts(monkeypatch):
    """Regimes are merged one at a time, so a single cut can come out higher."""
    nodes = [open_node(realistic_plant(seed, 14, 1), steps=8) for seed in range(1, 7)]

    def excess():
        return sum(each.cut(rival, each.all_pairs, region).excess.sum() for each, region, rival in nodes)

    with_solves = excess()
    monkeypatch.setattr(Adversary, "extra_solves", 0)
    assert with_solves < 0.98 * excess()


def test_a_steep_cut_moves_the_extreme_points_of_a_thin_region():
    assert design(random_case(1077), gap=1e-6, time_limit=30).status == "optimal"


@pytest.fixture(scope="module")
def many_regimes():
    """A design, and at each step of its proof the most regimes in any period."""
    step, regimes = Tree.step, []

    def counted(tree, threshold):
        regimes.append(np.bincount(tree.adversary.regimes.period).max())
        assert len(regimes) < 600
        step(tree, threshold)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Tree, "step", counted)
        return design(realistic_plant(7, 25, 4, demands=4), gap=0.1), regimes


def test_a_plant_with_scores_of_regimes_in_a_period_needs_no_long_proof(many_regimes):
    result, regimes = many_regimes
    assert result.status == "optimal" and max(regimes) > 64


def test_a_plane_lies_over_the_regimes_that_are_added_late(many_regimes):
    case = many_regimes[0].case
    sizes = many_regimes[0].capacities.to_numpy() / case.system.normalised.flow_unit
    adversary, region, rival = open_node(case, steps=8, sizes=sizes)
    parts, size = adversary.cut(rival, adversary.all_pairs, region).parts, len(rival)
    t = 1 + np.bincount(adversary.regimes.period)[1:].argmax()  # the first also holds the capital
    pairs = np.flatnonzero(adversary.regimes.period == t)
    assert len(pairs) > AT_FIRST
    assert max(greatest_lead(adversary, region, k, parts[t, :size]) for k in pairs) <= parts[t, size] + 1e-9
