"""Out-of-sample comparison of density forecasts."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import joblib
import numpy as np
import pandas as pd

from bpvar import _checks, _limits
from bpvar._dates.calendar import format_date
from bpvar._dates.chronology import checked_chronology
from bpvar._docstrings import documented
from bpvar._evaluation import contenders
from bpvar._evaluation.calls import Calls
from bpvar._evaluation.history import History, Origin, are_vintages, frame_history, vintage_history
from bpvar._evaluation.results import BacktestResults, Record
from bpvar._evaluation.tasks import Contender, Horizons, Outcome, Scores, Task, run_task
from bpvar._frames.alignment import exog_of_sample
from bpvar._models.base import checked_fit_kwargs
from bpvar._progress import progress_bar
from bpvar._results.display.warnings import FitInterrupted
from bpvar._warnings import convergence_warning, warn


@documented()
def backtest(
    endog: Any,
    models: Mapping[str, Mapping[str, Any]] | None = None,
    *,
    start: Any,
    endog_quarterly: Any = None,
    delays: int | Mapping[Any, int] | None = None,
    release: str = "latest",
    horizons: int | Iterable[int] = 1,
    window: int | None = None,
    refit: int | str | None = "auto",
    lags: int = 4,
    exog: Any = None,
    baselines: Sequence[str] = "auto",
    turning_points: Any = None,
    predictors: Any = None,
    densities: bool | str = True,
    transform: Callable[[Any], Any] | None = None,
    fit_kwargs: Mapping[str, Any] | None = None,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> BacktestResults:
    """Forecast every date from `start` on with what was known before it, and score the forecasts.

    Parameters
    ----------
    endog : DataFrame, Series, array or mapping
        Stationary series, a column each. Missing outcomes are not scored. Or vintages, as from
        `read_vintages`: the dates of publication, each with the data as they then stood, and
        perhaps with quarterly series among them. A vintage that is dated by its month counts from
        the month's last day. One that cannot be used is reported and skipped.
    models : mapping, optional
        Names with keywords of `BPDDPVAR`, such as ``{"short": {"lags": 2}}``. By default
        ``{"bpvar": {"persistent": True, "shocks": "recursive"}}``. A model may have an
        `endog_quarterly` of its own, or None to go without the backtest's.
    start : date
        The first date that no model has seen. On a dated index an integer is a position. With
        vintages, the date of the first one to use; of several that end in one period, the first.
    endog_quarterly : DataFrame, Series or mapping, optional
        Quarterly growth beside a monthly `endog`, or its vintages. Each quarter is nowcast after
        each of its months, and after the later ones until it is published.
    delays : int or dict, optional
        For data without vintages: by how many periods, up to 12, each column is published later
        than the earliest. By default a column's delay is its number of empty last rows. That of a
        quarterly series is the shortest that explains its last value, but at least one month.
    release : {"latest", "first"}
        Whether the outcomes are those of the latest vintage, or each as it was first published.
    horizons : int or list of int
        How many periods ahead to forecast, from the last row that has any value: 4 is four periods
        ahead only, ``[1, 4]`` is both. Quarters are forecast that many months before they end too.
    window : int, optional
        Fit this many latest rows, first lags included. By default the window expands.
    refit : int, None or "auto"
        The periods between fits; None fits once. In between, new rows move the lags, the regime
        probabilities and the volatility, but not the parameters. "auto" is 12, or every vintage.
        Revisions of more than 12 periods ago wait for the next fit.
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
        rival at forecasting. Quarters are nowcast by "dynamic_factor", statsmodels'
        `DynamicFactorMQ`, and by "bridge", a bridge equation. Two more forecast recessions only,
        from the official dates that had been announced: "probit", the yield-curve probit, and
        "frequency", their past frequency. "auto" is the two nowcasters if there are quarterly
        series, and otherwise "gaussian_var" and "markov".
    turning_points : {"NBER", "CEPR"} or DataFrame, optional
        The official recessions, for the last two baselines and the results' `scorecard`. Those of
        a table count as known 14 months after a ``peak`` and 31 after a ``trough``, the longest
        that either committee has taken, unless the columns ``peak_announced`` and
        ``trough_announced`` give the dates. No `BPDDPVAR` sees them.
    predictors : list of names or DataFrame, optional
        The probit's regressors: columns of `endog`, or other series with dates. By default the
        models' `leading` columns, or else the column "spread".
    densities : bool or "quarterly"
        Score the forecasts of the series. False keeps only the probabilities of recession, and
        "quarterly" only those and the nowcasts; both are much quicker.
    transform : callable, optional
        Applied first to `endog` and any `endog_quarterly`, or to each of their vintages, such as
        `bpvar.growth`.
    fit_kwargs : dict, optional
        Keywords of `BPDDPVAR.fit`, such as ``{"draws": 250}``.
    rng : int or Generator, optional
        The same seed gives the same scores, whatever `n_jobs` and the other models are.
    n_jobs : int, optional
        How many fits run at once; by default one per core, or as joblib is configured.
    {progress}

    Returns
    -------
    BacktestResults
        See its `summary` for the series, and its `scorecard` for recessions.

    Raises
    ------
    FitInterrupted
        On Ctrl-C. The scores of the finished fits are kept as `bpvar.backtest.partial_results`.

    Warns
    -----
    RuntimeWarning
        Once, if fits failed or vintages were skipped. Their forecasts are left unscored; see the
        results' `fits`.
    ConvergenceWarning
        Once, if fits did not converge. Their forecasts are scored.
    DataWarning
        Once for each kind of remark that the fits made on their data.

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

    Nowcasts of GDP after each month of the quarter, by the two baselines:

    >>> monthly = bpvar.datasets.load_coincident().loc["2000":]
    >>> gdp = bpvar.datasets.load_gdp()
    >>> test = bpvar.backtest(
    ...     monthly, {}, endog_quarterly=gdp, transform=bpvar.growth, start="2024", refit=None,
    ...     n_jobs=1,
    ... )
    >>> table = test.summary("GDP")
    """
    lags, vintages = _checks.integer("lags", lags, 0), are_vintages(endog)
    options, fit_kwargs = contenders.checked_models(models, lags), checked_fit_kwargs(fit_kwargs)
    window = None if window is None else _checks.integer("window", window, 1)
    if isinstance(refit, str) and _checks.choice("refit", refit, ("auto",)):
        refit = 1 if vintages else 12
    every = None if refit is None else _checks.integer("refit", refit, 1)
    if isinstance(densities, str):
        _checks.choice("densities", densities, ("quarterly",))
    else:
        densities = _checks.flag("densities", densities)
    if not (transform is None or callable(transform)):
        raise TypeError(f"transform must be a function, such as bpvar.growth, not {transform!r}.")
    progress = None if progress is None else _checks.flag("progress", progress)
    n_jobs, seed = _checks.jobs(n_jobs), int(_checks.generator(rng).integers(1 << 62))

    given = [endog_quarterly, *(each.get("endog_quarterly") for each in options.values())]
    tables = list({id(table): table for table in given if table is not None}.values())
    transform = transform or (lambda data: data)
    release = _checks.choice("release", release, ("latest", "first"))
    if vintages and delays is None:
        history = vintage_history(endog, tables, transform, start, release)
        endog = history.outcomes
    elif not vintages and release == "latest":
        history = frame_history(endog := transform(endog), tables, transform, start, delays)
    else:
        raise ValueError("delays are for one frame, and release is for vintages. Leave it out.")
    frame, r = history.outcomes, history.n_monthly
    ahead = _checked_horizons(horizons, len(frame) - history.first)
    blocks = _blocks(history.origins, every, len(frame) - ahead[0] * (not vintages))

    names = contenders.checked_baselines(baselines, options, bool(history.quarterly))
    if turning_points is not None:
        checked_chronology(turning_points, frame.index)
    if "probit" in names:
        predictors = contenders.checked_predictors(predictors, options, frame.iloc[:, :r])
    elif predictors is not None:
        raise ValueError('predictors are those of the baseline "probit". Add it to baselines.')
    regressors = frame.iloc[:, :0]
    if exog is not None:
        fewest = min([each["lags"] for each in options.values()] + [lags] * bool(names))
        regressors = exog_of_sample(exog, endog, frame.index[fewest:]).reindex(frame.index)

    entered, longest = [], min(blocks[-1][0].rows, window or len(frame))
    for name, keywords in options.items():
        seen = _quarterly_columns(history, tables, endog_quarterly, keywords)
        shape = history, seen, regressors, longest
        entered.append(contenders.model_contender(name, keywords, fit_kwargs, *shape))
        if not (densities is True or (densities and seen) or keywords.get("cycle")):
            raise ValueError(
                f"Model {name!r} has no cycle, so with densities={densities!r} nothing of it is "
                'scored. Give it {"cycle": True}.'
            )
    rest = regressors.shape[1], ahead, turning_points, predictors
    entered += [contenders.baseline_contender(name, lags, history, *rest) for name in names]
    entered = [
        c._replace(monthly=c.monthly and densities is True, nowcasts=c.nowcasts and bool(densities))
        for c in entered
    ]
    for contender in entered:
        contenders.check_length(contender, blocks[0][0].rows, window)

    steps = Horizons.around(ahead, vintages)
    axes = {"horizons": len(steps.recession), "dates": len(frame) - history.first}
    axes |= {"models": len(entered), "series": frame.shape[1], "scores": 6}
    _limits.size("This backtest", axes, "Give fewer horizons, or start later.")
    tasks = [
        Task(c, block, block[0].rows - window if window else 0, frame, r, regressors, steps, seed)
        for block in blocks
        for c in entered
    ]
    outcomes, interrupted = _run(tasks, n_jobs, progress)
    done = [(tasks[k], outcome) for k, outcome in sorted(outcomes.items())]
    results = _collect(history, entered, done, turning_points) if done else None
    backtest.partial_results = results if interrupted else None  # type: ignore[attr-defined]
    if interrupted or results is None:
        stop = FitInterrupted(results)
        kept = " Their scores are in bpvar.backtest.partial_results." * bool(done)
        stop.args = (f"Stopped after {len(done)} of {len(tasks)} fits.{kept}",)
        raise stop
    _report(history, done)
    return results


def _checked_horizons(horizons: Any, available: int) -> tuple[int, ...]:
    """The horizons, in rising order and each once."""
    given, found = horizons if isinstance(horizons, Iterable) else [horizons], set()
    for position, horizon in enumerate(given):  # one at a time, as there may be no end of them
        _limits.count("The length of horizons", position + 1, 1, _limits.MAX_STEPS)
        found.add(horizon := _checks.integer("horizons", horizon, 1))
        if horizon > available:
            raise ValueError(
                f"horizons reach {horizon}, but the data have {available} row(s) from start on. "
                "Start earlier, or forecast less far."
            )
    if not found:
        raise ValueError("horizons is empty. Give at least one, such as 1.")
    return tuple(sorted(found))


def _blocks(origins: list[Origin], refit: int | None, last: int) -> list[list[Origin]]:
    """The origins that each fit serves. No fit is made to more than `last` rows."""
    blocks = [origins[:1]]
    for origin in origins[1:]:
        if refit and blocks[-1][0].rows + refit <= origin.rows <= last:
            blocks.append([])
        blocks[-1].append(origin)
    return blocks


def _quarterly_columns(
    history: History, tables: list[Any], shared: Any, keywords: Mapping[str, Any]
) -> tuple[int, ...]:
    """The columns of a model's own `endog_quarterly`, or else of the backtest's."""
    inside = len(history.quarterly) - len(tables)  # those that came with the monthly vintages
    own = keywords.get("endog_quarterly", shared)
    chosen = [] if "endog_quarterly" in keywords else history.quarterly[:inside]
    chosen += [history.quarterly[inside + k] for k, table in enumerate(tables) if table is own]
    return tuple(list(history.outcomes).index(name) for names in chosen for name in names)


def _numbered(number: int, task: Task) -> tuple[int, Outcome]:
    return number, run_task(task)


def _run(
    tasks: list[Task], n_jobs: int | None, progress: bool | None
) -> tuple[dict[int, Outcome], bool]:
    """The outcomes by the number of their task, and whether Ctrl-C stopped the rest."""
    backend, configured = joblib.parallel.get_active_backend()
    parallel = joblib.Parallel(
        n_jobs=min(joblib.effective_n_jobs(n_jobs or configured or -1), len(tasks)),
        return_as="generator_unordered" if backend.supports_return_generator else "list",
    )
    outcomes = {}
    try:
        with progress_bar(len(tasks), "Backtest", " fits", progress) as bar:
            for k, outcome in parallel(joblib.delayed(_numbered)(*t) for t in enumerate(tasks)):
                outcomes[k] = outcome
                bar.update()
    except KeyboardInterrupt:
        return outcomes, True
    return outcomes, False


def _report(history: History, done: list[tuple[Task, Outcome]]) -> None:
    """One warning for each kind of trouble, however many fits had it."""

    def count(tasks: list[Task]) -> str:
        names = ", ".join(dict.fromkeys(repr(task.contender.name) for task in tasks))
        return f"{len(tasks)} of {len(done)} fits (of {names})"

    for date, error in list(history.skipped.items())[:1]:
        warn(
            f"{len(history.skipped)} vintage(s) could not be used, and were skipped; see .fits. "
            f"The first, of {date.date()}, raised {error}",
            RuntimeWarning,
        )
    if failed := [(task, outcome.error) for task, outcome in done if outcome.error]:
        task, error = failed[0]
        warn(
            f"{count([task for task, _ in failed])} failed, and models are compared on the "
            "remaining dates; see .fits. The first, on data through "
            f"{format_date(task.outcomes.index, task.origins[0].rows - 1)}, raised {error}",
            RuntimeWarning,
        )
    if slow := [task for task, outcome in done if not outcome.converged and not outcome.error]:
        warn(
            f"{count(slow)} did not converge; see .fits. Their forecasts are scored. For a "
            "BPDDPVAR, raise draws or thin in fit_kwargs.",
            convergence_warning(),
        )
    remarks: dict[str, tuple[Warning, dict[int, Task]]] = {}
    for task, outcome in done:
        for remark in outcome.warnings:  # alike but for their dates and figures
            gist = re.sub(r"('[^']*')|[-\d.,e]+", r"\1", str(remark))
            remarks.setdefault(gist, (remark, {}))[1][id(task)] = task
    for remark, tasks in remarks.values():
        warn(f"In {count(list(tasks.values()))}: {remark}", type(remark))


def _fits(
    history: History, entered: list[Contender], done: list[tuple[Task, Outcome]]
) -> pd.DataFrame:
    """A row for each fit, and for each that a skipped vintage would have had."""
    columns = ["model", "vintage", "origin", "rows", "converged", "error", "dropped"]
    dates = history.outcomes.index
    rows: list[tuple[Any, ...]] = [
        (task.contender.name, origin.vintage, dates[origin.rows - 1])
        + (found.rows, found.converged, found.error, found.dropped)
        for task, found in done
        for origin in task.origins[:1]
    ]
    if history.delays is not None:
        return pd.DataFrame(rows, columns=columns).drop(columns="vintage")
    for date, error in history.skipped.items():
        rows += [(each.name, date, pd.NaT, 0, False, error, ()) for each in entered]
    return pd.DataFrame(sorted(rows, key=lambda row: row[1]), columns=columns)


def _record(
    history: History, done: list[tuple[Task, Outcome]], models: list[str], part: str
) -> Record:
    """The "monthly" or "quarterly" scores, each filed under the date that was forecast."""
    frame, r, horizons = history.outcomes, history.n_monthly, getattr(done[0][0].horizons, part)
    names = list(frame.columns[:r] if part == "monthly" else frame.columns[r:])
    scores = Scores.blank(len(horizons), len(frame) - history.first, len(models), len(names))
    for task, outcome in (each for each in done if each[0].contender.name in models):
        dates = np.add.outer([origin.rows - 1 - history.first for origin in task.origins], horizons)
        k, h = np.nonzero((dates >= 0) & (dates < len(frame) - history.first))
        for target, values in zip(scores, getattr(outcome, part), strict=True):
            target[h, dates[k, h], models.index(task.contender.name)] = values[k, h]
    return Record(scores, models, names, horizons)


def _collect(
    history: History, entered: list[Contender], done: list[tuple[Task, Outcome]], official: Any
) -> BacktestResults:
    """The results, with each probability of recession filed under its origin."""
    index, names = history.outcomes.index, [each.name for each in entered]
    chances = np.full((len(index), len(names), *done[0][1].recession.shape[1:]), np.nan)
    for task, outcome in done:
        rows = [origin.rows - 1 for origin in task.origins]
        chances[rows, names.index(task.contender.name)] = outcome.recession
    return BacktestResults(
        index,
        history.first,
        _record(history, done, [each.name for each in entered if each.monthly], "monthly"),
        _record(history, done, [each.name for each in entered if each.nowcasts], "quarterly"),
        Calls(chances[history.first :], names, done[0][0].horizons.recession, official),
        _fits(history, entered, done),
        history.delays,
    )
