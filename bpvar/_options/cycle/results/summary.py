"""What the summary says about the business cycle."""

from functools import partial
from typing import Any

import pandas as pd

from bpvar._dates.calendar import format_date
from bpvar._options.cycle.results import dating, leading
from bpvar._options.cycle.results.dating import BusinessCycle
from bpvar._options.cycle.results.episodes import recession_spans
from bpvar._options.cycle.results.phases import Economy, chains, economies
from bpvar._results.display.report import Table, band, listed, percent
from bpvar._results.fit import Fit

_UNITS = {12: "months", 4: "quarters", 1: "years"}
_MOST_SENTENCES = 3
_MOST_TABLES = 8
_MOST_PAIRS = 15
_CLEAR = 0.9  # the probability from which a series is said to move one way
_EXOG = (
    "The exog move the series, but cannot move the probability of recession. For an indicator "
    "that should, make it a column and name it in leading=[...]."
)


def _unit(fit: Fit) -> str:
    return _UNITS.get(round(fit.settings.periods_per_year), "periods")


def _length(periods: float) -> str:
    return f"{periods:.1f}" if periods < 10 else f"{periods:,.0f}"


def _date(index: pd.Index, label: Any, outside: str) -> str:
    return outside if pd.isna(label) else format_date(index, index.get_loc(label))


def _states(fit: Fit, dated: dict[int, Economy]) -> list[str]:
    """A sentence on each economy at the last date; of many, one on each phase."""
    index, groups, found = fit.panel.index, chains(fit), []
    if len(groups) > _MOST_SENTENCES:
        for phase in ("recession", "decline", "expansion"):
            if names := [fit.names[i] for i, economy in dated.items() if economy.phase == phase]:
                found.append(f"In {phase} in {format_date(index, -1)}: {listed(names, 30)}.")
        return found
    for chain in groups:
        names, economy = [fit.names[i] for i in chain], dated[chain[0]]
        who = names[0] if len(chain) == 1 else f"The economy ({listed(names)})"
        found.append(
            f"{who}: {dating.state_in_words(economy, index)}. The probability of recession in "
            f"{format_date(index, -1)} is {percent(economy.probability[-1])}."
        )
    return found


def _lengths(fit: Fit, cycle: BusinessCycle, alpha: float) -> str:
    """The expected durations of the only economy."""
    (up, *up_ends), (down, *down_ends) = cycle.durations.iloc[:2].map(_length).to_numpy()
    return (
        f"An expansion is expected to last {up} {_unit(fit)} ({band(alpha)} "
        f"{' to '.join(up_ends)}), and a recession {down} ({' to '.join(down_ends)})."
    )


def _directions(cycle: BusinessCycle) -> str:
    table, parts = cycle.direction, []
    moves = table["moves"].where(table["probability"] >= _CLEAR, "neither way clearly")
    for way in ("down", "up", "neither way clearly"):
        if names := list(moves.index[moves == way]):
            parts.append(f"{listed(names)} move{'s' * (len(names) == 1)} {way}")
    return f"In recessions, {'; '.join(parts)}."


def _state_table(fit: Fit, cycle: BusinessCycle, dated: dict[int, Economy]) -> Table:
    lengths = cycle.durations["median"].map(_length).to_numpy().reshape(-1, 2)
    rows = [
        [row.Index, row.phase, _date(fit.panel.index, row.since, "earlier")]
        + [percent(economy.probability[-1]), *both]
        for row, economy, both in zip(
            cycle.current.itertuples(), dated.values(), lengths, strict=True
        )
    ]
    headers = ["", "phase", "since", "P(recession)", "expansions last", "recessions last"]
    return Table(f"The economies now, and their phases' expected {_unit(fit)}", headers, rows)


