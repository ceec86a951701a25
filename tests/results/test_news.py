"""What releases and revisions did, against what a regression says they must do."""

import numpy as np
import pandas as pd
import pytest
from conftest import short_fit
from matplotlib.figure import Figure
from test_quarterly import GDP, X

import bpvar


@pytest.fixture(scope="module")
def old():
    return short_fit(bpvar.BPDDPVAR(X[:-1], lags=1, endog_quarterly=GDP[:-1]), draws=2500)


def test_each_impact_is_the_surprise_times_its_weight(old):
    slopes = old.params
    new = old.append([3.0])
    found = new.news(old, "2020-06", "x")
    expected = old.forecast(1).iloc[0, 0]
    assert found.releases.loc["2020-05", "x"].tolist() == pytest.approx(
        [3.0, expected, 3 - expected], abs=0.02
    )
    impact = found.impacts["x", "2020-06"]
    assert impact["x 2020-05"] == pytest.approx(slopes.loc["L1.x", "x"] * (3 - expected), abs=0.03)
    assert impact["revisions"] == 0


def test_the_table_leads_from_the_old_forecast_to_the_new(old):
    revised = X.copy()
    revised.loc["2020-04"] += 2
    new = old.apply(revised, endog_quarterly=GDP)
    found = new.news(old, annualize=True)
    table = found.summary_frame()
    np.testing.assert_allclose(table.iloc[:-1].sum(), table.loc["updated"], atol=1e-12)
    assert list(found.impacts.index) == ["revisions", "GDP 2020Q1", "x 2020-05"]
    for results, row in (old, found.previous), (new, found.updated):
        quarters = results.get_forecast("2020-06").aggregate("Q", annualize=True).predicted_mean
        assert row["GDP", "2020Q2"] == pytest.approx(quarters.loc["2020Q2", "GDP"], abs=0.3)
    # April has weight 1 in the quarter, and May, which follows it up, has 2/3.
    assert 4 * 2 * 0.5 < table.loc["revisions", ("GDP", "2020Q2")] < 4 * 2 * 1.2
    fig = found.plot(fig=Figure())
    assert [ax.get_title() for ax in fig.axes] == ["x, 2020-06", "GDP, 2020Q2"]


def test_the_series_that_fell_raised_the_probability_of_recession():
    y = bpvar.growth(bpvar.datasets.load_coincident()).loc["1975":"2019", ["payrolls", "sales"]]
    old = short_fit(bpvar.BPDDPVAR(y, lags=1, cycle="shared"), draws=200)
    new = old.append({"payrolls": [-0.4, -0.4], "sales": [2.0, np.nan]})
    found = new.news(old)
    impacts = found.impacts["recession", "2020-02"]
    reported = new.recession_probability().iloc[-1, 0]
    assert found.updated["recession", "2020-02"] == pytest.approx(reported, abs=0.06)
    assert impacts.filter(like="payrolls").sum() > 0.2
    assert impacts["sales 2020-01"] < 0  # 0.4 was expected


def test_impacts_are_grouped_by_series_or_as_the_user_says(old):
    new = old.append([3.0, -1.0], endog_quarterly=GDP[-1:])
    each = new.news(old, "2020Q2", "GDP")
    by_series, own = (new.news(old, "2020Q2", "GDP", groups=g) for g in ("series", {"soft": "x"}))
    assert list(by_series.impacts.index) == ["revisions", "x", "GDP"]
    assert list(own.impacts.index) == ["revisions", "soft", "GDP"]
    assert own.updated.equals(each.updated) and own.releases.equals(each.releases)
    together = each.impacts.filter(like="x 2020", axis=0).sum().item()
    assert own.impacts.loc["soft"].item() == pytest.approx(together, abs=0.05)
    for groups, message in [
        ("sector", 'must be "series"'),
        ({"a": "z"}, "unknown name"),
        ({"a": "x", "b": ["x"]}, "more than once"),
        ({"GDP": "x"}, "Rename"),
    ]:
        with pytest.raises(ValueError, match=message):
            new.news(old, groups=groups)


def test_an_interrupted_refit_leaves_its_draws_with_the_model(old, monkeypatch):
    def interrupted(self, **_):
        raise bpvar.FitInterrupted(old, 5)

    monkeypatch.setattr(bpvar.BPDDPVAR, "fit", interrupted)
    monkeypatch.setattr(old.model, "partial_results", None)
    with pytest.raises(KeyboardInterrupt):
        old.append([0.0], refit=True)
    assert old.model.partial_results is old


def test_a_new_fit_has_its_own_row(old):
    with pytest.warns(Warning, match="onverge"):
        new = old.append([0.0], refit=True, draws=50, thin=1, n_jobs=1)
    assert new.news(old).impacts.index[-1] == "re-estimation"


def test_news_of_nothing_is_nothing(old):
    found = old.news(old)
    assert found.releases.empty and not found.impacts.to_numpy().any()


def test_what_cannot_be_compared_is_refused(old, fitted):
    new = old.append([0.0])
    for call, message in [
        (lambda: old.news(new), r"new.news\(old\)"),
        (lambda: new.news(fitted), "same series"),
        (lambda: new.news(old, "2001-01"), "must lie from"),
        (lambda: new.news(old, "2060"), "must lie from"),
        (lambda: new.news(old, ["2020"] * 10**5), "at most 24"),
        (lambda: old.append(np.zeros(40)).news(old), "closer in time"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.raises(TypeError, match="earlier results"):
        new.news(pd.DataFrame())
