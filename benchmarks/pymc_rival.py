"""The paper's VAR in PyMC, sampled by nutpie: the rival in the speed benchmark.

The model is H1 with common atoms from N(0, 10) x IG(0.5, 0.5), flat coefficients and Gamma(2, 2)
concentrations, in the data's own units. NUTS needs a fixed, continuous parameter, so the process is
cut at 15 sticks and the allocations are summed out.
"""

import time

import numpy as np
import nutpie
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

STICKS = 15


def sample_pymc(
    y: pd.DataFrame, lags: int, draws: int, tune: int, chains: int, seed: int
) -> tuple[dict[str, np.ndarray], float]:
    """Sample the posterior, one chain at a time.

    Returns
    -------
    posterior : dict of ndarray
        ``n_regimes`` (chain, draw, series), ``alpha`` (chain, draw, 2) and ``coefs``
        (chain, draw, lag, equation, series).
    seconds : float
        CPU time of warm-up and sampling, without compilation or the counting of regimes.
    """
    values = y.to_numpy(float)
    outcome = values[lags:].T
    design = np.hstack([values[lags - lag : -lag] for lag in range(1, lags + 1)])
    compiled = nutpie.compile_pymc_model(build_model(outcome, design))

    start = time.process_time()
    trace = nutpie.sample(
        compiled,
        draws=draws,
        tune=tune,
        chains=chains,
        cores=1,
        seed=seed,
        save_warmup=False,
        progress_bar=False,
    )
    seconds = time.process_time() - start

    found = {
        name: trace.posterior[name].to_numpy()
        for name in ("alpha", "beta", "weights", "intercept", "variance")
    }
    coefs = found["beta"].reshape(chains, draws, len(outcome), lags, -1).swapaxes(2, 3)
    n_regimes = count_regimes(found, outcome, design, np.random.default_rng(seed))
    return {"n_regimes": n_regimes, "alpha": found["alpha"], "coefs": coefs}, seconds


def build_model(outcome: np.ndarray, design: np.ndarray) -> pm.Model:
    """The model for `outcome` (series, dates) given its lags `design` (dates, regressors)."""
    n_series = len(outcome)
    # Lags are collinear, so sample in their QR basis, around least squares and in units of its
    # standard error. A flat prior is unchanged by this linear map.
    q, r = np.linalg.qr(design)
    fitted = outcome @ q
    residual = outcome - fitted @ q.T
    spread = residual.std(axis=1, keepdims=True)

    with pm.Model() as model:
        alpha = pm.Gamma("alpha", alpha=2, beta=2, shape=2)
        shared, not_shared = log_gate("shared", 1 + alpha[0], alpha[1], (STICKS - 1,))
        own, not_own = log_gate("own", 1.0, alpha[0], (n_series, STICKS - 1))
        passed = pt.cumsum(pt.logaddexp(not_shared, shared + not_own), axis=1)
        zeros = pt.zeros((n_series, 1))
        log_weights = pt.join(1, zeros, passed) + pt.join(1, shared + own, zeros)
        weights = pm.Deterministic("weights", pt.exp(log_weights))

        intercept = pm.Normal("intercept", 0, np.sqrt(10), shape=STICKS)
        variance = pm.InverseGamma(
            "variance",
            alpha=0.5,
            beta=0.5,
            shape=STICKS,
            initval=np.full(STICKS, spread.max() ** 2),
        )
        step = spread * pm.Flat("step", shape=fitted.shape)
        pm.Deterministic("beta", (fitted + step) @ np.linalg.inv(r).T)

        # The mixture is summed directly: one exponential per term, fewer than a log-sum-exp and
        # its gradient take.
        shock = residual - step @ q.T
        kernel = pt.exp((shock[:, :, None] - intercept) ** 2 * (-0.5 / variance))
        height = weights / pt.sqrt(2 * np.pi * variance)
        pm.Potential("likelihood", pt.log((kernel * height[:, None, :]).sum(axis=-1)).sum())
    return model


def log_gate(
    name: str, a: pt.TensorLike, b: pt.TensorLike, shape: tuple[int, ...]
) -> tuple[pt.TensorVariable, pt.TensorVariable]:
    """log V and log(1 - V) of Beta(a, b) gates, non-centred as -b log(1 - V).

    That variable is Exponential(1) when a is 1. `pm.Beta` would round V to one under a small b, and
    its logit forms a funnel with b; NUTS diverges on both.
    """
    closed = -pm.Exponential(name, 1, shape=shape) / b
    opened = pt.log(-pt.expm1(closed))
    constant = pt.gammaln(a + b) - pt.gammaln(a) - pt.gammaln(b + 1)
    pm.Potential(f"{name}_tilt", ((a - 1) * opened + constant).sum())
    return opened, closed


def count_regimes(
    found: dict[str, np.ndarray], outcome: np.ndarray, design: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draw the allocations given each posterior draw and count the sticks that each series uses."""
    counts = np.empty(found["weights"].shape[:3], dtype=np.int64)
    for at in np.ndindex(counts.shape[:2]):
        shock, variance = outcome - found["beta"][at] @ design.T, found["variance"][at]
        with np.errstate(divide="ignore"):
            log_height = np.log(found["weights"][at]) - np.log(variance) / 2
        log_odds = log_height[:, None] - (shock[..., None] - found["intercept"][at]) ** 2 / (
            2 * variance
        )
        allocations = np.argmax(log_odds + rng.gumbel(size=log_odds.shape), axis=-1)
        counts[at] = [len(np.unique(labels)) for labels in allocations]
    return counts
