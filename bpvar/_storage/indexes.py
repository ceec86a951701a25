"""Row and column labels as plain JSON. This is part of the saved-results format.

An index is ``{"kind", "name", ...}``, where the kind decides the other keys:

========  ==================================================================================
range     ``start``, ``stop``, ``step``
datetime  ``values`` (counts of ``unit`` since 1970, UTC), ``unit``, ``tz``, ``freq``
period    ``values`` (ordinals), ``freq``
multi     ``levels`` (an index each, as long as the whole)
labels    ``values``, ``dtype`` (a NumPy name for numbers, else null)
========  ==================================================================================

A label is a JSON string, number, boolean or null, or else ``{"type", "value", ...}``.
"""

import contextlib
import datetime
import math
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from bpvar._dates.spacing import with_freq


def frame_to_json(frame: pd.DataFrame) -> dict[str, Any]:
    """Return the frame's index and columns, without its values."""
    return {"index": index_to_json(frame.index), "columns": index_to_json(frame.columns)}


def frame_labels_from_json(d: dict[str, Any]) -> tuple[pd.Index, pd.Index]:
    """Return the index and columns that `frame_to_json` stored."""
    return index_from_json(d["index"]), index_from_json(d["columns"])


def index_to_json(index: pd.Index) -> dict[str, Any]:
    """Return the index as JSON-safe data; labels of other types become their text."""
    body: dict[str, Any]
    if isinstance(index, pd.MultiIndex):
        levels = [index_to_json(index.get_level_values(j)) for j in range(index.nlevels)]
        body = {"kind": "multi", "levels": levels}
    elif isinstance(index, pd.RangeIndex):
        body = {"kind": "range", "start": index.start, "stop": index.stop, "step": index.step}
    elif isinstance(index, pd.DatetimeIndex):
        body = {
            "kind": "datetime",
            "values": index.asi8.tolist(),
            "unit": index.unit,
            "tz": _zone_to_json(index.tz),
            "freq": _freq_to_json(index.freq),
        }
    elif isinstance(index, pd.PeriodIndex):
        body = {"kind": "period", "values": index.asi8.tolist(), "freq": index.freqstr}
    else:
        numeric = isinstance(index.dtype, np.dtype) and index.dtype.kind in "biuf"
        body = {
            "kind": "labels",
            "values": [_label_to_json(label) for label in index],
            "dtype": index.dtype.name if numeric else None,
        }
    return {**body, "name": _label_to_json(index.name)}


def index_from_json(d: dict[str, Any]) -> pd.Index:
    """Return the index that `index_to_json` stored."""
    kind, name = d["kind"], _label_from_json(d["name"])
    if kind == "multi":
        return pd.MultiIndex.from_arrays([index_from_json(level) for level in d["levels"]])
    if kind == "range":
        return pd.RangeIndex(d["start"], d["stop"], d["step"], name=name)
    if kind == "datetime":
        instants = np.array(d["values"], dtype=np.int64).view(f"datetime64[{d['unit']}]")
        index = pd.DatetimeIndex(instants, name=name)
        if d["tz"] is not None:
            index = index.tz_localize("UTC").tz_convert(_zone_from_json(d["tz"]))
        with contextlib.suppress(ValueError):  # a frequency that this pandas does not know
            return with_freq(index, _freq_from_json(d["freq"]))
        return index
    if kind == "period":
        return pd.PeriodIndex.from_ordinals(d["values"], freq=d["freq"], name=name)
    if kind == "labels":
        labels = [_label_from_json(label) for label in d["values"]]
        text = all(isinstance(label, str) for label in labels)
        dtype = d["dtype"] or (None if text else object)
        return pd.Index(labels, dtype=dtype, name=name, tupleize_cols=False)
    raise ValueError(f"Unknown kind of index: {kind!r}.")


def _label_to_json(label: Any) -> Any:
    if isinstance(label, np.bool_ | np.integer | np.floating | np.str_):
        label = label.item()
    if isinstance(label, float) and not math.isfinite(label):
        return {"type": "float", "value": str(label)}
    if label is None or type(label) in (str, bool, int, float):
        return label
    if isinstance(label, tuple):
        return {"type": "tuple", "value": [_label_to_json(part) for part in label]}
    if isinstance(label, datetime.datetime | np.datetime64):
        return {"type": "timestamp", "value": index_to_json(pd.DatetimeIndex([label]))}
    if isinstance(label, datetime.date):
        return {"type": "date", "value": label.isoformat()}
    if isinstance(label, pd.Period):
        return {"type": "period", "value": label.ordinal, "freq": label.freqstr}
    return str(label)


def _label_from_json(label: Any) -> Any:
    if not isinstance(label, dict):
        return label
    kind, value = label["type"], label["value"]
    if kind == "float":
        return float(value)
    if kind == "tuple":
        return tuple(_label_from_json(part) for part in value)
    if kind == "timestamp":
        return index_from_json(value)[0]
    if kind == "date":
        return datetime.date.fromisoformat(value)
    if kind == "period":
        return pd.Period(ordinal=value, freq=label["freq"])
    raise ValueError(f"Unknown type of label: {kind!r}.")


def _zone_to_json(zone: Any) -> str | int | None:
    """Return a zone's IANA name, or its fixed offset from UTC in seconds."""
    if zone is None:
        return None
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    path = getattr(zone, "_filename", "/")  # dateutil keeps only the file it read
    if "zoneinfo/" in path or not path.startswith("/"):
        return str(path).rpartition("zoneinfo/")[2]
    return int(zone.utcoffset(datetime.datetime(2000, 1, 1)).total_seconds())


def _zone_from_json(zone: str | int) -> Any:
    if isinstance(zone, int):
        return datetime.timezone(datetime.timedelta(seconds=zone)) if zone else datetime.UTC
    if zone.startswith("dateutil/"):  # pandas would open the rest as a path
        raise ValueError(f"Unknown time zone: {zone!r}.")
    return zone


def _freq_to_json(freq: Any) -> Any:
    """Return the alias, or the parts of the two kinds of step that an alias cannot hold."""
    if type(freq) is pd.DateOffset:
        whole = all(type(value) is int for value in freq.kwds.values())
        return {"n": freq.n, "offset": dict(freq.kwds)} if whole else None
    if isinstance(freq, pd.offsets.CustomBusinessDay):
        text = isinstance(freq.weekmask, str)
        weekmask = freq.weekmask if text else "".join(str(int(day)) for day in freq.weekmask)
        return {"n": freq.n, "weekmask": weekmask, "holidays": [str(d) for d in freq.holidays]}
    return None if freq is None else freq.freqstr


def _freq_from_json(freq: Any) -> Any:
    if not isinstance(freq, dict):
        return to_offset(freq)
    if "offset" in freq:
        return pd.DateOffset(freq["n"], **freq["offset"])
    return pd.offsets.CustomBusinessDay(
        freq["n"], weekmask=freq["weekmask"], holidays=freq["holidays"]
    )
