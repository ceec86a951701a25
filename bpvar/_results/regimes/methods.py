"""The methods of results that describe the regimes."""

from collections.abc import Hashable, Iterable
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks, _limits
from bpvar._analyses.prediction import linear
from bpvar._analyses.prediction.mixture import Mixture
from bpvar._analyses.regimes.merging import minor_limit
from bpvar._analyses.regimes.partition import coclustering
from bpvar._dates.calendar import format_date, locate
from bpvar._design.panel import pair_index
from bpvar._design.sample import Sample
from bpvar._results.base import Results
from bpvar._results.display.plotting import chosen, note_omitted, observed_series
from bpvar._results.docstrings import documented
from bpvar._results.fit import Fit
from bpvar._results.posterior import parameters
from bpvar._results.regimes import dependence
from bpvar._results.regimes.table import Regimes, chances, regime_labels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAP_ROWS = 500


def _average_density(fit: Fit, i: int, grid: np.ndarray) -> np.ndarray:
    """The density of a new observation of series i; for a VAR, averaged over the dates."""
    if fit.ordered:
        return fit.sequential().marginal(i).average_pdf(grid)
    return Mixture(*fit.components.of(i), np.zeros((1, len(fit.draws)))).pdf(grid)[0]


def _default_grid(sample: Sample) -> np.ndarray:
    """Even points over everything, and more around each series' own values."""
    points = []
    for i in np.flatnonzero(~sample.latent).tolist():
        values = sample.values[sample.span(i)]
        low, high = np.nanquantile(values, [0.02, 0.98])
        margin = 0.5 * (high - low)
        points.append(np.linspace(low - margin, high + margin, max(50, 300 // sample.n_series)))
    low, high = np.nanmin(sample.values), np.nanmax(sample.values)
    margin = 0.25 * (high - low) or 1.0
    return np.unique(np.concatenate([*points, np.linspace(low - margin, high + margin, 200)]))


@documented()
class RegimeMethods(Results):
    """The regimes of a VAR, or the components of a mixture."""

    def regimes(
        self, method: str | None = None, alpha: float = 0.05, *, n: int | None = None
    ) -> Regimes:
        """Each series' regimes: how many there are, what they are like, and which dates they hold.

        Every draw's own regimes are merged down to one number, the most alike first, and the
        results summarise those.

        Parameters
        ----------
        method : {"ls", "vi"}, optional
            Take the labels, and without `n` the number of regimes, from one partition of the dates.
            "ls" is the paper's: the draw nearest to the co-clustering matrix (Dahl). "vi" minimises
            the expected variation of information, and so joins regimes that overlap.
        alpha : float
            The table's intervals cover ``1 - alpha``.
        n : int, optional
            The number of regimes. By default it is the smallest that the posterior does not reject:
            that many or fewer have a probability of at least 5%.

        Returns
        -------
        Regimes
            Each regime's mean, volatility and duration in `table`, each date's regime in `labels`,
            and how sure their number is in `evidence`.

        References
        ----------
        Runnalls, A. R. (2007). "Kullback-Leibler Approach to Gaussian Mixture Reduction." IEEE
        Transactions on Aerospace and Electronic Systems 43, 989-999.

        Dahl, D. B. (2006). "Model-Based Clustering for Expression Data via a Dirichlet Process
        Mixture Model." In Bayesian Inference for Gene Expression and Proteomics, 201-218.

        Wade, S. and Ghahramani, Z. (2018). "Bayesian Cluster Analysis: Point Estimation and
        Credible Balls." Bayesian Analysis 13, 559-626.

        {examples_with_fit}
        >>> found = res.regimes()
        >>> table = found.table[["mean", "volatility", "share"]]
        >>> list(found.labels)
        ['US', 'EU']
        """
        return Regimes(self._fit, method, alpha, n)

    @property
    def n_regimes(self) -> pd.DataFrame:
        """The probability of each number of occupied regimes, a column per series.

        It counts near copies of a regime too, and so runs high. `regimes()` merges them.
        """
        found = self._fit.regime_finder
        each = zip(found.chains, found.groups, strict=True)
        return chances(self._fit, [chain.counts for chain, group in each for _ in group])

    @property
    def n_major_regimes(self) -> pd.DataFrame:
        """Like `n_regimes`, without the regimes of one or two dates or of under 1% of them."""
        fit = self._fit
        limits = np.c_[[minor_limit(rows) for rows in np.diff(fit.run.problem.sample.start)]]
        return chances(fit, np.sum(fit.regime_finder.draws.occupancy > limits, axis=2).T)

    @property
    def smoothed_marginal_probabilities(self) -> pd.DataFrame:
        """P(regime | all data), as dates x (series, regime), for the regimes of `regimes()`."""
        return self.regimes().smoothed_marginal_probabilities

    def coclustering(self, a: Any, b: Any = None) -> pd.DataFrame:
        """The posterior probability that two dates are in the same regime.

        Parameters
        ----------
        a : name
            The series whose dates are the rows.
        b : name, optional
            The series whose dates are the columns; by default `a`. Across series, "the same" is
            the same stick, whose atom they share only with common atoms.

        Returns
        -------
        DataFrame
            The dates of `a` x those of `b`.
        """
        fit, labels = self._fit, regime_labels(self._fit)
        i, j = fit.data.position(a), fit.data.position(a if b is None else b)
        _limits.size(
            "coclustering",
            {"rows": labels[i].shape[1], "columns": labels[j].shape[1]},
            "Use regimes() for one partition, or plot_coclustering(), which thins the rows.",
        )
        together = coclustering(labels[i], labels[j])
        return pd.DataFrame(together, fit.data.index_of(i), fit.data.index_of(j))

    def atoms_at(self, date: Any) -> pd.DataFrame:
        """Draws of the intercept and volatility at one date.

        Parameters
        ----------
        date : date
            For a mixture it is an index label, and only the groups that have it appear.

        Returns
        -------
        DataFrame
            Draws x (series, "intercept" or "volatility").
        """
        fit = self._fit
        found: dict[tuple[Hashable, str], np.ndarray] = {}
        for i, name in enumerate(fit.names):
            if (row := fit.data.row_of(i, date)) is not None:
                keys = (name, "intercept"), (name, "volatility")
                found |= dict(zip(keys, fit.dated(i, slice(row, row + 1)), strict=True))
        if not found:
            raise ValueError(f"No group has an observation labelled {date!r}.")
        values, columns = np.hstack(list(found.values())), pair_index(list(found), ("series", None))
        return pd.DataFrame(values, columns=columns).rename_axis("draw")

    def predictive_density(self, grid: Any = None) -> pd.DataFrame:
        """The density of a new observation.

        For a VAR it is the one-step density averaged over the sample's dates, and so comparable
        with a histogram of the series.

        Parameters
        ----------
        grid : array_like, optional
            Where to evaluate it. The default spans the data, and is finest in their bulk.

        Returns
        -------
        DataFrame
            Grid x series.
        """
        fit = self._fit
        x = _default_grid(fit.data.sample) if grid is None else _limits.grid(grid, fit.n_series)
        density = [_average_density(fit, i, x) for i in range(fit.n_series)]
        return pd.DataFrame(np.column_stack(density), pd.Index(x, name="value"), fit.data.columns)

    def regime_similarity(self, alpha: float = 0.05) -> pd.DataFrame:
        """How alike two series' kinds of regime and their frequencies are, from 0 to 1.

        This is the paper's correlation C[i, j]. It says nothing of moving together: unrelated
        noises score about 0.85, so read it against its prior, and for a VAR see `comovement`.
        ANOVA atoms halve it, and independent atoms make it 0.

        {parameters_alpha}

        Returns
        -------
        DataFrame
            A row per pair: the posterior `mean`, `lower` and `upper`, and the `prior` mean.

        {references_paper}
        """
        return dependence.regime_similarity(self._fit, alpha)

    def plot_predictive_density(
        self, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None
    ) -> "Figure":
        """Draw each series' histogram, its `predictive_density` and the best normal.

        {plot_of_series}
        """
        from bpvar._plots.diagnostics import grid_for, plot_density

        which, observed, densities = observed_series(self._fit, series), [], []
        for i in which:
            observed.append(self._fit.values(i))
            grid = grid_for(observed[-1], 400 if len(which) <= 4 else 150)
            densities.append(pd.Series(_average_density(self._fit, i, grid), grid))
        return plot_density(observed, densities, fig, ax)

    def plot_n_regimes(
        self, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None
    ) -> "Figure":
        """Draw `n_regimes` beside `n_major_regimes`, a panel for each series.

        {plot_of_series}
        """
        from bpvar._plots.regimes import plot_counts

        which = chosen(self._fit.names, series)
        every, major = self.n_regimes.iloc[:, which], self.n_major_regimes.iloc[:, which]
        return plot_counts(every, major, fig, ax)

    def plot_coclustering(
        self, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None
    ) -> "Figure":
        """Map `coclustering` within each series and between them.

        Long samples are thinned to 500 evenly spaced rows. A mixture's observations are sorted
        by value.

        Parameters
        ----------
        series : name or list of names, optional
            By default the first two.
        {fig}
        ax : sequence of Axes, optional
            One for each map, so three for two series, in place of `fig`.

        {returns_figure}
        """
        from bpvar._plots.regimes import plot_coclustering

        fit, drawn = self._fit, regime_labels(self._fit)
        which = chosen(fit.names, fit.names[:2] if series is None else series)
        labels, axis = {}, {}
        for i in which:
            values = fit.values(i)
            order = np.arange(len(values)) if fit.ordered else np.argsort(values.to_numpy())
            index = values.index if fit.ordered else pd.RangeIndex(1, len(values) + 1)
            kept = np.unique(np.linspace(0, len(values) - 1, _MAP_ROWS).round().astype(int))
            labels[i] = drawn[i][:, order[kept]]
            axis[i] = index[kept].rename(str(fit.names[i]))
        maps = [
            pd.DataFrame(coclustering(labels[i], labels[j]), axis[i], axis[j])
            for i, j in [*zip(which, which, strict=True), *combinations(which, 2)]
        ]
        fig = plot_coclustering(maps, "" if fit.ordered else ", by rank", fig, ax)
        return note_omitted(fig, len(which), fit.n_series) if series is None else fig

    def plot_regimes(
        self,
        method: str | None = None,
        alpha: float = 0.05,
        *,
        n: int | None = None,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw the data in the colours of their regimes, with each regime's mean and the breaks.

        The dark band is the interval of the mean, and the light one holds that share of the
        regime's values; for regimes that do not last, they stand in the margin. A bar under each
        break spans the interval of its date. With exog, the mean moves with their effect. Minor
        regimes are grey.

        Parameters
        ----------
        method, n : optional
            As in `regimes`.
        {alpha, series, fig, ax}

        {returns_figure}
        """
        from bpvar._plots.regimes import SeriesRegimes, plot_regimes

        fit, parts = self._fit, []
        which, found = chosen(fit.names, series), self.regimes(method, alpha, n=n)
        effect, lasting = np.zeros((fit.n_series, 1)), fit.settings.persistent and method is None
        sample, fitted = fit.data.sample, fit.run.problem.sample.exog
        if sample.exog is not None and fitted is not None:  # what their departures from usual add
            form = linear.reduced_form(sample, fit.run.draws.coefs.mean(axis=0, keepdims=True))
            lags, calm = np.zeros((1, sample.n_lagged)), np.zeros((1, sample.n_rows, fit.n_series))
            effect = linear.propagate(form, lags, sample.exog - fitted.mean(axis=0), calm)[0].T
        for i in which:
            values = fit.values(i) if fit.ordered else fit.values(i).reset_index(drop=True)
            breaks = [row[:3] for row in found._break_rows(i, alpha)] if lasting else None
            about = found._table_of(i), found._labels(i), found._paths[i].probabilities
            parts.append(SeriesRegimes(values, *about, breaks, effect[i]))
        return plot_regimes(parts, alpha, fig, ax)


@documented()
class RegimePathMethods(RegimeMethods):
    """A VAR's regimes, and how they follow one another."""

    def breaks(self, alpha: float = 0.05, *, n: int | None = None) -> pd.DataFrame:
        """When the regime changed, in a model whose regimes last.

        A change is listed if it is more likely than not. `slope_regimes().breaks()` has those of
        the slopes, and `regimes().prior_sensitivity()` shows how far the dates rest on the prior.

        {parameters_alpha}
        n : int, optional
            The number of regimes, as in `regimes`.

        Returns
        -------
        DataFrame
            A row per change: its `series`, or "all series" where they share their regimes; `date`,
            the first period of the new regime; `date_lower` and `date_upper`, an interval for it if
            the change happened; the `probability` that it did; `regime_before` and `regime_after`.

        Examples
        --------
        >>> import bpvar
        >>> y = bpvar.growth(bpvar.datasets.load_gdp()).loc["1960":"2007"]
        >>> table = bpvar.BPDDPVAR(y, lags=1, persistent=True).fit(rng=0).breaks()
        """
        return self.regimes(n=n).breaks(alpha)

    def plot_regime_probabilities(
        self,
        *,
        filtered: bool = False,
        method: str | None = None,
        n: int | None = None,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Stack the probabilities of the regimes over time.

        Parameters
        ----------
        filtered : bool
            Use the data up to each date, and not the whole sample.
        method, n : optional
            As in `regimes`.
        {series, fig, ax}

        {returns_figure}
        """
        from bpvar._plots.regimes import plot_probabilities

        which, filtered = chosen(self._fit.names, series), _checks.flag("filtered", filtered)
        found = self.regimes(method, n=n)
        shares = [found._filtered(i) if filtered else found._paths[i].probabilities for i in which]
        tables = {self._fit.names[i]: found._table_of(i) for i in which}
        return plot_probabilities(tables, shares, self._fit.panel.index, filtered, fig, ax)

    def plot_atoms(
        self, dates: Any = None, *, series: Any = None, fig: "Figure | None" = None
    ) -> "Figure":
        """Draw the posterior of the intercept and volatility at some dates, scaled to its peak.

        Parameters
        ----------
        dates : date or list of dates, optional
            By default a date of ordinary growth, and the date of weak growth with the lowest
            intercept. Outliers, such as April 2020, are passed over.
        {series, fig}

        {returns_figure}
        """
        from bpvar._plots.regimes import plot_atoms, telling_rows

        fit = self._fit
        which, index = chosen(fit.names, series), fit.panel.index
        if dates is None:
            means = np.transpose([parameters.mean_intercept(fit, i) for i in which])
            rows = list(telling_rows(fit.panel.observed.to_numpy()[:, which], means))
            kinds = ["Ordinary growth, ", "Weak growth, "]
            if set(which) <= {i for group in fit.recession_groups for i in group}:
                ordinary, weak = np.transpose([fit.recession_probability(i)[rows] for i in which])
                if ordinary.max() < 0.5 < weak.min():
                    kinds = ["Expansion, ", "Recession, "]
        else:
            several = isinstance(dates, Iterable) and not isinstance(dates, str)
            rows = [locate(index, date) for date in (dates if several else [dates])]
            kinds = [""] * len(rows)
        if not rows:
            raise ValueError("dates is empty. Give at least one date, or None.")
        labels = [kind + format_date(index, row) for kind, row in zip(kinds, rows, strict=True)]
        draws = np.array([[fit.dated(i, slice(row, row + 1)) for row in rows] for i in which])
        return plot_atoms([fit.names[i] for i in which], labels, draws[..., 0].swapaxes(1, 2), fig)
