"""One-step forecast scores of bpvar and its rivals, with the default prior and the default fit.

    python benchmarks/forecast_scores.py PATH      # monthly levels US and EU, from 1975
    python benchmarks/forecast_scores.py --others  # data that ship with bpvar and statsmodels

The tables are printed as Markdown.
"""

import argparse

import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu
from statsmodels.datasets import macrodata
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

import bpvar

LAGS = 4
MODELS = {
    "paper": {},
    "persistent": {"persistent": True},
    "persistent_recursive": {"persistent": True, "shocks": "recursive"},
}
BASELINES = ["gaussian_var", "markov", "markov_recursive"]


def print_table(title: str, table: pd.DataFrame) -> None:
    rows = [["Model", *table.columns], ["---"] * (1 + table.shape[1])]
    for name, values in table.iterrows():
        rows.append([f"`{name}`", *("" if np.isnan(v) else f"{v:.3f}" for v in values)])
    print(f"\n{title}\n", *(f"| {' | '.join(row)} |" for row in rows), sep="\n", flush=True)


def run(y: pd.DataFrame, start: str, refit: int, args: argparse.Namespace):
    """Backtest every model; the recursive ones differ only if there are several series."""
    names = [n for n in [*BASELINES, *MODELS] if y.shape[1] > 1 or "recursive" not in n]
    results = bpvar.backtest(
        y,
        {name: MODELS[name] for name in names if name in MODELS},
        start=start,
        refit=refit,
        lags=LAGS,
        baselines=[name for name in names if name in BASELINES],
        rng=args.seed,
        n_jobs=args.n_jobs,
    )
    if not results.fits["converged"].all():
        print("\nNot converged:", results.fits[~results.fits["converged"]], sep="\n")
    return results, names


def score_table(results, names: list[str], end: str | None) -> pd.DataFrame:
    """Mean scores, and the Diebold-Mariano p-values of the log score against each baseline."""
    summary = results.summary(end=end).loc[1]
    table = summary[["log_score", "crps", "rmse", "coverage"]].set_axis(
        ["Log score", "CRPS", "RMSE", "90% coverage"], axis=1
    )
    for rival in names:
        if rival in BASELINES:
            table[f"p, `{rival}`"] = results.diebold_mariano(rival, end=end)["pvalue"]
    return table.loc[names]


def auroc(signal: pd.Series) -> float:
    """The chance that a recession month has a higher signal than another month."""
    recession = bpvar.datasets.recession_indicator(signal.index).to_numpy(bool)
    inside, outside = signal[recession], signal[~recession]
    return mannwhitneyu(inside, outside).statistic / (len(inside) * len(outside))


def markov_probability(y: pd.DataFrame, rng: np.random.Generator) -> pd.Series:
    """The smoothed probability of the US regime with the lower intercept, best of five starts."""
    lagged = pd.concat([y.shift(lag) for lag in range(1, LAGS + 1)], axis=1).to_numpy()[LAGS:]
    model = MarkovRegression(
        y["US"].to_numpy()[LAGS:], 2, exog=lagged, switching_exog=False, switching_variance=True
    )
    fits, usual = [], model.untransform_params(model.start_params)
    for move in rng.uniform(-0.5, 0.5, (5, len(usual))):
        try:
            start = model.transform_params(usual + move)
            fits.append(model.fit(start, cov_type="none", warn_convergence=False))
        except (np.linalg.LinAlgError, RuntimeError, ValueError):
            continue
    best = max(fits, key=lambda fit: np.nan_to_num(fit.llf, nan=-np.inf))
    low = np.argmin(best.params[2:4])
    return pd.Series(best.smoothed_marginal_probabilities[:, low], y.index[LAGS:])


def industrial_production(args: argparse.Namespace) -> None:
    y = bpvar.growth(bpvar.read_series(args.path)[["US", "EU"]], periods=4).dropna()
    results, names = run(y, "1995-01", 60, args)
    for end in ("2019", str(y.index[-1].year)):
        print_table(f"1995 to {end}", score_table(results, names, end))
    for series in y:
        alone = results.summary(series, end="2019").loc[1].drop(columns="nobs")
        print_table(f"{series} alone, 1995 to 2019", alone.loc[names])

    sample = y.loc[:"2011-01"]
    signals = {
        "growth": -sample["US"].iloc[LAGS:],
        "markov": markov_probability(sample, np.random.default_rng(args.seed)),
    }
    for name, options in MODELS.items():
        fit = bpvar.BPDDPVAR(sample, LAGS, **options).fit(rng=args.seed, n_jobs=args.n_jobs)
        signals[name] = fit.recession_probability()["US"]
    areas = pd.Series({name: auroc(signal) for name, signal in signals.items()})
    print_table("US recessions against NBER months, through 2011-01", areas.to_frame("AUROC"))


def others(args: argparse.Namespace) -> None:
    macro = macrodata.load_pandas().data[["realgdp", "realcons", "realinv"]]
    macro.index = pd.period_range("1959Q1", periods=len(macro), freq="Q")
    cases = [
        ("US GDP, consumption and investment", bpvar.growth(macro), "1980Q1", 60, [None]),
        ("Hamilton's GNP", bpvar.datasets.load_gnp(), "1970Q1", 30, [None]),
        ("US production", bpvar.growth(bpvar.datasets.load_us_ip()), "1990", 240, ["2019", None]),
    ]
    for title, y, start, refit, ends in cases:
        results, names = run(y, start, refit, args)
        for end in ends:
            span = f"{start} to {end or y.index[-1].year}, refitted every {refit} periods"
            print_table(f"{title}, {span}", score_table(results, names, end))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("path", nargs="?", help="a file of monthly levels, with columns US and EU")
    parser.add_argument("--others", action="store_true", help="score the bundled data sets")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--n-jobs", type=int, help="fits at once; by default one per core")
    args = parser.parse_args()
    if not args.path and not args.others:
        parser.error("give a path, --others, or both")
    if args.path:
        industrial_production(args)
    if args.others:
        others(args)


if __name__ == "__main__":
    main()
