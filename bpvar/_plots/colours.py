"""The colour of each regime, the same in every figure."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap, to_hex

from bpvar._plots import style

# Colours in order of intercept, each with its turn: a few regimes get the most distinct ones.
_BELOW = {style.WINE: 3, style.VERMILION: 0, style.ORANGE: 1, style.SAND: 2, style.SKY: 4}
_ABOVE = {"#8FD9C0": 2, style.GREEN: 0, "#004D38": 3, style.INDIGO: 1, "#A59BE6": 4}
_SPARE = (style.PINK, "#000000", "#999933", "#663333")
MINOR = style.GREY
LEGEND_TITLE = "Regime: intercept\n± volatility"


def _ramp(turns: dict[str, int], count: int) -> list[str]:
    if count <= len(turns):
        return [colour for colour, turn in turns.items() if turn < count]
    blend = LinearSegmentedColormap.from_list("regimes", list(turns))
    return [to_hex(colour) for colour in blend(np.linspace(0, 1, count))]


def regime_colours(table: pd.DataFrame) -> list[str]:
    """Colour one series' regimes, which come in order of intercept.

    The largest is blue, the lowest are warm, those above it cool, and minor clusters grey.
    """
    colours = np.full(len(table), MINOR)
    major, largest = np.flatnonzero(~table["minor"].to_numpy()), int(table["nobs"].argmax())
    if len(major):
        below, above = int((major < largest).sum()), int((major > largest).sum())
        colours[major] = [*_ramp(_BELOW, below), style.BLUE, *_ramp(_ABOVE, above)]
    return colours.tolist()


def matching_colours(table: pd.DataFrame, shared: np.ndarray, colours: list[str]) -> list[str]:
    """Colour another partition's regimes like the coloured ones that they share most dates with."""
    found = [MINOR] * len(table)
    unused = cycle([c for c in (*_BELOW, *_ABOVE) if c not in colours] + list(_SPARE))
    for regime in np.argsort(-table["nobs"].to_numpy(), kind="stable"):
        if not table["minor"].iloc[regime]:
            colour = colours[shared[regime].argmax()]
            found[regime] = next(unused) if colour in (MINOR, *found) else colour
    return found


def regime_legend(table: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The colours and labels of the major regimes, highest first, and one entry for the rest."""
    major, minor = table[~table["minor"]].iloc[::-1], int(table["minor"].sum())
    labels = [
        f"{regime}: {style.number(_rounded(row.intercept))} ± "
        f"{style.number(_rounded(row.volatility))}"
        for regime, row in major.iterrows()
    ]
    rest = [f"{minor} minor cluster{'s' * (minor > 1)}"] if minor else []
    return [*major["colour"], *[MINOR] * len(rest)], labels + rest


def _rounded(value: float) -> float:
    return float(f"{value:.2g}") if abs(value) < 10 else value
