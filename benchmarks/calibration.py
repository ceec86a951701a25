"""Simulation-based calibration: the rank of the truth among posterior draws must be uniform.

Data come from the prior as the tests write it out, and go through the public `fit`.
"""

import argparse
import sys
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from scipy import stats

from bpvar import BPDDPVAR

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import joint

DRAWS, BINS = 99, 10
CASES = {
    "the paper's model": joint.Case(rows=100, lags=0),
    "persistent, H2, ANOVA, discount": joint.Case(
        rows=100, lags=0, persistent=True, scheme="H2", atoms="anova", discount=0.1
    ),
    "one lag": joint.Case(rows=100),
    "persistent, one lag, far-apart intercepts": joint.Case(
        rows=200, persistent=True, mean_var=25.0, rho=(18.0, 2.0)
    ),
}


def ranks(case: joint.Case, seed: int) -> dict[str, int]:
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(seed)
    truth = joint.draw_parameters(rng, case)
    values = joint.draw_data(rng, case, truth)[0].T
    if np.abs(values).max() > 1e4:  # explosive; choosing on the data alone leaves ranks uniform
        return {}
    model = BPDDPVAR(
        np.vstack([np.ones((case.lags, case.series)), values]),
        case.lags,
        scheme=case.scheme,
        discount=case.discount,
        atoms=case.atoms,
        persistent=case.persistent,
        prior=joint.prior_of(case),
    )
    # The model would scale the Minnesota prior and the variance floor to the data.
    model._units = lambda: joint.units_of(case, model._data.sample)
    res = model.fit(DRAWS, burn=300, thin=20, chains=1, rng=rng)
    posterior, middle = res.posterior.isel(chain=0), res.atoms_at(res.fittedvalues.index[50])["y1"]
    pairs = {
        "alpha 1": (truth.alpha[0], posterior["alpha"][:, 0]),
        "alpha 2": (truth.alpha[1], posterior["alpha"][:, 1]),
        "variance scale": (truth.scale, posterior["var_scale"]),
        "regimes 1": (len(set(truth.labels[0])), posterior["n_regimes"][:, 0]),
        "regimes 2": (len(set(truth.labels[1])), posterior["n_regimes"][:, 1]),
        "intercept at a date": (truth.mean[0, 50], middle["intercept"]),
        "volatility at a date": (np.sqrt(truth.variance[0, 50]), middle["volatility"]),
    }
    if case.lags:
        pairs["own lag"] = truth.coefs[0, 0], posterior["coefs"][:, 0, 0, 0]
        pairs["cross lag"] = truth.coefs[1, 0], posterior["coefs"][:, 0, 1, 0]
    if case.persistent:
        pairs["persistence"] = truth.rho[0], posterior["persistence"][:, 0]
    return {
        name: int((drawn < true).sum() + rng.integers(int((drawn == true).sum()) + 1))
        for name, (true, drawn) in pairs.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.replications)
    for name in args.cases:
        case = CASES[name]
        tasks = (joblib.delayed(ranks)(case, seed) for seed in seeds)
        table = pd.DataFrame(joblib.Parallel(args.jobs)(tasks)).dropna().astype(int)
        print(f"{name}, {len(table)} data sets")
        for quantity, found in table.items():
            counts = np.bincount(found * BINS // (DRAWS + 1), minlength=BINS)
            print(f"  {quantity:22} p = {stats.chisquare(counts).pvalue:.3f} {counts}", flush=True)


if __name__ == "__main__":
    main()
