"""Flows and prices from the search stand in for HiGHS's only where duality confirms them."""

from dataclasses import replace

import numpy as np
import pytest
from random_cases import random_case, search_for

from robust_core import design, load_case
from robust_core.problems import fixed
from robust_core.solvers.search.costs import best_running


@pytest.mark.parametrize("spoil", ["nothing", "flows", "prices", "optimality", "nan"])
def test_a_guess_is_taken_only_where_the_primal_and_the_dual_confirm_it(spoil):
    case = random_case(5, periods=6)
    system = case.system.normalised
    given = (
        system.plant,
        system.periods,
        design(case).capacities.to_numpy() / system.flow_unit + 0.5,
        system.periods.middle,
    )

    def guess(plant, periods, capacity, demand):
        if spoil == "optimality":
            periods = replace(periods, running_cost=periods.running_cost[:, ::-1] + 1)
        flows, prices = best_running(plant, periods, capacity, demand)
        flows = flows * (np.nan if spoil == "nan" else 1)
        return flows * (1 - 1e-6 * (spoil == "flows")), prices * (1 + 1e-6 * (spoil == "prices"))

    with fixed.guessing():
        assert len(fixed._accepted(*given, guess)[1]) == (0 if spoil == "nothing" else 6)
        costs = [fixed.primal_cost(*given, guess), fixed.dual_cost(*given, guess)]
    assert len(fixed._accepted(*given, guess)[1]) == 6
    assert costs == pytest.approx([fixed.primal_cost(*given)] * 2, rel=1e-10)


def test_flows_beyond_the_sizes_do_not_pass_for_supply():
    search = search_for(random_case(5, periods=6))
    sizes = design(random_case(5, periods=6)).capacities.to_numpy() / search.system.flow_unit
    given = search.plant, search.extremes[0], 0.9 * sizes
    with fixed.guessing():
        unmet = fixed.least_shortfall(*given, guess=lambda *own: best_running(*own[:2], sizes, own[3]))
    assert unmet.sum() == pytest.approx(fixed.least_shortfall(*given).sum()) and unmet.max() > 1e-3


@pytest.mark.parametrize("price_alpha", [0, 0.3])
def test_the_pages_answer_is_the_commands(monkeypatch, price_alpha):
    case = load_case(periods=6, price_alpha=price_alpha)
    solved = design(case)
    monkeypatch.setattr(fixed, "solve", None)
    with fixed.guessing():
        guessed = design(case)
    assert repr(guessed) == repr(solved)
    assert guessed.operation.flows.to_numpy() == pytest.approx(solved.operation.flows.to_numpy(), abs=1e-6)
