"""Small models with known parameters, and their latent states by brute force."""

from typing import NamedTuple

import numpy as np

from bpvar._analyses.prediction.components import Components
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws

FIRST_PHASE, FIRST_COMMON = np.array([0.96, 0.03, 0.01, 0, 0, 0]), np.array([0.96, 0.04])
RECESSION = np.array([False, True, True, True, True, False])
KINDS = {
    "regimes": {},
    "volatility": {"volatility": True},
    "linked": {"chain": [0, 1, 2], "linked": True},
    "shared": {"chain": [0, -1, 0], "volatility": True},
    "separate": {"chain": [-1, 0, 1]},
    "independent shocks": {"chain": [0, 1, 2], "linked": True, "recursive": False},
    "leading": {"chain": [0, 0, -1], "leading": True, "volatility": True, "enter": 0.1},
    "slopes": {"slopes": True},
    "common shock": {"chain": [0, 0, -1], "shock": True, "recursive": False},
    "factor": {"chain": [-1, 0, 0], "shock": True, "factor": True},
}


def transitions(enter, leave):
    return np.array(
        [
            [1 - enter, 0.7 * enter, 0.2 * enter, 0.1 * enter, 0, 0],
            [leave, *((1 - leave) * np.array([0.8, 0.1, 0.07, 0.03])), 0],
            [leave, *((1 - leave) * np.array([0.2, 0.6, 0.1, 0.1])), 0],
            [0, 0.2, 0.2, 0.3, 0.3, 0],
            [0, 0, 0, 0, 0.3, 0.7],
            [0.6, 0, 0, 0, 0, 0.4],
        ]
    )


