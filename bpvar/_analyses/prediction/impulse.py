"""Impulse responses and variance decompositions, by draw.

A series is surprised by its shock and by a change of its intercept. An intercept that is kept with
chance rho has the autocovariances of an AR(1), so the share 1 - rho^2 of its variance is news in
each period, and that news fades like rho^h. The chains' news is a source apart, as it may reach
several series at once. Variances are averages over the sample's dates.
"""

from collections.abc import Iterator

import numpy as np

from bpvar._analyses.prediction.linear import accumulate, batches, responses
from bpvar._analyses.prediction.model.equations import REGIME, Equations
from bpvar._analyses.prediction.model.terms import Chain, States
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws, date_average

FEWEST_DRAWS = 200
_MOST_NUMBERS = 5_000_000


def _shifting(model: Equations) -> list[Chain]:
    return [chain for chain in model.chains if chain.offset is not None]


def sources(sample: Sample, draws: Draws) -> tuple[list[str], list[str]]:
    """The names of the shocks after the series' own, and of any further source of variance."""
    model = Equations(sample, draws)
    return [shock.source for shock in model.shocks], [c.source for c in _shifting(model)][:1]


def _affordable(sample: Sample, draws: Draws, steps: int) -> Equations:
    each = steps * sample.n_series**2 + bool(sources(sample, draws)[1]) * 10 * draws.labels.shape[1]
    return Equations(sample, draws.thinned(max(FEWEST_DRAWS, _MOST_NUMBERS // each)))


def _variances(model: Equations) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The variance of the shocks and of their means, and the persistence: each (draws, shocks)."""
    draws = model.draws
    centred = draws.intercept - date_average(draws, draws.intercept)[..., None]
    shock = date_average(draws, draws.volatility**2)
    if model.has_paths:
        states = model.stored(slice(None))
        for i in model.series:
            sd = model.look_up(draws.volatility[:, i], states[REGIME, i]) * model.factor(i, states)
            shock[:, i] = np.mean(sd**2, axis=1)
        common = [np.mean(model.shock_sd(each, states) ** 2, axis=1) for each in model.shocks]
        shock = np.column_stack([shock, *common])
    more = (0, 0), (0, len(model.shocks))
    return shock, np.pad(date_average(draws, centred**2), more), np.pad(draws.rho, more)


def _with_parent(model: Equations, chain: Chain, states: States) -> tuple[np.ndarray, np.ndarray]:
    """A chain and its parent as one chain: its transitions and its path."""
    moves, path = chain.transition[model.which], states[chain.key].astype(np.intp)
    if chain.parent is None:
        return moves[:, 0], path
    both = np.einsum("dab,dbst->dasbt", chain.parent.transition[model.which, 0], moves)
    pairs = chain.parent.size * chain.size
    return both.reshape(-1, pairs, pairs), np.intp(chain.size) * states[chain.parent.key] + path


def _offset_news(model: Equations, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """What one period's news about the offsets does: its effects, and those times its covariance.

    The news is each state's indicator less its probability given the row before, with its
    covariance over the sample, and each autoregression's innovation, at its average loading. Both
    arrays are (draws, steps, series, pieces of news).
    """
    states, r, news, pushes = model.stored(slice(None), regimes=False), len(model.series), [], []
    for chain in _shifting(model):
        moves, path = _with_parent(model, chain, states)
        size = moves.shape[1]
        news.append(np.eye(size)[path[:, 1:]] - np.take_along_axis(moves, path[:, :-1, None], 1))
        pushes.append(np.zeros((len(model), steps, r, size)))
        shift = np.tile(np.asarray(chain.offset)[model.which], size // chain.size)
        for step in range(steps):
            pushes[-1][:, step, list(chain.members)], shift = shift, shift @ moves.mT
    flat = np.concatenate(news, axis=2)
    weighted = [np.concatenate(pushes, axis=3) @ (flat.mT @ flat / flat.shape[1])[:, None]]
    for term in model.trends:
        kept, sd = np.moveaxis(term.law[model.which, None, None], 4, 0)
        loading = np.zeros((len(model), 1, r, len(term.keys)))
        for i, paths in enumerate(term.reaching):
            for k in paths:
                loading[:, 0, i, k] = model.loading(term, k, i, states).mean(axis=1)
        pushes.append(loading * sd * kept ** np.arange(steps)[:, None, None])
        weighted.append(pushes[-1])
    effects, weighed = (
        accumulate(model.form, np.concatenate(v, axis=3)) for v in (pushes, weighted)
    )
    return effects, weighed


def _news(model: Equations, steps: int) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
    """`_offset_news` for one batch of draws after another; nothing if no chain has offsets."""
    if pieces := sum(chain.transition.shape[1] * chain.size for chain in _shifting(model)):
        r, rows = len(model.series), model.draws.labels.shape[1] // len(model.series)
        for batch in batches(len(model), (2 * steps * r + rows + pieces) * (pieces + r)):
            yield batch, *_offset_news(model.take(batch), steps)


def _effects(model: Equations, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """The effects of one sd of shock, and of news about its mean: (draws, steps, r, shocks)."""
    form, (shock, intercept, rho) = model.form, _variances(model)
    news = np.sqrt((1 - rho**2) * intercept)[:, None] * rho[:, None] ** np.arange(steps)[:, None]
    return (
        responses(form.lagged, form.impact * np.sqrt(shock)[:, None], steps),
        accumulate(form, form.impact[:, None] * news[:, :, None]),
    )


def impulse_responses(
    sample: Sample, draws: Draws, steps: int, orth: bool, switching: bool = False
) -> np.ndarray:
    """Responses as (draws, steps, response, shock): to a unit surprise or a structural shock.

    With `switching` they are the regression of later values on the surprise, whatever made it.
    """
    model = _affordable(sample, draws, steps)
    form = model.form
    if switching:
        across = np.add(*(e @ e[:, :1].mT for e in _effects(model, steps)))
        for batch, effects, weighted in _news(model, steps):
            across[batch] += effects @ weighted[:, :1].mT
        surprise = across[:, 0]
        divisor = np.linalg.cholesky(surprise).transpose(0, 2, 1) if orth else surprise
        return across @ np.linalg.inv(divisor)[:, None]
    if not orth:
        unit = np.broadcast_to(
            np.eye(sample.n_series), (len(model), sample.n_series, sample.n_series)
        )
        return responses(form.lagged, unit, steps)
    # A regime that comes and goes in one period is a shock, as all of the paper's model's are.
    shock, intercept, rho = _variances(model)
    size = np.sqrt(shock + (1 - rho) ** 2 * intercept)
    return responses(form.lagged, form.impact * size[:, None], steps)


def variance_shares(sample: Sample, draws: Draws, steps: int) -> np.ndarray:
    """Shares of the forecast error variance: (draws, series, steps, shocks and `sources`)."""
    model = _affordable(sample, draws, steps)
    shock, lasting = _effects(model, steps)
    added = shock**2 + lasting**2
    if news := [np.sum(a * b, axis=3, keepdims=True) for _, a, b in _news(model, steps)]:
        added = np.concatenate([added, np.concatenate(news)], axis=3)
    variance = np.cumsum(added, axis=1)
    return (variance / variance.sum(axis=3, keepdims=True)).transpose(0, 2, 1, 3)
