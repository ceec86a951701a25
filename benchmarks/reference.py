"""The reference posterior, and the paper's results beside ours, on the long US and EU series."""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd

from bpvar import BPDDPVAR, Gamma, Prior, datasets, growth, read_series

REFERENCE_PRIOR = Prior.paper(alpha=Gamma(2, 2))


def against_reference(y: pd.DataFrame, path: Path) -> None:
    """The gaps to a JSON file of posterior means from an independent sampler."""
    expected, res = json.loads(path.read_text()), BPDDPVAR(y, 4, prior=REFERENCE_PRIOR).fit(rng=0)
    gaps = (res.params - pd.DataFrame(expected["coef_mean"])) / pd.DataFrame(expected["coef_sd"])
    means = res.posterior[["n_regimes", "alpha"]].mean(["chain", "draw"])
    print(f"rows: {res.nobs} against {expected['nobs']}")
    print(f"largest coefficient gap: {gaps.abs().max(axis=None):.3f} posterior sd")
    print("regimes:", means["n_regimes"].to_numpy().round(2), "against", expected["n_regimes_mean"])
    print("alpha:", means["alpha"].to_numpy().round(3), "against", expected["alpha_mean"])


def beside_the_paper(y: pd.DataFrame) -> None:
    res = BPDDPVAR(y, 4, prior=Prior.paper()).fit(5000, rng=0)
    print(res.n_regimes.head(8).round(2).T)
    print(res.regimes("ls").table[["intercept", "volatility", "nobs"]].round(2))
    print("alpha below 0.001:", (res.posterior["alpha"] < 1e-3).mean(["chain", "draw"]).to_numpy())
    for date in pd.date_range("2008-09", "2009-06", freq="MS").insert(0, pd.Timestamp("2007-07")):
        atoms = res.atoms_at(date)
        deep = np.mean(atoms.xs("intercept", axis=1, level=1) < -5, axis=0).round(2).tolist()
        print(f"{date:%Y-%m} atoms {atoms.median().round(2).tolist()}, P(intercept < -5) {deep}")
    print(f"lowest EU growth: {y['EU'].min():.1f} in {y['EU'].idxmin():%Y-%m}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", nargs="?", help="a file of levels; by default the bundled pair")
    parser.add_argument("--end", help="the last month to use; 2011-01 in the reference problem")
    parser.add_argument("--reference", type=Path, help="a JSON file of the reference posterior")
    args = parser.parse_args()
    levels = read_series(args.path) if args.path else datasets.load_ipi()
    y = growth(levels.loc[: args.end], periods=4).dropna()
    if args.reference:
        against_reference(y, args.reference)
    beside_the_paper(y)


if __name__ == "__main__":
    main()
