"""BetaProductProcess: closed forms against simulation, elicitation, and the correlation maps."""

from itertools import combinations, product

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from bpvar import BetaProductProcess
from bpvar._plots.diagnostics import plot_correlation_maps
from bpvar._priors.moments import measure_correlation
from bpvar._warnings import TruncationWarning

BASE = dict(mean_loc=1.0, mean_var=2.0, var_shape=3.0, var_scale=1.5)
PROCESSES = [
    BetaProductProcess((1, 1), 3),
    BetaProductProcess((0.25, 0.5)),
    BetaProductProcess((0.5, 1), discount=0.25),
    BetaProductProcess((0.4, 1, 1.5), 3, "H2"),
    BetaProductProcess((0.3, 0.5, 0.7), 3, "H2", 0.25),
]


@pytest.fixture(scope="module", params=PROCESSES, ids=repr)
def simulated(request):
    return request.param, request.param.rvs(10_000, rng=0, tol=0.005, **BASE)


def mean_error(draws, expected):
    """The distance of a sample mean from `expected`, in Monte Carlo standard errors."""
    return abs(np.mean(draws) - expected) / stats.sem(draws)


def correlation_error(u, v, expected):
    """The same for a sample correlation, whose error follows from its influence function."""
    u, v = stats.zscore(u), stats.zscore(v)
    found = np.mean(u * v)
    return abs(found - expected) / stats.sem(u * v - found * (u**2 + v**2) / 2)


def assert_correlations(draws, expected):
    assert_array_equal(np.diag(expected), 1)
    assert_array_equal(expected, expected.T)
    for i, j in combinations(range(len(expected)), 2):
        assert correlation_error(draws[:, i], draws[:, j], expected[i, j]) < 4


def weight_below_one(draws):
    return np.einsum("nik,nk->ni", draws.weights, draws.intercept < 1)


def densities(draws, y):
    return np.einsum(
        "nik,nk->ni", draws.weights, stats.norm.pdf(y, draws.intercept, draws.volatility)
    )


def test_measure_correlation_matches_simulation(simulated):
    process, draws = simulated
    assert_correlations(weight_below_one(draws), process.correlation())


@pytest.mark.parametrize("stick", [1, 2])
def test_stick_correlation_matches_simulation(simulated, stick):
    process, draws = simulated
    rest = draws.weights[..., stick - 1 :]
    fractions = rest[..., 0] / (rest.sum(-1) + draws.leftover)
    assert_correlations(fractions, process.stick_correlation(stick))


def test_density_correlation_matches_simulation(simulated):
    process, draws = simulated
    here, there = densities(draws, 0.5), densities(draws, 2.5)
    assert_correlations(here, process.density_correlation(0.5, **BASE))
    expected = process.density_correlation(0.5, 2.5, **BASE)
    for i, j in product(range(process.n_series), repeat=2):
        assert correlation_error(here[:, i], there[:, j], expected[i, j]) < 4


def test_expected_regimes_match_simulation(simulated):
    process, draws = simulated
    # An observation that falls in the small leftover has a regime to itself.
    visited = (1 - (1 - draws.weights) ** 20).sum(-1) + 20 * draws.leftover
    for counts, expected in zip(visited.T, process.expected_regimes(20), strict=True):
        assert mean_error(counts, expected) < 4


def test_draws_account_for_all_weight_and_follow_the_base_measure(simulated):
    _, draws = simulated
    assert_allclose(draws.weights.sum(-1) + draws.leftover, 1)
    assert draws.leftover.max() <= 0.005
    assert stats.kstest(draws.intercept[:, 0], stats.norm(1, 2**0.5).cdf).pvalue > 1e-4
    assert stats.kstest(draws.volatility[:, 0] ** 2, stats.invgamma(3, scale=1.5).cdf).pvalue > 1e-4


def test_h1_correlation_needs_the_corrected_denominator():
    def formula(a1, a2, constant):
        return (a1 + a2 + 1) * (a1 + 2) / (2 * (a1 + 1) * (a1 + a2 + constant) - (a1 + 2))

    for alpha in (1, 1), (0.1, 2), (7, 0.3):
        assert_allclose(BetaProductProcess(alpha, 4).correlation()[1, 3], formula(*alpha, 2))
    assert formula(0.1, 2, 1) > 1
    weight = weight_below_one(BetaProductProcess((1, 1)).rvs(10_000, rng=1, **BASE))
    assert correlation_error(*weight.T, formula(1, 1, 2)) < 4
    assert correlation_error(*weight.T, formula(1, 1, 1)) > 20


def test_the_printed_h2_and_stick_formulas_hold():
    a1, a2 = 0.7, 1.9
    h1, h2 = (BetaProductProcess((a1, a2), scheme=scheme) for scheme in ("H1", "H2"))
    assert_allclose(h1.stick_correlation()[0, 1], a2 / ((a1 + 1) * (a1 + a2)))
    assert_allclose(h2.stick_correlation()[0, 1] ** 2, a1 * (2 + a1 + a2) / ((a1 + a2) * (2 + a1)))
    top = 2 * (a1 + 1) ** 1.5 * (a1 + a2 + 1) ** 0.5
    assert_allclose(h2.correlation()[0, 1], top / ((a1 + 2) * (2 * a1 + a2 + 1) - a1))
    chain = BetaProductProcess((0.3, a1 - 0.3, a2, 5), 4, "H2")
    assert_allclose(chain.correlation()[1, 2], h2.correlation()[0, 1])


