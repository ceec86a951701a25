"""Default fits of real panels: wall time and convergence, beside another checkout if one is given.

Each fit runs in a process of its own, after a tiny one that loads the compiled code.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
import warnings
from pathlib import Path

import pandas as pd

PERSISTENT, RECURSIVE = {"persistent": True}, {"persistent": True, "shocks": "recursive"}
MINNESOTA, RECIPE = {"coefs": "minnesota"}, {"volatility": "stochastic", "coefs": "learned"}
COMMON, SHARED = {"shocks": "common"}, {"cycle": "shared"}
# name: the file's argument, the months of growth, how many columns, and the model's options
ROWS = {
    "pair": ("pair", 4, None, {}),
    "pair, persistent": ("pair", 4, None, PERSISTENT),
    "coincident, persistent": ("coincident", 1, None, RECURSIVE),
    "G7": ("g7", 1, None, MINNESOTA),
    "G7, persistent": ("g7", 1, None, RECURSIVE | MINNESOTA),
    "12 countries, persistent": ("oecd", 1, 12, PERSISTENT | MINNESOTA),
    "pair, cycle": ("pair", 1, None, {"cycle": True}),
    "coincident, cycle": ("coincident", 1, None, SHARED),
    "G7, cycle": ("g7", 1, None, {"cycle": True}),
    "12 countries, cycle": ("oecd", 1, 12, {"cycle": True}),
    "27 countries, cycle": ("oecd", 1, None, {"cycle": True}),
    "pair, recipe": ("pair", 1, None, RECURSIVE | RECIPE),
    "coincident, recipe": ("coincident", 1, None, RECURSIVE | RECIPE),
    "G7, recipe": ("g7", 1, None, RECURSIVE | RECIPE),
    "pair, common shock": ("pair", 1, None, COMMON),
    "G7, common shock": ("g7", 1, None, COMMON | MINNESOTA),
    "G7, cycle and common shock": ("g7", 1, None, COMMON | {"cycle": True}),
    "pair, switching slopes": ("pair", 1, None, {"switching_ar": True}),
    "coincident, cycle and spread": ("coincident", 1, None, SHARED | {"leading": ["spread"]}),
    "coincident, cycle and GDP": ("coincident", 1, None, SHARED | {"endog_quarterly": "GDP"}),
}
FILES = ("pair", "coincident", "g7", "oecd")


def fit(row: str, path: str, seed: int) -> dict:
    """Fit with whichever bpvar the path finds."""
    import bpvar

    warnings.simplefilter("ignore")
    file, periods, columns, options = ROWS[row]
    y = bpvar.growth(bpvar.read_series(path).iloc[:, :columns], periods=periods)
    y = y.loc["1970":"2023"] if file == "g7" else y.dropna() if file == "pair" else y
    options = dict(options)
    if coefs := options.pop("coefs", None):
        options["prior"] = bpvar.Prior(coefs=bpvar.Minnesota() if coefs == "minnesota" else coefs)
    if "leading" in options:
        y = y.join(bpvar.datasets.load_leading()[options["leading"]])
    if "endog_quarterly" in options:
        options["endog_quarterly"] = bpvar.growth(bpvar.datasets.load_gdp())
    model = bpvar.BPDDPVAR(y, 4, **options)
    model.fit(4, burn=1, thin=1)
    wall, cpu = time.perf_counter(), time.process_time()
    res = model.fit(rng=seed)
    return {
        "seconds": time.perf_counter() - wall,
        "CPU seconds": time.process_time() - cpu,
        "MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6,
        "thin": int(res.posterior.attrs["thin"]),
        "converged": int(res.converged),
    }


def fit_in(checkout: Path, row: str, path: str, seed: int) -> dict:
    code = f"import json, panels; print(json.dumps(panels.fit({row!r}, {path!r}, {seed})))"
    folders = os.pathsep.join(map(str, (checkout.resolve(), Path(__file__).parent.resolve())))
    command, environment = [sys.executable, "-P", "-c", code], os.environ | {"PYTHONPATH": folders}
    return json.loads(subprocess.check_output(command, env=environment))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for file in FILES:
        parser.add_argument(f"--{file}", help="a file of levels; without it, its rows are skipped")
    parser.add_argument("--against", type=Path, help="a checkout that has the options of the rows")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS)
    parser.add_argument("--seeds", type=int, default=5)
    args, found = parser.parse_args(), []
    # Round by round, so that a drift in speed touches all rows alike.
    for seed in range(args.seeds):
        for row in args.rows:
            checkouts, path = {"this": Path(__file__).parents[1]}, getattr(args, ROWS[row][0])
            if args.against:
                checkouts["other"] = args.against
            for name, checkout in checkouts.items() if path else ():
                found.append({"row": row, "checkout": name} | fit_in(checkout, row, path, seed))
                print(seed, found[-1], file=sys.stderr, flush=True)
    if not found:
        parser.error("give at least one file")
    summary = dict.fromkeys(("seconds", "CPU seconds", "thin"), "median")
    table = pd.DataFrame(found).groupby(["row", "checkout"], sort=False)
    print(table.agg(summary | {"MB": "max", "converged": "sum"}).round(1).to_string())


if __name__ == "__main__":
    main()
