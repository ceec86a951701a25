"""Whole paths of the latent states given all rows, and draws carried over to other data."""

from collections.abc import Callable
from dataclasses import replace

import joblib
import numpy as np

from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.filter import Filter
from bpvar._analyses.prediction.linear import batches
from bpvar._analyses.prediction.model.equations import REGIME, Equations, path_names
from bpvar._analyses.prediction.model.terms import States
from bpvar._analyses.prediction.plan import Window
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws, date_average
from bpvar._jit import entry
from bpvar._sampler import hmm
from bpvar._sampler.kernel.addresses import by_reference
from bpvar._sampler.kernel.numerics import bounded_exp

LOOK_BACK = 8  # rows before the new ones, whose states these may revise
_LABELS_BACK = 120  # if only regimes are hidden: they are cheap to draw, and can be slow to forget
_FEWEST_CARRIED = 400  # draws, as many as a converged fit is worth
_MICROSECONDS = 1_000_000  # for carrying them, above which they are thinned
_MOST_THREADS = 4
_NEGLIGIBLE = 0.1  # a revision, in standard deviations of the series' typical shock


@entry
def _draw_labels(
    rng: np.ndarray,
    hidden: hmm.Hidden,
    atoms: np.ndarray,
    rho: np.ndarray,
    shock: np.ndarray,
    factor: np.ndarray,
    work: np.ndarray,
    labels: np.ndarray,
) -> None:
    """One series' regimes given its shocks, which are NaN where they say nothing.

    `labels` is (draws, 1 + rows), and starts with the regime before the rows, or -1.
    """
    chances, states, path, exist = hidden.chances, work[0], work[1], work[2]
    for d in range(len(labels)):
        count, widest = 0, 0
        for k in range(atoms.shape[2]):
            if atoms[d, 0, k] > 0:
                widest = k if not count or atoms[d, 2, k] > atoms[d, 2, widest] else widest
                exist[count], hidden.weights[count], hidden.stay[count] = k, atoms[d, 0, k], rho[d]
                chances[0, count, 0] = labels[d, 0] < 0 or labels[d, 0] == k
                count += 1
        for t in range(shock.shape[1]):  # relative to the widest regime, which cannot underflow
            top = ((shock[d, t] - atoms[d, 1, widest]) / (atoms[d, 2, widest] * factor[d, t])) ** 2
            for j in range(count):
                inverse = 1 / atoms[d, 2, exist[j]]
                z = (shock[d, t] - atoms[d, 1, exist[j]]) * inverse / factor[d, t]
                density = atoms[d, 2, widest] * inverse * bounded_exp(min(top - z * z, 200) / 2)
                chances[t + 1, j, 0] = 1.0 if np.isnan(top) else density
        few = hidden.stay[:count], hidden.weights[:count]
        own = by_reference(hmm.Hidden(*hidden[:4], *few, *hidden[6:]))
        hmm.filter_forward(own)
        hmm.sample_backward(rng, own, states, path)
        for t in range(1, len(chances)):
            labels[d, t] = exist[path[t]]


def draw_regimes(
    rng: np.random.Generator, model: Equations, window: Window, states: States, values: np.ndarray
) -> States:
    """The regimes given the other states and the needed values, and each draw's regime before."""
    first, rows, count = window.first, window.rows, model.mixture.weight.shape[2]
    stream, found = rng.integers(2**63, size=4).astype(np.uint64) | np.uint64(1), {}
    hidden, work = hmm.empty_hidden(rows + 1, 1, count), np.zeros((3, rows + 1 + count), np.int64)
    for i in model.series:
        shock = values[:, window.past :, i] - model.added(i, states)
        shock -= model.regression(i, values, window.past, len(window.values), states)
        shock[:, ~window.needed[window.past :, i]] = np.nan
        labels = np.full((len(model), rows + 1), -1, np.int16)
        if first:
            labels[:, 0] = model.draws.labels[model.which, model.sample.start[i] + first - 1]
        atoms = np.stack(model.mixture.of(i, model.which), axis=1)
        factor = model.factor(i, states) * np.ones(shock.shape)
        given = atoms, model.draws.rho[model.which, i], shock, factor
        atoms, rho, shock, factor = (np.ascontiguousarray(v, float) for v in given)
        _draw_labels(stream, hidden, atoms, rho, shock, factor, work, labels)
        found[REGIME, i] = labels[:, 1:]
    return found


def fill_skipped(
    model: Equations,
    window: Window,
    states: States,
    values: np.ndarray,
    own: Callable[[int], np.ndarray],
) -> None:
    """Run the equations through the cells that the filter skipped, in place.

    `own(i)` is series i's regime intercept plus its shock, as (samples, rows).
    """
    cells = np.argwhere(~window.needed[window.past :]).tolist()
    added = {i: own(i) + model.added(i, states) for i in sorted({i for _, i in cells})}
    for t, i in cells:
        now, row = {c.key: states[c.key][:, t, None] for c in model.switching}, window.past + t
        values[:, row, i] = model.regression(i, values, row, row + 1, now)[:, 0] + added[i][:, t]


def own_shocks(seed: list[int], model: Equations, states: States) -> Callable[[int], np.ndarray]:
    """For `fill_skipped`: draws under the regimes in `states`."""

    def own(i: int) -> np.ndarray:
        intercept, volatility = model.regime(i, states)
        noise = np.random.default_rng([*seed, i]).standard_normal(intercept.shape[::-1]).T
        return intercept + volatility * model.factor(i, states) * noise

    return own


