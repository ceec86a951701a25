"""What the summary says about the business cycle."""

from typing import Any

import pandas as pd

from bpvar._dates.calendar import format_date
from bpvar._results.cycle import dating
from bpvar._results.display.report import Table
from bpvar._results.fit import Fit

_UNITS = {12: "months", 4: "quarters", 1: "years"}
_MOST_TABLES = 8
_MOST_PAIRS = 15


def _who(fit: Fit, chain: list[int]) -> str:
    names = ", ".join(str(fit.names[i]) for i in chain)
    return names if len(chain) == 1 else f"The economy ({names})"


def states(fit: Fit) -> list[str]:
    """A sentence on each economy at the last date."""
    found = []
    for chain in dating.chains(fit):
        chance = dating.phase_probability(fit, chain[0])[-1]
        percent = "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"
        found.append(
            f"{_who(fit, chain)}: {dating.state_in_words(fit, chain[0])}. The probability of "
            f"recession in {format_date(fit.panel.index, -1)} is {percent}."
        )
    return found


def _recessions(fit: Fit, chain: list[int], own: pd.DataFrame, unit: str, band: str) -> Table:
    index, rows = fit.panel.index, []

    def date(label: Any, outside: str) -> str:
        return outside if pd.isna(label) else format_date(index, index.get_loc(label))

    for row in own.itertuples():
        peak = f"{date(row.peak_lower, 'earlier')} to {date(row.peak_upper, 'earlier')}"
        trough = f"{date(row.trough_lower, 'later')} to {date(row.trough_upper, 'later')}"
        dates = [date(row.peak, "earlier"), peak, date(row.trough, "not yet"), trough]
        rows.append([*dates, f"{row.probability:.2f}", row.duration, f"{row.depth:.3g}"])
    headers = ["peak", band, "trough", band, "probability", unit, "depth"]
    rows = rows or [["none", *[""] * 6]]
    if len(chain) > 1:  # each series has its own depth
        return Table("Recessions", headers[:-1], [row[:-1] for row in rows])
    return Table(f"Recessions of {fit.names[chain[0]]}", headers, rows)


def tables(fit: Fit, alpha: float) -> tuple[list[Table], list[str]]:
    """Each economy's recessions, the timing between them, and notes on how to read them."""
    found, chains = dating.business_cycle(fit, alpha), dating.chains(fit)
    unit = _UNITS.get(round(fit.settings.periods_per_year), "periods")
    band, points, made = f"{100 * (1 - alpha):g}% interval", found.turning_points, []
    for chain in chains[:_MOST_TABLES]:
        own = points.loc[[name == fit.names[chain[0]] for name, _ in points.index]]
        made.append(_recessions(fit, chain, own, unit, band))
    notes = ["A recession runs from the period after its peak through its trough."]
    if len(chains[0]) == 1:
        notes[0] += (
            " Its depth sums the series over it: for growth over one period, the total fall."
        )
    rows = [
        [
            f"{a}, {b}",
            f"{same['mean']:.0%}",
            f"{same['unrelated']:.0%}",
            *(
                ["", ""]
                if lead.isna().any()
                else [f"{lead['median']:.3g}", f"[{lead['lower']:.3g}, {lead['upper']:.3g}]"]
            ),
        ]
        for ((a, b), same), (_, lead) in zip(
            found.concordance.iterrows(), found.lead.iterrows(), strict=True
        )
        if len(found.lead) <= _MOST_PAIRS or a == fit.names[chains[0][0]]
    ]
    if rows:
        headers = ["", "in the same phase", "if unrelated", f"first leads by, {unit}", band]
        made.append(Table("Timing of the cycles", headers, rows))
    if len(chains) > _MOST_TABLES or len(rows) < len(found.lead):
        notes.append("business_cycle() has the recessions of every series, and every pair.")
    return made, notes
