"""Labels and limits where recessions, outliers or panels are close together."""

import numpy as np
import pandas as pd
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from bpvar._plots import outliers
from bpvar._plots.business_cycle import ByPhase, plot_by_phase

DATES = pd.date_range("1960-01", periods=800, freq="MS")


def test_each_recessions_dates_point_at_it():
    spells = np.array([[100, 110], [130, 140], [160, 170], [190, 200]])
    turns = np.repeat(spells[..., None], 3, axis=2)
    part = ByPhase(pd.Series(np.sin(np.arange(800)), DATES), "", np.zeros(800), turns, None)
    strip = plot_by_phase([part, part], True, Figure(), None).axes[0]
    leaders = [line for line in strip.lines if line.get_ydata()[0] > 1.3]
    starts, ends = np.transpose([line.get_xdata() for line in leaders])
    np.testing.assert_allclose(starts, [text.get_position()[0] for text in strip.texts])
    left, right = strip.get_xlim()
    middles = date2num(DATES[spells.sum(axis=1) // 2])
    np.testing.assert_allclose(left + ends * (right - left), middles, atol=20)


def test_an_outliers_label_stops_short_of_the_next_mark():
    series = pd.Series(0.0, DATES)
    series.iloc[[640, 730]] = -5, -9
    ax = Figure((9, 2)).subplots()
    outliers.draw_series(ax, np.arange(800), series, (-1, 1))
    assert ax.texts[0].get_text() == "−9"


def test_panels_that_share_an_axis_keep_both_ranges():
    first, second = Figure().subplots(2, sharey=True)
    outliers.draw_series(first, np.arange(2), pd.Series([0.0, 9.0]), (0, 9))
    outliers.draw_series(second, np.arange(2), pd.Series([-4.0, 1.0]), (-4, 1))
    low, high = first.get_ylim()
    assert low < -4 and high > 9
