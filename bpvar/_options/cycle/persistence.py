"""How persistent a series is by itself, which several parts of the prior depend on."""

import numpy as np

from bpvar._design.sample import Sample
from bpvar._design.units import robust_fit
from bpvar._options.cycle.directions import FALLS, LEVEL, autocorrelation, directions
from bpvar._priors.settings import Settings

_OVERLAPPING = 0.5  # the autocorrelation of months from which there is more to it than a cycle


def is_persistent(sample: Sample, i: int) -> bool:
    """Whether series i's first lag is nearer 1 than 0, and so is shrunk toward a random walk."""
    alone = sample.alone(i).filled()
    return bool(sample.lags and robust_fit(alone.values, alone.regressors)[0] > 0.5)


def phase_carries_growth(sample: Sample, settings: Settings, i: int) -> bool:
    """Whether what lasts in series i's growth is left to its phase, and not to its lags.

    Lags would explain a recession away, and then read a slowdown as one. They are free where they
    undo noise, in whatever is no growth rate over one period, and in several monthly indicators,
    which lead and lag one another.
    """
    monthly, shared = settings.periods_per_year >= 12, settings.cycle == "shared"
    if i not in settings.phases or (monthly and shared and len(settings.phases) > 1):
        return False
    lasting = 0 < autocorrelation(sample.alone(i)) < (_OVERLAPPING if monthly else LEVEL)
    return lasting and directions(sample, settings)[i] == FALLS


def net_growth(sample: Sample, settings: Settings, i: int, lagged: float) -> np.ndarray:
    """What the phase has to explain of series i: its values, less what its lags carry on.

    That is all of a persistent series' own autoregression. Of any other's, it is the share
    `lagged` of the median growth that the lags would give.
    """
    alone = sample.alone(i)
    if phase_carries_growth(sample, settings, i):
        return alone.values
    filled = alone.filled()
    slopes = robust_fit(filled.values, filled.regressors)
    if is_persistent(sample, i):
        return filled.values - filled.regressors @ slopes
    return alone.values - lagged * np.clip(slopes.sum(), 0, 1) * np.nanmedian(alone.values)
