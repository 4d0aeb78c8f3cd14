"""The paper's problems in CVXPY, for any plant.

Each takes `case.system.plant` and `case.system.periods`. Those of `case.system.normalised` solve more
accurately; multiply what comes back by its `flow_unit`, `price_unit` or `money_unit`.
"""

from robust_core.problems.corners import worst_corner
from robust_core.problems.deterministic import deterministic_design
from robust_core.problems.dual import pricing
from robust_core.problems.kkt import worst_demand
from robust_core.problems.lower_bound import least_regret
from robust_core.problems.penalty import shortfall
from robust_core.problems.primal import annual_cost, operation
from robust_core.problems.upper_bound import Limits

__all__ = [
    "Limits",
    "annual_cost",
    "deterministic_design",
    "least_regret",
    "operation",
    "pricing",
    "shortfall",
    "worst_corner",
    "worst_demand",
]
