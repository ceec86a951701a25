"""bpvar, PyMC with nutpie, and Markov switching, side by side. For larger data see panels.py."""

import importlib.util
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from common import REFERENCE_PRIOR, data_parser, growth_rates
from statsmodels.tsa.api import MarkovRegression

from bpvar import BPDDPVAR, Prior

LAGS = 4


def timed(function: Callable[[], Any]) -> tuple[Any, float, float]:
    """The result, its wall seconds and its CPU seconds."""
    wall, cpu = time.perf_counter(), time.process_time()
    return function(), time.perf_counter() - wall, time.process_time() - cpu


def smallest_ess(draws: Any) -> float:
    """The smallest bulk ESS over regime counts, concentrations and coefficients."""
    arrays = (np.asarray(draws[name], float) for name in ("n_regimes", "alpha", "coefs"))
    return min(array_stats.ess(a, chain_axis=0, draw_axis=1, method="bulk").min() for a in arrays)


def our_efficiency(y: pd.DataFrame, seed: int) -> float:
    """Effective draws per CPU second: warm-up included, compilation excluded."""
    model = BPDDPVAR(y, LAGS, prior=REFERENCE_PRIOR)
    res, _, cpu = timed(partial(model.fit, 10_000, thin=3, rng=seed, n_jobs=1))
    ess = smallest_ess(res.posterior)
    print(f"bpvar: ESS {ess:.0f} in {cpu:.1f} CPU s = {ess / cpu:.0f} a second")
    return ess / cpu


def efficiency(y: pd.DataFrame, pymc_draws: int) -> None:
    """Run bpvar before and after PyMC, as a shared machine's speed drifts over those minutes."""
    before = our_efficiency(y, 0)
    if not pymc_draws or importlib.util.find_spec("nutpie") is None:
        print("PyMC: not run; it needs the benchmark extra and --pymc-draws above 0")
        return
    from pymc_rival import sample_pymc

    draws, seconds = sample_pymc(y, LAGS, pymc_draws, 1000, 4, 0)
    theirs = smallest_ess(draws)
    print(f"PyMC: ESS {theirs:.0f} in {seconds:.1f} CPU s = {theirs / seconds:.2f} a second")
    ours = (before + our_efficiency(y, 1)) / 2
    print(f"ratio: {ours / (theirs / seconds):.0f}")


def markov_switching(y: pd.DataFrame, search_reps: int) -> None:
    """Two regimes of intercept and variance for each series, with the lags as exog."""
    lagged = pd.concat([y.shift(lag) for lag in range(1, LAGS + 1)], axis=1).to_numpy()[LAGS:]
    for values in y.to_numpy()[LAGS:].T:
        model = MarkovRegression(
            values, 2, exog=lagged, switching_exog=False, switching_variance=True
        )
        try:
            model.fit(search_reps=search_reps)
        except (np.linalg.LinAlgError, RuntimeError):
            print("  (a Markov switching fit raised, which only shortens its time)")


def default_fits(y: pd.DataFrame, seeds: int) -> None:
    """Wall time and convergence of fits with no arguments, seed by seed beside the rival."""
    rows = []
    for seed in range(seeds):
        row = {"Markov s": timed(partial(markov_switching, y, 20))[1]}
        row["Markov, no search s"] = timed(partial(markov_switching, y, 0))[1]
        for name, options in {"default": {}, "persistent": {"persistent": True}}.items():
            res, row[f"{name} s"], _ = timed(partial(BPDDPVAR(y, LAGS, **options).fit, rng=seed))
            row[f"{name} converged"] = res.converged
        rows.append(row)
    table = pd.DataFrame(rows).astype(float)
    print(table.agg(["median", "mean", "min", "max"]).T.round(2))
    paper = BPDDPVAR(y, LAGS, prior=Prior.paper()).fit(rng=0)
    print("Prior.paper():", paper.diagnostics().filter(like="n_regimes", axis=0).round(3), sep="\n")


def cores(y: pd.DataFrame) -> None:
    """The same draws on one core and on two."""
    fit = partial(BPDDPVAR(y, LAGS).fit, rng=0)
    ratios = [timed(partial(fit, n_jobs=1))[1] / timed(partial(fit, n_jobs=2))[1] for _ in range(9)]
    print(f"two cores against one: median {np.median(ratios):.2f} of {np.round(ratios, 2)}")


def analyses(y: pd.DataFrame) -> None:
    """The summary, the partitions and each plot, rendered, on results with nothing cached."""
    import pickle

    res, fit, _ = timed(partial(BPDDPVAR(y, LAGS).fit, rng=0))
    calls = {
        "summary": lambda r: r.summary(),
        "ls": lambda r: r.regimes(),
        "vi": lambda r: r.regimes("vi"),
    }
    for name in (name for name in dir(res) if name.startswith("plot_")):
        calls[name] = lambda r, name=name: getattr(r, name)().canvas.draw()
    seconds = {}
    for name, call in calls.items():
        call(res)  # pays for imports
        seconds[name] = round(timed(partial(call, pickle.loads(pickle.dumps(res))))[1], 2)
        plt.close("all")
    print(f"fit {fit:.2f} s; {seconds}")


def forecasts(y: pd.DataFrame) -> None:
    """A forecast's table beside its fit, at two horizons."""
    for options in ({}, {"persistent": True, "shocks": "recursive"}, {"cycle": True}):
        res, fit, _ = timed(partial(BPDDPVAR(y, LAGS, **options).fit, rng=0))
        res.get_forecast(2).summary_frame()  # pays for imports
        seconds = {
            steps: round(timed(lambda r=res, h=steps: r.get_forecast(h).summary_frame())[1], 2)
            for steps in (120, 1200)
        }
        print(f"{options}: fit {fit:.2f} s; forecasts by steps {seconds}")


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--pymc-draws", type=int, default=16000, help="a chain; 0 skips PyMC")
    args = parser.parse_args()
    y = growth_rates(args.path, args.end)
    warnings.simplefilter("ignore")
    plt.switch_backend("Agg")
    BPDDPVAR(y, LAGS).fit(4, thin=1, burn=1)  # compiles
    default_fits(y, args.seeds)
    cores(y)
    analyses(y)
    forecasts(y)
    efficiency(y, args.pymc_draws)


if __name__ == "__main__":
    main()