class Model:
    """Three series with one lag."""

    def __init__(
        self,
        chain=None,
        linked=False,
        volatility=False,
        depths=(0, 1, 2, 3, 5, -2),
        enter=0.15,
        recursive=True,
        shock=False,
        slopes=False,
        leading=False,
        factor=False,
    ):
        self.weight = np.array([[0.7, 0.3, 0.0], [0.5, 0.3, 0.2], [0.6, 0.0, 0.4]])
        self.intercept = np.array([[0.5, -0.8, 0], [0.3, -0.5, 1.5], [0.0, 0.0, 1.0]])
        self.volatility = np.array([[0.9, 1.8, 1], [1.0, 1.6, 1.2], [1.1, 1.0, 2.0]])
        self.rho = np.array([0.8, 0.6, 0.7])
        self.coefs = np.array(
            [[0.5, 0.2, 0.0, 0, 0], [-0.3, 0.4, 0.1, 0.8, 0], [0.3, 0.1, 0.3, -0.4, 0.6]]
        )
        self.coefs[:, 3:] *= recursive
        self.extras = {}
        if volatility:
            self.extras["log_variance_law"] = np.array([[0.9, 0.4], [0.7, 0.5], [0.8, 0.0]])
        if leading:  # the last series, which has nothing else to do with the others
            self.coefs[:2, 2] = self.coefs[2, [0, 1, 3, 4]] = 0
            tilt = np.zeros((2, 6, 6))
            tilt[0, 0, 1:4] = tilt[1, 1:3, 0] = 1
            self.extras |= {
                "leading_effect": np.tile([[[-1.5, -1.0]], [[0.0, 1.0]]], (3, 1, 1, 1)),
                "leading_columns": np.array([2]),
                "leading_units": np.array([[0.5, 0.8]]),
                "leading_keep": np.array([0.2, 0.6]),
                "leading_limits": np.array([2.0, 3.0]),
                "leading_tilt": tilt,
            }
        if shock:
            self.extras |= {
                "shock_loading": np.array([1.0, 0.8, -0.5]),
                "shock_sd": np.array([0.7, 2.5]),
                "shock_factor": np.array([1.0, 1.4]),
                "shock_first": np.array([0.8, 0.2]),
                "shock_transition": np.array([[0.9, 0.1], [0.4, 0.6]]),
            }
        if slopes:
            self.extras |= {
                "slope_weight": np.array([[0.6, 0.4], [0.3, 0.7], [0.5, 0.5]]),
                "slope_persistence": np.array([0.8, 0.5, 0.9]),
                "slope_intercept": np.array([[0.3, -0.4], [0.0, 0.2], [-0.5, 0.5]]),
                "slope_shift": np.array([[0.35], [-0.45]]) * (np.eye(3) - 0.4)[:, None],
            }
        if chain is not None:
            has = np.array(chain)[:, None] >= 0
            pair = [(0.04, 0.5), (0.6, 0.1)] if linked else [(enter, 0.25)] * 2
            tables = np.array([transitions(*rates) for rates in pair])
            self.extras |= {
                "phase_chain": np.array(chain, np.int8),
                "phase_first": FIRST_PHASE,
                "common_first": FIRST_COMMON if linked else np.array([1.0, 0.0]),
                "phase_trend": np.array([1.0, 0.5, 0.5, 0, 0, 1]),
                "phase_shift": -np.outer([1.5, 1.0, 1.3], depths) * has,
                "phase_factor": np.where(has, [1, 1.1, 1.2, 1.5, 2, 1.8], 1.0),
                "phase_transition": np.tile(tables, (max(chain) + 1, 1, 1, 1)),
                "phase_recession": RECESSION,
                "trend_loading": np.eye(3),
                "common_transition": np.array([[0.85, 0.15], [0.2, 0.8]]) if linked else np.eye(2),
                "trend_law": np.array([0.9, 0.25]) * has,
            }
        if factor:  # one trend, and a phase that scales the common shock
            del self.extras["shock_factor"]
            self.extras |= {
                "trend_law": np.array([[0.9, 0.25]]),
                "trend_loading": np.array([[0.0, 1.0, 1.3]]),
                "phase_shock": np.array([1, 1.2, 1.5, 2, 3, 2]),
            }

    def draws(self, sample, paths, which):
        """Draws that all have these parameters, with some of the paths cut to the sample."""
        n, rows = len(which), sample.n_rows
        weight, intercept, volatility, coefs, rho = (
            np.repeat(v[None], n, axis=0)
            for v in (self.weight, self.intercept, self.volatility, self.coefs, self.rho)
        )
        extras = {name: np.repeat(v[None], n, axis=0) for name, v in self.extras.items()}
        names = {"log_variance": np.float32} if "log_variance_law" in extras else {}
        if "phase_chain" in extras:
            names |= {"phase": np.int8, "common": np.int8, "trend": np.float32}
        if "shock_sd" in extras:
            names |= {"shock": np.float32, "shock_regime": np.int8}
        if "slope_weight" in extras:
            names |= {"slope_regime": np.int8}
        extras |= {k: getattr(paths, k)[which, ..., :rows].astype(t) for k, t in names.items()}
        if "phase" in extras:  # by the number of the chain, where the twin's are by series
            chain = self.extras["phase_chain"].tolist()
            extras["phase"] = extras["phase"][:, [chain.index(k) for k in range(max(chain) + 1)]]
            extras["trend"] = extras["trend"][:, : len(self.extras["trend_law"])]
        labels = paths.label[which, :, :rows].reshape(n, -1).astype(np.int16)
        gaps = paths.value[which][:, sample.missing[:, 1], sample.missing[:, 0]]
        ones = np.ones(n)
        draws = Draws(
            labels,
            weight,
            intercept,
            volatility,
            weight,
            coefs[..., : sample.n_regressors[-1]],
            ones,
            rho,
            ones,
            gaps,
            ones,
            extras,
        )
        return draws, Components(weight, intercept, volatility)


class Paths(NamedTuple):
    """Arrays over (paths, series, rows); from `common` on they have no series."""

    label: np.ndarray
    phase: np.ndarray
    trend: np.ndarray
    log_variance: np.ndarray
    value: np.ndarray
    replica: np.ndarray  # what each row might have been, given the rows before it
    slope_regime: np.ndarray
    common: np.ndarray
    shock: np.ndarray
    shock_regime: np.ndarray
    log_weight: np.ndarray  # the log density of the values up to each row

    def weights(self, row):
        weights = np.exp(self.log_weight[:, row] - self.log_weight[:, row].max())
        return weights / weights.sum()

    def pick(self, rng, row, size):
        return rng.choice(len(self.label), size, p=self.weights(row))


def sample_of(table, kind="regimes"):
    """A sample from rows of values, the first of which is the lag."""
    return Sample(
        tuple(np.array(table, float).T.copy()), 1, None, KINDS[kind].get("recursive", True)
    )


def _pick(rng, chances, n):
    return (rng.random((n, 1)) > np.cumsum(chances, axis=-1)[..., :-1]).sum(axis=1)


def _tilted(e, moves, before, memory):
    eta = 3 * np.tanh(e["leading_effect"][0, :, 0] @ memory / 3)
    moves = moves * np.exp(np.sum(eta[..., None] * e["leading_tilt"][:, before], axis=0))
    return moves / moves.sum(axis=1, keepdims=True)


