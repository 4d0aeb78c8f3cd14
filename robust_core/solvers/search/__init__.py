"""The exact search, in NumPy and Numba. docs/method.md explains each step. Use only the names here."""

from robust_core.solvers.search.choice import at_middle, cost_at_middle, ordinary_design, search_of, space_of
from robust_core.solvers.search.costs import best_running
from robust_core.solvers.search.difference import greatest_difference, worst_prices
from robust_core.solvers.search.driver import Search
from robust_core.solvers.search.limits import big_m, price_vertices
from robust_core.solvers.search.space import Space
from robust_core.solvers.search.stores.costs import cost_of, given_space, least_cost
from robust_core.solvers.search.stores.space import StoreSpace

__all__ = [
    "Search",
    "Space",
    "StoreSpace",
    "at_middle",
    "best_running",
    "big_m",
    "cost_at_middle",
    "cost_of",
    "given_space",
    "greatest_difference",
    "least_cost",
    "ordinary_design",
    "price_vertices",
    "search_of",
    "space_of",
    "worst_prices",
]
