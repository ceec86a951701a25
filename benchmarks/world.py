"""The cycle on many economies: against official dates, against plain sense, and beside rivals.

    python benchmarks/world.py dating FOLDER

The jobs are `dating`, `many`, `plain`, `sense` and `decline`; docs/scores.md explains them. The
folder holds the files that `cases` names, each with dates and levels. Its peaks_troughs.csv has the
official dates: country, peak, trough, and the year `through` which they hold.
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import bpvar

# Where each chronology begins.
SINCE = {"CAN": "1962", "DEU": "1962", "ESP": "1970", "FRA": "1970", "GBR": "1970", "JPN": "1965"}
INDICATORS = {
    "JPN": (
        "japan_coincident",
        "production labor_input investment_goods_shipments job_offer_ratio",
    ),
    "EA20": ("euro_area_bm14", "ip_tot_cstr ret_turnover_defl empl_tot_xc extra_ea_trade_exp_val"),
}
FRED_MD = "PAYEMS INDPRO W875RX1 CMRMTSPLx RETAILx DPCERA3M086SBEA MANEMP USCONS CE16OV UNRATE "
FRED_MD += "CLAIMSx HOUST AMDMNOx CUMFNS"
UNDATED = {
    "states": ("us_states_coincident_monthly", slice(None, None, 5)),
    "provinces": ("canada_provinces_employment_monthly", slice(None, None, 2)),
    "other production": ("oecd_ip_monthly_long", "BRA FIN GRC HUN ITA NLD TUR ZAF"),
    "annual GDP": ("jst_gdp_per_capita_annual", slice(None, None, 2)),
    "US 1919-58": ("us_ip_1919_1958", slice(None)),
}
SHORT = {"draws": 120, "burn": 60, "thin": 1, "chains": 1}


class Case(NamedTuple):
    job: str
    data: str
    economy: str
    growth: pd.DataFrame
    official: pd.DataFrame | None = None


def read(folder: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(folder / f"{name}.csv", index_col=0, parse_dates=True)


def growth(levels: pd.DataFrame) -> pd.DataFrame:
    return bpvar.growth(levels.dropna()).dropna()


def cases(folder: Path) -> Iterator[Case]:
    table = pd.read_csv(folder / "peaks_troughs.csv", parse_dates=["peak", "trough"])
    official = dict(list(table.groupby("country"))) | {"EA20": bpvar.datasets.load_cepr()}
    gdp, production = read(folder, "oecd_gdp_quarterly"), read(folder, "oecd_ip_monthly_long")
    for code, dates in official.items():
        yield Case("dating", "GDP", code, growth(gdp.loc[SINCE.get(code, "1960") :, [code]]), dates)
    for code, start in SINCE.items():
        y = growth(production.loc[start:, [code]])
        yield Case("dating", "production", code, y, official[code])
    for code, (name, columns) in INDICATORS.items():
        y = growth(read(folder, f"{name}_monthly")[columns.split()])
        yield Case("dating", "indicators", code, y, official[code])
    us, nber = growth(bpvar.datasets.load_coincident()), bpvar.datasets.load_nber()
    yield Case("dating", "indicators", "USA", us, nber)
    for name in "production", "payrolls":
        yield Case("dating", f"US {name}", "USA", us[[name]], nber)
    yield Case("dating", "US 1919-58", "USA", growth(read(folder, "us_ip_1919_1958")), nber)

    levels = bpvar.read_series(folder / "vintages/fred_md_2008-12.csv.gz").loc["1967":"2008-09"]
    y = growth(levels[FRED_MD.split()]).assign(UNRATE=levels["UNRATE"].diff())
    for count in 4, 8, 14:
        yield Case("many", f"{count:2} indicators", "USA", y.iloc[:, :count], nber)

    for data, (name, chosen) in UNDATED.items():
        frame = read(folder, name)
        for code in frame.columns[chosen] if isinstance(chosen, slice) else chosen.split():
            economy = {"states": "USA", "US 1919-58": "USA", "provinces": "CAN"}.get(data, code)
            yield Case("plain", data, economy, growth(frame[[code]]))
    for code in gdp.filter(regex="^([A-Z]{3}|EA20)$"):
        yield Case("sense", "GDP since 1980", code, growth(gdp.loc["1980":, [code]]))
    for code in "CAN", "DEU", "FRA", "GBR", "ITA", "JPN", "USA":
        y = growth(gdp.loc["1980":"2019", [code]])
        y.iloc[-4:] = -0.5
        yield Case("decline", "a year of -0.5%", code, y)


def fit(y: pd.DataFrame, rng: int = 0, **run: int) -> bpvar.BPDDPVARResults:
    model = bpvar.BPDDPVAR(y, lags=4, cycle="shared" if y.shape[1] > 1 else True)
    return model.fit(rng=rng, progress=False, **run)


def months_in(index: pd.DatetimeIndex) -> int:
    return round((index[-1] - index[0]).days / (len(index) - 1) / 30.44)


def skill(probability: pd.Series, official: pd.DataFrame) -> float:
    """Brier skill, without the quarters that a monthly peak cuts in two."""
    if "through" in official and official["through"].notna().any():
        probability = probability.loc[: str(int(official["through"].max()))]
    index, spans = probability.index, official[["peak", "trough"]].to_numpy()
    months = index, index + pd.DateOffset(months=months_in(index) - 1)
    first, last = (sum((m > peak) & (m <= end) for peak, end in spans) for m in months)
    clear = first >= last
    return 1 - np.mean((probability[clear] - first[clear]) ** 2) / first[clear].var()


def plain_dates(values: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The dates at which the level plainly falls or rises, in the half-years on both sides."""
    per_year = 12 // months_in(values.index)
    years, half = values.rolling(per_year).sum().dropna(), per_year // 2
    before = values.rolling(max(half, 1)).sum() / (1.48 * np.median(abs(years - years.median())))
    sides, (fall, rise) = [before, before.shift(-half)], (0.5, 0.25) if half else (1.5, 0.5)
    return np.maximum(*sides) < -fall, (np.minimum(*sides) > rise) & (values > 0)


