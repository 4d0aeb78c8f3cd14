"""The exact search, in NumPy and Numba. docs/method.md explains each step. Use only the names here."""

from robust_core.search.costs import cost_at_middle
from robust_core.search.difference import greatest_difference, worst_prices
from robust_core.search.driver import Search
from robust_core.search.limits import big_m, price_vertices
from robust_core.search.space import Space
from robust_core.search.starts import ordinary_design

__all__ = [
    "Search",
    "Space",
    "big_m",
    "cost_at_middle",
    "greatest_difference",
    "ordinary_design",
    "price_vertices",
    "worst_prices",
]
