"""What results say of a cycle and of volatility, against simulations whose truth is known."""

import io
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from aims import short_of
from conftest import short_fit
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.text import Text

from bpvar import BPDDPVAR, DataWarning, load, scorecard
from bpvar.datasets import recession_indicator

DATES = pd.date_range("1980-01", periods=480, freq="MS")
SPELLS = [(50, 62), (140, 150), (230, 246), (320, 330), (400, 412), (471, 480)]
LEAD = 3
pytestmark = pytest.mark.slow  # the cycle's blocks are compiled on first use


@pytest.fixture(scope="module")
def planted():
    """`early` turns three months before `late`, and ends in recession; `rate` has no phase."""
    down = np.zeros((480, 2), bool)
    for start, stop in SPELLS:
        down[start:stop, 0] = down[start + LEAD : stop + LEAD, 1] = True
    shocks = np.random.default_rng(0).normal(size=(480, 3))
    shocks[:, 1] += 0.5 * shocks[:, 0]
    y = pd.DataFrame(shocks, DATES, ["early", "late", "rate"])
    y.iloc[:, :2] += 1 - 4 * down
    model = BPDDPVAR(y, 1, cycle=True, phases=["early", "late"])
    return short_fit(model, burn=300, thin=2), pd.DataFrame(down, DATES, y.columns[:2])[1:]


def texts(fig):
    fig.savefig(io.BytesIO(), format="raw", dpi=30)
    return [text.get_text() for text in fig.findobj(Text)]


@pytest.mark.parametrize(("filtered", "loss"), [(False, 0.01), (True, 0.025)])
def test_the_probability_is_that_of_the_phase(planted, filtered, loss):
    res, truth = planted
    probability = res.recession_probability(filtered=filtered)
    assert probability.columns.equals(truth.columns)
    assert ((probability - truth) ** 2).mean().max() < loss
    both = res.filtered_marginal_probabilities if filtered else res.smoothed_marginal_probabilities
    for name in truth:
        assert both[name, "recession"].equals(probability[name])
        np.testing.assert_allclose(both[name, "expansion"], 1 - probability[name])


def test_turning_points_are_the_planted_ones(planted):
    res, truth = planted
    table = res.business_cycle().turning_points.loc["early"]
    peaks, troughs = DATES[[a - 1 for a, _ in SPELLS]], DATES[[b - 1 for _, b in SPELLS[:-1]]]
    assert (table["probability"] > 0.95).all() and table["trough"].isna().tolist() == [0] * 5 + [1]
    assert (table["peak_lower"] <= peaks).all() and (peaks <= table["peak_upper"]).all()
    ended = table[:-1]
    assert (ended["trough_lower"] <= troughs).all() and (troughs <= ended["trough_upper"]).all()
    np.testing.assert_allclose(table["duration"], np.diff(SPELLS)[:, 0], atol=2)
    marked = recession_indicator(truth.index, table)
    assert marked.sum() == table["duration"].sum() and (marked == truth["early"]).mean() > 0.99
    assert table["depth"].sum() == pytest.approx(res.model.endog["early"][1:][marked].sum())


@pytest.mark.parametrize("threshold", [0.3, 0.5, 0.9])
def test_the_table_lists_the_scorecards_calls_and_each_is_a_fall(planted, threshold):
    res, truth = planted
    table = res.business_cycle(threshold=threshold).turning_points
    calls = scorecard(res.recession_probability(), dict(truth), threshold=threshold).episodes()
    assert table["peak"].tolist() == calls["called_peak"].tolist()
    assert table["trough"].tolist() == calls["called_trough"].tolist()
    assert (table["depth"] < 0).all()


def test_expected_durations_are_the_phases(planted):
    res, _ = planted
    lengths, table = res.expected_durations, res.business_cycle().durations
    assert lengths.tolist() == table["median"].tolist()
    # The planted expansions last 68 months on average, and the recessions 12.
    assert lengths["early", "expansion"] < 110 and 7 < lengths["early", "recession"] < 20
    assert (table["lower"] < table["median"]).all() and np.isfinite(table["upper"]).all()
    moves = res.regime_transition["early"]
    assert list(moves) == list(moves.index) == ["expansion", "recession"]
    np.testing.assert_allclose(moves.sum(), 1)
    np.testing.assert_allclose(1 / (1 - np.diag(moves)), lengths["early"])
    short_of(lengths["early", "expansion"], aim=40, today=30)  # the link's rates are not learned


