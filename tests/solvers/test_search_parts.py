"""The search's own linear programming, against SciPy's, and its cuts, against the truth."""

from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import numpy as np
import pytest
from random_cases import last_resort_case, random_case, search_for
from realistic import realistic_plant
from scipy.optimize import linprog

from robust_core import design, load_case
from robust_core.model.bounds import Clock
from robust_core.solvers.search import parallel, space
from robust_core.solvers.search.adversary import Adversary
from robust_core.solvers.search.bases import bases_of
from robust_core.solvers.search.branch_and_bound import STRETCH
from robust_core.solvers.search.costs import Costs
from robust_core.solvers.search.cutting_planes import CuttingPlanes
from robust_core.solvers.search.kernels.cut_pool import recombined_cuts
from robust_core.solvers.search.polytope import Polytope
from robust_core.solvers.search.regimes import regimes_of
from robust_core.solvers.search.subproblem import Subproblem


def explorable(low, high):
    return Polytope.box(low, high, np.vstack([np.eye(len(low)), -np.eye(len(low))]))


def greatest(polytope, target):
    bounds = list(zip(polytope.low, polytope.high, strict=True))
    result = linprog(-target, polytope.rows, polytope.limits, bounds=bounds)
    return -result.fun if result.status == 0 else None


@pytest.mark.parametrize("seed", range(6))
def test_a_polytope_equals_scipy_as_rows_are_added(seed):
    rng = np.random.default_rng(seed)
    polytope = explorable(-np.ones(5), np.ones(5))
    while True:
        rows = rng.integers(-2, 3, (4, 5)) + np.eye(4, 5) / 2  # small numbers make degenerate vertices
        polytope.add(rows, rng.integers(-1, 4, 4).astype(float))
        found = polytope.maximise()
        if greatest(polytope, np.ones(5)) is None:
            assert found is None
            return
        assert found[0] == pytest.approx(
            [greatest(polytope, target) for target in polytope.objectives], abs=1e-8
        )


@pytest.mark.parametrize("seed", range(8))
def test_a_cut_lies_over_the_regret_throughout_its_region(seed):
    case, rng = random_case(seed, periods=6), np.random.default_rng(seed)
    search = search_for(case)
    capacity = design(case).capacities.to_numpy() / search.system.flow_unit
    adversary = Adversary(
        search.plant, search.periods, capacity, regimes_of(search.plant, search.periods, capacity)
    )
    region = explorable(np.append(np.maximum(capacity - 0.2, 0), 0), np.append(capacity + 0.2, 0))
    while True:
        region.add(*search.space.inequalities(0))
        extremes = region.maximise()[1]
        if all(search.space.contains(point[:-1]) for point in extremes):
            break
    rivals = (rng.dirichlet(np.full(len(extremes), 0.2), 200) @ extremes)[:, :-1].copy()
    cut = adversary.cut(rivals[0], adversary.all_pairs, region)
    truth = np.array([adversary.worst_case(rival).regret for rival in rivals])
    assert cut.regret == pytest.approx(truth[0], abs=1e-10)
    assert (cut.value + (rivals - rivals[0]) @ cut.plane[:-1] >= truth - 1e-10).all()


def test_a_tiny_box_under_a_vast_ceiling_gives_a_point_within_it():
    rng = np.random.default_rng(0)
    for _ in range(300):
        centre = rng.random(14)
        downward = -np.eye(15)[-1:]
        polytope = Polytope.box(np.append(centre - 1e-6, -1e9), np.append(centre + 1e-6, 1e9), downward)
        rows = -rng.random((30, 14)) * (rng.random((30, 14)) < 0.3) - 1e-3 * np.eye(14)[0]
        polytope.add_plane(rows, 0.0, rows @ centre)
        polytope.add_plane(rng.normal(size=(1, 14)), -1.0, np.zeros(1))
        point = polytope.maximise()[1][0]
        assert (polytope.rows @ point <= polytope.limits + 1e-10).all()
        assert (np.abs(point[:-1] - centre) <= 1e-6 + 1e-10).all()


def kept_throughout(case, steps=60):
    """A tree whose threshold is too low must keep every rival that passes it in some open node."""
    search, found = search_for(case), design(case, gap=0.05)
    sizes = found.capacities.to_numpy() / search.system.flow_unit
    subproblem = Subproblem(search.space, search.space.repaired(sizes), (), Clock())
    cases = subproblem.cases(subproblem.first_rivals(1.0))
    threshold, tree = 0.8 * cases[0].regret, subproblem.proof()
    points = [
        np.append(each.rival, STRETCH * each.regret) for each in cases if each.regret > threshold + 1e-7
    ]
    while tree.open and tree.steps < steps:
        tree.step(threshold)
        for point in points:
            assert min(outside(node.region, point) for node in tree.open) <= 1e-7
    return len(points)


