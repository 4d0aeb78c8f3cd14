"""One visitor's case, its history and its design. Nothing here knows a widget."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from typing import Protocol

from robust_core.dashboard.edits import SPARE, Conversion, Edit
from robust_core.dashboard.lanes import PAGE_LOCK, Lane, Task
from robust_core.dashboard.launch import PageOptions
from robust_core.dashboard.studies import Studies, identity, remarks
from robust_core.model.case import Case
from robust_core.model.errors import CannotSupplyError, InputError, unit_sizes_in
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
class Pin:
    case: Case
    sizes: dict[str, float]


@dataclass(frozen=True)
class Snapshot:
    case: Case
    start: Case  # what Reset returns to: the site as described, before any control was moved
    pins: Mapping[str, Pin] = field(default_factory=dict)


@dataclass(frozen=True)
class _Step:
    change: Callable[[Snapshot], Snapshot] | None  # None undoes
    reply: Reply | None = None  # hears of the error, or None
    run: tuple[str, ...] = ()  # steps of one run are undone together
    undone: Callable[[], None] | None = None  # brings back what is not in a snapshot


class Session:
    def __init__(self, case: Case, options: PageOptions, listener: Listener) -> None:
        self.options, self.studies = options, Studies(options)
        self.design: Design | None = None
        self.applied = False  # every change asked for is in the case
        self.settled = False  # and its solve is over
        self.fresh = False  # and it gave this design
        self.progress: Progress | None = None
        # Changes have a lane of their own, so that none waits for an abandoned solve to end.
        self.lanes = [
            Lane(listener.working, partial(listener.failed, "Something went wrong.")) for _ in range(2)
        ]
        self._changing, self._solving = self.lanes
        self._listener = listener
        self.now = Snapshot(case, case)
        self._history: deque[tuple[Snapshot, _Step]] = deque(maxlen=UNDO_STEPS)
        self._steps: deque[_Step] = deque()
        self._run: tuple[str, ...] = ()
        self._may_split = False  # the last change asked for a spare, with any units that it takes

    @property
    def case(self) -> Case:
        return self.now.case

    @property
    def pins(self) -> Mapping[str, Pin]:
        return self.now.pins

    @property
    def can_undo(self) -> bool:
        return bool(self._history)

    def edit(self, edit: Edit, reply: Reply | None = None) -> None:
        """What every control, form and remedy does."""
        change = partial(_described, edit) if edit.lasting else lambda now: replace(now, case=edit(now.case))
        self._ask(_Step(change, reply, tuple(edit.values) * edit.nudge))

    def add_spare(self) -> None:
        """Where equipment that is lost whole leaves no design, it is split into units, in the same step."""
        with PAGE_LOCK:
            self._ask(_Step(partial(_described, Edit({SPARE: True})), run=(SPARE,)))
            self._may_split = True

    def describe(self, site: Callable[[Case], Case], reply: Reply) -> None:
        """Other demand files, or another site altogether."""
        self._ask(_Step(partial(_described, site), reply))

    def convert(self, conversion: Conversion, reply: Reply) -> None:
        """It is the same plant afterwards, so the design and the pins are carried over."""

        def change(now: Snapshot) -> Snapshot:
            new, pins = _described(conversion.convert, now), dict(now.pins)
            for name, pin in now.pins.items():
                if pin.case.spec.currency == now.case.spec.currency or conversion.rate == 1:
                    with suppress(InputError):  # it is of another site, which Compare will say
                        case = conversion.convert(pin.case)
                        pins[name] = Pin(case, conversion.sizes(pin.case, case, pin.sizes))
            if best := self.studies.best_of(now.case):
                sizes = conversion.sizes(now.case, new.case, best.sizes)
                self.studies.carry(new.case, best.converted(sizes, conversion.rate))
            return replace(new, pins=pins)

        self._ask(_Step(change, reply))

    def take(
        self, find: Callable[[], Snapshot], reply: Reply, undone: Callable[[], None] | None = None
    ) -> None:
        """Other work in place of all there is. As any change, it can be undone."""
        self._ask(_Step(lambda _: find(), reply, undone=undone))

    def reset(self) -> None:
        self._ask(_Step(lambda now: replace(now, case=now.start)))

    def undo(self) -> None:
        self._ask(_Step(None))

    def solve(self) -> None:
        self._ask(_Step(lambda now: now))

    def refuse(self, error: Exception) -> None:
        self._listener.failed("That change was not made.", error)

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
        taken = {
            name for snapshot in (self.now, *(old for old, _ in self._history)) for name in snapshot.pins
        }
        name = next(name for number in count(1) if (name := f"Pinned {number}") not in taken)
        pin = Pin(self.design.case, self.design.capacities.to_dict())
        self.now = replace(self.now, pins={**self.pins, name: pin})
        return name

    def _ask(self, step: _Step) -> None:
        with PAGE_LOCK:
            self._steps.append(step)
            self.applied = self.settled = self.fresh = self._may_split = False
            self.progress = None
            self._listener.changing()
            self._solving.drop()
            self._changing.submit(self._catch_up)

    def _catch_up(self, task: Task) -> None:
        while self._steps:
            task.report("Reading the change")
            self._apply(self._steps.popleft())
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
            if self._may_split and isinstance(result, CannotSupplyError) and (units := unit_sizes_in(result)):
                return self._ask(_Step(partial(_described, Edit(units)), run=(SPARE,)))
            self.progress, self.settled = None, True
            if isinstance(result, Exception):
                kept = " The faded result is the last good one." if self.design else ""
                self._listener.failed(f"There is no design for this setting.{kept}", result)
            else:
                self.design, self.fresh = result, True
            return self._listener.solved()

    def _advance(self, task: Task, progress: Progress) -> None:
        with PAGE_LOCK:
            task.check()
            self.progress = progress

    def _apply(self, step: _Step) -> None:
        """A change is never dropped for a newer one, since it may be to another value."""
        run, self._run = self._run, step.run
        if step.change is None:
            return self._take_back()
        error, before = None, self.now
        try:
            self.now = step.change(before)
        except Exception as refusal:
            error, self._run = refusal, ()
        same = identity(before.case) == identity(self.case)
        same &= remarks(before.case) == remarks(self.case)
        if (step.undone or not same) and not (run and run == step.run):
            self._history.append((before, step))
        with PAGE_LOCK:
            return step.reply(error) if step.reply else self.refuse(error) if error else None

    def _take_back(self) -> None:
        """A pin that was made since stays."""
        if self._history:
            before, step = self._history.pop()
            self.now = replace(before, pins={**self.pins, **before.pins})
            if step.undone:
                step.undone()


def _described(change: Callable[[Case], Case], now: Snapshot) -> Snapshot:
    """A change to the site itself, which Reset leaves alone."""
    case = change(now.case)
    try:
        return replace(now, case=case, start=case if now.start is now.case else change(now.start))
    except InputError:
        return replace(now, case=case, start=case)