def test_the_direction_is_that_of_the_draws(planted):
    res, _ = planted
    found = res.business_cycle().direction.loc["early"]
    assert found["moves"] == "down" and found["median"] == pytest.approx(-4, abs=0.8)
    assert "In recessions, early and late move down" in str(res.summary())


def test_the_direction_is_the_lasting_change_in_a_series_with_a_noisy_level(planted):
    down, noise = planted[1]["early"], np.random.default_rng(3).normal(size=(2, 480))
    res = short_fit(BPDDPVAR(1 - 4 * down + noise[0, 1:] + 2 * np.diff(noise[1]), 4, cycle=True))
    found, impact = res.business_cycle().direction.iloc[0], 1 - res.coefs.sum()
    assert impact > 1.7 and found["median"] == pytest.approx(-4, abs=1)
    assert found["upper"] - found["lower"] > 0.3


def test_the_posterior_names_the_states(planted):
    drawn = planted[0].posterior.sel(series="early")
    shift = drawn["phase_shift"].mean(["chain", "draw"]).to_series()
    kinds = shift.index.str.split().str[0]
    assert (drawn["in_recession"] == (kinds == "recession")).all()
    assert shift[kinds == "rebound"].min() > shift["expansion"] > shift[kinds == "dip"].max()


@pytest.mark.filterwarnings("ignore:Some direct effects", "ignore:.*explosive root")
@pytest.mark.parametrize("name", ["format2_var", "format3_cycle"])
def test_every_analysis_runs_on_a_fit_saved_with_an_earlier_cycle(name):
    res = load(Path(__file__).parents[1] / "data" / f"{name}.nc")
    exog = {} if res.model.exog is None else {"exog": np.zeros((3, 1))}
    cycle, probability = res.business_cycle(), res.recession_probability()
    assert list(cycle.current.index) == list(probability) == list(res.regime_transition)
    filtered = res.recession_probability(filtered=True)
    ahead = res.get_forecast(3, **exog).recession_probability()
    for chances in (filtered, ahead, res.entry_probability()):
        assert ((chances >= 0) & (chances <= 1)).all(axis=None)
    tables = [cycle.durations, cycle.direction.iloc[:, 1:], cycle.concordance, res.fittedvalues]
    tables += [res.volatility(), res.test_whiteness(), res.comovement().dropna(), res.nowcast()]
    tables += [res.irf(2).orth_irfs, res.fevd(2).decomp, res.regimes().table["volatility"]]
    tables += [res.historical_decomposition().contributions, res.simulate(3, **exog)]
    if name == "format3_cycle":  # the other has appended rows, and neither option
        tables += [res.log_likelihood().log_likelihood["y"]]
        tables += [res.leading_effects(), res.common_shock().variance_shares()]
    assert all(np.isfinite(np.asarray(table, float)).all() for table in tables)
    assert "Probability\nof recession" in texts(res.plot_business_cycle("NBER", fig=Figure()))


def test_an_economy_that_shrinks_is_not_in_expansion():
    quarters = pd.period_range("1990Q1", periods=120, freq="Q")
    y = pd.Series(np.random.default_rng(0).normal(-1.28, 1, 120), quarters, name="GDP")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        res = short_fit(BPDDPVAR(y, 1, cycle=True))
    assert res.business_cycle().current.at["GDP", "phase"] in ("decline", "recession")
    shown = [str(res.summary()), *texts(res.plot_business_cycle(fig=Figure()))]
    assert not any("in expansion" in text for text in shown)


