"""What the cycle says of the future, of collapses and of columns that rise, against the truth."""

import numpy as np
import pandas as pd
import pytest
from aims import short_of
from conftest import short_fit
from scipy.signal import lfilter
from statsmodels.datasets import macrodata

import bpvar
from bpvar import BPDDPVAR, Prior, datasets

pytestmark = pytest.mark.filterwarnings("ignore::bpvar.DataWarning")


def dated(values, freq):
    return pd.DataFrame(values, pd.period_range("1970", periods=len(values), freq=freq))


def fit(y, lags=1, draws=150, **options):
    return short_fit(
        BPDDPVAR(y, lags, **({"cycle": True} | options)), draws=draws, burn=150, thin=2
    )


def skill(res):
    return (
        bpvar.scorecard(res.recession_probability().iloc[:, :1], "NBER").summary()["skill"].item()
    )


def far_ahead(res, steps):
    return res.get_forecast(steps).recession_probability().iloc[-1, 0]


@pytest.fixture(scope="module")
def us():
    data = macrodata.load_pandas().data
    data.index = pd.period_range("1959Q1", periods=len(data), freq="Q")
    return data.assign(gdp=100 * np.log(data["realgdp"]).diff(), rise=data["unemp"].diff()).iloc[1:]


@pytest.mark.parametrize(("period", "fall"), [(48, 2.0), (14, 2.0), (24, 4.0)])
def test_the_future_is_like_the_past(period, fall):
    low = np.arange(240) % period >= period - 4
    y = dated(1.2 - (1.2 + fall) * low + np.random.default_rng(0).normal(size=240), "Q")
    res = fit(y)
    simulated = res.simulate(repetitions=300, rng=0).mean().median()
    errors = (far_ahead(res, 40) - low.mean()) / 0.05, (simulated - y[0].mean()) / 0.15
    short_of(np.abs(errors).max(), aim=1, today=1.8)


def test_white_noise_has_no_cycle_ahead_either():
    res = fit(dated(0.3 + np.random.default_rng(0).normal(size=600), "M"))
    p = res.recession_probability()[0]
    assert (p > 0.5).mean() < 0.01 and far_ahead(res, 120) < 0.1
    short_of(p.mean(), aim=0.02, today=0.05)


def test_a_collapse_without_warning_is_a_recession_and_its_rebound_is_none():
    y = 0.8 + 0.5 * np.random.default_rng(0).normal(size=160)
    y[140:143] = -7, 4, 3
    p = fit(dated(y, "Q"), 0).recession_probability()[0].to_numpy()
    assert p[141:143].max() < 0.1
    short_of(p[140], aim=0.9, today=0.65)


