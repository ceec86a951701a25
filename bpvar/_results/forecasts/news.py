"""What new and revised data did to the forecasts and to the probability of recession."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.prediction.paths import LOOK_BACK, first_change
from bpvar._analyses.prediction.tracking import Expectations, Tracker
from bpvar._dates.calendar import following, format_date, period_keys
from bpvar._design.panel import Panel, flat_index, pair_index
from bpvar._design.sample import WEIGHTS, Sample
from bpvar._docstrings import documented
from bpvar._frames.alignment import comparable
from bpvar._results.display.plotting import chosen
from bpvar._results.fit import Fit
from bpvar._results.forecasts import periods
from bpvar._results.forecasts.conditions import exog_for
from bpvar._results.forecasts.targets import Target, targets_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RECENT = 26  # rows in which data count as revised or released; a year's growth rests on 23
_MOST_RELEASES, _MOST_SERIES = 12, 40  # with more releases, each series' are taken together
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


def _refitted(fit: Fit, rows: int, exog: np.ndarray, earliest: int) -> Expectations:
    """Under a fit's own draws and data, as the last `rows` rows and the steps after them."""
    sample = fit.panel.sample
    found = _expectations(fit, sample, [sample], exog, earliest + sample.n_rows - rows)[0]
    padded = np.vstack([np.full((rows, fit.n_series), np.nan), found.values])
    return found._replace(values=padded[-rows - len(exog) :])


def _dated(data: Panel, row: int, i: int) -> str:
    """The date of a cell, which for a quarterly series is its quarter."""
    if i < data.n_monthly:
        return format_date(data.endog.index, row)
    return str(periods.periods_of(data, data.endog.index[[row]], 3)[0])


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
        found = {
            name: own for name, among in named if len(own := cells[np.isin(cells[:, 1], among)])
        }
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
    targets = targets_of(new, dates, variables, _checks.flag("annualize", annualize))
    targets = [each._replace(row=each.row + shift) for each in targets]
    steps = max(1, *(each.row + 1 - len(frame) for each in targets))
    future = exog_for(new.panel, exog, following(new.panel.endog.index, steps))
    between, after = np.zeros((added, 0)), replace(before, endog=frame)
    if before.exog is not None and new.panel.exog is not None:
        between = new.panel.exog.to_numpy()[len(new.panel.exog) - added :]
        joined = pd.DataFrame(np.vstack([before.exog, between]), after.index, before.exog.columns)
        after = replace(after, exog=joined)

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
        samples.append(
            replace(after, endog=pd.DataFrame(values, frame.index, frame.columns)).sample
        )
    unrevised = replace(after, endog=earlier).sample
    summed = [each.row + 1 - len(each.weights) for each in targets if each.weights is not None]
    earliest = min([*summed, *(cells[:, 0] - 4 * (cells[:, 1] >= after.n_monthly))])
    found = _expectations(old, unrevised, samples, future, earliest - before.lags)
    if refit := new.run is not old.run:
        found.append(_refitted(new, len(frame), future, earliest))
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
