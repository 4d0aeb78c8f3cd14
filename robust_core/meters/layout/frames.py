"""A user's DataFrame as bytes that a case can hold. JSON keeps its types, so nothing has to be guessed."""

from __future__ import annotations

import json
from collections import Counter

import numpy as np
import pandas as pd

from robust_core.meters import limits
from robust_core.meters.decode.workbook import cell_text
from robust_core.meters.layout.body import joined_cells
from robust_core.meters.layout.heading import named_columns
from robust_core.meters.layout.table import RawTable
from robust_core.meters.vocabulary.cells import Kind, kind_of
from robust_core.meters.wording import refusal

FRAME_MARK = b'{"DataFrame":'


def frame_to_bytes(table: pd.DataFrame | pd.Series) -> bytes:
    frame, index = pd.DataFrame(table), table.index
    titles = list(index.names)
    if not any(titles) and index.nlevels == 2:
        kinds = [index.get_level_values(level).inferred_type for level in (0, 1)]
        titles = ["time", "meter"] if kinds == ["datetime64", "string"] else ["day", "hour"]
    elif not any(titles):  # bare numbers only count the rows
        titles = [] if index.dtype.kind in "iuf" else ["time"]
    columns = [(title, index.get_level_values(level)) for level, title in enumerate(titles)]
    columns += [(title, pd.Index(frame.iloc[:, at])) for at, title in enumerate(frame.columns)]
    cells = [[" ".join(map(str, t)) if isinstance(t, tuple) else str(t), _cells(v)] for t, v in columns]
    return FRAME_MARK + json.dumps(cells, default=str, separators=(",", ":")).encode() + b"}"


def _cells(values: pd.Index) -> list[object]:
    if isinstance(values, pd.IntervalIndex):
        values = values.left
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
    return RawTable(name, columns, np.arange(1, count + 1), (1, count), "", is_frame=True)