def test_steady_slow_growth_is_no_recession():
    growth = np.where((np.arange(160) // 8) % 5 == 3, 0.3, 0.9)
    y = dated(growth + 0.12 * np.random.default_rng(0).normal(size=160), "Q")
    short_of(fit(y, 4).recession_probability()[0].max(), aim=0.1, today=0.55)


@pytest.mark.parametrize("size", [5, 30])
def test_a_strike_is_no_recession(size):
    y = 0.3 + np.random.default_rng(0).normal(size=400)
    y[200:202] += -size, size
    assert fit(dated(y, "M"), 0, 300).recession_probability()[0].iloc[198:204].max() < 0.5


@pytest.mark.parametrize("freq", ["M", "Q"])
def test_an_economy_that_mostly_shrinks_is_mostly_in_recession(freq):
    y = dated(-1.3 + np.random.default_rng(0).normal(size=200), freq)
    short_of(fit(y).recession_probability()[0].mean(), aim=0.8, today=0.5)


@pytest.mark.parametrize("columns", [["gdp", "rise"], ["rise", "gdp"]])
def test_a_column_may_rise_with_a_shared_phase(us, columns):
    res = fit(us[columns], 4, cycle="shared")
    assert res.business_cycle().direction["moves"].to_dict() == {"gdp": "down", "rise": "up"}
    assert skill(res) > 0.65


def test_claims_and_noise_do_not_spoil_the_indicators():
    levels = datasets.load_coincident().join(datasets.load_leading()["claims"])
    y = bpvar.growth(levels).iloc[1:]
    res = fit(y.assign(noise=np.random.default_rng(0).normal(size=len(y))), 4, 60, cycle="shared")
    assert res.business_cycle().direction.loc["claims", "moves"] == "up"
    short_of(skill(res), aim=0.8, today=0.72)


def test_a_lone_series_rises_if_the_user_says_so(us):
    assert skill(fit(us[["rise"]], 4, countercyclical="rise")) > 0.5 > 0 > skill(fit(us[["rise"]]))


@pytest.mark.parametrize("columns", [["gdp", "unemp"], ["unemp", "gdp"]])
def test_scenarios_obey_okuns_law(us, columns):
    res, now = fit(us.loc[:"2006", columns], 4, 300, phases="gdp"), us.loc["2006Q4", "unemp"]
    slump = res.get_forecast(4, conditions={"gdp": [-1.0] * 4})
    assert 2 < slump.predicted_mean["unemp"].iloc[-1] - now < 5
    jobless = res.get_forecast(4, conditions={"unemp": now + np.arange(1.0, 5)})
    assert jobless.predicted_mean["gdp"].sum() < -1
    assert list(jobless.recession_probability()) == ["gdp"]
    assert jobless.recession_probability()["gdp"].min() > 0.8


def test_a_cycle_keeps_what_the_user_gave(us):
    y = us[["gdp", "rise"]]
    model = BPDDPVAR(y, cycle=True, shocks="independent", persistent=False)
    assert not model._data.recursive and not model._settings.persistent
    prior = BPDDPVAR(y, cycle=True, prior=Prior(mean_var=2)).prior
    assert (prior.coefs, prior.mean_var) == ("own", 2) and prior.var_shape > BPDDPVAR(
        y
    ).prior.var_shape
    given = Prior(coefs="flat", var_shape=1.5)
    used = BPDDPVAR(y, cycle=True, prior=given).prior
    assert (used.coefs, used.var_shape) == ("flat", 1.5)


@pytest.mark.slow
def test_smoothing_a_series_step_by_step_moves_its_probabilities_in_small_steps():
    y = bpvar.growth(datasets.load_coincident()["production"]).dropna().loc[:"2019"]
    steps = [y.ewm(alpha=alpha).mean() for alpha in np.arange(1, 0.35, -0.1)]
    p = np.array([fit(each, 4, 200).recession_probability().iloc[:, 0] for each in steps])
    assert np.abs(np.diff(p.mean(axis=1))).max() < 0.03
    assert np.abs(np.diff(p, axis=0)).mean(axis=1).max() < 0.04


@pytest.mark.parametrize(("growth", "noise"), [(0.7, 0.7), (0.4, 0.4), (0.4, 0.9)])
def test_a_year_of_decline_is_a_recession(growth, noise):
    values = growth + noise * np.random.default_rng(0).normal(size=160)
    values[40:44] = values[100:104] = -noise
    values[-4:] = -0.5
    p = fit(dated(values, "Q"), 4, 300).recession_probability()[0].iloc[-4:].mean()
    assert p > (0.5 if noise < 0.9 else 0.35)  # the last has falls of half a standard deviation


def test_a_fall_of_years_is_one_recession():
    """As in the Great Depression, in growth that is smooth enough for lags to explain it."""
    noise = lfilter([1], [1, -0.55], 1.5 * np.random.default_rng(0).normal(size=480))
    values = 0.6 + noise - 3.0 * (abs(np.arange(480) - 140) < 18)
    assert fit(dated(values, "M"), 4).recession_probability()[0].iloc[120:152].mean() > 0.7


def test_production_fell_in_2001():
    p = fit(bpvar.growth(datasets.load_ipi()).dropna(), 4).recession_probability()
    assert p.loc["2001-01":"2001-10", "US"].min() > 0.5 and p.loc["2020-04"].min(axis=None) > 0.9


@pytest.fixture(scope="module")
def panel():
    """Thirty indicators of one factor, and its recessions."""
    rng, low = np.random.default_rng(0), np.arange(480) % 80 > 68
    factor = 0.25 - 0.8 * low + 0.3 * rng.normal(size=480)
    return dated(factor[:, None] * rng.uniform(0.5, 2, 30) + rng.normal(size=(480, 30)), "M"), low


@pytest.mark.slow
def test_more_indicators_date_better_and_forecast_ordinary_growth(panel):
    y, low = panel
    fits = [fit(y.iloc[:, :n], 1, 60, cycle="shared") for n in (4, 30)]
    few, many = (np.mean((res.recession_probability()[0] - low[1:]) ** 2) for res in fits)
    assert many < min(few, 0.2 * low.var())
    decades, ahead = y.rolling(120).mean(), fits[1].forecast(120).iloc[-1]
    assert ((decades.min() < ahead) & (ahead < decades.max())).all()


@pytest.mark.slow
@pytest.mark.parametrize("extra", ["noise", "copy", "late", "early"])
def test_a_useless_or_short_indicator_does_no_harm(panel, extra):
    (y, low), noise = panel, np.random.default_rng(1).normal(size=480)
    columns = {"noise": noise, "copy": y[0] + 0.05 * noise, "late": y[9][400:], "early": y[9][:80]}
    frames = y.iloc[:, :8], y.iloc[:, :8].assign(extra=columns[extra])
    found = [fit(frame, 1, 100, cycle="shared").recession_probability()[0] for frame in frames]
    without, added = (np.mean((p - low[1:]) ** 2) / low.var() for p in found)
    assert added < without + 0.04
