"""Prices that make the regret nearly flat, where a weak bound needs many thousands of nodes."""

import cases
import pytest
from realistic import realistic_plant

from robust_core import design
from robust_core.model.bounds import Options
from robust_core.solvers.search import SearchSolver


@pytest.mark.parametrize("seed", [304, 335, 413])
def test_a_flat_regret_is_proved_in_few_steps(seed):
    steps = []
    assert design(cases.random_case(seed), progress=steps.append).status == "optimal"
    assert len(steps) < 1000


def test_devices_that_are_alike_are_proved_in_few_steps():
    steps = []
    assert design(realistic_plant(0, 14, days=4), gap=0.01, progress=steps.append).status == "optimal"
    assert len(steps) < 600


def test_twelve_items_are_proved_in_few_steps():
    steps = []
    result = design(cases.larger_plant(12), gap=0.01, progress=steps.append)
    assert result.max_regret.gap <= 0.01
    assert len(steps) < 2000


def test_a_long_search_ends_at_the_same_digits_each_time():
    case = realistic_plant(1, 14, days=4)
    runs = [SearchSolver(case.system.normalised, Options(gap=0.01)).design(lambda *_: None) for _ in range(4)]
    assert len({(run.lower, run.upper) for run in runs}) == 1
