"""What widgets cannot do alone: buttons inside HTML, downloads, and a size check before an upload."""

from __future__ import annotations

import base64
import json
import mimetypes
import re
import uuid
from collections.abc import Callable
from html import escape
from importlib.resources import files

import ipywidgets as widgets

from robust_core.dashboard.fields import Flex, styled
from robust_core.dashboard.markup import text

_PIXEL = "data:image/gif;base64,R0lGODlhAQABAAAAACH5BAEKAAEALAAAAAABAAEAAAICTAEAOw=="


class Bridge:
    """page.js writes requests into a hidden text box, as "serial name argument"."""

    def __init__(self, failed: Callable[[Exception], None]) -> None:
        self.pixel_ratio = 2.0  # of the visitor's screen; fine, until it says
        self.handlers: dict[str, Callable[[str], None]] = {
            "screen": lambda ratio: setattr(self, "pixel_ratio", float(ratio))
        }
        self._failed = failed
        self._requests = styled(widgets.Text(continuous_update=False), "rc-requests", "rc-gone")
        self._requests.observe(lambda change: self._dispatch(change.new), "value")
        self.saved = styled(widgets.HTML(), "rc-saved")
        self._calls = {name: widgets.HTML() for name in ("restore", "keep", "keepFiles")}
        assets = files(__package__)
        style, script = (assets.joinpath(name).read_text("utf-8") for name in ("style.css", "page.js"))
        self.widget = Flex(
            self._requests,
            widgets.HTML(f"<style>{style}</style>{_run(script)}"),
            *self._calls.values(),
            css="rc-gone",
        )

    def call(self, name: str, *arguments: object) -> None:
        """Call a function of page.js. Of quick calls to the same one, only the last is sure to run."""
        sent = json.dumps(arguments, default=str)
        self._calls[name].value = _run(f"window.robustCore.{name}(this, ...{sent}) // {uuid.uuid4().hex}")

    def download(self, name: str, data: bytes) -> None:
        """Start a download, and leave a link in case the browser holds it back."""
        stem, _, ending = name.rpartition(".")
        name = f"{re.sub(r'[^0-9A-Za-zÀ-퟿]+', '-', stem).strip('-').lower()[:80] or 'robust-core'}.{ending}"
        kind = mimetypes.guess_type(name)[0] or "application/octet-stream"
        address = f"data:{kind};base64,{base64.b64encode(data).decode()}"
        self.saved.value = (
            f'<a download="{escape(name)}" href="{address}">Download {text(name)} again</a>'
            + _run(f"window.robustCore.save(this, '{uuid.uuid4().hex}')")
        )

    def _dispatch(self, request: str) -> None:
        name, _, argument = request.partition(" ")[2].partition(" ")
        try:
            if name in self.handlers:
                self.handlers[name](argument)
        except Exception as error:
            self._failed(error)


def _run(script: str) -> str:
    """A browser does not run a script element that arrives in a widget, but it does run this."""
    return f'<svg hidden width="0" height="0"><image href="{_PIXEL}" onload="{escape(script)}"/></svg>'
