"""Hooks that only call into the option's folder, which is not imported before they do."""

from importlib import import_module
from typing import Any

from bpvar._options.protocol import Option


def deferred(path: str) -> Any:
    """The hook that is a function of the folder, such as "prior.cycle_prior"."""
    module, _, name = path.rpartition(".")

    def hook(option: Option, *args: Any) -> Any:
        return getattr(import_module(f"bpvar._options.{option.name}.{module}"), name)(*args)

    return hook


def one_block(path: str) -> Any:
    """The `blocks` of an option that always has this one."""
    return lambda option, problem: [deferred(path)(option, problem)]


def terms_with(array: str, path: str = "terms.terms") -> Any:
    """The `terms` of an option whose draws have this array among their extras."""
    return lambda option, draws: deferred(path)(option, draws) if array in draws.extras else ()
