"""Dates and times of day, as text."""

from __future__ import annotations

import calendar
import datetime as dt
import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from robust_core.model.units import plain

NINES = str.maketrans("012345678", "999999999")
MONTH_NAMES = (
    "january jan januar jän jänner janvier janv enero ene gennaio gen januari janeiro styczeń январь",
    "february feb februar février févr fév febrero febbraio februari fevereiro fev luty февраль",
    "march mar märz mär mrz mars marzo maart mrt março marts marzec март",
    "april apr avril avr abril abr aprile kwiecień апрель",
    "may mai mayo maggio mag mei maj maio май",
    "june jun juni juin junio giugno giu junho czerwiec июнь",
    "july jul juli juillet juil julio luglio lug julho lipiec июль",
    "august aug août agosto ago augustus augusti sierpień август",
    "september sep sept septembre septiembre settembre set setembro wrzesień сентябрь",
    "october oct oktober okt octobre octubre ottobre ott outubro out październik октябрь",
    "november nov novembre noviembre novembro listopad ноябрь",
    "december dec dezember dez décembre déc diciembre dic dicembre dezembro desember grudzień декабрь",
)
MONTH_NUMBERS = {name: month for month, names in enumerate(MONTH_NAMES, 1) for name in names.split()}
A_DATE = re.compile(r"\d{1,4}[-./年]\d\d?[-./月]\d{1,4}|\d\d?\.?[ -][^\W\d]+[ -]\d{4}|[^\W\d]+ \d\d?,? \d{4}")
_FILLER = re.compile(
    r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|mo|di|mi|do|fr|sa|so"
    r"|(?:mon|diens|donners|frei|sams|sonn)tag|mittwoch|st|nd|rd|th|t|at|of|de|[年月日火水木金土曜년월일]+"
)
_HALF = r"[ap]\.? ?m\b\.?"
_TIME = re.compile(
    r"(?:午[前後] ?)?(?<![\d:])\d{1,2}"
    rf"(?:[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?!\d)|時(?:\d+分(?:\d+秒)?)?|(?= ?{_HALF}))(?: ?{_HALF})?"
    r"(?: ?(?:z|uhr|h|utc|gmt|[a-z]{1,3}[sdez]t|me?s?z)\b)?"  # a zone's name
    r"(?: ?[-+~–] ?\d{1,2}(?::?\d\d)?(?![\d./-]))?"  # an offset, or the end of a range
)
_CLOCK = re.compile(
    r"(午[前後])? ?(\d\d?)(?:[:h時](?:(\d\d?)[:分]?)?(?:(\d+(?:[.,]\d+)?)秒?)?)?"
    rf" ?({_HALF})? ?([a-z]*)(?: ?([-+~–] ?)(\d\d?):?(\d\d)?)?"
)
_DOTTED_TIME = re.compile(r"(?m)(?:(?<=\d[ t])|^)(\d\d?)\.(\d\d)(?:\.(\d\d))?$")
_BARE_HOUR = re.compile(r"(?m)^\d+[-./]\d+[-./]\d+[ t]\d\d?$")
_COMPACT = re.compile(r"(?m)^((?:19|20)\d\d)(\d\d)(\d\d)(?:[ t:_]?(\d\d)(\d\d)?(\d\d)?)?(?=$|[ z+-])")


class Time(NamedTuple):
    seconds: float
    offset: float | None  # minutes east of UTC; or what follows the dash of 08:00-09:00, negated
    is_range: bool


class Date(NamedTuple):
    year: int | None
    month: int
    day: int


def spelled_out(text: str, *, dotted_times: bool = False) -> str:
    """Lower-case lines, with 201603040830 and, after a date, 08.30 or 08 in the usual form."""

    def usual(match: re.Match[str]) -> str:
        year, month, day, hour, minute, second = match.groups()
        return f"{year}-{month}-{day}" + (f" {hour}:{minute or '00'}:{second or '00'}" if hour else "")

    text = text.lower()
    if "\n99999999" in f"\n{text}".translate(NINES):
        text = _COMPACT.sub(usual, text)
    if dotted_times and ":" not in text:
        return _BARE_HOUR.sub(r"\g<0>:00", _DOTTED_TIME.sub(r"\1:\2", text))
    return text


def split_stamp(cell: str) -> tuple[str, str]:
    """The date and the time of a lower-case cell. Either may be empty."""
    start, end, rest = _cuts(cell.translate(NINES))
    return cell[:start] + cell[rest:], cell[start:end]


def split_stamps(text: str) -> tuple[list[str], list[str]]:
    """The same for each line. Few dates and times are distinct, so sharing them saves memory."""
    shared: dict[str, str] = {}
    dates, times = [], []
    for cell, (start, end, rest) in zip(
        text.split("\n"), map(_cuts, text.translate(NINES).split("\n")), strict=True
    ):
        date, time = cell[:start] + cell[rest:], cell[start:end]
        dates.append(shared.setdefault(date, date))
        times.append(shared.setdefault(time, time))
    return dates, times


