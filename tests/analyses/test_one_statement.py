"""The sampler's offsets and precisions are those of the analyses' statement of the model."""

import numpy as np
import pytest
from scipy.signal import lfilter

from bpvar import BPDDPVAR, datasets, growth
from bpvar._analyses.prediction.model.equations import Equations
from bpvar._draws.draws import intercept_origin
from bpvar._sampler.chain import Chain

OPTIONS = {
    "volatility": {"volatility": "stochastic", "shocks": "recursive"},
    "linked": {"cycle": True, "volatility": "stochastic"},
    "shared": {"cycle": "shared", "shocks": "recursive"},
    "common shock": {"cycle": True, "shocks": "common"},
    "leading": {"cycle": True, "leading": ["EU"]},
    "slopes": {"switching_ar": True, "shocks": "recursive"},
    "quarterly": {"cycle": "shared"},
    "one phase": {"cycle": True, "phases": ["US"], "shocks": "recursive"},
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", OPTIONS)
def test_the_sampler_and_the_analyses_state_the_same_model(name, monkeypatch):
    seen, result = [], Chain.result

    def spy(chain):
        seen.append(
            [array.copy() for array in (chain.obs.offset, chain.obs.precision, chain.obs.resid)]
        )
        return result(chain)

    monkeypatch.setattr(Chain, "result", spy)
    # With the blocks at rest after the last kept sweep, the chain's state is its last draw.
    advance = Chain._sweep_until

    def until(chain, sweep, stop):
        advance(chain, sweep, stop)
        if not chain.remaining:
            chain._updates = [lambda _: None] * len(chain._updates)

    monkeypatch.setattr(Chain, "_sweep_until", until)
    y, options = growth(datasets.load_ipi()).loc["2003":"2019"].copy(), OPTIONS[name]
    if name == "quarterly":
        options = options | {"endog_quarterly": y["US"].rename("GDP").resample("QS").sum()[1:-1]}
    if name == "slopes":
        y.iloc[100:, 0] = lfilter([1], [1, 0.95], y.iloc[100:, 0])
    y.iloc[50, 0] = np.nan
    res = BPDDPVAR(y, 2, **options).fit(
        5, burn=60, thin=1, chains=1, rng=0, n_jobs=1, progress=False
    )
    problem, last = res._fit.run.problem, res._fit.draws.take(slice(-1, None))
    model, rows = Equations(problem.sample, last), problem.sample.n_rows
    states, r = model.stored(slice(None)), problem.sample.n_series
    # The draws hold a latent series' scale in its volatilities, the sampler in its precisions.
    latent_scale = last.extras.get("latent_scale", np.ones((1, r)))[0]
    offset, precision, resid = (array[: r * rows].reshape(r, rows) for array in seen[-1])
    origin = intercept_origin(problem, last.coefs)[0] + last.extras.get("moved_intercept", [0])[0]
    assert precision.std() > 0 or offset.std() > 0 or np.std(model.slopes(0, states)) > 0
    for i, scale in enumerate(problem.units.scale):
        factor = np.broadcast_to(model.factor(i, states), (1, rows))[0]
        np.testing.assert_allclose(precision[i], (latent_scale[i] * factor) ** -2, rtol=1e-4)
        found = np.zeros(rows) + np.squeeze(model.offset(i, states))
        found += sum(shock.loading[0, i] * states[shock.key][0] for shock in model.shocks)
        # The prior pins a common shock's constant so close to 0 that the draws leave it out.
        pinned = np.mean(scale * offset[i] - found)
        assert abs(pinned) < 1e-3
        np.testing.assert_allclose(scale * offset[i] - pinned, found, atol=1e-4)
        found = model.residuals(i, 0, rows)[0] - origin[i]
        np.testing.assert_allclose(scale * resid[i] + pinned, found, atol=1e-4)
