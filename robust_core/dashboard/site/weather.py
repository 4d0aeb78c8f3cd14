"""The site's weather file, and the picture of what follows the temperature."""

from __future__ import annotations

import json
from contextlib import suppress
from functools import partial
from typing import Any

import ipywidgets as widgets

from robust_core import figures
from robust_core.cases import with_weather
from robust_core.dashboard.edits import Edit
from robust_core.dashboard.forms.fields import Flex
from robust_core.dashboard.forms.table_form import TableForm
from robust_core.dashboard.markup import action, tip
from robust_core.dashboard.messages import WEATHER, explain, worded
from robust_core.dashboard.pane import Picture
from robust_core.dashboard.site.site_page import SitePage
from robust_core.dashboard.site.uploads import upload_button
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.presentation import weather, wording

ABOUT = (
    "An EPW file, a typical year from PVGIS or NSRDB, or a table of times and temperatures. Heat pumps, "
    "chillers and PV can then follow it."
)


def weather_upload(page: SitePage, *, with_notes: bool = True) -> Flex:
    def received(files: dict[str, bytes]) -> None:
        if len(files) > 1:
            return page.refuse("Nothing was changed.", InputError("Choose one weather file."))
        return read(*next(iter(files.items())), {})

    def read(name: str, data: bytes, values: dict[str, Any]) -> None:
        before = page.case.demand.notes

        def finished(error: Exception | None) -> None:
            if error:  # a remedy is tried on this file, which the case does not hold yet
                page.context.bridge.handlers[WEATHER] = lambda more: read(
                    name, data, values | json.loads(more)
                )
                return page.say(explain(f"{name} is not in use.", error, page.case, WEATHER))
            new = [
                each for each in wording.findings(page.case.demand.notes) if with_notes and each not in before
            ]
            lines = (
                *(worded(each, page.case) for each in new),
                action("Undo", "undo", label="Undo the weather"),
            )
            kind = "note" if any(each.severity == "warning" for each in new) else "good"
            return page.praise(f"The weather in “{name}” is in use.", *lines, kind=kind)

        page.say("")
        page.session.describe(partial(with_weather, data=data, name=name, values=values), finished)

    button = upload_button("Upload weather", page.session.options.upload_bytes, received, "rc-upload-weather")
    return Flex(button, widgets.HTML(tip(ABOUT)), css="rc-tools")


def weather_picture(case: Case, caption: str = "") -> Picture:
    return Picture("Against the outdoor temperature", partial(figures.temperature, case), caption)


def picture_for(case: Case, form: TableForm) -> Picture | None:
    """For the weather's form, or a device's that follows it; with as much as is typed."""
    section, _, name = form.head.partition(".")
    if section not in ("weather", "devices") or not (case.demand.rows.weather or section == "weather"):
        return None
    caption = "Without what is not applied." * bool(form.typed)
    with suppress(InputError):
        if form.typed:
            typed = Edit(form.values())(case)
            name = next(iter(typed.spec.devices.keys() - case.spec.devices.keys()), name)
            case, caption = typed, "With what is typed, which is not applied yet."
    return weather_picture(case, caption) if section == "weather" or name in weather.followers(case) else None
