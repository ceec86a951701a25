"""The arguments of `backtest`, checked before anything is fitted."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from bpvar import _checks
from bpvar._analyses.prediction.tracking import first_rows
from bpvar._draws.problem import Problem
from bpvar._evaluation.rivals.baselines import BASELINES
from bpvar._models.fit_options import FIT_DEFAULTS, checked_keywords
from bpvar._models.var import BPDDPVAR
from bpvar._sampler.run import check_memory
from bpvar._silence import silence

_DEFAULT_MODELS = {"bpvar": {"persistent": True, "shocks": "recursive"}}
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
        _checks.integer(f"lags of models[{name!r}]", found[name]["lags"], 0)
    return found


def checked_baselines(baselines: Any, models: Mapping[str, Any]) -> list[str]:
    """The baselines' names, each once."""
    if isinstance(baselines, str) or not isinstance(baselines, Iterable):
        baselines = [] if baselines is None else [baselines]
    names = list(dict.fromkeys(_checks.choice("baselines", b, BASELINES) for b in baselines))
    for name in names:
        if name in models:
            raise ValueError(f"The model {name!r} has the name of a baseline. Rename it.")
    if not names and not models:
        raise ValueError("models and baselines are both empty. Give at least one.")
    return names


def checked_horizons(horizons: Any, available: int) -> tuple[int, ...]:
    """The horizons, in rising order and each once."""
    given = horizons if isinstance(horizons, Iterable) else [horizons]
    found = tuple(sorted({_checks.integer("horizons", h, 1) for h in given}))
    if not found:
        raise ValueError("horizons is empty. Give at least one, such as 1.")
    if found[-1] > available:
        raise ValueError(
            f"horizons reach {found[-1]}, but the data have {available} row(s) from start on. "
            "Start earlier, or forecast less far."
        )
    return found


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
            model = BPDDPVAR(endog, exog=exog if exog.shape[1] else None, **options)
    except (TypeError, ValueError) as error:
        raise type(error)(f"Model {name!r}: {error}") from None
    sample, asked = model._data.sample, FIT_DEFAULTS | dict(fit_kwargs)
    largest = Problem(first_rows(sample, longest - sample.lags), model._settings, model._units())
    check_memory(largest, asked["draws"], asked["chains"], asked["max_memory"])
    slopes = sample.n_regressors[-1] if model.prior.coefs == "flat" else exog.shape[1]
    return sample.lags + int(slopes) + 3
