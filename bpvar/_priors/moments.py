"""Prior moments of the Beta-product process, as functions of arrays of concentrations.

With discount d, write a = 1 - d. The k-th stick of a series with marginal concentration theta is
Beta(a, theta + d k). For two series whose shapes sum to x >= z at some stick,

    E[S_i] = a / x,    E[S_j] = a / z,    E[S_i S_j] = c / (x (z + 1)),

where c = a^2 (1 + 1 / (a + alpha_1)) under H1 and c = a (a + 1) under H2.
"""

import math
from functools import cache
from itertools import combinations

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from bpvar._priors.gates import gate_table

_NEGLIGIBLE_DISCOUNT = 1e-12
_SUMMED_STICKS = 32
_TAIL_NODES = 48
_SUMMED_OBSERVATIONS = 10_000


def marginal_concentrations(scheme: str, n_series: int, alpha: ArrayLike) -> np.ndarray:
    """The concentration of each series' own process: (..., concentrations) to (..., series)."""
    table = gate_table(scheme, n_series, 0.0)
    loading = [
        table.loading[path[:depth], 1].sum(0)
        for path, depth in zip(table.path, table.depth, strict=True)
    ]
    return np.asarray(alpha, float) @ np.transpose(loading)


def stick_correlation(
    scheme: str, n_series: int, discount: float, alpha: ArrayLike, stick: int = 1
) -> np.ndarray:
    """Cor(S_ik, S_jk) at stick k (from 1): (..., concentrations) to (..., series, series)."""
    alpha, a = np.asarray(alpha, float), 1 - discount
    b = marginal_concentrations(scheme, n_series, alpha) + discount * stick
    if scheme == "H1":
        shared = (alpha[..., 1] + discount * stick) / b[..., 0]
        return _equicorrelated(shared * (a / (a + alpha[..., 0])), n_series)
    spread = np.sqrt(b / (a + b + 1))
    row, column = spread[..., :, None], spread[..., None, :]
    return np.minimum(row, column) / np.maximum(row, column)


