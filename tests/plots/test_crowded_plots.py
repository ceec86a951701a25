"""Labels and limits where recessions, outliers or panels are close together."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from bpvar._options.cycle.results.plot import ByPhase, plot_by_phase
from bpvar._plots import style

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
    style.draw_series(ax, np.arange(800), series, (-1, 1))
    assert ax.texts[0].get_text() == "−9"


def test_panels_that_share_an_axis_keep_both_ranges():
    first, second = Figure().subplots(2, sharey=True)
    style.draw_series(first, np.arange(2), pd.Series([0.0, 9.0]), (0, 9))
    style.draw_series(second, np.arange(2), pd.Series([-4.0, 1.0]), (-4, 1))
    low, high = first.get_ylim()
    assert low < -4 and high > 9


@pytest.mark.parametrize("months", [2, 7, 20, 34, 100, 800])
@pytest.mark.parametrize("inches", [3, 8])
def test_dates_have_room_and_large_numbers_are_written_in_full(months, inches):
    fig, (ax,) = style.panels(1, Figure((inches, 2)))
    x = style.time_axis(ax.xaxis, pd.period_range("1999-03", periods=months, freq="M"))
    ax.plot(x, 1_500_000 + 100.0 * np.arange(months))
    fig.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert boxes and all(a.x1 + 3 < b.x0 for a, b in zip(boxes, boxes[1:], strict=False))
    assert "1,500,000" in [label.get_text() for label in ax.get_yticklabels()]
    assert not ax.yaxis.get_offset_text().get_text()
