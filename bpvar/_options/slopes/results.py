"""The regimes of slopes that switch, labelled."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks, _limits
from bpvar._analyses.prediction.linear import explosive_share, reduced_form
from bpvar._analyses.regimes.dated import settled
from bpvar._analyses.regimes.merging import Merged, Paths
from bpvar._dates.calendar import locate
from bpvar._draws.draws import Draws
from bpvar._draws.problem import Problem
from bpvar._options.slopes import matching as slopes
from bpvar._results import intervals
from bpvar._results.base import Results
from bpvar._results.display.plotting import chosen
from bpvar._results.docstrings import documented
from bpvar._results.fit import Fit
from bpvar._results.regimes.finder import centre, checked_count, observed_rows, summarised_draws
from bpvar._results.regimes.table import RegimeSet, chances, with_ends

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bpvar._results.display.report import Part

_PATH_DRAWS, _FEWEST_PATH_DRAWS = 2000, 200
_PLOTTED_SERIES, _PLOTTED_REGRESSORS = 3, 4
_MOST_IN_SUMMARY = 4  # series, and regressors


@documented()
class SlopeRegimes(RegimeSet):
    """The regimes of the slopes: how many there were, when, and with which coefficients.

    Each series has regimes of its own, numbered from 0 in the order in which they first appear.
    They are not those of `regimes()`, which are regimes of the volatility and intercept.

    Attributes
    ----------
    names : list
        The series.
    regressors : list of str
        The regressors whose coefficients switch, named as in `params`.
    n_regimes_posterior : DataFrame
        The probability of each number of regimes (rows) in each series (columns). It counts near
        copies of a regime too, and so runs higher than `n_regimes`.
    """

    def __init__(self, fit: Fit, n: Any = None) -> None:
        if not fit.settings.switching:
            raise ValueError(
                "slope_regimes() needs slopes that switch, and this fit's are the same at every "
                "date. Pass switching_ar=True or switching_exog=True to the model."
            )
        sample, series, self._draws = fit.panel.sample, range(fit.n_series), fit.draws
        self._columns = sorted(fit.settings.switching, key=lambda j: j < sample.n_lagged)
        self.names: list[Hashable] = list(fit.names)
        self.regressors = [fit.panel.regressor_names[j] for j in self._columns]
        asked, merged = self._by_series(n, "n", series), []
        for i, chain in enumerate(slopes.regime_draws(fit.run.problem, sample, fit.draws)):
            count = checked_count(asked.get(i), chain, self.names[i])
            one = Merged(chain, count, chain.draws_with(count, summarised_draws(sample, fit.draws)))
            paths = Paths(one.paths(chain.labels), count, observed_rows(sample, [i]))
            held = paths.spells[:, None] == np.arange(count)
            one.renumber(np.argsort(np.vstack([held, [True] * count]).argmax(0), kind="stable"))
            merged.append(one)
        each = [one.paths(one.chain.labels) for one in merged]
        super().__init__(fit, [[i] for i in series], merged, each)
        self._lasting = True
        self.n_regimes_posterior = chances(fit, [one.chain.counts for one in merged])

    def _by_series(self, value: Any, what: str, series: Any) -> dict[int, Any]:
        """An argument by the position of each series; one that is no mapping is for `series`."""
        if isinstance(value, Mapping):
            return {chosen(self.names, [name], what)[0]: each for name, each in value.items()}
        return {} if value is None else dict.fromkeys(series, value)

    def _scaled(self, problem: Problem, scale: float) -> Problem:
        prior = problem.hyperparameters
        alpha = prior["slope_alpha"] / [1, scale]
        return replace(problem, hyperparameters=prior | {"slope_alpha": alpha})

    def _deviation(self, i: int, k: int, name: str, every_draw: bool = False) -> np.ndarray:
        """The average of an extra over each draw's part of a regime; 0 in a draw that lacks it."""
        one = self._merged[i]
        which = np.arange(len(self._draws)) if every_draw else one.which
        size = one.chain.size[which] * ((one.group_in(which) if every_draw else one.group) == k)
        shares = size / np.maximum(size.sum(axis=1, keepdims=True), 1)
        return np.einsum("dk,dk...->d...", shares, self._draws.extras[name][which, i])

    def _chosen(self, regime: Any) -> np.ndarray:
        """The draws of the coefficients in the regime that a user asks for."""
        sizes, coefs = self.n_regimes.to_numpy(), self._draws.coefs.copy()
        several = np.flatnonzero(sizes > 1).tolist() or range(len(self.names))
        for i, k in self._by_series(regime, "regime", several).items():
            if _checks.integer("regime", k, 0) >= sizes[i]:
                raise ValueError(
                    f"{self.names[i]!r} has {sizes[i]} regime(s) of slopes, numbered from 0, "
                    f"so it has no regime {k}. See slope_regimes().table; regime={{name: number}} "
                    "chooses for each series, and date= takes the slopes of one date."
                )
            shift = self._deviation(i, k, "slope_shift", every_draw=True)
            coefs[:, i, : self._fit.panel.sample.current] += shift
        return coefs

    def _equations(self, i: int, k: int) -> tuple[np.ndarray, np.ndarray]:
        """All intercepts and coefficients, with series i in regime k and the rest at average."""
        fit, which, held = self._fit, self._merged[i].which, self._paths[i].drawn == k
        const, coefs = fit.param_draws[0][fit.origins][which, 0], self._draws.coefs[which]
        labels = fit.draws.labels[which, fit.data.sample.span(i)]
        own = np.take_along_axis(fit.components.intercept[which, i], labels, 1)
        const[:, i] = np.average(own, 1, held) + self._deviation(i, k, "slope_intercept")
        coefs[:, i, : fit.panel.sample.current] += self._deviation(i, k, "slope_shift")
        return const, coefs

    def _drawn(self, i: int, k: int) -> np.ndarray:
        """The intercept and the switching coefficients of one regime, as (draws, 1 + switching)."""
        const, coefs = self._equations(i, k)
        return np.column_stack([const[:, i], coefs[:, i, self._columns]])

    @property
    def params(self) -> pd.DataFrame:
        """The posterior medians of `const` and the switching coefficients, by (series, regime)."""
        medians = [np.median(self._drawn(*pair), axis=0) for pair in self._pairs]
        return pd.DataFrame(medians, self._index, ["const", *self.regressors])

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per (series, regime): its `params`, then the columns that `Regimes.table` has.

        Its dates lie from `first` to `last`. `explosive` is the probability that the VAR would be
        unstable if it stayed in that regime, with the other equations at their averages. The `mean`
        is where the series would then settle, and NaN if it may not. Intervals cover 95%.
        """
        rows, sample, index = [], self._fit.panel.sample, self._fit.panel.index
        for i, k in self._pairs:
            const, coefs = self._equations(i, k)
            mean = settled(sample, coefs, const[..., None])[:, i, 0]
            row = with_ends("mean", centre(mean, list(intervals.levels_of(0.05).values())))
            row |= {name: values[k] for name, values in self._about_dates(i, 0.05).items()}
            dates = index[self._labels(i) == k]
            explosive = explosive_share(reduced_form(sample, coefs).lagged)
            rows.append(row | {"first": dates.min(), "last": dates.max(), "explosive": explosive})
        return pd.concat([self.params, pd.DataFrame(rows, self._index)], axis=1)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The coefficients of each regime, with credible intervals.

        {parameters_alpha}

        Returns
        -------
        DataFrame
            `median`, `lower` and `upper` by (series, regime, regressor).
        """
        frames, names = [], ["const", *self.regressors]
        for i, k in self._pairs:
            index = intervals.product_index(series=[self.names[i]], regime=[k], regressor=names)
            frames.append(intervals.interval_frame(self._drawn(i, k), index, alpha))
        return pd.concat(frames)

    def _bands(self, series: list[int], regressors: list[int], alpha: float) -> np.ndarray:
        """The median and the ends of an interval, as (series, regressors, dates, 3)."""
        rows = len(self._fit.panel.index)
        axes = {"series": len(series), "regressors": len(regressors), "dates": rows}
        cure = "Choose fewer with series= and regressors=."
        _limits.size("This request", axes | {"draws": _FEWEST_PATH_DRAWS}, cure)
        affordable = _limits.MAX_NUMBERS // (len(series) * len(regressors) * rows)
        draws = self._draws.thinned(min(_PATH_DRAWS, affordable))
        paths = (slopes.slope_path(draws, i, self._columns[j]) for i in series for j in regressors)
        found = np.array([intervals.summarise(path, alpha).T for path in paths])
        return found.reshape(len(series), len(regressors), rows, 3)

    def by_date(
        self, alpha: float = 0.05, *, series: Any = None, regressors: Any = None
    ) -> pd.DataFrame:
        """The switching coefficients at each date, with credible intervals.

        These allow for the doubt about the number of regimes and about their dates.

        Parameters
        ----------
        {alpha, series}
        regressors : str or list of str, optional
            Some of `regressors`. By default all.

        Returns
        -------
        DataFrame
            Dates x (series, regressor, `median` or `lower` or `upper`).
        """
        which, kept = chosen(self.names, series), chosen(self.regressors, regressors, "regressors")
        values = self._bands(which, kept, alpha).transpose(2, 0, 1, 3)
        columns = intervals.product_index(
            series=[self.names[i] for i in which],
            regressor=[self.regressors[j] for j in kept],
            statistic=intervals.WITH_MEDIAN,
        ).set_names(["series", "regressor", None])
        return pd.DataFrame(values.reshape(len(values), -1), self._fit.panel.index, columns)

    def plot(
        self,
        alpha: float = 0.05,
        *,
        series: Any = None,
        regressors: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw the coefficients by date, above the regimes' probabilities: a column per series.

        {parameters_alpha}
        series : name or list of names, optional
            By default the first three.
        regressors : str or list of str, optional
            Some of `regressors`. By default the first four.
        {fig, ax}

        {returns_figure}
        """
        from bpvar._options.slopes.plot import plot_slopes

        which, kept = chosen(self.names, series), chosen(self.regressors, regressors, "regressors")
        omitted = []
        if series is None and len(which) > _PLOTTED_SERIES:
            which, omitted = which[:_PLOTTED_SERIES], ["series="]
        if regressors is None and len(kept) > _PLOTTED_REGRESSORS:
            kept, omitted = kept[:_PLOTTED_REGRESSORS], [*omitted, "regressors="]
        fig = plot_slopes(self, which, kept, alpha, fig, ax)
        if omitted and ax is None:
            fig.supxlabel(f"Choose others with {' and '.join(omitted)}.", fontsize="small")
        return fig


@documented()
class SlopeMethods(Results):
    """The regimes of the slopes."""

    def slope_regimes(self, n: Any = None) -> SlopeRegimes:
        """The regimes of the slopes, in a model with `switching_ar` or `switching_exog`.

        Parameters
        ----------
        n : int or dict, optional
            The number of regimes to report, for all series or by name. By default the smallest
            that the posterior does not reject, as in `regimes`.

        Returns
        -------
        SlopeRegimes
            Their number, coefficients and `breaks`, and the coefficients by date.

        References
        ----------
        Sims, C. A. and Zha, T. (2006). "Were There Regime Switches in U.S. Monetary Policy?"
        American Economic Review 96, 54-81.

        Examples
        --------
        >>> import bpvar
        >>> rate = bpvar.datasets.load_fedfunds()
        >>> res = bpvar.BPDDPVAR(rate, lags=1, switching_ar=True).fit(rng=0)
        >>> regimes = res.slope_regimes()
        >>> table, paths = regimes.table, regimes.by_date()
        """
        return SlopeRegimes(self._fit, n)


def draws_under(fit: Fit, regime: Any, date: Any) -> Draws:
    """The draws with the coefficients of one regime, or of one date."""
    if date is None:
        return replace(fit.run.draws.take(fit.origins), coefs=SlopeRegimes(fit)._chosen(regime))
    if regime is not None:
        raise ValueError("Give regime or date, not both.")
    coefs = slopes.coefs_at(fit.draws, locate(fit.panel.index, date))
    return replace(fit.run.draws.take(fit.origins), coefs=coefs)


def summary(fit: Fit, alpha: float) -> "Part":
    """How many regimes the slopes have, when they changed, and what they were."""
    from bpvar._results.display.report import Part, Table, number
    from bpvar._results.display.summary import count_and_dates

    found = SlopeRegimes(fit)
    opening, answers = count_and_dates(found, alpha, "the slopes", "slope_regimes()")
    if max(fit.n_series, len(found.regressors)) <= _MOST_IN_SUMMARY:
        each = zip(found.params.itertuples(), found._pairs, strict=True)
        rows = [
            [f"{name} {k}", *map(number, values), f"{np.mean(found._paths[i].drawn == k):.1%}"]
            for ((name, _), *values), (i, k) in each
        ]
        answers.append(Table("Regimes of the slopes", ["", *found.params, "share"], rows))
    note = "The equations' coefficients are averages over the dates; see slope_regimes()."
    return Part(opening, answers, notes=[note], leads=bool(found.n_regimes.max() > 1))
