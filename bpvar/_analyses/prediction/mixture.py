"""A normal mixture for each date, pooled over draws: its density, probabilities and quantiles."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from bpvar._jit import entry

_BANDWIDTH = 0.2  # of a kernel density, in standard deviations
_REACH, _PER_UNIT = 9, 64
_NODES = np.arange(-_REACH * _PER_UNIT, _REACH * _PER_UNIT + 1) / _PER_UNIT
_TABLE = np.column_stack([ndtr(_NODES), np.exp(-0.5 * _NODES**2) / math.sqrt(2 * math.pi)])


@entry
def _sum_normals(
    weight: np.ndarray,
    mean: np.ndarray,
    precision: np.ndarray,
    points: np.ndarray,
    table: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add the distribution function and density at each point to `out[point]`.

    `precision` is 1 / sd. A Taylor step from the table's nearest node is good to seven digits.
    """
    for j in range(points.size):
        below = density = 0.0
        for c in range(weight.size):
            z = (points[j] - mean[c]) * precision[c]
            if z >= _REACH:
                below += weight[c]
            elif z > -_REACH:
                node = np.uint64((z + _REACH) * _PER_UNIT + 0.5)
                x = np.int64(node) * (1 / _PER_UNIT) - _REACH
                d, bend = z - x, x * x - 1
                height = weight[c] * table[node, 1]
                below += weight[c] * table[node, 0] + height * d * (1 - d * (x / 2 - d * bend / 6))
                density += height * precision[c] * (1 - d * (x - d * bend / 2))
        out[j, 0] += below
        out[j, 1] += density


def cdf_and_pdf(normals: tuple[np.ndarray, ...], points: np.ndarray) -> np.ndarray:
    """For normals given as (weight, mean, 1 / sd): the two values at each point, as (2, points)."""
    out = np.zeros((len(points), 2))
    _sum_normals(*normals, np.array(points, float), _TABLE, out)  # type: ignore[call-arg]
    return out.T


