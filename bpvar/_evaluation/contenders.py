"""The models and baselines of a backtest, checked before anything is fitted."""

import inspect
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.prediction.forecast import Ahead
from bpvar._analyses.prediction.mixture import log_mean
from bpvar._analyses.prediction.tracking import Tracker, first_rows
from bpvar._dates.chronology import checked_chronology
from bpvar._draws.problem import Problem
from bpvar._evaluation.history import History, by_quarter
from bpvar._evaluation.rivals.linear import score_quarter
from bpvar._evaluation.rivals.markov import SPARE_ROWS, fit_switching
from bpvar._evaluation.rivals.regressions import Bridge, DynamicFactor, Probit
from bpvar._evaluation.rivals.sv_var import fit_sv_var
from bpvar._evaluation.tasks import Contender, Forecaster, Scores, Window, ensemble_crps
from bpvar._frames.alignment import comparable
from bpvar._frames.cleaning import as_frame
from bpvar._frames.kinds import record
from bpvar._models.base import FIT_DEFAULTS, checked_keywords
from bpvar._models.var import BPDDPVAR
from bpvar._progress import silence
from bpvar._sampler.run import check_memory

_DEFAULT_MODELS = {"bpvar": {"persistent": True, "shocks": "recursive"}}
_MODEL_KEYWORDS = [k for k in inspect.signature(BPDDPVAR).parameters if k not in ("endog", "exog")]
_NOWCASTERS = {"dynamic_factor": DynamicFactor, "bridge": Bridge}
_VARS = ("gaussian_var", "markov", "markov_recursive", "markov_plain", "sv_var")
BASELINES = (*_VARS, *_NOWCASTERS, "probit", "frequency")


def listed(names: Any, columns: pd.Index) -> list[Any]:
    """One name of a column or several, as a list."""
    one = not pd.api.types.is_list_like(names) or (isinstance(names, tuple) and names in columns)
    return [names] if one else list(names)


def for_kept_exog(options: Mapping[str, Any], exog: pd.DataFrame) -> Mapping[str, Any]:
    """The options of a fit that may go without some exog, which then cannot switch."""
    switching = options.get("switching_exog", False)
    if switching is False or switching is None:
        return options
    if switching is True:
        return {**options, "switching_exog": bool(exog.shape[1])}
    named = set(map(str, listed(switching, exog.columns)))
    return {**options, "switching_exog": [name for name in exog.columns if str(name) in named]}


def window_model(
    options: Mapping[str, Any], kinds: Mapping[Hashable, str], window: Window
) -> BPDDPVAR:
    """The model of a window, whose columns are of those `kinds` unless the options say."""
    monthly, quarterly = window.monthly, window.data.iloc[:, window.n_monthly :]
    tables = {"endog": monthly}
    if quarterly.shape[1]:
        tables["endog_quarterly"] = by_quarter(quarterly)
    for table in tables.values():
        record(table, [kinds[name] for name in table.columns])
    exog = window.exog.iloc[: len(monthly)] if window.exog.shape[1] else None
    return BPDDPVAR(**{**options, **tables}, exog=exog)


