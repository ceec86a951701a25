"""Numba settings, and a cache key that changes whenever any compiled source does."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.compiler import Compiler

F = TypeVar("F", bound=Callable[..., Any])

# Compiled code allocates nothing. Without reference counts it compiles faster, and threads that
# share the data do not contend for its counters.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "no_rewrites": True}
_FUSED = {"contract"}


def fingerprint(package: Path) -> str:
    """Hash every source file under `package` that compiled code can depend on."""
    digest = hashlib.sha256()
    folders = ("_priors", "_sampler", "_regimes", "_prediction")
    paths = [path for folder in folders for path in sorted((package / folder).glob("*.py"))]
    for path in [package / "_jit.py", *paths]:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


@cache
def _own_fingerprint() -> str:
    return fingerprint(Path(__file__).parent)


class _OptimisedByCaller(Compiler):
    """Leaves whole-module optimisation to the entry point that the function is linked into.

    Numba would optimise a helper again at every level of the calls above it. Should a later
    numba rename the step, it simply runs again: slower to compile, and no less right.
    """

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        library = self.state.targetctx.codegen().create_library("helper")
        library._optimize_final_module = lambda: None
        self.state.library = library


def compiled(function: F) -> F:
    """Compile a function that only other compiled functions call."""
    return numba.njit(
        no_cpython_wrapper=True, pipeline_class=_OptimisedByCaller, fastmath=_FUSED, **_OPTIONS
    )(function)


def reduction(function: F) -> F:
    """Like `compiled`, but sums and products may be reordered, so that they vectorise."""
    return numba.njit(
        no_cpython_wrapper=True,
        pipeline_class=_OptimisedByCaller,
        fastmath=_FUSED | {"reassoc"},
        **_OPTIONS,
    )(function)


def entry(function: F) -> F:
    """Compile a function that Python calls, and cache it on disk.

    Numba looks only at the file of the cached function, so it would miss a change to a function
    called from another file. The name, from which it names the cache file, carries our own hash.
    """
    function.__qualname__ += f"_{_own_fingerprint()}"
    try:
        return numba.njit(cache=True, nogil=True, fastmath=_FUSED, **_OPTIONS)(function)
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return numba.njit(nogil=True, fastmath=_FUSED, **_OPTIONS)(function)
