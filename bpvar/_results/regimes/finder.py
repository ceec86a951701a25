"""The regimes of the intercepts and volatilities, found once for each request and kept."""

from collections.abc import Hashable
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from bpvar import _checks
from bpvar._analyses.prediction.components import components
from bpvar._analyses.regimes import dated, merging, partition
from bpvar._analyses.regimes.merging import Merged, RegimeDraws, totals
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws, spaced
from bpvar._draws.problem import Problem
from bpvar._priors.moments import marginal_concentrations
from bpvar._priors.prior import alpha_table

_VALUES, _FEWEST_DRAWS, _MOST_DRAWS = 4_000_000, 250, 2000  # in the draws that are summarised
_CLEAR = 3.0  # standard deviations by which two regimes plainly differ
_SEARCHES = {"ls": partition.least_squares, "vi": partition.variation_of_information}


class Found(NamedTuple):
    """The regimes of one chain, which some series follow."""

    members: list[int]
    merged: Merged
    values: dict[int, dict[str, np.ndarray]]  # by series and name, as (draws, regimes)
    ordered_by: str
    partition: np.ndarray | None = None  # the labels of the fitted rows, if a method chose them


def observed_rows(sample: Sample, members: list[int]) -> np.ndarray:
    """The rows in which any of those series has a value; all rows of a latent series."""
    known = [sample.latent[i] | ~np.isnan(sample.values[sample.span(i)]) for i in members]
    return np.flatnonzero(np.any(known, axis=0))


def summarised_draws(sample: Sample, draws: Draws) -> np.ndarray:
    """The draws to summarise: fewer where each has many values or latent states."""
    most = _VALUES // len(sample.values)
    limit = _MOST_DRAWS // 2 if draws.extras else _MOST_DRAWS
    return spaced(len(draws), int(np.clip(most, _FEWEST_DRAWS, limit)))


def checked_count(n: Any, chain: RegimeDraws, name: Hashable) -> int:
    """The user's number of regimes, or the chain's own."""
    if n is not None and _checks.integer("n", n, 1) > (most := chain.counts.max()):
        raise ValueError(f"No draw gives {name!r} more than {most} regimes, so n cannot be {n}.")
    return chain.count if n is None else int(n)


def centre(draws: np.ndarray, levels: Any = 0.5) -> np.ndarray:
    """Quantiles over the draws that have a value; NaN where over 5% of them have none."""
    absent = np.isnan(draws).mean(axis=0) > merging.LEVEL
    return np.where(absent, np.nan, np.nanquantile(np.where(absent, 0, draws), levels, axis=0))


def _order(values: dict[int, dict[str, np.ndarray]], major: np.ndarray) -> tuple[str, np.ndarray]:
    """What tells the regimes apart, and their order by it: the mean, unless volatility does better.

    The measure is the average step between `major` regimes, in posterior standard deviations.
    """
    tried = []
    for name, own in product(("mean", "volatility"), values.values()):
        draws = own["intercept"] if np.isnan(centre(own[name])).any() else own[name]
        order = np.argsort(centre(draws), kind="stable")
        ranked = draws[:, order[major[order]] if major.sum() > 1 else order]
        low, step = centre(np.diff(ranked), [0.16, 0.5]) if len(order) > 1 else (0, 1)
        apart = np.minimum(step / np.maximum(step - low, 1e-300), _CLEAR)
        tried.append((np.mean(apart), name, order))
    return max(tried, key=lambda each: each[0])[1:]


