"""When the figures beside an answer are worked out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf

from robust_core.model.bounds import Options
from robust_core.model.clock import Clock
from robust_core.model.deferred import Deferred, Figure


def deferred(work: Callable[[Options], Figure], options: Options) -> Deferred[Figure]:
    """On first use; but under a time limit at once or never, so that the limit covers it."""
    figure = Deferred(partial(_on_clock, work, Options(options.method, options.gap)))
    if options.clock.limit < inf or options.clock.cancelled:
        figure.settle(options.clock, give_up=True)
    return figure


def _on_clock(work: Callable[[Options], Figure], options: Options, clock: Clock) -> Figure:
    return work(replace(options, clock=clock))
