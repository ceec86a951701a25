"""Defaults that act as plain values, but can be told from the same value given by a user.

Some options have another default with a cycle. What the user gave is always kept.
"""

from typing import Any


class UnsetText(str):
    """A string that the user did not give."""


class UnsetNumber(float):
    """A number that the user did not give."""


class _UnsetFlag(int):
    def __repr__(self) -> str:
        return repr(bool(self))


UNSET_FALSE: Any = _UnsetFlag(False)


def is_unset(value: Any) -> bool:
    """Whether a value is such a default."""
    return isinstance(value, UnsetText | UnsetNumber | _UnsetFlag)


def given_or(value: Any, default: Any) -> Any:
    """The value if the user gave it, else the default."""
    return default if is_unset(value) else value
