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
    index: np.ndarray,
    residual: np.ndarray,
    factor: np.ndarray,
    carried: np.ndarray,
    joint: np.ndarray,
    tops: np.ndarray,
    work: np.ndarray,
) -> None:
    """Multiply `joint` by a value's density with the regimes summed out, times exp(`tops`).

    `regimes` (components, draws, particles) are the probabilities of the row before, and `atoms`
    at `index` (draws, 3, components) their weights, intercepts and volatilities. `residual`,
    `factor`, `joint` and the variance `carried` by unknown values, which may be empty, are
    (candidates, draws, particles). With one candidate, `regimes` moves on to this row. The density
    lacks its 2 pi.
    """
    candidates, draws, size = residual.shape
    count = atoms.shape[2]
    inverse, total, predicted, terms = work[0], work[1], work[2:], work[2 + count :]
    for d in range(draws):
        own, stay, widest, top = atoms[index[d]], rho[index[d]], 0, np.inf
        for k in range(count):
            weight = own[0, k]
            if weight > 0:
                if own[0, widest] == 0 or own[2, k] > own[2, widest]:
                    widest = k
                for n in range(size):
                    predicted[k, n] = stay * regimes[k, d, n] + (1 - stay) * weight
        for s in range(candidates):
            for n in range(size):
                if top <= 1:
                    break
                if joint[s, d, n] > 0:
                    variance = (own[2, widest] * factor[s, d, n]) ** 2
                    variance += carried[s, d, n] if carried.size else 0.0
                    top = min(top, 0.5 * (residual[s, d, n] - own[1, widest]) ** 2 / variance)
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
                if own[0, k] > 0:
                    mean, sd = own[1, k], own[2, k]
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
                if own[0, k] > 0:
                    for n in range(size):
                        regimes[k, d, n] = terms[k, n] * total[n]


@announced
@entry
def reorder(regimes: np.ndarray, exists: np.ndarray, places: np.ndarray, work: np.ndarray) -> None:
    """Give each particle the probabilities of the one at its place, in the regimes that exist."""
    count, draws, size = regimes.shape
    for k in range(count):
        for d in range(draws):
            if exists[d, k]:
                for n in range(size):
                    work[n] = regimes[k, d, np.uint64(places[d, n])]
                for n in range(size):
                    regimes[k, d, n] = work[n]


@announced
@entry
def draw_labels(
    atoms: np.ndarray,
    rho: np.ndarray,
    before: np.ndarray,
    shock: np.ndarray,
    inverse_factor: np.ndarray,
    uniform: np.ndarray,
    work: np.ndarray,
    labels: np.ndarray,
) -> None:
    """One series' regimes given all else, by forward filtering and backward sampling (Chib, 1996).

    The regimes that exist come first in `atoms`, the widest of them at 0. `before` is (draws,
    components), the probabilities of the row before the first. The other arrays are (draws, rows),
    and `work` has two rows more than there are components.
    """
    draws, rows = shock.shape
    ones, total, filtered = work[0], work[1], work[2:]
    for d in range(draws):
        weight, stay, count = atoms[d, 0], rho[d], 0
        for t in range(rows):  # further out than this, every density would underflow alike
            reach = 20 * atoms[d, 2, 0] / inverse_factor[d, t]
            shock[d, t] = min(max(shock[d, t], atoms[d, 1, 0] - reach), atoms[d, 1, 0] + reach)
            ones[t] = 1.0
        while count < weight.size and weight[count] > 0:
            mean, scale = atoms[d, 1, count], 1 / atoms[d, 2, count]
            _add_normals(
                shock[d], mean, inverse_factor[d], scale, 0.0, ones, filtered[count], total
            )
            count += 1
        kept = stay
        for t in range(rows):
            mass = 0.0
            for k in range(count):
                before[d, k] = (kept * before[d, k] + (1 - stay) * weight[k]) * filtered[k, t]
                filtered[k, t] = before[d, k]
                mass += before[d, k]
            total[t], kept = mass, stay / mass
        label = 0
        for t in range(rows - 1, -1, -1):
            point = uniform[d, t] * total[t]
            if t < rows - 1:
                kept, fresh = stay * filtered[label, t], (1 - stay) * weight[label]
                point = (uniform[d, t] * (kept + fresh * total[t]) - kept) / fresh
            for k in range(count):
                if point < 0:  # at once, if the next row's regime is kept
                    break
                label, point = k, point - filtered[k, t]
            labels[d, t] = label
