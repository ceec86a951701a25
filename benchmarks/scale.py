"""Start-up time, the cost of more rows and series, and peak memory. Each runs in a new process."""

import os
import subprocess
import sys
import tempfile
import time

SETUP = """
import resource, time, warnings
import matplotlib.pyplot as plt, numpy as np, bpvar
warnings.simplefilter("ignore")
plt.switch_backend("Agg")
y = bpvar.growth(bpvar.datasets.load_ipi(), periods=4)

def simulated(rows, series=2):
    template = bpvar.BPDDPVAR(np.random.default_rng(0).normal(size=(50, series)), 1)
    return template.simulate(
        rows, intercept=[-2.0, 0.1, 0.6], volatility=[2.0, 0.6, 1.1], weights=[0.05, 0.6, 0.35],
        coefs=[0.5 * np.eye(series)], rng=0,
    )

def report(start, note=""):
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    print(f"{time.perf_counter() - start:.1f} s, peak {peak:.0f} MB {note}")

start = time.perf_counter()
"""
TINY = "bpvar.BPDDPVAR(y).fit(4, burn=1, thin=1); report(start)"
CASES = {
    "a tiny fit from the cache": TINY,
    "the default fit": "bpvar.BPDDPVAR(y).fit(rng=0); report(start)",
    "microseconds a sweep at 500, 5,000 and 50,000 rows": """
bpvar.BPDDPVAR(y).fit(4, burn=1, thin=1)
for rows in (500, 5_000, 50_000):
    model, sweeps = bpvar.BPDDPVAR(simulated(rows)), 5_000_000 // rows + 500
    start = time.process_time()
    model.fit(4, burn=sweeps, thin=1, chains=1, rng=0)
    print(round(1e6 * (time.process_time() - start) / sweeps), end=" ")
print()
""",
    "5,000 rows: the fit, then with summary, partitions and plots": """
res = bpvar.BPDDPVAR(simulated(5000)).fit(rng=0)
report(start, f"converged: {res.converged}")
res.summary(), res.regimes("vi")
for name in dir(res):
    if name.startswith("plot_"):
        getattr(res, name)().canvas.draw()
        plt.close("all")
report(start)
""",
    "20 series, 4 lags, 400 rows, Minnesota": """
res = bpvar.BPDDPVAR(simulated(400, 20), prior=bpvar.Prior(coefs=bpvar.Minnesota())).fit(rng=0)
worst = res.diagnostics().agg({"r_hat": "max", "ess_bulk": "min"}).round(3).to_dict()
report(start, f"converged: {res.converged} {worst}")
""",
    "discount 0.3": """
res = bpvar.BPDDPVAR(y, discount=0.3).fit(rng=0)
report(start, f"converged: {res.converged}, cut off: {res.truncated_mass}")
""",
}


def run(code: str, **environment: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", code], check=True, env=os.environ | environment)
    return time.perf_counter() - start


def main() -> None:
    for code in ("import pandas", "import bpvar", "from bpvar import BPDDPVAR"):
        print(f"{code}: {min(run(code) for _ in range(5)):.2f} s", flush=True)
    with tempfile.TemporaryDirectory() as cache:
        for name, code in ({"a tiny fit with an empty cache": TINY} | CASES).items():
            print(f"{name}:", flush=True)
            run(SETUP + code, NUMBA_CACHE_DIR=cache)


if __name__ == "__main__":
    main()
