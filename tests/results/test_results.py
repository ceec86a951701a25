"""Parameters, regimes and the summary, against statsmodels and plain twins."""

import csv
import io
import warnings

import numpy as np
import pandas as pd
import pytest
from aims import short_of
from conftest import short_fit
from scipy.special import xlogy
from statsmodels.iolib.summary import Summary
from statsmodels.tsa.api import VAR

from bpvar import BPDDPVAR, BetaProductProcess, Prior

ONE_REGIME = Prior(alpha=(1e-9, 1e-9))


@pytest.fixture(scope="module")
def gaussian():
    """A Gaussian VAR with exog and correlated shocks, fitted with one regime and by statsmodels."""
    rng = np.random.default_rng(0)
    index = pd.date_range("1980-01-01", periods=600, freq="MS")
    x = pd.DataFrame({"x": rng.normal(3, 2, 600)}, index)
    y = (
        rng.normal(size=(600, 2)) @ [[1.0, 6.0], [0.0, 10.0]]
        + [1.0, -20.0]
        + x.to_numpy() * [0.5, -3]
    )
    for t in range(2, 600):
        y[t] += y[t - 1] @ [[0.5, 2.0], [0.01, 0.2]] + y[t - 2] @ [[-0.2, 0.0], [0.0, 0.1]]
    y = pd.DataFrame(y, index, ["a", "b"])
    options = {"exog": x, "atoms": "independent", "prior": ONE_REGIME}
    fits = [
        short_fit(BPDDPVAR(y, 2, shocks=shocks, **options), draws=500, thin=3)
        for shocks in ("independent", "recursive")
    ]
    return *fits, VAR(y, x).fit(2)


def test_one_regime_is_the_ordinary_var(gaussian):
    res, _, ols = gaussian
    assert res.params.index.equals(ols.params.index) and res.params.columns.equals(
        ols.params.columns
    )
    assert (abs(res.params - ols.params) < 0.2 * ols.bse).all(axis=None)
    np.testing.assert_allclose(res.bse, ols.bse, rtol=0.12)
    assert (res.k_ar, res.neqs, res.nobs, res.names) == (ols.k_ar, ols.neqs, ols.nobs, ols.names)
    assert res.is_stable() and res.explosive_share == 0
    assert res.fittedvalues.index.equals(ols.fittedvalues.index)
    assert (abs(res.resid - ols.resid) < 0.05 * ols.resid.std()).all(axis=None)
    width = res.conf_int()["a", "upper"] - res.conf_int()["a", "lower"]
    np.testing.assert_allclose(width, 3.92 * ols.bse["a"], rtol=0.15)


def test_recursive_shocks_give_the_cholesky_responses(gaussian):
    _, res, ols = gaussian
    scale = np.sqrt(np.diag(ols.sigma_u))
    relative = np.divide.outer(scale, scale)
    np.testing.assert_allclose(res.coefs / relative, ols.coefs / relative, atol=0.02)
    ours, theirs = res.irf(6), ols.irf(6)
    for name in ("irfs", "cum_effects", "orth_irfs", "orth_cum_effects"):
        unit = scale[:, None] if "orth" in name else relative
        np.testing.assert_allclose(
            getattr(ours, name) / unit, getattr(theirs, name) / unit, atol=0.04
        )
    lower, upper = ours.conf_int(orth=True)
    np.testing.assert_allclose(
        (upper - lower)[1:4], 3.92 * theirs.stderr(orth=True)[1:4], rtol=0.25
    )
    np.testing.assert_allclose(res.fevd(5).decomp, ols.fevd(5).decomp, atol=0.02)
    assert ours.summary_frame().loc[("b", 1, "a"), "median"] == ours.irfs[1, 1, 0]
    assert res.fevd(5).summary_frame().loc[("b", 1, "a"), "mean"] == res.fevd(5).decomp[1, 0, 0]
    assert res.params.loc["L0.a", "a"] == 0 and abs(res.params.loc["L0.a", "b"] - 6) < 1.5


