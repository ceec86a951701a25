"""The linear part of the VAR, for many draws at once."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws, spaced


def values_by_draw(sample: Sample, draws: Draws, i: int, first: int, last: int) -> np.ndarray:
    """Rows first:last of series i, gaps filled by each draw. Negative rows are the first lags."""
    values = np.tile(sample.series[i][sample.lags + first : sample.lags + last], (len(draws), 1))
    rows, series = sample.missing.T
    inside = (series == i) & (rows >= first) & (rows < last)
    values[:, rows[inside] - first] = draws.gaps[:, inside]
    return values


def regression(sample: Sample, draws: Draws, i: int, first: int, last: int) -> np.ndarray:
    """Equation i's regression in rows first:last, as (draws, rows)."""
    q, coefs = sample.n_regressors[i], draws.coefs[:, i]
    if q == 0:
        return np.zeros((len(draws), last - first))
    total = coefs[:, :q] @ np.nan_to_num(sample.regressors[first:last, :q]).T
    (rows, series), columns = sample.missing.T, np.flatnonzero(coefs[:, :q].any(axis=0))
    for j in np.unique(series[(rows >= first - sample.lags) & (rows < last)]):
        for lag in range(sample.lags + 1):
            if (
                column := (lag - 1) * sample.n_series + j if lag else sample.current + j
            ) in columns:
                own = (series == j) & (rows + lag >= first) & (rows + lag < last)
                total[:, rows[own] + lag - first] += coefs[:, column, None] * draws.gaps[:, own]
    return total


def residuals(sample: Sample, draws: Draws, i: int, first: int, last: int) -> np.ndarray:
    """Series i less its regression, the intercept still in."""
    return values_by_draw(sample, draws, i, first, last) - regression(sample, draws, i, first, last)


def regressors(sample: Sample, draws: Draws, first: int, last: int) -> np.ndarray:
    """The lags and exog of rows first:last with each draw's gaps: (draws or 1, rows, columns)."""
    found = sample.regressors[None, first:last, : sample.current]
    if not np.isnan(found).any():
        return found
    found, r = np.repeat(found, len(draws), axis=0), sample.n_series
    for i in range(r):
        values = values_by_draw(sample, draws, i, first - sample.lags, last - 1)
        found[..., i : sample.n_lagged : r] = sliding_window_view(values, sample.lags, 1)[..., ::-1]
    return found


def lags_before(sample: Sample, draws: Draws, row: int) -> np.ndarray:
    """The lags that explain a row, as (draws, lags * series) in the order of the regressors."""
    series = [
        values_by_draw(sample, draws, i, row - sample.lags, row) for i in range(sample.n_series)
    ]
    return np.stack(series, axis=2)[:, ::-1].reshape(len(draws), sample.n_lagged)


class Reduced(NamedTuple):
    """y[t] = lagged @ lags + exog @ x[t] + impact @ (intercept + shock) + offset, by draw."""

    lagged: np.ndarray  # (draws, series, lags * series)
    exog: np.ndarray  # (draws, series, columns)
    impact: np.ndarray  # (draws, series, shocks); for the series' own, unit lower triangular
    # Slopes that switch: an equation, a table (draws, states, regressors), states (draws, steps).
    switches: tuple[tuple[int, np.ndarray, np.ndarray], ...] = ()

    def take(self, which: slice | np.ndarray) -> "Reduced":
        """Some of the draws."""
        switches = tuple((i, table[which], states[which]) for i, table, states in self.switches)
        return Reduced(self.lagged[which], self.exog[which], self.impact[which], switches)

    def at(self, step: int) -> "Reduced":
        """The form with one step's slopes."""
        if not self.switches:
            return self
        both = np.concatenate([self.lagged, self.exog], axis=2)
        for i, table, states in self.switches:
            both += self.impact[:, :, i, None] * table[np.arange(len(table)), None, states[:, step]]
        size = self.lagged.shape[2]
        return Reduced(both[..., :size], both[..., size:], self.impact)


def reduced_form(sample: Sample, coefs: np.ndarray) -> Reduced:
    """Solve out the current values of recursive shocks."""
    impact = np.tile(np.eye(sample.n_series), (len(coefs), 1, 1))
    solved = coefs[:, :, : sample.current]
    if sample.recursive:
        for i in range(1, sample.n_series):
            current = coefs[:, i, sample.current : sample.current + i]
            impact[:, i] += np.einsum("dj,djk->dk", current, impact[:, :i])
        solved = impact @ solved
    return Reduced(solved[:, :, : sample.n_lagged], solved[:, :, sample.n_lagged :], impact)


