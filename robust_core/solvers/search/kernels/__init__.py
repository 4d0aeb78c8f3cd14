"""All that Numba compiles. Importing this loads every kernel, so that no solve waits for the compiler."""

from importlib import import_module
from pkgutil import iter_modules

from robust_core.solvers.compiling import cache_in_use

with cache_in_use():
    for _module in iter_modules(__path__):
        import_module(f"{__name__}.{_module.name}")
