"""Forecasts, responses and simulations, from a user's arguments."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from bpvar import _checks
from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.forecast import Ahead
from bpvar._dates.calendar import future_index
from bpvar._results.fit import Fit
from bpvar._results.impulse import ImpulseResponses, VarianceDecomposition
from bpvar._results.prediction import Forecast
from bpvar._results.simulation import exog_for, simulated_frame
from bpvar._warnings import ExplosiveWarning, warn

if TYPE_CHECKING:
    pass

_TOLERATED_EXPLOSIVE_SHARE = 0.05


def get_forecast(fit: Fit, steps: Any, exog: Any, rng: Any) -> Forecast:
    """The densities of the periods after the sample."""
    index = future_index(fit.panel.endog.index, steps)
    future = exog_for(fit.panel, exog, index)
    generator = _checks.generator(fit.run.seed if rng is None else rng)
    ahead = Ahead(fit.panel.sample, fit.draws, fit.components, future, generator)
    if fit.explosive_share > _TOLERATED_EXPLOSIVE_SHARE:
        warn(
            f"{fit.explosive_share:.0%} of the draws have an explosive root. They stay in the "
            "forecast and widen it; at long horizons trust the median, not the mean. "
            "Differencing the data, or a Minnesota prior, usually removes them.",
            ExplosiveWarning,
        )
    return Forecast(fit.panel, index, ahead, fit.explosive_share)


def irf(fit: Fit, periods: int) -> ImpulseResponses:
    """The impulse responses."""
    return ImpulseResponses(fit.panel, fit.run.draws, _checks.integer("periods", periods, 0))


def fevd(fit: Fit, periods: int) -> VarianceDecomposition:
    """The variance decomposition."""
    return VarianceDecomposition(fit.panel, fit.run.draws, _checks.integer("periods", periods, 1))


def simulate(
    fit: Fit, nobs: int | None, repetitions: int | None, exog: Any, rng: Any
) -> pd.DataFrame:
    """New samples, each from one draw."""
    generator, draws = _checks.generator(rng), fit.run.draws
    count = 1 if repetitions is None else _checks.integer("repetitions", repetitions, 1)
    which = generator.integers(len(draws), size=count)
    mixture = Components(*(array[which] for array in fit.components))
    return simulated_frame(
        generator,
        fit.panel,
        draws.coefs[which],
        mixture,
        draws.rho[which],
        nobs,
        exog,
        repetitions,
    )[0]
