"""Draws carried over to appended rows, with the parameters left as they are."""

from dataclasses import replace

import numpy as np

from bpvar._analyses.prediction.components import Components, at, choose
from bpvar._analyses.prediction.filtering import certain, predict, run_filter
from bpvar._analyses.prediction.linear import blocks, regression, residuals
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws


def _first_new_row(old: Sample, new: Sample) -> int:
    """The first row that is new, or in which a gap has been filled since."""
    filled = [row for row, i in old.missing if not np.isnan(new.values[new.start[i] + row])]
    return int(min(filled, default=old.n_rows))


def _simulate_gaps(
    rng: np.random.Generator,
    sample: Sample,
    draws: Draws,
    mixture: Components,
    first: int,
    before: list[np.ndarray],
) -> None:
    """Draw each new gap from its one-step density, so that no later row informs it."""
    reached, filtered = [first] * sample.n_series, list(before)
    for gap in np.flatnonzero(sample.missing[:, 0] >= first):
        row, i = sample.missing[gap]
        own, rho = mixture.of(i), draws.rho[:, i]
        resid = residuals(sample, draws, i, reached[i], row)
        for _, probability in run_filter(own, rho, resid, filtered[i]):
            filtered[i] = probability
        reached[i] = row
        labels = choose(predict(own, rho, filtered[i]), rng.random(len(draws)))
        shock = at(own.intercept, labels) + at(own.volatility, labels) * rng.standard_normal(
            len(draws)
        )
        draws.gaps[:, gap] = regression(sample, draws, i, row, row + 1)[:, 0] + shock


def _sample_labels(
    rng: np.random.Generator,
    own: Components,
    rho: np.ndarray,
    resid: np.ndarray,
    before: np.ndarray,
) -> np.ndarray:
    """Filter forward and sample backward."""
    filtered = [probability for _, probability in run_filter(own, rho, resid, before)]
    labels = np.empty(resid.shape, np.int64)
    for row in reversed(range(len(filtered))):
        chance = filtered[row]
        if row + 1 < len(filtered):
            after = labels[:, row + 1]
            fresh = (1 - rho) * at(own.weight, after)
            chance = chance * (rho[:, None] * certain(own, after) + fresh[:, None])
        labels[:, row] = choose(chance, rng.random(len(rho)))
    return labels


def extend(old: Sample, new: Sample, draws: Draws, mixture: Components, seed: int) -> Draws:
    """Give every draw labels and gaps over the longer sample. New labels may name stand-ins."""
    first = _first_new_row(old, new)
    gaps = np.zeros((len(draws), len(new.missing)))
    kept = np.sum(old.missing[:, 0] < first)
    gaps[:, :kept] = draws.gaps[:, :kept]
    longer = replace(draws, labels=np.zeros((len(draws), len(new.values)), np.int16), gaps=gaps)
    before = [
        certain(mixture.of(i), draws.labels[:, old.start[i] + first - 1])
        if first
        else mixture.weight[:, i]
        for i in range(old.n_series)
    ]
    gaps_rng, rng = np.random.default_rng(seed).spawn(2)
    _simulate_gaps(gaps_rng, new, longer, mixture, first, before)
    for i in range(new.n_series):
        labels, resid = longer.labels[:, new.span(i)], residuals(new, longer, i, first, new.n_rows)
        labels[:, :first] = draws.labels[:, old.span(i)][:, :first]
        for block in blocks(len(draws), resid.shape[1] * mixture.weight.shape[2]):
            own, rho = mixture.of(i, block), draws.rho[block, i]
            labels[block, first:] = _sample_labels(rng, own, rho, resid[block], before[i][block])
    return longer


def first_change(old: Sample, new: Sample) -> int:
    """The first row that is new, or whose values, lags or exog are not as they were."""
    rows = min(old.n_rows, new.n_rows)
    same = np.ones(rows, bool)
    for before, after in zip(
        *(np.vstack([s.values.reshape(s.n_series, -1), s.regressors.T]) for s in (old, new)),
        strict=True,
    ):
        same &= np.isclose(before[:rows], after[:rows], rtol=1e-9, atol=0, equal_nan=True)
    return int(np.argmin(np.r_[same, False]))
