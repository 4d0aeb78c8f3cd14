"""The public studies of one design."""

from robust_core.studies.solving import solve_design as design
from robust_core.studies.solving import solve_given as evaluate

__all__ = ["design", "evaluate"]
