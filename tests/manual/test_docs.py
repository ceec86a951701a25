"""Every code block of the README and the manual runs, and so does the simulation study."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import runner

import bpvar

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language=r"\w*"):
    found = re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.S | re.M)
    return [code for kind, code in found if re.fullmatch(language, kind)]


def test_no_block_escapes_these_tests():
    others = {page.name: len(blocks(page)) - len(blocks(page, "python")) for page in PAGES}
    assert {name: n for name, n in others.items() if n} == {"README.md": 1}


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_blocks(page):
    """With fits of full length, which must converge, and with the checks that the page holds."""
    problems = runner.run_cached(page).problems
    assert not problems, "\n".join(problems)


def page_with(code):
    return f"Text\n\n```python\nimport warnings\nimport pandas as pd\n{code}\n```\n"


@pytest.mark.parametrize(
    "code",
    [
        "pd.DataFrame()",
        "print(pd.Series([1.0, float('inf')]))",
        "print('a', pd.DataFrame({'a': [1.0], 'b': [float('nan')]}))",
        "float('nan')",
        "import matplotlib.pyplot as plt; plt.figure()",
        "'skill: nan '",
        "warnings.warn('not converged')",
        "1 / 0",
    ],
)
def test_a_block_that_shows_nonsense_or_warns_fails(code):
    assert len(runner.run(page_with(code)).problems) == 1


def test_outputs_come_in_order_and_a_false_claim_fails():
    code = "x = 2\nprint('x is', x)\nwarnings.warn('odd')  # warns\npd.Series([1, x]).plot().figure"
    outputs, problems = runner.run(page_with(code) + "<!-- check assert x == 3 -->\n")
    assert outputs[0][:2] == [("text", "x is 2"), ("warning", "UserWarning: odd")]
    assert outputs[0][2][0] == "png" and outputs[1] == []
    assert len(problems) == 1 and "x == 3" in problems[0]


def test_a_page_runs_again_only_if_its_code_or_the_package_changed(tmp_path, monkeypatch):
    def shown(text):
        (tmp_path / "page.md").write_text(text)
        return runner.run_cached(tmp_path / "page.md").outputs[0][0][1]

    monkeypatch.setattr(runner, "CACHE", tmp_path / "cache")
    code = "import uuid; print(uuid.uuid4())"
    first = shown(page_with(code))
    assert shown(page_with(code) + "More prose") == first
    second = shown(page_with(code + "  # edited"))
    assert second != first
    monkeypatch.setattr(runner, "_fingerprint", lambda: b"another package")
    assert shown(page_with(code + "  # edited")) != second


def test_the_refused_combinations_are_refused():
    y = bpvar.growth(bpvar.datasets.load_ipi()).set_axis(["a", "b"], axis=1)
    gdp = bpvar.growth(bpvar.datasets.load_gdp()).loc["2000":"2019"]
    section = (
        (ROOT / "docs" / "limits.md")
        .read_text(encoding="utf-8")
        .split("## Refused")[1]
        .split("\n## ")[0]
    )
    cells = [row.split("|")[2] for row in section.splitlines() if row.startswith("|")]
    examples = re.findall("`(.+?)`", " ".join(cells))
    assert len(examples) >= len(cells) - 2 > 0
    for example in examples:
        options = eval(f"dict({example})", {"gdp": gdp})
        with pytest.raises(ValueError, match="|".join(options)):
            bpvar.BPDDPVAR(y, **options)


def test_the_reference_lists_every_public_name():
    listed = re.findall(
        r"^::: .*\.(\w+)$", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"), re.M
    )
    assert sorted(listed) == sorted(bpvar.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_and_scripts_exist(page):
    text = page.read_text(encoding="utf-8")
    for path, anchor in re.findall(r"\]\((?!http)([^#)]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.+)$", target.read_text(encoding="utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], anchor
    for path in re.findall(r"\b(?:benchmarks|examples|tests)/[\w/]+\.py", text):
        assert (ROOT / path).exists(), path


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt" or not shutil.which("make"), reason="needs make and sh")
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


@pytest.mark.slow
def test_simulation_study(tmp_path):
    options = ["--replications", "1", "--draws", "30", "--jobs", "1", "--out", tmp_path]
    script = ROOT / "examples" / "simulation_study.py"
    done = subprocess.run([sys.executable, script, *options], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Mix3" in done.stdout and "nothing shared" in done.stdout
    assert len(list(tmp_path.glob("Mix*.png"))) == 27
