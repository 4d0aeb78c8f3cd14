import math

import pytest
from page_driver import Driver
from site_files import small_case

from robust_core import figures
from robust_core.dashboard import pane, studies

_RESULTS = {}


@pytest.fixture
def thrifty(monkeypatch, caplog):
    """Pages share their results, and build each figure but paint none. The browser tests see the pixels."""
    start = studies.Studies.__init__

    def sharing(self, options):
        start(self, options)
        self._kept = _RESULTS

    monkeypatch.setattr(studies.Studies, "__init__", sharing)
    monkeypatch.setattr(figures, "to_bytes", lambda figure, *_, **__: b"")
    monkeypatch.setattr(pane, "WORTH_DRAWING_SECONDS", math.inf)
    monkeypatch.setattr(studies, "QUICK_SECONDS", 0)
    yield
    assert not [record for record in caplog.get_records("call") if record.exc_info], (
        "The page showed a fault."
    )


@pytest.fixture
def unsolved(thrifty, monkeypatch):
    """For tests that are about the case alone. My site shows no design."""
    monkeypatch.setattr(studies.Studies, "answer", lambda *_: None)
    monkeypatch.setattr(pane.Pane, "_draw", lambda *_: None)


@pytest.fixture
def page():
    return Driver(small_case())
