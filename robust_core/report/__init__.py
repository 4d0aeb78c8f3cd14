"""A design as a web page or a workbook, and any table as CSV."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from robust_core.model.errors import InputError
from robust_core.model.findings import fault
from robust_core.model.results import Design
from robust_core.presentation import tables
from robust_core.report.csv_file import csv_bytes
from robust_core.report.web_page import html_bytes
from robust_core.report.workbook import workbook_bytes

__all__ = ["csv_bytes", "html_bytes", "workbook_bytes", "write_report"]


def write_report(design: Design, path: str | Path, **beside: Any) -> None:
    """Write a report to a file ending in .html or .xlsx, or the stores' timetable to one ending in .csv.

    `beside` are the options of `html_bytes` or `workbook_bytes`.
    """
    path = Path(path)
    ending = path.suffix.lower()
    if ending == ".csv" and design.timetable:
        data = csv_bytes(tables.timetable(design).exact)
    elif ending in (".html", ".xlsx"):
        data = (html_bytes if ending == ".html" else workbook_bytes)(design, **beside)
    else:
        text = "The name of a report must end in .html or .xlsx; or in .csv, for the timetable of a store."
        raise InputError(fault(text, file=str(path)))
    path.write_bytes(data)
