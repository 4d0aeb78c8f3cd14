"""What widgets cannot do alone: buttons inside HTML, downloads, storage, and a watch on the kernel."""

from __future__ import annotations

import json
import mimetypes
import re
from collections.abc import Callable
from importlib.resources import files
from typing import Any

import anywidget


class Bridge(anywidget.AnyWidget):
    """page.js sends a request's name and one argument, as text. `call` runs one of its functions."""

    _esm = files("robust_core.dashboard").joinpath("page.js").read_text("utf-8")
    _css = files("robust_core.dashboard").joinpath("style.css").read_text("utf-8")

    def __init__(self, failed: Callable[[Exception], None]) -> None:
        super().__init__(_dom_classes=["rc-bridge"])
        self.pixel_ratio = 2.0  # of the visitor's screen; fine, until it says
        self.handlers: dict[str, Callable[[str], None]] = {
            "screen": lambda ratio: setattr(self, "pixel_ratio", float(ratio)),
            "ping": lambda _: self.call("pong"),
        }
        self._failed = failed
        self.on_msg(lambda _, request, __: self.dispatch(request))

    def call(self, name: str, *arguments: object, data: bytes | None = None) -> None:
        self.send(
            {"name": name, "values": json.dumps(arguments, default=str)}, None if data is None else [data]
        )

    def download(self, name: str, data: bytes) -> None:
        stem, _, ending = name.rpartition(".")
        name = f"{re.sub(r'[^0-9A-Za-zÀ-퟿]+', '-', stem).strip('-').lower()[:80] or 'robust-core'}.{ending}"
        self.call("save", name, mimetypes.guess_type(name)[0] or "application/octet-stream", data=data)

    def dispatch(self, request: Any) -> None:
        name, _, argument = str(request).partition(" ")
        try:
            if name in self.handlers:
                self.handlers[name](argument)
        except Exception as error:
            self._failed(error)
