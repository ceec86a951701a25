"""What the summary says about the business cycle."""

from functools import partial
from typing import Any

import pandas as pd

from bpvar._dates.calendar import format_date
from bpvar._dates.spells import recession_spans
from bpvar._options.cycle.results import dating, leading
from bpvar._options.cycle.results.dating import BusinessCycle
from bpvar._options.cycle.results.phases import Economy, economies
from bpvar._results.display.report import Part, Table, band, listed, percent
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
_REGIMES = "The regimes take up what the cycle leaves, mostly changes in volatility."
_LEADING = (
    "Leading indicators depend on one another alone, and reach the other series only through the "
    "chances of entering and leaving recession."
)


def _unit(fit: Fit) -> str:
    return _UNITS.get(round(fit.settings.periods_per_year), "periods")


def _length(periods: float) -> str:
    return f"{periods:.1f}" if periods < 10 else f"{periods:,.0f}"


def _dates(fit: Fit, outside: str, *ends: Any) -> str:
    """A date, or "one to another" if they differ."""
    index = fit.panel.index
    words = (outside if pd.isna(end) else format_date(index, index.get_loc(end)) for end in ends)
    return " to ".join(dict.fromkeys(words))


def _states(fit: Fit, groups: list[Economy]) -> list[str]:
    """A sentence on each economy at the last date; of many, one on each phase."""
    last, found = format_date(fit.panel.index, -1), []
    if len(groups) > _MOST_SENTENCES:
        for phase in ("recession", "decline", "expansion"):
            if names := [one.name for one in groups if one.now[0] == phase]:
                found.append(f"In {phase} in {last}: {listed(names, 30)}.")
        return found
    for one in groups:
        names = [fit.names[i] for i in one.series]
        who = one.name if len(names) == 1 else f"The economy ({listed(names)})"
        found.append(
            f"{who}: {one.in_words()}. The probability of recession in {last} is "
            f"{percent(one.probability[-1])}."
        )
    return found


def _directions(cycle: BusinessCycle) -> str:
    table, parts = cycle.direction, []
    moves = table["moves"].where(table["probability"] >= _CLEAR, "neither way clearly")
    for way in ("down", "up", "neither way clearly"):
        if names := list(moves.index[moves == way]):
            parts.append(f"{listed(names, 12)} move{'s' * (len(names) == 1)} {way}")
    return f"In recessions, {'; '.join(parts)}."


def _state_table(fit: Fit, cycle: BusinessCycle, groups: list[Economy]) -> Table:
    lengths = cycle.durations["median"].map(_length).to_numpy().reshape(-1, 2)
    rows = [
        [row.Index, row.phase, _dates(fit, "earlier", row.since)]
        + [percent(economy.probability[-1]), *both]
        for row, economy, both in zip(cycle.current.itertuples(), groups, lengths, strict=True)
    ]
    headers = ["", "phase", "since", "P(recession)", "expansions last", "recessions last"]
    return Table(f"The economies now, and their phases' expected {_unit(fit)}", headers, rows)


def _recession_table(fit: Fit, cycle: BusinessCycle, economy: Economy, alpha: float) -> Table:
    points, rows = cycle.turning_points, []
    for row in points.loc[[name == economy.name for name, _ in points.index]].itertuples():
        dates = [
            _dates(fit, "earlier", row.peak),
            _dates(fit, "earlier", row.peak_lower, row.peak_upper),
            _dates(fit, "not yet", row.trough),
            _dates(fit, "later", row.trough_lower, row.trough_upper),
        ]
        rows.append([*dates, f"{row.probability:.2f}", row.duration, f"{row.depth:.3g}"])
    headers = ["peak", band(alpha), "trough", band(alpha), "probability", _unit(fit), "depth"]
    title = "Recessions" + f" of {economy.name}" * (len(economy.series) == 1)
    return Table(title, headers, rows or [["none", *[""] * 6]])


