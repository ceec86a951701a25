"""Forecasts given some of the future values, or sums of them (Waggoner and Zha, 1999)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bpvar import _limits
from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.filter import Filter
from bpvar._analyses.prediction.linear import (
    Reduced,
    accumulate,
    batches,
    covariances,
    lags_before,
    values_by_draw,
)
from bpvar._analyses.prediction.mixture import Densities, OnePerDraw, kernels
from bpvar._analyses.prediction.model.equations import MEMORY, REGIME, Equations, parameters_only
from bpvar._analyses.prediction.model.terms import Chain, States
from bpvar._analyses.prediction.paths import carried, draw_regimes, fill_skipped, own_shocks
from bpvar._analyses.prediction.simulation import Path, Simulation
from bpvar._design.sample import Aggregate, Sample
from bpvar._draws.draws import Draws, spaced

_MOST_VALUES = 5_000  # up to the last condition, each of which the filter passes through
_FEWEST = 200  # paths or draws, however large the problem
_BUDGET, _MOST_COST = 500_000, 50_000  # microseconds of filtering: in all, and for one draw
_EACH = 4  # paths of the states that a draw offers
_ENOUGH = 300  # effective paths, short of which the states are filtered again with more particles


def _check_size(conditions: int, rows: int, steps: int, r: int) -> None:
    cure, before = "Give fewer conditions, or nearer ones.", "values up to the last condition"
    _limits.size("A scenario", {before: rows * r}, cure, _MOST_VALUES)
    cure = "Give fewer conditions, or ask for fewer steps."
    _limits.size(
        "A scenario",
        {"conditions": conditions, "values": steps * r},
        cure,
        _limits.MAX_CONDITION_EFFECTS,
    )


class _Scenario(NamedTuple):
    """Equally weighted paths, through the last row of the conditions."""

    kept: np.ndarray  # (paths,): the draw behind each
    states: States  # (paths, rows)
    values: np.ndarray  # (paths, rows, series)
    effective: float  # how many independent paths they are worth


def _resampled(rng: np.random.Generator, log_weight: np.ndarray, count: int) -> np.ndarray:
    """Systematic resampling (Kitagawa, 1996), in a random order."""
    log_weight = np.nan_to_num(log_weight, nan=-np.inf, posinf=-np.inf)
    running = np.cumsum(np.exp(log_weight - log_weight.max()))
    points = (rng.random() + np.arange(count)) / count * running[-1]
    return rng.permutation(np.searchsorted(running[:-1], points, "right"))


def _picked(
    rng: np.random.Generator,
    forward: Filter,
    count: int,
    log_weight: np.ndarray | float = 0.0,
    seed: int | None = None,
    **given: Any,
) -> _Scenario:
    """`count` of the filter's paths, each draw's in proportion to its density of the conditions."""
    seed = int(rng.integers(2**62)) if seed is None else seed
    each = _EACH * -(-count // len(forward.model))
    found, window = forward.run(seed, each, **given), forward.window
    chosen = _resampled(rng, np.repeat(found.log_density.sum(axis=0) + log_weight, each), count)
    model, values = forward.model.take(chosen // each), found.values[chosen]
    states = {key: path[chosen] for key, path in found.states.items()}
    states |= draw_regimes(rng, model, window, states, values)
    fill_skipped(model, window, states, values, own_shocks([seed], model, states))
    effective = count**2 / float(np.sum(np.bincount(model.index) ** 2))
    return _Scenario(model.index, states, values[:, window.past :, : len(model.series)], effective)


def _scenario(
    rng: np.random.Generator, model: Equations, first: int, sums: Sequence[Aggregate], count: int
) -> _Scenario:
    """The states up to the last condition, from as many draws and particles as it takes."""
    forward = Filter(model, first, aggregates=sums)
    if (cost := forward.cost()) > _MOST_COST:
        raise ValueError(
            "This scenario leaves too many values unknown between its conditions. Give fewer "
            "conditions, or nearer ones."
        )
    some = spaced(len(model), max(int(_BUDGET / (1 + cost)), _FEWEST))
    found = _picked(rng, forward.take(some), count)
    if found.effective < min(_ENOUGH, count / 2) and cost * len(some) < 2 * _BUDGET:
        more = spaced(len(model), 4 * len(some))
        forward = Filter(model, first, aggregates=sums, effort=8 * len(some) // len(more))
        return _picked(rng, forward.take(more), count)
    return found


def _memories(model: Equations, first: int, values: np.ndarray) -> np.ndarray:
    """The driver's memory before each row of (paths, rows, series), and after the last."""
    found = [np.tile(model.memories[first], (len(values), 1))]
    if driver := model.driver:
        for row in values.swapaxes(0, 1):
            found.append(driver.updated(found[-1], row[:, driver.columns]))
    return np.stack(found, axis=1)