def test_one_regime_forecasts_as_the_ordinary_var(gaussian):
    _, res, ols = gaussian
    x = np.array([[0.0], [5.0], [9.0], [1.0]])
    mean, lower, upper = ols.forecast_interval(ols.endog[-2:], 4, exog_future=x)
    forecast, sd = res.get_forecast(4, x), (upper - lower) / 3.92
    assert (abs(forecast.predicted_mean - mean) < 0.05 * sd).all(axis=None)
    assert (abs(forecast.conf_int() - np.hstack([lower, upper])) < 0.1 * np.tile(sd, 2)).all(
        axis=None
    )
    at_the_mean = -0.5 * np.log(np.linalg.det(2 * np.pi * ols.mse(4)))
    np.testing.assert_allclose(forecast.joint_logpdf(mean), at_the_mean, atol=0.05)
    band = res.get_prediction().conf_int()
    np.testing.assert_allclose((band["upper b"] - band["lower b"]) / 3.92, sd[0, 1], rtol=0.05)
    with pytest.raises(ValueError, match=r"exog \['x'\].*4 new period"):
        res.forecast(4)
    with pytest.raises(ValueError, match="exog has 2 rows, but needs 4"):
        res.forecast(4, x[:2])


def labels_of(res, name):
    return res.posterior["allocation"].sel(series=name).to_numpy().reshape(-1, res.nobs)


def test_coclustering_and_counts_follow_the_allocations(fitted):
    us, eu = labels_of(fitted, "US"), labels_of(fitted, "EU")
    np.testing.assert_allclose(
        fitted.coclustering("US", "EU"), (us[..., None] == eu[:, None]).mean(0)
    )
    assert fitted.coclustering("US").index.equals(fitted.fittedvalues.index)
    counts = pd.Series([len(set(row)) for row in us]).value_counts(normalize=True)
    np.testing.assert_allclose(fitted.n_regimes["US"][counts.index], counts)
    np.testing.assert_allclose(fitted.n_major_regimes.sum(), 1)
    with pytest.raises(ValueError, match="no series 'UK'"):
        fitted.coclustering("UK")


def test_least_squares_is_the_draw_nearest_the_coclustering(fitted_persistent):
    res, together = fitted_persistent, fitted_persistent.coclustering("EU").to_numpy()

    def loss(labels):
        return np.sum(((labels[:, None] == labels) - together) ** 2)

    best = min(map(loss, labels_of(res, "EU")))
    assert loss(res.regimes("ls").labels["EU"].to_numpy()) == pytest.approx(best)


def test_vi_beats_every_draw(fitted_persistent):
    drawn = labels_of(fitted_persistent, "US")

    def entropy(labels):
        shares = np.bincount(labels) / len(labels)
        return -xlogy(shares, shares).sum()

    def loss(labels):
        return np.mean([2 * entropy(100 * labels + d) - entropy(labels) for d in drawn])

    assert loss(fitted_persistent.regimes("vi").labels["US"].to_numpy()) <= min(
        map(loss, drawn[::4])
    )


@pytest.fixture(scope="module")
def two_regimes(ipi):
    y, truth = BPDDPVAR(ipi, 1).simulate(
        500,
        intercept=[-4.0, 2.0],
        volatility=[1.0, 0.5],
        weights=[0.3, 0.7],
        coefs=[[[0.3, 0.1], [0.0, 0.2]]],
        persistence=[0.8, 0.6],
        rng=0,
        return_regimes=True,
    )
    return short_fit(BPDDPVAR(y, 1, persistent=True), draws=300, burn=300, thin=2), truth.iloc[1:]


def test_known_regimes_are_counted(two_regimes):
    res, _ = two_regimes
    counts = res.regimes().table.groupby("series").size()
    assert counts.min() == 2
    short_of(counts.max(), aim=2.5, today=3.5)  # for one series, two have a chance just under 5%


def test_known_regimes_are_recovered(two_regimes):
    res, truth = two_regimes
    regimes, two = res.regimes("vi"), res.regimes(n=2)
    assert (regimes.labels == truth).all(axis=None)
    np.testing.assert_allclose(regimes.table["intercept"], [-4, 2, -4, 2], atol=0.25)
    np.testing.assert_allclose(regimes.table["volatility"], [1, 0.5, 1, 0.5], rtol=0.15)
    np.testing.assert_allclose(res.coefs[0], [[0.3, 0.1], [0, 0.2]], atol=0.05)
    np.testing.assert_allclose(
        res.posterior["persistence"].mean(["chain", "draw"]), [0.8, 0.6], atol=0.1
    )
    for table in (two.smoothed_marginal_probabilities, two.filtered_marginal_probabilities):
        np.testing.assert_allclose(table.xs(0, axis=1, level="regime"), truth == 0, atol=0.1)
    spells = (truth["US"].diff() != 0) & (truth["US"] == 0)
    assert regimes.table.loc[("US", 0), "spells"] == spells.sum()
    observed = pd.crosstab(
        truth["US"].to_numpy()[1:], truth["US"].to_numpy()[:-1], normalize="columns"
    )
    np.testing.assert_allclose(two.regime_transition["US"], observed, atol=0.05)
    np.testing.assert_allclose(two.expected_durations["US"], 1 / (1 - np.diag(observed)), rtol=0.25)
    low = truth.index[truth["US"] == 0][0]
    assert abs(res.atoms_at(low)["US", "intercept"].mean() + 4) < 0.3


