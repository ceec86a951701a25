"""Lags or regimes? Default persistent fits of series whose true lag sum is known.

Two levels that switch with chance 0.05 have no lags at all, and an AR(0.95) has no regimes.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy import signal

from bpvar import BPDDPVAR

ROWS = 400


def simulated(gap: float, seed: int) -> tuple[np.ndarray, float]:
    """The series and its lag sum. A gap of 0 stands for the autoregression."""
    rng = np.random.default_rng(seed)
    if gap == 0:
        return signal.lfilter([1], [1, -0.95], rng.normal(size=ROWS + 200))[200:], 0.95
    return gap * (np.cumsum(rng.random(ROWS) < 0.05) % 2) + rng.normal(size=ROWS), 0.0


def judge(gap: float, lags: int, seed: int, jobs: int | None) -> dict[str, float]:
    y, truth = simulated(gap, seed)
    res = BPDDPVAR(y, lags, persistent=True).fit(rng=seed, n_jobs=jobs)
    sums = res.posterior["coefs"].to_numpy().reshape(-1, lags).sum(axis=1)
    low, high = np.quantile(sums, [0.025, 0.975])
    return {
        "converged": res.converged,
        "covered": low <= truth <= high,
        "error": sums.mean() - truth,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for number, (gap, lags) in enumerate((g, n) for g in (3, 5, 8, 12, 0) for n in (1, 4)):
        seeds = range(number * args.seeds, (number + 1) * args.seeds)
        table = pd.DataFrame([judge(gap, lags, seed, args.jobs) for seed in seeds])
        print(
            f"{f'gap {gap}' if gap else 'AR(0.95)'}, {lags} lags: {table['converged'].sum()} of "
            f"{len(table)} converged, {table['covered'].sum()} covered; "
            f"the largest error is {table['error'].abs().max():.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
