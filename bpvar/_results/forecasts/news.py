"""What new and revised data did to the forecasts and to the probability of recession."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from bpvar import _checks, _limits
from bpvar._analyses.prediction.paths import LOOK_BACK, first_change
from bpvar._analyses.prediction.tracking import Expectations, Tracker
from bpvar._dates.calendar import following, format_date, future_index, locate, period_keys
from bpvar._dates.spacing import is_dated
from bpvar._design.panel import Panel, flat_index, pair_index
from bpvar._design.sample import WEIGHTS, Sample
from bpvar._docstrings import documented
from bpvar._frames.alignment import comparable
from bpvar._results.display.plotting import chosen
from bpvar._results.fit import Fit
from bpvar._results.forecasts import periods
from bpvar._results.forecasts.conditions import exog_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RECENT = 26  # rows in which data count as revised or released; a year's growth rests on 23
_MOST_RELEASES, _MOST_SERIES = 12, 40  # with more releases, each series' are taken together
_MOST_DATES, _MOST_STEPS = 24, 240
_OTHER_ROWS = "previous", "revisions", "re-estimation", "updated"


@documented()
class News:
    """What moved some forecasts, from `BPDDPVARResults.news`.

    Attributes
    ----------
    previous, updated : Series
        The figures of the earlier and the later results, by (target, date). They are worked out
        like the impacts, so they match `get_forecast` only within its Monte Carlo error.
    impacts : DataFrame
        What leads from one to the other, a column for each figure. The rows are `revisions` of the
        last 26 rows, each release or group, and after a new fit `re-estimation`.
    releases : DataFrame
        By (date, series), the `observed` value, the one `expected` from the revised earlier data,
        and the `news`, which is their difference.
    """

    def __init__(self, table: pd.DataFrame, releases: pd.DataFrame, labels: list[str]) -> None:
        self.previous, self.updated = table.iloc[0], table.iloc[-1]
        self.impacts, self.releases = table.iloc[1:-1], releases
        self._table, self._labels = table, labels

    def __repr__(self) -> str:
        return f"<News: {len(self.releases)} new value(s); see .summary_frame()>"

    def summary_frame(self) -> pd.DataFrame:
        """The whole table.

        Returns
        -------
        DataFrame
            A column for each (target, date). The row `previous` and the `impacts` under it add up
            to the last row, `updated`.
        """
        return self._table.copy()

    def plot(self, *, fig: "Figure | None" = None, ax: Any = None) -> "Figure":
        """Draw the steps from each previous figure to the updated one, a panel for each.

        Parameters
        ----------
        {fig, ax}

        {returns_figure}
        """
        from bpvar._plots.forecasts import plot_news

        return plot_news(self._table, self._labels, fig, ax)


class Target(NamedTuple):
    """A weighted sum of a series' rows up to `row`; without weights, its chance of recession."""

    name: Hashable
    date: str
    series: int
    row: int  # counted from the first of the lags
    weights: np.ndarray | None
    label: str  # of an axis
    report: Callable[[float], float] = float  # turns the sum into the units asked for

    def of(self, expected: Expectations) -> float:
        """Its expected value."""
        if self.weights is None:
            return float(expected.recession[self.row - len(expected.values), self.series])
        window = expected.values[self.row + 1 - len(self.weights) : self.row + 1, self.series]
        return float(self.report(window @ self.weights))


def _row_and_months(data: Panel, date: Any) -> tuple[int, int]:
    """The last row of a date, and the months that it spans if it is a quarter or year of rows."""
    index, per_row = data.endog.index, periods.months_per_row(data.endog.index)
    if is_dated(index) and isinstance(date, int | np.integer):
        raise TypeError(f'impact_date must be a date, such as "{index[-1].year}", not {date!r}.')
    try:
        index = index.append(future_index(index, str(date) if isinstance(date, int) else date))
    except ValueError as error:
        if "is not after the sample" not in str(error):
            raise
    row, ends = locate(index, date, "right"), periods.longer_period(date, data)
    months = 0 if ends is None else periods.months_between(ends)
    if ends is not None and (months not in (3, 12) or per_row not in (1, 3)):
        raise ValueError(
            f"impact_date {date} spans several rows, and is no quarter or year of months."
        )
    return row, months


def _value(data: Panel, i: int, row: int, months: int, annualize: bool) -> Target:
    """Series i in a row, or over the `months` up to it."""
    index, name = data.endog.index, data.names[i]
    if not months and i < data.n_monthly:
        return Target(name, _dated(data, row), i, row, np.ones(1), periods.row_labels(data)[i])
    future = following(index, max(row + 3 - len(index), 1))
    measure, kind = periods.Measure(months or 3, annualize=annualize), data.kinds[i]
    last = periods.whole_periods(data, future, measure.months)
    last = last[last >= row]
    weights = measure.weights(periods.months_per_row(index), kind, name)
    if len(weights) > last.iloc[0] + 1:
        raise ValueError(f"{last.index[0]} needs {len(weights)} rows. The sample is too short.")
    date, row, report = str(last.index[0]), int(last.iloc[0]), partial(measure.reported, kind=kind)
    return Target(name, date, i, row, weights, measure.label(kind), report)


