"""Forecasts of levels: a user's history, lined up with the fitted data and continued."""

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar._dates.calendar import format_date, period_keys
from bpvar._dates.spacing import is_dated
from bpvar._frames.alignment import comparable
from bpvar._frames.cleaning import has_names, holidays, is_numbered, read_table
from bpvar._frames.kinds import UNKNOWN
from bpvar._frames.transforms import Transform, history_of
from bpvar._results.docstrings import documented
from bpvar._results.forecasts.bands import Fan

if TYPE_CHECKING:
    from bpvar._results.forecasts.prediction import Forecast

# Errors as shares of the data's spread. Rounding and small revisions stay below the first. The
# second is for a user who says how the data were made.
_FITS, _FITS_AS_TOLD = 0.15, 0.5
_PERIODS = (*range(1, 61), 104, 120, 250, 252, 260, 261, 364, 365)
_PER_YEAR = (2, 4, 12, 52, 252)
_ROWS_COMPARED = 400


def _candidates(periods: int | None) -> Iterator[Transform]:
    """The transforms in common use, the likeliest first."""
    for p in _PERIODS if periods is None else (periods,):
        annual = [count / p for count in _PER_YEAR if count > p and count % p == 0]
        for kind, unit, times in product(("log", "plain", "percent"), (100, 1), (1, *annual)):
            yield Transform(kind, p, unit * times)
        for unit, times in product((100, 1), annual):
            yield Transform("percent", p, unit, times)
    for kind, unit in product(("log", "plain", "percent"), (100, 1)):
        yield Transform(kind, 1, unit, twice=True)
        if kind != "percent":
            yield Transform(kind, 0, unit)


