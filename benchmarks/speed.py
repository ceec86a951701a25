"""Time every job of the README and each analysis of its result, beside rivals and another checkout.

    python benchmarks/speed.py times.jsonl --against ../older --data FOLDER
    python benchmarks/speed.py times.jsonl --jobs nowcast --sizes usual --steps fit news
    python benchmarks/speed.py times.jsonl --only

Each measurement is added to the file and never repeated, and the tables cover the whole file; the
last command only prints them. Times are seconds on the clock, without imports or compilation, so
let nothing else run. Each step runs in a forked process, on results that have nothing cached.

The size `usual` is a default fit to 480 simulated months. The sizes `short`, `rows` and `series`
share one fixed run of 200 sweeps, on those data and on ten times the rows or the series. The size
`bundled` is a default fit to each data set that ships with bpvar and suits the job. FOLDER is that
of world.py, with us_ea_ip_1975_2023.csv; without it, the jobs on its files are left out.
"""

import argparse
import contextlib
import copy
import importlib.util
import json
import multiprocessing
import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import world
from numba.core import event
from statsmodels.tsa.api import VAR, DynamicFactorMQ, MarkovRegression

import bpvar
from bpvar import datasets

LAGS, ROWS = 4, 480
SIZES = {"usual": (1, 1), "short": (1, 1), "rows": (10, 1), "series": (1, 10)}
SHORT = {"draws": 50, "burn": 50, "thin": 1, "chains": 2}
TINY = {"draws": 10, "burn": 10, "thin": 1, "chains": 1}
KEY = ["checkout", "job", "size", "step", "seed"]


class Job(NamedTuple):
    series: int
    rival: str
    options: dict[str, Any]
    real: bool = False  # whether its data are real, and so of one size


SHARED, PERSISTENT = {"cycle": "shared"}, {"persistent": True}
RECURSIVE, NOWCAST = PERSISTENT | {"shocks": "recursive"}, SHARED | {"endog_quarterly": None}
# Spelt out, so that older checkouts fit the model for forecasts too.
STOCHASTIC = {"volatility": "stochastic", "prior": bpvar.Prior(coefs="learned")}
JOBS = {
    "paper": Job(2, "MarkovRegression", {}),
    "regimes": Job(2, "MarkovRegression", PERSISTENT),
    "joint": Job(2, "MarkovRegression", {"joint": True}),
    "slopes": Job(2, "MarkovRegression", {"switching_ar": True}),
    "shocks": Job(3, "VAR", RECURSIVE),
    "forecast": Job(3, "VAR", RECURSIVE | STOCHASTIC),
    "common shock": Job(3, "DynamicFactorMQ", PERSISTENT | {"shocks": "common"}),
    "dating": Job(2, "MarkovRegression", {"cycle": True}),
    "shared": Job(3, "DynamicFactorMQ", SHARED),
    "leading": Job(3, "DynamicFactorMQ", SHARED | {"leading": ["spread"]}),
    "nowcast": Job(3, "DynamicFactorMQ", NOWCAST),
    "late starts": Job(3, "DynamicFactorMQ", SHARED | {"sample": "full"}),
    "long pair": Job(2, "MarkovRegression", {}, True),
    "long pair, persistent": Job(2, "MarkovRegression", PERSISTENT, True),
    "4 US indicators": Job(4, "DynamicFactorMQ", SHARED, True),
    "14 US indicators": Job(14, "DynamicFactorMQ", SHARED, True),
}


