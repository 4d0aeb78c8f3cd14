"""Recognises a period table by its columns of days, hours and weights."""

from __future__ import annotations

import re
from dataclasses import dataclass

from robust_core.meters.layout.heading import A_YEAR, WEIGHT, as_words
from robust_core.meters.layout.table import RawColumn, RawTable
from robust_core.meters.vocabulary.cells import Kind
from robust_core.meters.vocabulary.dates import split_stamp

_LOOSE_WEIGHT = r"(?:hours|weight|duration)(?: h| hours)?"
_DAY_COUNT = rf"(?:days|tage) ?{A_YEAR}|(?:number of )?days|年間日数|日数"
_HOUR = r"(?:start(?:ing)? ?)?(?:hour|hr|time)(?: of day)?(?: h)?|start|stunde|uhrzeit|時刻?"
_DAY = (
    r"(?:typical |representative )?(?:day|season|month|date)(?: ?type| name)?|typtag|tag|saison|季節|代表日"
)


@dataclass(frozen=True, eq=False)
class PeriodLayout:
    table: RawTable
    weight: RawColumn
    day: RawColumn | None
    hour: RawColumn | None
    counts_days: bool

    @property
    def columns(self) -> set[RawColumn]:
        return {column for column in (self.weight, self.day, self.hour) if column}


def period_layout(table: RawTable) -> PeriodLayout | None:
    """None for a time series."""

    def called(pattern: str) -> RawColumn | None:
        return next((f for f in table.columns if re.fullmatch(pattern, as_words(f.header))), None)

    weight, hour = called(WEIGHT.pattern), called(_HOUR)
    is_dated = any(f.kind is Kind.STAMP and split_stamp(f.head(1)[0].lower())[0] for f in table.columns)
    days = None
    if not weight and hour and not is_dated:
        weight = called(_LOOSE_WEIGHT) or (days := called(_DAY_COUNT))
    if not weight:
        return None
    day = called(_DAY) or next(
        (f for f in table.columns if f.kind is Kind.TEXT and f not in (hour, weight)), None
    )
    return PeriodLayout(table, weight, day, hour, counts_days=days is not None)
