"""Checks of a fit by its one-step predictions, and what ArviZ needs to compare fits."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from bpvar import _limits
from bpvar._analyses.prediction.model.equations import parameters_only
from bpvar._analyses.prediction.sequential import affordable_draws, pointwise
from bpvar._dates.calendar import locate
from bpvar._design.panel import flat_index
from bpvar._draws.draws import spaced
from bpvar._results.base import Results
from bpvar._results.display.plotting import note_omitted, observed_series
from bpvar._results.docstrings import documented
from bpvar._results.fit import Fit
from bpvar._results.regimes import dependence
from bpvar._warnings import convergence_warning

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SPARE_LAGS = 8  # autocorrelations tested by default, beyond the model's own lags
_PLOTTED_SERIES = 4


def _pits(fit: Fit, i: int) -> pd.Series:
    """Series i's one-step PITs, kept as far from 0 and 1 as they are accurate."""
    values = fit.values(i)
    found = fit.sequential().marginal(i).cdf(values.to_numpy())
    return pd.Series(np.clip(found, 1e-7, 1 - 1e-7), values.index, name=fit.names[i])


def _checked_lags(fit: Fit, nlags: Any) -> int:
    lags, most = fit.panel.lags, fit.panel.sample.n_rows - 2
    if most <= lags:
        raise ValueError(
            f"A test of autocorrelation beyond {lags} lags needs at least {lags + 3} rows after "
            "them. Give more rows or lower lags."
        )
    if nlags is None:
        return min(lags + _SPARE_LAGS, most)
    return _limits.count("nlags", nlags, lags + 1, most, "The sample has no more.")


def _tested(pits: pd.Series, nlags: int, fitted_lags: int) -> tuple[pd.DataFrame, dict[str, float]]:
    """The autocorrelations of the normal scores and of their squares, and the tests' p-values."""
    from scipy.stats import chi2, kstest

    convergence_warning()  # keeps the next import from overriding the user's filters
    from statsmodels.tsa.stattools import acf

    scores, lags, n = special.ndtri(pits.to_numpy()), np.arange(1, nlags + 1), len(pits)
    found, tests = {}, {}
    for name, values, used in (("errors", scores, fitted_lags), ("squares", scores**2, 0)):
        found[name] = acf(values, nlags=nlags, missing="conservative")[1:]
        statistic = n * (n + 2) * np.sum(found[name] ** 2 / (n - lags))
        tests[name] = float(chi2.sf(statistic, nlags - used))
    return pd.DataFrame(found, lags), tests | {"uniform": kstest(pits.dropna(), "uniform").pvalue}


@documented()
class CheckingMethods(Results):
    """How well a VAR fits."""

    def comovement(self, alpha: float = 0.05, *, rank: bool = False) -> pd.DataFrame:
        """The correlation of each two series, in the data and in samples from the model.

        This is a posterior predictive check. Data outside the model's interval move together in a
        way that the model misses, most often in a common crisis.

        {parameters_alpha}
        rank : bool
            Use Spearman's correlation, which a few extreme dates cannot move.

        Returns
        -------
        DataFrame
            A row per pair: the correlation in the `data`, and its `median`, `lower` and `upper`
            over simulated samples as long as the data.
        """
        return dependence.comovement(self._fit, alpha, rank)

    def test_whiteness(self, nlags: int | None = None) -> pd.DataFrame:
        """Test the probability integral transforms (PITs) of the one-step predictions.

        Parameters
        ----------
        nlags : int, optional
            The autocorrelations to test; by default eight more than the model has lags.

        Returns
        -------
        DataFrame
            P-values, a row per series; small ones reject. `errors` is the Ljung-Box test of the
            PITs' normal scores, and rejects when the lags miss something. `squares` is the same
            for the squared scores, and rejects when the volatility does. `uniform` is the
            Kolmogorov-Smirnov test, which is lenient, as the parameters were fitted to these rows.
        """
        fit = self._fit
        nlags, which = _checked_lags(fit, nlags), observed_series(fit)
        rows = [_tested(_pits(fit, i), nlags, fit.panel.lags)[1] for i in which]
        return pd.DataFrame(rows, flat_index([fit.names[i] for i in which]))

    def log_likelihood(self, start: Any = None) -> Any:
        """The pointwise log likelihood, in the form that `arviz.loo` and `arviz.compare` take.

        A point is a row's density given the rows before it, with regimes, phases, volatility and
        gaps summed out, for up to 2,000 draws. That is exact if only regimes are hidden. Otherwise
        it is a particle filter's estimate, not corrected for its noise, which cross-validation
        counts against the model as uncertainty about the parameters. Leaving a point out takes
        that term from the likelihood, but later rows still inform the parameters and have the row
        as a lag. So it flatters a model beside `backtest`, which uses the past alone.

        Parameters
        ----------
        start : date, optional
            The first row to score. Give models with different lags the same one.

        Returns
        -------
        InferenceData or DataTree
            The first if an ArviZ older than version 1 is installed.
        """
        from bpvar._results.posterior.dataset import for_arviz, writable_dataset

        fit = self._fit
        run, sample, index = fit.run, fit.panel.sample, fit.panel.index
        if fit.data is not fit.model._data:
            raise ValueError(
                "Cross-validation needs the data that the draws were fitted to. Use the results "
                "from before append or apply, or refit; get_prediction().joint_logpdf() scores new "
                "rows."
            )
        first = 0 if start is None else locate(index, start)
        per_chain = spaced(run.per_chain, -(-affordable_draws(run.draws, sample) // run.chains))
        which = (run.per_chain * np.arange(run.chains)[:, None] + per_chain).ravel()
        mixture = fit.components.take(which)
        found = pointwise(sample, parameters_only(run.draws).take(which), mixture, run.seed)
        seen = fit.panel.observed.notna().any(axis=1).to_numpy()
        scored = seen & (np.arange(len(index)) >= first)
        coords = {"chain": np.arange(run.chains), "draw": per_chain}
        values = found[scored].T.reshape(run.chains, len(per_chain), -1)
        dated = coords | {"date": index[scored].rename("date")}
        likelihood = writable_dataset({"y": (("chain", "draw", "date"), values)}, dated, {})
        # ArviZ judges the draws' efficiency on the whole posterior, so labels have no place in it.
        free = {
            name.replace("/", "|"): (("chain", "draw"), draws[:, per_chain])
            for name, draws in fit.watched.items()
            if np.ptp(draws)
        }
        posterior = writable_dataset(free, coords, {})
        return for_arviz({"posterior": posterior, "log_likelihood": likelihood})

    def plot_diagnostics(
        self,
        nlags: int | None = None,
        *,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw the one-step errors, the histogram of their PITs, and their autocorrelations.

        Grey bands hold 95% if the model is right. The p-values are those of `test_whiteness`.

        Parameters
        ----------
        nlags : int, optional
            By default eight more than the model has.
        series : name or list of names, optional
            By default the first four.
        fig, ax : optional
            An empty figure, or three Axes for each series.

        {returns_figure}
        """
        from bpvar._plots import diagnostics

        fit = self._fit
        nlags, which = _checked_lags(fit, nlags), observed_series(fit, series)
        shown = which[:_PLOTTED_SERIES] if series is None else which
        pits = [_pits(fit, i) for i in shown]
        rows = [(own, *_tested(own, nlags, fit.panel.lags)) for own in pits]
        return note_omitted(diagnostics.plot_diagnostics(rows, fig, ax), len(shown), len(which))
