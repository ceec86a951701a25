"""What the same draws expect under samples that differ only in their last rows.

The samples share a filter as far as they agree, and use common random numbers after that, so the
differences between their expectations have far less noise than each has alone.
"""

import copy
from typing import NamedTuple

import numpy as np

from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.extension import first_change
from bpvar._analyses.prediction.filter.forward import Filter, needs_particles
from bpvar._analyses.prediction.filter.smoothing import History, traced_back
from bpvar._analyses.prediction.forecast import Ahead
from bpvar._analyses.prediction.model.equations import Equations
from bpvar._analyses.prediction.tracking import LOOK_BACK, forecasting_from
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws, spaced


class Expectations(NamedTuple):
    """Posterior means."""

    values: np.ndarray  # (first lags + rows + steps, series)
    recession: np.ndarray  # (1 + steps, series), from the last row on; NaN without a phase


def _filtered(forward: Filter, last: int) -> History:
    """Filter the rows before `last`, and note the gaps that it is done with."""
    history: History = []
    while forward.row < last:
        forward.step()
        history.append((forward.parents, forward.drawn))
    return history


def _expected(
    forward: Filter, history: History, gaps: np.ndarray, exog: np.ndarray, each: int
) -> Expectations:
    """The means after a filter's last row. `gaps` has those of the rows before its first."""
    model, sample, rng = forward.model, forward.model.sample, forward.rng
    places = forward.particles.chosen(rng, each)
    states = forward.sampled(rng, places, regimes=True)
    means = np.zeros(len(sample.missing))
    means[: len(gaps)] = gaps
    for key, drawn in (traced_back(history, places) | states).items():
        if key in forward.gap_number:
            means[forward.gap_number[key]] = drawn.mean()
    values = np.stack(sample.series, axis=1)
    values[np.isnan(values)] = means
    ahead = Ahead(*forecasting_from(forward, states), exog, rng)
    now = model.recession(lambda chain: forward.probabilities(chain) @ chain.recession)
    return Expectations(np.vstack([values, ahead.mean()]), np.vstack([now, ahead.recession(False)]))


def expectations(
    fitted: Sample,
    draws: Draws,
    mixture: Components,
    before: Sample,
    samples: list[Sample],
    exog: np.ndarray,
    seed: int,
) -> list[Expectations]:
    """Under `before`, which is `fitted` with empty rows added, and then under each of `samples`.

    Those have as many rows, and differ from one another only in the last few. `exog` covers the
    steps after them.
    """
    many = needs_particles(Equations(fitted, draws, mixture))
    count, size = (250, 128) if many else (2000, 16)
    which = spaced(len(draws), max(count * 5 // max(fitted.n_series, 5), count // 4))
    draws, mixture = draws.take(which), mixture.take(which)
    split = min(fitted.n_rows, *(first_change(samples[0], sample) for sample in samples))
    first = max(min(split, first_change(before, samples[0])) - LOOK_BACK, 0)
    gaps = draws.gaps[:, fitted.missing[:, 0] < first].mean(axis=0)

    def started(sample: Sample, stream: int) -> Filter:
        rng = np.random.default_rng([seed, stream])
        return Filter(Equations(sample, draws, mixture), size, rng, first, traced=True)

    found = []
    for group in (
        ([before], samples) if first_change(before, samples[0]) < before.n_rows else [samples]
    ):
        common = started(group[0], 0)
        shared = _filtered(common, split)
        for sample in group:
            forward = started(sample, 1)
            forward.row, forward.particles = split, copy.deepcopy(common.particles)
            history = shared + _filtered(forward, sample.n_rows)
            found.append(_expected(forward, history, gaps, exog, size // 4))
    return found if len(found) > len(samples) else [found[0], *found]
