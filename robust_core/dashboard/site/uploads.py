"""A button that takes files from the browser."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import ipywidgets as widgets

from robust_core.model.errors import InputError


def too_large(size: int, limit: int) -> InputError:
    return InputError(
        f"That is {size / 1e6:,.1f} MB, and the limit here is {limit / 1e6:,.0f} MB. "
        "Keep only the columns and years that you need."
    )


def upload_button(
    words: str, limit: int, received: Callable[[dict[str, bytes]], None], css: str = ""
) -> widgets.FileUpload:
    """page.js reads the limit from the button's class, and sends no more than that."""
    button = widgets.FileUpload(
        description=words,
        tooltip=f"Up to {limit / 1e6:.0f} MB",
        multiple=True,
        _dom_classes=[f"rc-limit-{limit}", *css.split()],
    )

    def take(change: Any) -> None:
        if change.new:
            button.value = ()  # frees the bytes, and lets the same file be sent again
            received({file.name: bytes(file.content) for file in change.new})

    button.observe(take, "value")
    return button
