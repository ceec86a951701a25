"""The filter's compiled loops. The particles are the last axis, so that they vectorise."""

import math

import numpy as np

from bpvar._analyses.prediction.filter.notice import announced
from bpvar._jit import entry, hot

# Added to a number, this leaves its nearest integer, with a double's bias, in the lowest bits.
_ROUNDER = 1.5 * 2.0**52 + 1023
REACH = 250.0  # of exponents, so that two densities multiply without overflow


@hot
def _add_normals(
    residual: np.ndarray,
    mean: float,
    inverse_sd: np.ndarray,
    scale: float,
    top: float,
    probability: np.ndarray,
    terms: np.ndarray,
    total: np.ndarray,
) -> None:
    """Set `terms` to one regime's probability times its density, and add them to `total`.

    The exponential is good to seven digits. The library's would not vectorise.
    """
    for n in range(residual.size):
        height = scale * inverse_sd[n]
        x = min(max(top - 0.5 * ((residual[n] - mean) * height) ** 2, -REACH), REACH)
        rounded = x * (1 / math.log(2)) + _ROUNDER
        r = x - (rounded - _ROUNDER) * math.log(2)
        series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r / 720)))))
        power = np.int64(np.float64(rounded).view(np.int64) << 52).view(np.float64)
        term = height * probability[n] * series * power
        terms[n] = term
        total[n] += term


@announced
@entry
def weigh(
    regimes: np.ndarray,
    atoms: np.ndarray,
    rho: np.ndarray,
    residual: np.ndarray,
    factor: np.ndarray,
    carried: np.ndarray,
    joint: np.ndarray,
    tops: np.ndarray,
    work: np.ndarray,
) -> None:
    """Multiply `joint` by a value's density with the regimes summed out, times exp(`tops`).

    `regimes` (components, draws, particles) are the probabilities of the row before, and `atoms`
    (draws, 3, components) their weights, intercepts and volatilities. `residual`, `factor`, `joint`
    and the variance `carried` by unknown values, which may be empty, are (candidates, draws,
    particles). With one candidate, `regimes` moves on to this row. The density lacks its 2 pi.
    """
    candidates, draws, size = residual.shape
    count = atoms.shape[2]
    inverse, total, predicted, terms = work[0], work[1], work[2:], work[2 + count :]
    for d in range(draws):
        widest, top, stay = 0, np.inf, rho[d]
        for k in range(count):
            weight = atoms[d, 0, k]
            if weight > 0:
                if atoms[d, 0, widest] == 0 or atoms[d, 2, k] > atoms[d, 2, widest]:
                    widest = k
                for n in range(size):
                    predicted[k, n] = stay * regimes[k, d, n] + (1 - stay) * weight
        for s in range(candidates):
            for n in range(size):
                if top <= 1:
                    break
                if joint[s, d, n] > 0:
                    variance = (atoms[d, 2, widest] * factor[s, d, n]) ** 2
                    variance += carried[s, d, n] if carried.size else 0.0
                    top = min(top, 0.5 * (residual[s, d, n] - atoms[d, 1, widest]) ** 2 / variance)
        tops[d] = top
        for s in range(candidates):
            possible = False
            for n in range(size):
                possible |= joint[s, d, n] > 0
            if not possible:
                continue
            for n in range(size):
                inverse[n], total[n] = 1 / factor[s, d, n], 0.0
            for k in range(count):
                if atoms[d, 0, k] > 0:
                    mean, sd = atoms[d, 1, k], atoms[d, 2, k]
                    if carried.size:
                        for n in range(size):
                            inverse[n] = 1 / math.sqrt(
                                carried[s, d, n] + (sd * factor[s, d, n]) ** 2
                            )
                    scale = 1.0 if carried.size else 1 / sd
                    _add_normals(
                        residual[s, d], mean, inverse, scale, top, predicted[k], terms[k], total
                    )
            for n in range(size):
                joint[s, d, n] *= total[n]
        if candidates == 1:
            for n in range(size):
                total[n] = 1 / total[n]
            for k in range(count):
                if atoms[d, 0, k] > 0:
                    for n in range(size):
                        regimes[k, d, n] = terms[k, n] * total[n]


@announced
@entry
def draw_labels(
    atoms: np.ndarray,
    rho: np.ndarray,
    before: np.ndarray,
    shock: np.ndarray,
    factor: np.ndarray,
    uniform: np.ndarray,
    filtered: np.ndarray,
    labels: np.ndarray,
) -> None:
    """One series' regimes given all else, by forward filtering and backward sampling (Chib, 1996).

    `before` is (draws, components), the probabilities of the row before the first; `filtered` is
    room for (rows, components). The other arrays are (draws, rows).
    """
    draws, rows = shock.shape
    count = atoms.shape[2]
    for d in range(draws):
        weight, stay = atoms[d, 0], rho[d]
        for t in range(rows):
            top, total = np.inf, 0.0
            for k in range(count):
                if weight[k] > 0:
                    z = (shock[d, t] - atoms[d, 1, k]) / (atoms[d, 2, k] * factor[d, t])
                    filtered[t, k] = 0.5 * z * z
                    top = min(top, filtered[t, k])
            for k in range(count):
                if weight[k] > 0:
                    kept = stay * (filtered[t - 1, k] if t else before[d, k])
                    density = math.exp(max(top - filtered[t, k], -REACH)) / atoms[d, 2, k]
                    filtered[t, k] = (kept + (1 - stay) * weight[k]) * density
                    total += filtered[t, k]
                else:
                    filtered[t, k] = 0.0
            for k in range(count):
                filtered[t, k] *= 1 / total
        label = 0
        for t in range(rows - 1, -1, -1):
            point = uniform[d, t]
            if t < rows - 1:
                kept, fresh = stay * filtered[t, label], (1 - stay) * weight[label]
                point = (point * (kept + fresh) - kept) / fresh
            for k in range(count):
                if point < 0:  # at once, if the next row's regime is kept
                    break
                if filtered[t, k] > 0:
                    label, point = k, point - filtered[t, k]
            labels[d, t] = label
