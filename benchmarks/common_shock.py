"""The common shock beside recursive and independent shocks.

    python benchmarks/common_shock.py recovery      # on simulations
    python benchmarks/common_shock.py fits FOLDER   # and scores, order, crash, dating

FOLDER holds the files of forecast_scores.py, the OECD's oecd_ip_monthly_1995_2023.csv and
oecd_gdp_quarterly.csv, and peaks_troughs.csv (country, peak, trough). Without it, only the data
that ship with bpvar are used. The tables are printed as Markdown.
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from forecast_scores import SHORT_FIT, cases
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import bpvar
from bpvar import datasets, growth

FORECASTING = {
    "persistent": True,
    "volatility": "stochastic",
    "prior": bpvar.Prior(coefs="learned"),
}
OPTIONS = {"default": {}, "forecasting": FORECASTING, "cycle": {"cycle": True}}
FEW_DRAWS = {"draws": 50, "burn": 500, "thin": 12, "chains": 2}  # the filter takes most of the time
SIX = ["USA", "GBR", "DEU", "FRA", "ITA", "CAN"]
Rows = Iterator[dict]


def read(args: argparse.Namespace, name: str, **options) -> pd.DataFrame:
    for path in args.folder.rglob(name) if args.folder else ():
        return bpvar.read_series(path, **options)
    raise SystemExit(f"Give a folder that holds {name}.")


def panels(args: argparse.Namespace) -> Iterator[tuple[str, pd.DataFrame, dict]]:
    """The chosen data, each with the chosen options."""
    found = {
        "bundled pair": growth(datasets.load_ipi(), 4),
        "coincident": growth(datasets.load_coincident()),
    }
    if args.folder:
        found["long pair"] = growth(read(args, "us_ea_ip_1975_2023.csv", columns=["US", "EU"]))
        found["G7"] = growth(read(args, "g7_ip_monthly.csv")["1975":"2023"])
        found["six GDPs"] = growth(read(args, "oecd_gdp_quarterly.csv", columns=SIX)["1980":])
    for name, y in found.items():
        options = OPTIONS[args.options]
        if any(word in name for word in args.only):
            shared = {"cycle": "shared"} if "cycle" in options and name == "coincident" else {}
            yield name, y.dropna(), options | shared


def fit(args: argparse.Namespace, y: pd.DataFrame, options: dict, seed: int = 0):
    length = SHORT_FIT if args.short else {}
    return bpvar.BPDDPVAR(y, **options).fit(rng=args.seed + seed, n_jobs=1, **length)


def fits(args: argparse.Namespace) -> Rows:
    """A fit's CPU seconds, and the data's correlations beside the model's 95% intervals."""
    for name, y, options in panels(args):
        for shocks in args.shocks:
            bpvar.BPDDPVAR(y, shocks=shocks, **options).fit(4, burn=2, thin=1, chains=1)  # compiles
            began = time.process_time()
            results = fit(args, y, options | {"shocks": shocks})
            row = {"data": name, "shocks": shocks, "seconds": time.process_time() - began}
            table = results.comovement()
            inside = table["data"].between(table["lower"], table["upper"])
            row |= {"converged": results.converged, "inside": f"{inside.sum()} of {len(table)}"}
            yield row | table.mean().add_prefix("mean ").to_dict()


def scores(args: argparse.Namespace) -> Rows:
    """The mean one-step joint log score of the common shock less that of recursive shocks."""
    models = {
        shocks: OPTIONS[args.options] | {"shocks": shocks} for shocks in ("common", "recursive")
    }
    for case in cases(args.folder):
        if case.y.shape[1] < 2 or not any(word in case.title for word in args.only):
            continue
        results = bpvar.backtest(
            case.y.dropna(),
            models,
            start=case.start,
            refit=case.years_between_fits * case.per_year,
            lags=case.lags,
            baselines=[],
            fit_kwargs=FEW_DRAWS if args.short else SHORT_FIT,
            rng=args.seed,
            n_jobs=1,
        )
        found = results.scores(horizon=1)
        gain = found["common"] - found["recursive"]
        early = gain[:"2019"]
        row = {"data": case.title, "through 2019": early.mean(), "its standard error": early.sem()}
        yield row | {"with 2020": gain.mean(), "sum over 2020": gain["2020":"2020"].sum()}


