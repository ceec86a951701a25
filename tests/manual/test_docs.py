"""Every code block of the README and the manual runs, and so does the simulation study."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language=r"\w*"):
    found = re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(), re.S | re.M)
    return [code for kind, code in found if re.fullmatch(language, kind)]


def test_no_block_escapes_these_tests():
    others = {page.name: len(blocks(page)) - len(blocks(page, "python")) for page in PAGES}
    assert {name: n for name, n in others.items() if n} == {"README.md": 1}


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_blocks(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for code in blocks(page, "python"):
        exec(compile(code, page.name, "exec"), namespace)
    plt.close("all")
    assert len(namespace) > 2


def test_the_readmes_commands(tmp_path):
    """In a copy whose environment is this one, and whose test suite is a single test."""
    for name in ("Makefile", "setup.cfg", "examples/business_cycle.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    (tmp_path / "test_one.py").write_text("import bpvar\ndef test_one(): assert bpvar.__version__")
    python = tmp_path / ".venv" / "bin" / "python"
    python.parent.mkdir(parents=True)
    python.write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    python.chmod(0o755)
    for stamp in (".base", ".dev"):
        (tmp_path / ".venv" / stamp).touch()
    environment = {
        k: v for k, v in os.environ.items() if not k.startswith(("VENV", "MAKE", "PYTEST"))
    }
    (commands,) = blocks(ROOT / "README.md", "sh")
    done = subprocess.run(
        ["sh", "-ec", commands], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "Regimes of EU" in done.stdout and "1 passed" in done.stdout
    assert len(list((tmp_path / "figures").glob("*.png"))) >= 10


def test_simulation_study(tmp_path):
    options = ["--replications", "1", "--draws", "30", "--jobs", "1", "--out", tmp_path]
    script = ROOT / "examples" / "simulation_study.py"
    done = subprocess.run([sys.executable, script, *options], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Mix3" in done.stdout and "nothing shared" in done.stdout
    assert len(list(tmp_path.glob("Mix*.png"))) == 27