def quantiles(
    normals: tuple[np.ndarray, ...], levels: np.ndarray, guess: np.ndarray | None = None
) -> np.ndarray:
    """Newton's method on the probit of the distribution function, kept inside a bracket."""
    matters = normals[0] > 1e-5 * min(levels.min(), 1 - levels.max()) / len(normals[0])
    weight, mean, precision = normals = tuple(array[matters] for array in normals)
    target, typical = ndtri(levels), slice(None, None, 1 + len(weight) // 200)
    centre = np.average(mean[typical], weights=weight[typical] * precision[typical])
    width = 1 / np.average(precision[typical], weights=weight[typical])
    point = centre + width * target if guess is None else guess.copy()
    step = np.full(len(levels), width)
    low, high, todo = (
        np.full(len(levels), -np.inf),
        np.full(len(levels), np.inf),
        np.arange(len(levels)),
    )
    with np.errstate(all="ignore"):
        for _ in range(200):
            x, goal = point[todo], target[todo]
            below, density = cdf_and_pdf(normals, x)
            probit = ndtri(np.clip(below, 0, 1))
            rising = probit < goal
            low[todo], high[todo] = np.where(rising, x, low[todo]), np.where(rising, high[todo], x)
            newton = x + (goal - probit) * np.exp(-0.5 * probit**2) / (
                math.sqrt(2 * math.pi) * density
            )
            step[todo] *= 3
            safe = (newton >= low[todo]) & (newton <= high[todo]) & (abs(newton - x) < step[todo])
            middle, outward = (
                (low[todo] + high[todo]) / 2,
                x + np.where(rising, 1, -1) * step[todo],
            )
            point[todo] = np.where(safe, newton, np.where(np.isfinite(middle), middle, outward))
            # The step just taken squares this error.
            todo = todo[~(safe & (abs(probit - goal) < 1e-3))]
            if not len(todo):
                break
    return point


Normals = tuple[np.ndarray, np.ndarray, np.ndarray]


def pooled(weight: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, ...]:
    """Normals over (draws, components) as flat arrays: weight, mean and 1 / sd."""
    used = np.flatnonzero(weight > 0)
    return weight.take(used) / len(weight), mean.take(used), 1 / np.sqrt(variance.take(used))


def thinned(weight: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The places of at most so many components, and weights that sum to 1 and stand for them all.

    They are sampled systematically by the roots of their weights, which keeps enough of the light
    ones that make the far tails.
    """
    if np.count_nonzero(weight) <= most:
        return (kept := np.flatnonzero(weight)), weight[kept] / weight.sum()
    chance = np.sqrt(weight)
    np.minimum(chance * (most / chance.sum()), 1.0, out=chance)
    kept = np.flatnonzero(np.diff((np.cumsum(chance) + 0.5).astype(np.int64), prepend=0) > 0)
    found = weight[kept] / chance[kept]
    return kept, found / found.sum()


class Densities:
    """A normal mixture for each date. A subclass says how many dates, and which normals."""

    def __len__(self) -> int:
        raise NotImplementedError

    def by_draw(self, t: int) -> Normals:
        """Date t's weights, means and variances, each as (draws, components)."""
        raise NotImplementedError

    def normals(self, t: int) -> tuple[np.ndarray, ...]:
        """The pooled normals of date t as flat arrays: weight, mean and 1 / sd."""
        return pooled(*self.by_draw(t))

    def quantile(self, levels: np.ndarray) -> np.ndarray:
        """The quantiles, as (dates, levels)."""
        return np.array([quantiles(self.normals(t), levels) for t in range(len(self))])

    def pdf(self, grid: np.ndarray) -> np.ndarray:
        """The density, as (dates, grid)."""
        return np.array([cdf_and_pdf(self.normals(t), grid)[1] for t in range(len(self))])

    def cdf(self, outcomes: np.ndarray) -> np.ndarray:
        """The probability below each date's outcome; NaN where it is missing."""
        below = np.full(len(self), np.nan)
        for t in np.flatnonzero(~np.isnan(outcomes)):
            below[t] = cdf_and_pdf(self.normals(int(t)), outcomes[t : t + 1])[0, 0]
        return np.clip(below, 0, 1)

    def logpdf_by_draw(self, outcomes: np.ndarray) -> np.ndarray:
        """Each draw's log density at each date's outcome, exact in the far tails too."""
        found = np.full((len(self), len(self.by_draw(0)[0])), np.nan)
        for t in np.flatnonzero(~np.isnan(outcomes)):
            weight, mean, variance = self.by_draw(int(t))
            each = np.where(weight > 0, log_normal(outcomes[t] - mean, variance), -np.inf)
            top = each.max(axis=1)
            found[t] = np.log(np.sum(weight * np.exp(each - top[:, None]), axis=1)) + top
        return found


@dataclass(frozen=True)
class Mixture(Densities):
    """The same normals at every date, moved by that date's `shift`."""

    weight: np.ndarray  # (draws, components), like the next two
    intercept: np.ndarray
    volatility: np.ndarray
    shift: np.ndarray  # (dates, draws)

    def __len__(self) -> int:
        return len(self.shift)

    def by_draw(self, t: int) -> Normals:
        """Date t's weights, means and variances, each as (draws, components)."""
        return self.weight, self.intercept + self.shift[t, :, None], self.volatility**2


@dataclass(frozen=True)
class OnePerDraw(Densities):
    """A normal for each draw and date."""

    mean: np.ndarray  # (draws, dates)
    variance: np.ndarray  # broadcasts to the means

    def __len__(self) -> int:
        return self.mean.shape[1]

    def by_draw(self, t: int) -> Normals:
        """Date t's weights, means and variances, each as (draws, 1)."""
        variance = np.broadcast_to(self.variance, self.mean.shape)
        return np.ones((len(self.mean), 1)), self.mean[:, t, None], variance[:, t, None]


def kernels(drawn: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The means and the variance of kernels that keep the draws' moments (West, 1993)."""
    centre = drawn.mean(axis=0)
    variance = _BANDWIDTH**2 * np.where(np.ptp(drawn, axis=0), drawn.var(axis=0), 1.0)
    return centre + np.sqrt(1 - _BANDWIDTH**2) * (drawn - centre), variance


def log_normal(residual: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The log density of N(0, variance) at `residual`."""
    return -0.5 * (residual**2 / variance + np.log(2 * np.pi * variance))


def log_mean(by_draw: np.ndarray) -> np.ndarray:
    """The log of the average over the last axis of exp(by_draw)."""
    return logsumexp(by_draw, axis=-1) - np.log(by_draw.shape[-1])
