"""Which sheet and which table of it hold series, and whether their dates run down or across."""

from itertools import pairwise
from statistics import mode
from typing import NamedTuple

from bpvar._dates import parsing
from bpvar._dates.parsing import DATE, Stamp, any_stamp, fold, is_date, stamp, word_set
from bpvar._reading.calendar_columns import with_headers_joined, with_headers_split
from bpvar._reading.files import File, read_grids
from bpvar._reading.grid import (
    Grid,
    NoTableError,
    RawSeries,
    Row,
    filled_forward,
    is_note,
    join_labels,
    listing,
    show,
)
from bpvar._reading.numbers import is_missing, is_number
from bpvar._reading.options import Area, Options
from bpvar._reading.tables import read_across, read_down

VINTAGE = word_set("vintage vintage_date edition")
REAL_TIME = word_set("realtime_start realtime_start_date")
_REAL_TIME_END = word_set("realtime_end realtime_end_date")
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
        return 2 * far > len(self.stamps) and fold(self.name) not in parsing.YEAR


def read_sheets(source: File | Grid, options: Options, released: frozenset[str]) -> list[Grid]:
    """Return each sheet of a file with its series filled in, or its fault.

    A column headed by one of the words `released` says when each row was published.
    """
    for grid in (grids := read_grids(source, options)):
        try:
            if not grid.rows:
                raise NoTableError(f"{grid} is empty.")
            if len(grids) > 1 and _lists_series(grid):
                raise NoTableError(f"{grid} is a list of series.")
            grid.original = grid.rows
            _set_aside_releases(grid, released - {fold(options.date_column or "")})
            grid.series = _find_series(grid, options)
        except ValueError as error:
            prose = len(grids) > 1 and not any(is_number(c) for r in grid.rows for c in r.cells)
            grid.fault = NoTableError(error) if prose else error
    return grids


def _lists_series(grid: Grid) -> bool:
    """Recognise a table of contents by a header that gives each series' start and end."""
    for row in grid.rows[:30]:
        headers = [set(fold(cell).split()) for cell in row.cells]
        if all(any(word in header for header in headers) for word in ("series", "start", "end")):
            return sum(map(bool, row.cells)) > 3
    return False


def _set_aside_releases(grid: Grid, released: frozenset[str]) -> None:
    """Move the dates of publication out of the rows, so that an ordinary table is left."""
    for top, header in enumerate(grid.rows[:30]):
        words, below = [fold(cell) for cell in header.cells], grid.rows[top + 1 : top + 4]
        start = next((j for j, word in enumerate(words) if word in released), None)
        if start is None or not any(stamp(row.at(start)) for row in below):
            continue
        # Without other dates beside it, "Vintage" labels the headers that follow it.
        if len(released) == 1 or DATE & {*words} or sum(map(is_date, below[-1].cells)) > 1:
            break
    else:
        return
    ends = (j for j, word in enumerate(words) if word in _REAL_TIME_END)
    end = next(ends, None if words[start] in REAL_TIME else start)
    body, grid.rows = grid.rows[top:], grid.rows[:top]
    for row in body:
        grid.releases[row.line] = row.at(start), None if end is None else row.at(end)
        if stamp(row.at(start)) or not is_note(row.at(start)):
            row = row.replacing(start, "")
            row = row.replacing(end, "") if end is not None and row.at(end) else row
        if any(row.cells):
            grid.rows.append(row)


def _find_series(grid: Grid, options: Options) -> list[RawSeries]:
    """Return the series of a grid, or of one of its tables, as text."""
    if options.dates:
        return _read_ranges(grid, *options.areas)
    grid.rows, date_column = with_headers_joined(grid), options.date_column
    try:
        across, at = _find_dates(grid, date_column)
    except NoTableError:  # only now, since "GDP 2015" may as well be the name of a series
        grid.rows = with_headers_split(grid.rows)
        across, at = _find_dates(grid, date_column)
    starts = _starts_across(grid.rows, at) if across else _starts_down(grid.rows, at)
    if starts or options.table:
        _keep_table(grid, starts, options.table)
        across, at = _find_dates(grid, date_column)
    return read_across(grid, at) if across else read_down(grid, at, named=date_column is not None)


