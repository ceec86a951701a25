"""Every code block of the README and the manual runs, and so does the simulation study."""

import ast
import functools
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from conftest import SHORT
from matplotlib.figure import Figure

import bpvar
from bpvar._models.base import Model

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# What each page says or implies of its results, checked after its last block.
CLAIMS = {
    "README.md": """
p = res.recession_probability()["payrolls"]
assert p["2008-12-01"] > 0.9 and p["2020-04-01"] > 0.9 and p["1995":"1999"].max() < 0.5
""",
    "index.md": """
assert res.converged and "The probability of recession" in str(res.summary())[:200]
assert bpvar.scorecard(res.recession_probability(), "NBER").summary()["skill"].item() > 0.6
assert 0.05 < forecast.recession_probability(within=True).iloc[11].item() < 0.4
""",
    "dating.md": """
usual = res.get_forecast(12).recession_probability(within=True)
assert inverted.recession_probability(within=True).iloc[-1].item() > usual.iloc[-1].item()
""",
    "forecasting.md": """
assert abs(slump.aggregate("Q").predicted_mean.loc["2019Q2", "US"] + 2) < 1e-6
assert slump.recession_probability()["US"].max() > forecast.recession_probability()["US"].max()
""",
    "nowcasting.md": """
assert (news.previous + news.impacts.sum() - news.updated).abs().max() < 1e-6
""",
    "regimes.md": """
assert res.breaks()["date"].astype(str).tolist() == ["1899"]
assert len(two.table) == 8 and slopes.n_regimes.item() > 1
""",
    "shocks.md": "assert (common.loadings()['mean'] > 0).all()",
    "saving.md": "assert res.posterior.sizes['draw'] == 150",
}


def blocks(page, language=r"\w*"):
    found = re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.S | re.M)
    return [code for kind, code in found if re.fullmatch(language, kind)]


def test_no_block_escapes_these_tests():
    others = {page.name: len(blocks(page)) - len(blocks(page, "python")) for page in PAGES}
    assert {name: n for name, n in others.items() if n} == {"README.md": 1}


def check(value, where):
    """A value that the manual shows has something in it, and its numbers are finite."""
    if isinstance(value, Figure):
        assert any(ax.has_data() for ax in value.axes), where
    elif isinstance(value, pd.DataFrame | pd.Series | np.ndarray | float):
        table = pd.DataFrame(value if hasattr(value, "index") else np.ravel(value))
        numbers = table.select_dtypes("number").to_numpy(float)
        assert table.size and not np.isinf(numbers).any(), where
        assert not np.isnan(numbers).all(axis=0).any(), where
    elif value is not None:
        assert str(value).strip() and not re.search(r"\b(nan|inf)\b[^.]", str(value)), where


def check_stated(value, line):
    """A comment that opens with numbers states the value, to the digits that it gives."""
    if stated := re.search(r"  # (-?\d[\d.]*(?:, -?\d[\d.]*)*)(,|$)", line):
        for found, text in zip(np.ravel(value), stated[1].split(", "), strict=True):
            assert round(float(found), len(text.partition(".")[2])) == float(text), line


def shown(*values, **_):
    """Stands in for `print`, so that what a page prints is checked too."""
    for value in values[1:]:
        check(value, "a printed value")
    return values[0] if values else None


def run(code, namespace):
    """Run a block as a prompt would, and check each value that it would show."""
    for statement in ast.parse(code).body:
        if isinstance(statement, ast.Expr):
            line = code.splitlines()[statement.end_lineno - 1]
            value = eval(compile(ast.Expression(statement.value), "manual", "eval"), namespace)
            check(value, line)
            check_stated(value, line)
        else:
            exec(compile(ast.Module([statement], []), "manual", "exec"), namespace)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.filterwarnings("error::bpvar.DataWarning", "error::bpvar.ExplosiveWarning")
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_blocks(page, tmp_path, monkeypatch):
    """Fits of default length are cut short, but for the first that a new user makes."""
    fit = Model.fit

    @functools.wraps(fit)
    def short(model, draws=None, **options):
        return fit(model, draws, **options) if draws else fit(model, **SHORT)

    if page.name != "index.md":
        monkeypatch.setattr(Model, "fit", short)
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__", "print": shown}
    for code in blocks(page, "python"):
        run(code, namespace)
    exec(CLAIMS.get(page.name, ""), namespace)
    plt.close("all")


@pytest.mark.parametrize(
    "code",
    [
        "pd.DataFrame()",
        "pd.Series([1.0, float('inf')])",
        "pd.DataFrame({'a': [1.0], 'b': [float('nan')]})",
        "float('nan')",
        "Figure()",
        "'skill: nan '",
        "[0.5, 0.26]  # 0.5, 0.2",
    ],
)
def test_a_block_that_shows_nonsense_fails(code):
    with pytest.raises(AssertionError):
        run(code, {"pd": pd, "Figure": Figure})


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
            assert anchor in [heading.replace(" ", "-") for heading in headings]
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
