"""The dashboard's widgets, worked from Python without a browser."""

import html
import json
import re
from datetime import datetime

import ipywidgets as widgets
from traitlets import Bunch

from robust_core.dashboard.app import Dashboard
from robust_core.dashboard.forms.fields import Labelled
from robust_core.dashboard.launch import PageOptions


def walk(widget):
    yield widget
    for child in getattr(widget, "children", ()):
        yield from walk(child)


def words_of(markup):
    return html.unescape(re.sub(r"</?span[^>]*>|</?b\b[^>]*>", "", markup))


class Driver:
    def __init__(self, case, **options):
        self.app = Dashboard(case, PageOptions(**options))
        self.session, self.sent = self.app.session, {}
        self.app._bridge.send = lambda call, data: self.sent.update({call["name"]: (call["values"], data)})
        self.app.wait()

    @property
    def case(self):
        return self.session.case

    @property
    def pane(self):
        return self.app.view.pane

    @property
    def stale(self):
        return "rc-stale" in self.pane._dom_classes

    @property
    def text(self):
        parts = self.parts(widgets.HTML)
        return words_of(re.sub(r'"data:[^"]*"', "", " ".join(part.value for part in parts)))

    def parts(self, kind):
        return [part for part in walk(self.app.widget) if isinstance(part, kind)]

    def field(self, name):
        """The last of that name, so a view's comes before the side panel's."""
        return [part for part in self.parts(Labelled) if part.name == name][-1].control

    def slider(self, name):
        field = next(part for part in self.parts(Labelled) if part.name == name)
        return next(part for part in field.children if isinstance(part, widgets.FloatSlider))

    def press(self, words, wait=True):
        [part for part in self.parts(widgets.Button) if part.description == words][-1].click()
        if wait:
            self.app.wait()

    def enter(self, name, value, wait=True):
        control = self.field(name)
        setattr(control, "label" if isinstance(control, widgets.Dropdown) else "value", value)
        if wait:
            self.app.wait()

    def follow(self, words):
        """Click a button inside HTML, as page.js reports it."""
        pattern = rf'data-rc="([^"]*)"[^>]*?(?:aria-label="{re.escape(words)}"|>{re.escape(words)}<)'
        self.request(
            html.unescape(re.search(pattern, " ".join(p.value for p in self.parts(widgets.HTML)))[1])
        )

    def request(self, request):
        self.app._bridge.dispatch(request)
        self.app.wait()

    def upload(self, words, files):
        (button,) = (part for part in self.parts(widgets.FileUpload) if part.description == words)
        about = {"type": "", "last_modified": datetime.now().astimezone()}
        button.value = [
            Bunch(name=name, content=memoryview(data), size=len(data), **about)
            for name, data in files.items()
        ]
        self.app.wait()

    def calls(self, name):
        """The arguments with which a function of page.js was last called."""
        return json.loads(self.sent[name][0])

    def downloaded(self):
        return self.sent["save"][1][0]
