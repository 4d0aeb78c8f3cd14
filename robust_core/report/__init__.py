"""A design as a web page or a workbook, and any table as CSV."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from robust_core.model.errors import InputError
from robust_core.model.findings import fault
from robust_core.model.results import Comparison, Design
from robust_core.report.csv_file import csv_bytes
from robust_core.report.web_page import html_bytes
from robust_core.report.workbook import workbook_bytes

__all__ = ["csv_bytes", "html_bytes", "workbook_bytes", "write_report"]


def write_report(
    design: Design,
    path: str | Path,
    *,
    rules: Iterable[tuple[str, Design]] = (),
    comparison: Comparison | None = None,
) -> None:
    """Write a report to a file ending in .html or .xlsx. `rules` are named designs to set beside it."""
    path = Path(path)
    writer = {".html": html_bytes, ".xlsx": workbook_bytes}.get(path.suffix.lower())
    if writer is None:
        raise InputError(fault("The name of a report must end in .html or .xlsx.", file=str(path)))
    path.write_bytes(writer(design, rules=rules, comparison=comparison))
