"""What the figures draw."""

import io
import subprocess
import sys

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from conftest import short_fit
from matplotlib.colors import to_hex
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.text import Text

import bpvar
from bpvar._plots import style
from bpvar._plots.regimes import MINOR, regime_colours

PLOTS = {
    name: lambda res, name=name, **options: getattr(res, f"plot_{name}")(**options)
    for name in (
        *("predictive_density", "n_regimes", "coclustering", "regimes", "trace"),
        *("data", "prediction", "atoms", "business_cycle", "regime_probabilities", "volatility"),
    )
} | {
    "forecast": lambda res, **options: res.get_forecast(3).plot(**options),
    "irf": lambda res, **options: res.irf(3).plot(**options),
    "fevd": lambda res, **options: res.fevd(3).plot(**options),
}
ODD = r"_a$\b$<&%="


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def hard():
    """An odd name, tiny values, an outlier, gaps inside and at the end, periods and no lags."""
    values = np.random.default_rng(0).normal(size=(40, 2)) * [1e-9, 1e12]
    values[20, 0], values[[9, 11, 39], 0] = 1e-3, np.nan
    frame = pd.DataFrame(values, pd.period_range("2000Q1", periods=40, freq="Q"), [ODD, ("t", 1)])
    return short_fit(bpvar.BPDDPVAR(frame, lags=0))


def texts(fig):
    return [text.get_text() for text in fig.findobj(Text)]


def band(collection):
    """The lower and upper edges of a filled band."""
    edge = pd.DataFrame(collection.get_paths()[0].vertices).groupby(0)[1]
    return np.column_stack([edge.min(), edge.max()])


@pytest.mark.parametrize("name", PLOTS)
def test_plots_render_hard_data_in_the_given_figure(hard, name):
    fig, before, opened = Figure(), mpl.rcParams.copy(), plt.get_fignums()
    assert PLOTS[name](hard, series=ODD, fig=fig) is fig
    fig.savefig(io.BytesIO(), format="raw", dpi=30)
    named = [text for text in fig.findobj(Text) if ODD in text.get_text()]
    assert named and not any(text.get_parse_math() for text in named)
    assert mpl.rcParams == before and plt.get_fignums() == opened


@pytest.mark.slow
def test_fitting_does_not_import_matplotlib():
    code = "import sys, bpvar; bpvar.BPDDPVARResults; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_april_2020_is_marked_and_labelled_while_2009_stays_on_scale(fitted, ipi):
    levels = bpvar.datasets.load_ipi()
    left, right = fitted.plot_data(levels, series="EU").axes
    np.testing.assert_array_equal(left.lines[0].get_ydata(), levels["EU"])
    growth, (bottom, top) = ipi["EU"].dropna(), right.get_ylim()
    np.testing.assert_array_equal(right.lines[0].get_ydata(), growth)
    assert growth["2020-04-01"] < bottom < growth["2008":"2009"].min()
    assert fitted.plot_business_cycle(series="EU").axes[0].get_ylim()[0] == pytest.approx(bottom)
    marked = np.concatenate([marks.get_offsets()[:, 0] for marks in right.collections])
    assert sorted(marked) == list(date2num(growth.index[~growth.between(bottom, top)]))
    assert "2020-04: \N{MINUS SIGN}30.2" in texts(right)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([*range(20), 1e6], (0, 19)),
        ([-1e6, *range(20), np.nan], (0, 19)),
        ([*range(20), 30], (0, 30)),
        ([0] * 50 + [3], (0, 3)),
        ([2], (2, 2)),
    ],
)
def test_only_far_values_are_left_off_an_axis(values, expected):
    assert style.bulk(values) == expected


def test_densities_are_the_predictive_and_the_best_normal(fitted_mixture, hard):
    predictive, normal = fitted_mixture.plot_predictive_density().axes[1].lines
    grid = predictive.get_xdata()
    np.testing.assert_allclose(predictive.get_ydata(), fitted_mixture.predictive_density(grid)["b"])
    assert 0.8 < normal.get_ydata().sum() * (grid[1] - grid[0]) < 1
    assert "0.001" in texts(hard.plot_predictive_density(series=ODD))


def test_bars_are_the_probabilities_of_the_counts(fitted):
    every, major = fitted.plot_n_regimes().axes[1].containers
    np.testing.assert_allclose(every.datavalues, fitted.n_regimes["EU"])
    np.testing.assert_allclose(major.datavalues, fitted.n_major_regimes["EU"])


def test_prediction_bands_are_its_quantiles(fitted):
    ax = Figure().subplots()
    assert fitted.plot_prediction("2008", "2009", series="EU", ax=ax) is ax.figure
    expected = fitted.get_prediction("2008", "2009").conf_int()[["lower EU", "upper EU"]]
    np.testing.assert_allclose(band(ax.collections[0]), expected, atol=1e-3)


