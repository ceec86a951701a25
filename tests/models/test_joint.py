"""One chain of regimes for all series, against the truth and with the rest of the library."""

import numpy as np
import pandas as pd
import pytest
from conftest import short_fit

import bpvar
from bpvar import BPDDPVAR

pytestmark = pytest.mark.filterwarnings(
    "ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning"
)
DATES = pd.period_range("1970-01", periods=200, freq="M")
TRUTH = np.repeat([0, 1, 0, 1], [60, 40, 45, 55])


def shifted(seed, regime=TRUTH):
    noise = np.random.default_rng(seed).normal(size=(len(regime), 4))
    return pd.DataFrame(noise + regime[:, None], DATES, list("abcd"))


@pytest.fixture(scope="module")
def res():
    return short_fit(BPDDPVAR(shifted(0), joint=True), draws=200, burn=300, thin=3)


def test_four_series_that_shift_by_one_standard_deviation_are_dated(res):
    regimes = res.regimes()
    assert regimes.n_regimes.tolist() == [2] * 4
    assert (regimes.labels.to_numpy() == TRUTH[4:, None]).mean(axis=0).min() >= 0.9
    means = regimes.table["mean"].to_numpy().reshape(4, 2)
    np.testing.assert_allclose(means, [[0, 1]] * 4, atol=0.35)
    assert np.abs(res.breaks()["date"].array.asi8 - DATES[[60, 100, 145]].asi8).max() <= 3


def test_the_shift_is_not_taken_for_cross_lags(res):
    coefs = res.posterior["coefs"].to_numpy()[..., ~np.eye(4, dtype=bool)]
    lower, upper = np.quantile(coefs, [0.025, 0.975], axis=(0, 1))
    assert (lower < 0).all() and (upper > 0).all() and np.abs(coefs.mean(axis=(0, 1))).max() < 0.05


def test_correlated_shocks_are_not_taken_for_regimes():
    y = shifted(1, np.random.default_rng(2).normal(size=200))
    assert short_fit(BPDDPVAR(y, 1, joint=True), thin=3).regimes().n_regimes.max() == 1


def test_a_chain_that_starts_in_one_regime_finds_those_that_recur():
    """The lags first explain the regimes, and only a guided split can undo that."""
    y = shifted(3, np.arange(200) // 20 % 2)
    found = short_fit(BPDDPVAR(y, joint=True), chains=4, burn=400).posterior["n_regimes"]
    assert (found > 1).mean(["draw", "series"]).min() > 0.9


def test_the_posterior_and_the_summary_show_one_chain(res):
    allocation = res.posterior["allocation"]
    assert (allocation == allocation.sel(series="a")).all()
    assert "persistent, joint" in str(res.summary())


def test_forecasts_start_in_the_last_regime_and_the_series_leave_it_together(res):
    paths = res.get_forecast(200, rng=0).paths
    assert res.forecast(1).mean(axis=None) == pytest.approx(1, abs=0.2)
    late = paths.isel(date=slice(-40, None)).mean("date").to_numpy().reshape(-1, 4)
    assert pd.DataFrame(late).corr("spearman").min(axis=None) > 0.3  # 0 for separate chains


def test_new_rows_inform_the_regime_of_every_series(res):
    new = pd.DataFrame(-0.3, pd.period_range(DATES[-1] + 1, periods=8), list("abcd"))
    longer = res.append(new.assign(d=np.nan))
    assert longer.regimes().labels["d"].iloc[[-12, -1]].tolist() == [1, 0]
    assert longer.forecast(1)["d"].item() < 0.4
    assert longer.filtered_marginal_probabilities["d", 0].iloc[-1] > 0.9


QUARTERLY = shifted(5)["a"].rename("q").groupby(DATES.asfreq("Q")).sum().iloc[:-1]


@pytest.mark.parametrize(
    "options",
    [
        {"lags": 0, "shocks": "independent", "discount": 0.2},
        {"volatility": "stochastic", "prior": bpvar.Prior(coefs="flat")},
        {"endog_quarterly": QUARTERLY},
    ],
    ids=lambda options: "-".join(options),
)
def test_other_options_combine_and_a_saved_fit_goes_on(options, tmp_path):
    y = shifted(4, 2 * TRUTH)
    y.iloc[30:33, 1] = np.nan
    res = short_fit(BPDDPVAR(y, joint=True, **({"lags": 1} | options)), draws=30)
    assert np.mean(res.regimes(n=2).labels["a"] == TRUTH[-res.nobs :]) > 0.95
    res.save(tmp_path / "res.nc")
    loaded = bpvar.load(tmp_path / "res.nc")
    assert str(loaded.summary()) == str(res.summary())
    assert loaded.forecast(2).equals(res.forecast(2))
    assert loaded.sample_more(3).posterior.identical(res.sample_more(3).posterior)


@pytest.mark.parametrize(
    "options",
    [
        {"cycle": True},
        {"shocks": "common"},
        {"switching_ar": True},
        {"persistent": False},
        {"atoms": "common"},
        {"scheme": "H2"},
    ],
    ids=lambda options: "-".join(options),
)
def test_what_makes_no_sense_is_refused(options):
    with pytest.raises(ValueError, match="joint=True cannot be combined with"):
        BPDDPVAR(shifted(0), joint=True, **options)
