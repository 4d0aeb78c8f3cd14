import json
import shlex
from types import SimpleNamespace

import pytest

from robust_core.cli import main


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    """Run a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        found = main(shlex.split(line))
        out, err = capfd.readouterr()
        assert found == status, err
        assert "Traceback" not in err
        document = json.loads(out, parse_constant=pytest.fail) if out and "--json" in line else None
        return SimpleNamespace(out=out, err=err, json=document)

    return run
