"""Stochastic volatility and learned shrinkage against the truth, and habits from statsmodels."""

import numpy as np
import pytest
from conftest import short_fit
from scipy.signal import lfilter

from bpvar import BPDDPVAR, Prior


def spread(res):
    return res._fit.watched["log_variance_sd[y1]"].mean()


def test_stochastic_volatility_follows_a_drifting_variance_and_fades_without_one():
    rng = np.random.default_rng(0)
    path, noise = 1.5 * np.sin(np.arange(800) / 50), rng.normal(size=800)
    drifting, steady = (
        short_fit(BPDDPVAR(y, 0, volatility="stochastic"), draws=300)
        for y in (np.exp(path / 2) * noise, noise)
    )
    found = drifting._run.draws.extras["log_variance"].mean(axis=(0, 1))
    assert np.corrcoef(found, path)[0, 1] > 0.9
    assert spread(steady) < 0.3 and spread(drifting) > 0.7


def test_stochastic_volatility_brings_the_other_options_for_forecasts(ipi):
    def chosen(**options):
        model = BPDDPVAR(ipi, volatility="stochastic", **options)
        prior = model.prior
        return model._settings.persistent, model._data.recursive, prior.coefs, prior.persistence

    assert chosen() == (True, True, "learned", (40, 10))
    prior = Prior(coefs="flat", persistence=(1, 1))
    assert chosen(persistent=False, shocks="independent", prior=prior) == (0, 0, "flat", (1, 1))


@pytest.mark.parametrize("own", [0.0, 0.95])
def test_learned_shrinkage_beats_flat_on_noise_and_on_persistent_series(own):
    y = lfilter([1], [1, -own], np.random.default_rng(0).normal(size=(150, 4)), axis=0)
    truth = np.zeros((4, 4, 4))
    truth[0] = own * np.eye(4)
    flat, learned = (
        np.sum((short_fit(BPDDPVAR(y, 4, prior=Prior(coefs=kind))).coefs - truth) ** 2)
        for kind in ("flat", "learned")
    )
    assert learned < flat / 5


def test_learned_shrinkage_leaves_strong_lags_alone():
    y = np.random.default_rng(0).normal(size=(400, 2))
    y[2:, 1] += 0.8 * y[:-2, 0]
    res = short_fit(BPDDPVAR(y, 2, prior=Prior(coefs="learned")))
    assert res.coefs[1, 1, 0] == pytest.approx(0.8, abs=0.15)


@pytest.mark.parametrize(
    ("given", "pointer"),
    [({"trend": "ct"}, "exog"), ({"maxlags": 4}, "lags=4"), ({"k_regimes": 2}, "joint=True")],
)
def test_arguments_of_statsmodels_get_a_pointer(ipi, given, pointer):
    with pytest.raises(TypeError, match=pointer):
        BPDDPVAR(ipi, **given)
    with pytest.raises(TypeError, match=pointer):
        BPDDPVAR(ipi, trend="c").fit(**given)
