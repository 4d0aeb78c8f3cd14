"""Voila, set up to serve one notebook and nothing else."""

from __future__ import annotations

import asyncio
import logging
import mimetypes
import signal
import socket
import sys
import time
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

import tornado.web
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_server.auth.decorator import allow_unauthenticated
from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from tornado.httpserver import HTTPServer
from traitlets.config import Config
from voila.app import Voila
from voila.tornado.handler import TornadoVoilaHandler

from robust_core.dashboard.launch import FOLDER_VARIABLE, WARM_FILE
from robust_core.meters import MAX_FILE_BYTES
from robust_core.studies.sweep.executors import ONE_THREAD

WARM_KERNELS = 2
WARMING_SECONDS = 60  # after this the page opens anyway, and reports a kernel that fails
LONGEST_SOCKET_FOLDER = 50  # bytes; a socket's whole path may have about 100
ABANDONED_SECONDS = 600  # for a tab that vanished without a word; a closed one frees its kernel at once
# Voila's page links to style sheets on the internet, and shows no widget while they hang.
OWN_CONTENT_ONLY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'self'"


# Python takes these from the Windows registry, where they are often text/plain, which browsers refuse to run.
CONTENT_TYPES = {
    ".js": "text/javascript",
    ".mjs": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}
UNUSED_ROUTES = ("/voila/files/", "/voila/query/", "/login", "/logout")
ASK_FOR_TOKEN = """<!doctype html><html lang="en"><meta charset="utf-8"><title>robust-core</title>
<form action="/" style="font: 16px/1.5 sans-serif; max-width: 30em; margin: 20vh auto">
<h1>robust-core</h1><p>This dashboard needs its token. Ask whoever started it for the full address.</p>
<label>Token <input type="password" name="token" autofocus></label> <button>Open</button></form>"""
# Voila ends the kernel as soon as leaving is proposed. While the user may yet stay, it must not hear of it.
WARN_BEFORE_LEAVING = """<script>addEventListener("beforeunload", (event) => {
  if (!event.isTrusted || !document.querySelector("[data-unkept-case], [data-unkept-files]")) return;
  event.preventDefault();
  event.stopImmediatePropagation();
  addEventListener("pagehide", () => dispatchEvent(new Event("beforeunload")), { once: true });
});</script>"""


class ThisPython(KernelSpecManager):
    """The only kernel is this environment's, whatever others the user has installed."""

    def find_kernel_specs(self) -> dict[str, str]:
        return {"python3": ""}

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        folder = self.parent.root_dir  # type: ignore[union-attr]
        return KernelSpec(
            argv=[*command, "--HistoryManager.enabled=False", "--log-level=ERROR"],
            display_name="Python",
            language="python",
            interrupt_mode="message",  # a signal would make a kernel that is still starting print a traceback
            env={**ONE_THREAD, FOLDER_VARIABLE: folder, "IPYTHONDIR": folder},
        )


class Kernels(AsyncMappingKernelManager):
    changing = 0  # kernels that are being started or ended

    async def start_kernel(self, **options: Any) -> str:  # type: ignore[override]
        return await self._counted(super().start_kernel(**options))

    async def shutdown_kernel(self, *arguments: Any, **options: Any) -> None:  # type: ignore[override]
        await self._counted(super().shutdown_kernel(*arguments, **options))

    async def _counted(self, change: Awaitable[Any]) -> Any:
        self.changing += 1
        try:
            return await change
        finally:
            self.changing -= 1

    def notify_disconnect(self, kernel_id: str) -> None:
        """A kernel's ten minutes count from when its tab was last there, however long it was idle."""
        super().notify_disconnect(kernel_id)
        if kernel_id in self:
            vars(self.get_kernel(kernel_id))["attended"] = time.monotonic()

    async def cull_kernel_if_idle(self, kernel_id: str) -> None:
        """Voila calls this only once a warm kernel has been handed out."""
        attended = vars(self.get_kernel(kernel_id)).setdefault("attended", time.monotonic())
        if time.monotonic() - attended > ABANDONED_SECONDS:
            await super().cull_kernel_if_idle(kernel_id)


