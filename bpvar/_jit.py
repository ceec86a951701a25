"""Numba settings, and a cache key that changes whenever any compiled source does."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import llvmlite.binding as llvm
import numba
from numba.core.compiler import Compiler

F = TypeVar("F", bound=Callable[..., Any])

# Compiled code allocates nothing. Without reference counts it compiles faster, and threads that
# share the data do not contend for its counters.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_FUSED = {"contract"}


@cache
def fingerprint(folder: Path) -> str:
    """Hash all that compiled code in a subpackage may use: its folder, the gates and this file."""
    digest = hashlib.sha256()
    shared = [folder.parent / "_jit.py", folder.parent / "_priors" / "gates.py"]
    for path in shared + sorted(folder.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


class _LinkOnly(Compiler):
    """Makes a helper's code ready to link, and leaves optimising and emitting it to the entry.

    Numba would do both again at every level of the calls above it, a third of the compile time.
    """

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        library = self.state.library = self.state.targetctx.codegen().create_library("helper")

        def set_aside() -> None:
            code = library._shared_module = library._final_module
            for function in code.functions:
                if not function.is_declaration and function.linkage == llvm.Linkage.external:
                    function.linkage = "linkonce_odr"
            # All that numba looks up in the emitted code is the slot for its environment.
            slots = [str(slot) for slot in code.global_variables if "NumbaEnv" in slot.name]
            library._final_module = llvm.parse_assembly("\n".join(slots))

        library._optimize_functions = lambda module: None
        library._optimize_final_module = set_aside


def _helper(function: Any, fastmath: set[str]) -> Any:
    # `_LinkOnly` leans on numba's internals, so versions it has not been run on compile as usual.
    pipeline = _LinkOnly if numba.version_info.short <= (0, 68) else Compiler
    options: dict[str, Any] = {"no_cpython_wrapper": True, "pipeline_class": pipeline, **_OPTIONS}
    return numba.njit(fastmath=fastmath, **options)(function)


def compiled(function: F) -> F:
    """Compile a function that only other compiled functions call."""
    return _helper(function, _FUSED)


def reduction(function: F) -> F:
    """Like `compiled`, but sums and products may be reordered, so that they vectorise."""
    return _helper(function, _FUSED | {"reassoc"})


def entry(function: F) -> F:
    """Compile a function that Python calls, and cache it on disk.

    Numba looks only at the file of the cached function, so it would miss a change to a function
    called from another file. The name, from which it names the cache file, carries our own hash.
    """
    function.__qualname__ += f"_{fingerprint(Path(inspect.getfile(function)).parent)}"
    try:
        return numba.njit(cache=True, nogil=True, fastmath=_FUSED, **_OPTIONS)(function)
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return numba.njit(nogil=True, fastmath=_FUSED, **_OPTIONS)(function)
