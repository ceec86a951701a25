"""The business cycle of a fit, labelled."""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._design.panel import flat_index, pair_index
from bpvar._draws.draws import spaced
from bpvar._options.cycle.results.phases import (
    Economy,
    Episode,
    by_series,
    completed,
    economies,
    leads,
)
from bpvar._results.display.plotting import window
from bpvar._results.docstrings import documented
from bpvar._results.fit import Fit
from bpvar._results.intervals import WITH_MEAN, WITH_MEDIAN, summarise
from bpvar._results.regimes.methods import RegimePathMethods

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PHASES = ("expansion", "recession")
_PAIR_DRAWS = 400
_ENDS = ("", "_lower", "_upper")
_DATES = [point + end for point in ("peak", "trough") for end in _ENDS]
_NUMBERS = [size + end for size in ("duration", "depth") for end in _ENDS]


@dataclass(frozen=True, eq=False)
class BusinessCycle:
    """The recessions of each economy, its state now, and the timing between economies.

    An economy is a series with a phase, or all the series that share one. `_lower` and `_upper`
    are the ends of credible intervals. A date that lies outside the sample is missing.

    Attributes
    ----------
    turning_points : DataFrame
        A row per (series, recession); a shared phase is listed once, as "economy". A recession
        runs from the period after the `peak` through the `trough`, as at the NBER. It lasts while
        its probability is above the threshold, by the rule of `bpvar.scorecard`: a spell of under
        a quarter counts only if it is nearly certain, as a crash is, or still going on, and a
        pause of one period or of under half a year does not end it. Here a pause of two periods or
        more does end it if the level regains all that it lost. Every recession is a fall: a spell
        over which the level did not fall is cut to the largest fall within it. `probability` is
        that of there having been a recession then, `duration` counts its periods, and `depth`
        sums the series over them, which gives the change from peak to trough. That is a rise for
        a countercyclical series. With a shared phase it is the change in a weighted average of
        the indicators, in which those that show recessions most clearly count most.
    depths : DataFrame
        The change from peak to trough in each series that has a phase, with the rows of
        `turning_points`. It is missing before a series starts and after it ends.
    current : DataFrame
        By series: the `phase` at the last date, its `probability`, and its first period, `since`.
        The phase is "recession", "expansion", or "decline" for an economy that shrinks steadily
        outside its recessions.
    durations : DataFrame
        By (series, phase): the expected length of an expansion and of a recession in periods
        (`median`, `lower`, `upper`), from the chances of moving between them.
    direction : DataFrame
        By series, those without a phase of their own too: whether it `moves` "down" or "up" in
        recessions, the `probability` of that, and by how much a period, against expansions
        (`median`, `lower`, `upper`). With a phase that is the difference in mean growth, and
        without one the effect within the period.
    concordance : DataFrame
        By pair: the share of dates in the same phase (`mean`, `lower`, `upper`), and the share
        that `unrelated` series would have.
    lead : DataFrame
        By pair: how many periods the first series turns before the other, on average over the
        peaks and troughs of the recessions that they share (`mean`, `lower`, `upper`), the
        `probability` that this average is positive, and the means `at_peaks` and `at_troughs`.
    """

    turning_points: pd.DataFrame
    depths: pd.DataFrame
    current: pd.DataFrame
    durations: pd.DataFrame
    direction: pd.DataFrame
    concordance: pd.DataFrame
    lead: pd.DataFrame

    def __repr__(self) -> str:
        return (
            f"<BusinessCycle: {len(self.current)} series, {len(self.turning_points)} recessions; "
            "see .turning_points, .depths, .current, .durations, .direction, .concordance, .lead>"
        )


def _ends(values: np.ndarray, alpha: float) -> np.ndarray:
    """The median and the interval, each a value that was drawn."""
    return summarise(values, alpha, method="inverted_cdf")


def _around(estimate: float, values: np.ndarray, alpha: float) -> list[float]:
    """An estimate, and the interval of its draws, widened to hold it."""
    _, lower, upper = _ends(values, alpha)
    return [estimate, min(lower, estimate), max(upper, estimate)]


