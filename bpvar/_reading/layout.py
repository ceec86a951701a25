"""Where a grid keeps its dates: down a column or across a row."""

from itertools import pairwise
from statistics import mode
from typing import NamedTuple

from bpvar._dates.spellings import DATE, YEAR, Stamp, agree, fold, is_date, stamp
from bpvar._reading.across import read_across
from bpvar._reading.calendar_columns import with_headers_joined, with_headers_split
from bpvar._reading.down import read_down
from bpvar._reading.grid import Grid, NoTableError, RawSeries, Row, listing, show
from bpvar._reading.numbers import is_missing, is_number
from bpvar._reading.several_tables import keep_table, starts_across, starts_down

_SAMPLE = 200


class _Candidate(NamedTuple):
    """A column that holds dates, by line, in a sample of the rows."""

    column: int
    name: str
    stamps: dict[int, Stamp]

    def rank(self) -> tuple[bool, bool, bool]:
        varies = len(set(self.stamps.values())) > 1
        written_out = not all(found.bare for found in self.stamps.values())
        return varies, fold(self.name) in DATE, written_out

    def has_implausible_years(self) -> bool:
        """Say whether the years are numbers such as 1001, which are more often codes."""
        far = sum(s.bare and not 1678 <= s.year <= 2261 for s in self.stamps.values())
        return 2 * far > len(self.stamps) and fold(self.name) not in YEAR


def find_series(grid: Grid, date_column: str | None, table: int | None) -> list[RawSeries]:
    """Return the series of a grid, or of one of its tables, as text."""
    grid.original, grid.rows = grid.rows, with_headers_joined(grid)
    try:
        across, at = _find_dates(grid, date_column)
    except NoTableError:  # only now, since "GDP 2015" may as well be the name of a series
        grid.rows = with_headers_split(grid.rows)
        across, at = _find_dates(grid, date_column)
    starts = (
        starts_across(grid.rows, at, _has_dates_across) if across else starts_down(grid.rows, at)
    )
    if starts or table:
        keep_table(grid, starts, table)
        across, at = _find_dates(grid, date_column)
    return read_across(grid, at) if across else read_down(grid, at, named=date_column is not None)


def _find_dates(grid: Grid, date_column: str | None) -> tuple[bool, int]:
    """Return whether the dates run across, and the position of their row or else their column."""
    if date_column is not None:
        return False, _named_column(grid, date_column)

    sample = grid.rows[:_SAMPLE] + grid.rows[_SAMPLE :: len(grid.rows) // _SAMPLE + 1]
    candidates = _date_columns(sample)
    top = next((i for i, row in enumerate(sample[:_SAMPLE]) if _has_dates_across(row)), None)
    likely = [c for c in candidates if not c.has_implausible_years()]
    if likely or top is not None:
        candidates = likely
    candidates = [
        c for c in candidates if not c.has_implausible_years() or fold(c.name) in ("date", "")
    ]
    if top is not None:
        below = {row.line for row in sample[top + 1 :] or sample[top:]}
        down = (len(below & c.stamps.keys()) for c in candidates if c.rank()[0])
        if 2 * max(down, default=0) < len(below):
            return True, top
    if not candidates and len(grid.rows) == 1:
        raise grid.error(grid.rows[0].line, "there is a header but no rows of data.", NoTableError)
    if not candidates:
        raise grid.error(
            grid.rows[1].line,
            "no dates were found, down a column or across a row. They may be spelled in an "
            "unknown way: 2024-01-31, 2024-01 and 2024Q1 are always understood.",
            NoTableError,
        )
    return False, _choose(grid, candidates)


def _named_column(grid: Grid, name: str) -> int:
    for row in grid.rows:
        if name in row.cells:
            return row.cells.index(name)
    header = max(grid.rows[:_SAMPLE], key=lambda row: sum(map(bool, row.cells)))
    raise grid.error(
        header.line, f"date_column={name!r} is not among {listing(header.cells)}.", NoTableError
    )


def _date_columns(rows: list[Row]) -> list[_Candidate]:
    """Find the columns of dates. Plain numbers count under a fitting header or at the left edge."""
    cells: dict[int, list[tuple[int, str]]] = {}
    for row in rows:
        for column, text in enumerate(row.cells):
            if text:
                cells.setdefault(column, []).append((row.line, text))
    found = []
    for column, filled in sorted(cells.items()):
        stamps = {line: s for line, text in filled if (s := stamp(text))}
        if not stamps:
            continue
        written = {line: s for line, s in stamps.items() if not s.bare}
        first = min(written if 2 * len(written) > len(stamps) else stamps)
        above = [text for line, text in filled if line < first]
        name = next((t for t in reversed(above) if fold(t) in DATE), "")
        if not name and 2 * len(written) <= len(stamps):
            numbers = sum(is_number(text) for _, text in filled)
            if column != min(cells) or 2 * len(stamps) <= numbers or not _in_order(stamps):
                stamps = written
        if stamps:
            found.append(_Candidate(column, name or "".join(above[-1:]), stamps))
    most = max((len(candidate.stamps) for candidate in found), default=0)
    return [candidate for candidate in found if 2 * len(candidate.stamps) > most]


def _in_order(stamps: dict[int, Stamp]) -> bool:
    """Say whether numbers run through the years as dates do: one way, by small steps."""
    if len(stamps) < 2 or any(s.doubt == "excel" for s in stamps.values()):
        return False
    unit = mode(found.unit for found in stamps.values())
    alike = [found for found in stamps.values() if found.unit == unit][:_SAMPLE]
    steps = [b.year - a.year for a, b in pairwise(alike)]
    turns = min(sum(step < 0 for step in steps), sum(step > 0 for step in steps))
    # Months and days are hard to mistake, so they may start again in a second table.
    allowed = 0 if unit == "year" or alike[0].doubt else len(steps) // 10
    return turns <= allowed and 2 * sum(abs(step) <= 1 for step in steps) > len(steps)


def _has_dates_across(row: Row) -> bool:
    """Say whether a row is mostly dates, after any labels."""
    if stamp(row.cells[0]) and len(set(filter(is_date, row.cells))) < 3:
        return False
    stamps = {j: s for j, text in enumerate(row.cells) if (s := stamp(text))}
    if len(set(stamps.values())) < 2:
        return False
    rest = [text for text in row.cells[min(stamps) :] if not is_missing(text)]
    written = sum(map(is_date, rest))
    once = dict(enumerate(dict.fromkeys(stamps.values())))
    ordered = _in_order(once if 2 * len(once) <= len(stamps) else stamps)  # years may repeat
    return 2 * len(stamps) > len(rest) and (2 * written > len(stamps) or ordered)


def _choose(grid: Grid, candidates: list[_Candidate]) -> int:
    """Take the likeliest column of dates, unless an equally likely one contradicts it."""
    best = max(candidates, key=_Candidate.rank)
    for other in candidates:
        if other.rank() != best.rank() or other is best:
            continue
        for line in sorted(best.stamps.keys() & other.stamps.keys()):
            if not agree(best.stamps[line], other.stamps[line]):
                row = next(row for row in grid.rows if row.line == line)
                raise grid.error(
                    line,
                    f"{show(row.at(best.column))} in {show(best.name)} and "
                    f"{show(row.at(other.column))} in {show(other.name)} could each be the date. "
                    "Name the right column with date_column=.",
                )
        if _is_finer(other, best):
            best = other
    return best.column


def _is_finer(a: _Candidate, b: _Candidate) -> bool:
    return len(set(a.stamps.values())) > len(set(b.stamps.values()))
