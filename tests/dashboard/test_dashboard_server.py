"""Starting and stopping `robust-core app`."""

import asyncio
import json
import os
import re
import socket
import urllib.error
import urllib.request
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from visitor import INTERRUPT, served

from robust_core import InputError
from robust_core.dashboard import server


def test_a_token_is_needed_on_any_address_but_loopback(monkeypatch):
    monkeypatch.delenv(server.TOKEN_VARIABLE, raising=False)
    assert server.token_for(["127.0.0.1", "::1"]) == ""
    for bound in (["0.0.0.0"], ["::"], ["127.0.0.1", "192.0.2.7"]):
        assert len(server.token_for(bound)) >= 32


def test_a_busy_port_is_refused_if_it_was_asked_for_and_else_passed_over(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        busy = holder.getsockname()[1]
        with pytest.raises(InputError, match=f"{busy} is in use"):
            server.claim_port("127.0.0.1", busy)
        monkeypatch.setattr(server, "USUAL_PORT", busy)
        (free,) = server.claim_port("127.0.0.1", None)
        with free:
            assert free.getsockname()[1] != busy


def test_the_token_guards_the_page_the_kernel_is_ours_and_ctrl_c_leaves_nothing(tmp_path, capfd):
    foreign = tmp_path / "jupyter" / "kernels" / "python3"
    foreign.mkdir(parents=True)
    (foreign / "kernel.json").write_text(
        json.dumps({"argv": ["false"], "display_name": "x", "language": "python"})
    )
    (scratch := tmp_path / "scratch").mkdir()
    # As a Windows registry may have it.
    (tmp_path / "sitecustomize.py").write_text(
        "import mimetypes\nfor ending in ('.js', '.css'): mimetypes.add_type('text/plain', ending)"
    )
    env = os.environ | {
        "JUPYTER_PATH": str(tmp_path / "jupyter"),
        "TMPDIR": str(scratch),
        "TEMP": str(scratch),
        "PYTHONPATH": os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")]),
        server.TOKEN_VARIABLE: "sesame",
    }
    with served("--periods", "1", env=env) as (process, url):
        assert url.endswith("?token=sesame")
        for address in (url.partition("?")[0], url.replace("sesame", "barley")):
            with pytest.raises(urllib.error.HTTPError, match="403") as refusal:
                urllib.request.urlopen(address)
            assert b"needs its token" in refusal.value.read()
        with urllib.request.urlopen(url) as reply:
            page = reply.read().decode()
        assert "application/vnd.jupyter.widget-view" in page
        script = re.search(r'src="/(voila/[^"?]*\.js)', page)[1]
        with urllib.request.urlopen(url.replace("?", f"{script}?")) as reply:
            assert reply.headers.get_content_type() == "text/javascript"
        kernels = psutil.Process(process.pid).children(recursive=True)
        assert kernels
        process.send_signal(INTERRUPT)
        assert process.wait(120) == 0
    assert not [kernel for kernel in kernels if kernel.is_running()]
    assert not list(scratch.iterdir())
    assert "Traceback" not in capfd.readouterr().err


def test_a_tab_that_was_long_idle_keeps_its_kernel_for_ten_minutes_after_it_is_cut_off(monkeypatch):
    from robust_core.dashboard import voila_app

    culled, clock = [], SimpleNamespace(now=0)

    async def cull(_, kernel_id):
        culled.append(clock.now)

    monkeypatch.setattr(voila_app.AsyncMappingKernelManager, "cull_kernel_if_idle", cull)
    monkeypatch.setattr(voila_app, "time", SimpleNamespace(monotonic=lambda: clock.now))
    kernels = voila_app.Kernels()
    kernels._kernels["tab"] = SimpleNamespace()
    asyncio.run(kernels.cull_kernel_if_idle("tab"))
    clock.now = 3600
    kernels.notify_disconnect("tab")
    for clock.now in (3630, 4190, 4210):
        asyncio.run(kernels.cull_kernel_if_idle("tab"))
    assert culled == [4210]


def test_the_pages_templates_are_found_wherever_they_were_installed():
    assert any(Path(folder, "voila", "templates", "lab").is_dir() for folder in server.page_folders())
