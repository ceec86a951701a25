"""Forecasts of levels: a user's history, lined up with the fitted data and continued."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bpvar._dates.calendar import format_date, period_keys
from bpvar._dates.spacing import is_dated
from bpvar._design.panel import Panel
from bpvar._docstrings import documented
from bpvar._frames.alignment import check_same_frequency, comparable
from bpvar._frames.cleaning import has_names, holidays, is_numbered, read_table
from bpvar._frames.kinds import CHANGE, LEVEL, UNKNOWN, measure_of, span_of
from bpvar._frames.transforms import history_of
from bpvar._results.forecasts.bands import Fan, History

# Errors as shares of the data's spread. Rounding and small revisions stay below the first. The
# second is for a user who says how the data were made.
_FITS, _FITS_AS_TOLD = 0.15, 0.5
_PERIODS = (*range(1, 61), 104, 120, 250, 252, 260, 261, 364, 365)
_PER_YEAR = (2, 4, 12, 52, 252)
_ROWS_COMPARED = 400


class Transform(NamedTuple):
    """`scale` times the change of a level over `periods` rows; with 0 periods, no change."""

    kind: str  # "log", "plain" or "percent"
    periods: int
    scale: float = 1.0
    power: float = 1.0  # compounds a percent change to an annual rate
    twice: bool = False  # the first difference of all that

    @property
    def reach(self) -> int:
        """How many earlier levels a value rests on."""
        return self.periods + self.twice

    def __str__(self) -> str:
        power = "" if self.power == 1 else f" ** {self.power:g}"
        text = {"log": "log(x)", "plain": "x"}.get(self.kind, "")
        if self.kind == "percent":
            text = f"((x / x.shift({self.periods})){power} - 1)"
        elif self.periods:
            text += f".diff({self.periods})"
        return ("" if self.scale == 1 else f"{self.scale:g} * ") + text + ".diff(1)" * self.twice

    def apply(self, levels: np.ndarray) -> np.ndarray:
        """Transform levels along the last axis, which gets shorter by `reach`."""
        found = levels = np.log(levels) if self.kind == "log" else levels
        if self.periods:
            new, old = levels[..., self.periods :], levels[..., : -self.periods]
            found = (new / old) ** self.power - 1 if self.kind == "percent" else new - old
        return self.scale * (np.diff(found) if self.twice else found)

    def undo(self, values: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Levels for values over (draws, steps) that follow the `reach` levels `before`."""
        if self.twice:
            once = self._replace(twice=False)
            return once.undo(once.apply(before) + values.cumsum(axis=1), before[1:])
        found = values / self.scale
        if self.kind == "percent":  # a fall of more than 100% leaves nothing
            found = np.log(np.maximum(1 + found, 1e-300)) / self.power
        for phase in range(self.periods):
            found[:, phase :: self.periods] = found[:, phase :: self.periods].cumsum(axis=1)
        if not self.periods:
            return found if self.kind == "plain" else np.exp(found)
        start = np.resize(before, values.shape[1])
        return start + found if self.kind == "plain" else start * np.exp(found)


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

    Attributes
    ----------
    index : Index
        The dates.
    names : list
        The series.
    transforms : dict
        For each series, how the fitted data were found to follow from its levels x.
    """

    def __init__(
        self,
        index: pd.Index,
        paths: np.ndarray,
        history: History,
        transforms: list[Transform],
        conditional: bool,
    ) -> None:
        super().__init__(index, list(history.past.columns))
        self.transforms = dict(zip(self.names, map(str, transforms), strict=True))
        self._paths, self._history, self._conditional = paths, history, conditional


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
    ways: list[np.ndarray], series: pd.Series, kind: str, periods: int | None
) -> tuple[Transform, np.ndarray]:
    """The transform that made `series`, and the levels in the alignment under which it does."""
    fitted, span = series.to_numpy(), periods or span_of(kind)
    by_kind = {CHANGE: Transform("plain", span), LEVEL: Transform("plain", 0)}
    usual = by_kind.get(measure_of(kind), Transform("log", span, 100))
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


def in_levels(
    history: Any,
    periods: int | None,
    data: Panel,
    gaps: np.ndarray,
    index: pd.Index,
    paths: np.ndarray,
    conditional: bool,
) -> LevelForecast:
    """The levels of `paths`, which follow the data, whose `gaps` each path has drawn.

    Where the last levels are not out yet, each path builds on its own nowcasts. Quarterly
    series have no monthly levels to build on, and are left out.
    """
    endog, paths = data.modelled.iloc[:, : data.n_monthly], paths[..., : data.n_monthly]
    gaps = gaps[:, data.sample.missing[:, 1] < data.n_monthly]
    table = read_table(history, "history", like=endog.index)
    table = history_of(table, list(endog.columns), has_names(history))
    ways, closed = _alignments(table, endog), holidays(endog)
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
        each_way = [np.delete(way[:, i], shut) for way in ways]
        transform, levels = _worked_out(each_way, own, data.kinds[i], periods)
        found = _continued(transform, levels, own, drawn, paths[:, :, i])
        past[rows[-len(levels) :], i], ahead[:, :, i] = (
            levels[-len(rows) :],
            found[:, -len(index) :],
        )
        for row, level in zip(rows[::-1], found.T[: -len(index)][::-1], strict=False):
            if np.isnan(past[row, i]):
                nowcasts[row, i], past[row, i] = level, np.nan if np.ptp(level) else level[0]
        transforms.append(transform)
    missing = np.argwhere(np.isnan(past))
    drawn = np.full((len(paths), len(missing)), np.nan)
    for k, cell in enumerate(map(tuple, missing)):
        drawn[:, k] = nowcasts.get(cell, np.nan)
    before = History(
        pd.DataFrame(past, endog.index, endog.columns), drawn, ["Level"] * past.shape[1]
    )
    return LevelForecast(index, ahead, before, transforms, conditional)