def simulated(job: Job, rows: int, series: int) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Growth with recessions, a common shock, fat tails and a calmer second half; and options."""
    rng, low, options = np.random.default_rng(0), np.zeros(rows + 6, bool), dict(job.options)
    for t in range(1, len(low)):
        low[t] = rng.random() < (0.9 if low[t - 1] else 0.02)
    factor = 0.25 - 1.2 * low[:rows] + 0.4 * rng.normal(size=rows)
    noise = rng.standard_t(5, (rows, series + 1)) * np.repeat([0.8, 0.5], rows // 2)[:, None]
    values = factor[:, None] * rng.uniform(0.5, 1.5, series + 1) + noise
    y = pd.DataFrame(values, pd.period_range(end="2019-12", periods=rows, freq="M")).add_prefix("y")
    monthly = y.pop(y.columns[-1])
    if "leading" in options:
        y["spread"] = 1.5 - 2.0 * low[6:] + 0.5 * rng.normal(size=rows)
    if "endog_quarterly" in options:
        quarters = monthly.rolling(3).sum().rolling(3).mean().iloc[5:-3:3].rename("GDP")
        options["endog_quarterly"] = quarters.set_axis(quarters.index.asfreq("Q"))
    for i in range(1, series if "sample" in options else 0):
        y.iloc[: i * rows // (2 * series), i] = np.nan
    return y, options


def real(name: str, folder: Path | None) -> pd.DataFrame | None:
    if name == "4 US indicators":
        return world.growth(bpvar.datasets.load_coincident())
    if folder is None:
        return None
    if name == "14 US indicators":
        return next(case.growth for case in world.cases(folder) if case.data == "14 indicators")
    levels = bpvar.read_series(folder / "us_ea_ip_1975_2023.csv")
    return bpvar.growth(levels.loc[:"2011-01"], periods=4).dropna()


def bundled(job: Job) -> dict[str, tuple[pd.DataFrame, dict[str, Any]]]:
    """The data sets that suit a job, with its options. Only growth has a business cycle."""
    names, options = ["ipi", "us_ip", "coincident", "gdp"], job.options
    found = {name: bpvar.growth(getattr(datasets, f"load_{name}")()) for name in names}
    spread, filardo = datasets.load_leading()["spread"], datasets.load_filardo()
    if "endog_quarterly" in options:
        options = options | {"endog_quarterly": found["gdp"]}
        return {name: (found[name], options) for name in ("us_ip", "coincident")}
    if "leading" in options:
        found = {name: found[name].join(spread) for name in ("us_ip", "coincident")}
        found["filardo"] = filardo.rename(columns={"dmdlleading": "spread"})
        return {name: (y, options) for name, y in found.items()}
    found |= {"gnp": datasets.load_gnp(), "filardo": filardo[["dlip"]]}
    if "cycle" not in options:
        kinds = {"spread": "level", "unemployment": "change"}
        found["leading"] = bpvar.growth(datasets.load_leading(), kinds=kinds)
        found |= {"fedfunds": datasets.load_fedfunds(), "taylor": datasets.load_taylor()}
    several = options.get("cycle") == "shared" or "joint" in options
    several |= "shocks" in options and "volatility" not in options
    return {name: (y, options) for name, y in found.items() if y.shape[1] > several}


def markov_regressions(y: pd.DataFrame, options: dict[str, Any]) -> None:
    """Two regimes of intercept and variance for each series, with the lags as exog."""
    lagged = pd.concat([y.shift(lag) for lag in range(1, LAGS + 1)], axis=1).to_numpy()[LAGS:]
    switching = {"switching_exog": "switching_ar" in options, "switching_variance": True}
    for values in y.to_numpy()[LAGS:].T:
        with contextlib.suppress(np.linalg.LinAlgError, RuntimeError):  # it only saves them time
            MarkovRegression(values, 2, exog=lagged, **switching).fit(search_reps=20)


def pymc(y: pd.DataFrame) -> dict[str, Any]:
    from arviz_stats.base import array_stats
    from pymc_rival import sample_pymc

    draws, seconds = sample_pymc(y, LAGS, 1000, 1000, 4, 0)
    ess = min(array_stats.ess(a, chain_axis=0, draw_axis=1).min() for a in draws.values())
    return {"seconds": seconds, "converged": bool(ess >= 400)}


RIVALS: dict[str, Callable[[pd.DataFrame, dict[str, Any]], object]] = {
    "MarkovRegression": markov_regressions,
    "VAR": lambda y, _: VAR(y).fit(LAGS),
    "DynamicFactorMQ": lambda y, options: DynamicFactorMQ(
        y, endog_quarterly=options.get("endog_quarterly")
    ).fit(disp=False),
}


def analyses(y: pd.DataFrame, options: dict[str, Any]) -> dict[str, Callable[[Any], object]]:
    """What a user asks of a fit to all but the last row of `y`."""
    quarterly = {name: options[name] for name in options.keys() & {"endog_quarterly"}}
    revised = y + 0.3 * y.std().to_numpy() * np.random.default_rng(1).normal(size=y.shape)
    found: dict[str, Callable[[Any], object]] = {
        "summary": lambda res: str(res.summary()),
        "plot": lambda res: res.plot().canvas.draw(),
        "regimes": lambda res: res.regimes().table,
        "forecast": lambda res: res.get_forecast(12).summary_frame(),
        "scenario": lambda res: res.get_forecast(
            4, conditions={y.columns[0]: [-1.0]}
        ).summary_frame(),
        "predict": lambda res: res.predict(),
        "test_whiteness": lambda res: res.test_whiteness(),
        "log_likelihood": lambda res: res.log_likelihood(),
        "irf": lambda res: res.irf(12).irfs,
        "decomposition": lambda res: res.historical_decomposition(),
        "append": lambda res: res.append(y.iloc[-1:]).forecast(1),
        "news": lambda res: res.append(y.iloc[-1:]).news(res),
        "apply": lambda res: res.apply(revised, **quarterly).forecast(1),
    }
    own: dict[str, dict[str, Callable[[Any], object]]] = {
        "cycle": {
            "dates": lambda res: str(res.business_cycle()),
            "filtered": lambda res: res.recession_probability(filtered=True),
        },
        "endog_quarterly": {"nowcast": lambda res: res.nowcast()},
        "switching_ar": {"slope_regimes": lambda res: str(res.slope_regimes())},
    }
    return found | {k: call for name in own if name in options for k, call in own[name].items()}


def fitted(y: pd.DataFrame, options: dict[str, Any], seed: int, run: dict[str, int]) -> Any:
    model = bpvar.BPDDPVAR(y.iloc[:-1], LAGS, **options)
    return model.fit(rng=seed, progress=False, **run)


class Stopwatch(event.Listener):
    """Counts the clock's seconds and the CPU's, but not while numba compiles or loads.

    After `cap` of the CPU's, the process ends.
    """

    def __init__(self, cap: float) -> None:
        self._cap, self._depth, self.seconds = cap, 1, np.zeros(2)
        event.register("numba:compiler_lock", self)
        self.on_end()

    def on_start(self, _: object = None) -> None:
        if not self._depth:
            signal.setitimer(signal.ITIMER_PROF, 0)
            self.seconds += time.perf_counter(), time.process_time()
        self._depth += 1

    def on_end(self, _: object = None) -> None:
        self._depth -= 1
        if not self._depth:
            signal.setitimer(signal.ITIMER_PROF, max(self._cap - self.seconds[1], 1e-3))
            self.seconds -= time.perf_counter(), time.process_time()


class Log:
    """One checkout's measurements in the file."""

    def __init__(self, args: argparse.Namespace) -> None:
        self.args, self.done = args, set(read(args.file).index)
        self.loaded: set[str] = set()  # the jobs that have run once

    def due(self, job: str, size: str, step: str, seed: int) -> bool:
        wanted = not self.args.steps or step in self.args.steps
        return wanted and (self.args.worker, job, size, step, seed) not in self.done

    def write(self, key: tuple, **found: Any) -> None:
        line = json.dumps(dict(zip(KEY, (self.args.worker, *key), strict=True)) | found)
        with self.args.file.open("a") as file:
            print(line, file=file)
        print(line, file=sys.stderr)

    def measure(self, key: tuple, call: Callable, cap: float, then: Callable | None = None) -> None:
        """Time a call in a fork that stops at `cap` seconds. `then` gets its result there."""

        def forked() -> None:
            watch, result = Stopwatch(cap), call()
            watch.on_start()
            found = dict(zip(("seconds", "CPU"), watch.seconds, strict=True))
            found["MB"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
            found |= {"converged": bool(result.converged)} if then else {}
            if self.due(*key):
                self.write(key, **found | (result if isinstance(result, dict) else {}))
            if then:
                then(result)

        process = multiprocessing.get_context("fork").Process(target=forked)
        began = time.perf_counter()
        process.start()
        process.join()
        if process.exitcode == -signal.SIGPROF:
            seconds = time.perf_counter() - began
            self.write(key, seconds=seconds, CPU=cap, stopped=True, converged=False)
        elif process.exitcode:
            self.write(key, failed=True)


def warm_up(log: Log, name: str) -> None:
    """Pay for a job's imports and compilation, once."""
    if name not in log.loaded:
        log.loaded.add(name)
        few = simulated(JOBS[name], 120, min(JOBS[name].series, 3))
        tiny, calls = fitted(*few, 0, TINY), analyses(*few)
        for step in (step for step in calls if not log.args.steps or step in log.args.steps):
            with contextlib.suppress(ValueError):  # the timed call reports it
                calls[step](tiny)


def run_bundled(log: Log, name: str) -> None:
    """A job's fits to the bundled data. Each one's size is the name of its data set."""
    if JOBS[name].real or "sample" in JOBS[name].options or log.args.worker != "this":
        return
    for data, (y, options) in bundled(JOBS[name]).items():
        if log.due(name, data, "fit", 0):
            warm_up(log, name)
            fit = partial(bpvar.BPDDPVAR(y, LAGS, **options).fit, rng=0, progress=False)
            log.measure((name, data, "fit", 0), fit, log.args.cap, lambda _: None)


def run_case(log: Log, name: str, size: str, seed: int) -> None:
    job, args, (rows, series) = JOBS[name], log.args, SIZES[size]
    if log.args.worker != "this" and "joint" in job.options:  # d8fdc69 has no such model
        return
    y, options = simulated(job, ROWS * rows, job.series * series)
    if job.real and (size != "usual" or (y := real(name, args.data)) is None):
        return
    case, usual = (name, size), size == "usual"
    if usual and args.worker == "this" and log.due(*case, "rival", seed):
        log.measure((*case, "rival", seed), partial(RIVALS[job.rival], y, options), args.cap)
    has_pymc = args.worker == "this" and importlib.util.find_spec("nutpie")
    if has_pymc and case == ("paper", "usual") and log.due(*case, "PyMC", seed):
        log.measure((*case, "PyMC", seed), partial(pymc, y), 10 * args.cap)
    steps = {k: call for k, call in analyses(y, options).items() if log.due(*case, k, seed)}
    if not (steps := {} if seed else steps) and not log.due(*case, "fit", seed):
        return
    warm_up(log, name)

    def analyse(res: Any) -> None:
        for step, call in steps.items():
            log.measure((*case, step, seed), partial(call, copy.copy(res)), args.analysis_cap)

    fit = partial(fitted, y, options, seed, {} if usual else SHORT)
    log.measure((*case, "fit", seed), fit, args.cap, analyse)


def first_fit() -> dict[str, float]:
    """A new process on a copy of the checkout without a cache, to the end of a default fit."""
    code = "import bpvar as b; b.BPDDPVAR(b.growth(b.datasets.load_ipi(), 4)).fit(rng=0)"
    with tempfile.TemporaryDirectory() as folder:
        ignore = shutil.ignore_patterns(".*", "*.nb[ic]")
        shutil.copytree(Path(bpvar.__file__).parents[1], folder, ignore=ignore, dirs_exist_ok=True)
        environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_CACHE")}
        command = [sys.executable, "-P", "-c", code]
        subprocess.run(command, check=True, env=environment | {"PYTHONPATH": folder})
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return {"CPU": used.ru_utime + used.ru_stime, "MB": used.ru_maxrss * 1024 / 1e6}


def work(args: argparse.Namespace) -> None:
    """Measure whichever bpvar the path finds."""
    warnings.simplefilter("ignore")
    plt.switch_backend("Agg")
    log = Log(args)
    for name in args.jobs:
        if name == "first fit" and log.due(name, "usual", "fit", 0):
            log.measure((name, "usual", "fit", 0), first_fit, args.cap)
        if name in JOBS and "bundled" in args.sizes:
            run_bundled(log, name)
        for size in (size for size in args.sizes if name in JOBS and size in SIZES):
            for seed in range(args.seeds if size == "usual" else 1):
                run_case(log, name, size, seed)


def read(file: Path) -> pd.DataFrame:
    lines = file.read_text().splitlines() if file.exists() else []
    columns = [*KEY, "seconds", "CPU", "MB", "converged", "stopped", "failed"]
    table = pd.DataFrame(map(json.loads, lines), columns=columns)
    return table.drop_duplicates(KEY, keep="last").set_index(KEY).astype(float)


def cell(value: Any) -> str:
    if isinstance(value, str) or pd.isna(value):
        return value if isinstance(value, str) else ""
    return f"{value:.0f}" if value >= 10 else f"{value:.1f}" if value >= 1 else f"{value:.2f}"


def show(title: str, table: pd.DataFrame, by: str, rows: int | None = None) -> None:
    """Print as Markdown, worst first."""
    table = table.dropna(subset=by).sort_values(by, ascending=False).reset_index()
    if table.empty:
        return
    if rows and len(table) > rows:
        table, title = table[:rows], f"{title}: the worst {rows} of {len(table)}"
    table = table.loc[:, table.replace("", None).notna().any()]
    lines = [table.columns, ["---"] * table.shape[1], *table.map(cell).to_numpy()]
    print(f"\n## {title}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n")


def report(table: pd.DataFrame, rows: int | None) -> None:
    """Medians over the seeds. A step that was stopped at its cap counts as taking that long."""
    groups = table.groupby(KEY[:-1])
    found = groups[["seconds", "CPU"]].median().join(groups[["MB", "stopped", "failed"]].max())
    count = groups["converged"].agg(lambda c: f"{c.sum():.0f} of {c.count()}" if c.count() else "")
    found = found.assign(converged=count)
    pairs = found.index.droplevel(["checkout", "size"]).unique()

    def part(checkout: str, size: str) -> pd.DataFrame:
        own = found.reset_index(["checkout", "size"])
        return own[(own["checkout"] == checkout) & (own["size"] == size)].reindex(pairs)

    def notes(*parts: tuple[str, str]) -> pd.Series:
        """Which of the measurements were stopped or failed."""
        marks = {
            f"{'other ' * (checkout == 'other')}{what}": part(checkout, size)[what]
            for checkout, size in parts
            for what in ("stopped", "failed")
        }
        return pd.DataFrame(marks).apply(lambda row: ", ".join(row.dropna().index), axis=1)

    this, other, steps = part("this", "usual"), part("other", "usual"), pairs.get_level_values(1)
    usual = this[["seconds", "CPU", "MB", "converged"]].copy()
    usual["other's CPU"], usual["other converged"] = other["CPU"], other["converged"]
    usual["to other"] = this["CPU"] / other["CPU"]
    usual["note"] = notes(("this", "usual"), ("other", "usual"))
    fits, rival = (usual[steps == step].droplevel("step") for step in ("fit", "rival"))
    fits.insert(7, "rival", {name: job.rival for name, job in JOBS.items()})
    fits.insert(8, "its seconds", rival["seconds"])
    fits.insert(9, "to rival", fits["seconds"] / rival["seconds"])
    show("Default fits", fits, "seconds")
    if len(own := table[~table.index.isin(SIZES, level="size")].reset_index(["job", "size"])):
        marks = np.select(
            [own["stopped"] > 0, own["converged"] < 1], [", stopped", ", not converged"], ""
        )
        own["cell"] = own["seconds"].map(cell) + marks
        wide = own.pivot(index="job", columns="size", values="cell")
        show(
            "Default fits to the bundled data",
            wide.assign(most=own.groupby("job")["seconds"].max()),
            "most",
        )
    if "PyMC" in steps:
        show("PyMC", usual.loc[steps == "PyMC", ["seconds", "MB", "converged"]], "seconds")
    else:
        print("\nPyMC was not run. It needs the benchmark extra.")
    rest = usual[~steps.isin(["fit", "rival", "PyMC"])]
    show("Analyses", rest.drop(columns=["CPU", "converged", "other converged"]), "seconds", rows)
    base = part("this", "short")
    for size in "rows", "series":
        large = part("this", size)
        growth = pd.DataFrame({"seconds": large["seconds"], "MB": large["MB"]})
        growth["time to usual"] = large["seconds"] / base["seconds"]
        growth["memory to usual"] = large["MB"] / base["MB"]
        growth["to other"] = large["CPU"] / part("other", size)["CPU"]
        growth["note"] = notes(("this", size), ("other", size))
        show(f"Ten times the {size}, in short runs", growth, "time to usual", rows)
    if len(failed := table.index[table["failed"] > 0]):
        print("\nFailed:", *failed, sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path, help="of measurements; delete lines to repeat them")
    parser.add_argument("--against", type=Path, help="another checkout")
    parser.add_argument("--data", type=Path)
    parser.add_argument("--jobs", nargs="+", choices=(jobs := [*JOBS, "first fit"]), default=jobs)
    parser.add_argument("--sizes", nargs="+", choices=(sizes := [*SIZES, "bundled"]), default=sizes)
    parser.add_argument("--steps", nargs="+", help="fit, rival, PyMC or analyses; by default all")
    parser.add_argument("--seeds", type=int, default=1, help="of the default fits and the rivals")
    parser.add_argument("--cap", type=float, default=120, help="CPU seconds for a fit")
    parser.add_argument("--analysis-cap", type=float, default=30)
    parser.add_argument("--rows", type=int, help="to print of the long tables; by default all")
    parser.add_argument("--only", nargs="*", choices=["this", "other"], default=["this", "other"])
    parser.add_argument("--worker", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.worker:
        work(args)
        return
    codes = []
    for name, checkout in {"this": Path(__file__).parents[1], "other": args.against}.items():
        if checkout and name in args.only:
            path = os.pathsep.join(filter(None, [str(checkout), os.environ.get("PYTHONPATH")]))
            environment = os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"}
            command = [sys.executable, *sys.argv, "--worker", name]
            codes.append(subprocess.run(command, env=environment).returncode)
    if len(table := read(args.file)):
        report(table, args.rows)
    sys.exit(any(codes))


if __name__ == "__main__":
    main()
