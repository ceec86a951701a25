"""What the cycle's prior takes from the data: its units. Each is continuous in the values.

Arrays are (dates, columns), with NaN for a gap.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import solve_toeplitz
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter

from bpvar._design.sample import Sample
from bpvar._options.cycle.ladder import Numbers

_MEAN_TO_SD = np.sqrt(np.pi / 2)  # from a normal's mean absolute deviation


def observed(sample: Sample) -> np.ndarray:
    """The series, lags included, with a stand-in for the months of each published quarter."""
    values = np.column_stack(sample.series)
    for i in np.flatnonzero(sample.latent):
        rows = [sample.lags + each.row for each in sample.published if each.series == i]
        span, values[:, i] = slice(rows[0] - 2, rows[-1] + 1), np.nan
        values[span, i] = sample.filled().series[i][span]
    return values


def _held_in(deviations: np.ndarray, trim: float) -> np.ndarray:
    """With the largest cut to the size of the others, unless nothing would be left."""
    size = np.sort(np.abs(deviations), axis=0)  # gaps come last
    place = (1 - 2 * trim) * (np.sum(~np.isnan(size), axis=0, keepdims=True) - 1)
    bound = np.take_along_axis(size, place.astype(int), axis=0)
    bound = np.where(bound > 0, bound, np.inf)
    return np.clip(deviations, -bound, bound)


def _mean(values: np.ndarray) -> np.ndarray:
    return np.nansum(values, axis=0) / np.maximum(np.sum(~np.isnan(values), axis=0), 1)


def spread(deviations: np.ndarray, trim: float) -> np.ndarray:
    """A standard deviation of each column that a crash cannot move far."""
    return _MEAN_TO_SD * _mean(np.abs(_held_in(deviations, trim)))


def rank_correlations(values: np.ndarray) -> np.ndarray:
    """Between the columns, less two standard errors: next to 0 for two that hardly overlap."""
    seen = 1.0 * ~np.isnan(values)
    found, count = pd.DataFrame(values).rank().corr().fillna(0).to_numpy(), seen.T @ seen + 1
    fisher = np.arctanh(np.minimum(np.abs(found), 1 - 1 / count)) - 2 / np.sqrt(count)
    return np.sign(found) * np.tanh(fisher.clip(0))


def _averaged(values: np.ndarray, smooth: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """A linear filter's weighted mean of the values that are there, at their own dates."""
    seen = ~np.isnan(values)
    return smooth(np.nan_to_num(values)) / np.where(seen, smooth(1.0 * seen), np.nan)


def _detrended(values: np.ndarray, numbers: Numbers, per_year: float) -> np.ndarray:
    """Less a two-sided exponential average over about one cycle."""
    decay, centred = [1, -np.exp(-numbers.enter / per_year)], values - np.nanmedian(values, axis=0)

    def both_ways(x: np.ndarray) -> np.ndarray:
        return lfilter([1], decay, x, axis=0) + lfilter([1], decay, x[::-1], axis=0)[::-1] - x

    return centred - _averaged(_held_in(centred, numbers.trim), both_ways)


def yearly(values: np.ndarray, per_year: float) -> np.ndarray:
    """The mean over the year around each date."""
    return _averaged(values, lambda x: uniform_filter1d(x, round(per_year), 0, mode="constant"))


def _lagged(values: np.ndarray, lags: int) -> np.ndarray:
    """As (dates, columns, lags), with 0 for what is not known."""
    padded = np.pad(np.nan_to_num(values), ((lags, 0), (0, 0)))
    return np.lib.stride_tricks.sliding_window_view(padded, lags + 1, axis=0)[..., -2::-1][
        ..., :lags
    ]


def _echo_lags(values: np.ndarray, lags: int, numbers: Numbers) -> np.ndarray:
    """Noise in the level makes growth an MA(1). These are its best linear predictors.

    It shows in neighbouring values that differ more than those a few periods apart.
    """
    near, *far = (spread(values[k:] - values[:-k], numbers.trim) ** 2 for k in range(1, 6))
    found = np.zeros((values.shape[1], lags))
    for i in np.flatnonzero((near * np.sum(far, axis=0) > 0) & bool(lags)):
        first = np.clip(numbers.echo * (1 - near[i] / np.mean(far, axis=0)[i]), -0.5, 0)
        correlations = np.r_[1, first, np.zeros(lags - 1)]
        found[i] = solve_toeplitz(correlations[:-1], correlations[1:])
    return found


