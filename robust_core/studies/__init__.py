"""The questions a user can ask of a case."""

from robust_core.solvers import someone_waits
from robust_core.solvers.compiling import compile_in_background

__all__ = ["compile_in_background", "someone_waits"]
