"""A problem as the chains see it: standardised, and with tuning from the data alone.

Nothing adapts during a run, so every sweep is exact.
"""

from functools import cache
from typing import NamedTuple, cast

import numpy as np
from scipy.sparse.csgraph import connected_components

from bpvar._design.sample import Sample
from bpvar._design.units import column_scales, robust_fit, robust_scale, standardised
from bpvar._draws.problem import Problem, base_measure, excluded
from bpvar._priors.base_measure import OWN, Base
from bpvar._priors.gates import GateTable, gate_table
from bpvar._priors.prior import alpha_table
from bpvar._priors.settings import Settings
from bpvar._sampler.blocks import Block, blocks_for
from bpvar._sampler.jumps import STICKS_FOR_JUMPS, ProposalCentre, find_centres
from bpvar._sampler.kernel.lanes import LANES
from bpvar._sampler.kernel.state import (
    ALL_MOVES,
    LAG,
    SERIES,
    SHAPE,
    SLIDE,
    Design,
    Gaps,
    Options,
    Tuning,
)

MOST_EXTREME_ROWS = 10
LARGEST_EXACT_DISCOUNT = 0.3
OFFERED_STICKS = 8


class Spec(NamedTuple):
    """Everything fixed about a fit, in the sampler's units."""

    start: np.ndarray  # (series + 1,): series i holds observations start[i]:start[i + 1]
    values: np.ndarray  # (observations,), gaps filled with starting values
    regressors: np.ndarray  # (regressors, rows)
    design: Design
    table: GateTable
    alpha: np.ndarray  # (concentrations, 2): Gamma shape and rate, or 0 and the fixed value
    base: Base
    options: Options
    tuning: Tuning
    centres: dict[int, tuple[ProposalCentre, ...]]  # of the series that can jump between modes
    blocks: tuple[Block, ...]


def starting_coefs(
    start: np.ndarray,
    values: np.ndarray,
    regressors: np.ndarray,
    design: Design,
    share: float = 1.0,
) -> tuple[np.ndarray, np.ndarray]:
    """Robust coefficients, with a share of the lags', and the residuals that they leave."""
    coefs, resid = np.zeros(design.prior_mean.shape), values.copy()
    for i, q in enumerate(design.n_free):
        own, free = resid[start[i] : start[i + 1]], design.free[i, :q]
        if 0 < q < len(own) / 2:
            coefs[i, free] = robust_fit(own, regressors[free].T)
            coefs[i, : design.lags * len(coefs)] *= share
            own -= coefs[i] @ regressors
    return coefs, resid


def _extreme_rows(regressors: np.ndarray, prior_precision: np.ndarray) -> np.ndarray:
    """The rows of highest leverage, as long as the others still identify the coefficients."""
    rows, q = regressors.shape
    if q == 0:
        return np.zeros(0, np.int64)
    scale, z = column_scales(regressors), standardised(regressors)
    ridge = np.diag(prior_precision.min(axis=0) / scale**2 + 1e-9)
    usual = z / np.maximum(np.abs(z).max(axis=1, keepdims=True) / 4, 1) ** 2
    leverage = np.sum(z * np.linalg.solve(usual.T @ usual + ridge, z.T).T, axis=1)
    chosen = np.argsort(-leverage, kind="stable")[:MOST_EXTREME_ROWS]
    chosen = chosen[leverage[chosen] > max(0.5, 4 * q / rows)]
    keep: list[int] = []
    for row in chosen:
        others = np.delete(usual, [*keep, row], axis=0)
        if np.linalg.eigvalsh(others.T @ others + ridge)[0] > 1e-4:
            keep.append(row)
    return np.sort(np.array(keep, np.int64))


def _gaps(sample: Sample, missing: np.ndarray, uses: np.ndarray, source: np.ndarray) -> Gaps:
    """Order the gaps by time, within each group of series that equations tie together."""
    rows, series = missing.T
    number = np.full(len(sample.values), -1)
    if not len(missing):
        return Gaps(number[:0], number, np.zeros((0, 2), np.int64), 0)
    has_gaps = np.isin(np.arange(sample.n_series), series)
    reads = source[:, SERIES, None] == np.arange(sample.n_series)
    holds = (uses @ reads | np.eye(sample.n_series, dtype=bool)) & has_gaps
    group = connected_components(holds.T @ holds, directed=False)[1]
    position = (sample.start[series] + rows)[np.lexsort((series, rows, group[series]))]
    number[position] = np.arange(len(position))

    padded = np.pad(
        number.reshape(sample.n_series, -1),
        ((0, 1), (sample.lags, 0)),
        "constant",
        constant_values=-1,
    )
    touched, band = np.zeros((sample.n_rows, sample.n_series), bool), 0
    for i, used in enumerate(uses):
        lag, read = np.vstack([source[used], [0, i]]).T
        held = padded[read, np.arange(sample.n_rows)[:, None] + sample.lags - lag]
        touched[:, i], latest = (held >= 0).any(axis=1), held.max(axis=1, keepdims=True)
        band = max(band, int(np.max(latest - held, where=held >= 0, initial=0)))
    return Gaps(position, number, np.ascontiguousarray(np.argwhere(touched)), band)


