"""A Dataset that keeps the user's labels, and writes them as NetCDF can hold them."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr


def _labels(line: xr.Variable) -> pd.Index:
    """A coordinate as an index, of dates or numbers where all its objects are such."""
    return pd.Index(line.to_index().tolist(), tupleize_cols=False)


def _storable(index: pd.Index) -> tuple[Any, dict[str, str]] | None:
    """The labels as dates or text, with attributes on what they were; None if they can stay."""
    text = [str(label) for label in index]
    if isinstance(index, pd.PeriodIndex):
        try:
            return index.to_timestamp().as_unit("ns"), {"period": index.freqstr}
        except (OverflowError, pd.errors.OutOfBoundsDatetime):
            return text, {"period": index.freqstr}
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        # Local time keeps the calendar dates, but repeats an hour when the clocks go back.
        if index.tz_localize(None).nunique() < index.nunique():
            index = index.tz_convert("UTC")
        return index.tz_localize(None), {"time_zone": str(index.tz)}
    plain = isinstance(index.dtype, np.dtype) and index.dtype != object
    return None if plain or all(isinstance(label, str) for label in index) else (text, {})


def _replacements(dataset: xr.Dataset) -> dict[Any, tuple]:
    """A coordinate for each one that NetCDF cannot hold."""
    changed = {}
    for name, coord in dataset.coords.items():
        line = coord.variable if coord.ndim else coord.variable.set_dims("one")
        if line.ndim == 1 and (found := _storable(_labels(line))):
            values = np.asarray(found[0]).reshape(coord.shape)
            changed[name] = coord.dims, values, coord.attrs | found[1]
    return changed


def _plain(dataset: xr.Dataset) -> xr.Dataset:
    """xarray's own Dataset, with labels that it can write."""
    coords = {name: coord.variable for name, coord in dataset.coords.items()}
    data = {name: array.variable for name, array in dataset.data_vars.items()}
    plain = xr.Dataset(data, coords | _replacements(dataset), dataset.attrs)
    plain.encoding = dataset.encoding
    return plain


class Dataset(xr.Dataset):
    """An `xarray.Dataset` whose `to_netcdf` takes periods, time zones and names of any type."""

    __slots__ = ()

    def to_netcdf(self, *args: Any, **kwargs: Any) -> Any:  # type: ignore[override]
        """Write as xarray does. Periods become their starts, and other objects their text."""
        return _plain(self).to_netcdf(*args, **kwargs)


class DataTree(xr.DataTree):
    """An `xarray.DataTree` that writes its groups as `Dataset` does."""

    __slots__ = ()

    def to_netcdf(self, *args: Any, **kwargs: Any) -> Any:  # type: ignore[override]
        """Write as xarray does. Periods become their starts, and other objects their text."""
        groups = {path: _plain(group) for path, group in self.to_dict().items()}
        kwargs.setdefault("engine", "h5netcdf")  # older xarray may choose one that has no groups
        return xr.DataTree.from_dict(groups).to_netcdf(*args, **kwargs)


def writable_dataset(variables: dict, coords: dict, attrs: dict) -> xr.Dataset:
    """xarray's own Dataset where it can write the labels, and otherwise ours."""
    plain = xr.Dataset(variables, coords, attrs)
    return Dataset(variables, coords, attrs) if _replacements(plain) else plain


def writable_tree(groups: dict[str, xr.Dataset]) -> xr.DataTree:
    """xarray's own DataTree where it can write the labels, and otherwise ours."""
    kind = DataTree if any(map(_replacements, groups.values())) else xr.DataTree
    return kind.from_dict(groups)
