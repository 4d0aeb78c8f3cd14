"""A long call of a kernel, shared with a second core. Its result does not depend on there being one."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

Result = TypeVar("Result")
WORTH_SHARING = 3000.0  # microseconds, roughly. A shorter call gains less than it waits for a busy core.


def in_halves(work: Callable[[slice], Result], middle: int, microseconds: float) -> list[Result]:
    """Do the work on the whole of some arrays or, if that seems long, on each side of their `middle`."""
    if microseconds < WORTH_SHARING:
        return [work(slice(None))]
    first, second = slice(0, middle), slice(middle, None)
    try:
        other = _second_thread(os.getpid()).submit(work, second)
    except RuntimeError:  # Python is shutting down, or has no threads
        return [work(first), work(second)]
    return [work(first), work(second) if other.cancel() else other.result()]


@cache
def _second_thread(process: int) -> ThreadPoolExecutor:
    """One for each process, since a fork leaves threads behind."""
    return ThreadPoolExecutor(1, f"search-{process}")
