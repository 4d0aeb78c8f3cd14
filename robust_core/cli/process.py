"""What the command spares itself when the process is its own. Starting and ending are most of a short run."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from types import ModuleType

# CVXPY and Numba import these to see whether they are installed.
OPTIONAL = ("clarabel", "coverage", "osqp", "scipy.optimize", "scs")

_own = False


def as_own(command: Callable[[], int]) -> int:
    global _own
    _own, status = True, list[int]()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are too small to repay more
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # it would ask every installed package
    gc.set_threshold(500_000)  # imports make many objects, and none is garbage
    atexit.register(_leave, status)  # so it comes after those of the libraries
    status.append(command())
    return status[0]


def load_solvers() -> None:
    if not _own or "cvxpy" in sys.modules:
        return
    # SciPy imports these two only to list them.
    vars(import_module("numpy")).setdefault("f2py", None)
    sys.modules.setdefault("scipy.spatial.transform", ModuleType("transform"))
    unused = OPTIONAL if Path(".numba_config.yaml").exists() else (*OPTIONAL, "yaml")
    hidden = [name for name in unused if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        with suppress(ImportError):  # should a release need one of them, the usual import follows
            import_module("robust_core.studies.design.study")
    finally:
        for name in hidden:
            del sys.modules[name]


def _leave(status: list[int]) -> None:
    """Without taking each module apart."""
    with suppress(OSError, ValueError, AttributeError, IndexError):  # Python's own way reports these
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status[0])
