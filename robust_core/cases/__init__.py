"""Case files and demand files."""

from robust_core.cases.case_file import (
    attach_files,
    case_from_bytes,
    case_to_bytes,
    load_case,
    save_case,
    with_demand,
)
from robust_core.cases.case_inputs import Input, inputs
from robust_core.cases.devices import add_device, catalogue

__all__ = [
    "Input",
    "add_device",
    "attach_files",
    "case_from_bytes",
    "case_to_bytes",
    "catalogue",
    "inputs",
    "load_case",
    "save_case",
    "with_demand",
]
