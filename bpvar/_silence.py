"""Warnings held back while many fits run, to be reported once by the caller."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


class _Silence:
    """`catch_warnings` for threads: the first one in silences, and the last one out restores."""

    def __init__(self) -> None:
        self._lock, self._inside, self._stack = threading.Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        # Importing this puts "always" filters first, so it must precede ours.
        import statsmodels.tools.sm_exceptions  # noqa: F401

        with self._lock:
            if not self._inside:
                self._stack.enter_context(warnings.catch_warnings(action="ignore"))
            self._inside += 1
        try:
            yield
        finally:
            with self._lock:
                self._inside -= 1
                if not self._inside:
                    self._stack.close()


silence = _Silence()
