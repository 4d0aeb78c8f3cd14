"""A visitor's work, kept in their own browser so that a reload loses nothing. page.js does the storing.

What comes back is the visitor's input like any upload: it is plain data, and is checked as a case file is.
"""

from __future__ import annotations

import base64
import hashlib
import json
import zlib
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from typing import Any

from robust_core.cases.keys import tables_of
from robust_core.cases.source import CaseSource
from robust_core.dashboard.best import Best
from robust_core.dashboard.bridge import Bridge
from robust_core.dashboard.session import Pin, Snapshot
from robust_core.dashboard.site.draft import Draft
from robust_core.model.case import Case
from robust_core.model.errors import InputError

FORMAT = 2  # of the stored work. The first had no number, and no best design.
KEPT_BYTES = 20_000_000  # of packed demand files; more would make every reload slow
PLACES = ("tab", "site page")  # entries that say only where the visitor was, which is no work


@dataclass(frozen=True)
class Work:
    snapshot: Snapshot
    draft: Draft | None = None
    entries: dict[str, Any] = field(default_factory=dict)
    best: Best | None = None  # where it took a while to find


class Keeper:
    def __init__(self, bridge: Bridge, first: Case, upload_bytes: int) -> None:
        """Work is kept under the case that the page opens with, so another case never brings it back."""
        self._bridge, self._upload_bytes = bridge, upload_bytes
        self._served = {_digest(data): data for data in first.source.files.values()}
        self._untouched = self._state(Work(Snapshot(first, first)), {})
        self._key = _digest(json.dumps(self._untouched, default=str).encode())
        self._sent: dict[str, Any] | None = None
        self._stored: set[str] = set()
        self._fits = True
        self.listening = False  # until the browser has said what it holds, that must not be overwritten

    def ask(self) -> None:
        self._bridge.call("restore", self._key)

    def keep(self, work: Work) -> None:
        if not self.listening:
            return
        files: dict[str, bytes] = {}
        state = self._state(work, files)
        idle = (
            state | {"entries": {}} == self._untouched and set(work.entries) <= set(PLACES) and not work.best
        )
        own = {digest: data for digest, data in files.items() if digest not in self._served}
        if set(own) != self._stored:
            packed = {
                digest: base64.b64encode(zlib.compress(data, 1)).decode() for digest, data in own.items()
            }
            self._stored = set(own)
            self._fits = sum(map(len, packed.values())) <= min(KEPT_BYTES, 0.9 * self._upload_bytes)
            if self._fits:
                self._bridge.call("keepFiles", packed)
        wanted = (
            None
            if idle
            else state | {"format": FORMAT, "files": list(own), "best": work.best and asdict(work.best)}
        )
        if wanted != self._sent:
            self._sent = wanted
            self._bridge.call("keep", wanted if self._fits else None, not self._fits)

    def forget(self) -> None:
        self._stored, self._fits, self._sent = set(), True, None
        self._bridge.call("forget")

    def read(self, reply: str) -> Work:
        try:
            state, packed = json.loads(reply)
            if state.get("format", 1) > FORMAT:
                raise InputError("A later release of robust-core stored it. Open it with that one.")
            held = self._served | {digest: self._unpacked(data) for digest, data in packed.items()}

            def files(digests: dict[str, str]) -> dict[str, bytes]:
                return {name: held[digest] for name, digest in digests.items()}

            def case(kept: dict[str, Any]) -> Case:
                return CaseSource(str(kept["name"]), files(kept["files"])).build(kept["tables"])

            now, draft = case(state["case"]), state["draft"]
            start = now if state["start"] == state["case"] else case(state["start"])
            pins = {name: Pin(case(pin), dict(sizes)) for name, (pin, sizes) in state["pins"].items()}
            return Work(
                Snapshot(now, start, pins),
                draft and Draft(files(draft["files"]), dict(draft["keys"])),
                dict(state["entries"]),
                Best(**state["best"]) if state.get("best") else None,
            )
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, zlib.error):
            raise InputError(
                "This browser no longer holds all of it. Load the case that you saved."
            ) from None

    def _unpacked(self, data: str) -> bytes:
        unpacker = zlib.decompressobj()
        whole = unpacker.decompress(base64.b64decode(data), self._upload_bytes + 1)
        if not unpacker.eof:
            raise zlib.error
        return whole

    @staticmethod
    def _state(work: Work, found: dict[str, bytes]) -> dict[str, Any]:
        """Files stand in it as digests, since it is sent at every change. They are put in `found`.

        That of the first case names the place of storage, so a change to this form orphans stored work.
        """

        def digests(files: Any) -> dict[str, str]:
            found.update({_digest(data): data for data in files.values()})
            return {name: _digest(data) for name, data in files.items()}

        def kept(case: Case) -> dict[str, Any]:
            source = case.source
            return {"name": source.name, "tables": tables_of(case.spec), "files": digests(source.files)}

        return {
            "case": kept(work.snapshot.case),
            "start": kept(work.snapshot.start),
            "pins": {name: [kept(pin.case), pin.sizes] for name, pin in work.snapshot.pins.items()},
            "draft": work.draft and {"keys": dict(work.draft.keys), "files": digests(work.draft.files)},
            "entries": dict(work.entries),
        }


@lru_cache(maxsize=16)
def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]