def measure_correlation(
    scheme: str, n_series: int, discount: float, alpha: ArrayLike
) -> np.ndarray:
    """Cor(G_i(A), G_j(A)) with common atoms: (..., concentrations) to (..., series, series).

    It is the probability that one draw from each series falls on the same stick, over the
    geometric mean of that probability within each series, which is a / (1 + theta).
    """
    alpha, a = np.asarray(alpha, float), 1 - discount
    total = 1 + marginal_concentrations(scheme, n_series, alpha)

    def pair(c: float | np.ndarray, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        tie = _tie_probability(c, x, z, discount)
        return np.minimum(tie * np.sqrt(x) * np.sqrt(z) / a, 1.0)

    if scheme == "H1":
        c = a * a * (1 + 1 / (a + alpha[..., 0]))
        return _equicorrelated(pair(c, total[..., 0], total[..., 0]), n_series)
    result = np.ones((*total.shape, n_series))
    for i, j in combinations(range(n_series), 2):
        result[..., i, j] = result[..., j, i] = pair(a * (a + 1), total[..., i], total[..., j])
    return result


def expected_regimes(concentration: float, discount: float, nobs: int) -> float:
    """The mean number of distinct atoms among `nobs` draws from a Pitman-Yor process."""
    summed = min(nobs, _SUMMED_OBSERVATIONS)
    inverse = 1 / (concentration + np.arange(1, summed))
    # Later observations enter through an integral, so the cost does not grow with nobs.
    start, length = concentration + summed - 0.5, nobs - summed
    rest = math.log1p(length / start) - discount / 2 * (1 / start - 1 / (start + length))
    if discount < _NEGLIGIBLE_DISCOUNT:
        return 1 + concentration * (inverse.sum() + rest)
    growth = np.log1p(discount * inverse).sum() + discount * rest
    return 1 + (concentration + discount) / discount * math.expm1(growth)


def kernel_correlation(
    y: float, other: float, mean_loc: float, mean_var: float, var_shape: float, var_scale: float
) -> float:
    """The correlation of an atom's normal density at two points, under the N x IG base measure."""
    from scipy.special import logsumexp

    if y == other:
        return 1.0
    y, other = y - mean_loc, other - mean_loc
    # The mean integrates out in closed form; the log variance is summed over a grid.
    width = 1 / math.sqrt(var_shape + 0.5)
    reach = math.hypot(y, other, math.sqrt(mean_var), math.sqrt(var_scale))
    low = math.log(var_scale / (var_shape + 1)) - 10 * width
    high = 2 * math.log(reach * width) + 40 * width
    log_var = np.arange(low, high, width / 5)
    log_ratio = math.log(var_scale) - log_var
    log_weight = var_shape * log_ratio - np.exp(log_ratio) - math.lgamma(var_shape)
    log_weight += math.log(width / 5)

    def log_normal(distance: float, log_variance: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            square = (distance * np.exp(-log_variance / 2)) ** 2
        return -(math.log(2 * math.pi) + log_variance + square) / 2

    def log_mean(u: float) -> float:
        return logsumexp(log_weight + log_normal(u, np.logaddexp(math.log(mean_var), log_var)))

    def log_product(u: float, v: float) -> float:
        centre = log_normal((u + v) / 2, np.logaddexp(math.log(mean_var), log_var - math.log(2)))
        return logsumexp(log_weight + centre + log_normal(u - v, log_var + math.log(2)))

    # Everything is relative to the root mean squares, which underflow far from the base measure.
    scales = [log_product(u, u) / 2 for u in (y, other)]
    means = [math.exp(log_mean(u) - scale) for u, scale in zip((y, other), scales, strict=True)]
    variances = [1 - mean**2 for mean in means]
    if min(variances) < 1e-8:
        raise ValueError(
            "The base measure is so tight that the densities hardly vary and their correlation "
            "cannot be computed; raise mean_var or lower var_shape."
        )
    covariance = math.exp(log_product(y, other) - sum(scales)) - math.prod(means)
    return max(-1.0, min(1.0, covariance / math.sqrt(math.prod(variances))))


def _equicorrelated(value: np.ndarray, n_series: int) -> np.ndarray:
    return np.where(np.eye(n_series, dtype=bool), 1.0, np.asarray(value)[..., None, None])


def _tie_probability(
    c: float | np.ndarray, x: np.ndarray, z: np.ndarray, discount: float
) -> np.ndarray:
    """sum_k E[W_ik W_jk], from the first stick's `c`, `x` and `z` (see the module's docstring)."""
    a = 1 - discount
    if discount < _NEGLIGIBLE_DISCOUNT:
        return c / (a * (z + 1) * (1 + x / z) - c)
    c, x, z = (np.asarray(value)[..., None] for value in (c, x, z))

    def stick(shift: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """P(both stop), log P(both pass) and, to leading order, the latter's slope in k."""
        inverse_x, inverse_z = 1 / (x + shift), 1 / (z + shift)
        both = c * inverse_x / (z + shift + 1)
        either = np.minimum(a * (inverse_x + inverse_z) - both, 1 - 1e-16)
        return both, np.log1p(-either), a * discount * (inverse_x**2 + inverse_z**2)

    last = _SUMMED_STICKS
    both, log_pass, slope = stick(discount * np.arange(last + 2))
    log_reach = np.cumsum(log_pass, axis=-1) - log_pass
    terms = both * np.exp(log_reach)

    # The terms fall only as k^(-2/d). Euler-Maclaurin turns both their sum and the log probability
    # of reaching stick k into integrals, taken over s = log(z_k / z_last) / d, in which the
    # integrand decays exponentially whatever the discount.
    nodes, weights, running = _gauss_rule()
    start = z + discount * last
    span = 18 + 2 * np.log1p((x - z) / start)
    beyond = start * np.expm1(discount * span * nodes)
    sticks_per_node = (start + beyond) * span
    far_both, far_pass, far_slope = stick(discount * last + beyond)
    anchor = log_reach + log_pass / 2 - slope / 12
    far_reach = (far_pass * sticks_per_node) @ running - far_pass / 2 + far_slope / 12
    tail = (far_both * sticks_per_node * np.exp(far_reach + anchor[..., last, None])) @ weights
    edge = terms[..., last] / 2 - (terms[..., last + 1] - terms[..., last - 1]) / 24
    return terms[..., :last].sum(-1) + edge + tail


@cache
def _gauss_rule() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Nodes and weights on [0, 1], and the matrix from values to integrals up to each node."""
    nodes, weights = legendre.leggauss(_TAIL_NODES)
    polynomials = np.linalg.inv(legendre.legvander(nodes, _TAIL_NODES - 1))
    running = legendre.legval(nodes, legendre.legint(polynomials, lbnd=-1))
    return (nodes + 1) / 2, weights / 2, running / 2
