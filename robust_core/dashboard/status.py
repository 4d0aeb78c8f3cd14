"""The line that says what is being worked out, how far it has come, and lets the user stop it."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Sequence

import ipywidgets as widgets

from robust_core.dashboard.forms.fields import Flex, button, mark
from robust_core.dashboard.lanes import PAGE_LOCK, Lane, Task
from robust_core.dashboard.markup import TERMS, text, tip
from robust_core.dashboard.session import Session
from robust_core.presentation import wording

LONG_SECONDS = 0.7  # after this a solve shows what it has so far
TICK_SECONDS = 0.25
PULSE = '<span class="rc-pulse"></span>'


class StatusLine(Flex):
    def __init__(self, session: Session, lanes: Sequence[Lane], when_long: Callable[[], None]) -> None:
        self._session, self.lanes, self._when_long = session, lanes, when_long
        self._words = widgets.HTML(PULSE)
        self._guard = threading.Lock()
        self._ticking = False
        stop = button("Stop", self.stop, "rc-stop", "Stop, and show the best found so far")
        super().__init__(self._words, stop, css="rc-status")

    @property
    def task(self) -> Task | None:
        return next(filter(None, (lane.task for lane in self.lanes)), None)

    def stop(self) -> None:
        for lane in self.lanes:
            lane.stop()

    def update(self) -> None:
        """Beginning and end show at once; what lies between is shown a few times a second."""
        with self._guard:
            task = self.task
            if task and self._ticking:
                return
            mark(
                self, "rc-busy", task is not None
            )  # style.css shows it only after a moment, so words can wait
            if task:
                self._ticking = True
                threading.Thread(target=self._tick, daemon=True).start()

    def _tick(self) -> None:
        while True:
            time.sleep(TICK_SECONDS)
            with PAGE_LOCK, self._guard:
                self._show(task := self.task)
                if not task:
                    self._ticking = False
                    return
            if time.monotonic() - task.began > LONG_SECONDS:
                self._when_long()

    def _show(self, task: Task | None) -> None:
        mark(self, "rc-busy", task is not None)
        if not task:
            self._words.value = PULSE
            return
        seconds, progress = time.monotonic() - task.began, self._session.progress
        words = text("Stopping" if task.cancel.is_set() else task.doing or "Working")
        if seconds > 2:
            words += f", {seconds:.0f} s"
        if progress and self._session.fresh and math.isfinite(progress.upper):  # else the view shows them
            currency = self._session.case.spec.currency
            lower = wording.bound(progress.lower, currency, upper=False)
            upper = wording.bound(progress.upper, currency, upper=True)
            words += text(f". Maximum regret: {lower} to {upper} a year") + tip(TERMS["proof"])
        bar = f'<progress aria-label="Progress" value="{task.share or 0:.2f}"></progress>'
        self._words.value = (PULSE if task.share is None else bar) + f" <span>{words}</span>"
