"""What the command spares itself when the process is its own. Starting and ending are most of a short run."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from collections.abc import Callable
from contextlib import suppress


def as_own(command: Callable[[], int]) -> int:
    status: list[int] = []
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are too small to repay more
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # it would ask every installed package
    gc.set_threshold(1_000_000)  # imports make many objects, and none is garbage
    atexit.register(_leave, status)  # so it comes after those of the libraries
    status.append(command())
    return status[0]


def _leave(status: list[int]) -> None:
    """Without taking each module apart."""
    with suppress(OSError, ValueError, AttributeError, IndexError):  # Python's own way reports these
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status[0])
