"""The `robust-core` command. Heavy libraries are imported inside the commands, so that help is quick."""

from __future__ import annotations

import io
import os
import sys
import warnings
from collections.abc import Sequence

from robust_core.cli import process, terminal
from robust_core.cli.commands import app
from robust_core.cli.wording import unescaped, worded
from robust_core.model.errors import CannotSupplyError, InputError, RobustCoreError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 for a result, 2 for bad input, 3 for no supply and 1 for a failure."""
    if arguments is None:
        return process.as_own(lambda: main(sys.argv[1:]))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a Windows code page has no α
    terminal.typed[:] = map(unescaped, arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: terminal.tell(f"Warning: {message}")
            app(list(terminal.typed), prog_name="robust-core")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except KeyboardInterrupt:
        return terminal.INTERRUPTED
    except RobustCoreError as error:
        faults = [worded(finding, terminal.typed) for finding in error.findings]
        count = [f"there are {len(faults)} faults."] if len(faults) > 1 else []
        terminal.tell("Error: " + "\n- ".join(count + faults))
        return 2 if isinstance(error, InputError) else 3 if isinstance(error, CannotSupplyError) else 1
    except MemoryError:
        terminal.tell("Error: out of memory. Take fewer --days or --periods.")
        return 1
    except Exception as error:
        if os.environ.get("ROBUST_CORE_DEBUG"):
            raise
        terminal.tell(
            f"Error: robust-core failed ({type(error).__name__}: {error}). This is a fault in the program. "
            "Please report it, with what the command prints when ROBUST_CORE_DEBUG=1 is set."
        )
        return 1
    return 0
