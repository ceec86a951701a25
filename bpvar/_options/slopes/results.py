"""The regimes of slopes that switch, labelled."""

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks, _limits
from bpvar._analyses.prediction.linear import explosive_share, reduced_form
from bpvar._design.panel import flat_index, pair_index
from bpvar._docstrings import documented
from bpvar._draws.draws import spaced
from bpvar._options.slopes import matching as slopes
from bpvar._results.display.plotting import chosen
from bpvar._results.fit import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PATH_DRAWS, _FEWEST_PATH_DRAWS = 2000, 200
_PLOTTED_SERIES, _PLOTTED_REGRESSORS = 3, 4


def require_switching(fit: Fit, what: str) -> None:
    """Refuse a fit whose slopes are constant."""
    if not fit.settings.switching:
        raise ValueError(
            f"{what} needs slopes that switch, and this fit's are the same at every date. Pass "
            "switching_ar=True or switching_exog=True to the model."
        )


@documented()
class SlopeRegimes:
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
        The probability of each number of regimes (rows) in each series (columns). A regime with
        one or two dates, or with under 1% of them, is not counted.
    """

    def __init__(self, fit: Fit, n: Any = None) -> None:
        require_switching(fit, "slope_regimes()")
        self._fit, self._draws, lagged = fit, fit.draws, fit.panel.sample.n_lagged
        self._columns = sorted(fit.settings.switching, key=lambda j: j < lagged)
        self.names: list[Hashable] = list(fit.names)
        self.regressors = [fit.panel.regressor_names[j] for j in self._columns]
        counts = np.array([slopes.regime_counts(self._draws, i) for i in range(fit.n_series)])
        numbers = pd.RangeIndex(1, counts.max() + 1, name="n_regimes")
        shares = [np.mean(counts == number, axis=1) for number in numbers]
        self.n_regimes_posterior = pd.DataFrame(shares, numbers, fit.panel.columns)
        self._asked = self._by_series(n, "n", range(fit.n_series))
        for i, number in self._asked.items():
            if _checks.integer("n", number, 1) > counts[i].max():
                raise ValueError(
                    f"No draw gives {self.names[i]!r} more than {counts[i].max()} regimes of "
                    f"slopes, so n cannot be {number}."
                )

    def __repr__(self) -> str:
        sizes = dict(zip(self.names, self._sizes.tolist(), strict=True))
        return f"<SlopeRegimes: {sizes}; see .table and .plot()>"

    def __str__(self) -> str:
        return self.table.to_string(float_format="{:.3g}".format)

    def _repr_html_(self) -> str:
        return self.table.to_html(float_format="{:.3g}".format, notebook=True)

    def _by_series(self, value: Any, what: str, series: Any) -> dict[int, Any]:
        """An argument by the position of each series; one that is no mapping is for `series`."""
        if isinstance(value, Mapping):
            return {chosen(self.names, [name], what)[0]: each for name, each in value.items()}
        return {} if value is None else dict.fromkeys(series, value)

    @cached_property
    def _partitions(self) -> list[slopes.SlopePartition]:
        return [
            slopes.slope_partition(self._draws, i, self._asked[i])
            if i in self._asked
            else slopes.distinct_partition(self._draws, i, likeliest)
            for i, likeliest in enumerate(self.n_regimes_posterior.idxmax())
        ]

    @cached_property
    def _sizes(self) -> np.ndarray:
        return np.array([len(own.drawn) for own in self._partitions])

    @cached_property
    def _pairs(self) -> list[tuple[int, int]]:
        return [(i, k) for i, n in enumerate(self._sizes) for k in range(n)]

    @property
    def _index(self) -> pd.Index:
        return pair_index([(self.names[i], k) for i, k in self._pairs], ("series", "regime"))

    def _coefs(self, regimes: Mapping[int, int]) -> np.ndarray:
        """The draws of all coefficients, with some series in a regime and the rest at average."""
        coefs = self._draws.coefs.copy()
        for i, k in regimes.items():
            coefs[:, i] = slopes.coefs_in(self._draws, i, self._partitions[i].drawn[k])
        return coefs

    def _chosen(self, regime: Any) -> np.ndarray:
        """The draws of the coefficients in the regime that a user asks for."""
        several = np.flatnonzero(self._sizes > 1).tolist() or range(len(self.names))
        regimes = self._by_series(regime, "regime", several)
        for i, k in regimes.items():
            if _checks.integer("regime", k, 0) >= self._sizes[i]:
                raise ValueError(
                    f"{self.names[i]!r} has {self._sizes[i]} regime(s) of slopes, numbered from 0, "
                    f"so it has no regime {k}. See slope_regimes().table; regime={{name: number}} "
                    "chooses for each series, and date= takes the slopes of one date."
                )
        return self._coefs(regimes)

    def _drawn(self, i: int, k: int) -> np.ndarray:
        """The intercept and the switching coefficients of one regime, as (draws, 1 + switching)."""
        draws, own = self._draws, self._partitions[i]
        labels = self._fit.labels(i)[:, own.labels == k]
        const = np.take_along_axis(self._fit.components.intercept[:, i], labels, 1).mean(axis=1)
        const += draws.extras["slope_intercept"][np.arange(len(draws)), i, own.drawn[k]]
        return np.column_stack([const, slopes.coefs_in(draws, i, own.drawn[k])[:, self._columns]])

    @property
    def n_regimes(self) -> pd.Series:
        """The number of each series' regimes in `table`.

        Without `n` it is the likeliest number, less any regimes whose dates the data cannot tell.
        """
        return pd.Series(self._sizes, self._fit.panel.columns, name="n_regimes")

    @property
    def labels(self) -> pd.DataFrame:
        """The regime of each date, as dates x series."""
        return self._fit.panel.by_series([own.labels for own in self._partitions])

    @property
    def smoothed_marginal_probabilities(self) -> pd.DataFrame:
        """P(regime | all data), as dates x (series, regime)."""
        columns = np.hstack([own.probabilities for own in self._partitions])
        return pd.DataFrame(columns, self._fit.panel.index, self._index)

    @property
    def params(self) -> pd.DataFrame:
        """The posterior medians of `const` and the switching coefficients, by (series, regime)."""
        medians = [np.median(self._drawn(*pair), axis=0) for pair in self._pairs]
        return pd.DataFrame(medians, self._index, ["const", *self.regressors])

    @property
    def table(self) -> pd.DataFrame:
        """A row per (series, regime): its `params`, then its dates.

        `nobs` counts the dates, which lie from `first` to `last` in as many unbroken `spells`.
        `explosive` is the probability that the VAR would be unstable if it stayed in that regime,
        with the other equations at their average slopes.
        """
        rows, sample, index = [], self._fit.panel.sample, self._fit.panel.index
        for i, k in self._pairs:
            dates = np.flatnonzero(self._partitions[i].labels == k)
            spells = 1 + np.count_nonzero(np.diff(dates) > 1)
            coefs = self._coefs({i: k})[spaced(len(self._draws), 1000)]
            explosive = explosive_share(reduced_form(sample, coefs).lagged)
            rows.append((len(dates), spells, index[dates[0]], index[dates[-1]], explosive))
        about = pd.DataFrame(rows, self._index, ["nobs", "spells", "first", "last", "explosive"])
        return pd.concat([self.params, about], axis=1)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The coefficients of each regime, with credible intervals.

        Parameters
        ----------
        {alpha}

        Returns
        -------
        DataFrame
            `median`, `lower` and `upper` by (series, regime, regressor).
        """
        levels, names = np.r_[0.5, _checks.tails(alpha)], ["const", *self.regressors]
        values = np.vstack([np.quantile(self._drawn(*pair), levels, 0).T for pair in self._pairs])
        codes, regressors = pd.Index(names).factorize()
        index = pd.MultiIndex(
            [flat_index(self.names), range(self._sizes.max()), regressors],
            np.transpose([(*pair, j) for pair in self._pairs for j in codes]),
            names=["series", "regime", "regressor"],
        )
        return pd.DataFrame(values, index, ["median", "lower", "upper"])

    def _paths(self, series: list[int], regressors: list[int], alpha: float) -> np.ndarray:
        """The median and the ends of an interval, as (series, regressors, dates, 3)."""
        levels, rows = np.r_[0.5, _checks.tails(alpha)], len(self._fit.panel.index)
        axes = {"series": len(series), "regressors": len(regressors), "dates": rows}
        cure = "Choose fewer with series= and regressors=."
        _limits.size("This request", axes | {"draws": _FEWEST_PATH_DRAWS}, cure)
        affordable = _limits.MAX_NUMBERS // (len(series) * len(regressors) * rows)
        draws = self._draws.thinned(min(_PATH_DRAWS, affordable))
        columns = [self._columns[j] for j in regressors]
        return np.array(
            [
                [np.quantile(slopes.slope_path(draws, i, j), levels, axis=0).T for j in columns]
                for i in series
            ]
        )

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
        values = self._paths(which, kept, alpha).transpose(2, 0, 1, 3)
        names = flat_index(self.names[i] for i in which)
        columns = pd.MultiIndex(
            [names, [self.regressors[j] for j in kept], ["median", "lower", "upper"]],
            np.indices(values.shape[1:]).reshape(3, -1),
            names=["series", "regressor", None],
        )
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

        Parameters
        ----------
        {alpha}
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
        fig = plot_slopes(
            [self.names[i] for i in which],
            [self.regressors[j] for j in kept],
            self._fit.panel.index,
            self._paths(which, kept, alpha),
            [self._partitions[i].probabilities for i in which],
            f"Coefficients by date: medians and {100 * (1 - alpha):g}% bands",
            fig,
            ax,
        )
        if omitted and ax is None:
            fig.supxlabel(f"Choose others with {' and '.join(omitted)}.", fontsize="small")
        return fig
