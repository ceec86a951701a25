"""Set the cycle's tuned numbers, and score each economy with numbers chosen without it.

    python benchmarks/tune_cycle.py FOLDER TRIALS.jsonl

The folder is that of world.py. Each trial makes short fits of every case with other numbers, and
is added to the file, so a run can be resumed. A quadratic in the numbers' logs is fitted to each
case's scores. The best numbers under those quadratics are the centre of the next trial.
"""

import argparse
import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import world
from scipy.optimize import minimize

from bpvar._options.cycle import ladder

# The standard deviation of the trials' steps in each number's log.
STEPS = pd.Series(
    {"gap": 0.12, "fall": 0.5, "blur": 0.8, "smooth_gap": 0.5, "ratio": 0.1, "spread": 0.25}
    | {"enter": 0.3, "leave": 0.25, "move": 0.4, "rarer": 0.3, "blip": 0.5, "drift": 0.3}
    | {"memory": 0.5, "smooth_trend": 0.3, "carry": 0.3, "var_shape": 0.4, "echo": 0.2}
)
# By job, kind of data and score: the aim, and the gain that counts as 1.
AIMS = {
    ("dating", "GDP", "skill"): (0.60, 0.03),
    ("dating", "production", "skill"): (0.49, 0.04),
    ("dating", "indicators", "skill"): (0.63, 0.04),
    ("dating", "US production", "skill"): (0.65, 0.08),
    ("dating", "US payrolls", "skill"): (0.60, 0.08),
    ("dating", "US 1919-58", "skill"): (0.40, 0.08),
    ("many", "", "skill"): (0.86, 0.03),
    ("plain", "", "missed"): (70 / 34, -25 / 34),  # for each series
    ("plain", "", "false alarms"): (25 / 34, -15 / 34),
    ("sense", "", "below 0.9"): (25 / 48, -10 / 48),
    ("sense", "", "false alarms"): (1.0, -1.0),
    ("decline", "", "probability"): (0.9, 0.1),
}
KEY = ["job", "data", "economy", "case", "score"]


def numbers_at(point: np.ndarray) -> dict[str, float]:
    found = dict(zip(STEPS.index, np.exp(point * STEPS), strict=True))
    return found | {"carry": min(found["carry"], 1.0)}


def scores(cases: list[world.Case], numbers: dict[str, float], rng: Any, **run: int) -> list[list]:
    ladder.NUMBERS, rows = ladder.Numbers()._replace(**numbers), []
    for case in cases:
        p = world.fit(case.growth, rng, n_jobs=1, **run).recession_probability().iloc[:, 0]
        key = [case.job, case.data, case.economy, case.growth.columns[0]]
        rows += [[*key, name, float(value)] for name, value in world.measure(case, p).items()]
    return rows


def averages(keys: pd.DataFrame) -> np.ndarray:
    """The matrix that takes the cases' scores to those with an aim."""
    chosen = np.array(
        [
            (keys["job"] == job) & (keys["score"] == score) & ((keys["data"] == data) | (not data))
            for job, data, score in AIMS
        ]
    )
    return chosen / np.maximum(chosen.sum(axis=1, keepdims=True), 1)


def loss(values: np.ndarray, weights: np.ndarray) -> float:
    """Missing an aim costs much, and passing it gains little."""
    aim, unit = np.array(list(AIMS.values())).T
    return np.logaddexp(0, 2 * (aim - weights @ values) / unit) @ weights.any(axis=1) / 2


def best(trials: list[dict], without: str | None = None) -> np.ndarray:
    """The best point near the best trials, by a local quadratic for each score."""
    points = np.array([np.log(pd.Series(t["numbers"])[STEPS.index]) / STEPS for t in trials])
    keys = pd.DataFrame([row[:-1] for row in trials[0]["scores"]], columns=KEY)
    kept = (keys["economy"] != without).to_numpy()
    values = np.array([[row[-1] for row in trial["scores"]] for trial in trials])[:, kept]
    weights = averages(keys[kept])
    centre = points[np.argsort([loss(own, weights) for own in values])[:10]].mean(axis=0)
    near = 1 / (1 + np.mean((points - centre) ** 2, axis=1))

    def terms(x: np.ndarray) -> np.ndarray:
        return np.concatenate([30 + 0 * x[..., :1], x, x**2 / 4], axis=-1)  # the ridge's scales

    design = terms(points - centre) * near[:, None]
    ridge = np.eye(design.shape[1]) / 2
    slopes = np.linalg.solve(design.T @ design + ridge, design.T @ (values * near[:, None]))

    def penalised(step: np.ndarray) -> float:
        return loss(terms(step) @ slopes, weights) + step @ step / 2

    return centre + minimize(penalised, 0 * centre, bounds=[(-1, 1)] * len(STEPS)).x


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("trials", type=Path)
    parser.add_argument("--count", type=int, default=83, help="of trials in all")
    parser.add_argument("--seed", type=int, default=0, help="runs with others may share the file")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    cases = list(world.cases(args.folder))
    # Two thirds of the economies without official dates are kept out of the tuning altogether.
    tuning = [case for i, case in enumerate(cases) if case.job != "sense" or i % 3 == 0]
    start = np.log([getattr(ladder.NUMBERS, name) for name in STEPS.index]) / STEPS.to_numpy()
    args.trials.touch()
    while len(trials := list(map(json.loads, args.trials.read_text().splitlines()))) < args.count:
        rng = np.random.default_rng([args.seed, len(trials)])
        centre = best(trials) if len(trials) > len(STEPS) else start
        numbers = numbers_at(centre + 0.6 * rng.normal(size=len(STEPS)))
        trial = {"numbers": numbers, "scores": scores(tuning, numbers, rng, **world.SHORT)}
        with args.trials.open("a") as file:
            file.write(json.dumps(trial) + "\n")

    chosen = numbers_at(best(trials))
    print({name: float(f"{value:.2g}") for name, value in chosen.items()}, flush=True)
    run, left_out = world.SHORT | {"chains": 2}, []
    for economy in dict.fromkeys(case.economy for case in cases):
        own = [case for case in cases if case.economy == economy]
        left_out += scores(own, numbers_at(best(trials, economy)), 0, **run)
    table = {"tuned on all": scores(cases, chosen, 0, **run), "economy left out": left_out}
    for name, rows in table.items():
        found = pd.DataFrame(rows, columns=[*KEY, "value"]).groupby(["job", "data", "score"])
        print(name, found["value"].agg(["mean", "sum"]).round(3).to_string(), sep="\n")


if __name__ == "__main__":
    main()