class RegimeFinder:
    """The regimes of some draws, by method and number. Each of `groups` follows one chain."""

    def __init__(self, names: list[Hashable], problem: Problem, draws: Draws, shared: bool) -> None:
        self._names, self._sample, self._settings = names, problem.sample, problem.settings
        self.draws, self.mixture = draws, components(problem, draws)
        self._usual, series = summarised_draws(problem.sample, draws), list(range(len(names)))
        self.groups = [series] if shared else [[i] for i in series]
        self._found: dict[tuple[str | None, int | None], list[Found]] = {}

    @cached_property
    def chains(self) -> list[RegimeDraws]:
        """The draws of each of the `groups`."""
        settings, found = self._settings, []
        scheme, count = settings.scheme, len(self.groups)
        alpha = merging.concentration_draws(alpha_table(settings.prior, scheme, count))
        persistence = settings.prior.persistence if settings.persistent else None
        concentrations = marginal_concentrations(scheme, count, alpha).T
        for members, own in zip(self.groups, concentrations, strict=True):
            labels = self.draws.labels[:, self._sample.span(members[0])]
            _, mean, sd = (x[:, members].transpose(0, 2, 1) for x in self.mixture)
            seen = observed_rows(self._sample, members)
            size = self.draws.occupancy[:, members[0]]
            size = np.pad(size, ((0, 0), (0, mean.shape[1] - size.shape[1]))).astype(np.int64)
            size -= totals(np.delete(labels, seen, axis=1), size.shape[1])
            prior = merging.prior_of_one(own, settings.discount, persistence, len(seen))
            found.append(RegimeDraws(labels, size, mean, sd**2, prior))
        return found

    @cached_property
    def _usual_means(self) -> np.ndarray:
        return dated.implied_means(self._sample, self.draws.take(self._usual))

    def every(self, method: Any = None, n: Any = None) -> list[Found]:
        """The regimes of each of the `groups`."""
        if isinstance(method, int) and not isinstance(method, bool):
            raise ValueError(f"method must be 'ls' or 'vi'. For {method} regimes, pass n={method}.")
        method = None if method is None else _checks.choice("method", method, tuple(_SEARCHES))
        key = method, None if n is None else _checks.integer("n", n, 1)
        if key not in self._found:
            each = zip(self.groups, self.chains, strict=True)
            self._found[key] = [self._find(members, chain, *key) for members, chain in each]
        return self._found[key]

    def _find(
        self, members: list[int], chain: RegimeDraws, method: str | None, n: int | None
    ) -> Found:
        count, labels = checked_count(n, chain, self._names[members[0]]), None
        if method and n is None:
            labels = _SEARCHES[method](chain.labels)
            count = min(labels.max() + 1, chain.counts.max())
        merged = Merged(chain, count, chain.draws_with(count, self._usual))
        paths = merged.paths(chain.labels)
        sizes = totals(paths, count)
        values = {i: self._values(i, merged, paths, sizes) for i in members}
        name, order = _order(values, sizes.mean(axis=0) > merging.minor_limit(paths.shape[1]))
        if method:
            labels = _SEARCHES[method](paths) if labels is None else labels
            shared = partition.cross_counts(paths, labels, count).sum(axis=1)[:, order]
            regime_of, (clusters, regimes) = shared.argmax(1), linear_sum_assignment(-shared)
            regime_of[clusters] = regimes
            labels = regime_of[labels]
        merged.renumber(order)
        values = {i: {k: x[:, order] for k, x in own.items()} for i, own in values.items()}
        return Found(members, merged, values, name, labels)

    def _values(
        self, i: int, merged: Merged, paths: np.ndarray, sizes: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Each draw's regimes of series i, with what the options add on that draw's own dates."""
        sample, which, n = self._sample, merged.which, merged.n

        def over_rows(values: Any) -> Any:
            return totals(paths, n, values) / sizes if np.ndim(values) else values

        def over_components(values: np.ndarray) -> np.ndarray:
            size = merged.chain.size[which]
            return totals(merged.group, n, size * values) / totals(merged.group, n, size)

        _, own, sd = self.mixture.of(i, which)
        intercept = over_components(own)
        gap = own - np.take_along_axis(intercept, merged.group, 1)
        variance = over_components(sd**2 + gap**2)
        draws = self.draws.take(which)
        mean = intercept = intercept + over_rows(dated.net_offset(sample, draws, i))
        if sample.n_regressors[-1] and np.isin(which, self._usual).all():
            mean = over_rows(self._usual_means[np.searchsorted(self._usual, which), i])
        elif sample.n_regressors[-1]:
            mean = over_rows(dated.implied_means(sample, draws)[:, i])
        variance = variance * over_rows(np.square(dated.factor(sample, draws, i)))
        return {"mean": mean, "intercept": intercept, "volatility": np.sqrt(variance)}
