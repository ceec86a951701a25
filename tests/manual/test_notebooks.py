"""The notebooks run, bear out their prose, and are committed fit to read."""

import json
import re
import runpy
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted(ROOT.glob("examples/*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)

# The committed outputs come from converged fits. Short ones take well under half the time.
SHORT_FITS = """
import functools, bpvar
bpvar.BPDDPVAR.fit = functools.partialmethod(bpvar.BPDDPVAR.fit, draws=300, thin=1, chains=2)
"""
# What the prose says of the outputs, checked in a last cell.
CLAIMS = {
    "regime_analysis": """
assert (paper.regimes().table["share"].groupby("series").max() > 0.9).all()
assert paper.n_regimes.max(axis=None) < 0.5 and early.n_regimes.loc[2:4].min(axis=None) > 0.1
atoms = [paper.atoms_at(date).median() for date in ("2007-07", "2009-03")]
assert (atoms[0] - atoms[1]).abs().max() < 0.15
assert cycle.recession_probability().loc[["2008-12-01", "2020-04-01"]].min(axis=None) > 0.95
""",
    "markov_switching": """
assert fits["start at the quartiles"].llf > fits["default start"].llf + 200
assert abs(simulated.params.loc["L1.y", "y"]) < 0.1 and len(simulated.regimes().table) == 2
assert nile_fit.breaks()["date"].astype(str).tolist() == ["1899"]
assert {"1973Q1", "1980Q4"} <= set(real_fit.breaks()["date"].astype(str))
assert (evidence["single_posterior"] > 0.05).tolist() == [False, True, True, False]
calm = var_fit.regimes(n=2).smoothed_marginal_probabilities["GDP"][0]
assert calm["1993":"2006"].mean() > 0.8 and calm["1980":"1982"].mean() < 0.3
skill = gnp_scores["skill"]
assert skill["Hamilton's AR(4)"] < skill["Plain Markov switching"]
assert abs(skill["bpvar with a cycle"] - skill["Plain Markov switching"]) < 0.05
score = rate_race.summary().loc[1, "log_score"]
assert score["bpvar"] < score["sv_var"] < score["bpvar, stochastic volatility"]
assert list(gdp_scores["missed"])[:3] == [8, 1, 1] and gdp_scores["skill"].iloc[3] > 0.65
assert round(filardo.llf, 1) == -586.6 and filardo_scores["skill"].idxmin() == "Filardo's model"
assert led.leading_effects().loc[("production", "index", "enter"), "upper"] < 0
alarms = filardo_scores["false_alarms"]
assert alarms["bpvar with the index"] > alarms["bpvar without it"]
assert persistence.params["L1.fedfunds"].min() > 0.85
assert policy.n_regimes_posterior.loc[1].item() < 0.1 and policy.params["inf"].max() > 0.2
""",
    "monthly_note": """
assert y.shape[1] == 10
assert state["phase"] == "expansion" and 0.1 < within.iloc[11] < risk - 0.15
assert quarters.predicted_mean["GDP"].between(0.5, 3.5).all()
assert abs(news.updated["GDP"].item() - quarters.predicted_mean["GDP"].iloc[0]) < 0.3
entering = now.entry_probability()["GDP", "mean"]
assert entering["2023"].mean() > 3 * entering.median()
""",
}


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def figures(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


@pytest.mark.slow
@each_notebook
def test_it_runs_and_bears_out_its_prose(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    committed = figures(notebook)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(SHORT_FITS))
    notebook.cells.append(nbformat.v4.new_code_cell(CLAIMS[path.stem]))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    assert figures(notebook) == committed > 0


@each_notebook
def test_it_is_committed_executed_small_and_clean(path):
    """To refresh one, run `jupyter execute --inplace` on it, with the sampler compiled."""
    notebook = nbformat.read(path, as_version=4)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1)) and path.stat().st_size < 600_000
    for output in outputs(notebook):
        assert output.output_type != "error" and output.get("name") != "stderr"
        text = output.get("text") or output.data["text/plain"]
        assert not re.search(r"Warning|not converged|%\||\.py\b", text)


@each_notebook
def test_its_page_has_every_figure_and_formula(path):
    pytest.importorskip("mkdocs")
    page, images = runpy.run_path(str(ROOT / "docs" / "hooks.py"))["page_of"](path)
    assert len(images) == figures(nbformat.read(path, as_version=4))
    assert all(f"]({name})" in page for name in images)
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    prose = "".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    assert page.count('display="block"') == prose.count("$$") / 2 > 0
    assert "$" not in page and "&#92;" not in page  # no command was left untranslated
    assert f"examples/{path.stem}.md" in (ROOT / "mkdocs.yml").read_text(encoding="utf-8")