def measure(case: Case, p: pd.Series) -> dict[str, float]:
    """The scores that need the smoothed probabilities alone."""
    values = case.growth.iloc[:, 0]
    if case.official is not None:
        return {"skill": skill(p, case.official)}
    if case.job == "decline":
        return {"probability": p.iloc[-4:].mean()}
    if case.job == "plain":
        falling, rising = (p[dates] for dates in plain_dates(values))
        return {
            "falling": len(falling),
            "missed": sum(falling < 0.5),
            "rising": len(rising),
            "false alarms": sum(rising > 0.5),
        }
    collapses = p[(values < -2) & (values + values.shift() < -4)]
    rising = p[(values > 0) & (values.shift() > 0) & (values.shift(-1) > 0)]
    return {
        "collapses": len(collapses),
        "below 0.9": sum(collapses < 0.9),
        "below 0.5": sum(collapses < 0.5),
        "rising": len(rising),
        "false alarms": sum(rising > 0.5),
    }


def beyond_dating(case: Case, res: bpvar.BPDDPVARResults, p: pd.Series) -> dict[str, float]:
    """The filter's calm in a boom, and whether the future is like the past."""
    if case.job == "many":
        now = res.recession_probability(filtered=True).iloc[:, 0]
        return {"filtered in 2004-06": now["2004":"2006"].mean()}
    if case.job == "sense":
        simulated = res.simulate(repetitions=1000, rng=0).mean().median()
        share = res.get_forecast(40).recession_probability().iloc[-1, 0]
        error = 4 * (simulated - case.growth.loc[p.index].mean().item())
        return {"error in growth": abs(error), "error in share": abs(share - p.mean())}
    return {}


def rivals(case: Case, dates: pd.Index) -> dict[str, float]:
    """They date one series, so they get the mean of several, each over its standard deviation."""
    if case.official is None:
        return {}
    y = case.growth * np.sign(case.growth.corr(method="spearman").iloc[0])
    index = (y / y.loc[:"2019"].std()).mean(axis=1)
    calls = {
        "Markov": bpvar.markov_switching(index, fit_end=index.loc[:"2019"].index[-1]),
        "Bry-Boschan": bpvar.bry_boschan(100 + index.cumsum()),
    }
    return {name: skill(p.squeeze().loc[dates], case.official) for name, p in calls.items()}


def by_kind(table: pd.DataFrame) -> pd.DataFrame:
    """Counts are added up, errors give their median, and the rest their mean."""
    how = {
        name: "median" if "error" in name else "sum" if table[name].dtype == int else "mean"
        for name in table
    }
    return table.groupby(level="data", sort=False).agg(how)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("job", choices=["dating", "many", "plain", "sense", "decline"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--short", action="store_true", help="one chain of 120 draws")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--n-jobs", type=int)
    args, rows = parser.parse_args(), {}
    warnings.simplefilter("ignore")
    for case in (case for case in cases(args.folder) if case.job == args.job):
        began = time.process_time()
        res = fit(case.growth, args.seed, n_jobs=args.n_jobs, **(SHORT if args.short else {}))
        run = {"converged": int(res.converged), "CPU seconds": time.process_time() - began}
        p = res.recession_probability().iloc[:, 0]
        scores = measure(case, p) | beyond_dating(case, res, p) | rivals(case, p.index)
        rows[case.data, case.economy, case.growth.columns[0]] = scores | run
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["data", "economy", "series"])
    print(table.round(3).to_string(), by_kind(table).round(3).to_string(), sep="\n\n")


if __name__ == "__main__":
    main()
