"""The example script, on small files."""

import runpy
from pathlib import Path

import pandas as pd
import pytest

import bpvar

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "business_cycle.py"))


@pytest.mark.filterwarnings("default")
def test_a_file_gives_the_summary_and_every_figure(tmp_path, capsys):
    bpvar.datasets.load_ipi().to_csv(file := tmp_path / "ip.csv")
    options = "--columns US --start 2006 --end 2010-12 --lags 1 --draws 20 --jobs 1"
    assert (
        SCRIPT["main"]([str(file), "--out", str(tmp_path / "new" / "out"), *options.split()]) == 0
    )
    written = {path.stem: path.read_bytes() for path in (tmp_path / "new" / "out").iterdir()}
    assert len(written) == 12 and all(png.startswith(b"\x89PNG") for png in written.values())
    assert written["business-cycle"] != written["business-cycle-persistent"]
    out, err = capsys.readouterr()
    assert "L1.US" in out and "2010-12" in out and "L1.EU" not in out
    assert err.count("Warning: ") >= 2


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
