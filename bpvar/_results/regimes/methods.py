"""The methods of results that describe the regimes."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import pandas as pd

from bpvar._docstrings import documented
from bpvar._options.cycle.results import dating
from bpvar._results.base import Results
from bpvar._results.display import plotting, plotting_var
from bpvar._results.regimes import clustering, dependence
from bpvar._results.regimes.table import Regimes, regimes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@documented()
class RegimeMethods(Results):
    """The regimes of a VAR, or the components of a mixture."""

    def regimes(
        self, method: str | None = None, alpha: float = 0.05, *, n: int | None = None
    ) -> Regimes:
        """Partition each series' dates into regimes.

        Parameters
        ----------
        method : {"vi", "ls"}, optional
            "vi", the default with persistent regimes or `n`, minimises the expected variation of
            information: it keeps only the regimes that the data tell apart date by date. "ls", the
            default otherwise, is the paper's: the draw nearest to the co-clustering matrix (Dahl).
        alpha : float
            The table's intervals cover ``1 - alpha``.
        n : int, optional
            The best partition into exactly this many regimes. Where "vi" would make up the number
            with minor clusters, least squares is used.

        Returns
        -------
        Regimes
            Each date's regime in `labels`, and each regime's intercept and volatility in `table`.

        References
        ----------
        Dahl, D. B. (2006). "Model-Based Clustering for Expression Data via a Dirichlet Process
        Mixture Model." In Bayesian Inference for Gene Expression and Proteomics, 201-218.

        Wade, S. and Ghahramani, Z. (2018). "Bayesian Cluster Analysis: Point Estimation and
        Credible Balls." Bayesian Analysis 13, 559-626.

        Examples
        --------
        {example_fit}
        >>> found = res.regimes("vi")
        >>> table = found.table[["intercept", "volatility", "share"]]
        >>> list(found.labels)
        ['US', 'EU']
        """
        return regimes(self._fit, method, alpha, n)

    @property
    def n_regimes(self) -> pd.DataFrame:
        """The probability of each number of occupied regimes, a column per series.

        It counts near-copies of a regime too, and so runs high. `regimes("vi")` merges them.
        """
        return clustering.n_regimes(self._fit)

    @property
    def n_major_regimes(self) -> pd.DataFrame:
        """Like `n_regimes`, without the clusters of one or two dates or of under 1% of them."""
        return clustering.n_major_regimes(self._fit)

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
        return clustering.coclustering(self._fit, a, b)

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
        return clustering.atoms_at(self._fit, date)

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
        return clustering.predictive_density(self._fit, grid)

    def regime_similarity(self, alpha: float = 0.05) -> pd.DataFrame:
        """How alike two series' kinds of regime and their frequencies are, from 0 to 1.

        This is the paper's correlation C[i, j]. It says nothing of moving together: unrelated
        noises score about 0.85, so read it against its prior, and for a VAR see `comovement`.
        ANOVA atoms halve it, and independent atoms make it 0.

        Parameters
        ----------
        {alpha}

        Returns
        -------
        DataFrame
            A row per pair: the posterior `mean`, `lower` and `upper`, and the `prior` mean.

        References
        ----------
        {paper}
        """
        return dependence.regime_similarity(self._fit, alpha)

    def correlation(self, alpha: float = 0.05) -> pd.DataFrame:
        """The paper's name for `regime_similarity`. It is not the correlation of the data.

        Parameters
        ----------
        {alpha}

        Returns
        -------
        DataFrame
            A row per pair: the posterior `mean`, `lower` and `upper`.
        """
        return self.regime_similarity(alpha).drop(columns="prior")

    def plot_predictive_density(
        self, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None
    ) -> "Figure":
        """Draw each series' histogram, its `predictive_density` and the best normal.

        Parameters
        ----------
        {series, fig, ax}

        {returns_figure}
        """
        return plotting.plot_predictive_density(self._fit, series, fig, ax)

    def plot_n_regimes(
        self, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None
    ) -> "Figure":
        """Draw `n_regimes` beside `n_major_regimes`, a panel for each series.

        Parameters
        ----------
        {series, fig, ax}

        {returns_figure}
        """
        return plotting.plot_n_regimes(self._fit, series, fig, ax)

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
        return plotting.plot_coclustering(self._fit, series, fig, ax)

    def plot_regimes(
        self,
        method: str | None = None,
        alpha: float = 0.05,
        *,
        n: int | None = None,
        series: Any = None,
        fig: "Figure | None" = None,
    ) -> "Figure":
        """Draw the intercepts and volatilities of the regimes, with intervals.

        Minor clusters are grey and hollow.

        Parameters
        ----------
        method, n : optional
            The partition, as in `regimes`.
        {alpha, series, fig}

        {returns_figure}
        """
        return plotting.plot_regimes(self._fit, method, alpha, n, series, fig)


@documented()
class RegimePathMethods(RegimeMethods):
    """A VAR's regimes, and how they follow one another."""

    @property
    def filtered_marginal_probabilities(self) -> pd.DataFrame:
        """P(regime | data up to the date), shaped like `smoothed_marginal_probabilities`.

        The parameters come from the whole fit; use `append` for dates that they have not seen.
        """
        return self.regimes().filtered_marginal_probabilities

    @property
    def regime_transition(self) -> dict[Hashable, pd.DataFrame]:
        """For each series, P(next regime | this one) for the regimes of `regimes()`.

        As in statsmodels, columns are this period's regime and rows the next, so columns sum to 1.
        """
        return self.regimes().regime_transition

    @property
    def expected_durations(self) -> pd.Series:
        """The expected length of a spell in each (series, regime), in periods.

        With a cycle these are the phases, "expansion" and "recession", as in
        `business_cycle().durations`. The regimes' own are then in `regimes().expected_durations`.
        """
        if not self._fit.settings.cycle:
            return self.regimes().expected_durations
        lengths = dating.durations(self._fit, 0.05)["median"]
        return lengths.rename("duration").rename_axis(["series", "regime"])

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
            The partition, as in `regimes`.
        {series, fig, ax}

        {returns_figure}
        """
        return plotting_var.plot_regime_probabilities(
            self._fit, filtered, method, n, series, fig, ax
        )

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
        return plotting_var.plot_atoms(self._fit, dates, series, fig)
