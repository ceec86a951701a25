"""The example script, on small files."""

import re
import runpy
from pathlib import Path

import pandas as pd
import pytest

import bpvar

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "business_cycle.py"))
FIGURES = {
    *("data", "predictive-density", "regime-counts", "prediction", "atoms", "coclustering"),
    *("regimes", "regime-probabilities", "trace", "forecast", "negative-growth"),
    "business-cycle",
}


def run_on(levels, options, folder):
    levels.to_csv(file := folder / "levels.csv")
    out = folder / "new" / "out"
    options = f"{options} --lags 1 --draws 20 --jobs 1".split()
    assert SCRIPT["main"]([str(file), "--out", str(out), *options]) == 0
    return {path.stem: path.read_bytes() for path in out.iterdir()}


@pytest.mark.slow
@pytest.mark.filterwarnings("default")
def test_a_file_gives_the_papers_fit_and_then_the_cycle(tmp_path, capsys):
    written = run_on(bpvar.datasets.load_ipi(), "--columns US --start 2006 --end 2010-12", tmp_path)
    assert set(written) == FIGURES and all(png.startswith(b"\x89PNG") for png in written.values())
    assert written["business-cycle"] != written["negative-growth"]
    out, err = capsys.readouterr()
    paper, cycle = out.split("2. The business cycle")
    assert "2006-06 to 2010-12" in paper and "L1.US" in paper and "L1.EU" not in out
    assert "2006-03 to 2010-12" in cycle and "in expansion since 2009" in cycle
    assert "false_alarms" in cycle
    assert "have not converged" in err and "No cycle" not in err


@pytest.mark.slow
@pytest.mark.filterwarnings("default")
def test_weekly_data_get_regimes_in_place_of_a_cycle(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(SCRIPT["main"].__globals__, "figures", lambda res, levels: ())
    weeks = pd.date_range("2008-01-05", periods=60, freq="W-SAT", name="date")
    written = run_on(bpvar.datasets.load_us_ip().tail(60).set_axis(weeks), "", tmp_path)
    assert list(written) == ["business-cycle"]
    assert "No cycle was fitted, so the figure shows regimes. A cycle needs monthly" in (
        capsys.readouterr().err
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The chains have not converged")
def test_the_bundled_data_show_the_us_recession_of_2001(capsys):
    args = SCRIPT["parser"]().parse_args(["--draws", "100", "--jobs", "1"])
    SCRIPT["date_recessions"](SCRIPT["read_levels"](args), args)
    table = capsys.readouterr().out.partition("Recessions of US")[2].partition("Recessions of")[0]
    assert re.search(r"^2000-\d\d .* to \S+ +2001-(09|1\d) ", table, re.MULTILINE)


def test_us_and_euro_area_columns_get_their_own_recessions():
    found = SCRIPT["official_recessions"](["us", "EU", "Japan"])
    assert list(found) == ["us", "EU"]
    pd.testing.assert_frame_equal(found["us"], bpvar.datasets.load_nber())
    pd.testing.assert_frame_equal(found["EU"], bpvar.datasets.load_cepr())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.csv", "absent.csv"),
        ("words.csv", "words.csv"),
        ("wide.csv", "100 series. Choose a few with --columns"),
        ("wide.csv --columns s0", "positive"),
        ("--columns UK", "US and EU, not UK"),
        ("--phases UK", "--phases has 'UK'"),
        ("--periods 0", "periods must be"),
        ("--end soon", "must be dates"),
        ("--end 1980", "leave no rows"),
        ("--lags -1", "lags must be"),
        ("--out words.csv", "words.csv"),
    ],
)
def test_bad_input_gets_a_message(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("words.csv").write_text("nothing\nto see\n")
    dates = pd.date_range("2000", periods=30, freq="MS", name="date")
    pd.DataFrame({f"s{j}": range(j, j + 30) for j in range(100)}, dates).to_csv("wide.csv")
    assert SCRIPT["main"](arguments.split()) == 1
    err = capsys.readouterr().err
    assert err.startswith("Error: ") and message in err
    assert not Path("figures").exists()
