"""Nowcasts of US GDP from the four coincident indicators, after each month of the quarter.

Each method sees the indicators through that month (sales through the month before) and GDP through
the quarter before, as revised today. All are estimated again every ten years, on data from 1959.
Errors are in points of annualised growth. With `--spf FILE` (columns `date` and `growth_h0`), the
Survey of Professional Forecasters stands beside them; it answers after the first month, from the
data as then published.
"""

import argparse
import copy
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special, stats
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

import bpvar
from bpvar._analyses.prediction.filter.forward import Filter
from bpvar._analyses.prediction.filter.update import gap_key
from bpvar._analyses.prediction.model.equations import Equations
from bpvar._design.aggregation import WEIGHTS, Aggregate
from bpvar._design.panel import model_frame
from bpvar._draws.draws import spaced

Y = bpvar.growth(bpvar.datasets.load_coincident()).iloc[1:].to_period("M")
GDP = bpvar.growth(bpvar.datasets.load_gdp())["GDP"].dropna().to_period("Q")
REFITS = (1990, 2000, 2010, 2020, 2024)
MODELS = {
    "cycle": {"cycle": "shared"},
    "default": {},
    "stochastic": {"volatility": "stochastic", "persistent": True},
}
Nowcasts = Iterator[tuple[pd.Period, int, float, float]]  # quarter, month, mean and log density


def origins(first: int, last: int) -> Iterator[tuple[pd.Period, int]]:
    """Each quarter of the years from `first` to before `last`, with each of its months."""
    for quarter in pd.period_range(f"{first}Q1", f"{last - 1}Q4", freq="Q"):
        yield from ((quarter, month) for month in (1, 2, 3))


def as_known(quarter: pd.Period, month: int) -> tuple[pd.DataFrame, pd.Series]:
    """The indicators to the end of the quarter, empty where not yet out, and GDP before it."""
    now, y = quarter.asfreq("M", "start") + month - 1, Y[: quarter.asfreq("M")].copy()
    y.loc[now + 1 :], y.loc[now:, "sales"] = np.nan, np.nan
    return y, GDP[: quarter - 1]


def ours(first: int, last: int, options: dict, fit: dict) -> Nowcasts:
    """What `apply` and `aggregate` give, from one pass of the filter and with the density."""
    known = Y[: str(first - 1)], GDP[: str(first - 1)]
    res = bpvar.BPDDPVAR(known[0], endog_quarterly=known[1], **options).fit(rng=0, **fit)
    print(f"{options} to {first - 1}: converged {res.converged}", flush=True)
    panel, which = res._fit.panel, spaced(len(res._draws), 200)
    parts = res._draws.take(which), res._fit.components.take(which)
    gdp, start = len(res.names) - 1, panel.sample.n_rows - 24

    def started(y: pd.DataFrame, quarterly: pd.Series) -> Filter:
        sample = replace(panel, endog=model_frame(y, quarterly, panel.lags, None)[0]).sample
        never = Aggregate(gdp, sample.n_rows, (0.0,) * 6, 0.0)  # keeps five months unknown
        rng, aggregates = np.random.default_rng(sample.n_rows), [*sample.published, never]
        return Filter(Equations(sample, *parts), 64, rng, start, aggregates=aggregates)

    whole = started(Y, GDP)
    for quarter, month in origins(first, last):
        branch = started(*as_known(quarter, month))
        end = branch.model.sample.n_rows
        while whole.row < end - 4 + month:
            whole.step()
        branch.row, branch.particles = whole.row, copy.deepcopy(whole.particles)
        while branch.row < end:
            branch.step()
        loads = {gap_key(end - 1 - back, gdp): weight for back, weight in enumerate(WEIGHTS)}
        mean, variance, _ = branch.particles.unknown.project(loads)
        weights = branch.particles.weights_of(gdp) / len(mean)
        density = stats.norm.logpdf(GDP[quarter], mean, np.sqrt(variance))
        yield quarter, month, np.sum(weights * mean), special.logsumexp(density, b=weights)


