"""A user's DataFrame as bytes that a case can hold. JSON keeps its types, so nothing has to be guessed."""

from __future__ import annotations

import json
from collections import Counter

import numpy as np
import pandas as pd

from robust_core.meters import limits
from robust_core.meters.decode.workbook import cell_text
from robust_core.meters.layout.body import joined_cells
from robust_core.meters.layout.heading import WEIGHT, as_words, named_columns
from robust_core.meters.layout.table import RawTable
from robust_core.meters.vocabulary.cells import Kind, kind_of
from robust_core.meters.wording import refusal

FRAME_MARK = b'{"DataFrame":'


def frame_to_bytes(table: pd.DataFrame | pd.Series) -> bytes:
    frame, index = pd.DataFrame(table), table.index
    columns = [(name, index.get_level_values(level)) for level, name in enumerate(index.names)]
    if not any(index.names):
        is_day_and_hour = index.nlevels == 2 and any(
            WEIGHT.fullmatch(as_words(str(c))) for c in frame.columns
        )
        titles = ("day", "hour") if is_day_and_hour else ("time", "index")
        # Bare numbers only count the rows, unless they are a day's.
        columns = [
            (title, values)
            for title, (_, values) in zip(titles, columns, strict=False)
            if index.nlevels > 1 or values.dtype.kind not in "iuf"
        ]
    columns += [(name, pd.Index(frame.iloc[:, at])) for at, name in enumerate(frame.columns)]
    cells = [[_title(name), _cells(values)] for name, values in columns]
    return FRAME_MARK + json.dumps(cells, default=str, separators=(",", ":")).encode() + b"}"


def _title(name: object) -> str:
    return " ".join(map(str, name)) if isinstance(name, tuple) else "" if name is None else str(name)


def _cells(values: pd.Index) -> list[object]:
    if isinstance(values, pd.PeriodIndex):
        values = values.to_timestamp()
    if values.dtype.kind == "M":
        values = values.astype(str)
    elif values.dtype.kind in "bm":
        values = values / pd.Timedelta(hours=1) if values.dtype.kind == "m" else values.astype("Float64")
    return ["" if blank else value for value, blank in zip(values.tolist(), values.isna(), strict=True)]


def frame_table(name: str, data: bytes) -> RawTable:
    """Its rows count from 1."""
    try:
        headers, cells = zip(*json.loads(data)["DataFrame"], strict=True)
        (count,) = {len(column) for column in cells} - {0}
    except (ValueError, TypeError, RecursionError):
        raise refusal("It holds no table. Give a row for each time step or period.", file=name) from None
    limits.check_table_size(name, count, len(cells))
    texts = [joined_cells(list(map(cell_text, column)), is_text=True) for column in cells]
    heads = (Counter(kind_of(cell) for cell in text.split("\n", 99)[:99] if cell) for text in texts)
    kinds = [head.most_common(1)[0][0] if head else Kind.BLANK for head in heads]
    columns = named_columns([list(map(str, headers)), []], kinds, texts)
    return RawTable(name, columns, np.arange(1, count + 1), (1, count), "", (), is_frame=True)
