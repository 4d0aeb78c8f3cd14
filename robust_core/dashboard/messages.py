"""Errors and notes in the page's own words: controls in place of command-line options and dotted keys."""

from __future__ import annotations

import logging
import re
import shlex
from collections.abc import Iterable

from robust_core.cases.keys import follow
from robust_core.dashboard.markup import action, notice, text
from robust_core.model.case import Case
from robust_core.model.errors import InputError, RobustCoreError
from robust_core.model.schema import DemandSource, fields_of, in_words

# The keys of [demand] that say how to read a file.
READING_KEYS = tuple(
    key
    for key in fields_of(DemandSource)
    if key not in ("file", "files", "synthetic", "columns", "units", "days", "periods", "peaks")
)

_VALUE = r"""((?:'[^']*'|"'")+|\S*[^\s.,;])"""
_SETTING = re.compile(rf"--set demand\.(\w+)={_VALUE}")
_KEY = re.compile(r"\b(?:devices|purchases|sales|carriers|finance|uncertainty|demand)(?:\.[\w-]+)+")
_PHRASES = (
    (r"Use --unit ([\w-]+)=\S+, or another of [^.]*\.", r"Choose the unit of \1 below."),
    (rf"--unit ([\w-]+)={_VALUE}", r"the Unit box of \1 to choose \2"),
    (r"Name the column with --column .*=none if", "Choose each column below, or None if"),
    (r"--column ([\w-]+)=none", r"“None” in the Column box of \1"),
    (r"--column ([\w-]+)=(?:'[^']*\+[^']*'|\S+\+\S*[^\s.,;])", r"“Add a column” beside \1"),
    (rf"--(?:column|demand) ([\w-]+)={_VALUE}", r"the Column box of \1"),
    (r"--(unit|column) ([\w-]+):", r"The \1 of \2:"),
    (r"--days (\d+|all|months|seasons)", r"“Typical days: \1”"),
    (r"--days", "“Typical days”"),
    (r"--periods", "“Periods a day”"),
    (r"--from", "“From”"),
    (r"--to\b", "“To”"),
    (r"--alpha", "α"),
    (r"--demand(?: FILE)?", "demand"),
    (r"--no-peaks is given", "“Supply every reading” is off"),
    (r"\bmax_size\b", "greatest size"),
    (r"Set carriers\.([\w-]+)\.dump = true", r"Tick “May be dumped” for the carrier \1"),
    (r'with (?:output|carrier) = "([\w-]+)"', r"for \1"),
)


def explain(title: str, error: Exception, case: Case, *, buttons: bool = False) -> str:
    if isinstance(error, RobustCoreError):
        problems = error.problems if isinstance(error, InputError) else (str(error),)
    elif isinstance(error, MemoryError):
        problems = ("There is not enough memory. Choose fewer typical days or periods.",)
    else:
        logging.getLogger(__name__).error("The dashboard failed", exc_info=error)
        problems = (f"This is a fault in the program ({type(error).__name__}). Your settings are kept.",)
    return notice(title, (reworded(problem, case, buttons=buttons) for problem in problems), "error")


def notes(sentences: Iterable[str], case: Case, *, buttons: bool = False) -> str:
    lines = [reworded(sentence, case, buttons=buttons) for sentence in sentences]
    return notice("What was assumed or repaired", lines) if lines else ""


def reworded(sentence: str, case: Case, *, buttons: bool = False) -> str:
    """As HTML. With `buttons`, a reading option that the sentence suggests can be taken with one click."""
    pieces = _SETTING.split(sentence.removeprefix(f"{case.source.name}, "))
    html = text(_plain(pieces[0], case))
    for key, quoted, after in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        value = "".join(shlex.split(quoted)) if quoted.startswith("'") and quoted.endswith("'") else quoted
        field = fields_of(DemandSource).get(key)
        words = f"{field.title if field else key}: {value}"
        if buttons and key in READING_KEYS and not value.isupper():  # capitals stand for the user's own value
            html += action(words, "read", f"{key}={value}")
        else:
            html += text(f"“{words}” (My site, reading options)")
        html += text(_plain(after, case))
    return html


def _plain(sentence: str, case: Case) -> str:
    for pattern, words in _PHRASES:
        sentence = re.sub(pattern, words, sentence)
    sentence = _KEY.sub(lambda key: _key_in_words(key[0], case), sentence)
    names = [re.escape(name) for name in case.spec.items if "_" in name]
    return (
        re.sub(rf"\b({'|'.join(names)})\b(?!\.\w)", lambda n: case.label(n[0]), sentence)
        if names
        else sentence
    )


def _key_in_words(key: str, case: Case) -> str:
    path = key.split(".")
    if follow(path)[0] < len(path):
        return key  # a file's name, or a key that the user misspelt in a case file
    words = []
    for depth, step in enumerate(path[1:], 2):
        field = follow(path[:depth])[2]
        if field and field is not follow(path[: depth - 1])[2]:
            words.append(field.title or step)
        else:
            words.append(case.label(step) if step in case.spec.items else in_words(step))
    return ", ".join(words)
