"""The data and the reference problem that the benchmarks share."""

import argparse

import pandas as pd

import bpvar

REFERENCE_PRIOR = bpvar.Prior.paper(alpha=bpvar.Gamma(2, 2))


def data_parser(description: str | None) -> argparse.ArgumentParser:
    """A parser with the optional file of levels and its last month."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("path", nargs="?", help="a file of levels; by default the bundled pair")
    parser.add_argument("--end", help="the last month to use; 2011-01 in the reference problem")
    return parser


def growth_rates(path: str | None, end: str | None) -> pd.DataFrame:
    """Four-month growth in percent."""
    levels = bpvar.read_series(path) if path else bpvar.datasets.load_ipi()
    return bpvar.growth(levels.loc[:end], periods=4).dropna()
