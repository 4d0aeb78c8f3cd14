"""One visitor's case, its history and its design. Nothing here knows a widget."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from robust_core.dashboard.lanes import PAGE_LOCK, Lane, Task
from robust_core.dashboard.launch import PageOptions
from robust_core.dashboard.studies import Studies, identity
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.model.results import Design, Progress

UNDO_STEPS = 20

Reply = Callable[[Exception | None], None]


class Listener(Protocol):
    """The first three are called with PAGE_LOCK held."""

    def changing(self) -> None:
        """A change was asked for, so what is shown is out of date."""

    def changed(self) -> None:
        """Every change so far is in `case`, or was refused."""

    def solved(self) -> None:
        """The solve is over. If it failed, `design` is the last good one and `fresh` is false."""

    def failed(self, heading: str, error: Exception) -> None: ...

    def working(self) -> None:
        """A task began, moved on or ended."""


@dataclass(frozen=True)
class Snapshot:
    case: Case
    start: Case  # what Reset returns to: the site as described, before any control was moved


@dataclass(frozen=True)
class Pin:
    case: Case
    sizes: dict[str, float]


class Session:
    def __init__(self, case: Case, options: PageOptions, listener: Listener) -> None:
        self.options, self.studies = options, Studies(options)
        self.design: Design | None = None
        self.applied = False  # every change asked for is in the case
        self.settled = False  # and its solve is over
        self.fresh = False  # and it gave this design
        self.progress: Progress | None = None
        self.pins: dict[str, Pin] = {}
        # Changes have a lane of their own, so that none waits for an abandoned solve to end.
        self.lanes = [
            Lane(listener.working, partial(listener.failed, "Something went wrong.")) for _ in range(2)
        ]
        self._changing, self._solving = self.lanes
        self._listener = listener
        self.now = Snapshot(case, case)
        self._history: deque[Snapshot] = deque(maxlen=UNDO_STEPS)
        self._edits: deque[tuple[Callable[[Snapshot], Snapshot] | None, Reply | None]] = deque()

    @property
    def case(self) -> Case:
        return self.now.case

    @property
    def can_undo(self) -> bool:
        return bool(self._history)

    def set(self, values: Callable[[Case], Mapping[str, Any]]) -> None:
        """Move controls. The values are worked out once every earlier change is in the case."""
        self._ask(lambda now: Snapshot(now.case.with_values(values(now.case)), now.start))

    def describe(self, edit: Callable[[Case], Case], reply: Reply | None = None) -> None:
        """Change the site itself, which Reset leaves alone. `reply` hears of the error, or None."""

        def both(now: Snapshot) -> Snapshot:
            case = edit(now.case)
            try:
                return Snapshot(case, case if now.start is now.case else edit(now.start))
            except InputError:
                return Snapshot(case, case)

        self._ask(both, reply)

    def take(self, find: Callable[[], Snapshot], reply: Reply) -> None:
        """Other work in place of all there is. As any change, it can be undone."""
        self._ask(lambda _: find(), reply)

    def reset(self) -> None:
        self._ask(lambda now: Snapshot(now.start, now.start))

    def undo(self) -> None:
        self._ask(None)

    def solve(self) -> None:
        """Solve the case as it stands, afresh if its last solve stopped early."""
        if self.design and self.design.status == "time_limit":
            self.studies.forget(self.design)
        self._ask(lambda now: now)

    def improve(self, doing: str, study: Callable[..., Design]) -> None:
        """Replace the design by `study(design, task, progress)`. It stays on the page meanwhile."""
        if not (self.fresh and (design := self.design)):
            return

        def work(task: Task) -> None:
            task.report(doing)
            better = study(design, task, partial(self._advance, task))
            with PAGE_LOCK:
                task.check()
                self.studies.remember(self.case, better)
                self.design, self.progress = better, None
                self._listener.solved()

        self._solving.submit(work)

    def pin(self) -> str | None:
        if not (self.design and self.fresh):
            return None
        name = f"Pinned {len(self.pins) + 1}"
        self.pins[name] = Pin(self.design.case, self.design.capacities.to_dict())
        return name

    def _ask(self, edit: Callable[[Snapshot], Snapshot] | None, reply: Reply | None = None) -> None:
        with PAGE_LOCK:
            self._edits.append((edit, reply))
            self.applied = self.settled = self.fresh = False
            self.progress = None
            self._listener.changing()
            self._solving.drop()
            self._changing.submit(self._catch_up)

    def _catch_up(self, task: Task) -> None:
        while self._edits:
            task.report("Reading the change")
            self._apply(*self._edits.popleft())
        with PAGE_LOCK:
            task.check()
            self.applied = True
            self._listener.changed()
            task.check()  # the page may have asked for a further change
            self._solving.submit(self._solve)

    def _solve(self, task: Task) -> None:
        task.report("Finding the design")
        try:
            result: Design | Exception = self.studies.answer(self.case, task, partial(self._advance, task))
        except Exception as error:
            result = error
        with PAGE_LOCK:
            task.check()
            self.progress, self.settled = None, True
            if isinstance(result, Exception):
                kept = " The faded result is the last good one." if self.design else ""
                self._listener.failed(f"There is no design for this setting.{kept}", result)
            else:
                self.design, self.fresh = result, True
            self._listener.solved()

    def _advance(self, task: Task, progress: Progress) -> None:
        with PAGE_LOCK:
            task.check()
            self.progress = progress

    def _apply(self, edit: Callable[[Snapshot], Snapshot] | None, reply: Reply | None) -> None:
        """A change is never dropped for a newer one, since it may be to another value. None undoes."""
        if edit is None:
            self.now = self._history.pop() if self._history else self.now
            return
        try:
            before, self.now = self.now, edit(self.now)
        except Exception as error:
            if reply:
                reply(error)
            else:
                self._listener.failed("That change was not made.", error)
            return
        if (
            identity(before.case) != identity(self.case)
            or before.case.spec.illustrative != self.case.spec.illustrative
        ):
            self._history.append(before)
        if reply:
            reply(None)
