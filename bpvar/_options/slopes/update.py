"""One update of slopes that switch: each series' path and deviations, then the weights."""

from bpvar._jit import entry, hot
from bpvar._options.slopes.deviations import draw_common_intercept, draw_deviations
from bpvar._options.slopes.gates import draw_weights, set_log_weights, swap_regimes
from bpvar._options.slopes.paths import draw_regimes
from bpvar._options.slopes.state import SlopePrior, Slopes
from bpvar._priors.gates import GateTable
from bpvar._sampler.kernel.addresses import by_reference
from bpvar._sampler.kernel.regimes.atoms import atom_of
from bpvar._sampler.kernel.regimes.sticks import extend_weighted
from bpvar._sampler.kernel.regression.coefficients import set_resid
from bpvar._sampler.kernel.spec import Design
from bpvar._sampler.kernel.state import Context, Observations, Sticks
from bpvar._sampler.kernel.stream import Stream


@hot
def _load_equation(prior: SlopePrior, slopes: Slopes, obs: Observations, i: int) -> None:
    """Set the switching regressors, and series i's residuals with the deviations put back."""
    response, path, deviation = slopes.response, slopes.regime[i], slopes.deviation[i]
    for t in range(path.size):
        response[t] = obs.resid[obs.start[i] + t]
    for j in range(prior.columns.size):  # gaps change the lags from sweep to sweep
        for t in range(path.size):
            slopes.regressors[j, t] = obs.regressors[prior.columns[j], t]
    for j in range(len(slopes.regressors)):
        for t in range(path.size):
            response[t] += deviation[path[t], j] * slopes.regressors[j, t]


@hot
def _take_out_atoms(slopes: Slopes, sticks: Sticks, obs: Observations, i: int) -> None:
    """Leave the weighted regression that the deviations must explain."""
    for t in range(slopes.response.size):
        mean, variance = atom_of(sticks.atoms, obs.labels[obs.start[i] + t], i)
        slopes.response[t] -= mean
        slopes.precision[t] = obs.precision[obs.start[i] + t] / variance


@hot
def _apply(prior: SlopePrior, slopes: Slopes, design: Design, obs: Observations, i: int) -> None:
    """Tell the kernel series i's deviations by date."""
    path, deviation = slopes.regime[i], slopes.deviation[i]
    for j in range(len(slopes.regressors)):
        varying = obs.varying[prior.columns[j] if j < prior.columns.size else design.current]
        for t in range(path.size):
            varying[obs.start[i] + t] = deviation[path[t], j]
    set_resid(design, obs, i)


@entry
def update_slopes(
    rng: Stream, parts: tuple[SlopePrior, Slopes, GateTable, Context], turn: int
) -> None:
    """Update the whole state. A `turn` of -1 only applies it."""
    prior, slopes, table = by_reference(parts[0]), by_reference(parts[1]), by_reference(parts[2])
    context, n_series = by_reference(parts[3]), len(slopes.regime)
    design, base, sticks, obs = context.design, context.base, context.sticks, context.obs
    if turn >= 0:
        extend_weighted(rng, context.table, base, sticks, slopes.joint_sticks)
        for i in range(n_series):
            _load_equation(prior, slopes, obs, i)
            draw_regimes(rng, prior, slopes, sticks, obs, i)
            _take_out_atoms(slopes, sticks, obs, i)
            draw_deviations(rng, prior, slopes, design, obs, i)
            for _ in range(len(slopes.gates)):
                swap_regimes(rng, slopes, i)
        for column in range(1 + n_series):
            draw_common_intercept(rng, prior, slopes, base, sticks, column)
        draw_weights(rng, prior, table, slopes)
    else:
        set_log_weights(table, slopes)
    for i in range(n_series):
        _apply(prior, slopes, design, obs, i)
