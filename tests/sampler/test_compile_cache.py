"""A cache that fails costs a compilation, and a compiler that is off gets a clear error."""

import errno
import importlib.util
import os
import subprocess
import sys

import numba
import pytest
from numba.core import caching

from bpvar import _jit

SOURCE = "from bpvar._jit import entry\n\n@entry\ndef double(x):\n    return 2 * x\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports a small entry point anew, as another process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(numba.config, "CACHE_LOCATOR_CLASSES", "", raising=False)
    (tmp_path / "small.py").write_text(SOURCE)

    def anew():
        spec = importlib.util.spec_from_file_location("small", tmp_path / "small.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "small", module)
        spec.loader.exec_module(module)
        return module.double

    return anew


@pytest.mark.parametrize("kept", [0.0, 0.5])
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_truncated_cache_is_compiled_again_and_mended(load, tmp_path, suffix, kept):
    load()(1)
    [path] = tmp_path.rglob(f"*.{suffix}")
    os.truncate(path, int(kept * path.stat().st_size))
    assert load()(2) == 4
    mended = load()
    assert mended(3) == 6 and mended.stats.cache_hits


@pytest.mark.parametrize("cause", ["No space left", "no folder"])
def test_a_cache_that_cannot_be_written_warns_once(load, monkeypatch, cause):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(_jit, "cache_failures", [])
    if cause == "no folder":
        monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", full)
    else:
        monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", full)
    with pytest.warns(RuntimeWarning, match=f"{cause}.*NUMBA_CACHE_DIR") as caught:
        assert load()(2) == 4 and load()(3) == 6
    assert len(caught) == 1


@pytest.mark.parametrize("moved", [False, True])
def test_a_cache_that_was_filled_ahead_is_read_by_a_user_who_cannot_write_to_it(
    load, tmp_path, monkeypatch, moved
):
    def refuse(locator):
        if not locator.get_cache_path().startswith(str(tmp_path / "home")):
            raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "image") if moved else "")
    load()(1)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    students = load()
    assert students(2) == 4 and students.stats.cache_hits and not students.stats.cache_misses


def test_cache_files_have_short_names(load, tmp_path):
    load()(1)
    assert [len(path.name) for path in tmp_path.rglob("*.nbc")] == [
        len("small.12345678-3.py312.1.nbc")
    ]


@pytest.mark.slow
def test_a_disabled_compiler_is_named():
    code = "import bpvar; bpvar.BPDDPMixture({'a': [0.0, 1.0, 5.0]}).fit()"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert b"RuntimeError: bpvar cannot sample while NUMBA_DISABLE_JIT is set" in done.stderr
