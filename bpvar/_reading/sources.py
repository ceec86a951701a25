"""From a file of any format to its one table of series."""

from pathlib import Path

from bpvar._dates.spellings import fold
from bpvar._reading import delimited, files, workbook
from bpvar._reading.grid import Grid, NoTableError, listing
from bpvar._reading.layout import find_series
from bpvar._reading.options import Options
from bpvar._reading.ranges import read_ranges
from bpvar._reading.selection import Source, matches
from bpvar._reading.stata import is_stata, read_stata


def read_grids(path: Path, data: bytes, options: Options) -> dict[str, Grid]:
    """Return the sheets of a workbook by name, or the one grid of any other file."""
    if workbook.is_workbook(data):
        return workbook.read_sheets(path, data, options.sheet, options.max_bytes)
    if is_stata(data):
        return {"": read_stata(path, data)}
    text, guessed = files.decode(path, data, options.encoding)
    grid = Grid(str(path), files.stem(path), [], guessed_encoding=guessed)
    delimited.split(grid, text)
    return {"": grid}


def find_source(path: Path, grids: dict[str, Grid], options: Options, names: list[str]) -> Source:
    """Find the series of the only grid that has any, or that has some of the wanted `names`."""
    found: dict[str, Source | ValueError] = {}
    reasons = {0: ""}  # why each sheet was refused, by its number of rows
    for name, grid in grids.items():
        if len(grids) > 1 and _lists_series(grid):
            continue
        try:
            if not grid.rows:
                raise NoTableError(f"{grid.source} is empty.")
            if options.ranges:
                found[name] = grid, read_ranges(grid, options.ranges)
            else:
                found[name] = grid, find_series(grid, options.date_column, options.table)
        except ValueError as error:
            reasons[len(grid.rows)] = f" {error}"
            if len(grids) == 1 or not isinstance(error, NoTableError):
                found[name] = error
    found = {
        name: source
        for name, source in found.items()
        if not isinstance(source, ValueError) and any(matches(source[1], n) for n in names)
    } or found
    if len(found) != 1:
        problem = "series on several sheets" if found else "no sheet with dates and numbers"
        why = "" if found else reasons[max(reasons)]
        raise ValueError(
            f"{path} has {problem}. Pass as sheet= one of {listing(found or grids)}.{why}"
        )
    (source,) = found.values()
    if isinstance(source, NoTableError) and any(g.guessed_encoding for g in grids.values()):
        raise ValueError(f"{source}\nIf the letters look wrong, pass the code page as encoding=.")
    if isinstance(source, ValueError):
        raise source
    return source


def _lists_series(grid: Grid) -> bool:
    """Recognise a table of contents by a header that gives each series' start and end."""
    for row in grid.rows[:30]:
        headers = [set(fold(cell).split()) for cell in row.cells]
        if all(any(word in header for header in headers) for word in ("series", "start", "end")):
            return sum(map(bool, row.cells)) > 3
    return False
