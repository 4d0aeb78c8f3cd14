"""Dotted keys in people's words, for the page and the reports."""

from __future__ import annotations

from typing import Any, get_args, get_origin

from robust_core.model.schema import SHORT_KEYS, CaseSpec, fields_of, in_words, table_in


def key_label(key: str, spec: CaseSpec | None = None) -> str:
    """As "Gas turbine, capital cost" or "Interest rate". A key that the schema lacks stays as typed."""
    steps = SHORT_KEYS.get(key, key).split(".")
    kind: Any = CaseSpec
    words: list[str] = []
    for depth, step in enumerate(steps):
        if get_origin(kind) is dict:
            kind = get_args(kind)[1]
            carrier = spec and steps[0] == "carriers" and spec.carriers.get(step)
            words.append((carrier.label if carrier else spec and spec.label(step)) or in_words(step))
        elif (table := table_in(kind)) and (field := fields_of(table).get(step)):
            kind, title = field.annotation, field.title or step
            if depth or len(steps) == 1:  # the name of a section adds nothing to what is in it
                words.append(title[0].lower() + title[1:] if words and title[1:2].islower() else title)
        else:
            return key if depth else in_words(key)  # a study's option, such as time_limit
    return ", ".join(words)