class TokenGate(TornadoVoilaHandler):
    @allow_unauthenticated  # so that it can ask for the token itself
    async def get(self, path: str | None = None) -> None:
        if path:
            raise tornado.web.HTTPError(404)
        if not self.current_user:
            self.set_status(403)
            await self.finish(ASK_FOR_TOKEN)
            return
        self.xsrf_token  # noqa: B018 (sets the cookie without which a closing tab cannot end its kernel)
        await super().get(path)

    def write(self, chunk: Any) -> None:
        super().write(
            chunk.replace("<head>", f"<head>{WARN_BEFORE_LEAVING}", 1) if isinstance(chunk, str) else chunk
        )


class Server(Voila):
    def init_handlers(self) -> list[Any]:
        return [
            (route, TokenGate if handler is TornadoVoilaHandler else handler, *rest)
            for route, handler, *rest in super().init_handlers()
            if not route.startswith(UNUSED_ROUTES)
        ]


def configuration(notebook: Path, token: str) -> Config:
    # Socket files in our own folder are closed to other users, and cannot clash as ports can.
    by_file = sys.platform != "win32" and len(bytes(notebook.parent)) <= LONGEST_SOCKET_FOLDER
    return Config(
        KernelManager={"transport": "ipc" if by_file else "tcp"},
        Voila={
            "notebook_path": str(notebook),
            "root_dir": str(notebook.parent),
            "config_file_paths": [str(notebook.parent)],  # the user's own voila.json does not apply
            "token": token,
            "log_level": logging.ERROR,
            "tornado_settings": {
                "allow_remote_access": bool(token),
                "headers": {"Content-Security-Policy": OWN_CONTENT_ONLY, "Referrer-Policy": "no-referrer"},
                "websocket_max_message_size": 2 * MAX_FILE_BYTES,
            },
        },
        VoilaConfiguration={
            "file_allowlist": [],
            "allow_template_override": "NO",
            "allow_theme_override": "NO",
            "extension_allowlist": [
                "@voila-dashboards/widgets-manager8",
                "@jupyter-widgets/jupyterlab-manager",
                "anywidget",
            ],
            "preheat_kernel": True,
            "default_pool_size": WARM_KERNELS,
            "kernel_spec_manager_class": ThisPython,
            "multi_kernel_manager_class": Kernels,
        },
        VoilaKernelManager={"fill_delay": 5},
        MappingKernelManager={"cull_idle_timeout": ABANDONED_SECONDS, "cull_interval": 30},
        ZMQChannelsWebsocketConnection={"limit_rate": False},
    )


def run(notebook: Path, sockets: list[socket.socket], token: str, announce: Callable[[], None]) -> None:
    for ending, kind in CONTENT_TYPES.items():
        mimetypes.add_type(kind, ending)
    server = Server(config=configuration(notebook, token))
    server.initialize([])
    server.connection_dir = str(notebook.parent)
    logging.getLogger("tornado").setLevel(logging.CRITICAL)  # a visitor's closed tab is no news
    asyncio.run(_serve(server, sockets, announce))


async def _serve(server: Server, sockets: list[socket.socket], announce: Callable[[], None]) -> None:
    stopping, loop = asyncio.Event(), asyncio.get_running_loop()
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name) and not (
            name == "SIGHUP" and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
        ):
            signal.signal(getattr(signal, name), lambda *_: loop.call_soon_threadsafe(stopping.set))
    server.app = tornado.web.Application(**server.init_settings() | server.tornado_settings)
    server.app.add_handlers(".*$", server.init_handlers())
    listener, kernels = HTTPServer(server.app), server.kernel_manager

    async def open_when_warm() -> None:
        deadline = time.monotonic() + WARMING_SECONDS
        while not Path(server.root_dir, WARM_FILE).exists() and time.monotonic() < deadline:
            await asyncio.sleep(0.05)
        listener.add_sockets(sockets)
        announce()

    _ = asyncio.create_task(open_when_warm())  # noqa: RUF006 (cancelled below)
    await stopping.wait()
    listener.stop()
    server.log.setLevel(logging.CRITICAL)
    loop.set_exception_handler(lambda *_: None)  # kernels that were still warming up complain of their end
    while kernels.changing:  # one that is cut off halfway cannot be ended
        await asyncio.sleep(0.02)
    for task in asyncio.all_tasks() - {asyncio.current_task()}:
        task.cancel()
    await Kernels.shutdown_all(kernels, now=True)  # Voila's own would first finish warming them
