"""The vector autoregression whose intercepts and volatilities switch."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.prediction.components import Components
from bpvar._design.identification import check_identified, model_frame
from bpvar._design.panel import Panel
from bpvar._design.units import Units, var_units
from bpvar._docstrings import documented
from bpvar._frames.alignment import exog_of_sample, year_end_of
from bpvar._frames.cleaning import warn_if_padded
from bpvar._frames.kinds import settled_kinds, stated_kinds
from bpvar._models.base import Model, refuse_others
from bpvar._models.order import LagOrder, select_order
from bpvar._options import OPTIONS, check_combination, in_use
from bpvar._options.protocol import Given
from bpvar._priors.prior import Prior, completed
from bpvar._priors.settings import Settings, checked_settings
from bpvar._results.classes import BPDDPVARResults
from bpvar._results.forecasts.forecasting import simulated_frame


def _shaped(name: str, values: Any, shape: tuple[int, ...], wanted: str) -> np.ndarray:
    try:
        array = np.broadcast_to(np.asarray(values, float), shape)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be numbers: {wanted}, of shape {shape}.") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite.")
    return array[None]


def _checked_regimes(
    n_series: int, intercept: Any, volatility: Any, weights: Any, persistence: Any
) -> tuple[Components, np.ndarray]:
    """The regimes and each series' persistence."""
    regimes = max(np.shape(np.atleast_1d(v))[-1] for v in (intercept, volatility, weights))
    given = {"weights": 1 / regimes if weights is None else weights}
    given |= {"intercept": intercept, "volatility": volatility}
    wanted = "one per regime, or series x regimes"
    mixture = Components(*(_shaped(k, v, (n_series, regimes), wanted) for k, v in given.items()))
    rho = _shaped("persistence", persistence, (n_series,), "one for all series, or one each")
    if (mixture.weight < 0).any() or not np.allclose(mixture.weight.sum(axis=2), 1):
        raise ValueError("weights must be at least 0 and sum to 1 for each series.")
    if (mixture.volatility < 0).any():
        raise ValueError("volatility must be at least 0.")
    if ((rho < 0) | (rho > 1)).any():
        raise ValueError(f"persistence must lie in [0, 1], not {persistence}.")
    return mixture, rho


def _checked_coefs(data: Panel, coefs: Any) -> np.ndarray:
    """The coefficients, as (1, series, regressors)."""
    names, r = data.regressor_names, len(data.names)
    found = np.zeros((1, r, len(names)))
    if isinstance(coefs, pd.DataFrame):
        strange = coefs.index.difference([*names, "const"])
        for label in [*strange, *coefs.columns.difference(data.columns)]:
            raise ValueError(
                f"coefs has {label!r}, but its rows must be among {names} and its columns "
                f"among {data.names}."
            )
        table = coefs.reindex(index=names, columns=data.columns, fill_value=0.0)
        found[:] = _shaped("coefs", table.T, (r, len(names)), "shaped like params")
        if (found[0] * (np.arange(len(names)) >= data.sample.n_regressors[:, None])).any():
            raise ValueError("In coefs, an equation may have the L0 rows of earlier series only.")
    elif coefs is not None:
        shape = (data.lags, r, r)
        if np.shape(coefs) != shape:
            raise ValueError(
                f"coefs must have shape {shape}: lag, equation, series; not {np.shape(coefs)}."
            )
        lagged = _shaped("coefs", coefs, shape, "lag, equation, series")[0]
        found[0, :, : data.sample.n_lagged] = lagged.transpose(1, 0, 2).reshape(r, -1)
    return found


