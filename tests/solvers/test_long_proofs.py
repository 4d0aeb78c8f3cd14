"""What keeps a long proof short: it is taken up again, begins roughly, and leaves out idle regimes."""

from dataclasses import replace
from threading import Event

import cases
import numpy as np
import pytest
from random_cases import search_for
from realistic import realistic_plant

from robust_core import design, evaluate
from robust_core.model.bounds import Clock
from robust_core.solvers.search import driver
from robust_core.solvers.search.pool import RivalPool
from robust_core.solvers.search.proof import Proof
from robust_core.solvers.search.subproblem import Subproblem


def designed(case, gap):
    search, result = search_for(case), design(case, gap=gap)
    sizes = result.capacities.to_numpy() / search.system.flow_unit
    return search, search.space.repaired(sizes), result


@pytest.mark.parametrize("values", [{}, {"price_alpha": 0.1}])
def test_a_proof_that_was_abandoned_goes_on_with_its_own_trees_to_a_true_bound(values, monkeypatch):
    case = realistic_plant(4, 11, 1).with_values(values)
    search, sizes, result = designed(case, gap=0.01)
    true = evaluate(case, result.capacities, gap=1e-5).max_regret
    money, trees, plant_tree = search.system.money_unit, [], Subproblem.proof
    monkeypatch.setattr(Subproblem, "proof", lambda c: trees.append(c.adversary.shifts) or plant_tree(c))
    pool = RivalPool(search.space, replace(search.goal(sizes), gap=0.01), lambda _: None)
    pool.set_design(sizes, true.lower / money)
    pool.ascend(improve_below=np.inf)
    proof = Proof(pool)

    def undercut(_):
        pool.lower = 0.9 * true.lower / money

    assert proof.run(True, undercut) * money > 1.011 * true.lower
    assert proof.abandoned and not proof.may_continue(pool.lower) and proof.may_continue(true.lower / money)
    pool.set_design(sizes, true.lower / money)
    assert true.lower <= proof.run(True, lambda _: None) * money <= 1.0100001 * true.lower
    assert len(trees) == len(set(trees))


def test_a_large_plant_is_within_a_tenth_early_whatever_gap_is_asked():
    reports, cancel = [], Event()

    def watch(progress):
        reports.append(progress)
        if progress.lower >= 0.9 * progress.upper or len(reports) > 400:
            cancel.set()

    result = design(realistic_plant(3, 25, 4, demands=4), progress=watch, cancel=cancel)
    assert result.status == "time_limit" and result.max_regret.gap <= 0.1


@pytest.mark.parametrize("seed", [1, 14, 27, 38, 50])
def test_a_rough_proof_first_changes_no_answer(seed, monkeypatch):
    case = cases.random_case_with_features(seed)
    usual = design(case)
    monkeypatch.setattr(driver, "MANY_DECISIONS", 0)
    for staged in (design(case), evaluate(case, usual.capacities)):
        assert staged.status == "optimal" and staged.max_regret.gap <= 1e-3
        assert staged.max_regret.upper >= usual.max_regret.lower
        assert staged.max_regret.lower <= usual.max_regret.upper


def test_the_regimes_left_out_of_a_proof_are_never_active():
    search, sizes, _ = designed(realistic_plant(3, 16, 1, 4), gap=0.2)
    adversary = Subproblem(search.space, sizes, (), Clock()).adversary
    met, region = adversary.met_pairs(), Subproblem(search.space, sizes, (), Clock()).proof().open[0].region
    assert len(met) < len(adversary.all_pairs)
    for share in np.random.default_rng(0).uniform(0, 0.1, (30, len(sizes))):
        rival = np.minimum(sizes + share, search.space.greatest)
        assert adversary.cut(rival, met, region).regret == pytest.approx(adversary.worst_case(rival).regret)
