"""The default prior has no units, resolves narrow components, and survives hard data."""

import numpy as np
import pandas as pd
import pytest
from conftest import short_fit
from scipy import stats

from bpvar import BPDDPVAR, BPDDPMixture, Prior

LONGER = {"draws": 500, "thin": 4, "burn": 300, "chains": 4}
# At this length two seeds' co-clusterings differ by 0.008 on average, and at most by about 0.015.
LONGEST = LONGER | {"draws": 1000, "thin": 10}


@pytest.fixture(scope="module")
def in_percent(ipi):
    return short_fit(BPDDPVAR(ipi), **LONGEST)


@pytest.mark.slow
@pytest.mark.parametrize(("factor", "offset"), [(100, 0), (0.01, 1000)])
def test_units_change_no_partition(ipi, in_percent, factor, offset):
    res = short_fit(BPDDPVAR(ipi.assign(EU=factor * ipi["EU"] + offset)), **LONGEST, rng=1)
    size = min(r.diagnostics()["ess_bulk"].min() for r in (res, in_percent))
    for pair in (("US",), ("EU",), ("US", "EU")):
        gap = (res.coclustering(*pair) - in_percent.coclustering(*pair)).abs().to_numpy()
        assert gap.max() < 4.5 * np.sqrt(2 * 0.25 / size)
        assert gap.mean() < 0.03
    np.testing.assert_allclose(
        (res.forecast(1)["EU"] - offset) / factor, in_percent.forecast(1)["EU"], atol=0.3
    )


def test_the_sampler_sees_the_same_numbers_in_any_units(ipi, fitted):
    res = short_fit(BPDDPVAR(ipi.assign(EU=1024 * ipi["EU"])))
    np.testing.assert_array_equal(res.posterior["allocation"], fitted.posterior["allocation"])
    np.testing.assert_allclose(res.params.loc["L1.US"], fitted.params.loc["L1.US"] * [1, 1024])


@pytest.mark.parametrize("distance", [10, 1000])
def test_narrow_components_far_apart(distance):
    rng = np.random.default_rng(0)
    truth = rng.integers(3, size=(2, 50))
    groups = dict(enumerate(rng.normal(distance * (truth - 1))))
    res = short_fit(BPDDPMixture(groups), **LONGER)
    np.testing.assert_array_equal(res.regimes("vi").labels.T, truth)
    peaks = res.predictive_density([-distance, 0, distance]).to_numpy()
    np.testing.assert_allclose(peaks.sum(axis=0), stats.norm.pdf(0), rtol=0.25)


def test_rounded_values_do_not_become_spikes():
    values = np.round(np.random.default_rng(0).normal(0, 2, 500))
    res = short_fit(BPDDPMixture({"a": values}), **LONGER)
    on, between = res.predictive_density([0.0, 0.5])["a"]
    assert on / between < 1.15
    assert res.regimes("vi").table["minor"].tolist().count(False) == 1


def hard_cases():
    rng = np.random.default_rng(0)
    y = pd.DataFrame(rng.normal(size=(200, 2)), columns=["a", "b"])
    outlier, rate = y.copy(), np.round(4 * np.maximum(1 + 0.2 * y["a"].cumsum(), 0)) / 4
    outlier.loc[100, "a"] = 1e6
    rate[60:] = 0.0
    return {
        "outlier": outlier,
        "last value an outlier": outlier.iloc[:101],
        "rate at zero": y.assign(a=rate),
        "one value differs": y.assign(a=1.0 * (y.index == 50)),
        "tiny": 1e-9 * y,
        "huge": 1e12 * y,
        "tiny beside huge": y * [1e-9, 1e12],
        "far from zero": y + 1e12,
        "unit root": y.cumsum(),
        "thirty rows": y.iloc[:30],
        "long gap": y.assign(b=y["b"].mask(y.index.isin(range(40, 140)))),
    }


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bpvar.DataWarning", "ignore::bpvar.ExplosiveWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "options",
    [{}, {"persistent": True, "shocks": "recursive"}, {"prior": Prior.paper()}],
    ids=["default", "persistent", "paper"],
)
@pytest.mark.parametrize("name", hard_cases())
def test_hard_data(name, options):
    res = short_fit(BPDDPVAR(hard_cases()[name], **options), draws=30)
    table = res.regimes().table.astype(float)
    alone = table.groupby("series")["nobs"].transform("size") == 1
    durations, means = table.filter(like="duration"), table[["mean", "mean_lower", "mean_upper"]]
    assert (durations[alone] == np.inf).all(axis=None)  # a single regime never ends
    frames = [
        res.params,
        res.bse,
        table.drop(columns=[*durations, *means]),
        durations[~alone],
        means.fillna(0) if res.explosive_share else means,  # a unit root has no mean
        res.predictive_density(),
        res.get_prediction(start=res.fittedvalues.index[-20]).summary_frame(),
        res.get_prediction().joint_logpdf()[res.resid.notna().all(axis=1)],
        res.get_forecast(6).summary_frame(),
    ]
    assert [j for j, frame in enumerate(frames) if not np.isfinite(frame.to_numpy()).all()] == []
    assert "nan" not in str(res.summary())


def test_an_outlier_does_not_move_the_coefficients():
    y = pd.Series(np.random.default_rng(0).normal(size=300))
    for t in range(1, 300):
        y[t] += 0.7 * y[t - 1]
    clean = short_fit(BPDDPVAR(y, 1), draws=300)
    y[150] = 1e6
    res = short_fit(BPDDPVAR(y, 1), draws=300)
    assert abs(res.coefs - clean.coefs).max() < 0.05
