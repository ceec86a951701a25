"""Date the business cycle in US and euro-area industrial production, or in a file of levels.

Fits the model of Bassetti, Casarin and Leisen to growth rates, prints its summary and writes
its figures. That model redraws the regime every period, so it flags single bad months and
dates recessions poorly; a second fit, with persistent regimes, dates them.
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
    add("--periods", type=int, default=4, help="rows over which growth is measured (default: 4)")
    add("--lags", type=int, default=4, help="lags of the VAR (default: 4)")
    add("--persistent", action="store_true", help="draw everything from the persistent model")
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
    """Every figure of a fit, with its file name."""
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
    yield "business-cycle", res.plot_business_cycle(official_recessions(res.names))


def save(fig: Figure, path: Path) -> None:
    """Write a figure and free it."""
    import matplotlib.pyplot as plt

    fig.savefig(path, dpi=150)
    plt.close(fig)
    print(f"Wrote {path}", flush=True)


def run(args: argparse.Namespace) -> None:
    """Fit, print and draw."""
    levels = read_levels(args)
    y = bpvar.growth(levels, periods=args.periods)
    model = bpvar.BPDDPVAR(y, lags=args.lags, persistent=args.persistent)
    args.out.mkdir(parents=True, exist_ok=True)
    res = model.fit(args.draws, rng=0, n_jobs=args.jobs)
    print(res.summary(), end="\n\n")
    for name, fig in figures(res, levels):
        save(fig, args.out / f"{name}.png")
    if not args.persistent:
        print("\nFitting again with persistent regimes, to date recessions.", flush=True)
        model = bpvar.BPDDPVAR(y, lags=args.lags, persistent=True)
        res = model.fit(args.draws, rng=0, n_jobs=args.jobs)
        fig = res.plot_business_cycle(official_recessions(res.names), method="vi")
        save(fig, args.out / "business-cycle-persistent.png")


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
