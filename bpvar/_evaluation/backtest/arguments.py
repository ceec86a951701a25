"""The arguments of `backtest`, checked before anything is fitted."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from bpvar import _checks, _limits
from bpvar._analyses.prediction.tracking import first_rows
from bpvar._dates.chronology import checked_chronology
from bpvar._draws.problem import Problem
from bpvar._evaluation.backtest.window import listed, window_model
from bpvar._evaluation.rivals.baselines import BASELINES
from bpvar._evaluation.rivals.official import OFFICIAL_BASELINES, Training
from bpvar._frames.alignment import check_same_frequency, comparable
from bpvar._frames.cleaning import as_frame
from bpvar._models.fit_options import FIT_DEFAULTS, checked_keywords
from bpvar._models.var import BPDDPVAR
from bpvar._sampler.run import check_memory
from bpvar._silence import silence

_DEFAULT_MODELS = {"bpvar": {"persistent": True, "shocks": "recursive"}}
_BASELINES = BASELINES + OFFICIAL_BASELINES
_MODEL_KEYWORDS = [k for k in inspect.signature(BPDDPVAR).parameters if k not in ("endog", "exog")]


def checked_models(models: Any, lags: int) -> dict[str, dict[str, Any]]:
    """Each model's keywords, with its lags filled in."""
    if models is None:
        models = _DEFAULT_MODELS
    if not isinstance(models, Mapping) or not all(isinstance(name, str) for name in models):
        raise TypeError(
            "models must map names to keywords of BPDDPVAR, such as "
            '{"two lags": {"lags": 2}, "persistent": {"persistent": True}}.'
        )
    found = {}
    for name, options in models.items():
        found[name] = {"lags": lags} | checked_keywords(
            f"models[{name!r}]", options, _MODEL_KEYWORDS
        )
        if found[name].get("endog_quarterly") is None:
            found[name].pop("endog_quarterly", None)
        _checks.integer(f"lags of models[{name!r}]", found[name]["lags"], 0)
    return found


def checked_baselines(baselines: Any, models: Mapping[str, Any]) -> list[str]:
    """The baselines' names, each once."""
    if isinstance(baselines, str) or not isinstance(baselines, Iterable):
        baselines = [] if baselines is None else [baselines]
    names = list(dict.fromkeys(_checks.choice("baselines", b, _BASELINES) for b in baselines))
    for name in names:
        if name in models:
            raise ValueError(f"The model {name!r} has the name of a baseline. Rename it.")
    if not names and not models:
        raise ValueError("models and baselines are both empty. Give at least one.")
    return names


def checked_horizons(horizons: Any, available: int) -> tuple[int, ...]:
    """The horizons, in rising order and each once."""
    given = horizons if isinstance(horizons, Iterable) else [horizons]
    found = set()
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


def checked_refit(refit: Any, vintages: bool) -> int | None:
    """The periods between fits."""
    if isinstance(refit, str):
        _checks.choice("refit", refit, ("auto",))
        return 1 if vintages else 12
    found = None if refit is None else _checks.integer("refit", refit, 1)
    if vintages and found != 1:
        raise ValueError(
            "Each vintage revises the past, so each is fitted afresh: leave out refit. To save "
            "time, give fewer vintages, as in dict(list(vintages.items())[::3])."
        )
    return found


def _checked_predictors(
    predictors: Any, models: Mapping[str, Mapping[str, Any]], endog: pd.DataFrame
) -> list[Any] | pd.DataFrame:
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
    for name in names:
        if name not in endog.columns:
            raise ValueError(
                f"The probit's predictor {name!r} is no column of endog. Give predictors, as "
                f"names among {list(endog.columns)} or as a frame such as "
                'bpvar.datasets.load_leading()[["spread"]].'
            )
    return names


def checked_training(
    baselines: list[str],
    turning_points: Any,
    predictors: Any,
    models: Mapping[str, Mapping[str, Any]],
    endog: pd.DataFrame,
) -> dict[str, Training]:
    """What each of the baselines that need official dates learns from."""
    if predictors is not None and "probit" not in baselines:
        raise ValueError('predictors are those of the baseline "probit". Add it to baselines.')
    names = [name for name in baselines if name in OFFICIAL_BASELINES]
    if not names and turning_points is None:
        return {}
    chronology = checked_chronology(turning_points, endog.index)
    return {
        name: Training(
            chronology, _checked_predictors(predictors, models, endog) if name == "probit" else []
        )
        for name in names
    }


def rows_needed(
    name: str,
    options: Mapping[str, Any],
    endog: pd.DataFrame,
    exog: pd.DataFrame,
    longest: int,
    fit_kwargs: Mapping[str, Any],
) -> int:
    """The fewest rows that a model can be fitted to. Raises whatever it has against its options."""
    try:
        with silence():
            model = window_model(options, endog, exog)
    except (TypeError, ValueError) as error:
        raise type(error)(f"Model {name!r}: {error}") from None
    sample, asked = model._data.sample, FIT_DEFAULTS | dict(fit_kwargs)
    slopes = sample.n_regressors[-1] if model.prior.coefs == "flat" else exog.shape[1]
    if longest >= (needed := sample.lags + int(slopes) + 3):
        with silence():  # only its size matters, and a dummy may not yet vary in it
            rows = first_rows(sample, longest - sample.lags)
            largest = Problem(rows, model._settings, model._units())
        check_memory(largest, asked["draws"], asked["chains"], asked["max_memory"])
    return needed
