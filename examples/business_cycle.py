"""Date the business cycle in US and euro-area industrial production, or in a file of levels.

Fits the model of Bassetti, Casarin and Leisen to growth rates, prints its summary and writes
its figures. That model redraws the regime every period, so it finds outliers but cannot date
recessions. A second fit adds a business cycle, which can, and draws business-cycle.png.
"""

import argparse
import sys
import warnings
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import bpvar

MOST_SERIES = 6
HORIZON = 12
PAPER_PERIODS = 4
CYCLES = ("linked", "shared", "separate")
OFFICIAL = {
    bpvar.datasets.load_nber: ("US", "USA", "INDPRO"),
    bpvar.datasets.load_cepr: ("EU", "EA", "EA19", "EA20"),
}


def parser() -> argparse.ArgumentParser:
    """The command line."""
    found = argparse.ArgumentParser(description=__doc__)
    add = found.add_argument
    add("file", nargs="?", metavar="FILE", help="CSV or xlsx of levels (default: the bundled pair)")
    add("--out", type=Path, default=Path("figures"), help="folder for the PNGs (default: figures)")
    add("--columns", nargs="+", metavar="NAME", help="the series to use (default: all)")
    add("--start", metavar="DATE", help="the first date to use, such as 1990-01")
    add("--end", metavar="DATE", help="the last date to use, such as 2011-01")
    add("--periods", type=int, help="rows that growth spans (default: 4, and 1 for the cycle)")
    add("--lags", type=int, default=4, help="lags of the VAR (default: 4)")
    add("--persistent", action="store_true", help="let the first fit's regimes persist")
    add("--cycle", choices=CYCLES, default="linked", help="shared suits one economy's indicators")
    add("--phases", nargs="+", metavar="NAME", help="the series that have a cycle (default: all)")
    add("--draws", type=int, default=1000, help="draws kept per chain (default: 1000)")
    add("--jobs", type=int, help="chains to run at once (default: one per core)")
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="01/02/2024 is 1 February")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    return found


def read_levels(args: argparse.Namespace) -> pd.DataFrame:
    """The chosen columns and dates of the file, or of the bundled pair."""
    if args.file is None:
        levels = bpvar.datasets.load_ipi()
        if unknown := set(args.columns or ()) - set(levels):
            raise ValueError(f"The bundled data have the columns US and EU, not {min(unknown)}.")
        levels = levels[args.columns or list(levels)]
    else:
        levels = bpvar.read_series(
            args.file,
            columns=args.columns,
            dayfirst=args.dayfirst,
            decimal=args.decimal,
            sheet=args.sheet,
        )
    if args.columns is None and levels.shape[1] > MOST_SERIES:
        raise ValueError(
            f"{args.file} has {levels.shape[1]} series. Choose a few with --columns. "
            f"The first are: {', '.join(map(repr, levels.columns[:10]))}."
        )
    if unknown := set(args.phases or ()) - set(levels):
        raise ValueError(f"--phases has {min(unknown)!r}. Choose from {list(levels)}.")
    try:
        chosen = levels.loc[args.start : args.end]
    except (TypeError, ValueError, KeyError):
        raise ValueError("--start and --end must be dates, such as 2011-01.") from None
    if chosen.empty:
        first, last = levels.index[[0, -1]].date
        raise ValueError(f"--start and --end leave no rows: the data run from {first} to {last}.")
    return chosen


def official_recessions(names: Sequence[Hashable]) -> dict[Hashable, pd.DataFrame]:
    """The NBER's dates for US columns and the CEPR's for euro-area ones."""
    return {
        name: load()
        for load, known in OFFICIAL.items()
        for name in names
        if str(name).upper() in known
    }


def figures(res: "bpvar.BPDDPVARResults", levels: pd.DataFrame) -> Iterator[tuple[str, Figure]]:
    """Every figure of a fit without a cycle, with its file name."""
    yield "data", res.plot_data(levels)
    yield "predictive-density", res.plot_predictive_density()
    yield "regime-counts", res.plot_n_regimes()
    yield "prediction", res.plot_prediction()
    yield "atoms", res.plot_atoms()
    yield "coclustering", res.plot_coclustering()
    yield "regimes", res.plot_regimes()
    yield "regime-probabilities", res.plot_regime_probabilities()
    yield "trace", res.plot_trace()
    yield "forecast", res.get_forecast(HORIZON).plot()
    yield "negative-growth", res.plot_business_cycle(official_recessions(res.names))


def save(fig: Figure, path: Path) -> None:
    """Write a figure and free it."""
    import matplotlib.pyplot as plt

    fig.savefig(path, dpi=150)
    plt.close(fig)
    print(f"Wrote {path}", flush=True)


def fit(model: "bpvar.BPDDPVAR", args: argparse.Namespace) -> "bpvar.BPDDPVARResults":
    """Sample a model, and print its summary."""
    res = model.fit(draws=args.draws, rng=0, n_jobs=args.jobs)
    print(res.summary(), end="\n\n")
    return res


def date_recessions(levels: pd.DataFrame, args: argparse.Namespace) -> Figure:
    """Fit the cycle, score it where there are official dates, and draw it."""
    y = bpvar.growth(levels, periods=args.periods or 1)
    res = fit(bpvar.BPDDPVAR(y, args.lags, cycle=args.cycle, phases=args.phases), args)
    probability = res.recession_probability()
    if official := official_recessions(list(probability)):
        scores = bpvar.scorecard(probability[list(official)], official).summary()
        print("Against the official dates (skill is 1 if perfect, and 0 for a constant guess)")
        print(scores[["skill", "recessions", "missed", "false_alarms"]].round(2), end="\n\n")
    return res.plot_business_cycle(official)


def run(args: argparse.Namespace) -> None:
    """Fit, print and draw."""
    levels = read_levels(args)
    y = bpvar.growth(levels, periods=PAPER_PERIODS if args.periods is None else args.periods)
    model = bpvar.BPDDPVAR(y, lags=args.lags, persistent=args.persistent)
    args.out.mkdir(parents=True, exist_ok=True)
    print(f"1. The paper's model{', with persistent regimes' * args.persistent}\n", flush=True)
    res = fit(model, args)
    for name, fig in figures(res, levels):
        save(fig, args.out / f"{name}.png")

    print("\n2. The business cycle\n", flush=True)
    try:
        fig = date_recessions(levels, args)
    except ValueError as error:
        warnings.warn(f"No cycle was fitted, so the figure shows regimes. {error}", stacklevel=1)
        if not args.persistent:
            res = fit(bpvar.BPDDPVAR(y, lags=args.lags, persistent=True), args)
        fig = res.plot_business_cycle(official_recessions(res.names))
    save(fig, args.out / "business-cycle.png")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    args = parser().parse_args(argv)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: print(f"Warning: {message}", file=sys.stderr)
        try:
            run(args)
        except (ValueError, OSError, MemoryError, ImportError) as error:
            print(f"Error: {error}", file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            print("Interrupted.", file=sys.stderr)
            return 130
    return 0


if __name__ == "__main__":
    import matplotlib

    matplotlib.use("Agg")
    sys.exit(main())
