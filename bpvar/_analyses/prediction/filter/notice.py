"""A word to the user when the filter has to be compiled."""

import sys
from collections.abc import Callable
from functools import wraps
from typing import Any

from numba.core import event


class _Notice(event.Listener):
    """Numba calls it only when its cache has nothing."""

    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            text = "bpvar: compiling the filter, which takes some seconds. The result is cached."
            print(text, file=sys.stderr, flush=True)

    def on_end(self, _: Any) -> None:
        pass


_NOTICE = _Notice()


def announced(compiled: Any) -> Callable[..., None]:
    """The compiled function, which explains the wait at its first call."""

    @wraps(compiled, updated=())
    def call(*arguments: Any) -> None:
        if getattr(compiled, "overloads", True):
            return compiled(*arguments)
        with event.install_listener("numba:compile", _NOTICE):
            return compiled(*arguments)

    return call
