"""Which series to return, and under which names."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from bpvar._reading.grid import Grid, RawSeries, listing, show

Source = tuple[Grid, list[RawSeries]]


def wanted_names(columns: Any) -> dict[str, str] | None:
    """Return the names to keep, each with the name to give it."""
    if columns is None:
        return None
    single = isinstance(columns, str) or not isinstance(columns, Iterable)
    old = [columns] if single else list(columns)
    new = list(columns.values()) if isinstance(columns, Mapping) else old
    if not all(isinstance(name, str) for name in old + new):
        raise TypeError(f"columns must be a name, a list or a dict of names, not {columns!r}.")
    if not new or len(set(new)) < len(new):
        raise ValueError(f"columns must name at least one series and none twice, not {columns!r}.")
    return dict(zip(old, new, strict=True))


def tell_files_apart(sources: list[Source]) -> None:
    """Put the file's name before a series' name that another file also uses."""
    counts = Counter(name for _, series in sources for name in {raw.name for raw in series})
    owners: dict[str, Grid] = {}
    for grid, series in sources:
        for raw in series:
            name = f"{grid.stem}, {raw.name}" if counts[raw.name] > 1 else raw.name
            if owners.setdefault(name, grid) is not grid:
                raise ValueError(
                    f"{owners[name].source} and {grid.source} both have a series {show(raw.name)}. "
                    "Pass each file once, and give the files different names."
                )
            raw.name = name


def matches(series: list[RawSeries], name: str) -> list[RawSeries]:
    """Return the series of that name, or else those with that code."""
    return [raw for raw in series if raw.name == name] or [r for r in series if name in r.codes]


def select(sources: list[Source], wanted: dict[str, str] | None) -> list[list[RawSeries]]:
    """Return each file's wanted series, under the name or code by which they are wanted."""
    if wanted is None:
        return [series for _, series in sources]
    every = [raw for _, series in sources for raw in series]
    owners = {id(raw): k for k, (_, series) in enumerate(sources) for raw in series}
    chosen: list[list[RawSeries]] = [[] for _ in sources]
    for name in wanted:
        found = matches(every, name)
        if not found:
            names = dict.fromkeys(raw.name for raw in every)
            codes = {code for raw in every for code in raw.codes}
            nearest = dict.fromkeys(get_close_matches(name, {*names, *codes}) + list(names))
            raise ValueError(
                f"columns= names {name!r}, which is not a series in "
                f"{' or '.join(grid.source for grid, _ in sources)}. There are {listing(nearest)}."
            )
        if len({raw.name for raw in found}) > 1 or (len(found) > 1 and found[0].name != name):
            raise ValueError(
                f"columns= names {name!r}, which fits several series: "
                f"{listing(raw.name for raw in found)}. Give one's name, or a code of its own."
            )
        chosen[owners[id(found[0])]] += [replace(raw, name=name) for raw in found]
    return chosen
