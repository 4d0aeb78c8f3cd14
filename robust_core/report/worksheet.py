"""A table as a worksheet that reads well on the screen and on paper."""

from __future__ import annotations

from math import isfinite
from textwrap import wrap
from typing import Any

from robust_core.presentation.result_table import ResultTable, Value

WIDEST, WIDEST_OF_MANY, LINE = 84, 28, 15  # characters, characters and points
MOST_FORMATS = 180  # Excel holds about 200 of a workbook's own


class Worksheets:
    """Text is always written as text, so that nothing from a user's file becomes a formula or a link."""

    def __init__(self, book: Any) -> None:
        self._book, self._styles = book, dict[tuple[Any, ...], Any]()

    def add(self, name: str, table: ResultTable) -> None:
        sheet, (headers, rows) = self._book.add_worksheet(name), table.cells("exact")
        widths, sides = [], []
        for column, header in enumerate(headers):
            cells = [row[column] for row in rows]
            longest = max([min(len(header), 18), *map(len, header.split()), 8, *map(_length, cells)])
            figures = any(isinstance(cell.exact, int | float) for cell in cells) and len(headers) > 3
            widths.append(min(longest, WIDEST_OF_MANY if figures else WIDEST))
            sides.append("right" if figures else "left")
            sheet.set_column(column, column, widths[-1] + 4)
        for number, row in enumerate([list(map(Value, headers)), *rows]):
            lines, look = 1, {} if number else {"bold": True, "bottom": 1, "bg_color": "#e9edf2"}
            for column, cell in enumerate(row):
                place = {"align": sides[column], "indent": int(column > 0 and sides[column] == "left")}
                if isinstance(cell.exact, str):
                    # XlsxWriter takes a string between <r> and </r> for markup.
                    text = cell.exact + " " * cell.exact.startswith("<r>")
                    sheet.write_string(number, column, text, self._style(text_wrap=True, **place | look))
                    lines = max(lines, sum(len(wrap(part, widths[column])) or 1 for part in text.split("\n")))
                elif cell.exact is not None and isfinite(cell.exact):
                    style = self._style(num_format=self._number_format(cell), **place)
                    sheet.write_number(number, column, cell.exact, style)
                    if cell.exact < 0 and cell.rounded and len(self._styles) <= MOST_FORMATS:
                        sheet.conditional_format(number, column, number, column, self._as_shown(cell))
            if lines > 1:  # left to itself, LibreOffice prints wrapped text over the next row
                sheet.set_row(number, min(409, LINE * lines + 2))
        sheet.freeze_panes(1, 1)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        sheet.set_header("&A")

    def _style(self, **properties: Any) -> Any:
        key = tuple(properties.items())
        if key not in self._styles:
            self._styles[key] = self._book.add_format(properties | {"valign": "top"})
        return self._styles[key]

    def _as_shown(self, cell: Value) -> dict[str, Any]:
        """For a negative number. Spreadsheets disagree on its sign in a format that has conditions."""
        low, high = map(float, _around(cell.exact))
        style = self._style(num_format=f'"{cell.rounded}";"{cell.rounded}"')
        return {"type": "cell", "criteria": "between", "minimum": low, "maximum": high, "format": style}

    def _number_format(self, cell: Value) -> str:
        """The cell holds the exact number, and shows the figure that the report shows."""
        value = cell.exact
        if not cell.rounded:
            return (
                "#,##0"
                if abs(value) >= 1000
                else "General"
                if value % 1 == 0 or abs(value) < 0.01
                else "0.0###"
            )
        digits, _, million = cell.rounded.removesuffix("%").partition(" ")
        scale, suffix = (1e6, ',," million"') if million else (0.01, "%") if "%" in cell.rounded else (1, "")
        places = len(digits.partition(".")[2])
        usual = f"#,##0{'.' * bool(places)}{'0' * places}{suffix}"
        if f"{value / scale:,.{places}f}" == digits or len(self._styles) > MOST_FORMATS:
            return usual
        # A format cannot round up or down. So it names the figure, for as long as the cell keeps its value.
        low, high = _around(value)
        return f'[<{low}]{usual};[>{high}]{usual};"{cell.rounded}"' if value > 0 else usual


def _around(value: float) -> list[str]:
    return [f"{value + side * 1e-6 * abs(value):.12f}".rstrip("0").rstrip(".") for side in (-1, 1)]


def _length(cell: Value) -> int:
    if isinstance(cell.exact, str):
        return len(cell.exact)
    return len(cell.rounded or f"{cell.exact or 0:,.0f}")