def turning_rows(episode: Episode, rows: int, alpha: float) -> np.ndarray:
    """The rows of `_DATES`, as (peak or trough, estimate or end); -1 and `rows` are outside."""
    start, stop = episode.span
    peak = _around(start - 1, episode.first - 1, alpha)
    troughs = np.where(episode.last == rows - 1, rows, episode.last)
    return np.array([peak, _around(rows if stop == rows else stop - 1, troughs, alpha)], int)


def _dates(index: pd.Index, rows: Any) -> Any:
    labels = pd.Series(index, dtype="Int64" if index.dtype.kind in "iu" else None)
    return labels.reindex(np.asarray(rows, int)).array


def _turning_points(fit: Fit, found: list[Economy], alpha: float) -> pd.DataFrame:
    index, each = fit.panel.index, [(one, own) for one in found for own in one.episodes]
    keys = [(one.name, number) for one in found for number in range(len(one.episodes))]
    numbers = [[own.probability] for _, own in each]
    for row, (one, own) in zip(numbers, each, strict=True):
        for running in (np.arange(len(one.level)), one.sign * one.level):  # duration, and depth
            drawn = running[own.last + 1] - running[own.first]
            row.extend(_around(running[own.span[1]] - running[own.span[0]], drawn, alpha))
    table = pd.DataFrame(numbers, _pairs(keys, "recession"), ["probability", *_NUMBERS], float)
    rows = np.reshape([turning_rows(own, len(index), alpha) for _, own in each], (-1, len(_DATES)))
    table = table.assign(**{name: _dates(index, rows[:, k]) for k, name in enumerate(_DATES)})
    order = ["peak", "trough", "probability", "duration", "depth", *_DATES, *_NUMBERS]
    return table[list(dict.fromkeys(order))].astype(dict.fromkeys(_NUMBERS[: len(_ENDS)], int))


def _pairs(keys: list[tuple[Any, Any]], second: str) -> pd.Index:
    """An index by series and something else, which may be empty."""
    names = "series", second
    return pair_index(keys, names) if keys else pd.MultiIndex.from_tuples([], names=names)


def _depths(fit: Fit, found: list[Economy], index: pd.Index) -> pd.DataFrame:
    which, seen = list(by_series(found)), fit.panel.endog.notna().to_numpy()
    alive = np.maximum.accumulate(seen) & np.maximum.accumulate(seen[::-1])[::-1]
    values = np.where(alive[fit.panel.lags :], completed(fit), np.nan)[:, which]
    sums = [values[slice(*one.span)].sum(axis=0) for economy in found for one in economy.episodes]
    return pd.DataFrame(np.reshape(sums, (-1, len(which))), index, fit.panel.columns[which])


def _current(fit: Fit, found: dict[int, Economy], alpha: float) -> pd.DataFrame:
    index, phase = fit.panel.index, np.array([economy.now[0] for economy in found.values()])
    chance = np.array([economy.probability[-1] for economy in found.values()])
    since = np.full((len(_ENDS), len(found)), -1)  # outside the sample where it is unknown
    for k, economy in enumerate(found.values()):
        if economy.episodes:
            peak, trough = turning_rows(economy.episodes[-1], len(economy.probability), alpha)
            before = peak if phase[k] == "recession" else trough
            since[:, k] = np.where(before < 0, -1, before + 1)
    columns = {
        "phase": phase,
        "probability": np.where(phase == "recession", chance, 1 - chance),
    } | {f"since{end}": _dates(index, rows) for end, rows in zip(_ENDS, since, strict=True)}
    return pd.DataFrame(columns, flat_index([fit.names[i] for i in found], "series"))


def _durations(fit: Fit, found: dict[int, Economy], alpha: float) -> pd.DataFrame:
    """The expected lengths of each series' expansions and recessions."""
    keys = [(fit.names[i], phase) for i in found for phase in _PHASES]
    values = [_ends(drawn, alpha) for economy in found.values() for drawn in economy.lengths]
    return pd.DataFrame(values, _pairs(keys, "phase"), list(WITH_MEDIAN))


