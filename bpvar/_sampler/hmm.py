"""Forward filtering and backward sampling (Chib, 1996), for any model.

The hidden state is a pair of independent Markov chains, either of which may have one state only:

- a *state*, one of at most `LANES`, with any transition matrix, which may change by date;
- a *label*, of any number, which is kept with chance `stay[label]` and else drawn from `weights`.
"""

import math
from typing import NamedTuple

import numpy as np

from bpvar._jit import compiled, entry, hot
from bpvar._sampler.kernel.addresses import by_reference
from bpvar._sampler.kernel.lanes import LANES, aligned, filled, lane_sum, load, store
from bpvar._sampler.kernel.variates import Stream, is_fresh, random


class Hidden(NamedTuple):
    """The caller fills all but `work`. Places past the last state hold 0 in the chances."""

    n_states: int
    first: np.ndarray  # (lanes,): the chances of the states in the first row
    transitions: np.ndarray  # (tables, lanes, lanes): from a state to the next
    table: np.ndarray  # (rows,): which of them leads into each row
    stay: np.ndarray  # (labels,)
    weights: np.ndarray  # (labels,): also the chances in the first row
    chances: np.ndarray  # (rows, labels, lanes): the likelihoods, which `filter_forward` replaces
    work: np.ndarray  # (labels, lanes)


def empty_hidden(rows: int, n_states: int, labels: int = 1, tables: int = 1) -> Hidden:
    """Room for a model, in which both chains stay in their first state until told otherwise."""
    hidden = Hidden(
        n_states,
        aligned(LANES),
        aligned(tables, LANES, LANES),
        np.zeros(rows, np.int64),
        np.zeros(labels),
        np.eye(labels)[0].copy(),
        aligned(rows, labels, LANES),
        aligned(labels, LANES),
    )
    hidden.first[0] = hidden.transitions[:, 0, 0] = 1.0
    return hidden


@hot
def filter_forward(hidden: Hidden) -> float:
    """Replace the likelihoods by multiples of the filtered chances. Return the log likelihood."""
    chances, work, stay, weights = hidden.chances, hidden.work, hidden.stay, hidden.weights
    transitions, table, n_states = hidden.transitions, hidden.table, np.uint64(hidden.n_states)
    leaving, scale, log_total, product = load(hidden.first, (0,)), 1.0, 0.0, 1.0
    for t in range(len(chances)):
        matrix, total, left = np.uint64(table[t]), filled(work, 0.0), filled(work, 0.0)
        for k in range(stay.size):
            ahead = leaving * weights[k]
            if t > 0:
                store(work, (k, 0), ahead + load(chances, (t - 1, k, 0)) * stay[k])
        for k in range(stay.size):
            ahead = leaving * weights[k] if t == 0 else filled(work, 0.0)
            for before in range(n_states if t > 0 else np.uint64(0)):
                ahead = ahead + load(transitions, (matrix, before, 0)) * work[k, before]
            ahead = ahead * scale * load(chances, (t, k, 0))
            store(chances, (t, k, 0), ahead)
            total, left = total + ahead, left + ahead * (1 - stay[k])
        leaving, whole = left, lane_sum(total)
        scale, product = 1 / whole, product * whole
        if not 1e-100 < product < 1e100:
            log_total, product = log_total + math.log(product), 1.0
    return log_total + math.log(product)


@compiled
def _choose(rng: Stream, chances: np.ndarray, row: int | np.int64, count: int, total: float) -> int:
    """A place among a row's first `count`, never one without a chance."""
    point, chosen = random(rng) * total, 0
    for place in range(count):
        chosen = place if chances[row, place] > 0 else chosen
        point -= chances[row, place]
        if point < 0:
            break
    return chosen


@hot
def sample_backward(rng: Stream, hidden: Hidden, states: np.ndarray, labels: np.ndarray) -> None:
    """Draw both paths from what `filter_forward` left, which this uses up."""
    chances, work, stay, weights = hidden.chances, hidden.work, hidden.stay, hidden.weights
    last = len(chances) - 1
    for t in range(last, -1, -1):
        later, total = labels[min(t + 1, last)], filled(work, 0.0)
        for k in range(stay.size):
            chance = 1.0 if t == last else (1 - stay[k]) * weights[later] + stay[k] * (k == later)
            joint = load(chances, (t, k, 0)) * chance
            store(chances, (t, k, 0), joint)
            total = total + joint
        store(work, (0, 0), total)
        whole = 0.0
        for state in range(hidden.n_states):
            if t < last:
                work[0, state] *= hidden.transitions[hidden.table[t + 1], state, states[t + 1]]
            whole += work[0, state]
        states[t] = state = _choose(rng, work, np.int64(0), hidden.n_states, whole)
        whole = 0.0
        for k in range(stay.size):
            whole += chances[t, k, state]
        point = random(rng) * whole
        for k in range(stay.size):
            labels[t] = k if chances[t, k, state] > 0 else labels[t]
            point -= chances[t, k, state]
            if point < 0:
                break


@entry
def draw_paths(rng: Stream, hidden: Hidden, states: np.ndarray, labels: np.ndarray) -> float:
    """From Python, filter and then draw both paths. Return the log likelihood."""
    model = by_reference(hidden)
    log_likelihood = filter_forward(model)
    sample_backward(rng, model, states, labels)
    return log_likelihood


@compiled
def drawn_afresh(rng: Stream, hidden: Hidden, before: int, label: int) -> bool:
    """Draw whether a label came from the weights, given the label before it."""
    anew = (1 - hidden.stay[before]) * hidden.weights[label]
    return is_fresh(rng, before == label, hidden.stay[before], anew)
