"""The page: controls at the side, one view at a time, and what ties them to the session."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as widgets

from robust_core.dashboard.bridge import Bridge
from robust_core.dashboard.controls import Controls
from robust_core.dashboard.edits import SPARE, Edit
from robust_core.dashboard.exports import Exports
from robust_core.dashboard.forms.fields import Flex, button, close, mark
from robust_core.dashboard.keeping import Keeper, Work
from robust_core.dashboard.lanes import PAGE_LOCK, Lane, Task
from robust_core.dashboard.launch import PageOptions
from robust_core.dashboard.markup import action, notice, text
from robust_core.dashboard.messages import explain
from robust_core.dashboard.session import Session, Snapshot
from robust_core.dashboard.site.equipment import UNAPPLIED
from robust_core.dashboard.status import StatusLine
from robust_core.dashboard.views import VIEWS
from robust_core.dashboard.views.ahead import work_ahead
from robust_core.dashboard.views.base import View, ViewContext
from robust_core.dashboard.views.site import EQUIPMENT, MySite
from robust_core.dashboard.views.so_far import SoFar
from robust_core.model.case import Case


class Dashboard:
    def __init__(self, case: Case, options: PageOptions) -> None:
        self.session = session = Session(case, options, self)
        self._bridge = bridge = Bridge(self._broke)
        self._drawing = Lane(self.working, self._broke)
        self._ahead = Lane(lambda: None, lambda _: None)  # unseen; a view meets any fault again, and shows it
        self._context = ViewContext(session, bridge, self.redraw, self.open, self._forget, self._keep)
        self._first, self._keeper = case, Keeper(bridge, case, options.upload_bytes)
        self._so_far = SoFar()
        self._exports = Exports(
            self._context, Lane(self.working, partial(self.failed, "The file was not made."))
        )
        self._views: dict[str, View] = {}  # each is built on its first visit
        self._stage = Flex(css="rc-stage")
        self._status = StatusLine(
            session, (*session.lanes, self._exports.lane, self._drawing), self._show_so_far
        )
        self._title, self._message = widgets.HTML(), widgets.HTML(_dom_classes=["rc-message"])
        self._reminder = widgets.HTML(_dom_classes=["rc-message"])
        self._controls = Controls(session)
        self._tabs = {name: button(name, partial(self.open, name), "rc-tab") for name in VIEWS}
        self._undo = button("Undo", session.undo, help="Take back the last change")
        reset = button("Reset", self._reset, help="Put every control back. Your demand and equipment stay.")
        self._awaiting: list[Callable[[], None]] = []
        self._need_answer = [
            button(
                "Pin",
                partial(self._once_solved, self._pin),
                help="Keep this design, to compare it with a later one",
            ),
            button(
                "Report",
                partial(self._once_solved, self._exports.report),
                "rc-primary",
                "Download a report to read or print",
            ),
            button(
                "Excel",
                partial(self._once_solved, self._exports.workbook),
                help="Download a workbook of inputs, results and flows",
            ),
        ]
        pin, report, excel = self._need_answer
        save = button("Save", self._exports.case, help="Download the case and its data as one file")
        new = button(
            "New site", partial(self.open, "My site/New site"), "rc-new", "Start on a site of your own"
        )
        unfold = button("Settings", self._fold_side, "rc-unfold", "Show or hide the side panel")
        foot = Flex(self._undo, reset, pin, css="rc-foot")
        side = Flex(self._title, new, unfold, self._controls, foot, css="rc-side")
        bar = Flex(Flex(*self._tabs.values(), css="rc-tabs"), report, save, excel, css="rc-bar")
        main = Flex(
            bar,
            self._message,
            self._reminder,
            self._stage,
            Flex(self._status, css="rc-toasts"),
            css="rc-main",
        )
        self.widget = Flex(bridge, side, main, css="rc-app")
        bridge.handlers |= {
            "opened": lambda _: self._opened(),
            "restore": self._restore,
            "forget": lambda _: self._forget(),
            "all-rows": lambda _: session.improve("Checking every row", session.studies.on_all_rows),
            "tighten": lambda _: session.improve("Tightening the bounds", session.studies.tightened),
            "open": self.open,
            "undo": lambda _: session.undo(),
            "set": lambda values: self._set(json.loads(values)),
            "edit": self._open_form,
            "redraw": lambda _: self.redraw(),
            "dismiss": lambda _: self._say(""),
            "export": lambda request: self._exports.part(self.view.pane, request),
        }
        self._name = next(iter(VIEWS))
        self.open(self._name)
        session.solve()

    @property
    def view(self) -> View:
        return self._views[self._name]

    def open(self, place: str) -> None:
        """A tab, or a page of My site as "My site/Prices"."""
        name, _, page = place.partition("/")
        with PAGE_LOCK:
            if page:
                self._context.enter("site page", page)
            self._context.enter("tab", name)
            self._drawing.drop()
            if name not in self._views:
                self._views[name] = VIEWS[name](self._context)
            self._name = name
            mark(self.widget, "rc-unfolded", False)
            for title, tab in self._tabs.items():
                mark(tab, "rc-chosen", title == name)
            self.view.pane.clear()  # it may hold an earlier setting
            self.view.sync()
            self._stage.children = (self.view,)
            self._remind()
            self.redraw()

    def redraw(self) -> None:
        with PAGE_LOCK:
            self._ahead.drop()
            self.view.pane.fade()
            if self.session.settled or (self.session.applied and not self.view.needs_design):
                self._drawing.submit(partial(self._draw, self.view))

    def wait(self, timeout: float = 120.0) -> None:
        """Return once nothing is being worked out."""
        while busy := [lane for lane in self._status.lanes if lane.task]:
            busy[0].wait(timeout)

    def changing(self) -> None:
        self._ahead.drop()
        self._drawing.drop()
        self.view.pane.fade()
        self._say("")

    def changed(self) -> None:
        case = self.session.case
        self._controls.sync()
        self._undo.disabled = not self.session.can_undo
        marks = ["Synthetic demand"] * case.spec.demand.synthetic + ["Estimated demand"] * bool(
            case.spec.demand.building
        )
        badges = "".join(f'<span class="rc-badge">{words}</span>' for words in marks)
        self._title.value = (
            f'<div class="rc-title"><small>robust-core</small><h1>{text(case.name)}</h1>{badges}</div>'
        )
        self._keep()
        self.view.sync()
        self._remind()
        if not self.view.needs_design:
            self.redraw()

    def solved(self) -> None:
        self._offer_downloads()
        self._keep()
        while self._awaiting:
            self._awaiting.pop(0)()
        if self.view.needs_design:
            self.view.sync()
            self.redraw()

    def failed(self, heading: str, error: Exception) -> None:
        stuck = self.session.settled and not self.session.fresh and self.session.can_undo
        self._say(explain(heading, error, self.session.case), action("Undo the change", "undo") * stuck)

    def working(self) -> None:
        self._status.update()

    def _draw(self, view: View, task: Task) -> None:
        view.pane.current = self.session.fresh or not view.needs_design
        try:
            view.render(task)
        except Exception as error:
            view.pane.show(task, explain("This cannot be shown.", error, self.session.case))
        with PAGE_LOCK:
            if not task.stopped and self.session.fresh and (design := self.session.design):
                self._ahead.submit(partial(work_ahead, self._context, design))

    def _offer_downloads(self) -> None:
        for control in self._need_answer:
            control.disabled = not self.session.fresh

    def _once_solved(self, act: Callable[[], None]) -> None:
        """These buttons stay on during a short solve, which spares each move of a slider six messages."""
        with PAGE_LOCK:
            if self.session.settled:
                act()
            else:
                self._awaiting.append(act)

    def _show_so_far(self) -> None:
        with PAGE_LOCK:
            session, view = self.session, self.view
            self._offer_downloads()
            if (
                session.applied
                and not session.settled
                and view.needs_design
                and not self._drawing.task
                and view.pane.rested
            ):
                self._drawing.submit(partial(self._so_far.draw, view.pane, session.case, session.progress))

    def _set(self, values: dict[str, Any]) -> None:
        """A remedy describes the site, unless it only moves a range."""
        if values == {SPARE: True}:
            return self.session.add_spare()
        return self.session.edit(
            Edit(values, lasting=not all(key.startswith("uncertainty.") for key in values))
        )

    def _reset(self) -> None:
        for _, control in self._controls.controls():
            control.mend()
        self.session.reset()

    def _fold_side(self) -> None:
        mark(self.widget, "rc-unfolded", "rc-unfolded" not in self.widget._dom_classes)

    def _open_form(self, key: str) -> None:
        with PAGE_LOCK:
            self.open(f"My site/{EQUIPMENT}")
            assert isinstance(self.view, MySite)
            self.view.edit(key)

    def _remind(self) -> None:
        """Wherever a form that was typed in is out of sight."""
        entries = self._context.entries
        away = UNAPPLIED in entries and (self._name, entries.get("site page")) != ("My site", EQUIPMENT)
        back = action("Go back to it", "open", f"My site/{EQUIPMENT}")
        self._reminder.value = (
            notice("A form has changes that are not applied, and not used here.", [back]) * away
        )

    def _keep(self) -> None:
        with PAGE_LOCK:
            session, context = self.session, self._context
            best = session.studies.best_of(session.case)
            self._keeper.keep(
                Work(session.now, context.draft, context.entries, best if best and best.costly else None)
            )

    def _restore(self, reply: str) -> None:
        if self._keeper.listening or not reply:
            self._keeper.listening = True
            return
        found: list[Work] = []

        def read() -> Snapshot:
            found.append(work := self._keeper.read(reply))
            if work.best:
                self.session.studies.carry(work.snapshot.case, work.best)
            return work.snapshot

        def finished(error: Exception | None) -> None:
            if error:
                self.failed("Your earlier work could not be brought back.", error)
            else:
                self._take(found[0])
                self._say(
                    notice("Your work is back as you left it.", kind="good"), action("Forget it", "forget")
                )
            self._keeper.listening = True

        self.session.take(read, finished)

    def _forget(self) -> None:
        before = Work(self.session.now, self._context.draft, self._context.entries)

        def finished(_: object) -> None:
            self._take(Work(self.session.now))
            for _, control in self._controls.controls():
                control.mend()
            self._keeper.forget()
            self._say(notice("This browser has forgotten your work.", kind="good"), action("Undo", "undo"))

        self.session.take(lambda: Snapshot(self._first, self._first), finished, partial(self._take, before))

    def _take(self, work: Work) -> None:
        with PAGE_LOCK:
            self.session.design = self._context.comparison = None
            self._context.draft, self._context.entries = work.draft, dict(work.entries)
            old, self._views = self._views, {}
            tab = work.entries.get("tab")
            self.open(tab if tab in list(VIEWS) else next(iter(VIEWS)))
            for view in old.values():
                close(view)

    def _pin(self) -> None:
        if name := self.session.pin():
            self._context.newest_pin = name
            self._keep()
            self.view.sync()
            self.redraw()
            self._say(notice(f"Kept as “{name}”. Change anything, then open Compare.", kind="good"))

    def _broke(self, error: Exception) -> None:
        self.failed("Something went wrong.", error)

    def _say(self, html: str, buttons: str = "") -> None:
        self._message.value = (
            html and f'{html}<span class="rc-after">{buttons}{action("Close", "dismiss")}</span>'
        )

    def _opened(self) -> None:
        """A browser misses what is sent between its fetching the widgets and its showing them."""
        with PAGE_LOCK:
            changeable = (self._title, self._message, self._undo, self.view.pane, self._status)
            for widget in (*changeable, *self._status.children, *self._need_answer):
                widget.send_state()
            self._keeper.ask()

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return self.widget._repr_mimebundle_(**options) | {"text/plain": "The robust-core dashboard"}