def _direction(fit: Fit, found: list[Economy], alpha: float) -> pd.DataFrame:
    numbers = fit.run.draws.extras["phase_chain"][0]
    which, effects = np.flatnonzero(numbers >= 0), {one.number: one.effects for one in found}
    drawn = np.transpose([effects[numbers[i]][:, i] for i in which])
    up = drawn.mean(axis=0) > 0
    columns = {
        "moves": np.where(up, "up", "down"),
        "probability": np.where(up, drawn > 0, drawn < 0).mean(axis=0),
    } | dict(zip(WITH_MEDIAN, _ends(drawn, alpha), strict=True))
    return pd.DataFrame(columns, flat_index([fit.names[i] for i in which], "series"))


def _concordance(a: np.ndarray, b: np.ndarray, alpha: float) -> list[float]:
    """The share of rows in the same phase (Harding and Pagan), and that of unrelated series."""
    share, p, q = (a == b).mean(axis=1), a.mean(axis=1), b.mean(axis=1)
    return [share.mean(), *_ends(share, alpha)[1:], np.mean(p * q + (1 - p) * (1 - q))]


def _lead(a: np.ndarray, b: np.ndarray, alpha: float) -> list[float]:
    """A row of `lead`. A figure is missing unless most draws have a shared turn behind it."""
    every, *kinds = (
        known if 2 * len(known := one[~np.isnan(one)]) > len(one) else np.full(1, np.nan)
        for one in leads(a, b)
    )
    ahead = np.heaviside(every, 0).mean()
    return [*_around(every.mean(), every, alpha), ahead, *(one.mean() for one in kinds)]


def tables(fit: Fit, found: list[Economy], alpha: float) -> BusinessCycle:
    """The turning points, the current phases and the timing between economies."""
    each, points = by_series(found), _turning_points(fit, found, alpha)
    some = spaced(len(fit.draws), _PAIR_DRAWS)
    pairs = list(combinations([one.recession[some] for one in found], 2))
    index = _pairs(list(combinations([one.name for one in found], 2)), "other")
    same, ahead = ([row(a, b, alpha) for a, b in pairs] for row in (_concordance, _lead))
    return BusinessCycle(
        points,
        _depths(fit, found, points.index),
        _current(fit, each, alpha),
        _durations(fit, each, alpha),
        _direction(fit, found, alpha),
        pd.DataFrame(same, index, [*WITH_MEAN, "unrelated"], float),
        pd.DataFrame(ahead, index, [*WITH_MEAN, "probability", "at_peaks", "at_troughs"], float),
    )


