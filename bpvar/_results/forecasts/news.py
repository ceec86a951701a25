"""What new and revised data did to the forecasts and to the probability of recession."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.prediction.paths import first_change
from bpvar._analyses.prediction.tracking import Expectations, Tracker
from bpvar._dates.calendar import following, format_date, period_keys
from bpvar._design.panel import Panel, flat_index, pair_index
from bpvar._design.sample import WEIGHTS, Sample
from bpvar._docstrings import documented
from bpvar._frames.alignment import comparable
from bpvar._options.cycle.results.dating import recession_probability
from bpvar._results.fit import Fit
from bpvar._results.forecasts import periods
from bpvar._results.forecasts.forecasting import exog_for, get_forecast
from bpvar._results.forecasts.targets import Target, targets_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RECENT = 26  # rows in which data count as revised or released; a year's growth rests on 23
_MOST_RELEASES, _MOST_SERIES = 12, 40  # with more releases, each series' are taken together


@documented()
class News:
    """What moved some forecasts, from `BPDDPVARResults.news`.

    Attributes
    ----------
    previous, updated : Series
        The figures of the earlier and the later results, by (target, date).
    impacts : DataFrame
        What leads from one to the other, a column for each figure. The rows are `revisions`, each
        release, and what is left: `re-estimation` after a new fit, or else `simulation noise`.
        The last also takes the little that revisions from over two years back do.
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


def _reported(fit: Fit, rows: int, steps: int, exog: np.ndarray) -> Expectations:
    """What the results themselves give, over `rows` rows that end `steps` before the horizon."""
    data, ahead = fit.panel, len(exog)
    forecast = get_forecast(fit, ahead, exog if exog.size else None, None, None)
    values = np.vstack([data.completed(fit.draws.gaps), forecast.predicted_mean])
    recession = np.full((1 + ahead, fit.n_series), np.nan)
    if fit.settings.cycle:
        both = recession_probability(fit, 0.0, False).iloc[-1:], forecast.recession_probability()
        recession[:, list(fit.settings.phases)] = np.vstack(both)
    padded = np.vstack([np.full((rows, fit.n_series), np.nan), values])
    return Expectations(padded[-rows - steps :], recession[-1 - steps :])


def _dated(data: Panel, row: int, i: int) -> str:
    """The date of a cell, which for a quarterly series is its quarter."""
    label = format_date(data.endog.index, row)
    return label if i < data.n_monthly else str(pd.Period(label, "Q"))


def _groups(data: Panel, cells: np.ndarray) -> dict[str, np.ndarray]:
    """The releases by name, each some of the (row, series) cells."""
    if len(cells) <= _MOST_RELEASES:
        parts = list(cells[:, None])
    else:
        parts = [cells[cells[:, 1] == i] for i in np.unique(cells[:, 1])]
    if len(parts) > _MOST_SERIES:
        raise ValueError(
            f"news weighs at most {_MOST_SERIES} series' releases at once, and there are "
            f"{len(parts)}. Append some of them first, and compare each step."
        )
    spans = (" to ".join(dict.fromkeys(_dated(data, *part[k]) for k in (0, -1))) for part in parts)
    return {f"{data.names[p[0, 1]]} {span}": p for p, span in zip(parts, spans, strict=True)}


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
    parts = fitted, old.draws, old.components, old.run.seed, first
    tracker = Tracker(*parts)
    found = [tracker.at(sample, settled, back).expected(exog) for sample in samples]
    if first_change(unrevised, samples[0]) == unrevised.n_rows:
        return [found[0], *found]
    return [Tracker(*parts).at(unrevised, settled, back).expected(exog), *found]


def news(new: Fit, old: Fit, dates: Any, variables: Any, exog: Any, annualize: Any) -> News:
    """Explain the step from the old results to the new ones."""
    frame, before = _on_old_rows(old.panel, new.panel), old.panel
    cycles = (
        (fit.settings.cycle, fit.settings.cycle and fit.settings.phases) for fit in (new, old)
    )
    names = (None if fit.panel.exog is None else list(fit.panel.exog) for fit in (new, old))
    if next(cycles) != next(cycles) or next(names) != next(names):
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
    groups = _groups(after, cells)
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
    found = _expectations(old, unrevised, samples, future, min(summed) - before.lags)
    reported = [
        _reported(old, len(frame), steps, np.vstack([between, future])),
        _reported(new, len(frame), steps, future),
    ]
    previous, updated, start, *stages = (
        np.array([target.of(each) for target in targets]) for each in reported + found
    )
    forth = np.array(stages[: len(groups) + 1])
    back = np.array([forth[0], *stages[len(groups) + 1 :], forth[-1]])
    impacts = (np.diff(forth, axis=0) + np.diff(back, axis=0)[::-1])[: len(groups)] / 2
    left = updated - previous - (forth[-1] - start)
    rest = "simulation noise" if new.run is old.run else "re-estimation"
    table = pd.DataFrame(
        np.vstack([previous, forth[0] - start, impacts, left, updated]),
        flat_index(["previous", "revisions", *groups, rest, "updated"]),
        pair_index([(each.name, each.date) for each in targets], ("target", "date")),
    )
    return News(table, _releases(after, cells, found[1]), [each.label for each in targets])
