"""The search's own linear programming, against SciPy's, and its cuts, against the truth."""

import numpy as np
import pytest
from random_cases import random_case
from scipy.optimize import linprog

from robust_core import design
from robust_core.search.adversary import Adversary
from robust_core.search.polytope import Polytope
from robust_core.search.regimes import regimes_of
from robust_core.studies.prepared import Prepared


def explorable(low, high):
    return Polytope.box(low, high, np.vstack([np.eye(len(low)), -np.eye(len(low))]))


def greatest(polytope, aim):
    bounds = list(zip(polytope.low, polytope.high, strict=True))
    result = linprog(-aim, polytope.rows, polytope.limits, bounds=bounds)
    return -result.fun if result.status == 0 else None


@pytest.mark.parametrize("seed", range(6))
def test_polytope_and_span_equal_scipy_as_rows_are_added(seed):
    rng = np.random.default_rng(seed)
    polytope = explorable(-np.ones(5), np.ones(5))
    while True:
        rows = rng.integers(-2, 3, (4, 5)) + np.eye(4, 5) / 2  # small numbers make degenerate vertices
        polytope.add(rows, rng.integers(-1, 4, 4).astype(float))
        found = polytope.maximise()
        if greatest(polytope, np.ones(5)) is None:
            assert found is None
            return
        assert found[0] == pytest.approx([greatest(polytope, aim) for aim in polytope.goals], abs=1e-8)
        for aim in rng.normal(size=(4, 5)):
            assert polytope.span(aim) == pytest.approx(
                (-greatest(polytope, -aim), greatest(polytope, aim)), abs=1e-8
            )


@pytest.mark.parametrize("seed", range(8))
def test_a_cut_lies_over_the_regret_throughout_its_region(seed):
    case, rng = random_case(seed, periods=6), np.random.default_rng(seed)
    prepared = Prepared(case)
    capacity = design(case).capacities.to_numpy() / prepared.system.flow_unit
    adversary = Adversary(
        prepared.plant, prepared.periods, capacity, regimes_of(prepared.plant, prepared.periods, capacity)
    )
    region = explorable(np.append(np.maximum(capacity - 0.2, 0), 0), np.append(capacity + 0.2, 0))
    region.add(*prepared.space.inequalities(0))
    extremes = region.maximise()[1]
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
