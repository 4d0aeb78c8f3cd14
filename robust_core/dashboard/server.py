"""`robust-core app`: one notebook, served by Voila, with a kernel for each visitor."""

from __future__ import annotations

import errno
import ipaddress
import os
import secrets
import shutil
import socket
import sys
import tempfile
import threading
import webbrowser
from importlib import metadata
from pathlib import Path
from urllib.parse import quote

from tornado.netutil import bind_sockets

from robust_core.dashboard.launch import PageOptions, write_launch
from robust_core.meters import MAX_FILE_BYTES
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.studies import compile_in_background
from robust_core.studies.options import options_of

USUAL_PORT = 8866
TOKEN_VARIABLE = "ROBUST_CORE_TOKEN"


def serve(
    case: Case,
    *,
    port: int | None = None,
    host: str = "127.0.0.1",
    open_browser: bool = True,
    gap: float | None = None,
    time_limit: float | None = None,
) -> None:
    """Serve the dashboard until Ctrl-C."""
    options_of("search", gap, time_limit)
    sockets = claim_port(host, port)
    token = token_for([sock.getsockname()[0] for sock in sockets])
    url = address(host, sockets[0].getsockname()[1], token)

    def announce() -> None:
        print(f"The dashboard is at {url}\nPress Ctrl-C to stop it.", flush=True)
        if open_browser:
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()

    print("Starting the dashboard...", flush=True)
    compile_in_background()  # once, for every kernel
    # jsonschema spends seconds on importing this optional checker, which Voila never uses.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    os.environ["JUPYTER_PATH"] = os.pathsep.join(page_folders())
    from robust_core.dashboard.voila_app import run

    with tempfile.TemporaryDirectory(prefix="robust-core-", ignore_cleanup_errors=True) as name:
        write_launch(Path(name), case, PageOptions(gap, time_limit, MAX_FILE_BYTES))
        run(Path(shutil.copy(notebook_path(), name)), sockets, token, announce)


def page_folders() -> list[str]:
    """Where the page's templates and scripts were installed. Jupyter looks only under sys.prefix, which is
    another folder in a layered environment such as `uv run --with` makes."""
    folders = set()
    for package in ("voila", "nbconvert", "jupyterlab_widgets", "jupyterlab_pygments"):
        file = next((file for file in metadata.files(package) or () if "share/jupyter" in str(file)), None)
        if file:
            parents = Path(file.locate()).resolve().parents
            folders.add(str(next(folder for folder in parents if folder.match("share/jupyter"))))
    return sorted(folders)


def notebook_path() -> Path:
    """A wheel holds the notebook beside this file; a checkout holds it in notebooks/."""
    here = Path(__file__).resolve().parent
    packed = here / "dashboard.ipynb"
    return packed if packed.exists() else here.parents[1] / "notebooks" / "dashboard.ipynb"


def claim_port(host: str, port: int | None) -> list[socket.socket]:
    try:
        return bind_sockets(USUAL_PORT if port is None else port, host)
    except (OSError, UnicodeError) as error:
        code = getattr(error, "errno", None)
        if code not in (errno.EADDRINUSE, errno.EACCES):
            raise InputError(f'--host: "{host}" is not an address of this machine. Try 127.0.0.1.') from None
        if port is None:
            return claim_port(host, 0)
        why = "is in use" if code == errno.EADDRINUSE else "is not open to this user"
        raise InputError(f"--port: {port} {why}. Give another, or leave it out to take a free one.") from None


def token_for(addresses: list[str]) -> str:
    """Empty only where no other machine can connect, and the user has chosen none."""
    private = all(ipaddress.ip_address(bound).is_loopback for bound in addresses)
    return os.environ.get(TOKEN_VARIABLE) or ("" if private else secrets.token_hex(24))


def address(host: str, port: int, token: str) -> str:
    name = socket.gethostname() if host in ("", "0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    return f"http://{name}:{port}/" + (f"?token={quote(token, safe='')}" if token else "")
