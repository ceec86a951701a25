"""Numba settings, and a cache key that changes whenever any compiled source does."""

import contextlib
import hashlib
import inspect
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import llvmlite.binding as llvm
import numba
from numba.core import caching
from numba.core.compiler import Compiler, Flags

from bpvar._warnings import warn

F = TypeVar("F", bound=Callable[..., Any])

# Compiled code allocates nothing. Without reference counts it compiles faster, and threads that
# share the data do not contend for its counters.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_FUSED = {"contract"}


_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(rb"^from bpvar\.([\w.]+) import ([\w, ]*)", re.MULTILINE)


@cache
def fingerprint(source: Path) -> str:
    """Hash all that an entry point in that file may use: what it imports, directly or not."""
    texts, waiting = {}, [source]
    while waiting:
        if (path := waiting.pop()) not in texts and path.is_file():
            texts[path] = path.read_bytes()
            for module, names in _IMPORT.findall(texts[path]):
                place = _PACKAGE.joinpath(*module.decode().split("."))
                waiting.append(place.with_suffix(".py"))
                waiting += [place / f"{name.strip()}.py" for name in names.decode().split(",")]
    return hashlib.sha256(b"".join(sorted(texts.values()))).hexdigest()[:12]


class _QuickFlags(Flags):
    """The same flags, quicker to hash and compare, as numba does many times for each subscript."""

    def __hash__(self) -> int:
        return 0  # numba's own hash is of the options' names, and so as constant

    def values(self) -> dict[str, Any]:
        return _default_flags() | self._values


@cache
def _default_flags() -> dict[str, Any]:
    return Flags().values()


class _LinkOnly(Compiler):
    """Makes a helper's code ready to link, and leaves optimising and emitting it to the entry.

    Numba would do both again at every level of the calls above it, a third of the compile time.
    """

    attribute = "optsize"  # unrolling and vectorising loops over a few sticks gains nothing

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.state.flags = _QuickFlags(self.state.flags)
        library = self.state.library = self.state.targetctx.codegen().create_library("helper")

        def mark(module: Any) -> None:
            if numba.version_info.short < (0, 66):  # its llvmlite marks the return value instead
                return
            for function in module.functions:
                if not function.is_declaration and function.name.startswith("_ZN5bpvar"):
                    function.add_function_attribute(self.attribute)

        def set_aside() -> None:
            code = library._shared_module = library._final_module
            for function in code.functions:
                if not function.is_declaration and function.linkage == llvm.Linkage.external:
                    function.linkage = "linkonce_odr"
            # All that numba looks up in the emitted code is the slot for its environment.
            slots = [str(slot) for slot in code.global_variables if "NumbaEnv" in slot.name]
            library._final_module = llvm.parse_assembly("\n".join(slots))

        library._optimize_functions = mark
        library._optimize_final_module = set_aside


class _LinkHot(_LinkOnly):
    attribute = "noinline"  # inside a caller that is optimised for size, it would not vectorise


def _helper(function: Any, pipeline: type, fastmath: set[str]) -> Any:
    # The pipelines lean on numba's internals, so versions they have not met compile as usual.
    pipeline = pipeline if numba.version_info.short <= (0, 68) else Compiler
    options: dict[str, Any] = {"no_cpython_wrapper": True, "pipeline_class": pipeline, **_OPTIONS}
    return numba.njit(fastmath=fastmath, **options)(function)


def compiled(function: F) -> F:
    """Compile a function that only other compiled functions call."""
    return _helper(function, _LinkOnly, _FUSED)


def hot(function: F) -> F:
    """Like `compiled`, for a loop over the observations that must be vectorised or inlined into."""
    return _helper(function, _LinkHot, _FUSED)


def reduction(function: F) -> F:
    """Like `hot`, but sums and products may be reordered, so that they vectorise."""
    return _helper(function, _LinkHot, _FUSED | {"reassoc"})


cache_failures: list[str] = []
CACHE_CURE = "Set the environment variable NUMBA_CACHE_DIR to a writable folder with a short path."


def _warn_of_no_cache(cause: str) -> None:
    """Warn the first time only."""
    cache_failures.append(cause)
    if len(cache_failures) == 1:
        warn(
            f"bpvar cannot cache its compiled code ({cause}), so every new Python process will "
            f"compile it again. {CACHE_CURE}",
            RuntimeWarning,
        )


def _even_if_read_only(function: Any, locator: str) -> caching.FunctionCache:
    """The cache in one of numba's usual folders, which it skips if they cannot be written."""
    usual = getattr(caching, locator, None) or getattr(caching, f"_{locator}")  # before numba 0.62
    unchecked = type(locator, (usual,), {"ensure_cache_path": lambda _: None})
    kind = type("Impl", (caching.CompileResultCacheImpl,), {"_locator_classes": [unchecked]})
    return type("Cache", (caching.FunctionCache,), {"_impl_class": kind})(function)


class _ForgivingCache(caching.NullCache):
    """Writes where numba would, and also reads what was compiled ahead into a read-only folder.

    A cache that cannot be read or written costs a compilation, never the fit.
    """

    def __init__(self, function: Any) -> None:
        self.writable: Any = None
        with contextlib.suppress(RuntimeError):  # raised if numba finds no folder
            self.writable = caching.FunctionCache(function)
        self.readable = [self.writable] if self.writable else []
        for locator in ("UserProvidedCacheLocator", "InTreeCacheLocator"):
            with contextlib.suppress(RuntimeError):
                self.readable.append(_even_if_read_only(function, locator))

    def load_overload(self, *args: Any) -> Any:
        for place in self.readable:
            try:
                if found := place.load_overload(*args):
                    return found
            except Exception:  # a damaged pickle can raise nearly anything
                with contextlib.suppress(OSError):
                    place.flush()
        return None

    def save_overload(self, *args: Any) -> None:
        if not self.writable:
            return _warn_of_no_cache("no folder for it is writable")
        try:
            self.writable.save_overload(*args)
        except Exception as error:  # a full disk, too long a path, or a damaged index that stayed
            cause = getattr(error, "strerror", None) or error
            _warn_of_no_cache(f"{self.writable.cache_path}: {cause}")


def entry(function: F, **options: Any) -> F:
    """Compile a function that Python calls, and cache it on disk.

    Numba looks only at the file of the cached function, so it would miss a change to a function
    called from another file. The name, from which it names the cache file, carries our own hash.
    The file gets a short form of it, since Windows allows a path only 260 characters.
    """
    name = f"{function.__qualname__}_{fingerprint(Path(inspect.getfile(function)))}"
    function.__qualname__ = hashlib.sha256(name.encode()).hexdigest()[:8]
    disk = _ForgivingCache(function)
    function.__qualname__ = name
    dispatcher: Any = numba.njit(nogil=True, fastmath=_FUSED, **(_OPTIONS | options))(function)
    dispatcher._cache = disk
    return dispatcher


def separate(function: F) -> F:
    """Like `entry`, for a function that compiled code calls by its address.

    It is no part of its caller's code, so that the two can compile in two processes at once.
    """
    return entry(function, no_cfunc_wrapper=False, no_cpython_wrapper=True)


def address_of(function: Any, signature: tuple) -> int:
    """Load or compile a `separate` function, and return where this process holds it."""
    function.compile(signature)
    wrapper: Any = numba.types.CompileResultWAP(function.overloads[signature])
    return wrapper.address
