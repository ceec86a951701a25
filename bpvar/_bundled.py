"""The CSV files that ship with the package."""

from pathlib import Path

import pandas as pd


def read_bundled(name: str, dates: list[str]) -> pd.DataFrame:
    """Read one, from the wheel's copy or from the repository's `datasets` folder."""
    package = Path(__file__).resolve().parent
    path = package / "_csv" / name
    if not path.is_file():
        path = package.parent / "datasets" / name
    return pd.read_csv(path, parse_dates=dates)
