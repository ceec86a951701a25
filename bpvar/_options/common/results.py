"""The common shock, labelled."""

from collections.abc import Hashable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.prediction.components import Components
from bpvar._analyses.regimes.dated import volatilities
from bpvar._dates.calendar import format_date
from bpvar._design.panel import flat_index
from bpvar._docstrings import documented
from bpvar._draws.draws import date_average, spaced
from bpvar._results.display.plotting import chosen
from bpvar._results.display.plotting_var import window
from bpvar._results.display.report import listed
from bpvar._results.fit import Fit
from bpvar._results.forecasts.bands import describe

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHARE_DRAWS = 500
_SLIGHT = 0.01  # a shock is clear if it surely makes this share of two series' variance


def _table(values: np.ndarray, index: pd.Index, alpha: float) -> pd.DataFrame:
    lower, upper = np.quantile(values, _checks.tails(alpha), axis=0).astype(float)
    mean = values.mean(axis=0, dtype=float)
    return pd.DataFrame({"mean": mean, "lower": lower, "upper": upper}, index)


@documented()
class CommonShock:
    """The shock that all series share, and how much it moves each.

    `BPDDPVARResults.common_shock` returns it. A shock of 1 is of typical size: the geometric mean
    over the sample of its standard deviation. Its sign is such that most series rise with it, or,
    where as many fall, that its largest values are negative.

    Attributes
    ----------
    index : Index
        The dates.
    names : list
        The series.
    """

    def __init__(self, fit: Fit) -> None:
        self.index: pd.Index = fit.panel.index
        self.names: list[Hashable] = list(fit.names)
        self._fit, self._extras = fit, fit.draws.extras

    def __repr__(self) -> str:
        return describe(self, self.names, self.index)

    @cached_property
    def _sd(self) -> np.ndarray:
        levels = self._extras["shock_regime"].astype(np.intp)
        return np.take_along_axis(self._extras["shock_sd"].astype(np.float32), levels, axis=1)

    @cached_property
    def _shares(self) -> np.ndarray:
        """Of the whole sample and of the median date: (2, draws, series)."""
        fit, which = self._fit, spaced(len(self._sd), _SHARE_DRAWS)
        draws, mixture = fit.draws.take(which), Components(*(a[which] for a in fit.components))
        centred = draws.intercept - date_average(draws, draws.intercept)[..., None]
        switching = (1 - draws.rho**2) * date_average(draws, centred**2)
        found = np.zeros((2, *switching.shape))
        for i, loading in enumerate(draws.extras["shock_loading"].T):
            common = (loading[:, None] * self._sd[which]) ** 2
            own = volatilities(fit.panel.sample, draws, mixture, i, slice(None)) ** 2
            whole = common + own + switching[:, i, None]
            found[..., i] = (
                common.sum(axis=1) / whole.sum(axis=1),
                np.median(common / whole, axis=1),
            )
        return found

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The shock at each date, given the whole sample.

        Parameters
        ----------
        {alpha}

        Returns
        -------
        DataFrame
            By date: the shock's `mean`, `lower` and `upper`, and its `volatility`, the geometric
            mean over the posterior of its standard deviation.
        """
        volatility = np.exp(np.log(self._sd).mean(axis=0, dtype=float))
        return _table(self._extras["shock"], self.index, alpha).assign(volatility=volatility)

    def loadings(self, alpha: float = 0.05) -> pd.DataFrame:
        """How far a shock of 1 moves each series at once, in the series' units.

        Parameters
        ----------
        {alpha}

        Returns
        -------
        DataFrame
            By series: `mean`, `lower` and `upper`.
        """
        return _table(self._extras["shock_loading"], flat_index(self.names), alpha)

    def variance_shares(self, alpha: float = 0.05) -> pd.DataFrame:
        """The share of each series' one-step surprises that is common, any cycle aside.

        Parameters
        ----------
        {alpha}

        Returns
        -------
        DataFrame
            By series: the `mean`, `lower` and `upper` share of the variance over the whole sample,
            which one crash can dominate, and the `typical` share, that of the median date.
        """
        whole, typical = self._shares
        return _table(whole, flat_index(self.names), alpha).assign(typical=typical.mean(axis=0))

    def plot(
        self,
        start: Any = None,
        end: Any = None,
        *,
        alpha: float = 0.05,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw the shock with its band, and below it each series' share of variance that is common.

        Where a crisis would flatten all other dates, the shock's scale is compressed beyond 3.

        Parameters
        ----------
        start, end : date, optional
            The first and last date of the upper panel.
        {alpha, series, fig, ax}

        {returns_figure}
        """
        from bpvar._options.common.plot import plot_common_shock

        which = chosen(self.names, series)
        path = self.summary_frame(alpha).iloc[window(self.index, start, end)]
        shares = self.variance_shares(alpha).assign(falls=self.loadings(alpha)["upper"] < 0)
        return plot_common_shock(path, shares.iloc[which], alpha, fig, ax)


def common_shock(fit: Fit) -> CommonShock:
    """The labelled shock of a fit that has one."""
    if not fit.settings.common_shock:
        raise ValueError('This model has no common shock. Fit it with shocks="common".')
    return CommonShock(fit)


def summary_lines(fit: Fit, alpha: float) -> list[str]:
    """What the summary says of the common shock."""
    if not fit.settings.common_shock:
        return []
    shock = CommonShock(fit)
    shares, path = shock.variance_shares(alpha), fit.draws.extras["shock"].mean(axis=0)
    if (shares["lower"] > _SLIGHT).sum() < 2:
        return ["The series show no clear common shock; see common_shock()."]

    def span(column: str) -> str:
        ends = (f"{value:.0%}" for value in shares[column].agg(["min", "max"]))
        return " to ".join(dict.fromkeys(ends))

    lowest = int(path.argmin())
    line = (
        f"The common shock makes {span('typical')} of a series' one-step variance at a typical "
        f"date, and {span('mean')} over the whole sample. It was lowest in "
        f"{format_date(shock.index, lowest)}, at {path[lowest]:+.1f} times its typical size."
    )
    upper = shock.loadings(alpha)["upper"]
    if (upper < 0).any():
        line += f" Moving against it: {listed(upper.index[upper < 0])}."
    return [f"{line} See common_shock()."]
