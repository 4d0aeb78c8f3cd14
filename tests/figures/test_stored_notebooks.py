"""nbval runs the notebooks. These tests look at what is stored in them."""

import json
import re
from pathlib import Path

import pytest


@pytest.mark.parametrize("name", ["method", "paper", "interior", "prices", "stores", "co2"])
def test_a_stored_notebook_is_small_complete_and_portable(name):
    text = (Path(__file__).parents[2] / "notebooks" / f"{name}.ipynb").read_text(encoding="utf-8")
    assert len(text.encode()) < 600_000
    assert "image/png" in text and "synthetic" in text
    assert not re.search(r"vnd\.jupyter\.widget|iopub|site-packages|\"stderr\"", text)
    # nbval passes a cell that has no stored output, whatever it prints.
    assert all(cell["outputs"] for cell in json.loads(text)["cells"] if cell["cell_type"] == "code")