def draws_labels(problem: Problem) -> bool:
    """Whether the kernel draws the labels, which an option's block may do in its place."""
    return not any(option.draws_labels for option in problem.options)


def _design(problem: Problem, regressors: np.ndarray) -> Design:
    """The regression on these standardised regressors, which are (rows, regressors)."""
    sample, held, given = problem.sample, excluded(problem), problem.hyperparameters
    mean, precision = (
        np.array(given[f"coefs_{name}"], order="C") for name in ("mean", "precision")
    )
    uses = ~held & (np.arange(held.shape[1]) < sample.n_regressors[:, None])
    free = np.argsort(~uses, axis=1, kind="stable")[:, : uses.sum(axis=1).max()]
    source = np.zeros((held.shape[1], 2), np.int64)
    source[: sample.n_lagged, LAG] = 1 + np.arange(sample.n_lagged) // sample.n_series
    of_exog = np.full(sample.current - sample.n_lagged, -1)
    source[:, SERIES] = sample.per_regressor(np.arange(sample.n_series), of_exog)
    missing = sample.missing[~sample.latent[sample.missing[:, 1]]]  # a block draws latent series

    @cache  # equations often have the same regressors
    def extreme(columns: tuple[bool, ...]) -> np.ndarray:
        rows = _extreme_rows(regressors.compress(columns, 1), precision.compress(columns, 1))
        return rows if draws_labels(problem) else rows[:0]

    return Design(
        sample.lags,
        sample.current,
        sample.n_regressors.astype(np.int64),
        np.ascontiguousarray(free, np.int64),
        uses.sum(axis=1),
        source,
        mean,
        precision,
        missing,
        _gaps(sample, missing, uses, source),
        np.concatenate([sample.start[i] + extreme(tuple(~row)) for i, row in enumerate(held)]),
    )