@pytest.mark.parametrize(
    ("alpha", "right", "printed"),
    [((1, 1), 0.6923, 0.6902), ((0.25, 0.5), 0.8514, 0.7609), ((0.1, 2), 0.9408, 0.9343)],
)
def test_quoted_prior_correlations_are_corrected(alpha, right, printed):
    assert round(BetaProductProcess(alpha).correlation()[0, 1], 4) == right != printed


@pytest.mark.parametrize(("alpha", "printed"), [((0.5, 0.25), 0.7609), ((0.1, 1), 0.9343)])
def test_two_quoted_correlations_belong_to_other_concentrations(alpha, printed):
    assert round(BetaProductProcess(alpha).correlation()[0, 1], 4) == printed


def test_a_low_first_concentration_gives_high_correlation_under_h1():
    low, high = BetaProductProcess((0.05, 2)), BetaProductProcess((5, 2))
    assert low.stick_correlation()[0, 1] > 0.9 > 0.1 > high.stick_correlation()[0, 1]
    assert low.correlation()[0, 1] > 0.95 > 0.6 > high.correlation()[0, 1]


def test_density_correlation_needs_the_variance_of_the_kernel():
    process = BetaProductProcess((1, 1))
    draws = process.rvs(10_000, rng=2, **BASE)
    kernel = stats.norm.pdf(0.5, draws.intercept, draws.volatility)
    printed = process.correlation()[0, 1] * kernel.var() / (kernel.mean() * (1 - kernel.mean()))
    pair = densities(draws, 0.5).T
    assert correlation_error(*pair, process.density_correlation(0.5, **BASE)[0, 1]) < 4
    assert correlation_error(*pair, printed) > 20


def test_density_correlation_broadcasts_and_stays_finite_far_out():
    result = PROCESSES[0].density_correlation([[0.0], [1e6]], [0, 3, -1e200])
    assert result.shape == (2, 3, 3, 3)
    assert np.all(np.abs(result) <= 1)


@pytest.mark.parametrize("discount", [1e-9, 0.01, 0.3, 0.7, 0.999])
def test_the_summed_series_gives_one_for_series_that_coincide(discount):
    for theta in 1e-300, 0.5, 30, 1e6:
        assert_allclose(measure_correlation("H1", 2, discount, (1e-300, theta)), 1, atol=1e-6)
        assert_allclose(measure_correlation("H2", 2, discount, (theta, 1e-300)), 1, atol=1e-6)


@pytest.mark.parametrize("discount", [0.02, 0.6, 0.95])
@pytest.mark.parametrize("alpha", [(0.5, 2.0), (3.0, 200.0)])
@pytest.mark.parametrize("scheme", ["H1", "H2"])
def test_the_tail_agrees_with_a_plain_sum(scheme, alpha, discount):
    (a1, a2), k = alpha, np.arange(1, 2**19)
    totals = np.array([a1 + a2, a1 + a2 if scheme == "H1" else a1])
    if scheme == "H1":
        a, b, own = (
            1 - discount + a1,
            a2 + discount * k,
            ((1 - discount) / (1 - discount + a1),) * 2,
        )
    else:
        second = 1 + a1 + discount * (k - 1)
        a, b, own = 1 - discount, a1 + discount * k, (second / (second + a2), 1)
    both = a * (a + 1) / ((a + b) * (a + b + 1)) * own[0] * own[1]
    passed = 1 - a / (a + b) * (own[0] + own[1]) + both
    terms = both * np.cumprod(passed) / passed
    tie = terms.sum() + terms[-1] * k[-1] / (2 / discount - 1)
    expected = tie * np.sqrt(np.prod(1 + totals)) / (1 - discount)
    assert_allclose(measure_correlation(scheme, 2, discount, alpha)[0, 1], expected, atol=2e-6)


@pytest.mark.parametrize("discount", [0.0, 0.4, 0.999])
@pytest.mark.parametrize(("scheme", "length"), [("H1", 2), ("H2", 3)])
def test_measure_correlation_is_vectorised_over_extreme_draws(scheme, length, discount):
    alpha = np.reshape(list(product([1e-300, 1e-8, 1, 1e8], repeat=length)), (4, -1, length))
    result = measure_correlation(scheme, 3, discount, alpha)
    assert result.shape == (*alpha.shape[:2], 3, 3)
    assert np.all((result > 0) & (result <= 1))
    assert_allclose(result[2, 3], measure_correlation(scheme, 3, discount, alpha[2, 3]))


