"""Forecasts and simulations, from a user's arguments."""

import datetime
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks, _limits
from bpvar._analyses.prediction.conditional import Conditional
from bpvar._analyses.prediction.forecast import Ahead
from bpvar._analyses.prediction.model.equations import parameters_only
from bpvar._dates.calendar import format_date, future_index, moments, period_keys
from bpvar._dates.spacing import is_dated
from bpvar._design.panel import Panel
from bpvar._results.fit import Fit
from bpvar._results.forecasts import periods
from bpvar._results.forecasts.conditions import Scenario
from bpvar._results.forecasts.prediction import About, Edge, Forecast
from bpvar._results.forecasts.simulation import checked_rows, exog_for, simulated_frame
from bpvar._warnings import ExplosiveWarning, convergence_warning, warn

_TOLERATED_EXPLOSIVE_SHARE = 0.05
_FEWEST_EFFECTIVE = 100


def _extent(data: Panel, steps: Any) -> tuple[pd.Index, int | None]:
    """The dates after the sample up to `steps`; or none, and the row at which it stops short."""
    index = data.endog.index
    if isinstance(steps, Integral):
        return future_index(index, _limits.count("steps", steps, 1, _limits.MAX_STEPS)), None
    if is_dated(index) and isinstance(steps, str | datetime.date | np.datetime64 | pd.Period):
        ends = periods.longer_period(steps, data)
        end = (moments(steps, index) if ends is None else ends)[1]
        if end.year > index[-1].year + _limits.MAX_YEARS:
            raise ValueError(
                f"The end date {steps} is more than {_limits.MAX_YEARS} years after the sample, "
                f"which ends at {format_date(index, -1)}. Correct it, or give a number of steps."
            )
        keys, key = period_keys(index, index), period_keys(pd.DatetimeIndex([end]), index)[0]
        if key <= keys[-1] and key >= keys[periods.first_open_row(data) :].min(initial=key + 1):
            return index[:0], int(np.searchsorted(keys, key, "right"))
        steps = end if periods.year_end(data) != 12 else steps
    return future_index(index, steps), None


def get_forecast(
    fit: Fit, steps: Any, exog: Any, conditions: Any, rng: Any, kinds: Any = None
) -> Forecast:
    """The densities of the periods after the sample, or of those at its ragged edge."""
    published = fit.panel.with_kinds(kinds)
    index, stop = _extent(published, steps)
    axes = {"draws": len(fit.run.draws), "steps": len(index), "series": fit.n_series}
    _limits.size("This forecast", axes, "Ask for fewer steps.", _limits.MAX_NUMBERS // 2)
    generator = _checks.generator(fit.run.seed if rng is None else rng)
    scenario = Scenario(conditions, published, index)
    data, conditional = scenario.data, scenario.data is not published or not scenario.is_empty
    draws = fit.draws if data is published else Fit(fit.model, fit.run, data).draws
    phases = sorted(i for group in fit.recession_groups for i in group)
    about = About(draws.gaps, scenario.values, conditional, published, fit.explosive_share, phases)
    if stop is not None:
        first = periods.first_open_row(published)
        earlier, given = data.before(first), data.modelled.iloc[first:stop]
        gaps = draws.gaps[:, : len(earlier.sample.missing)]
        about = about._replace(gaps=gaps, given=given.to_numpy(), explosive_share=0.0)
        paths = data.by_draw(draws.gaps, first)[:, : stop - first]
        return Forecast(earlier, given.index, Edge(paths), about)

    parts = data.sample, draws, fit.components, exog_for(data, exog, index)
    if scenario.is_empty:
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
    return Forecast(data, index, engine, about._replace(gaps=engine.draws.gaps))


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
