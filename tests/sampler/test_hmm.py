"""The hidden-Markov routine against the enumeration of every path."""

import itertools

import numba
import numpy as np
from scipy import stats

from bpvar._sampler.hmm import empty_hidden, filter_forward, sample_backward
from bpvar._sampler.kernel.variates import stream_from

ROWS, STATES, LABELS = 3, 3, 2


@numba.njit(_nrt=False)
def repeat(rng, hidden, likelihood, states, labels):
    for n in range(len(states)):
        for place in range(likelihood.size):
            hidden.chances.flat[place] = likelihood.flat[place]
        log_likelihood = filter_forward(hidden)
        sample_backward(rng, hidden, states[n], labels[n])
    return log_likelihood


def test_paths_are_drawn_from_their_posterior():
    rng, hidden = np.random.default_rng(0), empty_hidden(ROWS, STATES, LABELS, tables=2)
    hidden.first[:STATES], hidden.table[:] = [0.5, 0.3, 0.2], [0, 1, 0]
    hidden.transitions[:, :STATES, :STATES] = rng.dirichlet(3 * np.ones(STATES), (2, STATES))
    hidden.stay[:], hidden.weights[:] = [0.6, 0.2], [0.3, 0.7]
    likelihood = rng.uniform(0.5, 2, hidden.chances.shape)
    of_labels = np.diag(hidden.stay) + np.outer(1 - hidden.stay, hidden.weights)
    exact = np.zeros(ROWS * (STATES, LABELS))
    for path in itertools.product(*map(range, exact.shape)):
        s, k = np.array(path[::2]), np.array(path[1::2])
        moves = hidden.transitions[hidden.table[1:], s[:-1], s[1:]] * of_labels[k[:-1], k[1:]]
        start = hidden.first[s[0]] * hidden.weights[k[0]]
        exact[path] = start * moves.prod() * likelihood[range(ROWS), k, s].prod()

    states, labels = np.zeros((2, 100_000, ROWS), np.int64)
    found = repeat(stream_from(rng.bit_generator.state), hidden, likelihood, states, labels)
    counts = np.zeros(exact.shape)
    np.add.at(counts, tuple(np.stack([states.T, labels.T], 1).reshape(2 * ROWS, -1)), 1)
    assert np.isclose(found, np.log(exact.sum()))
    assert stats.chisquare(counts.ravel(), exact.ravel() / exact.sum() * len(states)).pvalue > 1e-3
