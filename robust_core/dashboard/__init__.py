"""The dashboard: widgets to a Case, and results to the screen."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from robust_core.dashboard.app import Dashboard
    from robust_core.model.case import Case


def show(case: Case | None = None) -> Dashboard:
    """The dashboard for a case; by default the one that `robust-core app` was given, or the built-in one."""
    from robust_core.dashboard.app import Dashboard
    from robust_core.dashboard.launch import read_launch
    from robust_core.studies import someone_waits

    someone_waits.set()
    return Dashboard(*read_launch(case))
