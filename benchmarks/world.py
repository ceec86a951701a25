"""The cycle on many economies: its dates, its common sense, and the bias of its forecasts.

    python benchmarks/world.py dating FOLDER

The folder holds levels, a column for each economy, in oecd_gdp_quarterly.csv and
oecd_ip_monthly_long.csv; official dates in peaks_troughs.csv (country, peak, trough, and the year
`through` which they are valid); and indicators in japan_coincident_monthly.csv and
euro_area_bm14_monthly.csv. Results are split by the two halves of the economies.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import bpvar

FIRST_HALF = {
    *("AUS", "BEL", "BRA", "CHE", "COL", "CZE", "DNK", "ESP", "FIN", "GBR", "HRV", "IDN"),
    *("IRL", "ISR", "JPN", "LTU", "LVA", "NLD", "NZL", "PRT", "RUS", "SVK", "SWE", "USA"),
}
# Where each chronology begins, and the columns that stand for two economies' activity.
SINCE = {"CAN": "1962", "DEU": "1962", "ESP": "1970", "FRA": "1970", "GBR": "1970", "JPN": "1965"}
INDICATORS = {
    "JPN": (
        "japan_coincident",
        "production labor_input investment_goods_shipments job_offer_ratio",
    ),
    "EA20": ("euro_area_bm14", "ip_tot_cstr ret_turnover_defl empl_tot_xc extra_ea_trade_exp_val"),
}
Fit = Callable[..., bpvar.BPDDPVARResults]


def growth(levels: pd.DataFrame) -> pd.DataFrame:
    return bpvar.growth(levels.dropna()).dropna()


def half(economy: str) -> str:
    return "first half" if economy in FIRST_HALF else "second half"


def read(folder: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(folder / f"{name}.csv", index_col=0, parse_dates=True)


def economies(folder: Path) -> Iterator[tuple[str, pd.DataFrame]]:
    """The growth of GDP since 1980, in each country and in the euro area."""
    levels = read(folder, "oecd_gdp_quarterly").loc["1980":]
    for code in levels.filter(regex="^([A-Z]{3}|EA20)$"):
        yield code, growth(levels[[code]])


def skill(probability: pd.Series, official: pd.DataFrame, monthly: bool) -> float:
    """Brier skill, without the quarters that a monthly peak cuts in two."""
    if "through" in official and official["through"].notna().any():
        probability = probability.loc[: str(int(official["through"].max()))]
    months = [probability.index + pd.DateOffset(months=k) for k in range(1 if monthly else 3)]
    spans = list(zip(official["peak"], official["trough"], strict=True))
    after = np.array([sum((m > peak) & (m <= end) for peak, end in spans) for m in months])
    clear = after[0] >= after[-1]
    outcome = after[0][clear]
    return 1 - np.mean((probability[clear] - outcome) ** 2) / outcome.var()


def dating(folder: Path, fit: Fit) -> None:
    table = pd.read_csv(folder / "peaks_troughs.csv", parse_dates=["peak", "trough"])
    official = dict(list(table.groupby("country"))) | {"EA20": bpvar.datasets.load_cepr()}
    gdp, production = read(folder, "oecd_gdp_quarterly"), read(folder, "oecd_ip_monthly_long")
    levels = {("GDP", c): gdp.loc[SINCE.get(c, "1960") :, [c]] for c in official}
    levels |= {("production", c): production.loc[SINCE[c] :, [c]] for c in SINCE}
    for code, (name, columns) in INDICATORS.items():
        levels["indicators", code] = read(folder, f"{name}_monthly")[columns.split()]
    levels["indicators", "USA"] = bpvar.datasets.load_coincident()
    official["USA"], rows = bpvar.datasets.load_nber(), []
    for (kind, code), own in levels.items():
        y = growth(own)
        res = fit(y, cycle="shared" if y.shape[1] > 1 else True)
        probability = res.recession_probability().iloc[:, 0]
        index = (y / y.loc[:"2019"].std()).mean(axis=1)  # the rivals date one series
        level = own.dropna().iloc[:, 0] if y.shape[1] == 1 else 100 + index.cumsum() / 10
        calls = {
            "bpvar": probability,
            "Markov": bpvar.markov_switching(index, fit_end=index.loc[:"2019"].index[-1]),
            "Bry-Boschan": bpvar.bry_boschan(level),
        }
        scores = {
            name: skill(p.squeeze().loc[probability.index], official[code], kind != "GDP")
            for name, p in calls.items()
        }
        rows.append({"data": kind, "half": half(code), "economy": code, **scores})
        rows[-1]["converged"] = res.converged
    found = pd.DataFrame(rows).set_index(["data", "half", "economy"]).sort_index()
    for levels_kept in (["data", "half", "economy"], ["data", "half"], ["data"]):
        print(found.groupby(levels_kept).mean().round(3).to_string(), "\n")


def sense(folder: Path, fit: Fit) -> None:
    rows = {}
    for code, y in economies(folder):
        res = fit(y, cycle=True)
        p, values = res.recession_probability()[code], y[code]
        collapses = p[(values < -2) & (values + values.shift() < -4)]
        growing = p[(values > 0) & (values.shift() > 0) & (values.shift(-1) > 0)]
        simulated = res.simulate(repetitions=2000, rng=0).mean().median()
        ahead = res.get_forecast(40).recession_probability()[code].iloc[-1]
        rows[code] = {
            "converged": res.converged,
            "collapses": len(collapses),
            "below 0.9": sum(collapses < 0.9),
            "below 0.5": sum(collapses < 0.5),
            "growing quarters": len(growing),
            "above 0.5": sum(growing > 0.5),
            "error in growth": abs(4 * (simulated - values[p.index].mean())),
            "error in share": abs(ahead - p.mean()),
        }
    found = pd.DataFrame.from_dict(rows, orient="index")
    how = {name: "median" if name.startswith("error") else "sum" for name in found}
    parts = [found.groupby(key).agg(how) for key in (half, lambda _: "all")]
    print(pd.concat(parts).round(3).to_string())


def bias(folder: Path, fit: Fit) -> None:
    """Five-year forecasts of growth less the outcomes, in points a year."""
    rows = []
    for code, y in economies(folder):
        for year in (1999, 2004, 2009, 2014, 2019):
            past, outcome = y.loc[: str(year)], y.loc[str(year + 1) : str(year + 5), code].mean()
            if len(past) >= 40:
                models = {"cycle": {"cycle": True}, "none": {}, "persistent": {"persistent": True}}
                paths = {k: fit(past, **v).forecast(20)[code] for k, v in models.items()}
                errors = {k: 4 * (path.mean() - outcome) for k, path in paths.items()}
                rows.append({"half": half(code), "origin": year, **errors})
    found = pd.DataFrame(rows).set_index(["half", "origin"])
    print(len(found), "forecasts")
    for key in ("half", "origin"):
        print(found.groupby(key).agg(["mean", "median"]).round(2).to_string(), "\n")
    print(pd.concat({"error": found, "size": found.abs()}, axis=1).agg(["mean", "median"]).round(2))


def main() -> None:
    jobs = {"dating": dating, "sense": sense, "bias": bias}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("job", choices=jobs)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--short", action="store_true", help="two chains of 150 draws")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--n-jobs", type=int)
    args = parser.parse_args()
    run = {"draws": 150, "chains": 2, "thin": 2, "burn": 150} if args.short else {}

    def fit(y: pd.DataFrame, **options: object) -> bpvar.BPDDPVARResults:
        return bpvar.BPDDPVAR(y, lags=4, **options).fit(rng=args.seed, n_jobs=args.n_jobs, **run)

    warnings.simplefilter("ignore")
    jobs[args.job](args.folder, fit)


if __name__ == "__main__":
    main()
