"""A column's kind is declared, recorded or implied by its role, and never guessed."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from conftest import short_fit

import bpvar
from bpvar import BPDDPVAR, datasets, growth
from bpvar._frames.cleaning import as_frame
from bpvar._frames.kinds import check_new_values, record_of, stated_kinds

LEVELS = datasets.load_coincident()[["payrolls", "sales"]].join(datasets.load_leading())
LEVELS = LEVELS.loc["1990":"2019"]
KINDS = {"spread": "level", "unemployment": "change", "permits": "growth over 12"}
Y = growth(LEVELS, kinds=KINDS)
GDP = datasets.load_gdp().loc["1990":"2019"]


def kinds_of(data):
    frame = as_frame(data)
    return dict(zip(frame, stated_kinds(frame), strict=True))


def test_each_column_has_its_own_transformation():
    expected = 100 * np.log(LEVELS.drop(columns="spread")).diff()
    expected["permits"] = 100 * np.log(LEVELS["permits"]).diff(12)
    expected["spread"], expected["unemployment"] = LEVELS["spread"], LEVELS["unemployment"].diff()
    pd.testing.assert_frame_equal(Y, expected[LEVELS.columns])
    assert kinds_of(Y) == dict.fromkeys(LEVELS, "growth") | KINDS
    yearly = growth(LEVELS["spread"], 12, kinds="change")
    assert yearly.equals(LEVELS["spread"].diff(12))
    assert kinds_of(yearly) == {"spread": "change over 12"}


def test_levels_undoes_only_the_growth_that_it_is_told_of():
    for name in "permits", "unemployment":
        with pytest.raises(ValueError, match="periods=1 undoes 'growth'"):
            bpvar.levels(Y[name].loc["2019"], LEVELS)
    found = bpvar.levels(Y["permits"].loc["2019"], LEVELS, periods=12)
    np.testing.assert_allclose(found, LEVELS["permits"].loc["2019"])


def test_the_record_follows_the_values():
    edited = Y.clip(upper=0.4).mask(Y.index.year.to_numpy()[:, None] + 0 * Y == 2009)
    for form in Y.loc["2000":"2001"], Y[::-1], Y.to_period(), edited, pickle.loads(pickle.dumps(Y)):
        assert kinds_of(form)["payrolls"] == "growth"
    swapped = Y.rename(columns={"spread": "sales", "sales": "spread"})
    assert kinds_of(swapped[["sales", "spread"]]) == {"sales": "level", "spread": "growth"}
    assert kinds_of({"a": growth(GDP["GDP"]), "b": GDP["GDP"]}) == {"a": "growth", "b": "unknown"}


def test_the_record_does_not_outlive_the_values():
    sales = Y["sales"]
    for other in sales.cumsum(), sales.rolling(12).sum(), sales.diff(), LEVELS["sales"]:
        assert kinds_of(Y.assign(sales=other))["sales"] == "unknown"
    assert kinds_of(Y.assign(new=sales.round(2)))["new"] == "unknown"


def test_a_declaration_comes_before_the_record_and_that_before_the_role():
    y = Y[["payrolls", "unemployment"]].assign(a=2 * Y["sales"], b=Y["spread"] + 1, c=-Y["claims"])
    roles = {"cycle": True, "phases": ["unemployment", "a"], "leading": ["b"]}
    model = BPDDPVAR(y[1:], 1, kinds={"payrolls": "change"}, **roles)
    assert list(model.kinds.values()) == ["change", "change", "growth", "level", "unknown"]
    assert BPDDPVAR(model.endog, 1, kinds=model.kinds).kinds == model.kinds


@pytest.mark.parametrize(
    ("kinds", "error"),
    [({"GDP": "level"}, "no column"), ({"sales": True}, "Give 'growth'"), (["level"], "a dict")],
)
def test_bad_kinds_are_refused(kinds, error):
    for use in growth, BPDDPVAR:
        with pytest.raises((TypeError, ValueError), match=error):
            use(LEVELS, kinds=kinds)


def windows():
    """Three seeded windows of 10 to 30 whole years of every bundled series, each with a kind."""
    rng = np.random.default_rng(0)
    names = "ipi", "us_ip", "coincident", "leading", "filardo", "gdp", "gnp", "fedfunds", "taylor"
    for dataset in names:
        for name, column in pd.DataFrame(getattr(datasets, f"load_{dataset}")()).items():
            counts = column.groupby(column.index.year).count()
            years = counts.index[counts == counts.max()]
            for kind in "level", "change", "growth" if column.min() > 0 else "level":
                length = min(rng.integers(10, 31), len(years))
                first = years[rng.integers(len(years) - length + 1)]
                window = column.loc[str(first) : str(first + length - 1)]
                yield pytest.param(window, kind, id=f"{dataset}-{name}-{first}-{kind}")


@pytest.mark.filterwarnings("ignore::bpvar.DataWarning", "ignore:The scenario's paths")
@pytest.mark.parametrize(("levels", "kind"), list(windows()))
def test_no_result_depends_on_a_guessed_kind(levels, kind):
    """The same values give the true year if their kind is known, and none if it is not."""
    y, year = growth(levels, kinds=kind), str(levels.index[-1].year + 1)
    bare = pd.Series(y.to_numpy(), y.index, name=y.name)
    known, unknown = (short_fit(BPDDPVAR(data, 0), draws=5, burn=2, chains=1) for data in (y, bare))
    forecast, doubtful = known.get_forecast(year), unknown.get_forecast(year)
    path = forecast.paths[0, :, 0].to_numpy()
    np.testing.assert_array_equal(doubtful.paths[0, :, 0], path)

    past = (100 * np.log(levels) if kind == "growth" else levels).to_numpy()[-len(path) :]
    true = path.mean() if kind == "level" else (past[-1] + path.cumsum()).mean() - past.mean()
    for found in forecast.aggregate("Y"), doubtful.aggregate("Y", kinds=kind):
        assert found.paths[0].item() == pytest.approx(true, rel=1e-6, abs=1e-8)
    with pytest.raises(ValueError, match="kinds="):
        doubtful.aggregate("Y")
    with pytest.raises(ValueError, match="kinds="):
        unknown.get_forecast(year, conditions={y.name: {year: true}})


@pytest.mark.filterwarnings("error")
def test_columns_transformed_differently_go_straight_into_a_model():
    y = Y[["sales", "spread", "unemployment"]]
    assert BPDDPVAR(y).endog.equals(y[1:])


UNEMPLOYMENT = LEVELS["unemployment"].resample("QS").mean()


@pytest.mark.parametrize(
    "quarterly",
    [growth(GDP, 4), 100 * GDP.pct_change(4), UNEMPLOYMENT, growth(UNEMPLOYMENT, kinds="level")],
)
def test_a_quarterly_series_must_be_growth_over_one_quarter(quarterly):
    with pytest.raises(ValueError, match="over one quarter.*bpvar.growth"):
        BPDDPVAR(Y["sales"], endog_quarterly=quarterly)


def test_growth_over_one_quarter_is_accepted_however_it_was_made():
    smooth = growth(LEVELS["payrolls"].resample("QS").mean())
    for quarterly in smooth, 100 * np.log(GDP).diff(), growth(UNEMPLOYMENT, kinds="change"):
        assert "unknown" not in BPDDPVAR(Y["sales"], endog_quarterly=quarterly).kinds.values()
    BPDDPVAR(Y["sales"], endog_quarterly=4 * smooth, kinds={"payrolls": "growth"})


@pytest.mark.filterwarnings("ignore:.*moves too slowly")
def test_levels_are_refused_a_phase_and_warned_of_unless_they_are_meant():
    with pytest.raises(ValueError, match="looks like levels.*kinds="):
        BPDDPVAR(LEVELS["sales"], cycle=True)
    with pytest.warns(bpvar.DataWarning, match="like levels"):
        BPDDPVAR(LEVELS["sales"])
    with warnings.catch_warnings(action="error"):
        BPDDPVAR(LEVELS["sales"], kinds="level")


def test_a_true_leap_is_told_from_levels_by_its_record():
    claims = datasets.load_leading()[["claims"]]
    y = growth(claims)
    old, leap = y.loc[:"2020-02"], y.loc["2020-03":"2020-03"]
    check_new_values(leap, old, ("growth",), record_of(leap))
    for new, error in (claims, "look like levels"), (growth(claims, 12), "Transform them alike"):
        with pytest.raises(ValueError, match=error):
            check_new_values(new.loc["2020-03":"2020-03"], old, ("growth",), record_of(new))


def test_a_lone_code_for_a_missing_value_is_refused():
    coded = LEVELS["spread"].mask(LEVELS.index == "2001-05-01", -999)
    for use in BPDDPVAR, lambda x: growth(x, kinds="change"), bpvar.BPDDPMixture:
        with pytest.raises(ValueError, match="-999 at 2001-05.*replace"):
            use(coded)
    BPDDPVAR(coded.where(coded == -999, 1000 * coded), kinds="level")


@pytest.mark.filterwarnings("error")
def test_thirty_ragged_indicators_lose_no_row_with_a_shared_phase():
    rng = np.random.default_rng(0)
    y = pd.DataFrame(rng.normal(0.2, 1, (360, 30)), LEVELS.index).add_prefix("x")
    for k in range(1, 15):
        y.iloc[: 10 * k, k] = y.iloc[-10 * k :, 15 + k] = np.nan
    y.iloc[140:220, 0] = 0.25  # it stands still in all the rows that are complete
    assert BPDDPVAR(y, cycle="shared").endog.equals(y)
    y.iloc[100:, 15] = np.nan  # it ends before others start
    assert BPDDPVAR(y, cycle="shared").endog.equals(y)
