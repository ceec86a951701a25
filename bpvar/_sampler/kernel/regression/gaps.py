"""Missing values (gaps), drawn jointly by precision sampling (Rue, 2001).

Given the regimes they are Gaussian with a banded precision matrix.
"""

from bpvar._jit import compiled, hot
from bpvar._sampler.kernel.axes import EFFECT, ROW, SERIES, STEP
from bpvar._sampler.kernel.linear import draw_normal_vector
from bpvar._sampler.kernel.numerics import plain
from bpvar._sampler.kernel.regimes.atoms import atom_of
from bpvar._sampler.kernel.regression.coefficients import set_resid
from bpvar._sampler.kernel.spec import Design
from bpvar._sampler.kernel.state import Context, Observations
from bpvar._sampler.kernel.stream import Stream


@compiled
def _effect(design: Design, obs: Observations, gap: int, t: int, i: int) -> float:
    """How the residual of series i in row t moves with a missing value up to `lags` rows back."""
    lag, series = t - design.missing[gap, ROW], design.missing[gap, SERIES]
    if lag > 0:
        j = (lag - 1) * obs.rho.size + series
        return -obs.coefs[i, j] - (obs.varying[j, obs.start[i] + t] if len(obs.varying) else 0.0)
    if series == i:
        return 1.0
    if design.current + series < design.n_regressors[i]:
        return -obs.coefs[i, design.current + series]
    return 0.0


@hot
def refresh(design: Design, obs: Observations) -> None:
    """Bring the regressors and residuals up to date with the missing values and the offsets."""
    n_series, rows = obs.rho.size, obs.start[1]
    for gap in range(len(design.missing)):
        t, series = design.missing[gap, ROW], design.missing[gap, SERIES]
        value = obs.values[obs.start[series] + t]
        for lag in range(1, min(design.lags + 1, rows - t)):
            obs.regressors[(lag - 1) * n_series + series, t + lag] = value
    for series in range(len(obs.regressors) - design.current):
        span = slice(obs.start[series], obs.start[series + 1])
        values, offset = obs.values[span], obs.offset[span]
        current = obs.regressors[design.current + series]
        for t in range(values.size):
            current[t] = values[t] - offset[t]
    for i in range(n_series):
        set_resid(design, obs, i)


@compiled
def update_gaps(rng: Stream, context: Context) -> None:
    """Draw every missing value, given the rows before it and the rows that it is a lag of."""
    design, sticks, obs, scratch = context.design, context.sticks, context.obs, context.scratch
    missing, precision = design.missing, scratch.gap_precision
    step, effects = scratch.vectors[STEP], scratch.vectors[EFFECT]
    n_gaps, band = len(missing), precision.shape[1] - 1
    for gap in range(n_gaps):
        step[gap] = 0.0
        for m in range(band + 1):
            precision[gap, m] = 0.0
    first = last = 0
    for t in range(missing[0, ROW], obs.start[1]):
        while last < n_gaps and missing[last, ROW] <= t:
            last += 1
        while first < last and missing[first, ROW] < t - design.lags:
            first += 1
        if first == last:
            continue
        for i in range(obs.rho.size):
            mean, variance = atom_of(sticks.atoms, obs.labels[obs.start[i] + t], i)
            variance /= obs.precision[obs.start[i] + t]
            for gap in range(first, last):
                effects[gap] = _effect(design, obs, gap, t, i)
                step[gap] -= effects[gap] * (obs.resid[obs.start[i] + t] - mean) / variance
                for other in range(first, gap + 1):
                    precision[gap, band - (gap - other)] += effects[gap] * effects[other] / variance
    draw_normal_vector(rng, precision, scratch.vectors, plain(STEP), n_gaps, band)
    for gap in range(n_gaps):
        obs.values[obs.start[missing[gap, SERIES]] + missing[gap, ROW]] += step[gap]
    refresh(design, obs)
