"""Lining up a second table with the sample: regressors, quarters, and rows that arrive later."""

from collections.abc import Hashable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bpvar._dates.calendar import following, format_date, format_span, period_keys
from bpvar._dates.parsing import are_years, looks_like_date, parse_index
from bpvar._dates.spacing import (
    MAX_HOLIDAYS,
    is_business,
    is_dated,
    last_months,
    months_in,
    regular,
    step_of,
    with_freq,
)
from bpvar._frames.cleaning import (
    check_names,
    has_names,
    is_numbered,
    move_dates_to_index,
    read_table,
    to_table,
    warn_if_padded,
)
from bpvar._frames.kinds import RECORD, record_of
from bpvar._warnings import DataWarning, warn

_QUARTERS = pd.period_range("2000Q1", periods=2, freq="Q")
YEAR_ENDS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_LONGEST_GAP = 600  # months without a quarter, beyond which a year has been mistyped


def read_like(
    data: Any, what: str, names: Sequence[Hashable] | None, like: pd.Index, prefix: str = "y"
) -> pd.DataFrame:
    """Return `read_table`, with exactly the columns `names` if any are given."""
    if names is None:
        return read_table(data, what, prefix, like)
    data = _as_row(data, names)
    return match_columns(read_table(data, what, prefix, like), names, has_names(data), what)


def align_exog(
    exog: Any, index: pd.Index, names: Sequence[Hashable] | None = None, what: str = "exog"
) -> pd.DataFrame:
    """Return the rows of `exog` for exactly `index`, with no value missing.

    Dated rows are matched by period, whatever their form, and extra ones are ignored. Undated
    rows are taken by position. With `names`, the columns must be those, and come in that order.
    """
    table = read_like(exog, what, names, index, "x")
    rows = rows_of(table, exog, index, what)
    timed = all(is_dated(each) or are_years(each) for each in (table.index, index))
    if rows is None or not (timed or (rows >= 0).all()):
        if len(table) != len(index):
            raise ValueError(
                f"{what} has {len(table)} rows, but needs {len(index)}, one for each row from "
                f"{format_span(index)}."
            )
        rows = np.arange(len(index))
    values = table.to_numpy()[rows]
    values[rows < 0] = np.nan
    for row, column in np.argwhere(np.isnan(values))[:1]:
        raise ValueError(
            f"{what} has no {'row' if rows[row] < 0 else 'value'} for {format_date(index, row)} "
            f"(column {table.columns[column]!r}). It needs a value in every column from "
            f"{format_span(index)}."
        )
    return pd.DataFrame(values, index=index, columns=table.columns)


def exog_of_sample(exog: Any, endog: Any, index: pd.Index) -> pd.DataFrame:
    """Return the exog of `index`, which holds some of the rows of `endog`.

    Undated exog as long as `endog` goes with its rows in the order in which they were given.
    """
    table = read_table(exog, "exog", "x", index)
    given = parse_index(move_dates_to_index(to_table(endog, "endog"), "endog").index, "endog")
    labelled = isinstance(exog, pd.DataFrame | pd.Series) and not is_dated(given)
    by_label = is_dated(table.index) or (labelled and index.isin(table.index).all())
    if by_label or len(table) != len(given) or not index.isin(given).all():
        return align_exog(exog, index)
    return align_exog(table.iloc[given.get_indexer(index)].set_axis(index), index)


def continue_frame(old: pd.DataFrame, new: Any) -> pd.DataFrame:
    """Return the rows of the clean frame `old` and then those of `new`, on old's kind of index.

    `new` may start at one of old's last rows that has a missing value, to fill it in; the
    values already known must then agree.
    """
    what = "the new data"
    table = read_like(new, what, list(old.columns), old.index)
    if is_business(step_of(old.index)) and is_dated(table.index):
        closed = ~table.index.day_of_week.isin(old.index.day_of_week) & table.isna().all(axis=1)
        table = table if closed.all() else table[~closed]
    start, added = _place(old, table.index)
    index = old.index.append(added).rename(old.index.name) if len(added) else old.index
    if isinstance(index, pd.DatetimeIndex) and old.index.freq is not None:
        index = with_freq(index, old.index.freq)

    values = np.full((len(index), old.shape[1]), np.nan)
    values[start : start + len(table)] = table
    frame = _with_known(pd.DataFrame(values, regular(index, what), old.columns), old)
    if not np.isnan(values).all():
        warn_if_padded(frame)
    return frame


