"""The cycle against the truth of simulations and against official dates."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from aims import short_of
from conftest import short_fit
from statsmodels.datasets import macrodata

import bpvar
from bpvar import BPDDPVAR, DataWarning, Prior, datasets
from bpvar._options.cycle.ladder import NUMBERS


def monthly(values):
    return pd.DataFrame(values, pd.period_range("1980-01", periods=len(values), freq="M"))


def dated(y, draws=300, **options):
    model = BPDDPVAR(y, **({"lags": 4, "cycle": True} | options))
    return short_fit(model, draws=draws, burn=150).recession_probability()


def skill(probability):
    return bpvar.scorecard(probability, "NBER").summary()["skill"].iloc[0]


@pytest.fixture(scope="module")
def pair():
    return bpvar.growth(datasets.load_ipi()).dropna()


def test_no_cycle_in_white_noise():
    rng = np.random.default_rng(0)
    shares = [dated(monthly(0.3 + rng.normal(size=400)), 150).mean().item() for _ in range(3)]
    assert max(shares) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("size", [1.0, 1.5, 2.0, 3.0])
def test_calibration_at_each_size_of_recession(size):
    rng, found, truth = np.random.default_rng(0), [], []
    for _ in range(10):
        low = np.zeros(500, bool)
        for t in range(1, 500):
            low[t] = rng.random() < (11 / 12 if low[t - 1] else 1 / 60)
        found.append(dated(monthly(0.4 - size * low + rng.normal(size=500)), 150, lags=1))
        truth.append(low[1:])
    p, z = np.concatenate(found).ravel(), np.concatenate(truth)
    bins = np.digitize(p, [0.05, 0.5, 0.95])
    gaps = np.array([p[bins == b].mean() - z[bins == b].mean() for b in range(4)])
    bounds = np.array([0.02, 0.1, 0.1, 0.04])
    assert (gaps < bounds)[[0, 3]].all(), gaps
    # The few dates in between get too much beside deep falls, and too little amid shallow ones.
    short_of(np.abs(gaps / bounds).max(), aim=1, today=4)


@pytest.mark.slow
def test_the_coincident_indicators_find_every_recession():
    p = dated(bpvar.growth(datasets.load_coincident()).iloc[1:], cycle="shared")
    assert bpvar.scorecard(p, "NBER").summary()["missed"].iloc[0] == 0
    assert skill(p) > 0.7 and p.loc["2020-04"].to_numpy().min() > 0.9
    assert (p.nunique(axis=1) == 1).all()


@pytest.fixture(scope="module")
def six_economies():
    """Correlated shocks, two ordinary recessions, and a crash with its rebound from row 250."""
    rng = np.random.default_rng(0)
    y = 0.3 + 0.8 * rng.normal(size=(300, 1)) + 0.6 * rng.normal(size=(300, 6))
    y[60:70] -= 1.8
    y[160:172] -= 2.5
    y[250:255] += np.outer([-10, -24, 12, 10, 5], rng.uniform(0.8, 1.2, 6))
    return monthly(y)


def test_a_crash_that_many_share_is_a_recession_in_each(six_economies):
    p = dated(six_economies, 200)
    assert p.loc[six_economies.index[251]].min() > 0.9
    assert p.loc[six_economies.index[80:150]].mean().max() < 0.1


def test_a_cycle_of_several_series_brings_a_common_shock(six_economies):
    def has_one(y, **options):
        return "common_shock" in short_fit(BPDDPVAR(y, 1, **options), draws=4, burn=1).posterior

    assert has_one(six_economies, cycle="shared") and has_one(six_economies, cycle=True)
    assert not has_one(six_economies[[0]], cycle=True)
    assert not has_one(six_economies, cycle=True, shocks="independent")


def test_quarterly_gdp_needs_no_patch_for_2020():
    p = dated(bpvar.growth(datasets.load_gdp()).dropna(), 600)
    assert skill(p) > 0.65 and p.loc["2020-04-01"].item() > 0.9


def test_annual_data():
    levels = datasets.load_gdp().loc[:"2025"]
    p = dated(bpvar.growth(levels.groupby(levels.index.year).mean()).dropna(), lags=1).iloc[:, 0]
    assert p[[1974, 1982, 1991, 2009, 2020]].min() > 0.5 > p.loc[1993:1999].max()


def test_the_scale_of_the_data_does_not_matter(pair):
    pd.testing.assert_frame_equal(dated(pair * [1024, 1 / 64], 50), dated(pair, 50))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_huge_values_do_not_overflow(pair):
    res = short_fit(BPDDPVAR(pair * 1e60, cycle=True), draws=10)
    assert np.isfinite(res.fittedvalues).all(axis=None)
    assert np.isfinite(res.apply(pair.iloc[200:] * 1e60).forecast(1)).all(axis=None)


def test_gaps_and_a_ragged_edge(pair):
    y = pair.copy()
    y.loc["2008-10":"2008-11", "US"] = y.iloc[-2:, 1] = np.nan
    p = dated(y, 2000)  # short runs give 0.8 to 0.98 for these months
    assert p.notna().all(axis=None) and p.loc["2008-10":"2008-11", "US"].min() > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("columns", [["gdp", "unemp"], ["unemp", "gdp"], ["tbilrate", "gdp"]])
def test_a_column_without_a_phase_does_not_spoil_the_dating(columns):
    data = macrodata.load_pandas().data
    data.index = pd.period_range("1959Q1", periods=len(data), freq="Q")
    data = data.assign(gdp=100 * np.log(data["realgdp"]).diff()).iloc[1:]
    beside = dated(data[columns], 1000, phases=["gdp"])
    assert list(beside) == ["gdp"]
    assert skill(beside) > skill(dated(data[["gdp"]], 1000)) - 0.05


def test_series_that_never_overlap_are_not_taken_for_copies():
    y = bpvar.growth(datasets.load_coincident()).loc["2000":"2019"].drop(columns="income")
    y.loc["2010":, "payrolls"] = y.loc[:"2002", "production"] = y.loc[:"2011", "sales"] = np.nan
    gaps = short_fit(BPDDPVAR(y, 2, cycle="shared"), draws=1000).nowcast()["mean"]
    assert gaps.xs("payrolls", level="series").abs().max() < 1


@pytest.mark.parametrize(
    "options",
    [
        {"scheme": "H2", "discount": 0.1, "atoms": "anova", "cycle": "separate"},
        {"atoms": "independent", "volatility": "stochastic", "lags": 0},
        {"prior": Prior(coefs=bpvar.Minnesota()), "cycle": "shared"},
        {"prior": Prior(), "exog": np.cos(np.arange(249.0))},
    ],
    ids=range(4),
)
def test_the_cycle_combines_with_other_options(pair, options):
    p = dated(pair, 150, **options)
    assert p.loc["2008-12"].to_numpy().min() > 0.6 > p.loc["2004":"2006"].mean().max() * 6


def test_a_run_goes_on_as_if_it_had_never_stopped(pair):
    model = BPDDPVAR(pair, 1, cycle=True, volatility="stochastic")
    whole, part = short_fit(model, draws=20), short_fit(model, draws=10)
    with pytest.warns(Warning, match="converge"):
        longer = part.sample_more(10, n_jobs=1)
    for name, values in whole._run.draws.extras.items():
        np.testing.assert_allclose(longer._run.draws.extras[name], values, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize(
    ("message", "options"),
    [
        ("cycle must be one of", {"cycle": "common"}),
        ("pass cycle=True too", {"phases": ["US"]}),
        ("'UK', which is no column", {"cycle": True, "phases": ["UK"]}),
        ("phases is empty", {"cycle": True, "phases": []}),
        ("volatility must be one of", {"volatility": "garch"}),
    ],
)
def test_bad_options(pair, message, options):
    with pytest.raises(ValueError, match=message):
        BPDDPVAR(pair, **options)


def test_the_frequency_comes_from_the_dates(pair):
    with pytest.raises(ValueError, match="monthly, quarterly or annual"):
        BPDDPVAR(pair.set_axis(pd.date_range("2000", periods=len(pair), freq="W")), cycle=True)
    with pytest.raises(ValueError, match="need dates.*period_range"):
        BPDDPVAR(pair.to_numpy(), cycle=True)


def test_a_slow_column_gets_a_pointer_to_phases():
    data = macrodata.load_pandas().data[["unemp"]]
    with pytest.warns(DataWarning, match=r"phases=\["):
        BPDDPVAR(data.set_axis(pd.period_range("1959Q1", periods=203, freq="Q")), cycle=True)


def test_the_manual_lists_every_number_of_the_prior():
    page = (Path(__file__).parents[2] / "docs" / "cycle.md").read_text(encoding="utf-8")
    listed = dict(re.findall(r"^\| `(\w+)` \| ([\d.]+) \|", page, re.M))
    assert listed == {name: f"{value:.2g}" for name, value in NUMBERS._asdict().items()}
    assert len(listed) <= 30