def test_the_summary_says_what_exog_cannot_do(planted):
    y = planted[0].model.endog[:120]
    res = short_fit(BPDDPVAR(y["early"], 1, exog=y["rate"], cycle=True), draws=20, burn=20)
    first = " ".join(str(res.summary()).partition("Details follow.")[0].split())
    assert "cannot move the probability of recession" in first and "leading=" in first
    assert "cannot move" not in str(planted[0].summary())


def test_a_planted_lead_of_three_months_is_recovered(planted):
    res, truth = planted
    cycle = res.business_cycle()
    lead, together = cycle.lead.loc["early", "late"], cycle.concordance.loc["early", "late"]
    assert lead["lower"] < LEAD < lead["upper"] < lead["lower"] + 2 and lead["probability"] > 0.95
    assert together["mean"] == pytest.approx((truth["early"] == truth["late"]).mean(), abs=0.015)
    assert together["unrelated"] < together["lower"]


def test_the_summary_opens_with_the_state_of_each_economy(planted):
    res, _ = planted
    now = res.business_cycle().current.loc["early"]
    assert now["phase"] == "recession" and now["since_lower"] <= DATES[471] <= now["since_upper"]
    opening = f"early: in recession since {now['since']:%Y-%m}. The probability"
    summary = res.summary()
    assert str(summary).startswith(opening) and summary.as_html().startswith(f"<p>{opening}")
    assert "not yet" in str(summary) and "Recessions of rate" not in str(summary)


def test_fitted_values_intercepts_and_tables_include_the_cycle(planted):
    y, truth = planted[0].model.endog, planted[1]
    res = short_fit(BPDDPVAR(y, 1, cycle=True, phases=list(truth), shocks="recursive"))
    resid, params = res.resid, res.params
    drawn = res.posterior.sel(series="early")
    trend = drawn["trend"] * drawn["phase_trend"].isel(state=drawn["phase"])
    parts = drawn["intercept"].sel(regime=drawn["allocation"]) + trend
    shifts = (parts + drawn["phase_shift"].isel(state=drawn["phase"])).mean(["chain", "draw"])
    lagged = y[:-1].to_numpy() @ res.coefs[0, 0]
    np.testing.assert_allclose(res.fittedvalues["early"], shifts + lagged, atol=1e-4)
    expected = 1 - 4 * truth
    expected["late"] += 0.5 * (y["early"][1:] - expected["early"])
    # Leaving out the offset would miss by 1.5, and the earlier series' offset by 0.75. The depths
    # of recession are rungs, so in recessions the fit can only be near the planted one.
    errors = (res.fittedvalues[truth.columns] - expected)[~truth["early"]]
    assert ((errors**2).mean() ** 0.5 < 0.4).all() and resid[truth["early"]].mean().abs().max() < 1
    means = np.r_[1, y[:-1].mean(), y[1:].mean()[:2]]
    np.testing.assert_allclose(means @ params, res.fittedvalues.mean(), atol=1e-3)
    table = res.regimes(n=1).table
    np.testing.assert_allclose(table["intercept"], params.loc["const"], atol=0.03)
    np.testing.assert_allclose(table["volatility"], 1, atol=0.1)
    for row in 100, 238:
        found = res.atoms_at(DATES[row]).median()
        assert res.atoms_at(DATES[row])["early", "intercept"].mean() == pytest.approx(
            shifts[row - 1].item(), abs=1e-4
        )
        volatility = res.volatility().loc[DATES[row], ("late", "median")]
        assert found["late", "volatility"] == pytest.approx(volatility)
    assert any(
        text.startswith("Recession, ")
        for text in texts(res.plot_atoms(series="early", fig=Figure()))
    )


def test_the_figure_shows_a_window_with_its_turning_points(planted):
    res, truth = planted
    table = res.business_cycle().turning_points.loc["late"]
    fig = res.plot_business_cycle(table, start="1998", end="2002", series="late", fig=Figure())
    strip, (peak, trough) = fig.axes[1], table.iloc[2][["peak", "trough"]]
    shown = res.recession_probability()["late"]["1998":"2002"]
    np.testing.assert_allclose(strip.patches[0].get_data().values, shown)
    marks = [line.get_xdata()[0] for line in strip.lines if line.get_marker() in ("v", "^")]
    np.testing.assert_allclose(marks, date2num([peak, trough]) + 15, atol=1)
    assert {f"{peak:%Y-%m}\n{trough:%Y-%m}", "Official recession"} <= set(texts(fig))
    whole = res.plot_business_cycle(ax=Figure().subplots(2))
    assert any(text.startswith("late: in recession since") for text in texts(whole))
    with pytest.raises(ValueError, match="'rate' has no phase"):
        res.plot_business_cycle(series="rate")


