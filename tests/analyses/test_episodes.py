"""Recessions and their timing, from phases written out by hand."""

import numpy as np
import pytest

from bpvar._analyses.cycle import timing
from bpvar._analyses.cycle.episodes import episodes


def phases(*draws):
    return np.array([[mark == "#" for mark in draw] for draw in draws])


def test_each_draw_dates_a_recession_in_full():
    (found,) = episodes(phases(".####...", "..###...", "..#####.", "#......#"), 0.5)
    assert (found.probability, found.ongoing) == (0.75, False)
    assert (found.first.tolist(), found.last.tolist()) == ([1, 2, 2], [4, 4, 6])


def test_a_dip_below_the_threshold_parts_two_recessions():
    early, late = episodes(phases(".#####", ".#####", ".##.##", ".##.##", ".##.##"), 0.5)
    assert not early.ongoing and set(early.last) == {2} and late.ongoing and set(late.first) == {4}


def test_a_draw_that_joins_two_recessions_is_cut_between_them():
    early, late = episodes(phases("#######", *["##...##"] * 3, "###.###"), 0.5)
    assert (early.last.tolist(), late.first.tolist()) == ([2, 1, 1, 1, 2], [4, 5, 5, 5, 4])


def test_the_threshold_decides_what_is_listed():
    rare = phases("..#.", "....", "....")
    assert episodes(rare, 0.5) == [] and episodes(rare, 0.3)[0].probability == pytest.approx(1 / 3)


def test_lead_and_concordance():
    a = phases(".###........", ".....###....", "..######....", "............")
    b = phases("....###.....", "...###......", "....##......", "....##......")
    np.testing.assert_array_equal(timing.lead(a, b, 4), [3, -2, 0, np.nan])
    np.testing.assert_allclose(timing.concordance(a, b), np.array([6, 8, 8, 10]) / 12)
    assert timing.chance_concordance(a[:1], b[:1]) == 0.25**2 + 0.75**2