def test_probabilities_line_up_with_the_regimes(fitted_persistent):
    res, regimes = fitted_persistent, fitted_persistent.regimes()
    for table in (res.smoothed_marginal_probabilities, res.filtered_marginal_probabilities):
        assert table.columns.equals(regimes.table.index)
        np.testing.assert_allclose(table["US"].sum(axis=1), 1)
    assert (
        res.smoothed_marginal_probabilities["EU"].idxmax(axis=1) == regimes.labels["EU"]
    ).mean() > 0.75
    assert regimes.table.loc["US", regimes.ordered_by["US"]].is_monotonic_increasing
    assert regimes.table["minor"].equals((regimes.table["share"] * res.nobs).round() <= 2)
    np.testing.assert_allclose(res.regime_transition["EU"].sum(), 1)


def test_mixture_results(fitted_mixture):
    res = fitted_mixture
    assert res.regimes().labels.count().tolist() == [50, 30]
    assert res.coclustering("a", "b").shape == (50, 30)
    assert list(res.atoms_at(40).columns.get_level_values(0)) == ["a", "a"]
    grid = np.linspace(-80, 80, 4001)
    np.testing.assert_allclose(
        np.trapezoid(res.predictive_density(grid), grid, axis=0), 1, atol=1e-3
    )
    assert (res.predictive_density([40.0]) > 0).all(axis=None)


def test_posterior_correlation(fitted):
    alphas = fitted.posterior["alpha"].to_numpy().reshape(-1, 2)
    each = [BetaProductProcess(tuple(alpha)).correlation()[0, 1] for alpha in alphas]
    assert fitted.regime_similarity().loc[("US", "EU"), "mean"] == pytest.approx(np.mean(each))


def test_arviz_reads_the_posterior(fitted):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz

        table = arviz.summary(fitted.posterior, var_names=["alpha", "coefs"], round_to="none")
    ours = fitted.diagnostics()
    assert table.loc["alpha[1]", "ess_bulk"] == pytest.approx(ours.loc["alpha[1]", "ess_bulk"])
    assert table.loc["coefs[2, US, EU]", "r_hat"] == pytest.approx(ours.loc["L2.EU[US]", "r_hat"])
    np.testing.assert_allclose(fitted.posterior["coefs"].mean(["chain", "draw"]), fitted.coefs)


def test_summary(fitted_persistent):
    summary = fitted_persistent.summary(alpha=0.1)
    assert isinstance(summary, Summary)
    text, intercept = str(summary), fitted_persistent.regimes().table["intercept"].iloc[0]
    for part in (
        "2000-09 to 2020-10",
        "90% interval",
        "L0.US",
        "persistence[EU]",
        f"{intercept:.3f}",
    ):
        assert part in text
    assert summary._repr_html_().count("<table") == summary.as_latex().count("toprule") == 10


def test_names_stay_text(ipi):
    names = ["=a_1 $x$ 5%", "<b>&c\\"]
    summary = short_fit(BPDDPVAR(ipi.set_axis(names, axis=1), 1), draws=10).summary()
    assert all(name in str(summary) for name in names)
    page, latex = summary.as_html(), summary.as_latex()
    assert "<b>" not in page + summary.tables[2].as_html() and "&lt;b&gt;&amp;c" in page
    assert "$x$" not in page
    assert r"=a\_1 \$x\$ 5\%" in latex and r"\textless{}b\textgreater{}\&c\textbackslash{}" in latex
    cells = [cell for row in csv.reader(io.StringIO(summary.as_csv())) for cell in row]
    assert "'=a_1 $x$ 5% 0" in cells and not any(cell.startswith("=") for cell in cells)
    assert any(cell.startswith("-0.") for cell in cells)


@pytest.mark.parametrize("rank", [False, True])
def test_the_correlation_in_the_data_is_that_of_the_shared_rows(rank):
    y = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 3)).cumsum(axis=1))
    y.iloc[[5, 6, 30], 0] = y.iloc[[6, 20], 2] = np.nan
    found = short_fit(BPDDPVAR(y, 0), draws=10, burn=10).comovement(rank=rank)["data"]
    expected = (y.rank() if rank else y).corr().to_numpy()[np.triu_indices(3, 1)]
    np.testing.assert_allclose(found, expected)