def _recessions(fit: Fit, series: list[int], row: int) -> list[Target]:
    groups, date = fit.recession_groups, _dated(fit.panel, row)
    named = {f"recession in {fit.names[i]}": i for i, *_ in groups if i in series}
    if len(groups) == 1:
        named = {"recession": groups[0][0]}
    return [Target(name, date, i, row, None, "Probability") for name, i in named.items()]


def _targets(fit: Fit, dates: Any, variables: Any, annualize: bool) -> list[Target]:
    """What the user asked to have explained. Recession is in the last row of a longer period."""
    data, last = fit.panel, len(fit.panel.endog) - 1
    series, found = list(chosen(data.names, variables)), []
    if dates is None:
        found += _recessions(fit, series, last)
        for i in series:
            row = last if i < data.n_monthly else max(periods.last_published(data)[i], last - 12)
            found.append(_value(data, i, row + 1, 0, annualize))
        return found
    dates = dates if pd.api.types.is_list_like(dates) else [dates]
    _limits.count("The number of impact dates", len(dates), 1, _MOST_DATES)
    for date in dates:
        row, months = _row_and_months(data, date)
        if not last - 12 <= row <= last + _MOST_STEPS:
            raise ValueError(
                f"impact_date {date} must lie from 12 periods before the end of the sample, "
                f"{format_date(data.endog.index, -1)}, to {_MOST_STEPS} after it."
            )
        found += _recessions(fit, series, row) if row >= last else []
        found += [_value(data, i, row, months, annualize) for i in series]
    return list({(each.name, each.date): each for each in found}.values())


def _on_old_rows(old: Panel, new: Panel) -> pd.DataFrame:
    """The new data on the old rows and those after them, with the old values in early rows."""
    index, dates = old.endog.index, comparable(new.endog.index, old.endog.index)
    alike = periods.months_per_row(index) == periods.months_per_row(new.endog.index)
    if new.names != old.names or new.n_quarterly != old.n_quarterly or dates is None or not alike:
        raise ValueError(
            f"comparison must be results of the same series, {new.names}, at the same frequency."
        )
    keys, known = period_keys(dates, index), period_keys(index, index)
    if keys[-1] < known[-1]:
        raise ValueError(
            f"These data end at {format_date(dates, -1)}, before those of comparison, "
            f"{format_date(index, -1)}. Call news on the later results: new.news(old)."
        )
    if (added := int(np.sum(keys > known[-1]))) > _RECENT or known[-1] not in keys:
        raise ValueError(
            f"news needs data that continue those of comparison by at most {_RECENT} rows, and "
            f"these have {added} more. Compare results that are closer in time."
        )
    start = max(len(index) - _RECENT, int(np.searchsorted(known, keys[0])), old.lags)
    recent = new.endog.iloc[len(keys) - added - (len(index) - start) :]
    values = np.vstack([old.endog.iloc[:start], recent])
    longer = index.append(following(index, added)) if added else index
    return pd.DataFrame(values, longer, old.endog.columns)


def _dated(data: Panel, row: int, i: int = 0) -> str:
    """The date of a row, which may lie ahead. For a quarterly series i it is the quarter."""
    index = data.endog.index
    if row >= len(index):
        index = index.append(following(index, row + 1 - len(index)))
    if i < data.n_monthly:
        return format_date(index, row)
    return str(periods.periods_of(data, index[[row]], 3)[0])


def _named(data: Panel, groups: Any) -> dict[Hashable, list[int]]:
    """The user's groups of series, and then each series that is in none of them."""
    if not isinstance(groups, Mapping) and not (isinstance(groups, str) and groups == "series"):
        raise ValueError(
            f'groups must be "series", or a dict from a name to its series, not {groups!r}.'
        )
    given = groups.items() if isinstance(groups, Mapping) else ()
    found = {name: chosen(data.names, members, f"groups[{name!r}]") for name, members in given}
    taken = [i for members in found.values() for i in members]
    if twice := [name for i, name in enumerate(data.names) if taken.count(i) > 1]:
        raise ValueError(f"groups has {twice[0]!r} more than once. Put it in one group.")
    alone = {name: [i] for i, name in enumerate(data.names) if i not in taken}
    if clash := [name for name in found if name in alone or name in _OTHER_ROWS]:
        raise ValueError(f"The table has another row called {clash[0]!r}. Rename that group.")
    return found | alone


def _groups(data: Panel, cells: np.ndarray, groups: Any) -> dict[Hashable, np.ndarray]:
    """The rows of impacts by name, each with its (row, series) cells."""
    if groups is not None:
        named = _named(data, groups).items()
        found = {name: own for name, i in named if len(own := cells[np.isin(cells[:, 1], i)])}
    else:
        found, series = {}, (cells[cells[:, 1] == i] for i in np.unique(cells[:, 1]))
        for part in cells[:, None] if len(cells) <= _MOST_RELEASES else series:
            span = " to ".join(dict.fromkeys(_dated(data, *part[k]) for k in (0, -1)))
            found[f"{data.names[part[0, 1]]} {span}"] = part
    if len(found) > _MOST_SERIES:
        raise ValueError(
            f"news weighs at most {_MOST_SERIES} series' releases at once, and there are "
            f"{len(found)}. Put them in fewer groups=."
        )
    return found


