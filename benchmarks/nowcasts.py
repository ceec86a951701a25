"""Nowcasts of GDP after each month of the quarter, beside DynamicFactorMQ and a bridge equation.

    python benchmarks/nowcasts.py FOLDER
    python benchmarks/nowcasts.py FOLDER --economies Germany --sizes many --surveys level

FOLDER, or a folder in it, has the files named below. Each economy is run with four indicators and
with many. "US" is on FRED-MD's and the Philadelphia Fed's vintages, but for the six further
indicators, which are today's figures. The others are one frame, cut at each date by the delays of
its ragged edge. Outcomes are the latest figures, and errors are in points at an annual rate.
Britain is kept out of the means, and out of every choice of a default.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import bpvar

RIVALS = ("dynamic_factor", "bridge")
MODELS = {"cycle": {"cycle": "shared"}, "no cycle": {}}
SHORT_FIT = {"draws": 25, "burn": 300, "thin": 12, "chains": 2}  # each draw is filtered
HELD_OUT = "Britain"
COINCIDENT = "PAYEMS INDPRO W875RX1 CMRMTSPLx"
SURVEYS = "ESENTIX ICONFIX CCONFIX ecs_ec_sent_ind ecs_ind_conf ecs_cons_conf ecs_cstr_conf"
RATES = "UNRATE AWHMAN GS10 CUMFNS UNETOT LTIRT UNEMP_RATE BANK_RATE BGS_10yrs_yld urx ir_short"

Find = Callable[[str], Path]  # a file by its name


class Economy(NamedTuple):
    """The levels of the indicators and of GDP come from `read`."""

    read: Callable[[Find, list[str]], tuple[Any, Any]]
    four: str
    more: str
    start: str
    refit: int  # months


@cache
def read_vintages(path: Path) -> dict[pd.Timestamp, pd.DataFrame]:
    return bpvar.read_vintages(path)


def us_vintages(find: Find, columns: list[str]) -> tuple[dict, dict]:
    today = bpvar.read_series(find("us_leading_monthly.csv"))[columns[4:]]
    monthly = {}
    for date, frame in read_vintages(find("us_vintages_coincident.csv.gz")).items():
        monthly[date] = frame.assign(**today.loc[: frame.last_valid_index()])
    gdp = read_vintages(find("ROUTPUTQvQd.xlsx"))
    return monthly, {date: frame.set_axis(["GDP"], axis=1) for date, frame in gdp.items()}


def one_frame(
    monthly: str, quarterly: str, gdp: str, since: str, find: Find, columns: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """GDP ends with the last quarter that was over before the indicators end."""
    y = bpvar.read_series(find(monthly), columns=columns).loc[since:].dropna(how="all")
    output = bpvar.read_series(find(quarterly), columns={gdp: "GDP"}).to_period("Q")
    return y, output.loc[since : y.index[-1].to_period("Q") - 1].dropna()


ECONOMIES = {
    "US": Economy(us_vintages, COINCIDENT, "UNRATE CLAIMSx PERMIT HOUST AWHMAN GS10", "2005", 66),
    "US, 2008 vintage": Economy(
        partial(one_frame, "fred_md_2008-12.csv.gz", "us_gdp_quarterly.csv", "GDPC1", "1972"),
        COINCIDENT,
        """DPCERA3M086SBEA RETAILx IPBUSEQ IPDCONGD CUMFNS CE16OV UNRATE CLAIMSx MANEMP USCONS
        AWHMAN HOUST PERMIT AMDMNOx BUSINVx GS10""",
        "1995",
        84,
    ),
    "Germany": Economy(
        partial(one_frame, "germany_monthly.csv", "germany_gdp_quarterly.csv", "GDP", "2000"),
        "IPMN TRNMN UNETOT ESENTIX",
        "IPCAG IPCOG IPING ICONFIX CCONFIX LTIRT",
        "2011",
        62,
    ),
    "Euro area": Economy(
        partial(
            one_frame, "euro_area_bm14_monthly.csv", "euro_area_bm14_quarterly.csv", "gdp", "1990"
        ),
        "ip_tot_cstr ret_turnover_defl urx ecs_ec_sent_ind",
        """ip_constr ip_capital new_cars orders extra_ea_trade_exp_val ecs_ind_conf ecs_cons_conf
        ecs_cstr_conf euro325 ir_short""",
        "2001",
        54,
    ),
    HELD_OUT: Economy(
        partial(one_frame, "uk_monthly.csv", "oecd_gdp_quarterly.csv", "GBR", "1997"),
        "IOP_PROD IOS RSI EMP",
        "IOP_MANU TOT_WEEK_HRS UNEMP_RATE CLAIMS BANK_RATE BGS_10yrs_yld",
        "2008",
        54,
    ),
}


def stationary(surveys: str, levels: pd.DataFrame) -> pd.DataFrame:
    """Growth, but the change of a rate, and the change or the level of a survey."""
    kinds = dict.fromkeys(RATES.split(), "change") | dict.fromkeys(SURVEYS.split(), surveys)
    return bpvar.growth(levels, kinds={name: kinds[name] for name in levels if name in kinds})


def nowcasts(name: str, size: str, method: str, args: argparse.Namespace) -> pd.DataFrame:
    """A row for each quarter and month, with errors and densities at an annual rate."""
    economy = ECONOMIES[name]
    columns = economy.four.split() + economy.more.split() * (size == "many")
    monthly, gdp = economy.read(lambda file: next(args.folder.rglob(file)), columns)
    began = time.process_time()
    test = bpvar.backtest(
        monthly,
        {} if method in RIVALS else {method: MODELS[method]},
        endog_quarterly=gdp,
        start=economy.start,
        refit=args.refit or economy.refit,
        baselines=[method] * (method in RIVALS),
        densities="quarterly",
        transform=partial(stationary, args.surveys),
        fit_kwargs=None if args.full else SHORT_FIT,
        rng=args.seed,
        n_jobs=1,
        progress=False,
    )
    fits = test.fits[test.fits["rows"] > 0]
    print(
        f"{name}, {len(columns)} indicators, {method}: {fits['converged'].sum()} of {len(fits)} "
        f"fits converged, {time.process_time() - began:.0f} CPU s",
        *fits["error"][fits["error"] != ""],
        flush=True,
    )
    by_month = {
        month: pd.DataFrame(
            {k: test.scores(k, horizon=3 - month)[method] for k in ("error", "log_score", "pit")}
        )
        for month in (1, 2, 3)
    }
    table = pd.concat(by_month, names=["month", "quarter"]).reset_index()
    table["error"], table["log_score"] = 4 * table["error"], table["log_score"] - np.log(4)
    return table.astype({"quarter": str}).assign(economy=name, size=size, method=method)


def cached(name: str, size: str, method: str, args: argparse.Namespace) -> pd.DataFrame:
    """The `nowcasts`, from an earlier run if the cache has them."""
    if args.cache is None:
        return nowcasts(name, size, method, args)
    file = args.cache / f"{name}_{size}_{method}_{args.surveys}_{args.refit}.csv"
    if not file.exists():
        args.cache.mkdir(exist_ok=True)
        nowcasts(name, size, method, args).to_csv(file, index=False)
    return pd.read_csv(file)


def scores(table: pd.DataFrame) -> pd.DataFrame:
    """Means over the three months of the quarters that all methods have."""
    cases = table.groupby(["economy", "size", "quarter", "month"])["error"].transform("count")
    table = table[cases == table["method"].nunique()].assign(
        RMSE=table["error"] ** 2, bias=table["error"], coverage=table["pit"].between(0.05, 0.95)
    )
    found = {}
    for part, rows in ("without 2020", table[table["quarter"].str[:4] != "2020"]), ("all", table):
        groups = rows.groupby(["economy", "size", "method"], sort=False)
        means = groups[["RMSE", "log_score", "coverage", "bias"]].mean()
        means["RMSE"] **= 0.5
        rival = means["RMSE"].xs(RIVALS[0], level="method")
        means.insert(1, "ratio", means["RMSE"] / rival.reindex(means.index.droplevel(2)).to_numpy())
        found[part] = means.assign(nobs=groups.size())
    return pd.concat(found, axis=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--economies", nargs="+", choices=ECONOMIES, default=list(ECONOMIES))
    parser.add_argument("--sizes", nargs="+", choices=["four", "many"], default=["four", "many"])
    parser.add_argument("--models", nargs="*", choices=MODELS, default=["cycle"])
    parser.add_argument("--surveys", choices=["change", "level"], default="change")
    parser.add_argument("--refit", type=int, help="the months between fits; by default 54 to 84")
    parser.add_argument("--full", action="store_true", help="default fits in place of short ones")
    parser.add_argument("--cache", type=Path, help="keeps each run; empty it if a model changes")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    runs = [
        cached(name, size, method, args)
        for name in args.economies
        for size in args.sizes
        for method in (*args.models, *RIVALS)
    ]
    table = scores(pd.concat(runs, ignore_index=True))
    print(table.round(2).to_string())
    means = table.drop(HELD_OUT, errors="ignore").groupby("method", sort=False).mean()
    print(f"\nMeans without {HELD_OUT}", means.round(3).to_string(), sep="\n")


if __name__ == "__main__":
    main()