def first_change(old: Sample, new: Sample) -> int:
    """The first row that is new, or whose values, lags, exog or aggregates are not as they were."""

    def table(sample: Sample) -> np.ndarray:
        values = sample.values.reshape(sample.n_series, -1)
        sums = np.nan * values if sample.aggregates is None else sample.aggregates.T
        return np.vstack([values, sample.regressors.T, sums])[:, :rows]

    rows = min(old.n_rows, new.n_rows)
    same = np.isclose(table(old), table(new), rtol=1e-9, atol=0, equal_nan=True).all(axis=0)
    return int(np.argmin(np.r_[same, False]))


def _first_revision(old: Sample, new: Sample, draws: Draws) -> int:
    """Like `first_change`, but blind to changes too small to tell the states anything new."""
    typical = np.exp(date_average(draws, np.log(draws.volatility)).mean(axis=0))
    series = []
    for before, after, sd in zip(old.series, new.series, typical, strict=True):
        before = np.resize(before, len(after))
        series.append(np.where(np.abs(after - before) <= _NEGLIGIBLE * sd, before, after))
    return first_change(old, replace(new, series=tuple(series)))


def carried(old: Sample, new: Sample, draws: Draws, held: int) -> Draws:
    """Draws over the new sample, with their states in the first `held` rows and zeros after."""

    def longer(path: np.ndarray, kind: type | None = None) -> np.ndarray:
        found = np.zeros((*path.shape[:-1], new.n_rows), kind or path.dtype)
        found[..., :held] = path[..., :held]
        return found

    gaps, kept = np.zeros((len(draws), len(new.missing))), np.sum(old.missing[:, 0] < held)
    gaps[:, :kept] = draws.gaps[:, :kept]
    labels = longer(draws.labels.reshape(len(draws), old.n_series, -1), np.int16)
    paths = {name: longer(draws.extras[name]) for name in path_names(draws)}
    return replace(
        draws, labels=labels.reshape(len(draws), -1), gaps=gaps, extras=draws.extras | paths
    )


def _first_redrawn(old: Sample, new: Sample, draws: Draws) -> int:
    """The row from which the states are drawn again; past the end if nothing has changed.

    That includes the last rows that did not change, as the rows after them say something about
    them. Where paths are costly, a slight revision counts as none.
    """
    held = first_change(old, new)
    if held == old.n_rows == new.n_rows:
        return held
    back = LOOK_BACK * bool(len(new.missing))
    if path_names(draws):
        held = _first_revision(old, new, draws)
        back = LOOK_BACK + (new.n_rows - held) // 4  # many new rows reach further, through trends
    elif draws.rho.any() and not back:
        back = _LABELS_BACK
    if new.n_rows < old.n_rows:  # then the states near the end have seen rows that are gone
        back = _LABELS_BACK
    return min(max(held - back, 0), new.n_rows - 1)


def thinning(old: Sample, new: Sample, draws: Draws) -> int:
    """Of how many draws one can be carried over to the new sample in reasonable time."""
    most = len(draws) // _FEWEST_CARRIED
    if most < 2 or (first := _first_redrawn(old, new, draws)) == new.n_rows:
        return 1
    cost = Filter(Equations(new, draws.thinned(50)), first).cost()
    cost += (new.n_rows - first) * new.n_series / 2  # of drawing the regimes
    return int(np.clip(len(draws) * cost / _MICROSECONDS, 1, most))


def extend(old: Sample, new: Sample, draws: Draws, mixture: Components, seed: int) -> Draws:
    """Give every draw its states over the new sample, given all of it, by its own filter.

    New labels may name stand-ins.
    """
    if (first := _first_redrawn(old, new, draws)) == new.n_rows:
        return draws
    longer = carried(old, new, draws, first)
    model = Equations(new, longer, mixture)
    forward, recent = Filter(model, first, densities=False), new.missing[:, 0] >= first
    window, (row, i) = forward.window, new.missing[recent].T

    def carry(batch: slice) -> None:
        rng = np.random.default_rng([seed, batch.start])
        found = (some := forward.take(batch)).run([seed, batch.start], 1)
        states = found.states | draw_regimes(rng, some.model, window, found.states, found.values)
        own = own_shocks([seed, batch.start], some.model, states)
        fill_skipped(some.model, window, states, found.values, own)
        longer.gaps[batch, recent] = found.values[:, row - window.origin, i]
        for name, path in model.as_extras(states).items():
            longer.extras[name][batch, ..., first:] = path
        labels = longer.labels.reshape(len(draws), new.n_series, -1)
        labels[batch, :, first:] = np.stack([states[REGIME, i] for i in model.series], axis=1)

    # A long pass is cut up for several cores. The cuts depend on the work alone, as do the results.
    size = 2 * window.values.size + sum(len(group.plan.live) for group in forward.groups)
    threads = _MOST_THREADS if len(model) * forward.cost() > 2 * _MICROSECONDS else 1
    parts = batches(len(model), size, threads)
    n_jobs = min(threads, joblib.effective_n_jobs(joblib.parallel.get_active_backend()[1] or -1))
    joblib.Parallel(n_jobs, require="sharedmem")(map(joblib.delayed(carry), parts))
    return longer
