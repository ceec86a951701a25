"""What follows a fit of the coincident indicators, as shares of that fit's CPU time.

With --refit, also how far `apply` is from a new fit when every value is revised slightly.
"""

import argparse
import time
from collections.abc import Callable

import numpy as np
import pandas as pd

import bpvar


def seconds(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--refit", action="store_true")
    arguments, rng = parser.parse_args(), np.random.default_rng(0)
    y = bpvar.growth(bpvar.datasets.load_coincident())
    shock = y.diff().abs().median().to_numpy()  # about a typical shock's standard deviation

    def fit(data: pd.DataFrame, **options: int) -> bpvar.BPDDPVARResults:
        model = bpvar.BPDDPVAR(data, lags=4, cycle="shared")
        return model.fit(rng=0, n_jobs=1, progress=False, **options)

    def revised(rows: int) -> pd.DataFrame:
        """Rounded anew throughout, and changed by a third of a shock in the last rows."""
        found = y.round(3)
        found.iloc[-rows:] += shock / 3 * rng.standard_normal((rows, y.shape[1]))
        return found

    fit(y, draws=5, burn=5, chains=1).apply(revised(5)).recession_probability()  # compiles
    start, res = time.process_time(), fit(y)
    print(f"{'The fit':40}{(whole := time.process_time() - start):6.2f} s")
    jobs = {
        "Filtered probabilities": lambda: res.recession_probability(filtered=True),
        "apply, the last 5 months revised": lambda: res.apply(revised(5)).recession_probability(),
        "apply, the last 5 years revised": lambda: res.apply(revised(60)).recession_probability(),
        "apply, every month revised": lambda: res.apply(revised(len(y))).recession_probability(),
    }
    for name, job in jobs.items():
        print(f"{name:40}{(took := seconds(job)):6.2f} s{took / whole:7.2f}")
    if arguments.refit:
        slight = y + shock * rng.uniform(-0.05, 0.05, y.shape)
        error = res.apply(slight).recession_probability() - fit(slight).recession_probability()
        print(f"apply less a new fit: rms {np.sqrt(np.mean(error.to_numpy() ** 2)):.3f}", end=", ")
        print(f"largest {np.abs(error.to_numpy()).max():.3f}")


if __name__ == "__main__":
    main()
