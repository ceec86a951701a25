"""Slopes that switch: recovery on simulations, scores out of sample, and the time of a fit.

python benchmarks/switching_slopes.py recovery constant examples speed --seeds 10
"""

import argparse
import contextlib
import time
import warnings

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

import bpvar

# A row per regime: the intercept, and the coefficients of the lag and of x.
TRUTH = np.array([(0.0, 0.8, 0.5), (0.0, 0.3, 1.5), (0.0, -0.2, -0.3)])
ORIGINS = range(1985, 2010, 5)


def simulate(regimes: int, rows: int, seed: int) -> tuple[pd.Series, pd.Series, np.ndarray]:
    """y, x and the regimes. These take turns in six spells, and the noise triples in one fifth."""
    rng = np.random.default_rng([regimes, seed])
    ends = (np.arange(1, 6) + rng.uniform(-0.3, 0.3, 5)) * rows / 6
    path = np.searchsorted(ends, np.arange(rows)) % regimes
    x, y, first = rng.standard_normal(rows), np.zeros(rows), rng.integers(rows - rows // 5)
    noise = 0.5 * rng.standard_normal(rows)
    noise[first : first + rows // 5] *= 3
    for t in range(1, rows):
        y[t] = TRUTH[path[t]] @ (1, y[t - 1], x[t]) + noise[t]
    return pd.Series(y, name="y"), pd.Series(x, name="x"), path[1:]


def model(y: pd.Series, x: pd.Series | pd.DataFrame | None, switching: bool) -> bpvar.BPDDPVAR:
    return bpvar.BPDDPVAR(
        y,
        lags=1,
        exog=x,
        persistent=True,
        switching_ar=switching,
        switching_exog=switching and x is not None,
    )


def recovery(seeds: int, fit: dict, counts: tuple = (1, 2, 3)) -> pd.DataFrame:
    """How often the count is right, the share of dates that are, and the intervals' coverage."""
    rows = []
    for regimes in counts:
        for seed in range(seeds):
            y, x, path = simulate(regimes, 300, seed)
            res = model(y, x, True).fit(rng=seed, **fit)
            found, truth = res.slope_regimes(), TRUTH[:, [0, 2, 1]]
            dated, given = found.by_date()["y"], res.slope_regimes(regimes)
            lower, upper = (dated.xs(end, axis=1, level=1) for end in ("lower", "upper"))
            labels = given.labels["y"].to_numpy()  # regimes are matched by their dates
            true_of = linear_sum_assignment(pd.crosstab(labels, path), maximize=True)[1]
            table = given.summary_frame().assign(truth=truth[true_of].ravel())
            rows.append(
                {
                    "regimes": regimes,
                    "right count": found.n_regimes_posterior["y"].idxmax() == regimes,
                    "P(count)": found.n_regimes_posterior["y"][regimes],
                    "right dates": np.mean(true_of[labels] == path),
                    "rmse": np.sqrt(np.mean((table["median"] - table["truth"]) ** 2)),
                    "95% by regime": table["truth"].between(table["lower"], table["upper"]).mean(),
                    "95% by date": np.mean((lower < truth[path, 1:]) & (truth[path, 1:] < upper)),
                    "converged": res.converged,
                }
            )
    return pd.DataFrame(rows).groupby("regimes").mean()


def _scores(y: pd.Series, x: pd.DataFrame | None, first: int, switching: bool, fit: dict) -> tuple:
    """The one-step log scores from row `first` on of a fit to those before, and if it converged."""
    before, after = (None, None) if x is None else (x.iloc[:first], x.iloc[first:])
    res = model(y.iloc[:first], before, switching).fit(**fit)
    scores = res.append(y.iloc[first:], after).get_prediction(y.index[first]).logpdf()
    return scores.iloc[:, 0], res.converged


def constant(seeds: int, fit: dict) -> pd.DataFrame:
    """What asking for switches does to the score of 100 rows, after a fit to 200."""
    gains = {}
    for regimes in (1, 2):
        for seed in range(seeds):
            y, x, _ = simulate(regimes, 300, seed)
            both = [_scores(y, x, 200, switch, fit | {"rng": seed})[0] for switch in (True, False)]
            gains[regimes, seed] = np.mean(both[0] - both[1])
    return pd.Series(gains).rename_axis(["regimes", "seed"]).groupby("regimes").agg(["mean", "sem"])


def _examples() -> dict[str, tuple]:
    taylor = bpvar.datasets.load_taylor().iloc[3:]
    return {
        "federal funds rate": (bpvar.datasets.load_fedfunds()["fedfunds"], None),
        "Taylor rule": (taylor["fedfunds"], taylor[["ogap", "inf"]]),
    }


def _markov_scores(y: pd.Series, x: pd.DataFrame | None, first: int, regimes: int) -> pd.Series:
    """The same for statsmodels, with two regimes of coefficients and variances."""
    z, options = pd.concat([y.shift(), x], axis=1).to_numpy(), {"switching_variance": True}
    fitted = MarkovRegression(y.to_numpy()[1:first], regimes, exog=z[1:first], **options)
    for _ in range(10):  # its random search for starting values often ends in an error
        with contextlib.suppress(RuntimeError, np.linalg.LinAlgError):
            params = fitted.fit(search_reps=5).params
            break
    whole = MarkovRegression(y.to_numpy()[1:], regimes, exog=z[1:], **options)
    return pd.Series(whole.loglikeobs(params), y.index[1:]).iloc[first - 1 :]


def examples(_: int, fit: dict) -> pd.DataFrame:
    """Mean one-step log scores from 1985 on, with each model refitted every five years."""
    found = {}
    for name, (y, x) in _examples().items():
        edges = [*(y.index.searchsorted(str(year)) for year in ORIGINS), len(y)]
        parts, converged = [], []
        for first, last in zip(edges, edges[1:], strict=False):
            data = y.iloc[:last], None if x is None else x.iloc[:last], first
            both = [_scores(*data, switch, fit | {"rng": 0}) for switch in (True, False)]
            rivals = {"MarkovRegression": _markov_scores(*data, 2)}
            parts.append(pd.DataFrame({"switching": both[0][0], "constant": both[1][0]} | rivals))
            converged += [done for _, done in both]
        scores = pd.concat(parts)
        gain = scores["switching"] - scores["constant"]
        found[name] = scores.mean(skipna=False).to_dict()
        found[name] |= {"se of gain": gain.sem(), "n": len(gain), "converged": np.mean(converged)}
    return pd.DataFrame(found).T


def speed(seeds: int, fit: dict) -> pd.DataFrame:
    """The CPU seconds of a default fit, compilation aside, and its counts of regimes."""
    rows = []
    for name, (y, x) in _examples().items():
        model(y, x, True).fit(draws=2, burn=0, n_jobs=1)
        for seed in range(seeds):
            start = time.process_time()
            res = model(y, x, True).fit(rng=seed, n_jobs=fit["n_jobs"])
            seconds, counts = time.process_time() - start, res.slope_regimes().n_regimes_posterior
            rows.append({"example": name, "seed": seed, "cpu": seconds, "converged": res.converged})
            rows[-1] |= {f"P({k})": p for k, p in counts.iloc[:5, 0].items()}
    return pd.DataFrame(rows).set_index(["example", "seed"])


def main() -> None:
    parts = {part.__name__: part for part in (recovery, constant, examples, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=list(parts))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--thin", type=int, help="fix the length of the fits; by default they grow")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in arguments.parts:
        table = parts[name](arguments.seeds, {"thin": arguments.thin, "n_jobs": 1})
        print(parts[name].__doc__, table.round(3).to_string(), sep="\n", end="\n\n", flush=True)


if __name__ == "__main__":
    main()
