"""Draws carried over to appended or revised rows, with the parameters left as they are."""

from dataclasses import replace

import numpy as np

from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.filter.smoothing import redraw_regimes, traced_paths
from bpvar._analyses.prediction.linear import batches
from bpvar._analyses.prediction.model.equations import Equations, path_names
from bpvar._analyses.prediction.tracking import LOOK_BACK
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws, date_average, spaced

_BUDGET = 25_000_000  # particles times values: a few seconds
_FEWEST, _MOST = 32, 128  # particles
_NEGLIGIBLE = 0.1  # a revision, in standard deviations of the series' typical shock
_LABELS_BACK = 120  # regimes are cheap to draw again, and can be slow to forget


def first_change(old: Sample, new: Sample) -> int:
    """The first row that is new, or whose values, lags, exog or aggregates are not as they were."""

    def table(sample: Sample) -> np.ndarray:
        values = sample.values.reshape(sample.n_series, -1)
        sums = np.nan * values if sample.aggregates is None else sample.aggregates.T
        return np.vstack([values, sample.regressors.T, sums])

    rows = min(old.n_rows, new.n_rows)
    same = np.ones(rows, bool)
    for before, after in zip(table(old), table(new), strict=True):
        same &= np.isclose(before[:rows], after[:rows], rtol=1e-9, atol=0, equal_nan=True)
    return int(np.argmin(np.r_[same, False]))


def _start_alike(old: Sample, new: Sample) -> bool:
    """Whether the first rows have the same gaps and nearly the same values, as in a revision."""
    rows = LOOK_BACK + 1
    if min(old.n_rows, new.n_rows) <= rows:
        return False
    before, after = (s.values.reshape(s.n_series, -1)[:, :rows] for s in (old, new))
    near = np.abs(after - before) <= 0.5 * np.array([[np.nanstd(v)] for v in old.series])
    return bool(np.all(near | (np.isnan(before) & np.isnan(after))))


def _first_revision(old: Sample, new: Sample, draws: Draws) -> int:
    """Like `first_change`, but blind to changes too small to tell the states anything new."""
    typical = np.exp(date_average(draws, np.log(draws.volatility)).mean(axis=0))
    series = []
    for before, after, sd in zip(old.series, new.series, typical, strict=True):
        before = np.resize(before, len(after))
        series.append(np.where(np.abs(after - before) <= _NEGLIGIBLE * sd, before, after))
    return first_change(old, replace(new, series=tuple(series)))


def _carried(old: Sample, new: Sample, draws: Draws, held: int) -> Draws:
    """Draws over the new sample, with their states in the first `held` rows and zeros after."""

    def longer(path: np.ndarray) -> np.ndarray:
        found = np.zeros((*path.shape[:-1], new.n_rows), path.dtype)
        found[..., :held] = path[..., :held]
        return found

    gaps, kept = np.zeros((len(draws), len(new.missing))), np.sum(old.missing[:, 0] < held)
    gaps[:, :kept] = draws.gaps[:, :kept]
    labels = longer(draws.labels.astype(np.int16).reshape(len(draws), old.n_series, -1))
    paths = {name: longer(draws.extras[name]) for name in path_names(draws)}
    return replace(
        draws, labels=labels.reshape(len(draws), -1), gaps=gaps, extras=draws.extras | paths
    )


def _write(draws: Draws, which: slice, paths: dict[str, np.ndarray]) -> None:
    """Replace the ends of some draws' paths."""
    for name, path in paths.items():
        whole = draws.gaps if name == "gaps" else draws.extras[name]
        whole[which, ..., whole.shape[-1] - path.shape[-1] :] = path


def _redraw(rng: np.random.Generator, model: Equations, held: int) -> None:
    """Give each draw new paths from a little before row `held`, by its own filter."""
    sample, first = model.sample, max(held - LOOK_BACK, 0)
    values, particles = (sample.n_rows - first) * sample.n_series, _MOST
    fewest = (
        _FEWEST if held < sample.n_rows else _FEWEST // 4
    )  # with no new row, any number is exact
    while (
        particles > fewest
        and particles * values * len(model) > _BUDGET / 2 * (fewest / _FEWEST) ** 2
    ):
        particles //= 2
    unknown = (sample.lags + 5) * len(np.unique(sample.missing[sample.missing[:, 0] >= first, 1]))
    fields = sample.n_series * (model.mixture.weight.shape[2] + 12) + unknown**2
    for batch in batches(len(model), particles * (values + 3 * fields)):
        some = Equations(sample, model.draws.take(batch), model.mixture.take(batch))
        _write(model.draws, batch, traced_paths(rng, some, particles, first, held))


def _borrow(rng: np.random.Generator, model: Equations, held: int) -> None:
    """Filter a long stretch for a few draws, and give the others the paths of their neighbours."""
    sample, draws, first, particles = (
        model.sample,
        model.draws,
        max(held - LOOK_BACK, 0),
        2 * _FEWEST,
    )
    values = (sample.n_rows - first) * sample.n_series
    lenders = spaced(len(draws), max(_BUDGET // (4 * particles * values), 64))
    each = min(len(draws) // len(lenders), 8)
    some = Equations(sample, draws.take(lenders), model.mixture.take(lenders))
    paths = traced_paths(rng, some, particles, first, held, each)
    distance = np.abs(np.arange(len(draws))[:, None] - lenders)
    if first:  # so that the borrowed states follow on
        states = model.stored(slice(first - 1, first))
        for state in (states[chain.key] for chain in model.chains):
            distance += len(draws) * (state != state[lenders].T)
    chosen = distance.argmin(axis=1) * each + np.arange(len(draws)) % each
    _write(draws, slice(None), {name: path[chosen] for name, path in paths.items()})


def extend(old: Sample, new: Sample, draws: Draws, mixture: Components, seed: int) -> Draws:
    """Give every draw its states over the new sample, given all of it.

    The states of the last rows that did not change are drawn again, as the rows after them say
    something about them. Where paths are costly, a slight revision counts as none. New labels may
    name stand-ins.
    """
    held, rng = first_change(old, new), np.random.default_rng(seed)
    if held == old.n_rows == new.n_rows:
        return draws
    if (fitted := Equations(old, draws)).has_paths:
        held = _first_revision(old, new, draws)
    if new.n_rows < old.n_rows:  # then the states near the end have seen rows that are gone
        held = max(held - _LABELS_BACK, 0)
    if fitted.ties_series and held <= LOOK_BACK and _start_alike(old, new):
        held = LOOK_BACK + 1  # few particles would find the first states by themselves
    longer = _carried(old, new, draws, held)
    model = Equations(new, longer, mixture)
    hidden = model.has_paths or len(new.missing) > 0
    first = max(held - (_LABELS_BACK if draws.rho.any() else LOOK_BACK * hidden), 0)
    if model.has_paths or (new.missing[:, 0] >= held - LOOK_BACK).any():
        # A draw numbers the regimes of its slopes in its own way, so it cannot lend their path.
        costly = _FEWEST * len(draws) * (new.n_rows - held) * new.n_series > _BUDGET
        if costly and not model.switching:
            _borrow(rng, model, held)
            redraw_regimes(rng, new, longer, mixture, first)
            held, first = new.n_rows, max(new.n_rows - _LABELS_BACK, 0)
        _redraw(rng, model, held)
    redraw_regimes(rng, new, longer, mixture, first)
    return longer
