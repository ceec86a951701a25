"""The draws as an xarray Dataset that keeps the user's labels, and writes them to NetCDF."""

from importlib import metadata
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bpvar._analyses.prediction.components import components
from bpvar._analyses.prediction.linear import reduced_form
from bpvar._analyses.regimes.dated import average_intercepts
from bpvar._design.panel import Panel, flat_index
from bpvar._draws.draws import Draws
from bpvar._options.protocol import Labels
from bpvar._results.fit import Fit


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
        if coord.ndim > 1:
            continue
        line = coord.variable if coord.ndim else coord.variable.set_dims("one")
        # A new index finds dates or numbers where all of a coordinate's objects are such.
        if found := _storable(pd.Index(line.to_index().tolist(), tupleize_cols=False)):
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


def for_arviz(groups: dict[str, Any]) -> Any:
    """ArviZ takes its own class before version 1, and from then on xarray's tree, or ours."""
    if find_spec("arviz") and metadata.version("arviz").startswith("0."):
        import arviz

        return arviz.InferenceData(**groups)
    kind = DataTree if any(map(_replacements, groups.values())) else xr.DataTree
    return kind.from_dict(groups)


Variables = dict[str, tuple[tuple[str, ...], np.ndarray]]


def _of_var(data: Panel, draws: Draws) -> Labels:
    sample, n, r = data.sample, len(draws), len(data.names)
    labels = draws.labels.reshape(n, r, -1).transpose(0, 2, 1)
    found: Variables = {"allocation": (("date", "series"), labels)}
    coords: dict[str, Any] = {"date": data.index.rename("date"), "equation": data.columns}
    if data.lags:
        lagged = reduced_form(sample, draws.coefs).lagged.reshape(n, r, data.lags, r)
        found["coefs"] = ("lag", "equation", "series"), lagged.transpose(0, 2, 1, 3)
        coords["lag"] = np.arange(1, data.lags + 1)
    if data.exog is not None:
        columns = slice(sample.n_lagged, sample.current)
        found["exog_coefs"] = ("equation", "exog"), draws.coefs[..., columns]
        coords["exog"] = flat_index(data.exog.columns)
    if data.recursive and r > 1:
        found["current_coefs"] = ("equation", "current"), draws.coefs[..., sample.current :]
        coords["current"] = data.columns[:-1]
    if len(sample.missing):
        found["missing"] = ("gap",), draws.gaps
        coords["gap_date"] = "gap", data.index[sample.missing[:, 0]]
        coords["gap_series"] = "gap", data.columns[sample.missing[:, 1]]
    return Labels(found, coords)


def posterior_dataset(fit: Fit) -> xr.Dataset:
    """Label the draws. `regime` counts a draw's occupied sticks; later places hold NaN."""
    data, run, draws = fit.data, fit.run, fit.regime_draws(fit.draws)
    mixture = components(run.problem, draws) if fit.shared_regimes else fit.components
    places = slice(int(draws.labels.max()) + 1)
    used = np.zeros((len(draws), places.stop), bool)
    np.put_along_axis(used, draws.labels, True, axis=1)
    found: Variables = {
        "alpha": (("concentration",), draws.alpha),
        "n_regimes": (("series",), (draws.occupancy > 0).sum(axis=2)),
        "const": (("series",), average_intercepts(run.problem.sample, run.draws)[fit.origins]),
        "var_scale": ((), draws.var_scale),
    }
    for name, values in mixture._asdict().items():
        found[name] = ("series", "regime"), np.where(used[:, None], values[..., places], np.nan)
    coords: dict[str, Any] = {
        "chain": np.arange(run.chains),
        "draw": np.arange(run.per_chain),
        "series": data.columns,
        "regime": np.arange(places.stop),
        "concentration": np.arange(1, draws.alpha.shape[1] + 1),
    }
    if fit.settings.persistent:
        found["persistence"] = ("series",), draws.rho
    if fit.n_series > 1:
        found["correlation"] = ("pair",), fit.correlation_draws[0][fit.origins]
        coords["pair"] = [f"{a}, {b}" for a, b in fit.correlation_draws[1]]
    if isinstance(data, Panel):
        parts = [option.labels(data, fit.settings, draws) for option in fit.options]
        for part in (_of_var(data, draws), *parts):
            found, coords = found | part.variables, coords | part.coords
    else:
        found["allocation"] = ("observation",), draws.labels
        coords["group"] = "observation", data.columns.repeat(np.diff(data.sample.start))

    def by_chain(values: np.ndarray) -> np.ndarray:
        view = values.reshape(run.chains, run.per_chain, *values.shape[1:])
        view.flags.writeable = False  # some are the very arrays that the results compute from
        return view

    return writable_dataset(
        {name: (("chain", "draw", *dims), by_chain(v)) for name, (dims, v) in found.items()},
        coords,
        {"inference_library": "bpvar", "burn": run.burn, "thin": run.thin},
    )