@pytest.mark.parametrize("nobs", [1, 2, 500, 10**9])
def test_expected_regimes_match_the_gamma_function_formulas(nobs):
    dirichlet = 2 * (special.digamma(2 + nobs) - special.digamma(2))
    assert_allclose(BetaProductProcess((1, 1)).expected_regimes(nobs), dirichlet)
    pitman_yor = 4 * (special.poch(2 + nobs, 0.5) / special.poch(2, 0.5) - 1)
    assert_allclose(BetaProductProcess((1, 1), discount=0.5).expected_regimes(nobs), pitman_yor)


def test_a_large_discount_stops_at_the_cap_and_says_so():
    process = BetaProductProcess((1, 1), discount=0.9)
    with pytest.warns(TruncationWarning, match="10000 sticks leave"):
        draws = process.rvs(2, rng=0)
    assert_allclose(draws.weights.sum(-1) + draws.leftover, 1)
    with pytest.warns(TruncationWarning, match="Raise max_sticks"):
        assert process.rvs(3, rng=0, max_sticks=7).weights.shape == (3, 2, 7)


def test_a_seed_repeats_the_draws():
    first, second = (PROCESSES[0].rvs(3, rng=5) for _ in range(2))
    assert_array_equal(first.weights, second.weights)
    assert_array_equal(first.volatility, second.volatility)


@pytest.mark.parametrize("discount", [0.0, 0.2])
@pytest.mark.parametrize("n_series", [2, 4])
@pytest.mark.parametrize("scheme", ["H1", "H2"])
def test_elicit_meets_both_targets(scheme, n_series, discount):
    process = BetaProductProcess.elicit(
        0.9, 8, 400, n_series=n_series, scheme=scheme, discount=discount
    )
    assert (process.scheme, process.n_series, process.discount) == (scheme, n_series, discount)
    assert_allclose(process.correlation()[0, -1], 0.9)
    assert_allclose(process.expected_regimes(400)[0], 8)


def test_elicit_states_the_true_floor():
    n_regimes = BetaProductProcess((0.5, 0.5)).expected_regimes(100)[0]
    with pytest.raises(ValueError, match=r"between 0\.666667 and 1, not 0\.66\."):
        BetaProductProcess.elicit(0.66, n_regimes, 100)
    assert_allclose(BetaProductProcess.elicit(0.6667, n_regimes, 100).alpha, (1, 0), atol=1e-3)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda p: type(p)((1, 1), discount=1), ValueError, r"\[0, 1\)"),
        (lambda p: type(p)((1, 1, 1)), ValueError, "needs 2 values, not 3"),
        (lambda p: type(p)((1, 1), 3, "H2"), ValueError, "needs 3 values, not 2"),
        (lambda p: type(p)((1, 0)), ValueError, r"alpha\[1\] must be positive"),
        (lambda p: type(p)((1, 1e200)), ValueError, "must not exceed"),
        (lambda p: type(p)(1.0), TypeError, "sequence of numbers"),
        (lambda p: type(p)((1, 1), scheme="h1"), ValueError, "scheme must be one of"),
        (lambda p: type(p)((1, 1), 0), ValueError, "n_series"),
        (lambda p: p.stick_correlation(0), ValueError, "stick must be at least 1"),
        (lambda p: p.expected_regimes(2.5), TypeError, "nobs"),
        (lambda p: p.density_correlation(np.nan), ValueError, "y must be finite"),
        (lambda p: p.density_correlation(0, "1"), TypeError, "other must be a number"),
        (lambda p: p.density_correlation([0, 1], [0, 1, 2]), ValueError, "broadcast together"),
        (lambda p: p.density_correlation(0, mean_var=0), ValueError, "mean_var"),
        (lambda p: p.rvs(0), ValueError, "size"),
        (lambda p: p.rvs(tol=0), ValueError, "tol"),
        (lambda p: p.rvs(rng="seed"), TypeError, "rng"),
        (lambda p: p.elicit(1.0, 5, 100), ValueError, "and 1, not 1"),
        (lambda p: p.elicit(0.1, 5, 100, scheme="H2"), ValueError, "More regimes"),
        (lambda p: p.elicit(0.8, 1, 100), ValueError, "between 1 and 100"),
        (lambda p: p.elicit(0.8, 100, 100), ValueError, "between 1 and 100"),
        (lambda p: p.elicit(0.8, 3, 100, discount=0.5), ValueError, r"11\.2697.*lower discount"),
        (lambda p: p.elicit(0.8, 3, 100, n_series=1), ValueError, "n_series must be at least 2"),
        (lambda p: plot_correlation_maps(discount=-0.1), ValueError, "discount"),
        (lambda p: plot_correlation_maps(fig="figure"), TypeError, "matplotlib Figure"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call(PROCESSES[0])


def test_correlation_maps_fill_the_given_figure_and_leave_the_style_alone():
    figure, style = Figure(), mpl.rcParams.copy()
    assert plot_correlation_maps(fig=figure) is figure
    titles = [ax.get_title() for ax in figure.axes[:4]]
    assert titles == ["H1: sticks", "H1: measures", "H2: sticks", "H2: measures"]
    assert figure.axes[1].collections[0].zmin == pytest.approx(0.5, abs=0.01)
    assert dict.__eq__(mpl.rcParams, style)
