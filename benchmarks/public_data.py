"""Where the tests and the benchmarks look for other people's data."""

import os
from pathlib import Path

DATA = Path(os.environ.get("ROBUST_CORE_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")
