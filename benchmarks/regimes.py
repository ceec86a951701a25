"""The regimes' count, intervals and dates against simulations' truth, beside MarkovRegression.

python benchmarks/regimes.py simulations markov joint examples

Each fit has two chains of 250 draws, four sweeps apart, unless --full asks for the default run.
MarkovRegression is told the true number of regimes and starts at the true parameters.
"""

import argparse
import warnings
from itertools import product

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.optimize import linear_sum_assignment

import bpvar

ROWS = 400
DESIGNS = {  # each regime's mean, standard deviation and chance of being kept
    "one": ([0.0], [1.0], [1.0]),
    "means": ([-0.36, 1.16], [0.77, 0.77], [0.755, 0.904]),  # Hamilton's (1989) estimates
    "variances": ([0.0, 0.0], [1.0, 2.0], [0.97, 0.97]),
    "three": ([-2.0, 0.0, 2.0], [1.0, 1.0, 1.0], [0.95, 0.95, 0.95]),
}


def simulate(design: str, seed: int) -> tuple[pd.Series, np.ndarray]:
    """A series without lags, and its regimes."""
    mean, sd, stay = map(np.array, DESIGNS[design])
    rng, n = np.random.default_rng([list(DESIGNS).index(design), seed]), len(mean)
    path = np.full(ROWS, rng.integers(n))
    for t in range(1, ROWS):
        leaves = rng.random() > stay[path[t - 1]]
        path[t] = (path[t - 1] + (rng.integers(1, n) if leaves else 0)) % n
    return pd.Series(mean[path] + sd[path] * rng.standard_normal(ROWS), name="y"), path


def fitted(model: bpvar.BPDDPVAR, seed: int, full: bool = False):
    """The model's results, after a short run unless the default one is asked for."""
    length = {} if full else {"draws": 250, "chains": 2, "thin": 4}
    return model.fit(rng=seed, n_jobs=1, progress=False, **length)


def score_breaks(breaks: pd.DataFrame, path: np.ndarray, true_of: np.ndarray) -> dict:
    """Count the breaks, those that are real, and those whose interval holds the true date.

    A break is real if the truth has the same change of regime between the breaks on either side.
    """
    rows, real, covered = 1 + np.flatnonzero(np.diff(path)), 0, 0
    ends = [0, *breaks["date"], len(path)]
    for one, first, last in zip(breaks.itertuples(), ends, ends[2:], strict=False):
        before, after = true_of[[one.regime_before, one.regime_after]]
        alike = rows[(path[rows - 1] == before) & (path[rows] == after)]
        inside = np.any((one.date_lower <= alike) & (alike <= one.date_upper))
        real, covered = (
            real + (inside or np.any((first < alike) & (alike < last))),
            covered + inside,
        )
    stated = breaks["probability"].sum()
    return {"breaks": len(breaks), "stated": stated, "real": real, "dates": covered}


def averaged(rows: dict) -> pd.DataFrame:
    """Averages over the seeds, with the counts of `score_breaks` as shares."""
    table = pd.DataFrame(rows).T.astype(float).groupby(level=[0, 1], sort=False).mean()
    table["dates of real breaks"] = table["dates"] / table["real"]
    shares = ["stated", "real", "dates"]
    table[shares] = table[shares].div(table["breaks"], axis=0)
    return table.T


def ours(res, design: str, path: np.ndarray) -> dict:
    """The count; then, for the true count, the intervals of the parameters and of the dates."""
    truth, lags = np.array(DESIGNS[design]), res.k_ar
    n = truth.shape[1]
    row = {"right count": res.regimes().n_regimes.item() == n, "converged": res.converged}
    if res.n_regimes.index.max() < n:  # no draw has that many regimes, so every interval misses
        return row | dict.fromkeys(
            ["mean", "volatility", "duration", "breaks", "stated", "real", "dates"], 0
        )
    found = res.regimes(n=n)
    probabilities = found.smoothed_marginal_probabilities.to_numpy()
    true_of = linear_sum_assignment(probabilities.T @ np.eye(n)[path[lags:]], maximize=True)[1]
    mean, sd, stay = truth[:, true_of]
    targets = {"mean": mean, "volatility": sd} | (
        {"mean_duration": 1 / (1 - stay)} if n > 1 else {}
    )
    for name, value in targets.items():
        ends = found.table[f"{name}_lower"], found.table[f"{name}_upper"]
        row[name.removeprefix("mean_")] = np.mean((ends[0] <= value) & (value <= ends[1]))
    row |= score_breaks(found.breaks(), path, true_of)
    row["labels"] = np.mean(true_of[found.labels["y"]] == path[lags:])
    return row | {"lowest mean": found.table["mean"].iloc[true_of.argmin()]}


