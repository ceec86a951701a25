"""Brier skill at dating recessions, beside the rivals; and calibration on simulated cycles."""

import argparse
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bpvar
from bpvar import BPDDPVAR, datasets

Case = tuple[str, pd.DataFrame, int, Any, dict]  # name, levels, periods, cycle, chronologies


def cases(args: argparse.Namespace) -> Iterator[Case]:
    nber = datasets.load_nber()
    pair, coincident = {"US": nber, "EU": datasets.load_cepr()}, datasets.load_coincident()
    growth = datasets.load_gnp().iloc[:, 0]
    gnp = np.exp(growth.cumsum() / 100).to_frame("US")
    gnp.loc[gnp.index[0] - pd.DateOffset(months=3)] = 1.0
    yield "coincident", coincident, 1, "shared", {"payrolls": nber}
    yield "production", coincident[["production"]], 1, True, {"production": nber}
    yield "GDP", datasets.load_gdp(), 1, True, {"GDP": nber}
    yield "GNP", gnp.sort_index(), 1, True, {"US": nber}
    pairs = {"bundled pair": datasets.load_ipi()}
    if args.pair:
        pairs["long pair"] = bpvar.read_series(args.pair).dropna()
    for name, levels in pairs.items():
        yield name, levels, 1, True, pair
        yield f"{name}, four-month", levels, 4, True, pair
    if args.g7:
        dates = pd.read_csv(args.dates, parse_dates=["peak", "trough"])
        levels = bpvar.read_series(args.g7).loc["1970":"2023"]
        official = {c: own for c, own in dates.groupby("country") if c in ("CAN", "DEU", "FRA")}
        yield "G7", levels, 1, True, {"USA": nber} | official


def skill(probability: pd.DataFrame, official: dict, index: pd.Index) -> pd.Series:
    return bpvar.scorecard(probability.loc[index, list(official)], official).summary()["skill"]


def score(case: Case, seed: int) -> pd.DataFrame:
    name, levels, periods, cycle, official = case
    y, began = bpvar.growth(levels, periods).dropna(how="all"), time.perf_counter()
    res = BPDDPVAR(y, lags=4, cycle=cycle).fit(rng=seed)
    seconds, p = time.perf_counter() - began, res.recession_probability()
    table = bpvar.scorecard(p[list(official)], official).summary()
    table = table[["skill", "recessions", "missed", "false_alarms"]]
    table["filtered"] = skill(res.recession_probability(filtered=True), official, p.index)
    if cycle == "shared":  # the rivals date one series, so they get an index of the four
        y = (y / y.loc[:"2019"].std()).mean(axis=1).to_frame(y.columns[0])
        levels = 100 + y.cumsum() / 10
    calm = "2019" if y.index[-1].year > 2019 else None
    markov = bpvar.markov_switching(y[list(official)], fit_end=calm)
    table["Markov"] = skill(markov, official, p.index)
    table["Bry-Boschan"] = skill(bpvar.bry_boschan(levels), official, p.index)
    spring = p.loc["2020-04":"2020-04"].min()
    return pd.concat(
        {name: table.assign(april_2020=spring, converged=res.converged, seconds=seconds)}
    )


def calibration(fall: float, repetitions: int) -> str:
    """Mean probability against the share in recession, in four bins of the probability."""
    rng, found, truth = np.random.default_rng(0), [], []
    for _ in range(repetitions):
        low = np.zeros(500, bool)
        for t in range(1, 500):
            low[t] = fall > 0 and rng.random() < (11 / 12 if low[t - 1] else 1 / 60)
        dates = pd.period_range("1980-01", periods=500, freq="M")
        y = pd.Series(0.3 - fall * low + rng.normal(size=500), dates)
        res = BPDDPVAR(y, lags=4, cycle=True).fit(300, thin=1, chains=2, rng=rng)
        found.append(res.recession_probability())
        truth.append(low[4:])
    p, z = np.concatenate(found).ravel(), np.concatenate(truth)
    bins = np.digitize(p, [0.05, 0.5, 0.95])
    cells = [f"{p[bins == b].mean():.2f}/{z[bins == b].mean():.2f}" for b in np.unique(bins)]
    return f"fall of {fall} sd: mean {p.mean():.3f}; said/true " + ", ".join(cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pair", type=Path, help="levels of US and EU production since 1975")
    parser.add_argument("--g7", type=Path, help="levels of production, by ISO country code")
    parser.add_argument("--dates", type=Path, help="with --g7: columns country, peak and trough")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--repetitions", type=int, default=30, help="of each simulation")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for case in cases(args):
        print(score(case, args.seed).round(3).to_string(), flush=True)
    for fall in (0, 1, 1.5, 2, 3) if args.repetitions else ():
        print(calibration(fall, args.repetitions), flush=True)


if __name__ == "__main__":
    main()
