"""Figures of forecasts and decompositions show the numbers behind them, under a title."""

import io

import numpy as np
import pytest
from conftest import short_fit
from matplotlib.figure import Figure
from matplotlib.text import Text

import bpvar


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_fan_shows_the_nowcast_at_a_ragged_edge():
    levels = bpvar.datasets.load_ipi().loc[:"2019"].copy()
    levels.iloc[-2:, 1] = np.nan
    res = short_fit(bpvar.BPDDPVAR(bpvar.growth(levels), 1))
    us, eu = res.get_forecast(3).plot(fig=Figure()).axes
    assert "Nowcast" in labels(us) and len(us.collections) == 3
    np.testing.assert_allclose(eu.collections[6].get_offsets()[:, 1], res.nowcast()["median"])
    bars = np.array(eu.collections[3].get_segments())[..., 1]
    np.testing.assert_allclose(bars, res.nowcast()[["lower", "upper"]])
    eu = res.get_forecast(3).to_levels(levels).plot(fig=Figure()).axes[1]
    first = levels["EU"].iloc[-3] * np.exp(res.nowcast()["median"].iloc[0] / 100)
    assert eu.collections[6].get_offsets()[0, 1] == pytest.approx(first)


def test_figures_have_titles_and_labels_and_objects_short_reprs(fitted):
    things = fitted.get_forecast(3), fitted.get_prediction("2020"), fitted.irf(3), fitted.fevd(3)
    for thing in (*things, fitted.historical_decomposition()):
        fig = thing.plot(fig=Figure())
        assert fig.get_suptitle() and fig.axes[0].get_ylabel()
        assert repr(thing).startswith(f"<{type(thing).__name__}: ['US', 'EU'], ")


def test_cumulative_effects_have_statsmodels_name(fitted):
    irf = fitted.irf(4)
    (ax,) = irf.plot_cum_effects(orth=True, series="EU", fig=Figure()).axes
    np.testing.assert_allclose(ax.lines[0].get_ydata(), irf.orth_cum_effects[:, 1, 1])


def test_the_layers_of_a_history_add_up_to_its_line():
    names = ["a", r"_b$\c$", "c", "d", "e"]
    y = dict(zip(names, np.random.default_rng(0).normal(size=(5, 60)), strict=True))
    found = short_fit(bpvar.BPDDPVAR(y, 1), draws=10).historical_decomposition()
    fig = found.plot(10, 29, series=names[1], fig=Figure())
    fig.savefig(io.BytesIO(), format="raw", dpi=30)
    (ax,) = fig.axes
    heights = [layer.get_data().values - layer.get_data().baseline for layer in ax.patches]
    np.testing.assert_allclose(sum(heights), ax.lines[0].get_ydata())
    assert np.shape(heights) == (5, 20) and labels(ax)[-1] == "Other shocks"
    assert not any(t.get_parse_math() for t in fig.findobj(Text) if names[1] in t.get_text())