def simulate(model, table, n, rng, future=np.inf, aggregates=()):
    """Simulate the hidden states and the NaN cells, and weigh each path by the other cells.

    From row `future` on, a leading indicator's simulated values count as well as its known ones.
    """
    memory, keep = np.zeros((2, n)), np.array([[0.2], [0.6]])
    sums = {(each.row, each.series): each for each in aggregates}
    rows, e = len(table) - 1, model.extras
    label, phase, slope = np.zeros((3, rows, 3, n), int)
    trend, log_variance, value, replica = np.zeros((4, rows, 3, n))
    (common, level), (shock, log_weight) = np.zeros((2, rows, n), int), np.zeros((2, rows, n))
    chain = list(e.get("phase_chain", [-1] * 3))
    for t in range(rows):
        lags, offset = value[t - 1] if t else np.array(table[0], float)[:, None], np.zeros((3, n))
        if "phase_chain" in e and e["common_transition"][0, 1]:
            common[t] = _pick(rng, e["common_transition"][common[t - 1]] if t else FIRST_COMMON, n)
        if t > future or not np.isnan(table[t][2]):
            memory = keep * memory + (1 - keep) * np.clip((lags[2] - 0.5) / 0.8, -2, 2)
        for path, name in ((trend, "trend_law"), (log_variance, "log_variance_law")):
            for k, (kept, sd) in enumerate(e.get(name, ())):
                sd = sd if t else sd / np.sqrt(1 - kept**2)
                path[t, k] = (kept * path[t - 1, k] if t else 0) + sd * rng.normal(size=n)
        for i in (i for i in range(3) if chain[i] >= 0):
            moves = (
                e["phase_transition"][chain[i], common[t], phase[t - 1, i]] if t else FIRST_PHASE
            )
            if t and "leading_effect" in e:
                moves = _tilted(e, moves, phase[t - 1, i], memory)
            leader = chain.index(chain[i])
            phase[t, i] = _pick(rng, moves, n) if leader == i else phase[t, leader]
        if "shock_sd" in e:
            level[t] = _pick(rng, e["shock_transition"][level[t - 1]] if t else e["shock_first"], n)
            shock[t] = e["shock_sd"][level[t]] * rng.normal(size=n)
            if "phase_shock" in e:
                shock[t] *= e["phase_shock"][phase[t, chain.index(0)]]
        log_weight[t] = log_weight[t - 1] if t else 0
        for i in range(3):
            fresh = _pick(rng, model.weight[i], n)
            label[t, i] = np.where(rng.random(n) < model.rho[i] * (t > 0), label[t - 1, i], fresh)
            sd = model.volatility[i, label[t, i]] * np.exp(log_variance[t, i] / 2)
            if chain[i] >= 0:
                loading = e["trend_loading"][:, i]
                offset[i] = e["phase_shift"][i, phase[t, i]]
                offset[i] += e["phase_trend"][phase[t, i]] * (loading @ trend[t, : len(loading)])
                sd = sd * e["phase_factor"][i, phase[t, i]]
            mean = offset[i] + model.intercept[i, label[t, i]] + model.coefs[i, :3] @ lags
            if "shock_sd" in e:
                offset[i] += e["shock_loading"][i] * shock[t]
                mean = mean + e["shock_loading"][i] * shock[t]
                sd = sd * e.get("shock_factor", np.ones(2))[level[t]]
            if "slope_weight" in e:
                stays = rng.random(n) < e["slope_persistence"][i] * (t > 0)
                k = np.where(stays, slope[t - 1, i], _pick(rng, e["slope_weight"][i], n))
                mean = (
                    mean + e["slope_intercept"][i, k] + np.sum(e["slope_shift"][i, k].T * lags, 0)
                )
                slope[t, i] = k
            slopes, noise = model.coefs[i, 3 : 3 + i], sd * rng.normal(size=n)
            replica[t, i] = mean + slopes @ (replica[t, :i] - offset[:i]) + noise
            mean, y = mean + slopes @ (value[t, :i] - offset[:i]), table[t + 1][i]
            if (t, i) in sums:
                newest, *older = sums[t, i].weights
                y = (sums[t, i].value - older @ value[t - 1 - np.arange(len(older)), i]) / newest
                log_weight[t] -= np.log(newest)
            value[t, i] = np.where(np.isnan(y), mean + noise, y)
            if not np.isnan(y).any():
                log_weight[t] -= 0.5 * ((y - mean) / sd) ** 2 + np.log(sd * np.sqrt(2 * np.pi))
    every = (label, phase, trend, log_variance, value, replica, slope, common, shock, level)
    return Paths(*(array.T for array in (*every, log_weight)))
