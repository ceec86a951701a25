"""Filling the cache of compiled code, by small fits that between them use all of it."""

import warnings

import joblib
import numpy as np
import pandas as pd

from bpvar import _jit, datasets
from bpvar._draws.problem import Problem
from bpvar._frames.transforms import growth
from bpvar._models.var import BPDDPVAR
from bpvar._sampler.chain import starting_state
from bpvar._sampler.compilation import ensure_compiled
from bpvar._sampler.problem import build_spec


def small_models() -> list[BPDDPVAR]:
    """A model for each option that has compiled code of its own. Add a line for a new one."""
    y = growth(datasets.load_ipi().loc["2004":"2012"])
    gdp, spread = growth(datasets.load_gdp()), datasets.load_leading()["spread"]
    two_levels = pd.Series(8 * (np.arange(120) // 30 % 2) + np.sin(np.arange(120) ** 2))
    return [
        BPDDPVAR(y.join(spread), 1, cycle="shared", leading=["spread"]),
        BPDDPVAR(y, 1, shocks="common"),
        BPDDPVAR(y, 1, switching_ar=True),
        BPDDPVAR(y, 1, endog_quarterly=gdp.loc["2004":"2012"]),
        BPDDPVAR(y, 1, volatility="stochastic"),
        BPDDPVAR(y, 1, joint=True),
        BPDDPVAR(two_levels, 1, persistent=True),  # jumps between modes
    ]


def compile_everything(jobs: int | None) -> None:
    """Compile the sampler and its blocks side by side, then what the results use."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        models = small_models()
        specs = [build_spec(Problem(m._data.sample, m._settings, m._units()), 1000) for m in models]
        starts = [(spec, starting_state(spec, np.random.SeedSequence(0), 0)) for spec in specs]
        ensure_compiled(starts, jobs or joblib.cpu_count())
        for model in models:
            res = model.fit(8, burn=8, thin=1, chains=1, rng=0, n_jobs=1, progress=False)
            res.get_prediction().pit()
            res.get_forecast(2).summary_frame()
            res.regimes(), res.regimes("vi")
            if res._fit.recession_groups:
                res.append(model.endog.to_numpy()[-1:]).recession_probability()
    if _jit.cache_failures:
        raise RuntimeError(
            f"The compiled code could not be cached ({_jit.cache_failures[0]}). {_jit.CACHE_CURE}"
        )