def theirs(y: pd.Series, design: str, lags: int, path: np.ndarray) -> dict:
    """The same for statsmodels. Its means are intercepts over one less the lags' sum."""
    mean, sd, stay = map(np.array, DESIGNS[design])
    n = len(mean)
    lagged = sm.tsa.lagmat(y.to_numpy(), lags, trim="both") if lags else None
    model = sm.tsa.MarkovRegression(
        y.to_numpy()[lags:], n, exog=lagged, switching_exog=False, switching_variance=True
    )
    moves = np.where(np.eye(n), stay, (1 - stay) / (n - 1))
    fit = model.fit(np.r_[moves[:-1].ravel(), mean, np.zeros(lags), sd**2], em_iter=0)
    first = n * (n - 1)
    rest = 1 - fit.params[first + n : first + n + lags].sum()
    means, slopes = fit.params[first : first + n] / rest, np.zeros((n, len(fit.params)))
    slopes[:, first : first + n] = np.eye(n) / rest
    slopes[:, first + n : first + n + lags] = means[:, None] / rest
    errors = np.sqrt(np.diag(slopes @ fit.cov_params() @ slopes.T))
    return {
        "mean": np.mean(abs(means - mean) <= 1.96 * errors),
        "volatility": np.mean(abs(fit.params[-n:] - sd**2) <= 1.96 * fit.bse[-n:]),
        "labels": np.mean(fit.smoothed_marginal_probabilities.argmax(axis=1) == path[lags:]),
        "lowest mean": means[mean.argmin()],
    }


def simulations(given: argparse.Namespace) -> pd.DataFrame:
    """The share of right counts, of 95% intervals that cover, and of right labels."""
    rows = {}
    for design in DESIGNS:
        for lags in given.lags:
            for seed in range(given.seeds):
                y, path = simulate(design, seed)
                model = bpvar.BPDDPVAR(y, lags, persistent=True)
                res = fitted(model, seed, given.full)
                rows[design, lags, seed] = ours(res, design, path)
    return averaged(rows)


def markov(given: argparse.Namespace) -> pd.DataFrame:
    """MarkovRegression on the same series: the share of covering intervals and of right labels."""
    rows = {}
    for design, lags, seed in product(list(DESIGNS)[1:], given.lags, range(given.seeds)):
        y, path = simulate(design, seed)
        rows[design, lags, seed] = theirs(y, design, lags, path)
    return pd.DataFrame(rows).T.groupby(level=[0, 1], sort=False).mean().T


def joint(given: argparse.Namespace) -> pd.DataFrame:
    """Four series that each shift by one standard deviation, on the dates of one chain."""
    rows = {}
    for lags, seed in product(given.lags, range(given.seeds)):
        path = simulate("variances", seed)[1]
        y = pd.DataFrame(np.random.default_rng(seed).normal(path, 1, (4, ROWS)).T)
        found = fitted(bpvar.BPDDPVAR(y, lags, joint=True), seed, given.full).regimes()
        row = {"right count": found.n_regimes[0] == 2}
        row["labels"] = np.mean(found.labels[0] == path[lags:])
        numbers = np.arange(found.n_regimes[0])
        rows["joint", lags, seed] = row | score_breaks(found.breaks(), path, numbers)
    return averaged(rows)


def examples(_: argparse.Namespace) -> str:
    """The first screen of the summary, for three series whose breaks are well known."""
    nile = sm.datasets.nile.load_pandas().data["volume"]
    rate = sm.datasets.macrodata.load_pandas().data["realint"]
    each = (
        nile.set_axis(pd.period_range("1871", periods=len(nile), freq="Y")),
        rate.set_axis(pd.period_range("1959Q1", periods=len(rate), freq="Q")).iloc[1:],
        bpvar.growth(bpvar.datasets.load_gdp()),
    )
    fits = (bpvar.BPDDPVAR(y, lags, persistent=True) for y in each for lags in (0, 4))
    texts = (str(model.fit(rng=0, n_jobs=1).summary()) for model in fits)
    return "\n".join(text.partition("Details follow.")[0] for text in texts)


def main() -> None:
    parts = {part.__name__: part for part in (simulations, markov, joint, examples)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=list(parts))
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--lags", type=int, nargs="+", default=[0, 4])
    parser.add_argument("--full", action="store_true", help="use the default length of run")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in given.parts:
        found = parts[name](given)
        text = found if isinstance(found, str) else found.round(2).to_string()
        print(parts[name].__doc__, text, sep="\n", end="\n\n", flush=True)


if __name__ == "__main__":
    main()
