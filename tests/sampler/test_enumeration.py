"""The enumerator against solved cases, closed forms and limits of the schemes."""

import json
import math
from pathlib import Path

import enumeration
import numpy as np
import pytest
from enumeration import exact_posterior, gamma_rule, log_evidence, partition_law, set_partitions
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

CASES = json.loads((Path(__file__).parents[1] / "data" / "exact_posteriors.json").read_text())
BASE = (0, 10, 2, 1)
THREE = [[-2.1, -1.6, 3.0], [-1.9, 2.6], [0.4, 3.3]]


def assert_same(actual, expected, atol):
    assert_allclose(actual["coclustering"], expected["coclustering"], atol=atol, rtol=0)
    assert_allclose(actual["alpha_mean"], expected["alpha_mean"], atol=atol, rtol=atol)
    for ours, theirs in zip(actual["n_regimes"], expected["n_regimes"], strict=True):
        assert_allclose(ours, theirs, atol=atol, rtol=0)


def pitman_yor(sizes, concentration, discount):
    opened = math.prod(concentration + i * discount for i in range(1, len(sizes)))
    joined = math.prod(special.poch(1 - discount, size - 1) for size in sizes)
    return opened * joined / special.poch(concentration + 1, sum(sizes) - 1)


@pytest.mark.parametrize("case", CASES)
def test_agrees_with_the_solved_cases(case):
    arguments = {name: value for name, value in case.items() if name != "expected"}
    assert_same(exact_posterior(**arguments), case["expected"], 5e-4)


@pytest.mark.parametrize("discount", [0.0, 0.05, 0.3, 0.7])
@pytest.mark.parametrize(
    ("scheme", "alpha", "group", "concentration"),
    [("H1", (0.5, 1.5), 1, 2.0), ("H2", (0.5, 1.0, 2.0), 0, 3.5), ("H2", (0.5, 1.0, 2.0), 2, 0.5)],
)
def test_one_group_follows_the_pitman_yor_law(scheme, alpha, group, concentration, discount):
    shapes = {tuple(sorted(map(len, partition))) for partition in set_partitions(7)}
    patterns = {
        tuple(tuple(size * (g == group) for g in range(3)) for size in sizes): sizes
        for sizes in shapes
    }
    law = partition_law(patterns, scheme, np.array(alpha)[:, None], discount)
    for pattern, sizes in patterns.items():
        assert_allclose(law[pattern], pitman_yor(sizes, concentration, discount), rtol=5e-4)


def test_h2_pools_the_groups_when_later_concentrations_vanish():
    pooled = exact_posterior([np.concatenate(THREE)], "H2", BASE, alpha=[1.3], discount=0.2)
    apart = exact_posterior(THREE, "H2", BASE, alpha=[1.3, 1e-200, 1e-200], discount=0.2)
    assert_allclose(apart["coclustering"], pooled["coclustering"], atol=1e-10)


def test_h1_separates_the_groups_without_a_shared_gate_or_atoms():
    joint = exact_posterior(THREE, "H1", BASE, alpha=[1.3, 1e-200], atoms="independent")
    for group, counts in zip(THREE, joint["n_regimes"], strict=True):
        assert_allclose(counts, exact_posterior([group], "H2", BASE, alpha=[1.3])["n_regimes"][0])


@pytest.mark.parametrize("base", [BASE, (1, 10, 0.5, 0.5), (0, 2, 400, 300)])
def test_evidence_is_the_integral_over_the_variance(base):
    values, prior = np.array([0.3, -1.0, 2.2]), stats.invgamma(base[2], scale=base[3])

    def density(quantile):
        cov = base[1] + prior.ppf(quantile) * np.eye(3)
        return stats.multivariate_normal.pdf(values - base[0], cov=cov)

    expected = integrate.quad(density, 0, 1 - 1e-4 * (base[2] < 1), epsabs=0, epsrel=1e-5)[0]
    assert_allclose(np.exp(log_evidence(values, base)), expected, rtol=1e-4)


@pytest.mark.parametrize(("shape", "rate"), [(2, 2), (0.01, 0.01), (100, 400), (1e4, 1e4)])
def test_quadrature_integrates_tight_and_vague_priors(shape, rate):
    nodes, weights = gamma_rule(shape, rate, 20)
    assert_allclose(weights @ nodes, shape / rate, rtol=1e-5)
    assert_allclose(weights @ np.exp(-nodes), (1 + 1 / rate) ** -shape, rtol=1e-5)


@pytest.mark.parametrize(
    "options",
    [dict(alpha_prior=[[0.01, 0.01]] * 2), dict(alpha=[0.5, 3.0], discount=0.5)],
    ids=["vague", "discount"],
)
def test_more_nodes_and_sticks_change_nothing(options, monkeypatch):
    usual = exact_posterior(THREE, "H1", BASE, **options)
    monkeypatch.setattr(enumeration, "STICKS", 160)
    monkeypatch.setitem(enumeration.NODES, 2, 32)
    assert_same(usual, exact_posterior(THREE, "H1", BASE, **options), 1e-4)
