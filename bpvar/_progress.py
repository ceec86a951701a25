"""A progress bar for terminals and notebooks."""

import sys
from typing import Any

from tqdm import tqdm

from bpvar import _checks


class _Bar(tqdm):
    """A text bar, which needs no notebook widgets and starts no thread."""

    monitor_interval = 0


def progress_bar(total: int, description: str, unit: str, show: bool | None) -> Any:
    """Open a bar. By default it shows only where someone is watching."""
    notebook = "ipykernel" in sys.modules
    if show is None:
        show = notebook or bool(sys.stderr and sys.stderr.isatty())
    return _Bar(
        total=total,
        desc=description,
        unit=unit,
        disable=not _checks.flag("progress", show),
        file=sys.stdout if notebook else sys.stderr,  # notebooks paint stderr as an error
    )