def propagate(
    form: Reduced,
    lags: np.ndarray,
    exog: np.ndarray,
    shocks: np.ndarray,
    offsets: np.ndarray | float = 0.0,
) -> np.ndarray:
    """Run the VAR forward. `shocks` (draws, steps, shocks) includes the intercepts."""
    paths = shocks @ form.impact.transpose(0, 2, 1) + offsets
    if form.switches:
        for step, known in enumerate(exog):
            now = form.at(step)
            paths[:, step] += (now.lagged @ lags[..., None])[..., 0] + now.exog @ known
            lags = np.hstack([paths[:, step], lags])[:, : lags.shape[1]]
        return paths
    if exog.size:
        paths += exog @ form.exog.transpose(0, 2, 1)
    if not lags.size:
        return paths
    # Newest first and draws last, so that each step's lags are one piece of memory.
    draws, steps, r = paths.shape
    values = np.empty((steps * r + lags.shape[1], draws))
    values[: steps * r].reshape(steps, r, draws)[::-1] = paths.transpose(1, 2, 0)
    values[steps * r :], lagged = lags.T, np.ascontiguousarray(form.lagged.transpose(1, 2, 0))
    for end in range(steps * r, 0, -r):
        values[end - r : end] += np.einsum("ijd,jd->id", lagged, values[end : end + lags.shape[1]])
    return values[: steps * r].reshape(steps, r, draws)[::-1].transpose(2, 0, 1)


def accumulate(form: Reduced | np.ndarray, pushes: np.ndarray) -> np.ndarray:
    """Add in place what the lags carry forward of pushes, (draws, steps, series, sources).

    `form` may be just its `lagged`.
    """
    draws, steps, r, sources = pushes.shape
    form = form if isinstance(form, Reduced) else Reduced(form, form[..., :0], form[..., :0])
    if not (lags := form.lagged.shape[2] // r):
        return pushes
    for step in range(1, steps):
        if step == 1 or form.switches:
            lagged = form.at(step).lagged
            oldest_first = lagged.reshape(draws, r, lags, r)[:, :, ::-1].reshape(lagged.shape)
        before = pushes[:, max(step - lags, 0) : step].reshape(draws, -1, sources)
        pushes[:, step] += oldest_first[:, :, -before.shape[1] :] @ before
    return pushes


def responses(lagged: np.ndarray, impact: np.ndarray, steps: int) -> np.ndarray:
    """The effect of each shock after 0 to steps - 1 periods: (draws, steps, response, shock)."""
    pushes = np.zeros((len(impact), steps, *impact.shape[1:]))
    pushes[:, 0] = impact
    return accumulate(lagged, pushes)


def covariances(form: Reduced, variance: np.ndarray) -> Iterator[np.ndarray]:
    """Yield what earlier shocks add to each step's covariance, as (draws, series, series).

    The shocks have `variance` (steps, draws, shocks). Each step costs the same.
    """
    draws, r, size = form.lagged.shape
    # Small matrices multiply several times faster with the draws side by side in memory.
    order: Literal["C", "F"] = "F" if size <= 16 else "C"
    times: Any = partial(np.einsum, "dij,djk->dik", order="F") if order == "F" else np.matmul
    twice, impact = (np.asarray(m, order=order) for m in (np.tile(form.lagged, 2), form.impact))
    # The covariance of the lags, in which each new period takes the place of the oldest.
    held, own = np.zeros((draws, size, size), order=order), np.zeros((draws, r, r))
    for step, current in enumerate(variance):
        if size:
            if form.switches:
                twice = np.asarray(np.tile(form.at(step).lagged, 2), order=order)
            first = step * r % size
            lagged, place = twice[:, :, first : first + size], slice(size - r - first, size - first)
            across = times(lagged, held)
            own = times(across, lagged.mT)
            shocks = times(impact * np.asarray(current, order=order)[:, None], impact.mT)
            held[:, place], held[:, :, place] = across, across.mT
            # Rounding leaves `own` a little asymmetric, which the recursion could amplify.
            held[:, place, place] = (own + own.mT) / 2 + shocks
        yield own


def batches(draws: int, numbers_each: int, fewest: int = 1) -> Iterator[slice]:
    """Batches of draws small enough to work on at once."""
    size = max(1, min(4_000_000 // max(numbers_each, 1), -(-draws // fewest)))
    return (slice(first, first + size) for first in range(0, draws, size))


def _companion(lagged: np.ndarray) -> np.ndarray:
    draws, r, size = lagged.shape
    companion = np.tile(np.eye(size, k=-r), (draws, 1, 1))
    companion[:, :r] = lagged[:, :size]
    return companion


def largest_root(lagged: np.ndarray) -> np.ndarray:
    """The largest modulus among the companion matrix's eigenvalues, by draw."""
    return np.abs(np.linalg.eigvals(_companion(lagged))).max(axis=1, initial=0.0)


def explosive_share(lagged: np.ndarray) -> float:
    """The share of draws with a root of modulus 1 or more; from 400 draws in a large system."""
    which = spaced(len(lagged), 4000 if lagged.shape[2] <= 16 else 400)
    with np.errstate(over="ignore", invalid="ignore"):  # a power with a norm below 1 is stable
        stable = np.sum(np.linalg.matrix_power(_companion(lagged[which]), 64) ** 2, (1, 2)) < 1
    return float(np.sum(largest_root(lagged[which[~stable]]) >= 1) / len(which))
