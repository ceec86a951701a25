"""The methods of results whose slopes switch, and what other results need to know of them."""

from dataclasses import replace
from typing import Any

from bpvar._dates.calendar import locate
from bpvar._docstrings import documented
from bpvar._draws.draws import Draws
from bpvar._options.slopes import matching as slopes
from bpvar._options.slopes.results import SlopeRegimes, require_switching
from bpvar._results.base import Results
from bpvar._results.fit import Fit

_NAMED_SERIES = 4


@documented()
class SlopeMethods(Results):
    """The regimes of the slopes."""

    def slope_regimes(self, n: Any = None) -> SlopeRegimes:
        """The regimes of the slopes, in a model with `switching_ar` or `switching_exog`.

        Parameters
        ----------
        n : int or dict, optional
            The number of regimes to report, for all series or by name. By default the likeliest,
            less any regimes whose dates the data cannot tell.

        Returns
        -------
        SlopeRegimes
            Their number, dates and coefficients, and the coefficients by date.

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
    """The draws with the coefficients of one regime or date; with neither, of the average date."""
    if regime is None and date is None:
        return fit.run.draws
    require_switching(fit, "regime=" if date is None else "date=")
    if date is None:
        return replace(fit.run.draws, coefs=SlopeRegimes(fit)._chosen(regime))
    if regime is not None:
        raise ValueError("Give regime or date, not both.")
    return replace(fit.run.draws, coefs=slopes.coefs_at(fit.draws, locate(fit.panel.index, date)))


def summary_lines(fit: Fit, alpha: float) -> list[str]:
    """How many regimes the slopes have, in words."""
    if not fit.settings.switching:
        return []
    posterior, lines = SlopeRegimes(fit).n_regimes_posterior, []
    unchanged = posterior.iloc[0].to_numpy()
    for i in sorted(unchanged.argsort(kind="stable")[:_NAMED_SERIES]):
        chances, name = posterior.iloc[:, i], fit.names[i]
        found = f"most likely had {chances.idxmax()} regimes (probability {chances.max():.2f}; "
        found += f"of no switch, {unchanged[i]:.2f})"
        if chances.idxmax() == 1:
            found = f"most likely never switched (probability {chances.max():.2f})"
        lines.append(f"The slopes of {name} {found}.")
    return [
        *lines,
        "The coefficients are averages over the dates; slope_regimes() has them by regime.",
    ]
