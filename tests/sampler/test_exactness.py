"""The sampler against the enumerated posterior of seven observations."""

import itertools

import numpy as np
import pytest
from conftest import short_fit
from enumeration import exact_posterior

from bpvar import BPDDPMixture, Gamma, Prior
from bpvar._sampler import run
from bpvar._sampler.kernel import state
from bpvar._sampler.problem import build_spec

TOLERANCE = 0.015
BASE = (0.0, 10.0, 2.0, 1.0)
GROUPS = {
    2: [[-2.1, -1.6, 0.4, 3.0], [-1.9, 2.6, 3.3]],
    3: [[-2.1, 0.4, 3.0], [-1.6, 2.6], [-1.9, 3.3]],
}


def check(
    groups, scheme, discount=0.0, alpha=None, learned=None, atoms="common", base=BASE, thin=2
):
    n = 2 if scheme == "H1" else len(groups)
    alpha, alpha_prior = (None, [learned] * n) if learned else (alpha or (0.5, 1.0, 0.7)[:n], None)
    exact = exact_posterior(groups, scheme, base, alpha, alpha_prior, discount, atoms)
    numbers = dict(zip(("mean_loc", "mean_var", "var_shape", "var_scale"), base, strict=True))
    prior = Prior(**numbers, alpha=Gamma(*learned) if learned else alpha, standardize=False)
    model = BPDDPMixture(
        dict(enumerate(groups)), scheme=scheme, discount=discount, atoms=atoms, prior=prior
    )
    res = short_fit(model, draws=10_000, chains=4, thin=thin, burn=500)

    together = np.block([[res.coclustering(a, b).to_numpy() for b in res.names] for a in res.names])
    np.testing.assert_allclose(together, exact["coclustering"], rtol=0, atol=TOLERANCE)
    for name, chances in zip(res.names, exact["n_regimes"], strict=True):
        found = res.n_regimes[name].reindex(range(1, len(chances) + 1), fill_value=0)
        np.testing.assert_allclose(found, chances, rtol=0, atol=TOLERANCE)
    if learned:
        draws = res._fit.run.draws.alpha  # `res.posterior` would also work out correlations
        size = res.diagnostics()["ess_bulk"].filter(like="alpha").to_numpy()
        error = draws.std(axis=0) / np.sqrt(size)
        assert (abs(draws.mean(axis=0) - exact["alpha_mean"]) < 4.5 * error).all()
    assert res.truncated_mass == 0


QUICK = ("H1", 0.0, 2, (2.0, 2.0)), ("H2", 0.25, 3, (2.0, 2.0)), ("H1", 0.25, 3, None)


@pytest.mark.parametrize(
    ("scheme", "discount", "n_groups", "learned"),
    [
        pytest.param(*case, marks=() if case in QUICK else pytest.mark.slow)
        for case in itertools.product(["H1", "H2"], [0.0, 0.25], [2, 3], [None, (2.0, 2.0)])
    ],
)
def test_every_scheme(scheme, discount, n_groups, learned):
    check(GROUPS[n_groups], scheme, discount, learned=learned)


@pytest.mark.slow
def test_largest_exact_discount():
    check(GROUPS[2], "H1", 0.3, alpha=(2.0, 1.0))


@pytest.mark.slow
def test_many_observations_past_the_head():
    check(GROUPS[2], "H1", 0.1, learned=(16.0, 2.0))


@pytest.mark.slow
def test_one_group():
    check([GROUPS[2][0] + GROUPS[2][1]], "H1", learned=(2.0, 2.0))


def test_independent_atoms():
    check(GROUPS[2], "H2", atoms="independent", learned=(2.0, 2.0))


@pytest.mark.slow
def test_the_papers_prior():
    groups = [[-8.0, -7.5, 0.4, 9.0], [-7.9, 0.6, 9.3]]
    check(groups, "H1", learned=(0.01, 0.01), base=(0.0, 10.0, 0.5, 0.5), thin=10)


ALONE = {
    "none": {},
    "swap with sticks": {"moves": state.SWAP_WITH_STICKS},
    "swap labels": {"moves": state.SWAP_LABELS},
    "slide": {"moves": state.SLIDE},
    "walk gates": {"moves": state.WALK_GATES, "head_moves": 100},
    "split and merge": {"moves": state.SPLIT, "head_moves": 40},
    "shift": {"moves": state.SHIFT, "head_moves": 60},
    "birth and death": {"moves": state.BIRTH, "head_moves": 20},
    "reorder": {"moves": state.REORDER, "head_moves": 60},
    "trajectory": {"steps": 8},
    "trajectory before a tail": {"steps": 8, "head_rate": 0.2},
    "wide bins": {"moves": state.ALL_MOVES, "head_moves": 10, "bin_width": np.array([4.0, 4.0])},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ALONE)
def test_each_move_alone(name, monkeypatch):
    """Alone beside the Gibbs steps, and often, so that other moves cannot mask a fault."""

    def only_this_move(problem, max_sticks):
        built = build_spec(problem, max_sticks)
        changes = {"moves": 0, "head_moves": 0, "steps": 0, "slice_cap": 0.3} | ALONE[name]
        return built._replace(tuning=built.tuning._replace(**changes))

    monkeypatch.setattr(run, "build_spec", only_this_move)
    # Newborns near other atoms differ from the prior's only if the prior is wide.
    base = (0.0, 400.0, 2.0, 1.0) if name == "birth and death" else BASE
    check(GROUPS[2], "H1", 0.2, learned=(2.0, 2.0), base=base, thin=3)