def _find_dates(grid: Grid, date_column: str | None) -> tuple[bool, int]:
    """Return whether the dates run across, and the position of their row or else their column."""
    if date_column is not None:
        for row in (row for row in grid.rows if date_column in row.cells):
            return False, row.cells.index(date_column)
        header = max(grid.rows[:_SAMPLE], key=lambda row: sum(map(bool, row.cells)))
        problem = f"date_column={date_column!r} is not among {listing(header.cells)}."
        raise grid.error(header.line, problem, NoTableError)

    sample = grid.rows[:_SAMPLE] + grid.rows[_SAMPLE :: len(grid.rows) // _SAMPLE + 1]
    found = _date_columns(sample)
    top = next((i for i, row in enumerate(sample[:_SAMPLE]) if _has_dates_across(row)), None)
    candidates = [c for c in found if not c.has_implausible_years()]
    if top is None:
        candidates = candidates or [c for c in found if fold(c.name) in ("date", "")]
    else:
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
        for row in grid.rows:
            a, b = best.stamps.get(row.line), other.stamps.get(row.line)
            if a and b and not parsing.agree(a, b):
                raise grid.error(
                    row.line,
                    f"{show(row.at(best.column))} in {show(best.name)} and "
                    f"{show(row.at(other.column))} in {show(other.name)} could each be the date. "
                    "Name the right column with date_column=.",
                )
        if len({*other.stamps.values()}) > len({*best.stamps.values()}):  # the finer dates
            best = other
    return best.column


def _starts_down(rows: list[Row], date: int) -> list[int]:
    """Return the positions at which further tables start, for dates in the column `date`.

    A header that is only repeated on every page starts none.
    """
    dated = [i for i, row in enumerate(rows) if stamp(row.at(date))]
    if not dated or dated[-1] - dated[0] < len(dated):  # nothing stands between the dates
        return []
    data = [i for i in dated if _has_numbers(rows[i], date)]
    starts: list[int] = []
    above, first = rows[: data[0]] if data else [], 0
    for at, (before, after) in enumerate(pairwise(data), 1):
        between = rows[before + 1 : after]
        if not (headers := [row for row in between if _heads(row, rows[after], date)]):
            continue
        header = headers[0]
        apart = header.line > rows[before].line + 1
        if any(header.cells == row.cells for row in above):
            seen = {_identity(rows[i], date) for i in data[first:at]}
            new = apart and _identity(rows[after], date) in seen
        else:
            new = fold(header.at(date)) in DATE or (
                apart and any(header.at(date) == row.at(date) for row in above)
            )
        if new:
            late = range(before + 1, rows.index(header, before))
            own = (i for i in late if stamp(rows[i].at(date)) or _has_numbers(rows[i], date))
            starts.append(max(own, default=before) + 1)
            above, first = between, at
    return starts


def _starts_across(rows: list[Row], top: int) -> list[int]:
    """Return the positions at which further tables start, below the dates in `rows[top]`."""
    width = next(j for j, text in enumerate(rows[top].cells) if stamp(text))
    starts: list[int] = []
    for i in range(top + 1, len(rows) - 1):
        if rows[i].cells[:width] == rows[top].cells[:width] and _has_dates_across(rows[i]):
            seen = [row.cells[:width] for row in rows[top:i]]
            if rows[i].cells != rows[top].cells or rows[i + 1].cells[:width] in seen:
                starts.append(top := i)
    return starts


def _keep_table(grid: Grid, starts: list[int], table: int | None) -> None:
    """Cut the grid down to one of its tables, by default the first."""
    bounds = [0, *starts, len(grid.rows)]
    if table is None and starts:
        grid.warn(
            grid.rows[starts[0]].line,
            f"another table starts here, and only the first of {len(starts) + 1} is read. Pass "
            "table=0 for the first, table=1 for the second, and so on.",
        )
    if (table := table or 0) > len(starts):
        raise ValueError(f"{grid.source} has no table={table}: it has {len(starts) + 1}, from 0.")
    grid.rows = grid.rows[bounds[table] : bounds[table + 1]]


def _has_numbers(row: Row, date: int) -> bool:
    return any(j != date and is_number(cell) for j, cell in enumerate(row.cells))


def _heads(row: Row, below: Row, date: int) -> bool:
    """Say whether a row has a name over every number of the row of data below it."""
    cells = [row.at(j) for j, cell in enumerate(below.cells) if j != date and is_number(cell)]
    return not stamp(row.at(date)) and not any(is_missing(c) or is_number(c) for c in cells)


def _identity(row: Row, date: int) -> tuple[str, ...]:
    """Return the date and the words that say to which series a row belongs."""
    return row.at(date), *(c for c in row.cells if not (is_number(c) or is_missing(c)))


def _read_ranges(grid: Grid, when: Area, values: Area, header: Area) -> list[RawSeries]:
    """Return the series in the given ranges. The dates run along the longer side of theirs."""
    rows = {row.line: row for row in grid.rows}
    axes = list(rows), range(max(len(row.cells) for row in grid.rows))

    def within(area: Area, axis: int) -> list[int]:
        return [k for k in axes[axis] if any(k in rectangle[axis] for rectangle in area)]

    across = len(within(when, 1)) > len(within(when, 0))
    time, other = (1, 0) if across else (0, 1)

    def cell(t: int, k: int) -> str:
        return rows[k].at(t) if across else rows[t].at(k)

    times, parts = within(when, time), within(when, other)
    if not any(cell(t, k) for t in times for k in parts):
        raise grid.error(grid.rows[0].line, "the cells of dates= are empty.", NoTableError)
    first, line = times[0], parts[0] if across else times[0]
    if len(parts) > 2:
        raise grid.error(line, "dates= must be one or two columns, or one or two rows.")
    dates = {t: cell(t, parts[-1]) for t in times}
    if len(parts) == 2:
        years = filled_forward(cell(t, parts[0]) for t in times)
        dates = {t: parsing.compose(y, dates[t], "") for t, y in zip(times, years, strict=True)}

    if values:
        times = sorted({*times} & {*within(values, time)})
    places = within(values, other) if values else axes[other]
    places = [k for k in places if (k not in parts if values else k > parts[-1])]
    places = [k for k in places if any(is_number(cell(t, k)) for t in times)]
    # Notes among the dates are skipped. Anything else with a number must parse as a date.
    times = [t for t in times if any_stamp(dates[t]) or any(is_number(cell(t, k)) for k in places)]
    if not places or not any(any_stamp(dates[t]) for t in times):
        problem = "dates= holds no date" if places else "no numbers stand beside the dates"
        raise grid.error(line, f"{problem}. Check dates= and values=.", NoTableError)

    heads = within(header, time)
    if header and (not heads or {*heads} & {*times}):
        kind = "column, such as 'A'" if across else "row, such as '4'"
        raise grid.error(line, f"header= must be a {kind}, that is not empty and holds no data.")
    if not heads:
        before = (t for t in reversed(axes[time]) if t < first)
        heads = [t for t in before if all(cell(t, k) and not is_number(cell(t, k)) for k in places)]
        heads = heads[:1]
    labels = [filled_forward(cell(t, k) for k in places) for t in heads[:-1]]
    labels += [[cell(t, k) for k in places] for t in heads[-1:]]
    texts, date_lines = [dates[t] for t in times], [line if across else t for t in times]
    return [
        RawSeries(
            join_labels(*(row[i] for row in labels))
            or (f"row {k}" if across else f"column {k + 1}"),
            texts,
            date_lines,
            [cell(t, k) for t in times],
            [k if across else t for t in times],
        )
        for i, k in enumerate(places)
    ]
