"""Probabilities of recession from the data as they were published, with a fit to each vintage.

    python benchmarks/real_time.py VINTAGES

VINTAGES is anything that bpvar.read_vintages reads, such as a folder of FRED-MD's files, with the
four US coincident indicators. Each vintage gives a probability for its latest month, usually the
one before its date, and for the months before that. They are scored against the NBER's dates.
"""

import argparse
import time
import warnings

import pandas as pd
from recession_forecasts import SHORT_FIT

import bpvar

COINCIDENT = ["PAYEMS", "INDPRO", "W875RX1", "CMRMTSPLx"]
HORIZONS = {"latest month": 0, "month before": -1, "two before": -2}


def activity_index(levels: pd.DataFrame) -> pd.Series:
    """The mean of the standardised growth rates that are out."""
    y = bpvar.growth(levels)
    return ((y - y.mean()) / y.std()).mean(axis=1)


def run(row: str, vintages: dict, **common) -> bpvar.BacktestResults:
    """The backtest of one row of the table."""
    if row == "markov":
        rival = {"baselines": ["markov_plain"], "transform": activity_index}
        return bpvar.backtest(vintages, {}, **rival, **common)
    model = {row: {"cycle": "shared"}}
    return bpvar.backtest(vintages, model, baselines=[], transform=bpvar.growth, **common)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("vintages", help="a file or a folder of vintages")
    parser.add_argument(
        "--rows",
        nargs="+",
        choices=["cycle", "markov"],
        default=["cycle", "markov"],
        help="the cycle; Markov switching on an index",
    )
    parser.add_argument("--every", type=int, default=2, help="the months between vintages")
    parser.add_argument("--refit", type=int, default=1, help="the months between fits")
    parser.add_argument("--start", default="1999-08", help="the first vintage")
    parser.add_argument("--draws", type=int, default=100, help="of each of the two chains")
    parser.add_argument("--save", help="a CSV file for the probabilities")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--n-jobs", type=int, default=1, help="fits at once")
    args = parser.parse_args()
    first = pd.Period(args.start, "M")
    vintages = {
        date: frame
        for date, frame in bpvar.read_vintages(args.vintages, columns=COINCIDENT).items()
        if (date.to_period("M") - first).n % args.every == 0
    }
    common = {"start": args.start, "densities": False, "rng": args.seed, "n_jobs": args.n_jobs}
    common |= {"turning_points": "NBER", "refit": args.refit}
    common["fit_kwargs"] = SHORT_FIT | {"draws": args.draws}
    table, probabilities = {}, {}
    for row in args.rows:
        began = time.process_time()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*did not converge")
            test = run(row, vintages, **common)
        table[row] = {}
        for name, horizon in HORIZONS.items():
            probabilities[row, name] = test.recession_probability(horizon=horizon).iloc[:, 0]
            cards = [test.scorecard(horizon=horizon, end=end) for end in ("2019", None)]
            table[row][name] = " / ".join(f"{c.summary()['skill'].item():.2f}" for c in cards)
        fitted = (test.fits["error"] == "").sum()
        table[row]["converged"] = f"{test.fits['converged'].sum()} of {fitted}"
        table[row]["CPU s"] = f"{time.process_time() - began:.0f}"
        print(test.scorecard().episodes().to_string(), "\n")
    print("Brier skill through 2019 / through the end", pd.DataFrame(table).T.to_string(), sep="\n")
    if args.save:
        pd.DataFrame(probabilities).dropna(how="all").to_csv(args.save)


if __name__ == "__main__":
    main()
