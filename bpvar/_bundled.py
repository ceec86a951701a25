"""The CSV files that ship with the package."""

from pathlib import Path

import pandas as pd


def read_bundled(name: str, dates: list[str]) -> pd.DataFrame:
    """Read one, with those columns as dates."""
    return pd.read_csv(Path(__file__).parent / "_csv" / name, parse_dates=dates)
