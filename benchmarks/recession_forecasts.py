"""Forecasts of recession as they would have stood, from models refitted on the past alone.

    python benchmarks/recession_forecasts.py
    python benchmarks/recession_forecasts.py --rows spread --seed 1
    python benchmarks/recession_forecasts.py --economy DEU --oecd FOLDER

The US data are the monthly growth rates of the four coincident indicators, the ten-year yield less
the bill rate, and the growth of building permits. They are today's revised figures, and each month
counts as known at its end; real_time.py uses the data as published. Cells are Brier skill, for the
forecasts made through 2018 and through mid-2025. "Within" is scored from months of expansion.
"Later" leaves out the first six of each, when a model cannot yet know that the recession is over.

Other economies have industrial production and the long rate less the short, from a folder with
oecd_ip_monthly_long.csv, oecd_long_rate_monthly.csv, oecd_short_rate_monthly.csv and
peaks_troughs.csv.
"""

import argparse
import time
import warnings
from pathlib import Path

import pandas as pd

import bpvar

SHORT_FIT = {"burn": 400, "thin": 3, "chains": 2}
ENDS = ("2018-12", "2025-06")
TARGETS = {
    "now": (0, False),
    "in 3": (3, False),
    "in 6": (6, False),
    "in 12": (12, False),
    "within 12": (12, True),
}
MODELS = {"cycle": [], "spread": ["spread"], "spread+permits": ["spread", "permits"]}
RIVALS = ["probit", "probit+activity", "frequency", "markov"]


def united_states() -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Growth of activity, the leading indicators, and the official dates."""
    leading = bpvar.datasets.load_leading()
    leading["permits"] = bpvar.growth(leading["permits"])
    activity = bpvar.growth(bpvar.datasets.load_coincident()).iloc[1:]
    return activity, leading[["spread", "permits"]], bpvar.datasets.load_nber()


def other_economy(code: str, folder: Path) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The same from the OECD's files."""
    names = ("ip_monthly_long", "long_rate_monthly", "short_rate_monthly")
    level, long, short = (bpvar.read_series(folder / f"oecd_{name}.csv")[code] for name in names)
    both = pd.DataFrame({"production": bpvar.growth(level), "spread": long - short})
    both = both.loc[both.dropna().index[0] : both.dropna().index[-1]]
    dates = pd.read_csv(folder / "peaks_troughs.csv")
    return both[["production"]], both[["spread"]], dates[dates["country"] == code]


def run(row: str, activity: pd.DataFrame, leading: pd.DataFrame, **common) -> bpvar.BacktestResults:
    """The backtest of one row of the table."""
    if row in MODELS:
        y = activity.join(leading[MODELS[row]])
        options = {"cycle": "shared"} | ({"leading": MODELS[row]} if MODELS[row] else {})
        return bpvar.backtest(y.loc[y.dropna().index[0] :], {row: options}, baselines=[], **common)
    # One index of activity: the mean of the series, each over its deviation before the start.
    index = (activity / activity[activity.index < common["start"]].std()).mean(axis=1)
    if not row.startswith("probit"):
        baseline = "markov_plain" if row == "markov" else row
        return bpvar.backtest(index, {}, baselines=[baseline], **common)
    predictors = leading[["spread"]]
    if row == "probit+activity":
        predictors = predictors.assign(activity=index.rolling(3).mean())
    return bpvar.backtest(index, {}, baselines=["probit"], predictors=predictors, **common)


def skills(test: bpvar.BacktestResults, official: pd.DataFrame | None = None) -> dict[str, str]:
    """The cells of a row."""
    tables = {
        name: (test.recession_probability(horizon=horizon, within=within), horizon, within)
        for name, (horizon, within) in TARGETS.items()
    }
    year = tables["within 12"][0]
    recent = bpvar.datasets.recession_indicator(year.index, official).rolling(7, 1).max() == 1
    tables["within 12, later"] = year.mask(recent, axis=0), 12, True
    cells = {}
    for name, (table, horizon, within) in tables.items():
        ends = [min(pd.Timestamp(end), table.index[-1]) for end in ENDS]
        cards = [
            bpvar.scorecard(table, official, horizon=horizon, within=within, end=end)
            for end in ends
        ]
        cells[name] = " / ".join(f"{card.summary()['skill'].item():5.2f}" for card in cards)
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", nargs="+", choices=[*MODELS, *RIVALS])
    parser.add_argument("--economy", help="an OECD code such as DEU or CAN; by default the US")
    parser.add_argument("--oecd", type=Path, help="the folder with the OECD's files")
    parser.add_argument("--start", default="1979-01")
    parser.add_argument("--refit", type=int, default=72, help="the months between fits")
    parser.add_argument("--draws", type=int, default=100, help="of each chain of a short fit")
    parser.add_argument("--full", action="store_true", help="default fits in place of short ones")
    parser.add_argument("--episodes", action="store_true", help="list the calls and the alarms")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--n-jobs", type=int, default=1, help="fits at once")
    args = parser.parse_args()
    if bool(args.economy) != bool(args.oecd):
        parser.error("--economy and --oecd go together")
    data = other_economy(args.economy, args.oecd) if args.economy else united_states()
    activity, leading, official = data
    common = {"start": args.start, "refit": args.refit, "horizons": [3, 6, 12], "densities": False}
    common |= {"turning_points": official, "rng": args.seed, "n_jobs": args.n_jobs}
    common["fit_kwargs"] = None if args.full else SHORT_FIT | {"draws": args.draws}
    rows = args.rows or [*(m for m in MODELS if set(MODELS[m]) <= set(leading)), *RIVALS]
    table, yearly = {}, {}
    for row in rows:
        began = time.process_time()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*did not converge")
            test = run(row, activity, leading, **common)
        converged = f"{test.fits['converged'].sum()} of {len(test.fits)}"
        table[row] = skills(test, official) | {"converged": converged}
        table[row]["CPU s"] = f"{time.process_time() - began:.0f}"
        within = test.recession_probability(horizon=12, within=True).iloc[:, 0].loc["2021":]
        yearly[row] = within.groupby(within.index.year).max()
        if args.episodes:
            for horizon, inside in (TARGETS["now"], TARGETS["within 12"]):
                print(test.scorecard(horizon=horizon, within=inside).episodes().to_string(), "\n")
    print(pd.DataFrame(table).T.to_string())
    print("\nThe highest chance of a recession within 12 months, by year")
    print(pd.DataFrame(yearly).T.round(2).to_string())


if __name__ == "__main__":
    main()