def _recession_table(fit: Fit, cycle: BusinessCycle, chain: list[int], alpha: float) -> Table:
    points, date, rows = cycle.turning_points, partial(_date, fit.panel.index), []
    for row in points.loc[[name == fit.names[chain[0]] for name, _ in points.index]].itertuples():
        peak = f"{date(row.peak_lower, 'earlier')} to {date(row.peak_upper, 'earlier')}"
        trough = f"{date(row.trough_lower, 'later')} to {date(row.trough_upper, 'later')}"
        dates = [date(row.peak, "earlier"), peak, date(row.trough, "not yet"), trough]
        rows.append([*dates, f"{row.probability:.2f}", row.duration, f"{row.depth:.3g}"])
    headers = ["peak", band(alpha), "trough", band(alpha), "probability", _unit(fit), "depth"]
    rows = rows or [["none", *[""] * 6]]
    if len(chain) > 1:  # each series has its own depth
        return Table("Recessions", headers[:-1], [row[:-1] for row in rows])
    return Table(f"Recessions of {fit.names[chain[0]]}", headers, rows)


def _timing_table(fit: Fit, cycle: BusinessCycle, alpha: float) -> Table:
    first, rows = fit.names[fit.settings.phases[0]], []
    for ((a, b), same), (_, lead) in zip(
        cycle.concordance.iterrows(), cycle.lead.iterrows(), strict=True
    ):
        if len(cycle.lead) <= _MOST_PAIRS or a == first:
            ahead = [f"{lead['median']:.3g}", f"[{lead['lower']:.3g}, {lead['upper']:.3g}]"]
            shares = [f"{same['mean']:.0%}", f"{same['unrelated']:.0%}"]
            rows.append([f"{a}, {b}", *shares, *(["", ""] if lead.isna().any() else ahead)])
    headers = ["", "in the same phase", "if unrelated", f"first leads by, {_unit(fit)}"]
    return Table("Timing of the cycles", [*headers, band(alpha)], rows)


def _not_falls(fit: Fit, dated: dict[int, Economy]) -> list[str]:
    """A note on the spells of high probability that the tables shorten or leave out."""
    index, spells = fit.panel.index, []
    for i, *others in chains(fit):
        kept = {episode.span for episode in dated[i].episodes}
        spells += [
            f"{format_date(index, start)} to {format_date(index, stop - 1)}"
            + f" in {fit.names[i]}" * (not others)
            for start, stop in recession_spans(dated[i].probability, 0.5)
            if (start, stop) not in kept
        ]
    note = (
        f"The probability of recession is above 50% over {listed(spells)}, but the level did not "
        "fall over the whole spell. Only the largest fall within it, if any, is listed."
    )
    return [note] * bool(spells)


def _followers(fit: Fit) -> list[str]:
    """A note on the series that have no phase of their own, but move with another's."""
    numbers, groups = fit.run.draws.extras["phase_chain"][0], chains(fit)
    followed = {numbers[chain[0]]: fit.names[chain[0]] for chain in groups}
    names = [
        f"{fit.names[i]}" + f" (with {followed[number]})" * (len(groups) > 1)
        for i, number in enumerate(numbers)
        if number >= 0 and i not in fit.settings.phases
    ]
    note = f"Without a phase of their own, but moving with the cycle: {listed(names)}."
    if len(groups) > 1:
        note += " Each follows the phase of the series that it is most correlated with."
    return [note] * bool(names)


def parts(fit: Fit, alpha: float) -> tuple[list[str], list[Table], list[str]]:
    """The opening sentences, the tables that follow them, and notes on how to read those."""
    dated, groups = economies(fit), chains(fit)
    cycle, opening = dating.labelled(fit, dated, alpha), _states(fit, dated)
    tables = [_recession_table(fit, cycle, chain, alpha) for chain in groups[:_MOST_TABLES]]
    if len(groups) == 1:
        opening.append(_lengths(fit, cycle, alpha))
    else:
        tables = [_state_table(fit, cycle, dated), *tables, _timing_table(fit, cycle, alpha)]
    if fit.settings.leading:
        tables.append(leading.summary_table(fit, alpha))
    opening += [
        _directions(cycle),
        *leading.summary_lines(fit, alpha),
        *[_EXOG] * (fit.panel.exog is not None),
    ]
    notes = ["A recession runs from the period after its peak through its trough."]
    if len(groups[0]) == 1:
        notes[0] += (
            " Its depth sums the series over it: for growth over one period, the total change."
        )
    if len(groups) > _MOST_TABLES or len(cycle.lead) > _MOST_PAIRS:
        notes.append("business_cycle() has the recessions of every series, and every pair.")
    return opening, tables, notes + _followers(fit) + _not_falls(fit, dated)
