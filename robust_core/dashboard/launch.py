"""How the server tells each visitor's kernel which case to open, and with what options."""

from __future__ import annotations

import gc
import json
import os
import sys
from dataclasses import asdict, dataclass
from pathlib import Path

from robust_core.cases import case_from_bytes, case_to_bytes, load_case
from robust_core.model.case import Case

FOLDER_VARIABLE = "ROBUST_CORE_LAUNCH"
WARM_FILE = "warm"  # tells the server that a kernel is ready for a visitor


@dataclass(frozen=True)
class PageOptions:
    gap: float | None = None
    time_limit: float | None = None
    upload_bytes: int = 10_000_000  # Jupyter drops a larger message unless its server is told otherwise


def write_launch(folder: Path, case: Case, options: PageOptions) -> None:
    (folder / "case.toml").write_bytes(case_to_bytes(case))
    # Visitors see the case's name in messages, and should not learn where the server keeps it.
    launch = {"name": Path(case.source.name).name, "options": asdict(options)}
    (folder / "launch.json").write_text(json.dumps(launch), encoding="utf-8")


def read_launch(case: Case | None) -> tuple[Case, PageOptions]:
    if FOLDER_VARIABLE not in os.environ:
        return case or load_case(), PageOptions()
    gc.freeze()  # this kernel is ours alone; searching its libraries for garbage would stall a slider
    gc.set_threshold(200_000)  # it is mostly collected between changes, in `work_ahead`
    sys.setswitchinterval(2e-4)  # each part of a message waits this long for a thread that is solving
    folder = Path(os.environ[FOLDER_VARIABLE])
    launch = json.loads((folder / "launch.json").read_text(encoding="utf-8"))
    case = case or case_from_bytes((folder / "case.toml").read_bytes(), launch["name"])
    (folder / WARM_FILE).touch()
    return case, PageOptions(**launch["options"])
