"""What the user gives is used, and what is used is shown by `model.prior`."""

import numpy as np
import pytest

import bpvar
from bpvar import BPDDPVAR, BPDDPMixture, Gamma, Minnesota, Prior
from bpvar._draws.problem import Problem, base_measure

GDP = bpvar.growth(bpvar.datasets.load_gdp()).loc["2001":"2019"]
OPTIONS = [
    {},
    {"cycle": True},
    {"cycle": "shared"},
    {"endog_quarterly": GDP},
    {"switching_ar": True},
    {"joint": True},
]
each_option = pytest.mark.parametrize("options", OPTIONS, ids=lambda options: "-".join(options))


@pytest.fixture(scope="module")
def y():
    return bpvar.growth(bpvar.datasets.load_ipi()).loc["2001":"2019"]


def posed(model):
    return Problem(model._data.sample, model._settings, model._units())


@each_option
@pytest.mark.parametrize(
    "given",
    [
        {},
        {"mean_var": 9.0},
        {"var_shape": 1.5},
        {"var_scale": Gamma(1, 1)},
        {"mean_var": 4.0, "var_shape": 3.0, "var_scale": Gamma(2, 5), "coefs": Minnesota(0.1)},
    ],
    ids=lambda given: "-".join(given),
)
def test_the_sampler_gets_the_prior_that_is_shown(y, options, given):
    model = BPDDPVAR(y, 1, prior=Prior(**given), **options)
    shown, base = model.prior, base_measure(posed(model))
    assert {name: getattr(shown, name) for name in given} == given and shown.coefs is not None
    used = base.parts[base.main]
    assert (used.loc, used.var, used.shape) == (shown.mean_loc, shown.mean_var, shown.var_shape)
    assert Gamma(base.scale_shape, base.scale_rate) == shown.var_scale


@each_option
def test_the_prior_that_is_shown_gives_the_same_model(y, options):
    model = BPDDPVAR(y, 2, **options)
    ours, again = (
        posed(m).hyperparameters for m in (model, BPDDPVAR(y, 2, prior=model.prior, **options))
    )
    assert ours.keys() == again.keys()
    for name, values in ours.items():
        np.testing.assert_array_equal(again[name], values, err_msg=name)


def test_priors_that_give_different_models_are_not_equal(y):
    assert Prior() != Prior(coefs="flat") and repr(Prior()) == "Prior()"
    assert BPDDPVAR(y, cycle=True).prior.coefs != "flat"
    assert BPDDPVAR(y, cycle=True, prior=Prior(coefs="flat")).prior.coefs == "flat"
    assert BPDDPVAR(y, endog_quarterly=GDP).prior.coefs == "learned"
    plain = Prior(
        mean_var=4, var_shape=1.5, var_scale=Gamma(1, 1), coefs="flat", persistence=(1, 1)
    )
    assert BPDDPVAR(y).prior == BPDDPMixture(y).prior == plain


@each_option
def test_persistence_and_shocks_are_as_given(y, options):
    lasting = "joint" in options  # which refuses anything else
    model = BPDDPVAR(y, 1, persistent=lasting, shocks="independent", **options)
    assert model._settings.persistent == lasting
    assert not (model._settings.common_shock or model._data.recursive)


@each_option
def test_the_lags_get_the_prior_that_was_given(y, options):
    def lags(coefs):
        problem = posed(BPDDPVAR(y, 1, prior=Prior(coefs=coefs), **options))
        return (problem.hyperparameters[f"coefs_{name}"][:2, :2] for name in ("mean", "precision"))

    assert not np.any(list(lags("flat")))
    mean, precision = lags(Minnesota(0.1, cross=0.5, own_lag=0.3))
    np.testing.assert_allclose(mean, 0.3 * np.eye(2))
    np.testing.assert_allclose(np.diag(precision), 0.1**-2)
    assert np.sqrt(precision[0, 1] * precision[1, 0]) == pytest.approx(0.05**-2)


def test_own_lags_need_a_cycle(y):
    for model in (BPDDPVAR, BPDDPMixture):
        with pytest.raises(ValueError, match="coefs='own'.*cycle=True"):
            model(y, prior=Prior(coefs="own"))
