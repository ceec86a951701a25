"""Impulse responses, and the variance and the history split by shock, labelled."""

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks, _limits
from bpvar._analyses.prediction.historical import contributions
from bpvar._analyses.prediction.impulse import (
    FEWEST_DRAWS,
    impulse_responses,
    sources,
    variance_shares,
)
from bpvar._analyses.prediction.linear import batches, reduced_form, responses
from bpvar._design.panel import Panel
from bpvar._draws.draws import Draws, spaced
from bpvar._results.display.plotting import chosen, note_omitted, window
from bpvar._results.docstrings import documented
from bpvar._results.fit import Fit
from bpvar._results.forecasts.bands import dated_frame, describe, listed
from bpvar._results.intervals import ENDS, WITH_MEAN, interval_frame, product_index, summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GRID_SERIES = 5
_MOST_NUMBERS = 5_000_000  # the draws are thinned to about this many responses
_USUAL_NUMBERS = 10_000_000  # and to about this many contributions
_FEWEST_DRAWS, _MOST_DRAWS = 50, 1000  # behind a historical decomposition

_ORTH = """
    orth : bool
        Whether the impulses are of one standard deviation, as in `orth_irfs`, or of 1."""
_CUMULATIVE = """
    cumulative : bool
        Whether to sum the responses over the periods."""