def factor_model(first: int, last: int) -> Nowcasts:
    """One factor with two lags, and AR(1) errors: Mariano and Murasawa's model."""
    known = Y[: str(first - 1)], GDP[: str(first - 1)].to_frame()
    res = DynamicFactorMQ(known[0], endog_quarterly=known[1], factor_orders=2).fit(disp=False)
    for quarter, month in origins(first, last):
        y, gdp = as_known(quarter, month)
        now = res.apply(y.iloc[-60:], endog_quarterly=gdp.iloc[-19:].to_frame())
        found = now.get_prediction(start=len(now.fittedvalues) - 1, information_set="smoothed")
        mean, sd = found.predicted_mean["GDP"].iloc[0], found.se_mean["GDP"].iloc[0]
        yield quarter, month, mean, stats.norm.logpdf(GDP[quarter], mean, sd)


def bridge(first: int, last: int) -> Nowcasts:
    """GDP on its lag and on the indicators' quarters, whose missing months come from an AR(3)."""
    values, ones = Y[: str(first - 1)].to_numpy(), np.ones(1)
    windows = np.lib.stride_tricks.sliding_window_view(values, 4, axis=0).swapaxes(0, 1)
    fills = [np.linalg.lstsq(np.c_[w[:, :3], np.ones(len(w))], w[:, 3])[0] for w in windows]

    def regressors(quarter: pd.Period, month: int | None) -> np.ndarray:
        y = Y[: quarter.asfreq("M")] if month is None else as_known(quarter, month)[0]
        recent = y.to_numpy(copy=True)[-8:]
        for t, i in np.argwhere(np.isnan(recent)):
            recent[t, i] = np.r_[recent[t - 3 : t, i], ones] @ fills[i]
        return np.r_[WEIGHTS @ recent[-5:], GDP[quarter - 1], ones]

    past = GDP["1960" : str(first - 1)]
    x = {m: np.array([regressors(quarter, m) for quarter in past.index]) for m in (None, 1, 2, 3)}
    coefs = np.linalg.lstsq(x[None], past)[0]
    for quarter, month in origins(first, last):
        mean, sd = regressors(quarter, month) @ coefs, np.std(past - x[month] @ coefs)
        yield quarter, month, mean, stats.norm.logpdf(GDP[quarter], mean, sd)


def scores(nowcasts: pd.DataFrame) -> pd.DataFrame:
    """The RMSE and the mean log score by month, with 2020 and without."""
    squares = (4 * (nowcasts["mean"] - GDP[nowcasts["quarter"]].to_numpy())) ** 2
    table = nowcasts.assign(squares=squares, log_score=nowcasts["log density"] - np.log(4))
    found = {}
    for name, part in ("without 2020", table[table["quarter"].dt.year != 2020]), ("all", table):
        means = part.groupby(["method", "month"])[["squares", "log_score"]].mean().unstack()
        found[name, "RMSE"], found[name, "log score"] = means["squares"] ** 0.5, means["log_score"]
    return pd.concat(found, axis=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=["cycle", "DynamicFactorMQ", "bridge"])
    parser.add_argument("--spf", help="a file of the survey's mean nowcasts")
    parser.add_argument("--short", action="store_true", help="fits too short to converge")
    parser.add_argument("--save", help="a CSV file for every nowcast")
    args = parser.parse_args()
    fit = {"n_jobs": 1, "progress": False} | ({"draws": 100, "thin": 2} if args.short else {})
    rivals, rows = {"DynamicFactorMQ": factor_model, "bridge": bridge}, []
    warnings.simplefilter("ignore")
    for name in args.methods:
        for years in zip(REFITS, REFITS[1:], strict=False):
            found = rivals[name](*years) if name in rivals else ours(*years, MODELS[name], fit)
            rows += [(name, *row) for row in found]
    if args.spf:
        survey = pd.read_csv(args.spf, index_col="date", parse_dates=True)["growth_h0"].to_period(
            "Q"
        )
        means = 25 * np.log1p(survey[str(REFITS[0]) : str(REFITS[-1] - 1)] / 100)
        rows += [("survey", quarter, 1, mean, np.nan) for quarter, mean in means.items()]
    table = pd.DataFrame(rows, columns=["method", "quarter", "month", "mean", "log density"])
    if args.save:
        table.to_csv(args.save, index=False)
    print(scores(table).round(2).to_string())


if __name__ == "__main__":
    main()
