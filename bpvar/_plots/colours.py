"""The colour of each regime, the same in every figure."""

from itertools import cycle

import pandas as pd

from bpvar._plots import style

MINOR = style.GREY
LEGEND_TITLE = "Regime: mean\n± volatility"


def regime_colours(table: pd.DataFrame) -> list[str]:
    """The palette's colours in turn for one series' major regimes, and grey for the minor ones."""
    inks = cycle(style.PALETTE)
    return [MINOR if minor else next(inks) for minor in table["minor"]]


def regime_legend(table: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The colours and labels of the major regimes, highest first, and one entry for the rest."""
    table = table.assign(colour=regime_colours(table))
    major, minor = table[~table["minor"]].iloc[::-1], int(table["minor"].sum())
    labels = [
        f"{regime}: {style.number(mean)} ± {style.number(volatility)}".replace("nan", "none")
        for regime, mean, volatility in major[["mean", "volatility"]].itertuples()
    ]
    rest = [f"{minor} minor regime{'s' * (minor > 1)}"] if minor else []
    return [*major["colour"], *[MINOR] * len(rest)], labels + rest
