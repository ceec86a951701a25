"""The units in which the prior is stated, taken from the data."""

from dataclasses import dataclass

import numpy as np

from bpvar._design.sample import Sample

_MAD_TO_SD = 1.4826


@dataclass(frozen=True)
class Units:
    """The sampler sees (value - centre) / scale."""

    centre: np.ndarray  # (series,)
    scale: np.ndarray
    regressor_centre: np.ndarray  # (regressors,)
    regressor_scale: np.ndarray
    spread: np.ndarray  # (series,): the residual scale in the sampler's units
    resolution: float  # in the sampler's units, the smallest volatility the data can show


def _robust_scales(values: np.ndarray) -> np.ndarray:
    distance = np.abs(values - np.median(values, axis=0))
    usual, wide = np.median(distance, axis=0), np.quantile(distance, 0.9, axis=0)
    scale = np.maximum(_MAD_TO_SD * usual, wide / 4)
    return np.where(scale > 1e-12 * distance.max(axis=0), scale, distance.mean(axis=0))


def robust_scale(values: np.ndarray) -> float:
    """A standard deviation that ignores outliers, and stays positive when most values are tied."""
    return float(_robust_scales(values))


def column_scales(matrix: np.ndarray) -> np.ndarray:
    """The robust scale of each column, or 1 for a constant one."""
    scales = _robust_scales(matrix)
    return np.where(scales > 0, scales, 1.0)


def standardised(matrix: np.ndarray) -> np.ndarray:
    """Each column less its median and over its robust scale."""
    return (matrix - np.median(matrix, axis=0)) / column_scales(matrix)


def robust_fit(values: np.ndarray, regressors: np.ndarray) -> np.ndarray:
    """Least-squares slopes (the constant left out) that a few outliers cannot move."""
    if regressors.shape[1] == 0:
        return np.zeros(0)
    both = np.column_stack([regressors, values])
    scale, both = column_scales(both), standardised(both)
    weight = 1 / np.maximum(np.abs(both).max(axis=1) / 5, 1) ** 2
    design = np.column_stack([both[:, :-1], np.ones(len(values))]) * weight[:, None]
    # A faint ridge keeps short samples from fitting exactly.
    gram = design.T @ design + 1e-6 * np.eye(design.shape[1])
    slopes = np.linalg.solve(gram, design.T @ (both[:, -1] * weight))[:-1]
    return slopes * scale[-1] / scale[:-1]


def residual_scale(sample: Sample, i: int) -> float:
    """The robust scale of series i's residuals on its own lags, the exog and any current values."""
    own = [
        *range(i, sample.n_lagged, sample.n_series),
        *range(sample.n_lagged, sample.n_regressors[i]),
    ]
    filled = sample.filled()
    known = ~np.isnan((filled if sample.latent[i] else sample).values[sample.span(i)])
    values = filled.values[sample.span(i)][known]
    regressors = filled.regressors[known][:, own[: len(values) // 2]]
    resid = values - regressors @ robust_fit(values, regressors)
    return max(robust_scale(resid), 1e-6 * robust_scale(values))


def _rounding(values: np.ndarray) -> float:
    """The usual step between distinct values if any are tied, else 0."""
    steps = np.diff(np.sort(values[~np.isnan(values)]))
    tied = steps <= 1e-9 * robust_scale(values[~np.isnan(values)])
    return float(np.median(steps[~tied])) if tied.any() and not tied.all() else 0.0


# Normals this wide, in steps of the rounding, add up to a density without ripples.
_WIDTH_PER_STEP = 0.6


def var_units(sample: Sample, standardize: bool) -> Units:
    """Each series by its median and residual scale, each exog by its mean and deviation."""
    exog = np.zeros((1, 0)) if sample.exog is None else sample.exog
    spread = np.array([residual_scale(sample, i) for i in range(sample.n_series)])
    series = [sample.alone(i).series[0] for i in range(sample.n_series)]
    rounding = _WIDTH_PER_STEP * np.array([_rounding(values) for values in series])
    # A regression can fit a run of rows exactly even where no two values are tied.
    least = 1e-3 if sample.n_regressors[-1] else 1e-9
    resolution = np.clip(rounding, least * spread, (0.5 if sample.lags else 1.0) * spread)
    centre, scale = np.zeros(sample.n_series), np.ones(sample.n_series)
    exog_centre, exog_scale = np.zeros(exog.shape[1]), np.ones(exog.shape[1])
    if standardize:
        centre, scale = np.array([np.nanmedian(values) for values in series]), spread
        exog_centre, exog_scale = exog.mean(axis=0), exog.std(axis=0)
    return Units(
        centre,
        scale,
        sample.per_regressor(centre, exog_centre),
        sample.per_regressor(scale, exog_scale),
        spread / scale,
        float((resolution / scale).max()),
    )


def mixture_units(sample: Sample, standardize: bool) -> Units:
    """One centre and scale for all groups, wide enough to span components that lie far apart."""
    values, ones = sample.values, np.ones(sample.n_series)
    spread = float(values.std()) or 1.0
    centre, scale = (float(values.mean()), spread) if standardize else (0.0, 1.0)
    resolution = float(np.clip(_WIDTH_PER_STEP * _rounding(values), 1e-9 * spread, spread))
    return Units(
        centre * ones,
        scale * ones,
        np.zeros(0),
        np.zeros(0),
        spread / scale * ones,
        resolution / scale,
    )
