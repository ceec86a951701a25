"""The paper's simulation study, and an experiment on what the dependence buys."""

import argparse
import warnings
from pathlib import Path

import joblib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import special, stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from bpvar import BPDDPMixture, Gamma, Prior

# A mixture of normals is its weights, means and variances.
Normals = tuple[list[float], list[float], list[float]]
EVEN: Normals = ([1 / 3] * 3, [-10, 0, 10], [1, 1, 1])
FOUR: Normals = ([1 / 4] * 4, [0, 3, 2, 5], [0.5, 0.25, 0.25, 0.5])
MIXES: dict[str, tuple[Normals, Normals]] = {
    "Mix1": (EVEN, EVEN),
    "Mix2": (FOUR, ([1 / 4] * 4, [0, 3, -3, 7], [0.5, 0.25, 0.25, 0.5])),
    "Mix3": (EVEN, ([1 / 6, 4 / 6, 1 / 6], [-10, 0, 10], [1, 1, 1])),
}
# The small group's distribution, then the large one's.
NEIGHBOURS = {
    "the same distribution": MIXES["Mix1"],
    "other weights": MIXES["Mix3"][::-1],
    "two of four components shared": MIXES["Mix2"][::-1],
    "nothing shared": (EVEN, ([1 / 2] * 2, [-5, 5], [1, 1])),
}
GRID = np.linspace(-25, 25, 1001)


def priors(mix: str) -> dict[str, Prior]:
    """The paper's weakly and strongly informative priors, and our default."""
    strong = (
        (Gamma(10, 100), Gamma(200, 100)) if mix == "Mix2" else (Gamma(100, 400), Gamma(100, 200))
    )
    return {"weak": Prior.paper(), "strong": Prior.paper(alpha=strong), "default": Prior()}


def draw(rng: np.random.Generator, normals: Normals, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Values and their components."""
    weights, means, variances = map(np.array, normals)
    labels = rng.choice(len(weights), n, p=weights)
    return rng.normal(means[labels], np.sqrt(variances[labels])), labels


def true_density(normals: Normals) -> np.ndarray:
    weights, means, variances = normals
    return stats.norm.pdf(GRID[:, None], means, np.sqrt(variances)) @ weights


def distance(density: pd.Series, normals: Normals) -> float:
    """Total variation: 0 for the true density, 1 for one that never overlaps it."""
    return float(1 - np.trapezoid(np.minimum(density, true_density(normals)), GRID))


def adjusted_rand(a: np.ndarray, b: np.ndarray) -> float:
    table = pd.crosstab(a, b).to_numpy()
    both, rows, columns = (special.comb(n, 2).sum() for n in (table, table.sum(1), table.sum(0)))
    chance = rows * columns / special.comb(len(a), 2)
    return float((both - chance) / ((rows + columns) / 2 - chance))


def fit(groups: dict, prior: Prior, rng: np.random.Generator, draws: int):
    """A short fit: over many replications its Monte Carlo error averages out."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return BPDDPMixture(groups, prior=prior).fit(draws, thin=4, chains=2, rng=rng, n_jobs=1)


def replicate(mix: str, seed: int, draws: int, out: Path | None) -> list[dict]:
    """Fit one sample of 50 a group under each prior; with `out`, save the paper's figures."""
    rng, rows = np.random.default_rng(seed), []
    samples = {f"group {g + 1}": draw(rng, normals, 50) for g, normals in enumerate(MIXES[mix])}
    for name, prior in priors(mix).items():
        res = fit({group: values for group, (values, _) in samples.items()}, prior, rng, draws)
        density, partition = res.predictive_density(GRID), res.regimes("vi").labels
        for (group, (_, labels)), normals in zip(samples.items(), MIXES[mix], strict=True):
            central = density[group].loc[-3:3]
            rows.append(
                {
                    "mix": mix,
                    "prior": name,
                    "distance": distance(density[group], normals),
                    "rand": adjusted_rand(partition[group].to_numpy(), labels),
                    "regimes": res.n_regimes[group].idxmax(),
                    # the sd of a normal with the middle component's mass and height; truly 1
                    "width": np.nan
                    if mix == "Mix2"
                    else np.trapezoid(central, central.index) / central.max() / np.sqrt(2 * np.pi),
                }
            )
        if out:
            save_figures(res, mix, out / f"{mix}-{name}")
    return rows


def save_figures(res, mix: str, stem: Path) -> None:
    densities = res.plot_predictive_density()
    for ax, normals in zip(densities.axes, MIXES[mix], strict=False):
        ax.plot(GRID, true_density(normals), "k:", scalex=False)
        ax.set_title(f"{ax.get_title()} (true density dotted)")
    traces = res.plot_trace(
        [f"n_regimes[{group}]" for group in res.names] + ["alpha[1]", "alpha[2]"]
    )
    for name, figure in {
        "density": densities,
        "counts": res.plot_n_regimes(),
        "trace": traces,
    }.items():
        figure.savefig(f"{stem}-{name}.png", dpi=120)
        plt.close(figure)


def borrow(case: str, seed: int, draws: int) -> dict:
    """The distance of a group of 15 from its true density, alone and beside a group of 300."""
    rng, (small, large) = np.random.default_rng(seed), NEIGHBOURS[case]
    groups = {"small": draw(rng, small, 15)[0], "large": draw(rng, large, 300)[0]}
    row: dict = {"the large group has": case}
    for name, data in {"alone": {"small": groups["small"]}, "beside": groups}.items():
        row[name] = distance(
            fit(data, Prior(), rng, draws).predictive_density(GRID)["small"], small
        )
    return row | {"gain": row["alone"] - row["beside"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=30)
    parser.add_argument("--draws", type=int, default=400)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--out", type=Path, default=Path("figures"))
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    seeds, run = range(args.replications), joblib.Parallel(args.jobs)

    tasks = ((mix, s, args.draws, args.out if s == 0 else None) for mix in MIXES for s in seeds)
    rows = [row for rows in run(joblib.delayed(replicate)(*task) for task in tasks) for row in rows]
    print("Medians over replications and both groups")
    print(pd.DataFrame(rows).groupby(["mix", "prior"], sort=False).median().round(3))

    rows = run(joblib.delayed(borrow)(case, s, args.draws) for case in NEIGHBOURS for s in seeds)
    cases = pd.DataFrame(rows).groupby("the large group has", sort=False)
    print("\nMean distance of the small group from its true density")
    table = cases.mean().assign(
        se=cases["gain"].sem(), wins=cases["gain"].agg(lambda g: (g > 0).mean())
    )
    print(table.round(3))


if __name__ == "__main__":
    main()
