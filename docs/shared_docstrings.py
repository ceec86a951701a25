"""A Griffe extension that gives the API reference the docstrings as `help()` shows them.

Griffe reads the source, where shared text is still a placeholder.
"""

import inspect
from typing import Any

import griffe

from bpvar._docstrings import PLACEHOLDER


class SharedDocstrings(griffe.Extension):
    """Take each docstring that has a placeholder from the imported object."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring and PLACEHOLDER.search(obj.docstring.value):
            obj.docstring.value = inspect.cleandoc(griffe.dynamic_import(obj.path).__doc__)
