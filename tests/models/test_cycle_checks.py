"""Columns that cannot be dated get an error or a warning with its cure; growth rates get none."""

import warnings

import numpy as np
import pandas as pd
import pytest

import bpvar
from bpvar import BPDDPVAR, DataWarning, Prior, datasets
from bpvar._frames.kinds import UNKNOWN
from bpvar._options.cycle.checks import check_datable
from bpvar._priors.settings import Settings

LEVELS = {4: datasets.load_gdp(), 12: datasets.load_us_ip()}


def said(frame, per_year, **options):
    phases = tuple(range(frame.shape[1]))
    options = {"cycle": "shared", "phases": phases, "periods_per_year": per_year} | options
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        settings = Settings("H1", 0.0, "common", Prior(), **options)
        try:
            check_datable(frame, (UNKNOWN,) * frame.shape[1], settings)
        except ValueError as error:
            return [f"Refused: {error}"]
    assert all(warning.category is DataWarning for warning in caught)
    return [str(warning.message) for warning in caught]


def seasonal(levels):
    y = bpvar.growth(levels)
    return y.add(2.0 * (y.index.month > 6), axis=0)


MISTAKES = {
    "over a year.*bpvar.growth": lambda levels, n: bpvar.growth(levels, periods=n),
    "Refused.*at 100.*y - 100": lambda levels, n: (100 * levels / levels.shift()).dropna(),
    r"Refused.*at 1\..*100 \* \(y - 1\)": lambda levels, n: (levels / levels.shift()).dropna(),
    "seasonal pattern.*adjusted": lambda levels, n: seasonal(levels),
    "too slowly": lambda levels, n: levels,
    r"falls in \d\d%": lambda levels, n: bpvar.growth(levels) - 1.5,
}


@pytest.mark.parametrize("per_year", LEVELS)
@pytest.mark.parametrize("cure", MISTAKES)
def test_each_mistake_gets_its_own_cure(cure, per_year):
    (message,) = said(MISTAKES[cure](LEVELS[per_year], per_year), per_year)
    assert pd.Series(message).str.contains(cure).item(), message


def test_what_is_known_to_be_no_growth_over_one_period_is_refused():
    with pytest.raises(ValueError, match="blur turning points"):
        BPDDPVAR(bpvar.growth(LEVELS[4], periods=4), cycle=True)
    with pytest.raises(ValueError, match="is a level"):
        BPDDPVAR(LEVELS[4], cycle=True, phases="GDP", kinds={"GDP": "level"})


def test_growth_over_some_months_is_named():
    assert "over 4 periods" in said(bpvar.growth(LEVELS[12], periods=4), 12)[0]


def test_the_bundled_growth_rates_pass():
    for levels in (datasets.load_coincident(), datasets.load_ipi()):
        assert not said(bpvar.growth(levels), 12)
    assert not said(bpvar.growth(LEVELS[4]), 4) and not said(datasets.load_gnp(), 4)


@pytest.mark.parametrize("per_year", [1, 4, 12])
def test_autoregressions_seldom_raise_an_alarm(per_year):
    values = np.random.default_rng(0).normal(size=(120, 50))
    for t in range(1, len(values)):
        values[t] += 0.4 * values[t - 1]
    assert len(said(pd.DataFrame(values + 1), per_year)) <= 2


def test_a_quarterly_column_among_months_is_judged_by_the_quarter():
    months = pd.date_range("1961", "2020", freq="MS")
    assert not said(bpvar.growth(LEVELS[4]).reindex(months), 12)
    assert "over a year" in said(bpvar.growth(LEVELS[4], periods=4).reindex(months), 12)[0]


def test_only_columns_with_a_phase_are_judged_and_each_by_its_own_sign():
    gdp = bpvar.growth(LEVELS[4])["GDP"]
    frame = pd.DataFrame({"slack": -gdp, "level": gdp.cumsum()})
    assert not said(frame, 4, phases=(0,), countercyclical=(0,))
    assert "countercyclical=" in said(frame, 4, phases=(0,))[0]
