"""The exact search, in NumPy and Numba. docs/method.md explains each step. Use only the names here."""

from robust_core.search.cutting_planes import cost_at_middle
from robust_core.search.difference import greatest_difference
from robust_core.search.driver import Search
from robust_core.search.limits import big_m
from robust_core.search.space import Space
from robust_core.search.starts import ordinary_design

__all__ = ["Search", "Space", "big_m", "cost_at_middle", "greatest_difference", "ordinary_design"]