@documented()
class CycleMethods(RegimePathMethods):
    """Recessions and expansions, which with a cycle take the regimes' place in four attributes."""

    def _marginal(self, filtered: bool) -> pd.DataFrame:
        recession = self.recession_probability(filtered=filtered)
        both = np.dstack([1 - recession, recession]).reshape(len(recession), -1)
        pairs = [(name, phase) for name in recession for phase in _PHASES]
        return pd.DataFrame(both, recession.index, _pairs(pairs, "regime"))

    @property
    def smoothed_marginal_probabilities(self) -> pd.DataFrame:
        """P(regime | all data), as dates x (series, regime).

        With a cycle the regimes are "expansion" and "recession", for the series that have a phase.
        Without one they are those of `regimes()`, which has this attribute in either case.
        """
        cycle = self._fit.settings.cycle
        return self._marginal(False) if cycle else super().smoothed_marginal_probabilities

    @property
    def filtered_marginal_probabilities(self) -> pd.DataFrame:
        """P(regime | data up to the date), shaped like `smoothed_marginal_probabilities`.

        The parameters come from the whole fit; use `append` for dates that they have not seen.
        """
        cycle = self._fit.settings.cycle
        return self._marginal(True) if cycle else self.regimes().filtered_marginal_probabilities

    @property
    def expected_durations(self) -> pd.Series:
        """The expected length of a spell in each (series, regime), in periods.

        With a cycle the regimes are "expansion" and "recession", and the lengths are the medians
        in `business_cycle().durations`. Without one they are those of `regimes()`.
        """
        fit = self._fit
        if not fit.settings.cycle:
            return self.regimes().expected_durations
        lengths = _durations(fit, by_series(economies(fit)), 0.05)["median"]
        return lengths.rename("duration").rename_axis(["series", "regime"])

    @property
    def regime_transition(self) -> dict[Hashable, pd.DataFrame]:
        """For each series, P(next regime | this one), for the regimes of `expected_durations`.

        As in statsmodels, columns are this period's regime and rows the next, so columns sum to 1.
        With a cycle, the chance of leaving a phase is its long-run average, which is one over the
        phase's expected duration.
        """
        if not self._fit.settings.cycle:
            return self.regimes().regime_transition
        names = [self._fit.names[i] for i in self._fit.settings.phases]
        leaving = 1 / self.expected_durations.to_numpy().reshape(-1, 2)
        axes = [pd.Index(_PHASES, name=name) for name in ("to", "from")]
        return {
            name: pd.DataFrame([[1 - enter, leave], [enter, 1 - leave]], *axes)
            for name, (enter, leave) in zip(names, leaving, strict=True)
        }

    def recession_probability(self, *, filtered: bool = False) -> pd.DataFrame:
        """The probability of recession at each date of the sample.

        It needs a model with a `cycle`. The `exog` cannot move it: they shift the series, and not
        the chances of entering or leaving recession. An indicator that should do so, such as the
        slope of the yield curve, belongs among the columns, named in the model's `leading`.

        Parameters
        ----------
        filtered : bool
            Use the data up to each date, and not the whole sample. The parameters come from the
            whole fit either way.

        Returns
        -------
        DataFrame
            Dates x the series that have a phase.

        References
        ----------
        {hamilton}

        {examples_with_cycle}
        >>> probability = res.recession_probability()
        >>> scores = bpvar.scorecard(probability, "NBER").summary()
        """
        fit, found = self._fit, by_series(economies(self._fit))
        if _checks.flag("filtered", filtered):
            values = fit.filtered.recession[:, list(found)]
        else:
            values = np.transpose([economy.probability for economy in found.values()])
        return pd.DataFrame(values, fit.panel.index, fit.panel.columns[list(found)])

    def business_cycle(self, alpha: float = 0.05, *, threshold: float = 0.5) -> BusinessCycle:
        """Peaks and troughs, the current phase, the phases' durations, and timing between series.

        It needs a model with a `cycle`.

        {parameters_alpha}
        threshold : float
            A recession lasts while its probability is above this.

        Returns
        -------
        BusinessCycle
            The tables `turning_points`, `depths`, `current`, `durations`, `direction`,
            `concordance` and `lead`.

        References
        ----------
        Bry, G. and Boschan, C. (1971). Cyclical Analysis of Time Series. NBER.

        Harding, D. and Pagan, A. (2002). "Dissecting the Cycle: A Methodological Investigation."
        Journal of Monetary Economics 49, 365-381.

        {examples_with_cycle}
        >>> cycle = res.business_cycle()
        >>> recessions = cycle.turning_points[["peak", "trough", "depth"]]
        >>> bool((recessions["depth"] < 0).all())
        True
        """
        found = economies(self._fit, _checks.probability("threshold", threshold))
        return tables(self._fit, found, _checks.probability("alpha", alpha))

    def plot_business_cycle(
        self,
        recessions: Any = None,
        *,
        start: Any = None,
        end: Any = None,
        method: str | None = None,
        threshold: float = 0.0,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw each series above its probability of recession and the model's turning points.

        Without a cycle it is coloured by regime, above the one-step chance of negative growth.

        Parameters
        ----------
        recessions : str, DataFrame or dict, optional
            Official recessions to shade: "NBER", "CEPR" or a frame with the columns `peak` and
            `trough`; or one of these for each of some series.
        start, end : date, optional
            The first and last dates to show.
        method, threshold : optional
            Without a cycle: the partition, as in `regimes`, and what counts as negative growth.
        series : name or list of names, optional
            By default all; with a cycle, those that have a phase.
        fig, ax : optional
            An empty figure, or an Axes for each series.

        {returns_figure}

        {examples_with_cycle}
        >>> fig = res.plot_business_cycle(bpvar.datasets.load_nber(), start="1980")
        """
        from bpvar._options.cycle.results import plot

        fit, rows = self._fit, window(self._fit.panel.index, start, end)
        if not fit.settings.cycle:
            return plot.plot_by_regime(fit, recessions, rows, method, threshold, series, fig, ax)
        if method is not None or threshold:
            raise ValueError(
                "With a cycle the figure shows phases: leave out method and threshold."
            )
        return plot.plot_phases(fit, recessions, rows, series, fig, ax)