class _ByHorizon:
    """What each of some impulses does to each series, period by period."""

    def __init__(self, data: Panel, draws: Draws, periods: int, least: int, impulses: int) -> None:
        self.names: list[Hashable] = list(data.names)
        self.periods = _limits.count("periods", periods, least, _limits.MAX_STEPS)
        axes = {"draws": min(len(draws), FEWEST_DRAWS), "periods": self.periods}
        axes["responses"] = len(self.names) * impulses
        _limits.size("This horizon", axes, "Ask for fewer periods.", _limits.MAX_NUMBERS // 2)
        self._sample, self._draws = data.sample, draws

    def __repr__(self) -> str:
        about = f"{listed(self.names)}, {self.periods} periods"
        return f"<{type(self).__name__}: {about}; see .summary_frame()>"

    def _names_and(self, others: list[str]) -> list[Hashable]:
        """The series, and then further sources under names that no series has."""
        return self.names + [f"the {name}" if name in self.names else name for name in others]


@documented(orth=_ORTH, cumulative=_CUMULATIVE)
class ImpulseResponses(_ByHorizon):
    """Responses to a shock, as arrays over (period 0 to `periods`, response, impulse).

    The arrays are posterior medians.

    Attributes
    ----------
    names : list
        The series.
    orth_impulses : list
        The impulses of `orth_irfs`: the series' own shocks, then "common" if the model has one.
    periods : int
        The last period after the shock.
    switching : bool
        Whether the surprise may be a change of regime or phase. If not, they are held fixed.
    """

    def __init__(self, data: Panel, draws: Draws, periods: int, switching: bool = False) -> None:
        super().__init__(data, draws, periods, 0, len(data.names))
        self.switching = _checks.flag("switching", switching)
        self.orth_impulses = self._names_and([] if switching else sources(data.sample, draws)[0])
        self._unit_impulses = self.names

    def _impulses(self, orth: bool) -> list[Hashable]:
        return self.orth_impulses if orth else self._unit_impulses

    def _impulse_in_words(self, orth: bool) -> str:
        shock = "surprise" if self.switching else "shock"
        return f"a {shock} of one sd" if orth else f"a unit {shock}"

    def _responses(self, orth: bool) -> np.ndarray:
        return impulse_responses(self._sample, self._draws, self.periods + 1, orth, self.switching)

    def _drawn(self, orth: bool, cumulative: bool) -> np.ndarray:
        found = self._responses(_checks.flag("orth", orth))
        return found.cumsum(axis=1) if _checks.flag("cumulative", cumulative) else found

    @property
    def irfs(self) -> np.ndarray:
        """The responses to a surprise of 1 in one series, and none in the others."""
        return np.median(self._drawn(False, False), axis=0)

    @property
    def orth_irfs(self) -> np.ndarray:
        """The responses to a shock of one standard deviation in one equation.

        With recursive shocks it moves the later series at once, as in a Cholesky ordering. A
        common shock is one more impulse, after the series' own.
        """
        return np.median(self._drawn(True, False), axis=0)

    @property
    def cum_effects(self) -> np.ndarray:
        """The responses of `irfs`, summed over periods."""
        return np.median(self._drawn(False, True), axis=0)

    @property
    def orth_cum_effects(self) -> np.ndarray:
        """The responses of `orth_irfs`, summed over periods."""
        return np.median(self._drawn(True, True), axis=0)

    def conf_int(
        self, alpha: float = 0.05, *, orth: bool = False, cumulative: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Credible bands of the responses.

        Parameters
        ----------
        {alpha, orth, cumulative}

        Returns
        -------
        lower, upper : ndarray
            Each shaped like `irfs`, or like `orth_irfs`.
        """
        lower, upper = summarise(self._drawn(orth, cumulative), alpha, ENDS)
        return lower, upper

    def summary_frame(
        self, alpha: float = 0.05, *, orth: bool = False, cumulative: bool = False
    ) -> pd.DataFrame:
        """The responses as a table, with credible bands.

        Parameters
        ----------
        {alpha, orth, cumulative}

        Returns
        -------
        DataFrame
            `median`, `lower` and `upper` by (response, period, impulse).
        """
        periods = range(self.periods + 1)
        index = product_index(response=self.names, period=periods, impulse=self._impulses(orth))
        return interval_frame(self._drawn(orth, cumulative).transpose(0, 2, 1, 3), index, alpha)

    def plot(
        self,
        orth: bool = False,
        *,
        cumulative: bool = False,
        impulse: Any = None,
        response: Any = None,
        alpha: float = 0.05,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw median responses with credible bands: a row per response, a column per impulse.

        Parameters
        ----------
        {orth, cumulative}
        impulse, response : name or list of names, optional
            The columns and the rows. By default `series`.
        {alpha}
        series : name or list of names, optional
            By default all; with no choice at all, the first five.
        {fig, ax}

        {returns_figure}
        """
        from bpvar._plots.shocks import plot_responses

        names, by_default = self.names, impulse is None and response is None and series is None
        both = chosen(names, names[:_GRID_SERIES] if by_default else series)
        rows = both if response is None else chosen(names, response, "response")
        impulses = self._impulses(orth)
        columns = chosen(impulses, impulse, "impulse")
        if impulse is None and impulses[: len(names)] == names:
            columns = both + columns[len(names) :]
        drawn = self._drawn(orth, cumulative)[:, :, rows][..., columns]
        values = summarise(drawn, alpha).transpose(2, 1, 3, 0)
        kind = "Cumulative response" if cumulative else "Response"
        heading = f"{kind}s to {self._impulse_in_words(orth)}, {100 * (1 - alpha):g}% bands"
        shown = [names[i] for i in rows], [impulses[j] for j in columns]
        fig = plot_responses(*shown, values, kind, heading, fig, ax)
        return note_omitted(fig, len(both), len(names)) if by_default and ax is None else fig

    def plot_cum_effects(self, orth: bool = False, **options: Any) -> "Figure":
        """Draw the responses summed over periods.

        Parameters
        ----------
        {orth}
        **options
            Those of `plot`.

        {returns_figure}
        """
        return self.plot(orth, cumulative=True, **options)


class DynamicMultipliers(ImpulseResponses):
    """Responses to a change in each exog, as arrays over (period 0 to `periods`, response, exog).

    `irfs` are the responses to a rise of 1 that lasts one period, and `cum_effects` those to one
    that stays. The `orth` forms are for a rise of one standard deviation of the exog.

    Attributes
    ----------
    names : list
        The series.
    exog_names : list
        The impulses.
    periods : int
        The last period after the change.
    """

    def __init__(self, data: Panel, draws: Draws, periods: int) -> None:
        if data.exog is None:
            raise ValueError("This fit has no exog. For the responses to the series, use irf().")
        _ByHorizon.__init__(self, data, draws, periods, 0, data.exog.shape[1])
        self.exog_names = self.orth_impulses = self._unit_impulses = list(data.exog.columns)
        self.switching, self._spread = False, data.exog.std().to_numpy(float)

    def _impulse_in_words(self, orth: bool) -> str:
        return f"a rise of {'one sd' if orth else 1} for one period"

    def _responses(self, orth: bool) -> np.ndarray:
        each = (self.periods + 1) * len(self.names) * len(self.exog_names)
        draws = self._draws.thinned(max(FEWEST_DRAWS, _MOST_NUMBERS // each))
        form = reduced_form(self._sample, draws.coefs)
        return responses(form.lagged, form.exog * self._spread**orth, self.periods + 1)


@documented()
class VarianceDecomposition(_ByHorizon):
    """Each shock's share of the forecast error variance, over (series, horizon, shock).

    A series' shock includes the changes of its regime, for as long as they last.

    Attributes
    ----------
    names : list
        The series.
    shocks : list
        The series again; then, if the model has them, "common" for the common shock and "cycle"
        for the phases and trends.
    periods : int
        The last horizon.
    """

    def __init__(self, data: Panel, draws: Draws, periods: int) -> None:
        super().__init__(data, draws, periods, 1, len(data.names))
        common, others = sources(data.sample, draws)
        self.shocks = self._names_and(common + others)

    def _drawn(self) -> np.ndarray:
        return variance_shares(self._sample, self._draws, self.periods)

    @property
    def decomp(self) -> np.ndarray:
        """The posterior mean shares for horizons 1 to `periods`. They sum to 1 over shocks."""
        return self._drawn().mean(axis=0)

    def conf_int(self, alpha: float = 0.05) -> tuple[np.ndarray, np.ndarray]:
        """Credible bands of the shares.

        {parameters_alpha}

        Returns
        -------
        lower, upper : ndarray
            Each shaped like `decomp`.
        """
        lower, upper = summarise(self._drawn(), alpha, ENDS)
        return lower, upper

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The shares as a table, with credible bands.

        {parameters_alpha}

        Returns
        -------
        DataFrame
            `mean`, `lower` and `upper` by (response, period, impulse).
        """
        periods = range(1, self.periods + 1)
        index = product_index(response=self.names, period=periods, impulse=self.shocks)
        return interval_frame(self._drawn(), index, alpha, WITH_MEAN)

    def plot(
        self,
        *,
        alpha: float = 0.05,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw each shock's share with a credible band, in a panel for each series.

        Of more than six shocks, a panel shows its six largest.

        {plot_with_bands}
        """
        from bpvar._plots.shocks import plot_decomposition

        which = chosen(self.names, series)
        values = np.moveaxis(summarise(self._drawn()[:, which], alpha, WITH_MEAN), 0, -1)
        shown = [self.names[i] for i in which]
        heading = f"Shares of the forecast error variance, {100 * (1 - alpha):g}% bands"
        return plot_decomposition(shown, self.shocks, values, heading, fig, ax)


@documented()
class HistoricalDecomposition:
    """Each value of the sample, split into what each source has contributed to it.

    {attributes_index_names}
    sources : list
        "baseline", the path from the first lags with average intercepts and no shocks; "exog", or
        one for each, as "exog: oil"; "regimes", the intercepts' departures from their averages;
        "cycle" and "trend"; the series' own shocks, as "US shock"; and "common shock". A model has
        only the sources that apply to it. Where slopes switch, each date's own slopes carry the
        sources forward.
    """

    def __init__(self, fit: Fit, each_exog: bool) -> None:
        data, n_draws = fit.panel, len(fit.run.draws)
        self.index: pd.Index = data.index
        self.names: list[Hashable] = list(data.names)
        exog = [] if data.exog is None else [f"exog: {name}" for name in data.exog.columns]
        axes = {"dates": len(self.index), "series": len(self.names)}
        axes["sources"] = len(self.names) + 4 + len(exog)
        cure = "Fit fewer series or dates, or use fevd(), which has no axis of dates."
        _limits.size("This decomposition", axes | {"draws": min(n_draws, _FEWEST_DRAWS)}, cure)
        each = math.prod(axes.values())
        which = spaced(n_draws, int(np.clip(_USUAL_NUMBERS // each, _FEWEST_DRAWS, _MOST_DRAWS)))
        for batch in batches(len(which), each):
            mixture = fit.components.take(which[batch])
            others, drawn = contributions(
                data.sample, fit.draws.take(which[batch]), mixture, exog if each_exog else None
            )
            if batch.start == 0:
                self._drawn = np.empty((len(which), *drawn.shape[1:]))
            self._drawn[batch] = drawn
        own = [f"{name} shock" for name in self.names]
        common = [f"{name} shock" for name in sources(data.sample, fit.run.draws)[0]]
        self.sources = others + own + [f"the {name}" if name in own else name for name in common]
        self._own = range(len(others) - 1, len(others) - 1 + len(own))  # the baseline left out
        self._observed = data.observed

    def __repr__(self) -> str:
        return describe(self, self.names, self.index)

    @property
    def contributions(self) -> pd.DataFrame:
        """The posterior means, as dates x (series, source).

        Over the sources they add up to the data, and in a gap to its nowcast.
        """
        return dated_frame(self.index, self.names, self._drawn.mean(axis=0), self.sources, "source")

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The contributions as a table, with credible intervals.

        {parameters_alpha}

        Returns
        -------
        DataFrame
            `mean`, `lower` and `upper` by (series, date, source).
        """
        index = product_index(series=self.names, date=self.index, source=self.sources)
        return interval_frame(self._drawn.transpose(0, 2, 1, 3), index, alpha, WITH_MEAN)

    def plot(
        self,
        start: Any = None,
        end: Any = None,
        *,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Stack the contributions under the data less the baseline.

        Of more than four series, a panel shows its three largest shocks and the sum of the rest;
        likewise of more than three exog.

        Parameters
        ----------
        start, end : date, optional
            The first and last date. With either, the scale covers every bar. Over the whole
            sample, a few extreme dates such as April 2020 run off the scale and are marked.
        {series, fig, ax}

        {returns_figure}
        """
        from bpvar._plots.shocks import plot_history

        which = chosen(self.names, series)
        rows = window(self.index, start, end)
        parts = self._drawn[:, rows].mean(axis=0)[:, which]
        departures = self._observed.iloc[rows, which] - parts[..., 0]
        whole = start is None and end is None
        return plot_history(departures, parts[..., 1:], self.sources[1:], self._own, whole, fig, ax)