def _mode_width(resid: np.ndarray) -> float:
    """The standard deviation of a normal as dense as the residuals are where most of them lie."""
    step, ordered = max(1, len(resid) // 16), np.sort(resid)
    if len(resid) < 16:
        return robust_scale(resid)
    return float(np.median(ordered[step:] - ordered[:-step])) * 0.32 * len(resid) / step


def _regression_cost(design: Design) -> float:
    """Roughly the nanoseconds for each observation that a draw of the coefficients takes."""
    q = int(design.n_free.max())
    return (8 + 0.5 * q + 0.012 * q * q) * bool(q) * (1.3 if len(design.extreme) else 1)


def _coefs_every(design: Design, persistent: bool) -> int:
    """Often where extreme rows slow the coefficients, but not so often that they take the time."""
    cost, least = _regression_cost(design), 1 if len(design.extreme) else 2
    return int(np.clip(cost / 28 + 1, least, 5) if persistent else np.clip(cost / 12, least, 8))


def sweep_cost(spec: Spec) -> float:
    """Roughly the seconds that one sweep takes."""
    options, n, n_series = spec.options, len(spec.values), len(spec.start) - 1
    regression = n * _regression_cost(spec.design) / spec.tuning.coefs_every
    sticks = min(options.max_sticks, 10 * n ** (1.5 * options.discount))
    per_stick = 1000 * n_series + n * (0.5 + 3 * options.persistent * options.discount)
    labels = 110 * n + 90_000 * min(n / 1000, 1) if options.persistent else 40 * n
    core = 1e-9 * (regression + labels + sticks * per_stick + 25_000 * n_series)
    return core + sum(block.cost / block.every for block in spec.blocks)


def _persistence(settings: Settings) -> tuple[float, float]:
    return cast(tuple[float, float], settings.prior.persistence)  # a problem's prior is complete


def _mass_matrix(settings: Settings, base: Base, alpha: np.ndarray, n: np.ndarray) -> np.ndarray:
    """The diagonal mass matrix: for each coordinate, the precision from all the data and the prior.

    A step is then about a posterior standard deviation.
    """
    part, fresh = base.parts[base.main], n / (3 if settings.persistent else 1)
    on_gate = np.r_[fresh.sum() / 1.5, fresh] if settings.scheme == "H1" else fresh.cumsum()[::-1]
    rows = [(count / 4, 6.0) for count in on_gate]
    for count in n if base.main == OWN else [n.sum()]:
        rows += [(count, 4 / part.var), (count / 3, 3 * part.shape)]
    # A fixed concentration has infinite mass.
    rows += [(fresh.sum() / 10, 16 + 2 * shape if shape else np.inf) for shape in alpha[:, SHAPE]]
    rows = [*(np.array(rows) * max(len(n) / 2, 1) ** 0.5)]
    if settings.persistent:  # only the changes of regime that the data reveal say much of it
        rows += [(count / 50, 2 + sum(_persistence(settings)) / 2) for count in n]
    return np.array(rows)


def _windows(n: np.ndarray, overlap: int) -> int:
    """The number of windows for each series that leaves the filter the fewest steps."""

    def steps(windows: int) -> float:
        return -(-windows * len(n) // LANES) * (n.max() / windows + 2 * overlap * (windows > 1) + 4)

    return min(range(1, LANES + 1), key=steps)


def choose_tuning(
    settings: Settings,
    design: Design,
    base: Base,
    alpha: np.ndarray,
    resid: list[np.ndarray],
    blocks: tuple[Block, ...],
) -> Tuning:
    """Tune for residuals like these, one array per series."""
    n, widths = np.array([len(own) for own in resid]), np.array([_mode_width(own) for own in resid])
    persistent, overlap = settings.persistent, 12 * settings.persistent
    windows = _windows(n if persistent else np.minimum(n, 64), overlap)
    usual_alpha = np.mean([shape / rate if shape else rate for shape, rate in alpha])
    regimes = (1.8 if persistent else 1.2) * np.log(n.sum()) + 4 * max(usual_alpha - 1, 0)
    # Walks, births, splits, reorderings and shifts. Only much data makes births too small a step.
    splitting = float(np.clip(np.log(n.sum() * (1 + persistent) / 800), 0.1, 1))
    shares = np.cumsum([0.5, 6, (12 if persistent else 6) * splitting, 1.2, 3 * splitting])
    return Tuning(
        moves=ALL_MOVES if settings.scheme == "H1" else ALL_MOVES & ~SLIDE,
        coefs_every=_coefs_every(design, persistent),
        slice_cap=1.0 if settings.discount else 0.05 if persistent else 0.02,
        head_every=max((getattr(block, "head_every", 1) for block in blocks), default=1),
        head_rate=float(np.clip(regimes + 20 * settings.discount, 3, 15)),
        head_moves=int(np.clip(n.sum() ** 0.5 * (2 if persistent else 0.7), 6, 90)),
        shares=shares / shares[-1],
        bin_width=np.where(n >= 64, 0.15 * widths * np.minimum(400 / n, 1) ** 0.25, 0.0),
        steps=int(np.clip(np.sqrt(n.sum()) / 2, 2, 10 if persistent else 30)),
        gate_steps=int(np.clip(np.sqrt(n.sum()), 3, 25)) * persistent,
        gate_step_size=1.15,
        trajectory_every=3,
        candidates=1 + (len(n) + len(blocks) > 2),  # about a sixth of a sweep
        mass_matrix=_mass_matrix(settings, base, alpha, n),
        aux_sd=1.0,
        share_margin=4.0,
        windows=windows,
        overlap=overlap * (windows > 1),
    )


def default_max_sticks(settings: Settings, n_series: int) -> int:
    """Out of any slice's reach up to a discount of 0.3; beyond, a cap that keeps sweeps short."""
    if settings.discount > LARGEST_EXACT_DISCOUNT:
        return 1000
    return 1 << 14 if settings.discount == 0 else max(1 << 16, (1 << 21) // n_series)


def build_spec(problem: Problem, max_sticks: int) -> Spec:
    """Standardise the data, and choose the tuning from the data alone."""
    sample, settings, units = problem.sample, problem.settings, problem.units
    filled, lengths = sample.filled(), np.diff(sample.start)
    values = (filled.values - np.repeat(units.centre, lengths)) / np.repeat(units.scale, lengths)
    regressors = (filled.regressors - units.regressor_centre) / units.regressor_scale
    design = _design(problem, regressors)
    start, regressors = sample.start.astype(np.int64), np.ascontiguousarray(regressors.T)
    base, alpha = (
        base_measure(problem),
        alpha_table(settings.prior, settings.scheme, sample.n_series),
    )
    coefs, resid = starting_coefs(start, values, regressors, design)
    jumps = draws_labels(problem) and all(option.allows_jumps for option in problem.options)
    centres = {
        i: found
        for i in range(sample.n_series if jumps else 0)
        if (found := find_centres(values[sample.span(i)], regressors, design, coefs[i], i))
    }
    blocks = tuple(blocks_for(problem))
    tuning = choose_tuning(settings, design, base, alpha, np.split(resid, start[1:-1]), blocks)
    offered = STICKS_FOR_JUMPS if centres else OFFERED_STICKS * bool(blocks)
    return Spec(
        start,
        values,
        regressors,
        design,
        gate_table(settings.scheme, sample.n_series, settings.discount),
        alpha,
        base,
        Options(
            settings.discount,
            settings.persistent,
            *_persistence(settings),
            max_sticks,
            draws_labels(problem),
            offered,
        ),
        tuning,
        centres,
        blocks,
    )