def outside(polytope, point):
    return np.concatenate(
        [polytope.rows @ point - polytope.limits, point - polytope.high, polytope.low - point]
    ).max()


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_no_cut_new_or_recombined_rules_out_a_real_case(seed):
    assert kept_throughout(realistic_plant(seed, 12, days=2)) > 0
    assert kept_throughout(last_resort_case(seed), steps=20) > 0


def test_a_result_is_the_same_with_and_without_a_second_thread(monkeypatch):
    case = realistic_plant(1, 12, days=2)
    monkeypatch.setattr(parallel, "WORTH_SHARING", 0.0)
    shared = design(case, gap=0.01)
    closed = ThreadPoolExecutor(1)
    closed.shutdown()
    monkeypatch.setattr(parallel, "_second_thread", lambda _: closed)
    alone = design(case, gap=0.01)
    assert shared.status == "optimal"
    assert alone.max_regret == shared.max_regret
    assert alone.capacities.equals(shared.capacities)


def test_supply_rows_that_are_added_as_they_break_give_the_same_answer(monkeypatch):
    case = realistic_plant(1, 12, days=1)
    listed, every = design(case, gap=0.01), search_for(case).space
    monkeypatch.setattr(space, "FEW_ROWS", 0)
    assert len(search_for(case).space.needs) < len(every.needs)
    found = design(case, gap=0.01)
    assert found.status == "optimal"
    assert found.max_regret.lower <= listed.max_regret.upper
    assert listed.max_regret.lower <= found.max_regret.upper
    for sizes in (found.capacities, *(worst.rival for worst in found.worst_cases)):
        assert every.contains(sizes.to_numpy() / case.system.normalised.flow_unit)


@pytest.mark.parametrize("seed", range(4))
def test_short_steps_reach_the_same_least(seed):
    search = search_for(realistic_plant(seed, 10, days=1))
    costs = Costs(search.plant, search.periods)

    def planes(trial):
        return costs.planes(trial, np.ascontiguousarray(search.periods.middle)[:, None])

    full, short = (
        CuttingPlanes(search.space, planes, Clock(), step_size=step_size).minimise(
            search.space.least, 0.1, 1e-8
        )
        for step_size in (1.0, 0.4)
    )
    assert short.value == pytest.approx(full.value, abs=1e-8)
    assert short.bound <= full.value + 1e-12


@pytest.mark.parametrize("seed", range(6))
def test_the_bases_are_all_the_regular_ones_whatever_the_units(seed):
    rng = np.random.default_rng(seed)
    pattern = np.hstack([np.eye(3), rng.integers(-2, 3, (3, 5))])
    units = 10.0 ** rng.integers(-3, 4, (3, 1))
    bases = bases_of(units * pattern)
    regular = [pick for pick in combinations(range(8), 3) if abs(np.linalg.det(pattern[:, pick])) > 0.5]
    assert list(map(tuple, bases.columns)) == regular
    for pick, inverse in zip(regular, bases.inverse, strict=True):
        assert inverse * units.T == pytest.approx(np.linalg.inv(pattern[:, pick]), abs=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_a_recombined_cut_takes_each_periods_lowest_part(seed):
    rng, parts = np.random.default_rng(seed), np.zeros((5, 30, 16))
    parts[:, :, :11], middle, extremes = rng.normal(size=(5, 30, 11)), rng.random(10), rng.random((21, 11))

    def lowest(point):
        return (parts[:, :, :11] @ np.append(point, 1.0)).min(axis=0).sum()

    assert not len(recombined_cuts(parts, middle, extremes, lowest(middle) - 1e-6, 0.0))
    planes = recombined_cuts(parts, middle, extremes, lowest(middle) + 1e-6, 0.0)
    assert len(planes) > 1
    assert planes[0] @ np.append(middle, 1.0) == pytest.approx(lowest(middle), abs=1e-12)
    for point in rng.normal(size=(50, 10)):
        assert (planes @ np.append(point, 1.0) >= lowest(point) - 1e-12).all()


@pytest.mark.parametrize("alpha", [0.08, 0.1, 0.15, 0.2])
def test_equally_bad_cases_keep_one_order(alpha):
    first, second = design(load_case(alpha=alpha)).worst_cases[:2]
    assert first.regret == pytest.approx(second.regret, rel=1e-10)
    assert (first.description, second.description) == ("Gas turbine too large", "Gas turbine too small")


def test_a_split_outlasts_the_dropping_of_slack_rows():
    polytope = explorable(-np.ones(3), np.ones(3))
    polytope.divide(np.ones(3), 2.9)
    rows = np.random.default_rng(0).normal(size=(40, 3))
    polytope.add(rows, np.full(40, 0.5))
    polytope.drop_slack_rows(5, polytope.maximise()[1])
    assert len(polytope.limits) < 25
    assert polytope.rows[polytope.permanent] == pytest.approx(np.full((1, 3), 3**-0.5))
