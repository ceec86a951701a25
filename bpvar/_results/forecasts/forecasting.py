"""Forecasts and simulations, from a user's arguments."""

from numbers import Integral
from typing import Any

import pandas as pd

from bpvar import _checks, _limits
from bpvar._analyses.prediction.conditional import Conditional
from bpvar._analyses.prediction.forecast import Ahead
from bpvar._analyses.prediction.model.equations import parameters_only
from bpvar._dates.calendar import future_index
from bpvar._results.fit import Fit
from bpvar._results.forecasts.conditions import scenario_of
from bpvar._results.forecasts.prediction import Forecast
from bpvar._results.forecasts.simulation import checked_rows, exog_for, simulated_frame
from bpvar._warnings import ExplosiveWarning, convergence_warning, warn

_TOLERATED_EXPLOSIVE_SHARE = 0.05
_FEWEST_EFFECTIVE = 100


def get_forecast(fit: Fit, steps: Any, exog: Any, conditions: Any, rng: Any) -> Forecast:
    """The densities of the periods after the sample."""
    if isinstance(steps, Integral):
        _limits.count("steps", steps, 1, _limits.MAX_STEPS)
    index = future_index(fit.panel.endog.index, steps)
    axes = {"draws": len(fit.run.draws), "steps": len(index), "series": fit.n_series}
    _limits.size("This forecast", axes, "Ask for fewer steps.", _limits.MAX_NUMBERS // 2)
    future = exog_for(fit.panel, exog, index)
    generator = _checks.generator(fit.run.seed if rng is None else rng)
    scenario = None if conditions is None else scenario_of(conditions, fit.panel, index)
    parts = fit.panel.sample, fit.draws, fit.components, future
    if scenario is None or scenario.is_empty:
        engine: Ahead | Conditional = Ahead(*parts, generator)
    else:
        engine = Conditional(*parts, scenario.values, generator, scenario.aggregates)
    if isinstance(engine, Conditional) and engine.effective < _FEWEST_EFFECTIVE:
        warn(
            f"The scenario's paths are worth only about {engine.effective:.0f} independent ones, "
            "so its bands and probabilities are rough. Give fewer or likelier conditions, check "
            "their units, or fit more draws.",
            convergence_warning(),
        )
    if fit.explosive_share > _TOLERATED_EXPLOSIVE_SHARE:
        warn(
            f"{fit.explosive_share:.0%} of the draws have an explosive root. They stay in the "
            "forecast and widen it; at long horizons trust the median, not the mean. "
            "Differencing the data, or a Minnesota prior, usually removes them.",
            ExplosiveWarning,
        )
    given = None if scenario is None else scenario.values
    phases = fit.settings.phases if fit.settings.cycle else ()
    return Forecast(fit.panel, index, engine, fit.explosive_share, given, phases)


def simulate(
    fit: Fit, nobs: int | None, repetitions: int | None, exog: Any, rng: Any
) -> pd.DataFrame:
    """New samples, each from one draw."""
    generator, draws = _checks.generator(rng), fit.run.draws
    count = 1
    if repetitions is not None:
        count = _limits.count("repetitions", repetitions, 1, _limits.MAX_REPETITIONS)
    nobs = checked_rows(fit.panel, nobs, count)
    which = generator.integers(len(draws), size=count)
    some, mixture = parameters_only(draws).take(which), fit.components.take(which)
    given = some.coefs, mixture, some.rho, nobs, exog, repetitions, some.extras
    return simulated_frame(generator, fit.panel, *given)[0]
