"""Recessions and their timing, from phases written out by hand."""

import numpy as np
import pytest

from bpvar._dates.spells import recession_spans, runs
from bpvar._options.cycle.results import phases as dated

CHANCES = {".": 0.0, "-": 0.4, "+": 0.7, "#": 1.0}


def phases(*draws):
    return np.array([[mark == "#" for mark in draw] for draw in draws])


def episodes(recession, threshold=0.5):
    return dated.episodes(recession, recession_spans(recession.mean(axis=0), threshold, 1))


def listed(marks, per_year, growth=None):
    rule = np.array([CHANCES[mark] for mark in marks]), 0.5, per_year
    return recession_spans(*rule) if growth is None else dated.falls(np.cumsum([0, *growth]), *rule)


@pytest.mark.parametrize(
    ("marks", "per_year", "spans"),
    [
        ("..+..++..", 12, []),
        ("..#......", 12, [(2, 3)]),  # a crash
        ("........+", 12, [(8, 9)]),  # it may have only begun
        ("..+++....", 12, [(2, 5)]),
        ("..+......", 4, [(2, 3)]),
        (".+++-+++.", 12, [(1, 8)]),
        ("###.....###.", 12, [(0, 11)]),
        ("###......###.", 12, [(0, 3), (9, 12)]),
        ("###...+...###.", 12, [(0, 3), (10, 13)]),  # a doubtful month is no bridge
        (".#.#..#.", 4, [(1, 4), (6, 7)]),
        (".#.#..#.", 1, [(1, 4), (6, 7)]),
    ],
)
def test_phases_have_a_least_length(marks, per_year, spans):
    assert listed(marks, per_year) == spans


@pytest.mark.parametrize("per_year", [12, 4, 1])
def test_any_probabilities_give_a_table_that_could_be_printed(per_year):
    rng = np.random.default_rng(0)
    probability, level = rng.beta(0.4, 1, 5000), rng.normal(-0.3, 1, 5001).cumsum()
    start, stop = np.transpose(dated.falls(level, probability, 0.5, per_year))
    assert (start[1:] - stop[:-1] >= 2).all() and (level[stop] < level[start]).all()
    if per_year == 12:
        assert probability[start[stop - start == 1]].min() > 0.95


def test_each_draw_dates_a_recession_in_full():
    (found,) = episodes(phases(".####...", "..###...", "..#####.", "#......#"), 0.5)
    assert (found.probability, found.span) == (0.75, (2, 5))
    assert (found.first.tolist(), found.last.tolist()) == ([1, 2, 2], [4, 4, 6])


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
    assert listed(".++++.", 4, growth) == spans


@pytest.mark.parametrize(
    ("marks", "growth", "spans"),
    [
        (".##.##.", [0, -3, -3, 1, -1, -1, 0], [(1, 6)]),
        (".##.##.", [0, -3, -3, 5, -1, -1, 0], [(1, 3)]),  # as in 1933
        (".##.##.", [0, -1, -1, 5, -3, -3, 0], [(4, 6)]),
        (".##.##", [0, -3, -3, 5, -1, -1], [(1, 6)]),  # the lower trough may be yet to come
    ],
)
def test_a_recession_with_a_pause_has_its_highest_peak_and_lowest_trough(marks, growth, spans):
    assert listed(marks, 4, growth) == spans


@pytest.mark.parametrize(
    ("growth", "spans"),
    [
        ([-2, -2, -2, 4, 4, -1, -1, -1, 0], [(0, 3), (5, 8)]),  # the strike of 1959, and 1960-61
        ([-1, -1, -1, 4, 4, -3, -3, -3, 0], [(0, 3), (5, 8)]),
        ([-2, -2, -2, 1, 1, -1, -1, -1, 0], [(0, 8)]),
    ],
)
def test_a_full_recovery_parts_two_recessions(growth, spans):
    assert listed("###..###.", 12, growth) == spans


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
    lengths = [np.diff(runs(np.equal(path, inside))).mean() for inside in (False, True)]
    found = dated.expected_lengths(own, common, recession)
    np.testing.assert_allclose(found[:, 0], lengths, rtol=0.04)


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        (".###........", "....###.....", [3, 3, 3]),
        ("..######....", "....##......", [0, 2, -2]),
        (".##....###..", "..##...###..", [0.5, 0.5, 0.5]),  # one crash together hides no lead
        ("###.....####", "#####....###", [1.5, 1, 2]),  # two of the turns are outside the sample
        (".##.........", ".....##.....", [np.nan] * 3),
        ("............", "....##......", [np.nan] * 3),
    ],
)
def test_a_lead_is_the_mean_over_shared_turns(a, b, expected):
    found = dated.leads(phases(a, b), phases(b, a))
    np.testing.assert_array_equal(found.T, [expected, np.negative(expected)])
