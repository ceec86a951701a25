"""Recession probabilities as they would have stood, from models refitted yearly on the past alone.

    python benchmarks/recession_calls.py

The data are the monthly growth rates of the four US coincident indicators. They are today's
revised figures, and each month counts as known at its end, so calls in real time would be later.
"""

import argparse

import pandas as pd

import bpvar

SHORT_FIT = {"draws": 100, "burn": 400, "thin": 3, "chains": 2}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--start", default="1980")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--n-jobs", type=int, help="fits at once; by default one per core")
    args = parser.parse_args()
    y = bpvar.growth(bpvar.datasets.load_coincident()).iloc[1:]
    common = {"start": args.start, "refit": 12, "rng": args.seed, "n_jobs": args.n_jobs}
    models = {"cycle": {"lags": 4, "cycle": "shared"}}
    cycle = bpvar.backtest(y, models, baselines=[], fit_kwargs=SHORT_FIT, **common)
    # The rival takes one series: the mean of the four, each over its spread before the start.
    index = (y / y[y.index < cycle.scores().index[0]].std()).mean(axis=1)
    markov = bpvar.backtest(index, {}, baselines=["markov_plain"], **common)
    both = pd.concat([cycle.recession_probability(), markov.recession_probability()], axis=1)
    for end in ("2019", None):
        card = bpvar.scorecard(both, end=end)
        print(f"\nThrough {end or 'the end'}", card.summary().round(3).to_string(), sep="\n")
    print("\npeak_error is the delay of the call, in months", card.episodes().to_string(), sep="\n")


if __name__ == "__main__":
    main()
