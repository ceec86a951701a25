"""How persistent a series is by itself, which several parts of the prior depend on."""

import numpy as np
import pandas as pd

from bpvar._design.sample import Sample
from bpvar._design.units import robust_fit
from bpvar._priors.settings import Settings


def autocorrelation(alone: Sample) -> float:
    """Of a lone series' ranks, at one lag."""
    ranks = pd.Series(alone.filled().series[0]).rank().to_numpy()
    centred = ranks - ranks.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred))


def is_persistent(sample: Sample, i: int) -> bool:
    """Whether series i's first lag is nearer 1 than 0, and so is shrunk toward a random walk."""
    alone = sample.alone(i).filled()
    return bool(sample.lags and robust_fit(alone.values, alone.regressors)[0] > 0.5)


def phase_carries_growth(sample: Sample, settings: Settings, i: int) -> bool:
    """Whether what lasts in series i's growth is left to its phase, and not to its lags.

    A recession is a few quarters long. Lags would explain it away, and then read a slowdown as one.
    Lags that undo noise are free, as are those of monthly data.
    """
    longer = i in settings.phases and settings.periods_per_year < 12
    return longer and autocorrelation(sample.alone(i)) > 0


def net_growth(sample: Sample, settings: Settings, i: int) -> np.ndarray:
    """What the phase has to explain of series i: its values, less any lags that carry them on."""
    alone = sample.alone(i)
    if phase_carries_growth(sample, settings, i) or not is_persistent(sample, i):
        return alone.values
    filled = alone.filled()
    return filled.values - filled.regressors @ robust_fit(filled.values, filled.regressors)