def _driven(
    rng: np.random.Generator,
    model: Equations,
    first: int,
    sums: Sequence[Aggregate],
    found: _Scenario,
    free: list[tuple[int, int]],
) -> _Scenario:
    """Let the driver's free values move the transitions, which `found` left as they were.

    Each path keeps those values, and is weighed by what they do to the density of the conditions.
    """
    series, read = [values.copy() for values in model.sample.series], {i for _, i in free}
    for t, i in free:
        series[i][model.sample.lags + first + t] = found.values[:, t, i].mean()
    sample = replace(model.sample, series=tuple(series))
    fixed = model.over(sample, carried(model.sample, sample, model.draws, first))
    others = [each for each in sums if each.series not in read]
    forward = Filter(fixed, first, aggregates=others).take(found.kept)
    given, seed = {(first + t, i): found.values[:, t, i] for t, i in free}, int(rng.integers(2**62))
    before = forward.run(seed, given=given, memories=model.memories[None, first:-1]).log_density
    memories = _memories(model, first, found.values)[:, :-1]
    count = len(found.kept)
    return _picked(rng, forward, count, -before.sum(axis=0), seed, given=given, memories=memories)


def _loadings(form: Reduced, weights: np.ndarray) -> np.ndarray:
    """How sums with `weights` (rows, series, sums) answer shocks: (draws, rows, shocks, sums)."""
    draws, r, size = form.lagged.shape
    total = np.tile(weights, (draws, 1, 1, 1))
    for row in range(len(weights) - 1, 0, -1) if size else ():
        back = min(row, size // r)
        passed = form.at(row).lagged[..., : back * r].mT @ total[:, row]
        total[:, row - back : row] += passed.reshape(draws, back, r, -1)[:, ::-1]
    return form.impact.mT[:, None] @ total


class Conditional:
    """The next `len(exog)` periods, given `conditions`: (steps, series), NaN for free values.

    `aggregates` are further conditions. Each ends in a future row, and may reach back into the
    sample; none follows from the others. The conditions inform the parameters, the states and the
    shocks. Given the first two, the free values are Gaussian.

    Attributes
    ----------
    paths : (paths, steps, series)
        Equally weighted. They meet the conditions exactly.
    kept : (paths,)
        The posterior draw behind each path.
    draws : Draws
        Those draws' parameters and gaps, with the future's paths in their extras.
    effective : float
        How many independent paths of the states they are worth.
    """

    @np.errstate(over="ignore", invalid="ignore", divide="ignore")
    def __init__(
        self,
        sample: Sample,
        draws: Draws,
        mixture: Components,
        exog: np.ndarray,
        conditions: np.ndarray,
        rng: np.random.Generator,
        aggregates: Sequence[Aggregate] = (),
    ) -> None:
        first, (steps, r), given = sample.n_rows, conditions.shape, ~np.isnan(conditions)
        cells = np.argwhere(given)
        rows = 1 + max([*cells[-1:, 0].tolist(), *(each.row - first for each in aggregates)])
        _check_size(len(cells) + len(aggregates), rows, steps, r)
        sums = [Aggregate(i, first + t, (1.0,), conditions[t, i]) for t, i in cells]
        sums += aggregates
        if max(abs(each.value) for each in sums) > 1e100:
            raise ValueError("conditions has a value beyond 1e100. Use NaN for a free value.")
        longer = Sample(
            tuple(
                np.r_[past, future]
                for past, future in zip(sample.series, conditions[:rows].T, strict=True)
            ),
            sample.lags,
            None if sample.exog is None else np.vstack([sample.exog, exog[:rows]]),
            sample.recursive,
        )
        model = Equations(longer, carried(sample, longer, draws, first), mixture)
        read = model.driver.columns.tolist() if model.driver else []
        free = [(t, i) for t in range(rows) for i in read if not given[t, i]]
        _check_size(fixed := len(sums) + len(free), rows, steps, r)
        weights, targets = _in_the_future(sample, draws, sums, rows)
        work = fixed * r * (2 * fixed * rows + steps * (sample.n_lagged + 20))
        count = min(len(draws), max(min(4_000_000_000 // work, 2_000_000 // steps), _FEWEST))
        found = _scenario(rng, model, first, aggregates, count)
        if free:
            found = _driven(rng, model, first, aggregates, found, free)
        self.kept, self.effective, self.model = found.kept, found.effective, model.take(found.kept)

        # The values that moved the transitions stand, as conditions of each path's own. Those of
        # a series that has sums already meet them.
        targets = targets[self.kept]
        if free:
            others = np.array([len(each.weights) == 1 or each.series not in read for each in sums])
            units = np.zeros((rows, r, len(free)))
            units[*np.transpose(free), np.arange(len(free))] = 1
            weights = np.concatenate([weights[..., others], units], axis=2)
            drawn = [found.values[:, t, i, None] for t, i in free]
            targets = np.hstack([targets[:, others], *drawn])
        lags = lags_before(sample, draws, first)[self.kept]
        self._path, noise = self._carried_on(rng, found, lags, exog)
        kept = replace(parameters_only(draws), gaps=draws.gaps).take(self.kept)
        self.draws = replace(kept, extras=kept.extras | model.as_extras(self._path.states))

        self._mean = self._path.values(lags, exog)
        self._variance, self.paths = np.empty((2, *self._mean.shape))
        for batch in batches(len(lags), conditions.size * (fixed + 2) + (sample.n_lagged + r) ** 2):
            self._condition(batch, noise[batch], weights, targets[batch])
        self.paths[:, given] = self._mean[:, given] = conditions[given]
        for t, i in free:
            self._mean[:, t, i], added = kernels(self._mean[:, t, i])
            self._variance[:, t, i] += added

    def _carried_on(
        self, rng: np.random.Generator, found: _Scenario, lags: np.ndarray, exog: np.ndarray
    ) -> tuple[Path, np.ndarray]:
        """The states, simulated on after the last condition, and noise for the shocks."""
        model, rows, end = self.model, found.values.shape[1], self.model.sample.n_rows
        keys = [*model.keys, *((REGIME, i) for i in model.series)]
        states = {key: found.states[key] for key in keys}
        noise = rng.standard_normal((len(model), rows, model.form.impact.shape[2]))
        if rows == len(exog):
            return Path(model, states), noise
        last = {key: path[:, -1:] for key, path in states.items()}
        last[MEMORY] = _memories(model, end - rows, found.values)[:, -1].T[..., None]
        lags = np.hstack([found.values[:, ::-1].reshape(len(model), -1), lags])[:, : lags.shape[1]]
        later = Simulation(rng.spawn(3), model, end, last, lags, exog[rows:])
        states = {key: np.hstack([states[key], later.path.states[key]]) for key in keys}
        return Path(model, states), np.hstack([noise, later.noise])

    def _condition(
        self, batch: slice, noise: np.ndarray, weights: np.ndarray, targets: np.ndarray
    ) -> None:
        """Fix the combinations of the shocks that the conditions settle, and draw the others."""
        form, sd = self._path.form.take(batch), self._path.sd[batch]
        (count, steps, width), (rows, _, fixed) = sd.shape, weights.shape
        loads = (_loadings(form, weights) * sd[:, :rows, :, None]).reshape(count, -1, fixed)
        # QR of the loadings, as one outlying regime would make their product singular.
        settled, root = np.linalg.qr(loads)
        surprise = targets - np.tensordot(self._mean[batch, :rows], weights)
        size = np.linalg.solve(root.mT, surprise[..., None])
        shocks = np.zeros((count, steps, width, fixed + 1))
        shocks[:, :rows, :, :-1], shocks[..., -1] = settled.reshape(count, rows, width, -1), noise
        moves = accumulate(form, form.impact[:, None] @ (sd[..., None] * shocks))
        moves, free = moves[..., :-1], moves[..., -1]
        replaced = settled.mT @ noise[:, :rows].reshape(count, -1, 1)
        self._mean[batch] += (moves @ size[:, None])[..., 0]
        self.paths[batch] = self._mean[batch] + free - (moves @ replaced[:, None])[..., 0]
        variance = sd**2 @ form.impact.mT**2
        for t, earlier in enumerate(covariances(form, sd.swapaxes(0, 1) ** 2)):
            variance[:, t] += np.diagonal(earlier, axis1=1, axis2=2)
        self._variance[batch] = np.maximum(variance - np.sum(moves**2, axis=3), 1e-14 * variance)

    def mean(self) -> np.ndarray:
        """The means, as (steps, series)."""
        return self._mean.mean(axis=0)

    def density(self, i: int) -> Densities:
        """Series i's density at each step. Where a condition fixes it, a narrow one stands in."""
        return OnePerDraw(self._mean[..., i], self._variance[..., i])

    def recession(self, within: bool) -> np.ndarray:
        """The chance of recession at each step, or `within` the steps up to it: (steps, series)."""

        def probability(chain: Chain) -> np.ndarray:
            holds = np.asarray(chain.recession)[self._path.states[chain.key]]
            return (np.logical_or.accumulate(holds, axis=1) if within else holds).mean(axis=0)

        return self.model.recession(probability, self.paths.shape[1:2])


def _in_the_future(
    sample: Sample, draws: Draws, sums: list[Aggregate], rows: int
) -> tuple[np.ndarray, np.ndarray]:
    """The sums' future terms: weights (rows, series, sums), and their totals (draws, sums)."""
    weights, first = np.zeros((rows, sample.n_series, len(sums))), sample.n_rows
    targets = np.tile([float(each.value) for each in sums], (len(draws), 1))
    for k, (i, row, own, _) in enumerate(sums):
        future, past = np.split(np.asarray(own, float), [row - first + 1])
        weights[row - first - np.arange(len(future)), i, k] = future
        if len(past):
            targets[:, k] -= values_by_draw(sample, draws, i, first - len(past), first) @ past[::-1]
    return weights, targets
