"""What a long job shows: one bar, while the warnings of its many fits are held back."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from tqdm import tqdm

from bpvar import _checks
from bpvar._warnings import DataWarning, ExplosiveWarning, TruncationWarning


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


class _Silence:
    """`catch_warnings` for threads: the first one in silences, and the last one out restores.

    Each thread gets the list of bpvar's own warnings that it raised meanwhile.
    """

    def __init__(self) -> None:
        self._lock, self._inside, self._stack = threading.Lock(), 0, ExitStack()
        self._thread = threading.local()

    def _hold(self, message: Warning | str, *_: Any, **__: Any) -> None:
        getattr(self._thread, "held", []).append(message)

    @contextmanager
    def __call__(self) -> Iterator[list[Warning]]:
        # Importing this puts "always" filters first, so it must precede ours.
        import statsmodels.tools.sm_exceptions  # noqa: F401

        with self._lock:
            if not self._inside:
                self._stack.enter_context(warnings.catch_warnings(action="ignore"))
                for category in (DataWarning, ExplosiveWarning, TruncationWarning):
                    warnings.simplefilter("always", category)
                warnings.showwarning = self._hold
            self._inside += 1
        outer, self._thread.held = getattr(self._thread, "held", []), []
        try:
            yield self._thread.held
        finally:
            self._thread.held = outer
            with self._lock:
                self._inside -= 1
                if not self._inside:
                    self._stack.close()


silence = _Silence()