def _releases(data: Panel, cells: np.ndarray, revised: Expectations) -> pd.DataFrame:
    rows = []
    for row, i in cells:
        weights = np.ones(1) if i < data.n_monthly else WEIGHTS
        expected = Target("", "", i, row, weights, "").of(revised)
        rows.append((data.endog.iloc[row, i], expected, data.endog.iloc[row, i] - expected))
    pairs = [(_dated(data, row, i), data.names[i]) for row, i in cells]
    index = pair_index(pairs, ("date", "series")) if pairs else None
    return pd.DataFrame(rows, index, ["observed", "expected", "news"], float)


def _expectations(
    old: Fit, unrevised: Sample, samples: list[Sample], exog: np.ndarray, earliest: int
) -> list[Expectations]:
    """Under the unrevised sample and each of the others, with gaps from row `earliest` on."""
    fitted = old.panel.sample
    settled = min(fitted.n_rows, *(first_change(samples[0], sample) for sample in samples))
    first, back = min(settled, first_change(unrevised, samples[0])), max(settled - earliest, 0)
    parts = fitted, old.draws, old.components, old.run.seed, min(first, earliest + LOOK_BACK)
    tracker = Tracker(*parts)
    found = [tracker.at(sample, settled, back).expected(exog) for sample in samples]
    if first_change(unrevised, samples[0]) == unrevised.n_rows:
        return [found[0], *found]
    return [Tracker(*parts).at(unrevised, settled, back).expected(exog), *found]


def news(
    new: Fit, old: Fit, dates: Any, variables: Any, exog: Any, annualize: Any, grouped: Any
) -> News:
    """Explain the step from the old results to the new ones."""
    frame, before = _on_old_rows(old.panel, new.panel), old.panel
    names = (None if fit.panel.exog is None else list(fit.panel.exog) for fit in (new, old))
    if new.recession_groups != old.recession_groups or next(names) != next(names):
        raise ValueError("comparison must be results of a model with the same cycle and exog.")
    added, shift = len(frame) - len(before.endog), len(frame) - len(new.panel.endog)
    targets = _targets(new, dates, variables, _checks.flag("annualize", annualize))
    targets = [each._replace(row=each.row + shift) for each in targets]
    steps = max(1, *(each.row + 1 - len(frame) for each in targets))
    future = exog_for(new.panel, exog, following(new.panel.endog.index, steps))
    known_exog = new.panel.exog
    after = before.extended(frame, None if known_exog is None else known_exog.tail(added))

    earlier = before.endog.reindex(frame.index)
    cells = np.argwhere((earlier.isna() & frame.notna()).to_numpy())
    groups = _groups(after, cells, grouped)
    # The data with the first k releases, and then with the last k, for each k.
    orders, parts = [range(k) for k in range(len(groups) + 1)], list(groups.values())
    orders += [range(k, len(groups)) for k in range(len(groups) - 1, 0, -1)]
    samples = []
    for known in orders:
        values = frame.to_numpy(copy=True)
        for k in set(range(len(groups))) - set(known):
            values[tuple(parts[k].T)] = np.nan
        partly = pd.DataFrame(values, frame.index, frame.columns)
        samples.append(replace(after, endog=partly).sample)
    unrevised = replace(after, endog=earlier).sample
    summed = [each.row + 1 - len(each.weights) for each in targets if each.weights is not None]
    earliest = min([*summed, *(cells[:, 0] - 4 * (cells[:, 1] >= after.n_monthly))])
    found = _expectations(old, unrevised, samples, future, earliest - before.lags)
    if refit := new.run is not old.run:
        own, rows = new.panel.sample, len(frame)  # its own draws and data, on the frame's rows
        fresh = _expectations(new, own, [own], future, earliest + own.n_rows - rows)[0]
        padded = np.vstack([np.full((rows, new.n_series), np.nan), fresh.values])
        found.append(fresh._replace(values=padded[-rows - len(future) :]))
    previous, *stages = (np.array([target.of(each) for target in targets]) for each in found)
    forth = np.array(stages[: len(groups) + 1])
    back = np.array([forth[0], *stages[len(groups) + 1 : len(samples)], forth[-1]])
    impacts = (np.diff(forth, axis=0) + np.diff(back, axis=0)[::-1])[: len(groups)] / 2
    last = [stages[-1] - forth[-1], stages[-1]] if refit else [forth[-1]]
    table = pd.DataFrame(
        np.vstack([previous, forth[0] - previous, impacts, *last]),
        flat_index([*_OTHER_ROWS[:2], *groups, *_OTHER_ROWS[-len(last) :]]),
        pair_index([(each.name, each.date) for each in targets], ("target", "date")),
    )
    return News(table, _releases(after, cells, found[1]), [each.label for each in targets])