def order(args: argparse.Namespace) -> Rows:
    """How far probabilities of recession move with the columns reversed, and with another seed."""
    for name, y, options in panels(args):
        for shocks in args.shocks:
            chosen = {"cycle": True} | options | {"shocks": shocks}
            first, reseeded, reverse = (
                fit(args, data, chosen, seed).recession_probability()
                for seed, data in enumerate([y, y, y.iloc[:, ::-1]])
            )
            row = {"data": name, "shocks": shocks}
            for label, other in (("reversed", reverse), ("another seed", reseeded)):
                moved = (other - first).abs().to_numpy()
                row |= {f"{label}: mean": moved.mean(), f"{label}: most": moved.max()}
            yield row | {"least in April 2020": first.loc["2020-04":"2020-04"].min(axis=None)}


def crash(args: argparse.Namespace) -> Rows:
    """April 2020 in the countries whose production fell by a tenth from February."""
    levels = read(args, "oecd_ip_monthly_1995_2023.csv")
    fell = levels.loc["2020-04"].squeeze() / levels.loc["2020-02"].squeeze() <= 0.9
    for shocks in args.shocks:
        began = time.process_time()
        results = fit(args, growth(levels), {"cycle": True, "shocks": shocks})
        seconds = time.process_time() - began
        april = results.recession_probability().loc["2020-04"].squeeze()[fell]
        row = {"shocks": shocks, "above 0.9": f"{(april > 0.9).sum()} of {len(april)}"}
        row |= {"least": april.min(), "in": april.idxmin(), "seconds": seconds}
        yield row | {"converged": results.converged}


def dating(args: argparse.Namespace) -> Rows:
    """The Brier skill of the G7's probabilities of recession against their chronologies."""
    y = growth(read(args, "g7_ip_monthly.csv")["1970":"2023"])
    dates = pd.read_csv(
        next(args.folder.rglob("peaks_troughs.csv")), parse_dates=["peak", "trough"]
    )
    known = {name: own for name, own in dates.groupby("country") if name in y}
    official = {"USA": datasets.load_nber()} | known
    for shocks in args.shocks:
        began = time.process_time()
        results = fit(args, y, {"cycle": True, "shocks": shocks})
        seconds, found = time.process_time() - began, results.recession_probability()
        skill = bpvar.scorecard(found[list(official)], official).summary()["skill"]
        row = {"shocks": shocks, **skill, "mean": skill.mean(), "seconds": seconds}
        row["least in April 2020"] = found.loc["2020-04"].min(axis=None)
        yield row | {"least ESS": results.diagnostics()["ess_bulk"].min()}


def recovery(args: argparse.Namespace, samples: int = 20, rows: int = 300) -> Rows:
    """Loadings and shares on simulations with a crash of 25, and Student's t own shocks."""
    own_sd = np.array([0.8, 1.0, 1.0, 1.0])
    for name, loadings in {"planted": [1.0, 0.8, -0.6, 0.0], "independent": [0.0] * 4}.items():
        tables = []
        for seed in range(samples):
            rng = np.random.default_rng([args.seed, seed])
            shock = np.where(np.arange(rows) == 200, -25.0, rng.standard_normal(rows))
            y = np.outer(shock, loadings) + own_sd * rng.standard_t(6, (rows, 4))
            for t in range(1, rows):
                y[t] += 0.3 * y[t - 1]
            found = fit(args, pd.DataFrame(y), {"lags": 1, "shocks": "common"}, seed).common_shock()
            table = found.loadings()
            covered = (table["lower"] <= loadings) & (table["upper"] >= loadings)
            tables.append(table.assign(covered=covered, share=found.variance_shares()["typical"]))
        means = pd.concat(tables).groupby(level=0).mean()
        for truth, row in zip(loadings, means.to_dict("records"), strict=True):
            yield {"data": name, "loading": truth} | row


def main() -> None:
    tables = {f.__name__: f for f in (fits, scores, order, crash, dating, recovery)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=tables)
    parser.add_argument("folder", nargs="?", type=Path, help="where the further files are")
    parser.add_argument("--options", choices=OPTIONS, default="default")
    parser.add_argument("--shocks", nargs="+", default=["common", "recursive"])
    parser.add_argument("--only", nargs="+", default=[""], help="words in the names of the data")
    parser.add_argument("--short", action="store_true", help="short fits, which do not converge")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    warnings.simplefilter("ignore", ConvergenceWarning)  # the tables say so
    for number, row in enumerate(tables[args.table](args)):
        if number == 0:
            print(f"| {' | '.join(row)} |\n|{' --- |' * len(row)}")
        cells = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row.values())
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