@lru_cache(maxsize=512)
def _cuts(shape: str) -> tuple[int, int, int]:
    """Where the time starts and ends in stamps of this shape, and where the date goes on."""
    if not (time := _TIME.search(shape[:80])):
        return 0, 0, 0
    # What follows may be the end of a range, or a zone's name.
    rest = shape[time.end() :].lstrip()
    is_aside = re.match(r"[-–~\[(]|(?:to|until|bis|tot|à|au|a|al) \d", rest) or (
        "9" in shape[: time.start()] and re.fullmatch(r"\D+|[a-z_]*/\S+|(?:gmt|utc)[-+][9:]+", rest)
    )
    return time.start(), time.end(), len(shape) if is_aside else time.end()


def parse_time(text: str) -> Time | None:
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    kanji, hours, minutes, seconds, half, zone, sign, zone_hours, zone_minutes = match.groups()
    hour, minute, second = int(hours), int(minutes or 0), float((seconds or "0").replace(",", "."))
    if half or kanji:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if kanji == "午後" or (half or "").startswith("p") else 0)
    total = hour * 3600 + minute * 60 + second
    if minute > 59 or second >= 61 or total > 86_400:
        return None
    if not sign:
        return Time(total, 0.0 if zone in ("z", "utc", "gmt") else None, False)
    offset = (int(zone_hours) * 60 + int(zone_minutes or 0)) * (1 if sign[0] == "+" else -1)
    return Time(total, offset, is_range=sign not in ("+", "-"))


@lru_cache(maxsize=512)
def date_readings(text: str) -> dict[str, Date]:
    """Each order in which the text is a date. A date that leaves no doubt is the same in every order."""
    words = [word for word in re.findall(r"[^\W\d_]+", text) if not _FILLER.fullmatch(word)]
    parts = re.findall(r"\d+", text)
    if re.search(r"[=+*<>%$€:;|]", text):
        return {}
    if len(words) > 1 or any(word not in MONTH_NUMBERS for word in words) or any(len(p) > 4 for p in parts):
        return {}
    if words:
        month = str(MONTH_NUMBERS[words[0]])
        if len(parts) not in (1, 2):
            return {}
        day, *year = parts if len(parts[0]) < 3 else parts[::-1]
        layouts = dict.fromkeys(("dmy", "mdy", "ymd"), ("".join(year), month, day))
    elif len(parts) == 2:
        a, b = parts
        layouts = {"dmy": ("", a, b) if "月" in text else ("", b, a), "mdy": ("", a, b), "ymd": ("", a, b)}
    elif len(parts) == 3:
        a, b, c = parts
        layouts = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
        layouts = dict.fromkeys(layouts, (a, b, c)) if len(a) == 4 else layouts
    else:
        return {}
    return {order: date for order, fields in layouts.items() if (date := _date(*fields))}


def _date(year: str, month: str, day: str) -> Date | None:
    if len(year) not in (0, 2, 4) or len(month) > 2 or len(day) > 2:
        return None
    full = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900) if year else None
    try:
        dt.date(2000 if full is None else full, int(month), int(day))
    except ValueError:
        return None
    return Date(full, int(month), int(day)) if full is None or 1900 <= full <= 2200 else None


def looks_like_stamp(cell: str) -> bool:
    if re.fullmatch(r"[-+]?[\d ,'’·]*\.?[\d ,'’·]*(?:[eE][-+]?\d+)?", cell):
        return False
    cell = spelled_out(cell, dotted_times=" " in cell or "T" in cell)
    date, time = split_stamp(cell)
    return bool(date_readings(date)) if date.strip() else parse_time(time) is not None


def with_years(dates: Sequence[Date], first_year: int | None) -> list[dt.date]:
    """Dates in the order of the file. Those without a year move on to the next one after December."""
    turns = [0]
    for earlier, later in pairwise(dates):
        turns.append(turns[-1] + (earlier.month - later.month > 6) - (later.month - earlier.month > 10))
    turns = [turn - min(turns) for turn in turns]
    if first_year is None:
        leaps = [turn for turn, date in zip(turns, dates, strict=True) if date[1:] == (2, 29)]
        first_year = 2004 - leaps[0] if leaps else 2001
    years = [date.year or first_year + turn for date, turn in zip(dates, turns, strict=True)]
    for year, date in zip(years, dates, strict=True):
        if date[1:] == (2, 29) and not calendar.isleap(year):
            raise ValueError(f"{year} has no 29 February")
    return [dt.date(year, date.month, date.day) for year, date in zip(years, dates, strict=True)]


def month_of(text: str) -> tuple[int | None, int] | None:
    """The year and month of Jan 2025, Jan-25, January, 2025-01, 01/2025, 202501 or 2025年1月."""
    name = re.fullmatch(r"(?:(\d\d|\d{4})\W*)?([^\W\d]+)\W*(\d\d|\d{4})?", text := plain(text))
    if name and name[2] in MONTH_NUMBERS and not (name[1] and name[3]):
        year = name[1] or name[3]
        return int(year) + 2000 * (len(year) == 2) if year else None, MONTH_NUMBERS[name[2]]
    if first := re.fullmatch(r"(?:((?:19|20)\d\d)[-./年m ]{0,2}|(?=.*月))(0?[1-9]|1[0-2])月?", text):
        return int(first[1]) if first[1] else None, int(first[2])
    last = re.fullmatch(r"(0?[1-9]|1[0-2])[-./ ]((?:19|20)\d\d)", text)
    return (int(last[2]), int(last[1])) if last else None