def test_fan_opens_from_the_last_level(fitted):
    levels = bpvar.datasets.load_ipi()
    forecast = fitted.get_forecast(5).to_levels(levels, 4)
    median, _, data = forecast.plot(history=7).axes[0].lines
    np.testing.assert_allclose(data.get_ydata(), levels["US"].iloc[-7:])
    expected = [levels["US"].iloc[-1], *forecast.quantile(0.5)["US"]]
    np.testing.assert_allclose(median.get_ydata(), expected)


def test_fan_does_not_bridge_a_gap_and_lone_values_show(hard):
    gap, whole = hard.get_forecast(2).plot(history=40).axes
    assert [len(ax.lines[0].get_xdata()) for ax in (gap, whole)] == [2, 3]
    assert np.flatnonzero(gap.lines[-1].get_markevery()).tolist() == [10]
    assert len(band(hard.get_forecast(1).plot().axes[0].collections[0])) == 2


def test_atoms_default_to_calm_growth_and_the_great_recession(fitted, fitted_persistent):
    def labels(res, **options):
        return texts(res.plot_atoms(**options).axes[1].get_legend())[-2:]

    for res in (fitted, fitted_persistent):
        kinds, dates = zip(*(label.split(", ") for label in labels(res)), strict=True)
        assert kinds == ("Ordinary growth", "Weak growth")
        official = bpvar.datasets.recession_indicator(res.fittedvalues.index)
        assert [official[date].item() for date in dates] == [False, True]
    assert labels(res, dates=["2007-07", "2009-03"]) == ["2007-07", "2009-03"]


def test_maps_are_the_coclustering(fitted, fitted_mixture):
    axes = fitted.plot_coclustering().axes[:3]
    for ax, pair in zip(axes, [("US", "US"), ("EU", "EU"), ("US", "EU")], strict=True):
        np.testing.assert_allclose(ax.collections[0].get_array(), fitted.coclustering(*pair))
        assert (ax.get_ylabel(), ax.get_xlabel()) == pair
    across = fitted_mixture.plot_coclustering().axes[2].collections[0].get_array()
    assert across.shape == (50, 30) and across[0, 0] > 0.5 > across[0, -1]


def test_long_samples_are_thinned_for_the_maps():
    res = short_fit(bpvar.BPDDPVAR(np.random.default_rng(0).normal(size=900), lags=0), draws=10)
    ax, _ = res.plot_coclustering().axes
    assert ax.collections[0].get_array().shape == (500, 500)
    assert ax.get_xlim() == pytest.approx((0, 899), abs=2)


def test_a_regime_has_one_colour_in_every_figure(fitted_persistent):
    res = fitted_persistent
    table, labels = res.regimes().table.loc["EU"], res.regimes().labels["EU"]
    inks = np.array([to_hex(ink) for ink in regime_colours(table)])
    dots = res.plot_regimes(series="EU").axes[0].collections[-1].get_facecolors()
    assert [to_hex(dot) for dot in dots] == list(inks[labels])
    layers = res.plot_regime_probabilities(series="EU").axes[0].collections
    assert [to_hex(layer.get_facecolor()[0]) for layer in layers] == list(inks)
    dots = res.plot_business_cycle(series="EU").axes[0].collections[-1].get_facecolors()
    assert [to_hex(dot) for dot in dots] == list(np.where(table["minor"], "#ffffff", inks)[labels])


