"""Counts of proposals and acceptances."""

import numpy as np
import pytest
from conftest import short_fit
from joint import Case, make_chain

from bpvar import BPDDPVAR
from bpvar._sampler.blocks import Counters

pytestmark = pytest.mark.filterwarnings(
    "ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning"
)
WHOLE = "Hamiltonian, all parameters"


def test_counts_are_pooled_over_chains_and_continue(ipi, fitted):
    counts = fitted._fit.run.acceptances
    assert counts[WHOLE][0] == counts["correction for binning"][0] == 2 * 200
    assert all(0 < accepted <= proposed for proposed, accepted in counts.values())
    longer = short_fit(BPDDPVAR(ipi), draws=120, n_jobs=2)
    assert fitted.sample_more(20)._fit.run.acceptances == longer._fit.run.acceptances


@pytest.mark.parametrize(
    ("flag", "name"),
    [
        (1, "swap of neighbouring sticks"),
        (2, "swap of labels"),
        (4, "shared gate against own gates"),
        (16, "gate, random walk"),
        (32, "birth-death"),
        (64, "split-merge"),
        (128, "reordering of neighbours"),
        (256, "shift of a stick"),
    ],
)
def test_each_move_counts_under_its_own_name(flag, name):
    def names(moves):
        chain = make_chain(Case(), 0)
        chain.context = chain.context._replace(tuning=chain.context.tuning._replace(moves=moves))
        chain.advance(200)
        return set(chain.counters.totals())

    assert names(flag) - names(0) == {name}


def test_steps_that_are_too_long_show_in_the_rate():
    def rate(factor):
        chain = make_chain(Case(), 0)
        chain.context.tuning.mass_matrix[:] *= factor
        chain.advance(300)
        proposed, accepted = chain.counters.totals()[WHOLE]
        return accepted / proposed

    assert rate(100) > 0.9 and rate(0.001) < 0.1


def test_a_blocks_moves_follow_the_kernels():
    counters = Counters(np.zeros((15, 2), np.int64))
    counters.add("used", "unused")[0] = 3, 1
    counters.add("used")[0] = 2, 2
    assert counters.totals() == {"used": (5, 3)}
