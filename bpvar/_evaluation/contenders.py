"""The models and baselines of a backtest, checked before anything is fitted."""

import inspect
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import pandas as pd

from bpvar import _checks
from bpvar._analyses.prediction.tracking import first_rows
from bpvar._dates.chronology import checked_chronology
from bpvar._draws.problem import Problem
from bpvar._evaluation.history import History
from bpvar._evaluation.posterior import PosteriorForecaster, listed, window_model
from bpvar._evaluation.rivals.markov import SPARE_ROWS, fit_switching
from bpvar._evaluation.rivals.regressions import Bridge, DynamicFactor, Probit
from bpvar._evaluation.rivals.sv_var import fit_sv_var
from bpvar._evaluation.tasks import Contender, Window
from bpvar._frames.alignment import check_same_frequency, comparable
from bpvar._frames.cleaning import as_frame
from bpvar._models.fit_options import FIT_DEFAULTS, checked_keywords
from bpvar._models.var import BPDDPVAR
from bpvar._sampler.run import check_memory
from bpvar._silence import silence

_DEFAULT_MODELS = {"bpvar": {"persistent": True, "shocks": "recursive"}}
_MODEL_KEYWORDS = [k for k in inspect.signature(BPDDPVAR).parameters if k not in ("endog", "exog")]
_NOWCASTERS = {"dynamic_factor": DynamicFactor, "bridge": Bridge}
_VARS = ("gaussian_var", "markov", "markov_recursive", "markov_plain", "sv_var")
BASELINES = (*_VARS, *_NOWCASTERS, "probit", "frequency")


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
        if (dates := comparable(given.index, endog.index)) is None:
            raise ValueError("Only one of endog and predictors has dates. Date both.")
        check_same_frequency(dates, endog.index, "predictors")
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
        fit = partial(Probit, official, predictors if name == "probit" else [], horizons)
        return Contender(name, fit, 0, SPARE_ROWS)
    if name == "markov_plain":
        return Contender(name, partial(fit_switching, name, 0), 0, SPARE_ROWS, monthly=True)
    fit, needed = partial(fit_sv_var, lags), lags + n_exog + SPARE_ROWS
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