def _with_options(settings: Settings, data: Panel, given: Given) -> tuple[Panel, Settings]:
    """Let each option read its arguments, and fill in what the user left None."""
    for option in OPTIONS:
        settings = option.configure(settings, data, given)
    options = in_use(settings, data.sample)
    chosen: dict[str, Any] = {"persistent": False, "shocks": "independent"}
    for option in reversed(options):
        chosen |= option.defaults(settings, data)
    chosen |= {name: given[name] for name in ("persistent", "shocks") if given[name] is not None}
    settings = replace(
        settings,
        persistent=_checks.flag("persistent", chosen["persistent"]),
        prior=completed(settings.prior, **chosen),
    )
    check_combination(options, given)
    roles = chosen.get("growth", ()), chosen.get("level", ())
    kinds = settled_kinds(data.endog, data.kinds, data.n_quarterly, *roles)
    return replace(data, recursive=chosen["shocks"] == "recursive", kinds=kinds), settings


@documented()
class BPDDPVAR(Model[BPDDPVARResults]):
    """A VAR whose intercepts and volatilities switch between an unknown number of regimes.

    Each series has its own regimes (the paper's mu and sigma), with weights that a Beta-product
    process ties to those of the other series.

    Parameters
    ----------
    endog : DataFrame, Series or array
        Stationary series, such as growth rates, a column each. Missing values are drawn with the
        parameters; see `BPDDPVARResults.nowcast`.
    lags : int
        The number of lags, 0 or more.
    exog : DataFrame, Series or array, optional
        Further regressors of every equation, without a constant. With a cycle they move the
        series, but not the probability of recession: for that, see `leading`.
    scheme : {"H1", "H2"}
        H1 treats the series alike. Under H2 the order of the columns matters: the first expects
        the most regimes and the last the fewest, and neighbours are the most alike.
    discount : float
        The Pitman-Yor discount (the paper's l), in [0, 1). Larger values expect more small regimes.
    atoms : {"common", "anova", "independent"}, optional
        Whether a regime has the same intercept and volatility in every series (in the prior's
        units), a shared part plus the series' own, or unrelated ones. By default "common",
        and "independent" with `joint`.
    persistent : bool, optional
        Let each series keep last period's regime with a learned probability. The paper draws it
        afresh every period. Turn this on to forecast, or for regimes that last. By default it is
        off, unless a cycle, `joint` or switching slopes need it.
    shocks : {"independent", "recursive", "common"}, optional
        By default "independent", but "recursive" with a cycle, `joint` or `endog_quarterly`.
        With "recursive", each equation also has the current values of the columns before it.
        With "common", every series also loads on one latent shock, which may be calm for years
        and then crash. The order of the columns then does not matter; see
        `BPDDPVARResults.common_shock`.
    prior : Prior, optional
        By default ``Prior()``, which has no units. The model's `prior` shows what is used.
    cycle : bool or {"linked", "shared", "separate"}
        Add phases of expansion and recession, to date the business cycle. With "linked", or True,
        each series has its own phase and they depend on one another. "shared" is one phase for
        several indicators of one economy, and "separate" unrelated ones. Unless you say
        otherwise, a cycle comes with persistent regimes and recursive shocks.
    phases : list of column names, optional
        The columns that date the cycle; by default all that are not `leading`. Leave out a level,
        such as an interest rate or the unemployment rate. It then answers to the phase and to the
        others' lags, and informs a scenario, but does not enter the others' equations.
    countercyclical : list of column names, optional
        Columns that rise in a recession, such as the change in unemployment. With a shared phase
        the data tell this; a series with a phase of its own is taken to fall unless it is named.
    leading : list of column names, optional
        Columns, such as the yield spread, whose past moves the chances of entering and leaving
        recession (Filardo, 1994). Each phase learns whether each has an effect, and with what
        delay. They are forecast from their own lags, so need no future values.
    volatility : {"regimes", "stochastic"}
        With "stochastic", each series' log variance also drifts, by a learned amount. This is the
        model for density forecasts: unless you say otherwise, it comes with persistent regimes,
        recursive shocks and ``Prior(coefs="learned", persistence=(40, 10))``.
    switching_ar : bool or list of names
        Let the lag coefficients switch, between a learned number of lasting regimes: all of them,
        those on the lags of some series, or single ones such as "L1.rate". See
        `BPDDPVARResults.slope_regimes`. Regimes are then `persistent` unless you say otherwise.
    switching_exog : bool or list of column names
        The same for the coefficients of `exog`.
    endog_quarterly : DataFrame or Series, optional
        Quarterly growth rates beside a monthly `endog`, such as GDP's. Each is the aggregate of a
        latent monthly series (Mariano and Murasawa, 2003), which becomes a last column like any
        other; `nowcast()` gives its path. By default the lags are then shrunk by a learned amount,
        and the shocks are correlated. Its lags stay out of the other equations.
    sample : {"common", "full"}, optional
        For series that start at different dates. "common" starts where all have begun. "full"
        keeps every row, and draws the values before a series' start like any missing ones. By
        default "common", with a warning if that drops values; with `endog_quarterly` or a shared
        phase, "full".
    kinds : dict or str, optional
        What some columns measure, or all: "growth" in percent or a "change" over one period, a
        "level" such as a rate or a survey, or the like of "growth over 12". Quarters and years of
        a forecast depend on it. By default a column is what `bpvar.growth` recorded; failing
        that, growth if it has a phase or is quarterly, and a level if it is `leading`. Any other
        is unknown, and answers that depend on its kind are refused.
    joint : bool
        Put all series in one lasting chain of regimes, whose number is learned: a
        Markov-switching VAR (Krolzig, 1997). Each series has its own intercept and volatility in
        each regime. Series that change together then date the change together. By default the
        shocks are then recursive, and the lags are shrunk by a learned amount.

    References
    ----------
    {paper}

    {hamilton}

    Krolzig, H.-M. (1997). Markov-Switching Vector Autoregressions. Springer.

    Examples
    --------
    The paper's model, for the growth of US and euro-area production:

    >>> import bpvar
    >>> y = bpvar.growth(bpvar.datasets.load_ipi())
    >>> res = bpvar.BPDDPVAR(y, lags=4).fit(rng=0)
    >>> regimes = res.regimes().table

    The business cycle of US GDP, and a forecast for the next year:

    >>> gdp = bpvar.growth(bpvar.datasets.load_gdp())
    >>> res = bpvar.BPDDPVAR(gdp, cycle=True).fit(rng=0)
    >>> recessions = res.business_cycle().turning_points
    >>> res.forecast(4).shape
    (4, 1)
    """

    _results = BPDDPVARResults
    _data: Panel

    def __init__(
        self,
        endog: Any,
        lags: int = 4,
        *,
        exog: Any = None,
        scheme: str = "H1",
        discount: float = 0.0,
        atoms: str | None = None,
        persistent: bool | None = None,
        shocks: str | None = None,
        prior: Prior | None = None,
        cycle: bool | str = False,
        phases: Any = None,
        volatility: str = "regimes",
        countercyclical: Any = None,
        leading: Any = None,
        switching_ar: Any = False,
        switching_exog: Any = False,
        endog_quarterly: Any = None,
        sample: str | None = None,
        kinds: Any = None,
        joint: bool = False,
        **others: Any,
    ) -> None:
        given = dict(locals())
        refuse_others("BPDDPVAR", others)
        lags = _checks.integer("lags", lags, 0)
        settings = checked_settings(scheme, discount, "common" if atoms is None else atoms, prior)
        if shocks is not None:
            _checks.choice("shocks", shocks, ("independent", "recursive", "common"))
        if sample is None and any(option.needs_full_sample(given) for option in OPTIONS):
            sample = "full"
        frame, n_quarterly, full = model_frame(endog, endog_quarterly, lags, sample)
        if exog is not None:
            exog = exog_of_sample(exog, endog, frame.index[lags:])
        stated, year_end = stated_kinds(frame, kinds), year_end_of(endog_quarterly)
        data = Panel(frame, exog, lags, False, n_quarterly, full, stated, year_end)
        self._set(*_with_options(settings, data, given))
        check_identified(self._data, flat=self.prior.coefs == "flat")
        warn_if_padded(frame)

    def _units(self) -> Units:
        sample = self._data.sample
        found = var_units(sample, self.prior.standardize)
        for option in in_use(self._settings, sample):
            found = option.units(found, sample, self._settings)
        return found

    @property
    def endog(self) -> pd.DataFrame:
        """The data as the model uses them, first lags included."""
        return self._data.endog.copy()

    @property
    def exog(self) -> pd.DataFrame | None:
        """The exog of the rows after the first lags."""
        return None if self._data.exog is None else self._data.exog.copy()

    @property
    def kinds(self) -> dict[Hashable, str]:
        """What each column measures, such as "growth" or "level", or else "unknown"."""
        return dict(zip(self._data.names, self._data.kinds, strict=True))

    def select_order(
        self,
        maxlags: int = 6,
        *,
        start: Any = None,
        end: Any = None,
        fit_kwargs: Mapping[str, Any] | None = None,
        rng: Any = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> LagOrder:
        """Compare 0 to `maxlags` lags by their one-step log score out of sample.

        Each order is fitted once, with this model's options, to the rows before `start`.

        Parameters
        ----------
        maxlags : int
            The most lags to try.
        start, end : date, optional
            The dates to score; by default the last 40%. A month like April 2020 can outweigh all
            the others, so consider ``end="2019"``.
        fit_kwargs : dict, optional
            Keywords of `fit`, such as ``{"draws": 250}``.
        rng, n_jobs, progress
            As in `fit`.

        Returns
        -------
        LagOrder
            The score of each order, and the order to use.

        Examples
        --------
        >>> import bpvar
        >>> y = bpvar.growth(bpvar.datasets.load_gdp()).loc["1985":"2019"]
        >>> order = bpvar.BPDDPVAR(y).select_order(2, rng=0)
        >>> table = order.summary()
        """
        return select_order(self, maxlags, start, end, fit_kwargs, rng, n_jobs, progress)

    def simulate(
        self,
        nobs: int | None = None,
        *,
        intercept: Any,
        volatility: Any,
        weights: Any = None,
        coefs: Any = None,
        persistence: Any = 0.0,
        exog: Any = None,
        rng: Any = None,
        return_regimes: bool = False,
    ) -> pd.DataFrame | tuple[pd.DataFrame, pd.DataFrame]:
        """Simulate at given parameters, on the data's dates and from its first lags.

        Parameters
        ----------
        nobs : int, optional
            The number of rows; by default as in the sample.
        intercept, volatility, weights : array_like
            A value per regime, or series x regimes. The weights are equal by default.
        coefs : DataFrame or array, optional
            Shaped like the results' `params` (`const` is not used, rows left out are 0), or like
            their `coefs`. All 0 by default.
        persistence : float or array_like
            The chance of keeping last period's regime, for all series or for each.
        exog : DataFrame or array, optional
            By default the model's own.
        {rng}
        return_regimes : bool
            Whether to return the simulated regimes too, as a second frame.

        Returns
        -------
        DataFrame
            Dates x series. With `return_regimes`, a pair of them: the values and their regimes.

        Examples
        --------
        >>> import bpvar
        >>> model = bpvar.BPDDPVAR(bpvar.growth(bpvar.datasets.load_ipi()))
        >>> model.simulate(100, intercept=[-1, 1], volatility=0.5, persistence=0.9, rng=0).shape
        (100, 2)
        """
        data = self._data
        regimes = _checked_regimes(len(data.names), intercept, volatility, weights, persistence)
        slopes = _checked_coefs(data, coefs)
        both = simulated_frame(_checks.generator(rng), data, slopes, *regimes, nobs, exog, None)
        return both if _checks.flag("return_regimes", return_regimes) else both[0]
