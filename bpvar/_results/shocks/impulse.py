"""Impulse responses and variance decompositions, labelled."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks, _limits
from bpvar._analyses.prediction.impulse import FEWEST_DRAWS, impulse_responses, variance_shares
from bpvar._design.panel import Labelled, flat_index
from bpvar._draws.draws import Draws
from bpvar._results.display.plotting import chosen, note_omitted
from bpvar._results.forecasts.bands import listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GRID_SERIES = 5


def _checked_periods(periods: Any, minimum: int, data: Labelled, draws: Draws) -> int:
    cure, r = "Ask for fewer periods.", len(data.names)
    periods = _limits.count("periods", periods, minimum, _limits.MAX_STEPS)
    axes = {"draws": min(len(draws), FEWEST_DRAWS), "periods": periods, "pairs of series": r * r}
    _limits.size("This horizon", axes, cure, _limits.MAX_NUMBERS // 2)
    return periods


def _ends(values: np.ndarray, alpha: float) -> tuple[np.ndarray, np.ndarray]:
    lower, upper = np.quantile(values, _checks.tails(alpha), axis=0)
    return lower, upper


def _table(
    names: list[Hashable], shocks: list[Hashable], centre: str, values: np.ndarray, first: int
) -> pd.DataFrame:
    """Label values given as (response, step, shock, centre or lower or upper)."""
    index = pd.MultiIndex(
        [flat_index(names), np.arange(values.shape[1]) + first, flat_index(shocks)],
        np.indices(values.shape[:3]).reshape(3, -1),
        names=["response", "period", "impulse"],
    )
    return pd.DataFrame(values.reshape(-1, 3), index, [centre, "lower", "upper"])


class ImpulseResponses:
    """Responses to a shock, as arrays over (period 0 to `periods`, response, impulse).

    The arrays are posterior medians.

    Attributes
    ----------
    names : list
        The series.
    periods : int
        The last period after the shock.
    switching : bool
        Whether the surprise may be a change of regime or phase. If not, they are held fixed.
    """

    def __init__(self, data: Labelled, draws: Draws, periods: int, switching: bool = False) -> None:
        self.periods = _checked_periods(periods, 0, data, draws)
        self.switching = _checks.flag("switching", switching)
        self.names: list[Hashable] = list(data.names)
        self._sample, self._draws = data.sample, draws

    def __repr__(self) -> str:
        about = f"{listed(self.names)}, {self.periods} periods"
        return f"<ImpulseResponses: {about}; see .summary_frame()>"

    def _drawn(self, orth: bool, cumulative: bool) -> np.ndarray:
        found = impulse_responses(
            self._sample, self._draws, self.periods + 1, _checks.flag("orth", orth), self.switching
        )
        return found.cumsum(axis=1) if _checks.flag("cumulative", cumulative) else found

    def _summary(self, alpha: float, orth: bool, cumulative: bool) -> np.ndarray:
        drawn = self._drawn(orth, cumulative).transpose(0, 2, 1, 3)
        return np.stack([np.median(drawn, axis=0), *_ends(drawn, alpha)], axis=-1)

    @property
    def irfs(self) -> np.ndarray:
        """The responses to a surprise of 1 in one series, and none in the others."""
        return np.median(self._drawn(False, False), axis=0)

    @property
    def orth_irfs(self) -> np.ndarray:
        """The responses to a shock of one standard deviation in one equation.

        With recursive shocks it moves the later series at once, as in a Cholesky ordering.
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
        """The lower and upper credible bands, each shaped like `irfs`."""
        return _ends(self._drawn(orth, cumulative), alpha)

    def summary_frame(
        self, alpha: float = 0.05, *, orth: bool = False, cumulative: bool = False
    ) -> pd.DataFrame:
        """`median`, `lower` and `upper` by (response, period, impulse)."""
        return _table(self.names, self.names, "median", self._summary(alpha, orth, cumulative), 0)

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
        orth, cumulative, alpha
            As in `conf_int`.
        impulse, response : name or list of names, optional
            By default `series`.
        series : name or list of names, optional
            By default all; with no choice at all, the first five.
        fig, ax : optional
            An empty figure, or an Axes for each panel.
        """
        from bpvar._plots.responses import plot_responses

        names, by_default = self.names, impulse is None and response is None and series is None
        both = chosen(names, names[:_GRID_SERIES] if by_default else series)
        rows = both if response is None else chosen(names, response, "response")
        columns = both if impulse is None else chosen(names, impulse, "impulse")
        values = self._summary(alpha, orth, cumulative)[rows][:, :, columns]
        kind = "Cumulative response" if cumulative else "Response"
        shock = "surprise" if self.switching else "shock"
        shock = f"a {shock} of one sd" if orth else f"a unit {shock}"
        heading = f"{kind}s to {shock}, {100 * (1 - alpha):g}% bands"
        shown = [names[i] for i in rows], [names[j] for j in columns]
        fig = plot_responses(*shown, values, kind, heading, fig, ax)
        return note_omitted(fig, len(both), len(names)) if by_default and ax is None else fig

    def plot_cum_effects(self, orth: bool = False, **options: Any) -> "Figure":
        """Draw the responses summed over periods. The `options` are those of `plot`."""
        return self.plot(orth, cumulative=True, **options)


class VarianceDecomposition:
    """Each shock's share of the forecast error variance, over (series, horizon, shock).

    A series' shock includes the changes of its regime, for as long as they last.

    Attributes
    ----------
    names : list
        The series.
    shocks : list
        The series again, and then "cycle" if the model has one: its phases and trends.
    periods : int
        The last horizon.
    """

    def __init__(self, data: Labelled, draws: Draws, periods: int) -> None:
        self.periods = _checked_periods(periods, 1, data, draws)
        self.names: list[Hashable] = list(data.names)
        self.shocks = list(self.names)
        if "phase" in draws.extras:
            self.shocks.append("the cycle" if "cycle" in self.names else "cycle")
        self._sample, self._draws = data.sample, draws

    def __repr__(self) -> str:
        about = f"{listed(self.names)}, {self.periods} periods"
        return f"<VarianceDecomposition: {about}; see .summary_frame()>"

    def _drawn(self) -> np.ndarray:
        return variance_shares(self._sample, self._draws, self.periods)

    def _summary(self, alpha: float) -> np.ndarray:
        drawn = self._drawn()
        return np.stack([drawn.mean(axis=0), *_ends(drawn, alpha)], axis=-1)

    @property
    def decomp(self) -> np.ndarray:
        """The posterior mean shares for horizons 1 to `periods`. They sum to 1 over shocks."""
        return self._drawn().mean(axis=0)

    def conf_int(self, alpha: float = 0.05) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper credible bands, each shaped like `decomp`."""
        return _ends(self._drawn(), alpha)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """`mean`, `lower` and `upper` by (response, period, impulse)."""
        return _table(self.names, self.shocks, "mean", self._summary(alpha), 1)

    def plot(
        self,
        *,
        alpha: float = 0.05,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw each shock's share, with a band that covers ``1 - alpha``, for each of `series`.

        Of more than six shocks, a panel shows its six largest.
        """
        from bpvar._plots.decomposition import plot_decomposition

        which = chosen(self.names, series)
        values, responses = self._summary(alpha)[which], [self.names[i] for i in which]
        heading = f"Shares of the forecast error variance, {100 * (1 - alpha):g}% bands"
        return plot_decomposition(responses, self.shocks, values, heading, fig, ax)