def test_coefficients_held_at_zero_are_not_passed_off_as_findings(planted):
    res, _ = planted
    assert res.params.loc["L1.rate", "early"] == 0 != res.params.loc["L1.early", "rate"]
    text = str(res.summary())
    assert text.count("L1.rate") == 1 and "moving with the cycle: rate" in text


def test_appended_rows_end_a_recession(planted):
    res, _ = planted
    later = pd.date_range(DATES[-1], periods=13, freq="MS")[1:]
    new = pd.DataFrame(np.random.default_rng(1).normal([1, 1, 0], 1, (12, 3)), later, res.names)
    longer = res.append(new)
    now = longer.business_cycle().current.loc["early"]
    assert now["phase"] == "expansion" and now["since_lower"] <= later[0] <= now["since_upper"]
    assert str(longer.summary()).startswith("early: in expansion since")
    assert longer.volatility().index[-1] == longer.resid.index[-1] == later[-1]


def test_a_shared_phase_has_one_table_of_dates(planted):
    down = planted[1]["early"]
    y = pd.DataFrame(np.random.default_rng(2).normal(1, 1, (479, 3)), down.index, list("abc"))
    y -= np.outer(down, [4, 3, 3])
    y.loc[:"1988", "c"] = np.nan
    res = short_fit(BPDDPVAR(y, 1, cycle="shared", sample="full"))
    cycle = res.business_cycle()
    table, depths = cycle.turning_points.loc["economy"], cycle.depths.loc["economy"]
    assert len(cycle.turning_points) == len(SPELLS) and depths["c"].isna().tolist() == [1] + [0] * 5
    assert depths["a"].sum() == pytest.approx(y["a"][recession_indicator(y.index, table)].sum())
    assert table["depth"].between(depths.min(axis=1), depths.max(axis=1))[1:].all()
    assert f"in recession since {table['peak'].iloc[-1] + DATES.freq:%Y-%m}" in str(res.summary())


def test_a_shared_cycle_without_recessions():
    y = pd.DataFrame(np.random.default_rng(0).normal(2, 1, (60, 2)), range(1950, 2010))
    res = short_fit(BPDDPVAR(y, 0, cycle="shared"))
    cycle = res.business_cycle()
    assert cycle.turning_points.empty and cycle.lead.empty and cycle.current["since"].isna().all()
    assert str(res.summary()).startswith("The economy (0 and 1): in expansion throughout")
    assert len(res.plot_business_cycle(fig=Figure()).axes) == 3


def test_a_fit_without_a_cycle_points_to_it(fitted):
    with pytest.raises(ValueError, match="cycle=True"):
        fitted.recession_probability()
    with pytest.raises(ValueError, match="cycle=True"):
        fitted.business_cycle()


@pytest.mark.parametrize("options", [{"persistent": True}, {"volatility": "stochastic"}])
def test_the_path_of_volatility_follows_the_truth(options):
    truth = 50 * np.exp(np.sin(np.arange(480) / 40))
    y = pd.Series(truth * np.random.default_rng(0).normal(size=480), DATES, name="y")
    res = short_fit(BPDDPVAR(y, 0, **options), burn=300, thin=2)
    path = res.volatility()["y"]
    assert np.abs(np.log(path["median"] / truth)).mean() < 0.2
    assert ((path["lower"] < truth) & (truth < path["upper"])).mean() > 0.7
    assert res.regimes(n=1).table["volatility"].item() == pytest.approx(y.std(), rel=0.1)
    (ax,) = res.plot_volatility(fig=Figure()).axes
    np.testing.assert_allclose(ax.lines[0].get_ydata(), path["median"])
