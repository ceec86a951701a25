"""The methods of results that date the business cycle."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._design.panel import pair_index
from bpvar._docstrings import documented
from bpvar._options.cycle.results import dating, leading
from bpvar._options.cycle.results.dating import PHASES, BusinessCycle
from bpvar._options.cycle.results.phases import by_series, economies
from bpvar._results.base import Results
from bpvar._results.display.plotting import window
from bpvar._results.regimes.table import regimes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@documented()
class CycleMethods(Results):
    """Recessions and expansions, which with a cycle take the regimes' place in four attributes."""

    def _marginal(self, filtered: bool) -> pd.DataFrame:
        recession = self.recession_probability(filtered=filtered)
        both = np.dstack([1 - recession, recession]).reshape(len(recession), -1)
        pairs = [(name, phase) for name in recession for phase in PHASES]
        return pd.DataFrame(both, recession.index, pair_index(pairs, ("series", "regime")))

    @property
    def smoothed_marginal_probabilities(self) -> pd.DataFrame:
        """P(regime | all data), as dates x (series, regime).

        With a cycle the regimes are "expansion" and "recession", for the series that have a phase.
        Without one they are those of `regimes()`, which has this attribute in either case.
        """
        if not self._fit.settings.cycle:
            return regimes(self._fit).smoothed_marginal_probabilities
        return self._marginal(filtered=False)

    @property
    def filtered_marginal_probabilities(self) -> pd.DataFrame:
        """P(regime | data up to the date), shaped like `smoothed_marginal_probabilities`.

        The parameters come from the whole fit; use `append` for dates that they have not seen.
        """
        if not self._fit.settings.cycle:
            return regimes(self._fit).filtered_marginal_probabilities
        return self._marginal(filtered=True)

    @property
    def expected_durations(self) -> pd.Series:
        """The expected length of a spell in each (series, regime), in periods.

        With a cycle the regimes are "expansion" and "recession", and the lengths are the medians
        in `business_cycle().durations`. Without one they are those of `regimes()`.
        """
        fit = self._fit
        if not fit.settings.cycle:
            return regimes(self._fit).expected_durations
        lengths = dating.durations(fit, by_series(economies(fit)), 0.05)["median"]
        return lengths.rename("duration").rename_axis(["series", "regime"])

    @property
    def regime_transition(self) -> dict[Hashable, pd.DataFrame]:
        """For each series, P(next regime | this one), for the regimes of `expected_durations`.

        As in statsmodels, columns are this period's regime and rows the next, so columns sum to 1.
        With a cycle, the chance of leaving a phase is its long-run average, which is one over the
        phase's expected duration.
        """
        if not self._fit.settings.cycle:
            return regimes(self._fit).regime_transition
        names = [self._fit.names[i] for i in self._fit.settings.phases]
        leaving = 1 / self.expected_durations.to_numpy().reshape(-1, 2)
        axes = [pd.Index(PHASES, name=name) for name in ("to", "from")]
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

        Examples
        --------
        {example_cycle}
        >>> probability = res.recession_probability()
        >>> scores = bpvar.scorecard(probability).summary()
        """
        return dating.recession_probability(self._fit, 0, filtered)

    def business_cycle(self, alpha: float = 0.05, *, threshold: float = 0.5) -> BusinessCycle:
        """Peaks and troughs, the current phase, the phases' durations, and timing between series.

        It needs a model with a `cycle`.

        Parameters
        ----------
        {alpha}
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

        Examples
        --------
        {example_cycle}
        >>> cycle = res.business_cycle()
        >>> recessions = cycle.turning_points[["peak", "trough", "depth"]]
        >>> bool((recessions["depth"] < 0).all())
        True
        """
        found = economies(self._fit, _checks.probability("threshold", threshold))
        return dating.tables(self._fit, found, _checks.probability("alpha", alpha))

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
        recessions : DataFrame or dict, optional
            Official recessions to shade: columns `peak` and `trough`, as from
            `datasets.load_nber`, or such a frame for each of some series.
        start, end : date, optional
            The first and last dates to show.
        method, threshold : optional
            Without a cycle: the partition, as in `regimes`, and what counts as negative growth.
        series : name or list of names, optional
            By default all; with a cycle, those that have a phase.
        fig, ax : optional
            An empty figure, or an Axes for each series.

        {returns_figure}

        Examples
        --------
        {example_cycle}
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


@documented(
    example_leading="""
    >>> import bpvar
    >>> y = bpvar.growth(bpvar.datasets.load_us_ip())
    >>> y = y.join(bpvar.datasets.load_leading()["spread"]).loc["1985":"2019"]
    >>> res = bpvar.BPDDPVAR(y, lags=2, cycle=True, leading=["spread"]).fit(rng=0)"""
)
class LeadingMethods(Results):
    """What moves the chances of entering and leaving recession."""

    def leading_effects(self, alpha: float = 0.05) -> pd.DataFrame:
        """What each of the model's `leading` indicators does to the odds of a change of phase.

        An indicator acts through a weighted average of its past values. Its effect is the change in
        the log odds when that average is one standard deviation above the indicator's median, with
        the other indicators at theirs. Larger moves add less and less, up to a ceiling.

        Parameters
        ----------
        {alpha}

        Returns
        -------
        DataFrame
            A row per (series, indicator, move), where the move is to "enter" or to "leave"
            recession. `mean`, `lower` and `upper` describe the effect, the draws without any
            included, and `probability` is that of there being one. `sd` is that standard deviation
            in the indicator's units, and `half_life` the periods over which the weights halve.

        References
        ----------
        Filardo, A. J. (1994). "Business-Cycle Phases and Their Transitional Dynamics." Journal of
        Business & Economic Statistics 12, 299-308.

        Examples
        --------
        {example_leading}
        >>> res.leading_effects().index.tolist()
        [('US', 'spread', 'enter'), ('US', 'spread', 'leave')]
        """
        return leading.leading_effects(self._fit, alpha)

    def entry_probability(self, alpha: float = 0.05) -> pd.DataFrame:
        """The chance that a recession begins at each date, had the date before been an expansion.

        It rests on the `leading` indicators before the date, and with linked phases on the other
        economies' state, as the whole sample shows it. Without either it is constant. Parameters
        come from the whole fit: `bpvar.backtest` gives forecasts as they stood at the time.

        Parameters
        ----------
        {alpha}

        Returns
        -------
        DataFrame
            Dates x (series, "mean" or "lower" or "upper"), for the series that have a phase.

        Examples
        --------
        {example_leading}
        >>> chance = res.entry_probability()["US", "mean"]
        """
        return leading.entry_table(self._fit, alpha)

    def plot_entry_probability(
        self,
        recessions: Any = None,
        *,
        alpha: float = 0.05,
        start: Any = None,
        end: Any = None,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw `entry_probability` with its band.

        Parameters
        ----------
        recessions : DataFrame or dict, optional
            Official recessions to shade, as in `plot_business_cycle`.
        {alpha}
        start, end : date, optional
            The first and last dates to show.
        series : name or list of names, optional
            By default one for each phase.
        {fig, ax}

        {returns_figure}
        """
        from bpvar._options.cycle.results.plot import plot_entry

        rows = window(self._fit.panel.index, start, end)
        return plot_entry(self._fit, recessions, rows, alpha, series, fig, ax)
