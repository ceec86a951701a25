"""Two checks of `endog_quarterly`.

`coverage` simulates a latent monthly series, and counts how often its intervals hold the truth.
`dating FOLDER` scores the probability of recession from production, alone and with GDP. The folder
holds oecd_ip_monthly_long.csv and oecd_gdp_quarterly.csv (levels, a column per economy),
us_ea_ip_1975_2023.csv (the euro area's production last) and peaks_troughs.csv.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bpvar

FIT = {"n_jobs": 1, "progress": False}
SHORT = {"draws": 200, "thin": 2}
FIRST_YEAR = {"JPN": 1965, "GBR": 1970, "ESP": 1970, "CAN": 1962, "FRA": 1970, "DEU": 1962}
# The latent series' first lag, its effect on the indicator a month later, and its shocks' degrees
# of freedom. The model has no such effect, and no t shocks.
WORLDS = {
    "smooth": (0.5, 0.0, np.inf),
    "choppy": (-0.4, 0.0, np.inf),
    "fat tails": (0.2, 0.0, 3.0),
    "feedback": (0.3, 0.4, np.inf),
}


def coverage(repetitions: int = 5) -> pd.DataFrame:
    """The share of months inside the 50 and 90% intervals, over 40 years."""
    months, found = pd.period_range("1980-01", periods=480, freq="M"), {}
    for (name, (own, feedback, freedom)), seed in (
        (world, seed) for world in WORLDS.items() for seed in range(repetitions)
    ):
        rng = np.random.default_rng(seed)
        x, latent = rng.standard_normal(len(months)), rng.standard_t(min(freedom, 1e9), len(months))
        for t in range(1, len(months)):
            x[t] += 0.3 * x[t - 1] + feedback * latent[t - 1]
            latent[t] = 0.2 + 0.4 * x[t] + own * latent[t - 1] + 0.5 * latent[t]
        sums = np.convolve(latent, np.array([1, 2, 3, 2, 1]) / 3)[: len(months)]
        quarters = pd.Series(sums, months.asfreq("Q"), name="GDP")[5::3]
        model = bpvar.BPDDPVAR(pd.Series(x, months), lags=2, endog_quarterly=quarters)
        res, truth = model.fit(rng=seed, chains=2, **FIT, **SHORT), pd.Series(latent, months)[2:]
        ends = {alpha: res.nowcast(alpha).xs("GDP", level="series") for alpha in (0.5, 0.1)}
        found[name, seed] = {
            f"{1 - alpha:.0%}": truth.between(table["lower"], table["upper"]).mean()
            for alpha, table in ends.items()
        }
    return pd.DataFrame(found).T.groupby(level=0, sort=False).mean()


def dating(folder: Path, fit: dict) -> pd.DataFrame:
    """Brier skill by month against each economy's chronology."""
    production, gdp, long_pair = (
        pd.read_csv(folder / f"{name}.csv", index_col=0, parse_dates=True)
        for name in ("oecd_ip_monthly_long", "oecd_gdp_quarterly", "us_ea_ip_1975_2023")
    )
    dates = pd.read_csv(
        folder / "peaks_troughs.csv",
        index_col=0,
        parse_dates=["peak", "trough"],
        dtype={"through": str},
    )
    cases = {"EA20": (long_pair.iloc[:, -1], bpvar.datasets.load_cepr(), None)}
    for name, year in FIRST_YEAR.items():
        own = dates.loc[[name]]
        cases[name] = production[name][str(year) :], own, max(own["through"].dropna(), default=None)
    found = {}
    for name, (levels, turns, end) in cases.items():
        y, quarters = bpvar.growth(levels.dropna().rename("production")), gdp[name].dropna()
        quarters = bpvar.growth(quarters)[y.index[0] : y.index[-3]]
        for label, quarterly in ("production", None), ("with GDP", quarters.rename("GDP")):
            model = bpvar.BPDDPVAR(y, endog_quarterly=quarterly, cycle="shared")
            p = model.fit(rng=0, **FIT, **fit).recession_probability().iloc[:, 0][:end]
            z = bpvar.datasets.recession_indicator(p.index, turns[["peak", "trough"]])
            found[name, label] = 1 - np.mean((p - z) ** 2) / np.var(z)
    table = pd.Series(found).unstack()
    table.loc["mean"] = table.mean()
    return table


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=["coverage", "dating"])
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--short", action="store_true", help="date with fits too short to converge")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    if args.check == "dating":
        result = dating(args.folder, SHORT if args.short else {})
    else:
        result = coverage()
    print(result.round(2).to_string())