def misfit(transform: Transform, levels: np.ndarray, fitted: np.ndarray) -> float:
    """The typical error over the data's spread, for arrays that end at the same date.

    The worst twentieth is left out, as users replace outliers. NaN if no value can be compared.
    """
    with np.errstate(all="ignore"):
        made = transform.apply(levels)
        present = ~np.isnan(transform._replace(kind="plain").apply(levels))
    rows = min(len(made), len(fitted))
    own = fitted[len(fitted) - rows :]
    usable = present[len(made) - rows :] & ~np.isnan(own)
    errors = np.sort(abs(made[len(made) - rows :] - own)[usable][-_ROWS_COMPARED:])
    if not len(errors):
        return np.nan
    error = errors[: len(errors) - len(errors) // 20].mean()
    # Taken between neighbours too, or any two trending series would look alike.
    known = fitted[~np.isnan(fitted)]
    spread = min(abs(known - np.median(known)).mean(), 2 * abs(np.diff(known)).mean())
    # A value or two could match by chance, so they must match closely.
    return float(error / spread * max(1, (10 / len(errors)) ** 4)) if error < np.inf else np.inf


def best_transform(
    levels: np.ndarray, fitted: np.ndarray, periods: int | None = None
) -> tuple[float, Transform]:
    """The transform that comes nearest to making `fitted` of `levels`, after its `misfit`."""
    kinds = list(_candidates(periods))
    if (error := misfit(kinds[0], levels, fitted)) < 1e-9:
        return error, kinds[0]
    errors = np.fmin([misfit(kind, levels, fitted) for kind in kinds], 1e9)
    # In rounded data, near equals cannot be told apart, and the likeliest of them wins.
    best = int(np.argmax(errors <= 1.25 * errors.min() + 1e-9))
    return float(errors[best]), kinds[best]


@documented()
class LevelForecast(Fan):
    """A forecast of levels, from the paths of the fitted series.

    It has a median and no mean: the exponential of a heavy-tailed growth rate has none.

    {attributes_index_names}
    transforms : dict
        For each series, how the fitted data were found to follow from its levels x.
    """

    def __init__(self, rates: "Forecast", history: Any, periods: int | None) -> None:
        # Quarterly series have no monthly levels to build on.
        data, steps = rates._data, len(rates.index)
        endog = rates._past.iloc[:, : data.n_monthly]
        super().__init__(rates.index, list(endog.columns))
        table = read_table(history, "history", like=endog.index)
        ways = _alignments(history_of(table, self.names, has_names(history)), endog)
        past, self._paths = np.full(endog.shape, np.nan), rates._paths[..., : data.n_monthly].copy()
        gap_rows, gap_series = data.sample.missing.T
        closed, nowcasts, self.transforms = holidays(endog), {}, {}
        for i, (name, series) in enumerate(endog.items()):
            # A series' own holidays are not among the periods of its growth.
            shut = np.flatnonzero(closed[:, i]) - len(endog)
            shut = shut[shut >= -min(map(len, ways))]
            shut = shut[np.isnan(ways[0][shut, i])]
            rows = np.delete(np.arange(len(endog)), shut)
            drawn = rates._gaps[:, (gap_series == i) & np.isin(gap_rows + data.lags, rows)]
            each_way = [np.delete(way[:, i], shut) for way in ways]
            transform, levels = _worked_out(each_way, series.iloc[rows], data.kinds[i], periods)
            found = _continued(transform, levels, series.iloc[rows], drawn, self._paths[..., i])
            self.transforms[name], self._paths[..., i] = str(transform), found[:, -steps:]
            past[rows[-len(levels) :], i] = levels[-len(rows) :]
            # Where the last levels are not out yet, each path builds on its own nowcasts.
            for row, level in zip(rows[::-1], found.T[:-steps][::-1], strict=False):
                if np.isnan(past[row, i]):
                    nowcasts[row, i], past[row, i] = level, np.nan if np.ptp(level) else level[0]
        self._gaps = np.full((len(self._paths), np.isnan(past).sum()), np.nan)
        for k, cell in enumerate(map(tuple, np.argwhere(np.isnan(past)))):
            self._gaps[:, k] = nowcasts.get(cell, np.nan)
        self._past = pd.DataFrame(past, endog.index, endog.columns)
        self._labels, self._conditional = ["Level"] * len(self.names), rates._conditional


def _alignments(table: pd.DataFrame, endog: pd.DataFrame) -> list[np.ndarray]:
    """The ways to cut or pad the levels so that they end with the sample's last row."""
    index, values, found = endog.index, table.to_numpy(), []
    if (labels := comparable(table.index, index, "history")) is not None:
        keys, wanted = period_keys(labels, index), period_keys(index, index)
        earlier = values[(keys < wanted[0]) & ~(is_dated(index) & np.isnan(values).all(axis=1))]
        found.append(np.vstack([earlier, pd.DataFrame(values, keys).reindex(wanted)]))
        if is_dated(index) or not (is_numbered(labels) or is_numbered(index)):
            return found
    # Without dates, the levels end with the sample or with its last full row.
    ragged = int(np.argmax(endog.notna().all(axis=1).to_numpy()[::-1]))
    padded = np.pad(values, ((0, ragged), (0, 0)), constant_values=np.nan)
    return [values, *[padded] * bool(ragged), *found]


def _worked_out(
    ways: list[np.ndarray], series: pd.Series, kind: str, periods: int | None
) -> tuple[Transform, np.ndarray]:
    """The transform that made `series`, and the levels in the alignment under which it does."""
    fitted, usual = series.to_numpy(), Transform.of(kind, periods)
    errors = [misfit(usual, levels, fitted) for levels in ways]
    usable = [w for w in ways if usual.kind == "plain" or (w[-usual.reach :] > 0).all()]
    too_short = np.isnan(errors).all() and usable
    if too_short and (periods is not None or kind != UNKNOWN):
        return usual, usable[0]
    error, transform, levels = min(
        ((*best_transform(way, fitted, periods), way) for way in ways), key=lambda each: each[0]
    )
    if error <= _FITS:
        return transform, levels
    for error, levels in zip(errors, ways, strict=True):
        if periods is not None and error <= _FITS_AS_TOLD:
            return usual, levels
    if too_short:
        raise ValueError(
            f"history is too short to tell how {series.name!r} was made. Give more rows, or the "
            "periods= that you gave to bpvar.growth."
        )
    error, transform = best_transform(ways[0], fitted)
    if error <= _FITS:
        raise ValueError(
            f"periods={periods} does not fit {series.name!r}, which is {transform} of its history "
            "x. Leave periods out."
        )
    raise ValueError(
        f"Cannot tell how {series.name!r} was made from history: it is no growth rate, difference, "
        "annual rate, logarithm or copy of it. Give the levels behind the fitted data, for the "
        f"same dates up to {format_date(series.index, -1)}, or undo your own transform on "
        "forecast.paths."
    )


def _continued(
    transform: Transform, levels: np.ndarray, series: pd.Series, gaps: np.ndarray, paths: np.ndarray
) -> np.ndarray:
    """One series' levels by draw, from the first row that rests on a nowcast through the paths."""
    rows, reach, missing = len(series), transform.reach, np.flatnonzero(series.isna())
    levels = np.r_[np.full(rows + reach, np.nan), levels][-rows - reach :]
    unknown = np.isnan(levels) | np.r_[np.zeros(reach, bool), series.isna()]
    first = rows if reach else int(np.flatnonzero(unknown).min(initial=rows))
    while unknown[first : first + reach].any():
        if (first := first - 1) < 0:
            raise ValueError(
                f"history needs {reach} level(s) of {series.name!r} in a row to build on. "
                "Fill in the last ones."
            )
    values = np.hstack([np.tile(series.to_numpy()[first:], (len(paths), 1)), paths])
    values[:, missing[missing >= first] - first] = gaps[:, missing >= first]
    with np.errstate(over="ignore"):
        return transform.undo(values, levels[first : first + reach])