def test_regimes_are_drawn_with_their_means_and_breaks():
    y = np.random.default_rng(0).normal(np.repeat([0, 6], 40))
    y = pd.Series(y, pd.period_range("1901", periods=80, freq="Y"))
    res = short_fit(bpvar.BPDDPVAR(y, 0, persistent=True))
    (ax,), table = res.plot_regimes().axes, res.regimes().table
    for k, row in enumerate(table.itertuples()):
        held = np.repeat(np.arange(80) // 40 == k, 2)
        np.testing.assert_allclose(ax.lines[k].get_ydata(), np.where(held, row.mean, np.nan))
        values, mean = (band(each)[0] for each in ax.collections[2 * k : 2 * k + 2])
        np.testing.assert_allclose(mean, [row.mean_lower, row.mean_upper])
        np.testing.assert_allclose(values, [6 * k - 1.96, 6 * k + 1.96], atol=0.7)
    assert [text.get_text() for text in ax.texts] == ["1941"]


@pytest.mark.parametrize("count", [1, 4, 8])
def test_major_regimes_differ_in_colour_and_minor_ones_are_grey(count):
    inks = regime_colours(pd.DataFrame({"minor": [True] + [False] * count}))
    assert len(set(inks)) == count + 1 and inks[0] == MINOR


def test_business_cycle_shades_only_the_series_given(fitted):
    axes = Figure().subplots(2)
    fig = fitted.plot_business_cycle({"US": bpvar.datasets.load_nber()}, method="vi", ax=axes)
    assert [len(ax.patches) for ax in axes] == [3, 0]
    shade = axes[0].patches[1]
    ends = shade.get_x(), shade.get_x() + shade.get_width()
    assert ends == pytest.approx(date2num(pd.to_datetime(["2007-12-16", "2009-06-16"])), abs=1)
    drawn = fig.axes[3].patches[0].get_data().values
    prediction, rows = fitted.get_prediction(), [0, 100, 200]
    for row in rows:
        assert prediction.quantile(drawn[row])["EU"].iloc[row] == pytest.approx(0, abs=0.05)
    assert "P(growth < 0),\none step ahead" in texts(fig)
    assert not any("recession" in text.lower() for text in texts(fig.axes[3]))


def test_traces_are_the_chains(fitted):
    (ax,) = fitted.plot_trace("const[EU]").axes
    chains = fitted.posterior["const"].sel(series="EU")
    np.testing.assert_allclose([line.get_ydata() for line in ax.lines], chains)


def test_responses_and_shares_are_those_of_the_arrays(fitted_persistent):
    irf, fevd = fitted_persistent.irf(6), fitted_persistent.fevd(6)
    (ax,) = irf.plot(True, cumulative=True, impulse="US", response="EU", alpha=0.2).axes
    assert ax.get_title() == "US → EU"
    np.testing.assert_allclose(ax.lines[0].get_ydata(), irf.orth_cum_effects[:, 1, 0])
    ends = np.array(irf.conf_int(0.2, orth=True, cumulative=True))
    np.testing.assert_allclose(band(ax.collections[0]), ends[:, :, 1, 0].T)
    ax = fevd.plot().axes[1]
    np.testing.assert_allclose([line.get_ydata() for line in ax.lines], fevd.decomp[1].T)
    np.testing.assert_allclose(band(ax.collections[0]), np.array(fevd.conf_int())[:, 1, :, 0].T)


def test_figures_say_when_they_leave_series_out():
    dates = pd.date_range("2020-03-01", periods=60, tz="Europe/Rome")
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 7)), dates)
    res = short_fit(bpvar.BPDDPVAR(frame, lags=1), draws=10)
    assert res.plot_coclustering().get_supxlabel().startswith("The first 2 of 7 series")
    assert res.irf(2).plot().get_supxlabel().startswith("The first 5 of 7 series")
    assert len(res.irf(2).plot(impulse=6).axes) == 7
    assert "Largest shocks" in texts(res.fevd(2).plot(series=0))


def test_a_notebook_that_displays_a_figure_does_not_show_it_again(fitted, monkeypatch):
    monkeypatch.setattr(mpl, "get_backend", lambda: "inline")
    fig = fitted.plot_n_regimes()
    assert plt.get_fignums()
    assert fig._repr_mimebundle_(include=None, exclude=None) == {}
    assert not plt.get_fignums()


@pytest.mark.parametrize(
    ("name", "options", "error", "message"),
    [
        ("data", {"series": "UK"}, ValueError, "unknown name 'UK'"),
        ("data", {"series": []}, ValueError, "series is empty"),
        ("data", {"fig": 1}, TypeError, "matplotlib Figure"),
        ("data", {"ax": "left"}, TypeError, "matplotlib Axes"),
        ("data", {"ax": Figure().subplots()}, ValueError, "2 panel.*ax has 1"),
        ("data", {"ax": Figure().subplots(2), "fig": Figure()}, ValueError, "does not belong"),
        ("data", {"levels": pd.DataFrame({"US": [1.0, 2.0]})}, ValueError, "no column 'EU'"),
        ("atoms", {"dates": "1950"}, ValueError, "outside the sample"),
        ("atoms", {"dates": []}, ValueError, "dates is empty"),
        ("regimes", {"method": "map"}, ValueError, "method must be"),
        ("trace", {"quantities": "beta"}, ValueError, "unknown name 'beta'"),
        ("business_cycle", {"recessions": True}, ValueError, "peak and trough"),
        ("business_cycle", {"recessions": {"UK": None}}, ValueError, "unknown name 'UK'"),
        ("forecast", {"history": 0}, ValueError, "history must be"),
        ("irf", {"impulse": "UK"}, ValueError, "impulse has the unknown"),
    ],
)
def test_bad_arguments_are_named_and_leave_no_figure(fitted, name, options, error, message):
    with pytest.raises(error, match=message):
        PLOTS[name](fitted, **options)
    assert not plt.get_fignums()
