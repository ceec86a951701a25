"""The filter's compiled loops. Arrays run over (draws, ..., particles), so that they vectorise."""

import math

import numpy as np

from bpvar._analyses.prediction.particles.notice import announced
from bpvar._jit import entry, hot

# Added to a number, this leaves its nearest integer, with a double's bias, in the lowest bits.
_ROUNDER = 1.5 * 2.0**52 + 1023
REACH = 250.0  # of exponents, so that two densities multiply without overflow


@hot
def _add_normals(
    squares: np.ndarray, top: float, height: float, chance: np.ndarray, total: np.ndarray
) -> None:
    """Turn `squares` into height * chance * exp(top - squares), and add that to `total`.

    The exponential is good to seven digits. The library's would not vectorise.
    """
    for n in range(squares.size):
        x = min(max(top - squares[n], -REACH), REACH)
        rounded = x * (1 / math.log(2)) + _ROUNDER
        r = x - (rounded - _ROUNDER) * math.log(2)
        series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r / 720)))))
        power = np.int64(np.float64(rounded).view(np.int64) << 52).view(np.float64)
        squares[n] = height * chance[n] * series * power
        total[n] += squares[n]


@announced
@entry
def weigh(
    regimes: np.ndarray,
    atoms: np.ndarray,
    rho: np.ndarray,
    shock: np.ndarray,
    by_phase: np.ndarray,
    by_particle: np.ndarray,
    chance: np.ndarray,
    weights: np.ndarray,
    log_density: np.ndarray,
    work: np.ndarray,
) -> None:
    """Take in one series' value, with its regimes summed out.

    `atoms` is (draws, 3, components): weight, intercept and volatility. `shock` and `chance` are
    (draws, phases, particles); the volatility's factor is `by_phase` times `by_particle`. Updates
    the phases' `chance`, the particles' `weights` and each draw's `log_density`. With one phase,
    it also moves the probabilities in `regimes` on to this row.
    """
    draws, phases, size = shock.shape
    count = atoms.shape[2]
    inverse, total, mass, predicted, terms = work[0], work[1], work[2], work[3:], work[3 + count :]
    for d in range(draws):
        widest, top = 0, np.inf
        for k in range(count):
            weight, stay = atoms[d, 0, k], rho[d]
            if weight > 0:
                if atoms[d, 0, widest] == 0 or atoms[d, 2, k] > atoms[d, 2, widest]:
                    widest = k
                for n in range(size):
                    predicted[k, n] = stay * regimes[d, k, n] + (1 - stay) * weight
        for n in range(size):
            inverse[n], mass[n] = 1 / by_particle[d, n], 0.0
        for s in range(phases):
            mean, scale = atoms[d, 1, widest], 1 / (atoms[d, 2, widest] * by_phase[d, s])
            for n in range(size if top > 1 else 0):
                if chance[d, s, n] > 0:
                    top = min(top, 0.5 * ((shock[d, s, n] - mean) * scale * inverse[n]) ** 2)
        for s in range(phases):
            possible = False
            for n in range(size):
                total[n] = 0.0
                possible |= chance[d, s, n] > 0
            for k in range(count if possible else 0):
                if atoms[d, 0, k] > 0:
                    mean, scale = atoms[d, 1, k], 1 / (atoms[d, 2, k] * by_phase[d, s])
                    for n in range(size):
                        terms[k, n] = 0.5 * ((shock[d, s, n] - mean) * scale * inverse[n]) ** 2
                    _add_normals(terms[k], top, scale * atoms[d, 2, widest], predicted[k], total)
            for n in range(size):
                chance[d, s, n] *= total[n] * inverse[n]
                mass[n] += chance[d, s, n]
        everything = 0.0
        for n in range(size):
            weights[d, n] *= mass[n]
            everything += weights[d, n]
        for n in range(size):
            weights[d, n] /= everything
            mass[n], total[n] = 1 / mass[n], 1 / total[n]
        log_density[d] += math.log(everything / (atoms[d, 2, widest] * math.sqrt(2 * np.pi))) - top
        for s in range(phases):
            for n in range(size):
                chance[d, s, n] *= mass[n]
        for k in range(count if phases == 1 else 0):
            if atoms[d, 0, k] > 0:
                for n in range(size):
                    regimes[d, k, n] = terms[k, n] * total[n]


@announced
@entry
def phase_chances(
    transition: np.ndarray, phase: np.ndarray, downturn: np.ndarray, chance: np.ndarray
) -> None:
    """The chances of the next phase, with the common state summed out."""
    draws, phases, size = chance.shape
    for d in range(draws):
        for n in range(size):
            before, down = np.uint64(phase[d, n]), downturn[d, n]
            for s in range(phases):
                calm = transition[d, 0, before, s]
                chance[d, s, n] = (1 - down) * calm + down * transition[d, 1, before, s]


@announced
@entry
def draw_phases(
    transition: np.ndarray,
    chance: np.ndarray,
    uniform: np.ndarray,
    held: np.ndarray,
    phase: np.ndarray,
    downturn: np.ndarray,
) -> None:
    """Draw each particle's phase, and learn from it about the common state.

    A draw's particles take evenly spread points. Particle 0 gets the phase `held`, unless that is
    negative, and the others are drawn given that it did.
    """
    draws, phases, size = chance.shape
    stride = (int(0.618 * size) | 1) / size  # neighbours are often copies of one particle
    for d in range(draws):
        point = uniform[d]
        if held[d] >= 0:
            point *= chance[d, held[d], 0]
            for s in range(held[d]):
                point += chance[d, s, 0]
        for n in range(size):
            new, below = 0, 0.0
            for s in range(phases):
                if below <= point and chance[d, s, n] > 0:
                    new = s
                below += chance[d, s, n]
            if n == 0 and held[d] >= 0:
                new = held[d]
            before = np.uint64(phase[d, n])
            down = downturn[d, n] * transition[d, 1, before, new]
            either = down + (1 - downturn[d, n]) * transition[d, 0, before, new]
            if either > 0:
                downturn[d, n] = down / either
            phase[d, n] = new
            point += stride
            point -= point >= 1


@announced
@entry
def resample(
    state: np.ndarray,
    used: np.ndarray,
    weights: np.ndarray,
    uniform: np.ndarray,
    held: bool,
    enough: float,
    work: np.ndarray,
) -> None:
    """Resample systematically, in the draws that have less than `enough` effective particles.

    `state` is (series, draws, fields, particles), of which `used` marks what matters. Survivors
    stay in their places. If `held`, particle 0 survives, and the others are drawn given that.
    """
    series, draws, fields, size = state.shape
    copied, lost = work[0], work[1]
    for d in range(draws):
        squares = 0.0
        for n in range(size):
            squares += weights[d, n] ** 2
        if squares * enough <= 1:
            continue
        # From a random place, so that every place is as likely to hold any particle.
        start = uniform[d] * (weights[d, 0] if held else 1.0) * size
        n, ahead, copies, losses = 0 if held else int(start), start - int(start), 0, 0
        for _ in range(size):
            n = n if n < size else 0
            ahead, weights[d, n] = ahead - weights[d, n] * size, 1 / size
            lost[losses] = n
            losses += ahead >= 0
            ahead += ahead < 0
            while ahead < 0 and copies < size:
                copied[copies], copies, ahead = n, copies + 1, ahead + 1
            n += 1
        for i in range(series):
            for field in range(fields):
                for n in range(min(copies, losses) if used[i, d, field] else 0):
                    state[i, d, field, lost[n]] = state[i, d, field, copied[n]]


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
    """Filter one series' regimes forward and sample them backward, given all else.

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
