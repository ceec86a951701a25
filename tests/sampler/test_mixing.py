"""R-hat and the bulk ESS against ArviZ, which defines the standard of convergence."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from bpvar._sampler.convergence import r_hat_and_size


def quantities(chains, draws):
    """Quick, slow and alternating chains; ties, heavy tails, and chains that disagree."""
    noise = np.random.default_rng(draws).normal(size=(10, chains, draws))
    plain = np.concatenate([lfilter([1], [1, -rho], noise) for rho in (-0.9, 0, 0.6, 0.995)])
    number = np.arange(chains)[:, None]
    return np.concatenate([plain, plain.round(), plain**5, plain + number, plain * (1 + number)])


def ours(values):
    return r_hat_and_size(dict(enumerate(values.reshape(len(values), -1))), values.shape[1])


@pytest.mark.parametrize(("chains", "draws"), [(4, 1000), (3, 101), (2, 10), (4, 7), (4, 4)])
def test_both_are_what_arviz_reports(chains, draws):
    values, axes = quantities(chains, draws), {"chain_axis": 1, "draw_axis": 2}
    r_hat, size = ours(values)
    with np.errstate(invalid="ignore", divide="ignore"):
        expected = array_stats.rhat(values, **axes)
    sane = expected < 1e6  # not where a half is constant, and R-hat divides by rounding
    np.testing.assert_allclose(r_hat[sane], expected[sane], rtol=1e-9)
    np.testing.assert_allclose(size, array_stats.ess(values, method="bulk", **axes), rtol=1e-9)


def test_a_lone_chain_is_compared_with_its_own_halves():
    values, axes = quantities(1, 201), {"chain_axis": 1, "draw_axis": 2}
    r_hat, size = ours(values)
    np.testing.assert_allclose(r_hat, array_stats.rhat(values[..., 1:].reshape(-1, 2, 100), **axes))
    np.testing.assert_allclose(size, array_stats.ess(values, method="bulk", **axes))


def test_constant_missing_and_too_few_draws():
    values = np.ones((2, 2, 50))
    values[1, 0, 3] = np.nan
    np.testing.assert_equal(ours(values), ([1, np.nan], [100, np.nan]))
    assert np.isnan(ours(quantities(4, 3))).all()
