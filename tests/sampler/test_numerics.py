"""The compiled special functions and draws, against scipy and plain twins."""

from pathlib import Path

import numba
import numpy as np
import pytest
from scipy import special, stats

import bpvar
from bpvar._jit import fingerprint
from bpvar._sampler.kernel import numerics, variates
from bpvar._sampler.kernel.sweep import advance

PACKAGE = Path(bpvar.__file__).parent


@numba.njit
def special_functions(x, out):
    for t in range(x.size):
        out[0, t] = numerics.bounded_exp(np.log(x[t]))
        out[1, t] = numerics.log_gamma(x[t])
        out[2, t] = numerics.sum_of_logs(x, np.ones(x.size), np.uint64(t), np.uint64(t + 1))
        out[3, t] = numerics.log_gamma_cdf(1.5, x[t])


@numba.njit
def compiled_draws(rng, kind, a, b, c, size):
    out = np.empty(size)
    for t in range(out.size):
        if kind == 0:
            out[t] = variates.draw_binomial(rng, int(a), b)
        elif kind == 1:
            out[t] = variates.draw_variance(rng, a, b, c)
        elif kind == 2:
            out[t] = variates.draw_log_beta(rng, a, b)[1]
        elif kind == 3:
            out[t] = variates.draw_normal(rng)
        elif kind == 4:
            out[t] = variates.draw_gamma(rng, a)
        else:
            out[t] = variates.random(rng)
    return out


def draws(rng, kind, a=0.0, b=0.0, c=0.0, size=20_000):
    words = variates.stream_from(rng.bit_generator.state)
    out = compiled_draws(words, kind, a, b, c, size)
    rng.bit_generator.state = variates.state_of(words)
    return out


def test_the_stream_is_numpys():
    ours, theirs = np.random.default_rng(5), np.random.default_rng(5)
    np.testing.assert_array_equal(draws(ours, 5), theirs.random(20_000))
    assert ours.bit_generator.state == theirs.bit_generator.state


def test_normal_out_to_its_tails():
    x = draws(np.random.default_rng(0), 3, size=10_000_000)
    edges = np.r_[-np.inf, np.linspace(-4.5, 4.5, 181), np.inf]
    expected = len(x) * np.diff(special.ndtr(edges))
    assert stats.chisquare(np.histogram(x, edges)[0], expected).pvalue > 1e-4


@pytest.mark.parametrize("shape", [0.05, 0.7, 1.0, 2.5, 400.0])
def test_gamma(shape):
    x = draws(np.random.default_rng(0), 4, shape, size=200_000)
    assert stats.kstest(special.gammainc(shape, x), "uniform").pvalue > 1e-4


def test_a_gamma_of_no_shape_ends():
    assert np.isnan(draws(np.random.default_rng(0), 4, np.nan)).all()


def test_special_functions():
    x = np.r_[np.geomspace(1e-100, 1e100, 400), np.linspace(0.01, 70, 400)]
    found = np.empty((4, len(x)))
    special_functions(x, found)
    expected = [x, special.gammaln(x), np.log(x), np.log(special.gammainc(1.5, x))]
    np.testing.assert_allclose(found[0], expected[0], rtol=1e-12)
    np.testing.assert_allclose(found[1:], expected[1:], rtol=1e-11, atol=1e-11)


@pytest.mark.parametrize(("n", "p"), [(5, 0.3), (13, 0.5), (400, 0.03), (5000, 0.8)])
def test_binomial(n, p):
    rng = np.random.default_rng(0)
    k = draws(rng, 0, float(n), p, 0.0)
    uniform = stats.binom.cdf(k, n, p) - rng.random(len(k)) * stats.binom.pmf(k, n, p)
    assert stats.kstest(uniform, "uniform").pvalue > 1e-4


def test_binomial_without_chance():
    rng = np.random.default_rng(0)
    assert set(draws(rng, 0, 50.0, 0.0, 0.0)) == {0}
    assert set(draws(rng, 0, 50.0, 1.0, 0.0)) == {50}


@pytest.mark.parametrize(
    "case", [(0.5, 0.5, 0.0), (3.0, 2.0, 0.6), (3.0, 1.0, 2.0), (90.0, 1.0, 0.05)]
)
def test_variance_above_a_floor(case):
    shape, scale, floor = case
    variance = draws(np.random.default_rng(0), 1, shape, scale, floor)
    kept = special.gammainc(shape, scale / floor) if floor else 1.0
    assert stats.kstest(special.gammainc(shape, scale / variance) / kept, "uniform").pvalue > 1e-4


@pytest.mark.parametrize("alpha", [2.0, 1e-150])
def test_gates_keep_their_distance_from_one(alpha):
    log_left = draws(np.random.default_rng(0), 2, 1.0, alpha, 0.0)
    assert stats.kstest(-alpha * log_left, "expon").pvalue > 1e-4


@pytest.mark.parametrize(("edited", "recompiled"), [("c", True), ("unrelated", False)])
def test_an_edit_changes_the_cache_name_of_just_what_may_use_it(
    tmp_path, monkeypatch, edited, recompiled
):
    assert fingerprint(PACKAGE / "_sampler/kernel/sweep.py") in advance.py_func.__qualname__
    monkeypatch.setattr("bpvar._jit._PACKAGE", tmp_path)
    sources = {"a": "from bpvar.b import x", "b": "from bpvar.c import x", "c": "", "unrelated": ""}
    for name, source in sources.items():
        (tmp_path / f"{name}.py").write_text(source)
    before = fingerprint.__wrapped__(tmp_path / "a.py")
    (tmp_path / f"{edited}.py").write_text("x = 1")
    assert (fingerprint.__wrapped__(tmp_path / "a.py") != before) == recompiled