def _with_known(new: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
    """Return `new` with the values of `old`, which starts in the same row and must agree."""
    values, known = new.to_numpy(copy=True), old.to_numpy()
    given = values[: len(old)]
    differs = ~np.isclose(known, given, rtol=1e-9, atol=0) & ~np.isnan(known + given)
    for row, column in np.argwhere(differs)[:1]:
        raise ValueError(
            f"The new data change {old.columns[column]!r} at {format_date(old.index, row)} from "
            f"{known[row, column]} to {given[row, column]}. Only missing values can be filled in; "
            "use apply for revised data, or fit a new model."
        )
    np.copyto(given, known, where=~np.isnan(known))
    return pd.DataFrame(values, new.index, old.columns)


def match_columns(
    table: pd.DataFrame, names: Sequence[Hashable], by_name: bool, what: str
) -> pd.DataFrame:
    """Return the table with exactly the columns `names`, matched by name or by position."""
    names, given = list(names), list(table.columns)
    if not by_name and len(given) == len(names):
        return table.set_axis(pd.Index(names), axis=1)
    if not by_name:
        raise ValueError(f"{what} has {len(given)} column(s), but must have {len(names)}: {names}.")
    missing = [name for name in names if name not in given]
    extra = [name for name in given if name not in names]
    if missing or extra:
        fault = f"{missing[0]!r} is missing" if missing else f"{extra[0]!r} is not one of them"
        raise ValueError(f"The columns of {what} must be {names}, not {given}: {fault}.")
    return table.iloc[:, [given.index(name) for name in names]]


def comparable(dates: pd.Index, index: pd.Index, what: str = "") -> pd.Index | None:
    """Return `dates` in a form that compares with `index`; None if only one has dates.

    If they are called `what`, they are refused where their periods are shorter or longer.
    """
    step = step_of(index)
    if are_years(dates) and months_in(step) == 12:
        dates = parse_index(dates.astype(str), "the years")
    elif are_years(index) and is_dated(dates) and dates.year.is_unique:
        dates = pd.Index(dates.year)
    if is_dated(dates) != is_dated(index):
        return None
    if what and step is not None:
        finer = pd.Index(period_keys(dates, index)).duplicated("last")
        coarser = isinstance(dates, pd.PeriodIndex) and months_in(dates.freq) > months_in(step)
        if finer.any() or coarser:
            raise ValueError(
                f"The frequency of {what} (at {format_date(dates, int(finer.argmax()))}) is not "
                f"that of the series (at {format_date(index, 0)}). Convert it with resample."
            )
    return dates


def rows_of(table: pd.DataFrame, given: Any, index: pd.Index, what: str) -> np.ndarray | None:
    """Return the table's row for each of `index`, or -1; None if it was `given` without labels."""
    labelled = isinstance(given, pd.DataFrame | pd.Series) or is_dated(table.index)
    if not labelled or (own := comparable(table.index, index, what)) is None:
        return None
    like = own if step_of(index) is None else index  # a lone date tells no frequency
    return pd.Index(period_keys(own, like)).get_indexer(period_keys(index, like))


def _as_row(data: Any, names: Sequence[Hashable]) -> Any:
    """Return one observation, given flat, as a table of one row; anything else as it is."""
    if isinstance(data, Mapping) and data and all(np.isscalar(v) for v in data.values()):
        return pd.DataFrame([dict(data)])
    if isinstance(data, pd.Series):
        first = data.index[0] if len(data) else None
        named = isinstance(first, str) and not (looks_like_date(first) or first.isdigit())
        if named or set(data.index) == set(names):
            return data.to_frame(0 if data.name is None else data.name).T
    elif isinstance(data, Real):
        return [[data]]
    elif isinstance(data, list | tuple | np.ndarray) and len(names) > 1:
        flat = np.asarray(data, dtype=object)
        if flat.shape == (len(names),) and not has_names(data):
            return flat[None, :]
    return data


def _place(old: pd.DataFrame, dates: pd.Index) -> tuple[int, pd.Index]:
    """Return the position of the first new row, and the labels to add to old's index."""
    index = old.index
    given = None if is_numbered(dates) else comparable(dates, index, "the new data")
    if given is None:
        if is_dated(dates):
            raise ValueError(
                f"The new data are dated ({format_date(dates, 0)}), but the sample is not: "
                f"expected the label {following(index, 1)[0]}. Pass the values as an array."
            )
        return len(old), following(index, len(dates))

    slack = MAX_HOLIDAYS if is_business(step_of(index)) else 0
    grid = index.append(following(index, len(given) * (slack + 1)))
    found = pd.Index(period_keys(grid, index)).get_indexer(period_keys(given, index))
    refills = 0 <= found[0] < len(old) and old.iloc[found[0]].isna().any()
    start = expected = int(found[0]) if refills else len(old)
    for row, position in enumerate(found):
        if not 0 <= position - expected <= (slack if expected >= len(old) else 0):
            raise ValueError(
                f"The new rows do not continue the sample, which ends at "
                f"{format_date(index, -1)}: expected {format_date(grid, expected)}, but got "
                f"{format_date(given, row, index)}. Pass only later rows, with NaN for any "
                "period that has no figure."
            )
        expected = position + 1
    return start, grid[found[found >= len(old)]]


def year_end_of(quarterly: Any) -> int:
    """The month, from 1 to 12, in which the years of some quarters, or of their table, end."""
    index = quarterly.index if isinstance(quarterly, pd.DataFrame | pd.Series) else quarterly
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or index.empty:
        return 12
    month, named = int(last_months(index, 3)[-1]) % 12 + 1, (index.freqstr or "")[-3:]
    # pandas gives calendar quarters any of four names, so only periods are believed there.
    trusted = named in YEAR_ENDS and (month % 3 or isinstance(index, pd.PeriodIndex))
    if trusted and (YEAR_ENDS.index(named) + 1 - month) % 3 == 0:
        return YEAR_ENDS.index(named) + 1
    return month % 3 or 12


def _quarter_ends(index: pd.Index) -> np.ndarray:
    """Number the last month of the quarter that each label stands for."""
    if not is_dated(index):
        raise ValueError(
            "endog_quarterly has no dates. Give it an index such as "
            "pd.period_range('1990Q1', periods=n, freq='Q')."
        )
    if isinstance(index, pd.DatetimeIndex) and {(d.day, d.month % 3) for d in index} == {(1, 2)}:
        raise ValueError(
            "endog_quarterly is dated on the first of February, May, August or November, which may "
            "start a fiscal quarter or stand for a calendar one. Say which, with to_period('Q') or "
            "the like of to_period('Q-JAN') for years that end in January."
        )
    ends = last_months(index, 3)
    if len(ends) > 1 and ((steps := np.diff(ends)).min() != 3 or (steps % 3).any()):
        cure = (
            "Put monthly series in endog." if steps.min() < 3 else "Its values are further apart."
        )
        raise ValueError(f"endog_quarterly must have one value a quarter. {cure}")
    for k in np.flatnonzero(np.diff(ends) > _LONGEST_GAP)[:1]:
        raise ValueError(
            f"endog_quarterly leaps from {format_date(index, k)} to {format_date(index, k + 1)}. "
            "Correct the year."
        )
    return ends


def _longer(index: pd.Index, before: int, after: int) -> pd.Index:
    """The same kind of index, with so many more months at either end."""
    if not before and not after:
        return index
    count = before + len(index) + after
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(index[0] - before, periods=count, name=index.name)
    last = following(index, after)[-1] if after else index[-1]
    return pd.date_range(
        end=last, periods=count, freq=step_of(index), name=index.name, unit=index.unit
    )


def with_quarterly(
    monthly: pd.DataFrame, quarterly: Any, names: Sequence[Hashable] | None = None
) -> pd.DataFrame:
    """The clean frame `monthly` and then the quarterly columns, over the months of either.

    With `names`, the quarterly columns must be those.
    """
    if not is_dated(monthly.index) or months_in(step_of(monthly.index)) != 1:
        raise ValueError(
            "endog_quarterly goes with monthly data, but the rows of endog are not dated month by "
            "month. Give endog a monthly index, or put series of one frequency all in endog."
        )
    table = read_like(quarterly, "endog_quarterly", names, _QUARTERS, "q")
    check_names([*monthly.columns, *table.columns], "endog with endog_quarterly")
    table = table.dropna(how="all")
    rows = _quarter_ends(table.index) - last_months(monthly.index, 1)[0]
    before, after = -rows.min(initial=0), max(rows.max(initial=0) + 1 - len(monthly), 0)
    if names is None and len(rows) and (rows[-1] < 0 or rows[0] >= len(monthly)):
        raise ValueError(
            f"endog_quarterly runs from {format_span(table.index)}, and endog from "
            f"{format_span(monthly.index)}. They must overlap."
        )
    if after > 3:
        end = format_date(monthly.index, -1)
        raise ValueError(
            f"endog_quarterly runs to {format_date(table.index, -1)}, more than a quarter past the "
            f"monthly data, which end at {end}. Cut it there too, with .loc[:{end!r}], or correct "
            "the year. To keep those quarters, give endog empty rows up to them."
        )
    index = _longer(monthly.index, before, after)
    values = np.full((len(index), monthly.shape[1] + table.shape[1]), np.nan)
    values[before : before + len(monthly), : monthly.shape[1]] = monthly
    values[before + rows, monthly.shape[1] :] = table
    columns = pd.Index([*monthly.columns, *table.columns], tupleize_cols=False)
    frame = pd.DataFrame(values, index, columns)
    frame.attrs[RECORD] = record_of(monthly, quarterly)
    return frame


def from_first_month(frame: pd.DataFrame, n_monthly: int, notify: bool = False) -> pd.DataFrame:
    """Drop the quarters before the first monthly value; to `notify` is to warn if they are many."""
    first = int(frame.iloc[:, :n_monthly].notna().any(axis=1).to_numpy().argmax())
    if notify and (count := frame.iloc[:first].notna().any(axis=1).sum()) > 4:
        warn(
            f"The monthly series start at {format_date(frame.index, first)}, and the {count} "
            f"earlier quarters of endog_quarterly are dropped. To keep them, build the model with "
            "sample='full'; it then needs a longer run to converge.",
            DataWarning,
        )
    return frame.iloc[first:]


def continue_quarterly(old: pd.DataFrame, monthly: pd.DataFrame, quarterly: Any) -> pd.DataFrame:
    """The frame `old` with its monthly columns continued as `monthly`, and any new quarters."""
    known = old.iloc[:, monthly.shape[1] :]
    if quarterly is None:
        return pd.concat([monthly, known.reindex(monthly.index)], axis=1).set_axis(monthly.index)
    frame = with_quarterly(monthly, quarterly, list(known.columns))
    if frame.index[0] != old.index[0]:  # quarters from before the sample
        frame = frame.loc[old.index[0] :]
    frame = _with_known(frame, old)
    if len(set(np.nonzero(frame.iloc[:, monthly.shape[1] :].notna())[0] % 3)) > 1:
        raise ValueError(
            "The new quarters of endog_quarterly end in other months than the fitted ones. Date "
            "them as those were dated."
        )
    return frame
