"""`python -m bpvar compile`, and compiling in other processes."""

import os
import re
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest

import bpvar
from bpvar import _jit
from bpvar.__main__ import main
from bpvar._models import precompiling
from bpvar._sampler.compilation import Processes

PACKAGE = Path(bpvar.__file__).parent
CHECK = """
import importlib, inspect, sys
from bpvar.__main__ import main
assert main(["compile"]) == 0
for module, name in zip(sys.argv[1::2], sys.argv[2::2]):
    found = getattr(importlib.import_module(module), name)
    found = inspect.unwrap(found, stop=lambda function: hasattr(function, "signatures"))
    assert found.signatures, f"no small model uses {name}"
"""


@pytest.mark.slow
def test_compile_reaches_every_entry_point():
    names = []
    for path in PACKAGE.rglob("*.py"):
        module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        for name in re.findall(r"^@(?:entry|separate)\ndef (\w+)", path.read_text("utf-8"), re.M):
            names += module, name
    done = subprocess.run([sys.executable, "-c", CHECK, *names], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "advance" in names and "bpvar is compiled" in done.stdout


def test_compile_fails_if_nothing_could_be_cached(monkeypatch, capsys):
    monkeypatch.setattr(_jit, "cache_failures", ["no space"])
    monkeypatch.setattr(precompiling, "ensure_compiled", lambda *_: None)
    monkeypatch.setattr(precompiling, "small_models", list)
    assert main(["compile"]) == 1
    assert re.search("no space.*NUMBA_CACHE_DIR", capsys.readouterr().err)


@pytest.mark.parametrize("arguments", [[], ["fit"], ["compile", "--jobs", "0"]])
def test_bad_arguments_get_the_usage(arguments, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    assert "usage: python -m bpvar" in capsys.readouterr().err


def test_jobs_run_elsewhere_and_may_fail(tmp_path):
    with Processes() as others:
        others.start([partial(os.mkdir, tmp_path / name) for name in "ab"])
        others.start([partial(os.rmdir, tmp_path / "absent")])
        others.wait()
    assert sorted(os.listdir(tmp_path)) == ["a", "b"]


def test_no_process_outlives_an_interruption():
    with pytest.raises(KeyboardInterrupt), Processes() as others:
        others.start([partial(time.sleep, 600)])
        raise KeyboardInterrupt
    assert [bool(process.poll()) for process in others._started] == [True]


@pytest.mark.parametrize("program", ["", "qgis", "absent/python"])
def test_nothing_starts_without_a_python_to_run(program, monkeypatch):
    monkeypatch.setattr(sys, "executable", program)
    with Processes() as others:
        others.start([int])
        assert others._started == []