class PosteriorForecaster(Forecaster):
    """A `BPDDPVAR`, whose parameters and whose prior's scaling see nothing but the window.

    The forecasts are those of `apply` and then `get_forecast` at each origin, but the filter passes
    over the settled rows once rather than once per origin.
    """

    def __init__(
        self,
        options: Mapping[str, Any],
        kinds: Mapping[Hashable, str],
        fit_kwargs: Mapping[str, Any],
        window: Window,
    ) -> None:
        model = window_model(for_kept_exog(options, window.exog), kinds, window)
        results = model.fit(**fit_kwargs, rng=window.seed, n_jobs=1, progress=False)
        self._window, self._panel, fit = window, model._data, results._fit
        dated = [i for group in fit.recession_groups for i in group]
        self._dated = np.isin(np.arange(window.n_monthly), dated)
        self.converged = results.converged
        self.skipped = window.data.index.get_loc(self._panel.endog.index[0])
        self._first = self.skipped + self._panel.lags  # the first row that the model explains
        self._tracker = Tracker(self._panel.sample, fit.run.draws, fit.components, fit.run.seed)

    def move(self, known: np.ndarray, settled: int) -> None:
        panel, exog, self._rows = self._panel, self._window.exog, len(known)
        dates = exog.index[self.skipped : len(known)]
        sample = replace(
            panel,
            endog=pd.DataFrame(known[self.skipped :], dates, panel.endog.columns),
            exog=None if panel.exog is None else exog.iloc[self._first : len(known)],
        ).sample
        for values, fitted in zip(sample.series, panel.sample.series, strict=True):
            values[: panel.lags] = fitted[: panel.lags]  # a late series' stand-ins, as fitted
        self._now = self._tracker.at(sample, max(settled - self._first, 0))

    def _exog(self, steps: int) -> np.ndarray:
        return self._window.exog.to_numpy()[self._rows : self._rows + max(steps, 0)]

    def _with_phases(self, chances: np.ndarray) -> np.ndarray:
        return np.where(self._dated, chances[..., : len(self._dated)], np.nan)

    def outlook(self, steps: int) -> np.ndarray | None:
        if not self._dated.any():
            return None
        ahead = self._now.recession_ahead(steps, self._rows)
        return self._with_phases(np.insert(ahead, 0, self._now.recession, axis=1))

    def hindsight(self, periods: int) -> np.ndarray | None:
        return self._with_phases(self._now.hindsight(periods)) if self._dated.any() else None

    def scores(self, outcomes: np.ndarray, steps: np.ndarray, seed: list[int]) -> Scores:
        ahead = Ahead(*self._now.start(), self._exog(steps[-1] + 1), np.random.default_rng(seed))
        r, wanted = outcomes.shape[1], np.full(ahead.paths.shape[1:], np.nan)
        wanted[steps, :r] = outcomes
        each = [(ahead.density(i), values) for i, values in enumerate(wanted.T[:r])]
        return Scores(
            ahead.joint_logpdf(wanted)[steps, None],
            np.transpose([log_mean(d.logpdf_by_draw(v)) for d, v in each])[steps],
            ensemble_crps(outcomes, ahead.paths[:, steps, :r]),
            np.transpose([d.cdf(v) for d, v in each])[steps],
            outcomes - ahead.mean()[steps, :r],
        )

    def nowcasts(self, cells: np.ndarray, outcomes: np.ndarray, seed: list[int]) -> list[Scores]:
        wanted = [(column, row - self._first) for row, column in cells.tolist()]
        found = self._now.quarters(wanted, self._exog(cells[:, 0].max() + 1 - self._rows))
        return [
            score_quarter(y, weight, mean, variance, seed)
            for y, (weight, mean, variance) in zip(outcomes, found, strict=True)
        ]


def checked_models(models: Any, lags: int) -> dict[str, dict[str, Any]]:
    """Each model's keywords, with its lags filled in."""
    models = _DEFAULT_MODELS if models is None else models
    if not isinstance(models, Mapping) or not all(isinstance(name, str) for name in models):
        raise TypeError(
            "models must map names to keywords of BPDDPVAR, such as "
            '{"two lags": {"lags": 2}, "persistent": {"persistent": True}}.'
        )
    found = {}
    for name, options in models.items():
        keywords = checked_keywords(f"models[{name!r}]", options, _MODEL_KEYWORDS)
        found[name] = {"lags": lags} | keywords
        _checks.integer(f"lags of models[{name!r}]", found[name]["lags"], 0)
    return found


def checked_baselines(baselines: Any, models: Mapping[str, Any], quarterly: bool) -> list[str]:
    """The baselines' names, each once."""
    if isinstance(baselines, str) and baselines == "auto":
        baselines = _NOWCASTERS if quarterly else _VARS[:2]
    if isinstance(baselines, str) or not isinstance(baselines, Iterable):
        baselines = [] if baselines is None else [baselines]
    names = list(dict.fromkeys(_checks.choice("baselines", b, BASELINES) for b in baselines))
    for name in names:
        if name in models:
            raise ValueError(f"The model {name!r} has the name of a baseline. Rename it.")
        if name in _NOWCASTERS and not quarterly:
            raise ValueError(f"The baseline {name!r} nowcasts quarters. Give endog_quarterly.")
    if not names and not models:
        raise ValueError("models and baselines are both empty. Give at least one.")
    return names


