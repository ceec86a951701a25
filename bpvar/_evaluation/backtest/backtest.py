"""Out-of-sample comparison of density forecasts."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import joblib

from bpvar import _checks
from bpvar._docstrings import documented
from bpvar._evaluation.backtest import arguments
from bpvar._evaluation.backtest.collection import collect, report
from bpvar._evaluation.backtest.plan import Request, sample_plan
from bpvar._evaluation.backtest.results import BacktestResults
from bpvar._evaluation.backtest.tasks import Outcome, Task, run_task
from bpvar._evaluation.backtest.vintages import are_vintages, vintage_plan
from bpvar._models.fit_options import checked_fit_kwargs
from bpvar._progress import progress_bar


@documented()
def backtest(
    endog: Any,
    models: Mapping[str, Mapping[str, Any]] | None = None,
    *,
    start: Any,
    horizons: int | Iterable[int] = 1,
    window: int | None = None,
    refit: int | str | None = "auto",
    lags: int = 4,
    exog: Any = None,
    baselines: Sequence[str] = ("gaussian_var", "markov"),
    turning_points: Any = None,
    predictors: Any = None,
    densities: bool = True,
    transform: Callable[[Any], Any] | None = None,
    fit_kwargs: Mapping[str, Any] | None = None,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> BacktestResults:
    """Forecast every date from `start` on with the data before it, and score the forecasts.

    Parameters
    ----------
    endog : DataFrame, Series, array or mapping
        Stationary series, a column each. Missing outcomes are not scored. Or vintages, as from
        `read_vintages`: the dates of publication, each with the data as they then stood. Each
        vintage is fitted with its own ragged edge, horizons count from its last row, and the
        outcomes are those of the latest vintage. One that cannot be used is reported and skipped.
    models : mapping, optional
        Names with keywords of `BPDDPVAR`, such as ``{"short": {"lags": 2}}``. By default
        ``{"bpvar": {"persistent": True, "shocks": "recursive"}}``. A quarter of an
        `endog_quarterly` counts as known at its end; with vintages, give its vintages too. Such a
        model is scored on each monthly series and on recessions, and has no joint score.
    start : date
        The first date that no model has seen. On a dated index an integer is a position. With
        vintages, the date of the first one to use; of several that end in one period, the first.
    horizons : int or list of int
        How many periods ahead to forecast: 4 is four periods ahead only, ``[1, 4]`` is both.
    window : int, optional
        Fit this many latest rows, first lags included. By default the window expands.
    refit : int, None or "auto"
        The periods between fits; None fits once. In between, new rows move the lags, the regime
        probabilities and the volatility, but not the parameters. "auto" is 12, or every vintage.
    lags : int
        The lags of the baselines, and of models that do not give their own.
    exog : DataFrame, Series or array, optional
        Further regressors for all models. Forecasts take their future values as known. A fit
        goes without those that have not yet varied, such as a dummy for a later crisis.
    baselines : list of str
        "gaussian_var" is the Gaussian VAR; "markov" a two-regime `MarkovRegression` of each series
        on the lags of all; "markov_recursive" the same with the current values of the series
        before it; "markov_plain" one with a switching mean and nothing else, the rival at calling
        recessions; and "sv_var" a VAR with stochastic volatility and Student shocks, the strongest
        rival at forecasting. Two more forecast recessions only, from the official dates that had
        been announced: "probit", the yield-curve probit, and "frequency", their past frequency.
    turning_points : DataFrame, optional
        The ``peak`` and ``trough`` of each recession, for those two baselines and for the results'
        `scorecard`; by default the NBER's, with its dates of announcement. Others count as known
        12 months after a peak and 21 after a trough, the NBER's longest delays, unless the columns
        ``peak_announced`` and ``trough_announced`` give the dates. No `BPDDPVAR` sees them.
    predictors : list of names or DataFrame, optional
        The probit's regressors: columns of `endog`, or other series with dates. By default the
        models' `leading` columns, or else the column "spread".
    densities : bool
        Score the forecasts of the series. False keeps only the probabilities of recession, which
        is much quicker.
    transform : callable, optional
        Applied first to `endog` and any `endog_quarterly`, or to each of their vintages, such as
        `bpvar.growth`.
    fit_kwargs : dict, optional
        Keywords of `BPDDPVAR.fit`, such as ``{"draws": 250}``.
    rng : int or Generator, optional
        The same seed gives the same scores, whatever `n_jobs` and the other models are.
    n_jobs : int, optional
        How many fits run at once; by default one per core, or as joblib is configured.
    progress : bool, optional
        Whether to show a bar; by default in a terminal or a notebook.

    Returns
    -------
    BacktestResults
        See its `summary` for the series, and its `scorecard` for recessions.

    Warns
    -----
    RuntimeWarning
        Once, if fits failed or vintages were skipped. Their forecasts are left unscored; see the
        results' `fits`.
    ConvergenceWarning
        Once, if fits did not converge. Their forecasts are scored.

    References
    ----------
    Estrella, A. and Mishkin, F. S. (1998). "Predicting U.S. Recessions: Financial Variables as
    Leading Indicators." Review of Economics and Statistics 80, 45-61.

    Examples
    --------
    >>> import bpvar
    >>> y = bpvar.growth(bpvar.datasets.load_ipi()).loc[:"2019"]
    >>> test = bpvar.backtest(y, start="2019", lags=1, baselines=["gaussian_var"], n_jobs=1)
    >>> table = test.summary()

    The yield curve's record at forecasting a recession within a year:

    >>> spread = bpvar.datasets.load_leading()[["spread"]]
    >>> rivals = ["probit", "frequency"]
    >>> test = bpvar.backtest(
    ...     spread, {}, start="1979", horizons=12, refit=120, baselines=rivals, n_jobs=1
    ... )
    >>> table = test.scorecard(horizon=12, within=True).summary()
    """
    lags, vintages = _checks.integer("lags", lags, 0), are_vintages(endog)
    options = arguments.checked_models(models, lags)
    if not (transform is None or callable(transform)):
        raise TypeError(f"transform must be a function, such as bpvar.growth, not {transform!r}.")
    progress = None if progress is None else _checks.flag("progress", progress)
    n_jobs = _checks.jobs(n_jobs)
    request = Request(
        models=options,
        baselines=arguments.checked_baselines(baselines, options),
        lags=lags,
        start=start,
        horizons=horizons,
        window=None if window is None else _checks.integer("window", window, 1),
        refit=arguments.checked_refit(refit, vintages),
        exog=exog,
        turning_points=turning_points,
        predictors=predictors,
        densities=_checks.flag("densities", densities),
        transform=transform or (lambda data: data),
        fit_kwargs=checked_fit_kwargs(fit_kwargs),
        seed=int(_checks.generator(rng).integers(1 << 62)),
    )
    plan = (vintage_plan if vintages else sample_plan)(endog, request)
    outcomes = _run(plan.tasks, n_jobs, progress)
    report(plan, outcomes)
    return collect(plan, outcomes, turning_points)


def _run(tasks: list[Task], n_jobs: int | None, progress: bool | None) -> list[Outcome]:
    backend, configured = joblib.parallel.get_active_backend()
    n_jobs = n_jobs or configured or -1
    parallel = joblib.Parallel(
        n_jobs=min(joblib.effective_n_jobs(n_jobs), len(tasks)),
        return_as="generator" if backend.supports_return_generator else "list",
    )
    outcomes = []
    with progress_bar(len(tasks), "Backtest", " fits", progress) as bar:
        for outcome in parallel(joblib.delayed(run_task)(task) for task in tasks):
            outcomes.append(outcome)
            bar.update()
    return outcomes