class Index(NamedTuple):
    """A weighted sum of columns, in units of the spread of its growth over a year."""

    loading: np.ndarray  # how far each column moves with it
    weight: np.ndarray  # of each column; weight @ loading is 1
    growth: float  # in the median year
    noise: float  # the spread of one period's value, after the lags
    lags: np.ndarray  # (columns, lags)
    change: np.ndarray  # the spread of one period's value of each column
    left: np.ndarray  # (dates, columns): what the lags and a local mean leave


def _direction(
    years: np.ndarray, growth: np.ndarray, rises: np.ndarray, numbers: Numbers
) -> tuple[np.ndarray, np.ndarray]:
    """The columns' correlations with their first principal component, and their sds.

    The component is turned to fall in a recession. It falls when the columns marked by `rises`
    rise. Failing those, it rises with a lone column or with the columns that grow, and its lows are
    sharper than its highs.
    """
    scaled = np.nan_to_num(years / np.sqrt(np.sum(~np.isnan(years), axis=0)))
    sizes, vectors = np.linalg.eigh(scaled.T @ scaled)
    sd = np.maximum(np.linalg.norm(scaled, axis=0), numbers.tight)
    found, component = (
        vectors[:, -1] * np.sqrt(sizes[-1]) / sd,
        np.nan_to_num(years) @ vectors[:, -1],
    )
    skewness = np.mean((component / max(component.std(), numbers.tight)) ** 3)
    vote = np.mean(found * np.tanh(np.maximum(growth / sd, 0))) - numbers.trim * skewness
    if rises.any() or len(found) == 1:
        vote = -found @ rises or found[0]
    return np.copysign(1, vote) * found, sd


def index(
    values: np.ndarray, rises: np.ndarray, lags: int, numbers: Numbers, per_year: float
) -> Index:
    """The columns, each over its own noise and weighted by how far it moves with the others.

    A column of pure noise so gets next to no weight. A column's lags undo noise in its level, and
    carry on what lasts longer in it than in the index. Whatever lasts in the index is the phase's.
    """
    deviations, trim = _detrended(values, numbers, per_year), numbers.trim
    change = spread(deviations, trim)
    growth = np.nanmedian(yearly(values, per_year), axis=0) / change
    years = _held_in(yearly(deviations, per_year), trim) / change
    correlation, sd = _direction(years, growth, rises, numbers)
    loading = correlation * sd * change
    weight = correlation / change
    weight /= weight @ loading

    def combined(columns: np.ndarray, weight: np.ndarray = weight) -> np.ndarray:
        """From those that each date has."""
        seen = ~np.isnan(columns) @ (weight * loading)
        return (np.nan_to_num(columns) @ weight / np.where(seen > 0, seen, np.nan))[:, None]

    found = _echo_lags(values, lags, numbers)
    left = deviations - np.sum(_lagged(deviations, lags) * found, axis=2)
    held = _held_in(left / (1 - found.sum(axis=1)), trim)
    past = _lagged(held / change, lags)
    for i, own in enumerate(held.T / change[:, None]):
        # Its own part in the index is cut, or the smoothest column would pass for the factor.
        cut = np.where(np.arange(len(weight)) == i, np.sqrt(len(weight)), 1)
        common = combined(held, weight / cut)
        seen = ~np.isnan(own)
        more = np.linalg.lstsq(np.c_[past[seen, i], common[seen]], own[seen])[0][:-1]
        found[i] = -np.convolve(np.r_[1, -found[i]], np.r_[1, -more])[1 : lags + 1]
    left = deviations - np.sum(_lagged(deviations, lags) * found, axis=2)
    unit = max(spread(yearly(combined(deviations), per_year), trim)[0], numbers.tight)
    noise = max(spread(combined(left / (1 - found.sum(axis=1))), trim)[0] / unit, numbers.tight)
    level = weight @ (growth * change) / unit
    return Index(loading * unit, weight / unit, level, noise, found, change, left)