def checked_predictors(
    predictors: Any, models: Mapping[str, Mapping[str, Any]], endog: pd.DataFrame
) -> list[int] | pd.DataFrame:
    """The probit's regressors: positions among the columns of `endog`, or other series."""
    if isinstance(predictors, pd.DataFrame | pd.Series):
        given = as_frame(predictors, "predictors")
        if (dates := comparable(given.index, endog.index, "predictors")) is None:
            raise ValueError("Only one of endog and predictors has dates. Date both.")
        return given.set_axis(dates)
    if predictors is None:
        leading = [o["leading"] for o in models.values() if o.get("leading") is not None]
        predictors = [name for each in leading for name in listed(each, endog.columns)]
    names = list(dict.fromkeys(listed(predictors, endog.columns))) or ["spread"]
    for name in (name for name in names if name not in endog.columns):
        raise ValueError(
            f"The probit's predictor {name!r} is no column of endog. Give predictors, as names "
            f"among {list(endog.columns)} or as a frame such as "
            'bpvar.datasets.load_leading()[["spread"]].'
        )
    return [list(endog).index(name) for name in names]


def model_contender(
    name: str,
    options: Mapping[str, Any],
    fit_kwargs: Mapping[str, Any],
    history: History,
    quarterly: tuple[int, ...],
    exog: pd.DataFrame,
    longest: int,
) -> Contender:
    """A model, if it has nothing against its options and can fit the `longest` window."""
    r, asked = history.n_monthly, FIT_DEFAULTS | dict(fit_kwargs)
    try:
        with silence():
            data = history.outcomes.iloc[:, [*range(r), *quarterly]]
            model = window_model(options, history.kinds, Window(data, r, exog, []))
    except (TypeError, ValueError) as error:
        raise type(error)(f"Model {name!r}: {error}") from None
    sample = model._data.sample
    slopes = sample.n_regressors[-1] if model.prior.coefs == "flat" else exog.shape[1]
    if longest >= (needed := sample.lags + int(slopes) + 3):
        with silence():  # only its size matters, and a dummy may not yet vary in it
            rows = first_rows(sample, longest - sample.lags)
            largest = Problem(rows, model._settings, model._units())
        check_memory(largest, asked["draws"], asked["chains"], asked["max_memory"])
    fit = partial(PosteriorForecaster, options, history.kinds, fit_kwargs)
    return Contender(name, fit, sample.lags, needed, True, True, quarterly, bool(quarterly))


def baseline_contender(
    name: str,
    lags: int,
    history: History,
    n_exog: int,
    horizons: tuple[int, ...],
    turning_points: Any,
    predictors: list[int] | pd.DataFrame,
) -> Contender:
    """One of the `BASELINES`."""
    r, outcomes = history.n_monthly, history.outcomes
    if name in _NOWCASTERS:
        quarterly, needed = tuple(range(r, outcomes.shape[1])), 3 * (r + SPARE_ROWS)
        return Contender(name, _NOWCASTERS[name], 0, needed, quarterly=quarterly, nowcasts=True)
    if name not in _VARS:
        official = checked_chronology(turning_points, outcomes.index)
        probit = partial(Probit, official, predictors if name == "probit" else [], horizons)
        return Contender(name, probit, 0, SPARE_ROWS)
    if name == "markov_plain":
        return Contender(name, partial(fit_switching, name, 0), 0, SPARE_ROWS, monthly=True)
    fit: partial[Any] = partial(fit_sv_var, lags)
    needed = lags + n_exog + SPARE_ROWS
    if name != "sv_var":  # it has no prior, and needs a row for each slope
        fit = partial(fit_switching, name, lags)
        needed += r * lags + (r - 1) * (name == "markov_recursive")
    return Contender(name, fit, lags, needed, takes_exog=True, monthly=True)


def check_length(contender: Contender, rows: int, window: int | None) -> None:
    """Refuse a first fit to so few rows."""
    name, needed = contender.name, contender.rows_needed
    if window is not None and window < needed:
        raise ValueError(
            f"window is {window} rows, but {name!r} needs at least {needed}. "
            "Widen it, or lower lags."
        )
    if rows < (window or needed):
        wanted = f"window is {window}" if window else f"{name!r} needs at least {needed}"
        remedy = "narrow the window" if window else "lower lags"
        raise ValueError(f"{rows} rows precede start, but {wanted}. Start later, or {remedy}.")
