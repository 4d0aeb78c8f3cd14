"""Made-up meter files, and short ways to read them."""

import copy
import io

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from robust_core.demand import read_demand
from robust_core.model.errors import InputError
from robust_core.model.schema import CaseSpec

CARRIERS = {name: {"demand": True} for name in ("electricity", "steam", "cooling")}
HEADER = "time,electricity_kW,steam_kW,cooling_kW"
TABLE = """day,hour,hours_per_year,electricity_kW,steam_kW,cooling_kW
summer,0,1098,400,80,260
summer,6,1098,1000,200,1300
summer,12,1098,1400,190,2400
summer,18,1098,800,270,900
winter,0,1092,390,360,40
winter,6,1092,1020,1490,160
winter,12,1092,1330,970,250
winter,18,1092,770,880,120
"""


def site(start="2019-01-01", days=14, minutes=60, seed=1):
    """Demands in kW, some above and some below 1,000, by the start of each step."""
    index = pd.date_range(start, periods=days * 1440 // minutes, freq=f"{minutes}min")
    hour = (index.hour + index.minute / 60).to_numpy()
    shape = 1 - 0.3 * np.cos(hour / 24 * 2 * np.pi)
    noise = np.random.default_rng(seed).uniform(0.9, 1.1, (len(index), 3))
    values = np.round(shape[:, None] * noise * [1100, 800, 300], 1)
    return pd.DataFrame(values, index=index, columns=list(CARRIERS))


def as_text(frame, header=HEADER, stamp="%Y-%m-%d %H:%M", number=str, delimiter=","):
    spell = stamp if callable(stamp) else lambda time: time.strftime(stamp)
    rows = (
        delimiter.join([spell(time), *map(number, row)])
        for time, row in zip(frame.index, frame.to_numpy().tolist(), strict=True)
    )
    return "\n".join([header, *rows]) + "\n"


def as_workbook(**sheets):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"default_date_format": "yyyy-mm-dd hh:mm", "in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return stream.getvalue()


def with_cell(text, row, column, cell):
    """Rows count from 1, as in messages."""
    lines = [line.split(",") for line in text.splitlines()]
    for number in [row] if isinstance(row, int) else row:
        lines[number - 1][column] = cell
    return "\n".join(map(",".join, lines)) + "\n"


def read(content, case=None, **source):
    """`content` is one file, or a dict with a file for each carrier."""
    if isinstance(content, dict):
        files = {f"{carrier}.csv": data for carrier, data in content.items()}
        source["files"] = {carrier: f"{carrier}.csv" for carrier in content}
    else:
        files, source["file"] = {"site.csv": content}, "site.csv"
    spec = CaseSpec(
        **{"format": 1, "currency": "EUR", "carriers": CARRIERS, "demand": source, **(case or {})}
    )
    return read_demand(spec, {name: d.encode() if isinstance(d, str) else d for name, d in files.items()})


def refusal(content, case=None, **source):
    with pytest.raises(InputError) as caught:
        read(content, case, **source)
    return str(caught.value)


def notes(demand):
    return "\n".join(demand.notes)


def assert_rows(demand, frame, dated=True):
    np.testing.assert_allclose(demand.rows.middle[:, : frame.shape[1]], frame.to_numpy(), rtol=1e-9)
    np.testing.assert_allclose(demand.rows.hour, frame.index.hour + frame.index.minute / 60)
    if dated:
        assert list(demand.rows.day) == list(frame.index.strftime("%Y-%m-%d"))
    assert demand.periods.hours.sum() == pytest.approx(8760)


def outcomes(content, untrue=(), answers=None, case=None, **source):
    """What is read after following each remedy on offer, as often as it takes.

    `untrue` has words of the conditions that fail for this file; `answers` is what only its owner knows.
    """
    try:
        return [read(content, case, **source)]
    except InputError as error:
        remedies = [r for r in error.problems[0].remedies if not any(words in r.when for words in untrue)]
        remedies = [r for r in remedies if all(not p.ask or p.key in (answers or {}) for p in r.parts)]
        assert remedies, f"no remedy for: {error}"
    found = []
    for remedy in remedies:
        changed = copy.deepcopy(source)
        for part in remedy.parts:
            _, key, *carrier = part.key.split(".")
            table, name = (changed.setdefault(key, {}), carrier[0]) if carrier else (changed, key)
            table[name] = answers[part.key] if part.ask else part.value
        assert changed != source, f"the remedy changes nothing: {remedy}"
        found += outcomes(content, untrue, answers, case, **changed)
    return found
