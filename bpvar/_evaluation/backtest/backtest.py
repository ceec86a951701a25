"""Out-of-sample comparison of density forecasts."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import joblib
import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._dates.calendar import format_date, locate
from bpvar._evaluation.backtest import arguments
from bpvar._evaluation.backtest.posterior import PosteriorForecaster
from bpvar._evaluation.backtest.results import BacktestResults
from bpvar._evaluation.backtest.tasks import Fitter, Outcome, Scores, Task, run_task
from bpvar._evaluation.rivals.baselines import fit_baseline, rows_needed
from bpvar._frames.alignment import exog_of_sample
from bpvar._frames.cleaning import as_frame, trim_start, warn_if_levels
from bpvar._models.fit_options import checked_fit_kwargs
from bpvar._progress import progress_bar
from bpvar._warnings import TruncationWarning, warn


def backtest(
    endog: Any,
    models: Mapping[str, Mapping[str, Any]] | None = None,
    *,
    start: Any,
    horizons: int | Iterable[int] = 1,
    window: int | None = None,
    refit: int | None = 12,
    lags: int = 4,
    exog: Any = None,
    baselines: Sequence[str] = ("gaussian_var", "markov"),
    fit_kwargs: Mapping[str, Any] | None = None,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> BacktestResults:
    """Forecast every date from `start` on with the data before it, and score the forecasts.

    Parameters
    ----------
    endog : DataFrame, Series or array
        Stationary series, a column each. Missing outcomes are not scored.
    models : mapping, optional
        Names with keywords of `BPDDPVAR`, such as ``{"short": {"lags": 2}}``. By default
        ``{"bpvar": {"persistent": True, "shocks": "recursive"}}``.
    start : date
        The first date that no model has seen. On a dated index an integer is a position.
    horizons : int or list of int
        How many periods ahead to forecast: 4 is four periods ahead only, ``[1, 4]`` is both.
    window : int, optional
        Fit this many latest rows, first lags included. By default the window expands.
    refit : int or None
        The periods between fits; None fits once. In between, new rows move the lags, the
        regime probabilities and the volatility, but not the parameters.
    lags : int
        The lags of the baselines, and of models that do not give their own.
    exog : DataFrame, Series or array, optional
        Further regressors for all models. Forecasts take their future values as known. A fit
        goes without those that have not yet varied, such as a dummy for a later crisis.
    baselines : list of {"gaussian_var", "markov", "markov_recursive", "markov_plain", "sv_var"}
        The Gaussian VAR; a two-regime `MarkovRegression` of each series on the lags of all; the
        same with the current values of the series before it; one with a switching mean and
        nothing else, the rival at calling recessions; and a VAR with stochastic volatility and
        Student shocks, the strongest rival at forecasting.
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

    Warns
    -----
    RuntimeWarning
        Once, if fits failed. Their forecasts are left unscored; see the results' `fits`.
    ConvergenceWarning
        Once, if fits did not converge. Their forecasts are scored.
    """
    lags = _checks.integer("lags", lags, 0)
    options = arguments.checked_models(models, lags)
    rivals = arguments.checked_baselines(baselines, options)
    fit_kwargs = checked_fit_kwargs(fit_kwargs)
    window = None if window is None else _checks.integer("window", window, 1)
    refit = None if refit is None else _checks.integer("refit", refit, 1)
    progress = None if progress is None else _checks.flag("progress", progress)
    generator, n_jobs = _checks.generator(rng), _checks.jobs(n_jobs)

    whole = as_frame(endog)
    fewest_lags = min([o["lags"] for o in options.values()] + [lags] * bool(rivals))
    frame = trim_start(whole, fewest_lags)
    first = max(locate(whole.index, start) - (len(whole) - len(frame)), 0)
    horizons = arguments.checked_horizons(horizons, len(frame) - first)
    regressors = frame.iloc[:, :0]
    if exog is not None:
        regressors = exog_of_sample(exog, endog, frame.index[fewest_lags:]).reindex(frame.index)

    origins = range(first, len(frame) - horizons[0] + 1)
    step = refit or len(origins)
    blocks = [origins[i : i + step] for i in range(0, len(origins), step)]
    blocks[-1] = range(blocks[-1][0], len(frame))  # recessions are called to the last date
    fitters: dict[str, tuple[Fitter, int, pd.DataFrame]] = {}
    longest = min(blocks[-1][0], window or len(frame))
    for name, keywords in options.items():
        needed = arguments.rows_needed(name, keywords, frame, regressors, longest, fit_kwargs)
        _check_length(name, needed, first, window)
        fitters[name] = (
            partial(PosteriorForecaster, keywords, fit_kwargs),
            keywords["lags"],
            regressors,
        )
    for name in rivals:
        order, x = (0, frame.iloc[:, :0]) if name == "markov_plain" else (lags, regressors)
        _check_length(name, rows_needed(name, order, frame.shape[1], x.shape[1]), first, window)
        fitters[name] = partial(fit_baseline, name, order), order, x
    warn_if_levels(frame)

    seed = int(generator.integers(1 << 62))
    tasks = {
        (name, block[0]): Task(
            fitter, order, frame, x, block[0] - (window or block[0]), block, horizons, seed
        )
        for name, (fitter, order, x) in fitters.items()
        for block in blocks
    }
    outcomes = dict(zip(tasks, _run(list(tasks.values()), n_jobs, progress), strict=True))
    _report(outcomes, frame.index)
    return _collect(tasks, outcomes, list(fitters), frame, first, horizons)


def _check_length(name: str, needed: int, first: int, window: int | None) -> None:
    if window is not None and window < needed:
        raise ValueError(
            f"window is {window} rows, but {name!r} needs at least {needed}. "
            "Widen it, or lower lags."
        )
    if first < (window or needed):
        wanted = f"window is {window}" if window else f"{name!r} needs at least {needed}"
        remedy = "narrow the window" if window else "lower lags"
        raise ValueError(f"{first} rows precede start, but {wanted}. Start later, or {remedy}.")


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


def _report(outcomes: dict[tuple[str, int], Outcome], index: pd.Index) -> None:
    """One warning for each kind of trouble, however many fits had it."""
    from statsmodels.tools.sm_exceptions import ConvergenceWarning

    def count(keys: list[tuple[str, int]]) -> str:
        names = ", ".join(dict.fromkeys(repr(name) for name, _ in keys))
        return f"{len(keys)} of {len(outcomes)} fits (of {names})"

    if failed := [key for key, outcome in outcomes.items() if outcome.error]:
        warn(
            f"{count(failed)} failed, and models are compared on the remaining dates; see .fits. "
            f"The first, on data through {format_date(index, failed[0][1] - 1)}, raised "
            f"{outcomes[failed[0]].error}",
            RuntimeWarning,
        )
    if slow := [key for key, o in outcomes.items() if not o.converged and not o.error]:
        warn(
            f"{count(slow)} did not converge; see .fits. Their forecasts are scored. For a "
            "BPDDPVAR, raise draws or thin in fit_kwargs.",
            ConvergenceWarning,
        )
    if cut := [key for key, outcome in outcomes.items() if outcome.truncated]:
        warn(
            f"{count(cut)} reached the cap on sticks, which cut off some weight. Lower the "
            "discount, or raise max_sticks in fit_kwargs.",
            TruncationWarning,
        )


def _collect(
    tasks: dict[tuple[str, int], Task],
    outcomes: dict[tuple[str, int], Outcome],
    models: list[str],
    frame: pd.DataFrame,
    first: int,
    horizons: tuple[int, ...],
) -> BacktestResults:
    """File each score under the date that was forecast."""
    scores = Scores.blank(len(horizons), len(frame) - first, len(models), frame.shape[1])
    recession = np.full(scores.pit.shape[1:], np.nan)
    for (name, stop), outcome in outcomes.items():
        recession[stop - first :, models.index(name)][: len(outcome.recession)] = outcome.recession
        for h, horizon in enumerate(horizons):
            for target, part in zip(scores, outcome.scores, strict=True):
                dates = target[h, stop - first + horizon - 1 :, models.index(name)][: len(part)]
                dates[:] = part[: len(dates), h]
    recession[frame.iloc[first:].isna().all(axis=1)] = np.nan  # a date without data has no call
    names, stops = zip(*tasks, strict=True)
    fits = pd.DataFrame(
        {
            "model": names,
            "origin": frame.index[np.array(stops) - 1],
            "rows": [task.origins[0] - task.first for task in tasks.values()],
            "converged": [outcome.converged for outcome in outcomes.values()],
            "error": [outcome.error for outcome in outcomes.values()],
            "dropped": [outcome.dropped for outcome in outcomes.values()],
        }
    )
    return BacktestResults(
        scores, frame.index, first, models, list(frame.columns), horizons, fits, recession
    )
