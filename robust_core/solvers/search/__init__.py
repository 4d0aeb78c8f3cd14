"""The exact search, in NumPy and Numba: an accelerator for the paper's range. Use only the name here."""

from robust_core.solvers.search.solver import SearchSolver

__all__ = ["SearchSolver"]
