"""What the pages of My site share."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import ipywidgets as widgets

from robust_core.dashboard.edits import Conversion, Edit
from robust_core.dashboard.forms.fields import Flex
from robust_core.dashboard.markup import notice
from robust_core.dashboard.messages import explain
from robust_core.dashboard.pane import Part
from robust_core.model.case import Case

if TYPE_CHECKING:
    from robust_core.dashboard.views.base import ViewContext


class SitePage(Flex):
    def __init__(self, context: ViewContext) -> None:
        super().__init__()
        self.context, self.session, self.message = context, context.session, widgets.HTML()
        self._praised: Case | None = None  # the case of which the message speaks, if it holds for no other

    @property
    def case(self) -> Case:
        return self.session.case

    def sync(self) -> None:
        """Fit the controls to the case."""
        if self._praised not in (None, self.case):
            self.say("")

    def parts(self) -> list[Part]:
        """What is shown beneath the controls."""
        return []

    def say(self, html: str) -> None:
        self._praised, self.message.value = None, html

    def refuse(self, title: str, error: Exception) -> None:
        self.say(explain(title, error, self.case, None))

    def praise(self, words: str, *lines: str, kind: str = "good") -> None:
        self._praised, self.message.value = self.case, notice(words, lines, kind)

    def change(self, change: Edit | Conversion | Callable[[Case], Case], done: Callable[[], None]) -> None:
        def reply(error: Exception | None) -> None:
            return self.refuse("Nothing was changed.", error) if error else done()

        self.say("")
        if isinstance(change, Conversion):
            self.session.convert(change, reply)
        else:
            self.session.describe(change, reply)
