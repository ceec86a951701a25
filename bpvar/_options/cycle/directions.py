"""Which phase each column follows, and which way it moves in a recession."""

import numpy as np
import pandas as pd

from bpvar._design.sample import Sample
from bpvar._priors.settings import Settings

FALLS, RISES, EITHER = 1, -1, 0
_LEAST_CORRELATION = 0.25  # with the other columns, short of which the direction is left open
LEVEL = 0.9  # the autocorrelation from which a column is taken for a level, not a growth rate


def autocorrelation(alone: Sample) -> float:
    """Of a lone series' ranks, at one lag."""
    ranks = pd.Series(alone.filled().series[0]).rank().to_numpy()
    centred = ranks - ranks.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred))


def _half_years(sample: Sample, settings: Settings) -> np.ndarray:
    """Standardised half-year averages as (rows, series), with outliers held in."""
    values = pd.DataFrame(np.column_stack(sample.filled().series))
    values = values.clip(values.quantile(0.01), values.quantile(0.99), axis=1)
    window = max(1, round(settings.periods_per_year / 2))
    smooth = values.rolling(window, min_periods=1).mean()
    return ((smooth - smooth.mean()) / smooth.std().clip(lower=1e-300)).to_numpy()


def _shared_directions(sample: Sample, settings: Settings) -> np.ndarray:
    """By the signs of the first principal component, turned so that recessions are its lows.

    What the user said decides that. Otherwise columns that grow on average are taken for activity,
    and a cycle's lows for sharper than its highs.
    """
    phases = list(settings.phases)
    smooth, said = (
        _half_years(sample, settings)[:, phases],
        np.isin(phases, settings.countercyclical),
    )
    weights = np.linalg.eigh(smooth.T @ smooth)[1][:, -1]
    factor = smooth @ weights
    grows = np.array([np.mean(sample.alone(i).filled().series[0] > 0) for i in phases])
    votes = np.where(said, -100.0, np.clip(5 * (grows - 0.5), 0, 1))
    weights *= 1 if votes @ weights >= 0.25 * np.mean((factor / factor.std()) ** 3) else -1
    others = (smooth @ weights)[:, None] - smooth * weights
    with np.errstate(invalid="ignore", divide="ignore"):
        correlation = np.mean(smooth * others, axis=0) / others.std(axis=0)
    found = np.where(np.abs(correlation) >= _LEAST_CORRELATION, np.sign(correlation), EITHER)
    slow = np.array([autocorrelation(sample.alone(i)) >= LEVEL for i in phases])
    if found[~slow].any():
        found[slow] = EITHER
    if not found.any():  # columns that hardly move together: trust the one that grows the most
        found[votes.argmax()] = FALLS
    return np.where(said, RISES, found)


def directions(sample: Sample, settings: Settings) -> np.ndarray:
    """FALLS, RISES or EITHER for each series. Those without a phase may go either way."""
    found = np.full(sample.n_series, EITHER)
    found[list(settings.phases)] = FALLS
    found[list(settings.countercyclical)] = RISES
    if settings.cycle == "shared" and len(settings.phases) > 1:
        found[list(settings.phases)] = _shared_directions(sample, settings)
    return found


def chains(sample: Sample, settings: Settings) -> np.ndarray:
    """For each series, the first that follows the same phase; -1 for a leading indicator.

    A column without a phase follows that of the column that it is most correlated with.
    """
    phases, smooth = np.array(settings.phases), _half_years(sample, settings)
    followed = phases[np.abs(smooth.T @ smooth[:, phases]).argmax(axis=1)]
    followed[phases] = phases
    if settings.cycle == "shared":
        followed[:] = 0
    followed[list(settings.leading)] = -1
    return np.where(followed < 0, -1, (followed[:, None] == followed).argmax(axis=1))