def _timing_table(fit: Fit, cycle: BusinessCycle, alpha: float) -> Table:
    first, rows = fit.names[fit.settings.phases[0]], []
    for same, lead in zip(cycle.concordance.itertuples(), cycle.lead.itertuples(), strict=True):
        a, b = same.Index
        if len(cycle.lead) <= _MOST_PAIRS or a == first:
            ahead = [f"{lead.mean:z.1f}", f"[{lead.lower:z.1f}, {lead.upper:z.1f}]"]
            shares = [f"{same.mean:.0%}", f"{same.unrelated:.0%}"]
            rows.append([f"{a}, {b}", *shares, *(["", ""] if pd.isna(lead.mean) else ahead)])
    headers = ["", "in the same phase", "if unrelated", f"first leads by, {_unit(fit)}"]
    return Table("Timing of the cycles", [*headers, band(alpha)], rows)


def _not_falls(fit: Fit, groups: list[Economy]) -> list[str]:
    """A note on the spells of high probability that the tables shorten or leave out."""
    date = partial(format_date, fit.panel.index)
    spells = [
        f"{date(start)} to {date(stop - 1)}" + f" in {one.name}" * (len(groups) > 1)
        for one in groups
        for start, stop in recession_spans(one.probability, 0.5, fit.settings.periods_per_year)
        if (start, stop) not in {episode.span for episode in one.episodes}
    ]
    note = (
        f"The probability of recession is above 50% over {listed(spells)}, but the level did not "
        "fall over the whole spell. At most the largest fall within it is listed."
    )
    return [note] * bool(spells)


def _followers(fit: Fit, groups: list[Economy]) -> list[str]:
    """A note on the series that have no phase of their own, but move with another's."""
    numbers = fit.run.draws.extras["phase_chain"][0]
    followed = {one.number: one.name for one in groups}
    names = [
        f"{fit.names[i]}" + f" (with {followed[number]})" * (len(groups) > 1)
        for i, number in enumerate(numbers)
        if number >= 0 and i not in fit.settings.phases
    ]
    note = f"Without a phase of their own, but moving with the cycle: {listed(names)}."
    if len(groups) > 1:
        note += " Each follows the phase of the series that it is most correlated with."
    return [note] * bool(names)


def part(fit: Fit, alpha: float) -> Part:
    """The cycle's part of the summary, which comes first."""
    settings, groups = fit.settings, economies(fit)
    cycle, opening = dating.tables(fit, groups, alpha), _states(fit, groups)
    tables = [_recession_table(fit, cycle, one, alpha) for one in groups[:_MOST_TABLES]]
    if len(groups) == 1:
        (up, *up_ends), (down, *down_ends) = cycle.durations.iloc[:2].map(_length).to_numpy()
        opening.append(
            f"An expansion is expected to last {up} {_unit(fit)} ({band(alpha)} "
            f"{' to '.join(up_ends)}), and a recession {down} ({' to '.join(down_ends)})."
        )
    else:
        tables = [_state_table(fit, cycle, groups), *tables, _timing_table(fit, cycle, alpha)]
    if settings.leading:
        tables.append(leading.summary_table(fit, groups, alpha))
    opening += [
        _directions(cycle),
        *leading.summary_lines(fit, groups, alpha),
        *[_EXOG] * (fit.panel.exog is not None),
    ]
    what = "the series" if len(groups[0].series) == 1 else "a weighted average of the indicators"
    notes = [
        "A recession runs from the period after its peak through its trough. Its depth is the "
        f"growth of {what} summed over that time."
    ]
    if len(groups) > _MOST_TABLES or len(cycle.lead) > _MOST_PAIRS:
        notes.append("business_cycle() has the recessions of every series, and every pair.")
    notes += [*_followers(fit, groups), *_not_falls(fit, groups), _REGIMES]
    notes += [_LEADING] * bool(settings.leading)
    facts = {"Business cycle:": "one phase" if len(settings.phases) == 1 else settings.cycle}
    return Part(opening, tables, notes=notes, facts=facts, leads=True)
