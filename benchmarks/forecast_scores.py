"""Joint log scores of the forecasting recipe and its rivals, on real data.

    python benchmarks/forecast_scores.py          # the data that ship with bpvar and statsmodels
    python benchmarks/forecast_scores.py FOLDER   # and the files of monthly levels in FOLDER

The files are us_ea_ip_1975_2023.csv (columns US and EU), g7_ip_monthly.csv (DEU, FRA, ITA and GBR
among its columns) and FRED-MD's fred_md_current.csv, in FOLDER or below it. The tables are printed
as Markdown.
"""

import argparse
import pickle
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from statsmodels.datasets import macrodata

import bpvar
from bpvar import datasets, growth

RIVALS = ["sv_var", "markov_recursive", "gaussian_var"]
SHORT_FIT = {"draws": 500, "burn": 500, "thin": 2, "chains": 2}


class Case(NamedTuple):
    title: str
    y: pd.DataFrame
    start: str
    per_year: int
    years_between_fits: int
    lags: int = 4


def cases(folder: Path | None) -> Iterator[Case]:
    def read(name: str, columns: list[str]) -> pd.DataFrame:
        for path in folder.rglob(name):
            return bpvar.read_series(path, columns=columns)
        sys.exit(f"There is no {name} in {folder}.")

    if folder:
        pair = read("us_ea_ip_1975_2023.csv", ["US", "EU"])
        yield Case("US and euro-area production, four-month", growth(pair, 4), "1995", 12, 9)
        yield Case("US and euro-area production", growth(pair), "1995", 12, 9)
        europe = read("g7_ip_monthly.csv", ["DEU", "FRA", "ITA", "GBR"])["1975":"2023"]
        yield Case("Production in four European countries", growth(europe), "1995", 12, 9)
        us = read("fred_md_current.csv", ["CPIAUCSL", "UNRATE", "FEDFUNDS"])
        us["CPIAUCSL"] = 12 * growth(us["CPIAUCSL"])
        yield Case("US inflation, unemployment, funds rate", us, "1990", 12, 11)
    yield Case("US production", growth(datasets.load_us_ip()), "1990", 12, 11)
    yield Case("US coincident indicators", growth(datasets.load_coincident()), "1990", 12, 11)
    yield Case("US GDP", growth(datasets.load_gdp()), "1985", 4, 9)
    macro = macrodata.load_pandas().data
    macro.index = pd.period_range("1959Q1", periods=len(macro), freq="Q")
    parts, rates = growth(macro[["realgdp", "realcons", "realinv"]]), macro.iloc[1:]
    yield Case("US GDP, consumption, investment", parts, "1985", 4, 9)
    rates = rates[["infl", "unemp", "tbilrate"]]
    yield Case("US inflation, unemployment, bill rate", rates, "1985", 4, 9, lags=2)
    yield Case("Hamilton's GNP", datasets.load_gnp(), "1970", 4, 5)


def run(case: Case, model: str, args: argparse.Namespace) -> bpvar.BacktestResults:
    """One model's backtest, from the cache if it is there."""
    name = "".join(filter(str.isalnum, case.title))
    kept = args.cache and args.cache / f"{name}-{model}-{args.seed}.pickle"
    if kept and kept.exists():
        return pickle.loads(kept.read_bytes())
    models, began = {}, time.process_time()
    if model == "recipe":
        models[model] = {"volatility": "stochastic"}
    results = bpvar.backtest(
        case.y.dropna(),
        models,
        start=case.start,
        horizons=[1, case.per_year // 4, case.per_year],
        refit=case.years_between_fits * case.per_year,
        lags=case.lags,
        baselines=[] if models else [model],
        fit_kwargs=SHORT_FIT,
        rng=args.seed,
        n_jobs=args.n_jobs,
    )
    converged = f"{results.fits['converged'].sum()} of {len(results.fits)} fits converged"
    print(
        f"{case.title}, {model}: {converged}, {time.process_time() - began:.0f} s", file=sys.stderr
    )
    if kept:
        args.cache.mkdir(exist_ok=True)
        kept.write_bytes(pickle.dumps(results))
    return results


def gains(case: Case, results: dict, rival: str, horizon: int) -> list[float]:
    """The recipe's mean joint log score less the rival's: through 2019, and through the end."""
    if rival not in results:
        return []
    own, other = (results[name].scores(horizon=horizon)[name] for name in ("recipe", rival))
    return [(own - other)[:"2019"].mean(), (own - other).mean()]


def print_table(title: str, rows: dict[str, dict[str, list[float]]]) -> None:
    """Each cell has the figure through 2019, and after it the one with 2020 if that differs."""
    columns = list(next(iter(rows.values())))
    rows["Mean"] = {
        c: list(pd.DataFrame([row[c] for row in rows.values() if row[c]]).mean()) for c in columns
    }
    lines = [["Data", *columns], ["---"] * (1 + len(columns))]
    for name, row in rows.items():
        cells = (" / ".join(f"{gain:+.3f}" for gain in dict.fromkeys(row[c])) for c in columns)
        lines.append([name, *cells])
    print(f"\n{title}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, help="where the further files are")
    parser.add_argument("--cache", type=Path, help="a folder of your own that keeps each backtest")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--n-jobs", type=int, help="fits at once; by default one per core")
    args = parser.parse_args()
    rows = {}
    for case in cases(args.folder):
        # Markov switching takes minutes on three or more monthly series.
        slow = ["markov_recursive"] * (case.per_year == 12 and case.y.shape[1] > 2)
        results = {m: run(case, m, args) for m in [*RIVALS, "recipe"] if m not in slow}
        horizons = {"One step": 1, "A quarter": case.per_year // 4, "A year": case.per_year}
        row = {label: gains(case, results, "sv_var", h) for label, h in horizons.items()}
        row |= {f"One step, `{rival}`": gains(case, results, rival, 1) for rival in RIVALS[1:]}
        span = f"{'MQ'[case.per_year == 4]}, {case.start}-{case.y.dropna().index[-1].year}"
        rows[f"{case.title} ({span})"] = row
    print_table("The recipe less `sv_var`, or the rival named: through 2019 / with 2020", rows)


if __name__ == "__main__":
    main()
