"""Summaries, tests and plots of a backtest's scores."""

import io
import pickle

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

from bpvar._evaluation.calls import Calls
from bpvar._evaluation.results import BacktestResults, Record, diebold_mariano
from bpvar._evaluation.tasks import Scores

MODELS, NAMES = ["_a", r"$\b$", "gaussian_var"], ["US", r"_E$\U$"]
INDEX = pd.period_range("1999-01", "2009-12", freq="M")


@pytest.fixture
def scores():
    rng, scores = np.random.default_rng(0), Scores.blank(2, 120, 3, 2)
    for array in scores:
        array[:] = rng.random(array.shape)
    yield scores
    plt.close("all")


@pytest.fixture
def results(scores):
    records = Record(scores, MODELS, NAMES, (1, 3)), Record(scores, [], [], ())
    return BacktestResults(INDEX, 12, *records, Calls(np.zeros(0), MODELS, (), None), None, None)


def test_summary_of_a_sub_period(scores, results):
    row = results.summary("US", start="2001", end="2002", alpha=0.5).loc[(3, "_a")]
    part = Scores(*(array[1, 12:36, 0, 0] for array in scores))
    expected = [part.log_score.mean(), part.crps.mean(), np.sqrt(np.mean(part.error**2))]
    assert_allclose(row, [*expected, np.mean(abs(part.pit - 0.5) <= 0.25), 24])


def test_all_series_together_have_the_joint_score_and_the_average_of_the_others(scores, results):
    row = results.summary().loc[(1, "gaussian_var")]
    assert_allclose(row["log_score"], scores.joint[0, :, 2].mean())
    assert_allclose(row["crps"], scores.crps[0, :, 2].mean())
    assert_allclose(row["rmse"] ** 2, np.mean(scores.error[0, :, 2] ** 2))


def test_models_are_compared_on_common_dates(scores, results):
    for array in scores:
        array[:, :10, 0] = np.nan
        array[:, :, 1] = np.nan  # a model that never fitted does not empty the comparison
    summary = results.summary().loc[1]
    assert summary["nobs"].tolist() == [110, 0, 110]
    assert_allclose(summary.loc["gaussian_var", "log_score"], scores.joint[0, 10:, 2].mean())
    assert results.diebold_mariano("gaussian_var")["nobs"].tolist() == [110, 0]
    assert results.summary(end="2000-03")["nobs"].loc[1].tolist() == [0, 0, 3]
    assert len(results.plot_calibration().axes) == 2
    assert len(results.plot_cumulative_score().axes[0].lines[0].get_xdata()) == 110


def test_a_positive_gain_is_the_better_model_for_every_score(scores, results):
    scores.joint[:, :, 0] += 1
    scores.crps[:, :, 0] /= 10
    scores.error[:, :, 0] /= 10
    for score in ("log_score", "crps", "squared_error"):
        row = results.diebold_mariano("gaussian_var", score).loc["_a"]
        assert row["gain"] > 0 and row["statistic"] > 0 and row["pvalue"] < 1e-6


def test_one_step_without_lags_is_the_paired_t_test(scores, results):
    expected = stats.ttest_rel(scores.joint[0, :, 0, 0], scores.joint[0, :, 2, 0])
    row = results.diebold_mariano("gaussian_var", maxlags=0).loc["_a"]
    assert_allclose(row[["statistic", "pvalue"]], [expected.statistic, expected.pvalue])


def test_the_statistic_is_a_corrected_hac_t_ratio(scores, results):
    gain = scores.joint[1, :, 0, 0] - scores.joint[1, :, 2, 0]
    hac = sm.OLS(gain, np.ones(120)).fit(cov_type="HAC", cov_kwds={"maxlags": 6})
    expected = hac.tvalues[0] * np.sqrt((120 + 1 - 6 + 6 / 120) / 120)
    found = results.diebold_mariano("gaussian_var", horizon=3, maxlags=6).loc["_a", "statistic"]
    assert_allclose(found, expected)


@pytest.mark.parametrize(("n", "horizon"), [(120, 1), (120, 4), (120, 12), (340, 12)])
def test_overlapping_forecasts_keep_the_tests_level_and_power(n, horizon):
    noise = np.random.default_rng(0).normal(size=(1000, n + horizon)).cumsum(axis=1)
    gains = noise[:, horizon:] - noise[:, :-horizon]
    size, power = (
        np.mean([diebold_mariano(gain, horizon, None)[1] < 0.05 for gain in sample])
        for sample in (gains, gains[:500] + 3 * horizon / np.sqrt(n))
    )
    assert 0.035 < size < 0.075 and power > 0.65


@pytest.mark.parametrize("gain", [[], [1.0], [0.0] * 9, [1.0, 2.0, np.inf]])
def test_no_test_without_variation(gain):
    assert np.isnan(diebold_mariano(np.array(gain), 1, None)).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.scores("mae"), "score must be one of"),
        (lambda r: r.scores("pit"), "belongs to one series"),
        (lambda r: r.scores(series="UK"), "no series 'UK'"),
        (lambda r: r.scores(horizon=2), r"one of \[1, 3\]"),
        (lambda r: r.summary(end="1999"), "before the first forecast, for 2000-01"),
        (lambda r: r.summary(start="2005", end="2003"), "is after end"),
        (lambda r: r.summary(alpha=90), "alpha"),
        (lambda r: r.diebold_mariano("nobody"), "against must be one of"),
        (lambda r: r.diebold_mariano("_a", "pit"), "score must be one of"),
    ],
)
def test_bad_arguments_name_the_choices(results, call, message):
    with pytest.raises(ValueError, match=message):
        call(results)


def test_results_pickle_and_hand_out_copies(results):
    table = results.scores(series="US")
    expected = table.copy()
    table.iloc[:] = 0
    assert pickle.loads(pickle.dumps(results)).scores(series="US").equals(expected)


def test_the_cumulative_plot_shows_running_gains_over_the_first_baseline(scores, results):
    fig, ax = plt.subplots()
    assert results.plot_cumulative_score(ax=ax) is fig
    gain = scores.joint[0, :, 0, 0] - scores.joint[0, :, 2, 0]
    assert_allclose(ax.lines[0].get_ydata(), gain.cumsum())
    assert ax.get_yscale() == "linear"


def test_one_wild_date_does_not_flatten_the_others(scores, results):
    scores.joint[0, 100, 2] = -900
    ax = results.plot_cumulative_score().axes[0]
    heights = ax.transLimits.transform(ax.transScale.transform(ax.lines[0].get_xydata()))[:, 1]
    assert np.ptp(heights[:100]) > 0.15 and heights.max() <= 1


def test_the_calibration_plot_shows_a_bias(scores, results):
    scores.pit[0, :, 0, 0] /= 2
    fig = plt.figure()
    assert results.plot_calibration(fig=fig) is fig
    assert_allclose(fig.axes[0].lines[0].get_ydata().max(), 0.5, atol=0.02)
    assert fig.axes[0].patches and not results.plot_calibration(horizon=3).axes[0].patches


@pytest.mark.parametrize("plot", ["plot_cumulative_score", "plot_calibration"])
def test_plots_keep_names_as_text_and_leave_settings_alone(results, plot):
    plt.figure()  # the first figure settles the backend
    settings = dict(mpl.rcParams)
    fig = getattr(results, plot)()
    fig.savefig(io.BytesIO(), format="png", dpi=30)
    assert [text.get_text() for text in fig.axes[-1].get_legend().get_texts()][:3] == MODELS
    assert dict(mpl.rcParams) == settings
