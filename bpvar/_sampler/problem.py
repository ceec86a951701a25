"""From a model and its data to the sampler's specification, tuning included."""

import numpy as np

from bpvar._draws.problem import Problem, base_measure
from bpvar._priors.gates import gate_table
from bpvar._priors.prior import alpha_table
from bpvar._priors.settings import Settings
from bpvar._sampler.blocks import blocks_for
from bpvar._sampler.jumps.centres import find_centres
from bpvar._sampler.jumps.move import STICKS_FOR_JUMPS
from bpvar._sampler.kernel.spec import Design, Options
from bpvar._sampler.spec import Spec
from bpvar._sampler.tuning import choose_tuning, extreme_rows, starting_coefs

LARGEST_EXACT_DISCOUNT = 0.3
OFFERED_STICKS = 8


def _coefficient_prior(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Copies of the mean and the precision. A learned prior is left for its block to set."""
    mean, precision = (problem.hyperparameters[f"coefs_{name}"] for name in ("mean", "precision"))
    fixed = problem.settings.prior.coefs != "learned"
    return mean * fixed, precision * fixed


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
    mean, precision = _coefficient_prior(problem)
    design = Design(
        sample.lags,
        sample.current,
        sample.n_regressors.astype(np.int64),
        mean,
        precision,
        sample.missing[~sample.latent[sample.missing[:, 1]]],  # a block draws the latent series
        extreme_rows(regressors, precision),
    )
    start, regressors = sample.start.astype(np.int64), np.ascontiguousarray(regressors.T)
    base, alpha = (
        base_measure(problem),
        alpha_table(settings.prior, settings.scheme, sample.n_series),
    )
    coefs, resid = starting_coefs(start, values, regressors, design)
    # A cycle's regimes share a level, and switching slopes have no one mode to jump to.
    jumps = not (settings.cycle or settings.switching)
    centres = {
        i: found
        for i in range(sample.n_series if jumps else 0)
        if (found := find_centres(values[sample.span(i)], regressors, design, coefs[i], i))
    }
    blocks = tuple(blocks_for(problem))
    tuning = choose_tuning(settings, design, base, alpha, np.split(resid, start[1:-1]))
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
            *settings.prior.persistence,
            max_sticks,
            offered,
        ),
        tuning,
        centres,
        blocks,
    )
