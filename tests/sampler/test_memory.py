"""Where unused room costs memory, as on Windows, `max_memory` counts the room for sticks."""

import numpy as np
import pytest
from conftest import short_fit

from bpvar import BPDDPVAR
from bpvar._sampler import run
from bpvar._sampler.buffers import bytes_for_sticks, empty_context
from bpvar._sampler.problem import build_spec


def size_of(thing):
    return sum(map(size_of, thing)) if isinstance(thing, tuple) else np.asarray(thing).nbytes


@pytest.mark.parametrize("name", ["fitted", "fitted_persistent"])
def test_the_estimate_follows_the_arrays(name, request):
    problem = request.getfixturevalue(name)._fit.run.problem
    shape = 2, problem.sample.n_rows, problem.settings.persistent
    small, large = (size_of(empty_context(build_spec(problem, n))) for n in (32, 100_032))
    assert large - small == bytes_for_sticks(100_032, *shape) - bytes_for_sticks(32, *shape)


def test_the_default_cap_is_lowered_to_fit_and_the_users_is_refused(ipi, monkeypatch):
    model = BPDDPVAR(ipi, discount=0.2, persistent=True)
    usual = short_fit(model, draws=5, max_memory=1e8)
    monkeypatch.setattr(run, "CHARGED_IN_FULL", True)
    lowered = short_fit(model, draws=5, max_memory=1e8)
    assert 4e7 < 2 * bytes_for_sticks(lowered._fit.run.max_sticks, 2, len(ipi), True) < 1e8
    assert lowered.params.equals(usual.params)
    with pytest.raises(ValueError, match="1,000,000 sticks.*Lower max_sticks"):
        short_fit(model, max_memory=1e8, max_sticks=10**6)
