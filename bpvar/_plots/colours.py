"""The colour of each regime, the same in every figure."""

from itertools import chain, cycle

import numpy as np
import pandas as pd

from bpvar._plots import style

_WARM = (style.VERMILION, style.ORANGE, style.PINK, style.WINE, style.SAND)
_COOL = (style.GREEN, style.SKY, style.INDIGO)
_SPARE = ("#000000", "#999933", "#99DDFF", "#663333")
MINOR = style.GREY


def regime_colours(table: pd.DataFrame) -> list[str]:
    """Colour one series' regimes, which come in order of intercept.

    The largest is blue, those below it are warm, those above it cool, and minor clusters grey.
    """
    colours = [MINOR] * len(table)
    major, largest = np.flatnonzero(~table["minor"].to_numpy()), int(table["nobs"].argmax())
    below, above = major[major < largest], major[major > largest]
    spare = cycle([*_COOL[len(above) :], *_WARM[len(below) :][::-1], *_SPARE])
    for regimes, palette in ((below, _WARM), (above, _COOL)):
        for regime, colour in zip(regimes, chain(palette, spare), strict=False):
            colours[regime] = colour
    if len(major):
        colours[largest] = style.BLUE
    return colours


def matching_colours(table: pd.DataFrame, shared: np.ndarray, colours: list[str]) -> list[str]:
    """Colour another partition's regimes like the coloured ones that they share most dates with."""
    found = [MINOR] * len(table)
    unused = cycle([c for c in (*_WARM, *_COOL) if c not in colours] + list(_SPARE))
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
    rest = [f"{minor} minor"] if minor else []
    return [*major["colour"], *[MINOR] * len(rest)], labels + rest


def _rounded(value: float) -> float:
    return float(f"{value:.2g}") if abs(value) < 10 else value


LEGEND_TITLE = "Regime: intercept\n± volatility"
