"""The driver's side of an optional block, with a toy: a learned shift of the first series."""

from dataclasses import replace

import numpy as np
import pytest

from bpvar import BPDDPVAR
from bpvar._draws.problem import Problem
from bpvar._sampler import blocks, convergence, problem, run
from bpvar._sampler.chain import check_state


class Shift:
    cost, every = 1e-5, 1

    def start(self, rng, number):
        return {"shift": rng.normal(size=1), "updates": np.zeros(1, np.int64)}

    def check(self, state):
        if state["updates"][0] < 0:
            raise ValueError("negative")

    def bind(self, chain, state):
        obs, sticks = chain.obs, chain.sticks
        obs.offset[:5] = state["shift"]

        def update(number):
            regression = (obs.coefs @ obs.regressors).ravel()
            np.testing.assert_allclose(obs.resid, obs.values - obs.offset - regression, atol=1e-9)
            left = 1 - np.exp(sticks.weights[:8, :, 0]).sum(axis=0)
            np.testing.assert_allclose(left, np.exp(sticks.weights[7, :, 1]), atol=1e-9)
            assert sticks.size[0] >= 8 and number in (0, state["updates"][0])
            state["updates"] += 1
            obs.offset[:5] = state["shift"][:] = np.tanh(obs.resid[0])

        return update

    def kept(self, state):
        return {"shift": 2 * state["shift"], "updates": state["updates"]}

    def watched(self, extras):
        return {("shift", (0,)): extras["shift"][:, 0]}


@pytest.fixture
def start(ipi, monkeypatch):
    model = BPDDPVAR(ipi, 1, persistent=True, shocks="recursive")
    posed = Problem(model._data.sample, model._settings, model._units())
    for module in (blocks, problem, run):
        monkeypatch.setattr(module, "blocks_for", lambda _: [Shift()])
    return lambda draws: run.start_run(
        posed, np.random.default_rng(0), draws, 10, 3, 2, 1000, 1, False
    )


def test_a_block_runs_after_every_sweep_and_continues_as_if_never_stopped(start):
    whole, joined = start(9), run.continue_run(start(4), 5, 1, False)
    assert whole.draws.extras["updates"][:, 0].tolist() == 2 * list(range(12, 37, 3))
    for name in ("labels", "coefs", "alpha", "extras"):
        np.testing.assert_equal(getattr(joined.draws, name), getattr(whole.draws, name))
    assert ("shift", (0,)) in convergence.watched(whole.problem, whole.draws)


def test_a_blocks_state_is_checked(start):
    done = start(1)
    spec, state = problem.build_spec(done.problem, 1000), done.states[0]
    check_state(spec, state)
    with pytest.raises(ValueError, match="options"):
        check_state(spec, replace(state, extras={}))
    with pytest.raises(ValueError, match="negative"):
        check_state(spec, replace(state, extras=state.extras | {"updates": np.array([-1])}))


def test_a_blocks_draws_count_against_the_memory(start, monkeypatch):
    posed = start(1).problem
    run.check_memory(posed, 1000, 4, 1e9)
    monkeypatch.setattr(Shift, "kept", lambda *_: {"path": np.zeros(100_000)})
    with pytest.raises(ValueError, match="max_memory"):
        run.check_memory(posed, 1000, 4, 1e9)
