"""Findings in the page's own terms: a remedy is a button, or the name of the control that takes it."""

from __future__ import annotations

import json
import logging
from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, get_args, get_origin

from robust_core.cases.keys import choices, follow, full_key, unit_of
from robust_core.dashboard.forms.entries import option_words
from robust_core.dashboard.markup import action, notice, percent, text
from robust_core.model.case import Case
from robust_core.model.errors import RobustCoreError
from robust_core.model.findings import Finding, Setting, fault
from robust_core.model.schema import DemandSource, fields_of
from robust_core.presentation import wording
from robust_core.presentation.labels import key_label

# The keys of [demand] that say how to read a file.
READING_KEYS = tuple(
    key
    for key in fields_of(DemandSource)
    if key not in ("file", "files", "synthetic", "columns", "units", "days", "periods", "peaks")
)
WITHOUT_A_FORM = ("demand", "uncertainty", "finance")  # the side panel has them, or the page for demand
WEATHER = "weather"  # the request that tries a refused weather file again
_BY_CARRIER = {"units": "Unit", "columns": "Column", "files": "Column"}
# Remedies that the page offers in its own way.
_ACTIONS = {
    "all_rows": action("Check it on every row", "all-rows"),
    "illustrative": action("Review them", "open", "My site/Prices"),
}


def explain(
    title: str, error: Exception, case: Case, request: str | None = "set", kind: str = "error"
) -> str:
    if isinstance(error, RobustCoreError):
        found = error.findings
    elif isinstance(error, MemoryError):
        found = (fault("There is not enough memory. Choose fewer typical days or periods."),)
    else:
        logging.getLogger(__name__).error("The dashboard failed", exc_info=error)
        found = (fault(f"This is a fault in the program ({type(error).__name__}). Your settings are kept."),)
    return notice(title, (worded(finding, case, request) for finding in found), kind)


def notes(findings: Iterable[str], case: Case, title: str = "What was assumed or repaired") -> str:
    lines = [worded(finding, case) for finding in wording.findings(findings)]
    return notice(title, lines) if lines else ""


def worded(finding: Finding, case: Case, request: str | None = "set") -> str:
    """As HTML. A remedy's button sends its values under `request`; with None, it names its controls."""
    place = finding.place
    file = "" if place.file == case.source.name else place.file
    where = str(replace(place, file=file, key=place.key and control_name(place.key, case)))
    remedies = [html for remedy in finding.remedies if (html := _remedy(remedy, case, request))]
    if len(remedies) > 1:
        remedies = [f'<span class="rc-remedy">{html}</span>' for html in remedies]
    return " ".join([text(f"{where}: {finding.text}" if where else finding.text), *remedies])


def control_name(key: str, case: Case) -> str:
    match full_key(key).split("."):
        case ["demand", table, carrier] if table in _BY_CARRIER and carrier in case.spec.carriers:
            return f"{_BY_CARRIER[table]} of {case.carrier_label(carrier)}"
    return key_label(key, case.spec)


def words_for(key: str) -> list[str]:
    """The words that a key takes, if it takes only words."""
    kinds = [kind for kind in choices(follow(full_key(key).split("."))[1]) if kind is not type(None)]
    return (
        [word for kind in kinds for word in get_args(kind)] if {*map(get_origin, kinds)} == {Literal} else []
    )


def _remedy(remedy: Setting, case: Case, request: str | None) -> str:
    if remedy.key in _ACTIONS:
        return _ACTIONS[remedy.key] if request else ""
    if ".tariff_warnings." in remedy.key:
        return action("Accept", "set", json.dumps({remedy.key: None})) if request else ""
    if not all(follow(full_key(part.key).split("."))[0] for part in remedy.parts):
        return ""  # a study's options are set by whoever starts the server
    if request == WEATHER and any(part.key == "weather.file" for part in remedy.parts):
        return ""  # the button for another file is beside the message
    if remedy.key == "demand.file" and request == WEATHER:
        return action("Upload your demand first", "open", "My site/Demand")
    if request not in (None, WEATHER) and not all(part.key.startswith("demand.") for part in remedy.parts):
        request = "set"  # only the keys of [demand] can wait in a draft
    if remedy.ask and remedy.key.startswith("demand.columns."):  # the form has its own way to join several
        return text(f"Choose under “{control_name(remedy.key, case)}”.")
    if request and remedy.ask and not remedy.also and (offered := words_for(remedy.key)):
        buttons = (action(option_words(w), request, json.dumps({remedy.key: w})) for w in offered)
        return " ".join([text(f"{remedy.when or control_name(remedy.key, case)}:"), *buttons])
    if request and not any(part.ask for part in remedy.parts):
        words = "; ".join(f"{control_name(part.key, case)}: {_shown(part)}" for part in remedy.parts)
        values = json.dumps({full_key(part.key): part.value for part in remedy.parts}, default=str)
        return text(remedy.when and f"{remedy.when}: ") + action(words, request, values)
    if (
        request and not remedy.also and full_key(remedy.key).partition(".")[0] not in WITHOUT_A_FORM
    ):  # its form takes the user's figure
        return text(remedy.when and f"{remedy.when}: ") + action(
            control_name(remedy.key, case), "edit", remedy.key
        )
    steps = " and ".join(
        f"“{control_name(part.key, case)}”{_where(part.key)}" + ("" if part.ask else f" to {_shown(part)}")
        for part in remedy.parts
    )
    return text(f"{remedy.when}, set {steps}." if remedy.when else f"Set {steps}.")


def _where(key: str) -> str:
    return (
        " (My site, Reading options)"
        if full_key(key).removeprefix("demand.").partition(".")[0] in READING_KEYS
        else ""
    )


def _shown(setting: Setting) -> str:
    value, field = setting.value, follow(full_key(setting.key).split("."))[2]
    if isinstance(value, float | int) and field and unit_of(field) == "share":
        return percent(value)
    if value is None:
        return "automatic" if setting.key.startswith("demand.") else "remove"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value)) or "none"
    return (
        f"{value:,.10g}"
        if isinstance(value, float)
        else option_words(value)
        if words_for(setting.key)
        else str(value)
    )
