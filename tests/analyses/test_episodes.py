"""Recessions and their timing, from phases written out by hand."""

import numpy as np
import pytest

from bpvar._options.cycle.results import durations, timing
from bpvar._options.cycle.results import episodes as dated


def phases(*draws):
    return np.array([[mark == "#" for mark in draw] for draw in draws])


def episodes(recession, threshold, growth=None):
    falling = -np.ones(recession.shape[1])
    return dated.episodes(recession, threshold, falling if growth is None else np.array(growth))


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


@pytest.mark.parametrize(
    ("growth", "spans"),
    [
        ([9, 1, -2, 1, -1, 9], [(1, 5)]),
        ([-9, 3, -1, -1, 1, -9], [(2, 4)]),
        ([-9, 0, 0, -1, 2, -9], [(3, 4)]),
        ([-9, 1, 0, 1, 1, -9], []),
    ],
)
def test_a_spell_that_is_no_fall_is_cut_to_its_largest_one(growth, spans):
    assert [one.span for one in episodes(phases(".####."), 0.5, growth)] == spans


def test_only_a_clear_fall_makes_an_expansion_a_decline():
    noise, always = np.random.default_rng(0).normal(size=(400, 100)), np.ones(100, bool)
    assert np.mean([dated.shrinks(one, 0, always) for one in noise]) < 0.05
    assert all(dated.shrinks(one - 1.28, 0, always) for one in noise)  # nine periods of ten fall
    assert dated.shrinks(np.r_[noise[0, 1:] - 1.28, -0.1], 99, always)
    assert not dated.shrinks(np.r_[noise[0, 4:] - 1.28, 1, 1, 1, 1], 96, always)


def test_expected_lengths_are_those_of_a_long_path():
    rng = np.random.default_rng(0)
    own = rng.dirichlet(np.ones(3), (1, 2, 3)) * 0.4 + 0.6 * np.eye(3)
    common, recession = np.array([[[0.9, 0.1], [0.3, 0.7]]]), np.array([False, True, False])
    link, state, path = 0, 0, []
    for first, second in rng.random((60_000, 2)):
        link = int(first > common[0, link, 0])
        state = np.searchsorted(own[0, link, state].cumsum(), second)
        path.append(recession[state])
    lengths = [np.diff(dated.runs(np.equal(path, inside))).mean() for inside in (False, True)]
    joint = durations.joint_transition(own, common)
    found = durations.expected_lengths(joint, np.tile(recession, 2))
    np.testing.assert_allclose(found[:, 0], lengths, rtol=0.04)


def test_lead_and_concordance():
    a = phases(".###........", ".....###....", "..######....", "............")
    b = phases("....###.....", "...###......", "....##......", "....##......")
    np.testing.assert_array_equal(timing.lead(a, b, 4), [3, -2, 0, np.nan])
    np.testing.assert_allclose(timing.concordance(a, b), np.array([6, 8, 8, 10]) / 12)
    assert timing.chance_concordance(a[:1], b[:1]) == 0.25**2 + 0.75**2
