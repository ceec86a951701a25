"""The common shock's results, against the truth of simulations."""

import numpy as np
import pandas as pd
import pytest
from conftest import short_fit

import bpvar

LOADINGS = pd.Series({"a": 1.0, "b": 8.0, "$c^$": -0.06, "d": 0.0})
OWN_SD = np.array([0.8, 10.0, 0.1, 1.0])
ROWS, CRASH = 800, 200
LONGER = {"draws": 300, "burn": 200}


def fit(y, **changes):
    return short_fit(bpvar.BPDDPVAR(y, lags=1, shocks="common"), **LONGER | changes)


@pytest.fixture(scope="module")
def truth():
    rng = np.random.default_rng(0)
    shock = rng.standard_normal(ROWS)
    shock[CRASH] = -25.0
    y = np.outer(shock, LOADINGS) + OWN_SD * rng.standard_normal((ROWS, 4))
    for t in range(1, ROWS):
        y[t] += 0.3 * y[t - 1]
    index = pd.period_range("1995-01", periods=ROWS, freq="M")
    return pd.DataFrame(y, index, LOADINGS.index), pd.Series(shock, index)[1:]


@pytest.fixture(scope="module")
def results(truth):
    return fit(truth[0])


def test_planted_loadings_and_shares_are_recovered(results):
    shock = results.common_shock()
    found, shares = shock.loadings(alpha=0.01), shock.variance_shares()
    assert ((found["lower"] < LOADINGS) & (found["upper"] > LOADINGS)).all()
    assert ((found["upper"] - found["lower"]) / OWN_SD < 0.6).all()
    typical = LOADINGS**2 / (LOADINGS**2 + OWN_SD**2)
    assert shares["typical"].to_numpy() == pytest.approx(typical, abs=0.1)
    assert (shares["mean"] > shares["typical"]).iloc[:3].all() and shares["upper"]["d"] < 0.1


def test_the_path_is_covered_and_its_crash_is_common(truth, results):
    path, crash = results.common_shock().summary_frame(alpha=0.1), truth[0].index[CRASH]
    assert 0.84 < truth[1].between(path["lower"], path["upper"]).mean() < 0.96
    assert path["mean"][crash] == pytest.approx(-25, abs=6)
    assert path["volatility"][crash] > 8 and 0.8 < path["volatility"].median() < 1.1
    text = " ".join(str(results.summary()).split())
    assert "lowest in 2011-09" in text and "Moving against it: $c^$." in text


def test_the_order_and_the_units_of_the_columns_do_not_matter(truth, results):
    units = pd.Series([1e-3, 1.0, 1e4, 7.0], LOADINGS.index)
    one, other = results.common_shock(), fit((truth[0] * units).iloc[:, ::-1]).common_shock()
    moved = other.loadings()["mean"] / units - one.loadings()["mean"]
    assert np.abs(moved[LOADINGS.index] / OWN_SD).max() < 0.05
    paths = [each.summary_frame() for each in (one, other)]
    width = paths[0]["upper"] - paths[0]["lower"]
    assert (np.abs(paths[0]["mean"] - paths[1]["mean"]) / width).max() < 0.15


@pytest.mark.parametrize("order", [["a", "$c^$"], ["$c^$", "a"]])
def test_of_two_opposite_series_the_crash_is_negative(truth, order):
    shock = fit(truth[0][order], draws=50).common_shock()
    assert shock.summary_frame()["mean"].min() < -10
    assert shock.loadings()["mean"]["a"] > 0 > shock.loadings()["mean"]["$c^$"]


def test_independent_series_get_no_common_shock_whatever_their_outliers():
    y = pd.DataFrame(np.random.default_rng(1).standard_t(3, (400, 3)))
    y.iloc[[50, 150], 0] = 30.0, -20.0
    results = fit(y)
    shares = np.sort(results.common_shock().variance_shares()[["mean", "typical"]], axis=0)
    assert (np.sqrt(shares[-1] * shares[-2]) < 0.06).all()  # the largest correlation that it makes
    assert "no clear common shock" in str(results.summary())


def test_a_late_series_learns_from_the_same_period(truth):
    y = truth[0].iloc[: CRASH + 1].copy()
    y.iloc[-1, 1] = np.nan
    found = fit(y).nowcast()["mean"].iloc[-1]
    assert found == pytest.approx(truth[0].iloc[CRASH, 1], rel=0.3)


def test_responses_and_decompositions_know_the_shock(truth, results):
    shock, crash = results.common_shock(), truth[0].index[CRASH]
    impact = results.irf(1).orth_irfs[0, :, -1]
    assert impact / impact[0] == pytest.approx(LOADINGS.to_numpy(), rel=0.15, abs=0.1)
    fevd = results.fevd(1)
    assert fevd.shocks[-1] == "common"
    assert fevd.decomp[:, 0, -1] == pytest.approx(shock.variance_shares()["mean"], abs=0.02)
    parts = results.historical_decomposition().contributions.loc[crash, "a"]
    assert parts.sum() == pytest.approx(truth[0].loc[crash, "a"])
    assert parts["common shock"] / parts.sum() == pytest.approx(1, abs=0.2)


def test_a_scenario_for_one_series_moves_the_others_at_once(results):
    usual = results.get_forecast(1, rng=0).predicted_mean.iloc[0]
    scenario = results.get_forecast(1, conditions={"a": [usual["a"] - 2]}, rng=0)
    moved = scenario.predicted_mean.iloc[0] - usual
    expected = -2 * LOADINGS / (1 + OWN_SD[0] ** 2)
    assert np.abs((moved - expected) / OWN_SD)[1:].max() < 0.25


def test_an_appended_crash_is_a_common_shock_though_the_fit_saw_none(truth):
    before = fit(truth[0].iloc[:CRASH], draws=100)
    path = before.append(truth[0].iloc[CRASH : CRASH + 3]).common_shock().summary_frame()
    assert path.index[-1] == truth[0].index[CRASH + 2]
    assert path["mean"].iloc[-3] < -15 and path["mean"].iloc[:-3].abs().max() < 5


@pytest.mark.filterwarnings("ignore:The chains have not converged")
def test_a_saved_fit_keeps_its_shock_and_goes_on_alike(truth, tmp_path):
    results = fit(truth[0], draws=20)
    results.save(tmp_path / "fit.nc")
    both = results, bpvar.load(tmp_path / "fit.nc")
    one, other = (each.sample_more(5, n_jobs=1).common_shock().summary_frame() for each in both)
    pd.testing.assert_frame_equal(one, other)


def test_the_plot_shows_the_chosen_dates_and_series(results):
    shock = results.common_shock()
    path, shares = shock.plot("2011", "2012", series=["$c^$", "a"]).axes
    assert path.get_yscale() == "symlog"
    assert path.lines[0].get_ydata() == pytest.approx(shock.summary_frame()["mean"]["2011":"2012"])
    assert [label.get_text() for label in shares.get_yticklabels()] == ["$c^$ (opposite)", "a"]
    widths = [bar.get_width() for bar in shares.patches]
    assert widths == pytest.approx(shock.variance_shares()["mean"][["$c^$", "a"]])
    path.figure.canvas.draw()
    assert shock.plot(end="2005").axes[0].get_yscale() == "linear"


def test_models_without_a_common_shock_say_how_to_get_one(fitted, ipi):
    with pytest.raises(ValueError, match='shocks="common"'):
        fitted.common_shock()
    with pytest.raises(ValueError, match="at least two series"):
        bpvar.BPDDPVAR(ipi["US"], shocks="common")
