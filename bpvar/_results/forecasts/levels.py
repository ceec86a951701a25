"""Forecasts of levels: a user's history, lined up with the fitted data and continued."""

from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.prediction.levels import Transform, best_transform, misfit
from bpvar._dates.calendar import format_date, period_keys
from bpvar._dates.spacing import is_dated
from bpvar._design.panel import Panel
from bpvar._docstrings import documented
from bpvar._frames.alignment import check_same_frequency, comparable, match_columns
from bpvar._frames.coercion import has_names, is_numbered, read_table
from bpvar._frames.padding import holidays
from bpvar._results.forecasts.bands import Bands, Fan, History, PathBands
from bpvar._warnings import DataWarning, warn

# Errors as shares of the data's spread. Rounding and small revisions stay below the first. The
# second is for a user who says how the data were made.
_FITS, _FITS_AS_TOLD = 0.15, 0.5


@documented()
class LevelForecast(Fan):
    """A forecast of levels, from the paths of the fitted series.

    It has a median and no mean: the exponential of a heavy-tailed growth rate has none.

    Attributes
    ----------
    index : Index
        The dates.
    names : list
        The series.
    transforms : dict
        For each series, how the fitted data were found to follow from its levels x.
    """

    def __init__(self, bands: PathBands, history: History, transforms: list[Transform]) -> None:
        super().__init__(bands)
        self.transforms = dict(zip(self.names, map(str, transforms), strict=True))
        self._history = history

    def _past(self) -> History:
        return self._history

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The median and an interval for each date.

        Parameters
        ----------
        {alpha}

        Returns
        -------
        DataFrame
            Dates x (series, statistic): `median`, `lower` and `upper`.
        """
        values = self._bands.quantiles(np.r_[0.5, _checks.tails(alpha)])
        return self._bands.frame(values, ["median", "lower", "upper"])


def _columns(history: Any, endog: pd.DataFrame) -> pd.DataFrame:
    table, names = read_table(history, "history", like=endog.index), list(endog.columns)
    named = set(names) <= set(table.columns)
    unnamed = names in (["y"], [f"y{j + 1}" for j in range(len(names))])
    by_name = has_names(history) and (named or not unnamed)
    if by_name and named:
        table = table.loc[:, [name in names for name in table.columns]]
    return match_columns(table, names, by_name, "history")


def _alignments(table: pd.DataFrame, endog: pd.DataFrame) -> list[np.ndarray]:
    """The ways to cut or pad the levels so that they end with the sample's last row."""
    index, values, found = endog.index, table.to_numpy(), []
    labels = comparable(table.index, index)
    if labels is not None:
        check_same_frequency(labels, index, "history")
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
    ways: list[np.ndarray], series: pd.Series, periods: int | None
) -> tuple[Transform, np.ndarray]:
    """The transform that made `series`, and the levels in the alignment under which it does."""
    fitted, usual = series.to_numpy(), Transform("log", periods or 1, 100)
    error, transform, levels = min(
        ((*best_transform(way, fitted, periods), way) for way in ways), key=lambda each: each[0]
    )
    if error <= _FITS:
        return transform, levels
    for levels in ways:
        error = misfit(usual, levels, fitted)
        if periods is not None and error <= _FITS_AS_TOLD:
            return usual, levels
    for levels in ways:
        if np.isnan(misfit(usual, levels, fitted)) and (levels[-usual.reach :] > 0).all():
            if periods is None:
                warn(
                    f"history is too short to check how {series.name!r} was made, so it is taken "
                    "for growth(history, periods=1). Give more rows, or periods=.",
                    DataWarning,
                )
            return usual, levels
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


def in_levels(
    history: Any,
    periods: int | None,
    data: Panel,
    gaps: np.ndarray,
    fitted: Bands,
    paths: np.ndarray,
) -> LevelForecast:
    """The levels of `paths`, which follow the data, whose `gaps` each path has drawn.

    Where the last levels are not out yet, each path builds on its own nowcasts. Quarterly
    series have no monthly levels to build on, and are left out.
    """
    endog, paths = data.modelled.iloc[:, : data.n_monthly], paths[..., : data.n_monthly]
    gaps = gaps[:, data.sample.missing[:, 1] < data.n_monthly]
    ways, closed = _alignments(_columns(history, endog), endog), holidays(endog)
    gap_rows, gap_series = np.nonzero(endog.isna().to_numpy())
    past, ahead = np.full(endog.shape, np.nan), np.empty(paths.shape)
    nowcasts, transforms = {}, []
    for i, (_, series) in enumerate(endog.items()):
        # A series' own holidays are not among the periods of its growth.
        shut = np.flatnonzero(closed[:, i]) - len(endog)
        shut = shut[shut >= -min(map(len, ways))]
        shut = shut[np.isnan(ways[0][shut, i])]
        rows = np.delete(np.arange(len(endog)), shut)
        own, drawn = series.iloc[rows], gaps[:, (gap_series == i) & np.isin(gap_rows, rows)]
        transform, levels = _worked_out([np.delete(w[:, i], shut) for w in ways], own, periods)
        found = _continued(transform, levels, own, drawn, paths[:, :, i])
        past[rows[-len(levels) :], i], ahead[:, :, i] = (
            levels[-len(rows) :],
            found[:, -len(fitted.index) :],
        )
        for row, level in zip(rows[::-1], found.T[: -len(fitted.index)][::-1], strict=False):
            if np.isnan(past[row, i]):
                nowcasts[row, i], past[row, i] = level, np.nan if np.ptp(level) else level[0]
        transforms.append(transform)
    missing = np.argwhere(np.isnan(past))
    drawn = np.full((len(paths), len(missing)), np.nan)
    for k, cell in enumerate(map(tuple, missing)):
        drawn[:, k] = nowcasts.get(cell, np.nan)
    bands = PathBands(fitted.index, list(endog.columns), ahead, fitted.conditional)
    before = History(
        pd.DataFrame(past, endog.index, endog.columns), drawn, ["Level"] * past.shape[1]
    )
    return LevelForecast(bands, before, transforms)
