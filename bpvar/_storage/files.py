"""The file format of docs/saving.md: one NetCDF file of plain arrays, with a JSON header."""

import io
import json
import os
import shutil
import uuid
import zlib
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, NamedTuple

import h5netcdf
import numpy as np
import pandas as pd

from bpvar._design.panel import Groups, Labelled, Panel, flat_index
from bpvar._design.units import Units
from bpvar._draws.draws import Draws
from bpvar._draws.problem import Problem
from bpvar._priors.prior import prior_from_json
from bpvar._priors.settings import Settings, checked_settings
from bpvar._sampler.chain import ChainState, check_state
from bpvar._sampler.problem import build_spec
from bpvar._sampler.run import Run
from bpvar._storage.indexes import (
    frame_labels_from_json,
    frame_to_json,
    index_from_json,
    index_to_json,
)
from bpvar._version import __version__

FORMAT = 1
_RUN_NUMBERS = ("burn", "thin", "max_sticks", "seed")

Arrays = dict[str, np.ndarray]


class Saved(NamedTuple):
    """What a file holds. `data` is `fitted` itself unless rows were appended."""

    fitted: Labelled
    data: Labelled
    run: Run


def _pack_fields(record: Any, prefix: str, arrays: Arrays) -> dict[str, Any]:
    """Move a dataclass's arrays to `arrays`, and return its other fields."""
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    arrays |= {f"{prefix}_{k}": v for k, v in values.items() if isinstance(v, np.ndarray)}
    return {k: v for k, v in values.items() if not isinstance(v, np.ndarray)}


def _unpack_fields(kind: Any, others: dict[str, Any], prefix: str, arrays: Arrays) -> Any:
    names = [field.name for field in fields(kind) if field.name not in others]
    return kind(**others, **{name: arrays[f"{prefix}_{name}"] for name in names})


def _pack_data(data: Labelled, prefix: str, arrays: Arrays) -> dict[str, Any]:
    if not isinstance(data, Panel):
        arrays[f"{prefix}_values"] = data.sample.values
        indexes = [index_to_json(data.index_of(i)) for i in range(len(data.names))]
        return {
            "kind": "groups",
            "names": index_to_json(flat_index(data.names)),
            "indexes": indexes,
        }
    header: dict[str, Any] = {"kind": "panel", "lags": data.lags, "recursive": data.recursive}
    for name, frame in (("endog", data.endog), ("exog", data.exog)):
        if frame is not None:
            header[name], arrays[f"{prefix}_{name}"] = frame_to_json(frame), frame.to_numpy()
    return header


def _unpack_data(header: dict[str, Any], prefix: str, arrays: Arrays) -> Labelled:
    if header["kind"] == "groups":
        indexes = [index_from_json(index) for index in header["indexes"]]
        values = np.split(arrays[f"{prefix}_values"], np.cumsum([len(index) for index in indexes]))
        groups = (pd.Series(v, index) for v, index in zip(values, indexes, strict=False))
        return Groups(dict(zip(index_from_json(header["names"]), groups, strict=True)))
    endog, exog = (
        pd.DataFrame(arrays[f"{prefix}_{name}"], *frame_labels_from_json(header[name]))
        if name in header
        else None
        for name in ("endog", "exog")
    )
    return Panel(endog, exog, header["lags"], header["recursive"])


def _checksum(text: str, arrays: Arrays) -> str:
    total = zlib.crc32(text.encode())
    for name in sorted(arrays):
        values = arrays[name].astype(arrays[name].dtype.newbyteorder("<"), order="C", copy=False)
        total = zlib.crc32(values.reshape(-1).view(np.uint8).data, total)
    return f"{total:08x}"


def _fill(file: h5netcdf.File, saved: Saved) -> None:
    run, arrays = saved.run, dict[str, np.ndarray]()
    header = {
        "settings": asdict(run.problem.settings),
        "run": {name: getattr(run, name) for name in _RUN_NUMBERS},
        "fitted": _pack_data(saved.fitted, "fitted", arrays),
        "units": _pack_fields(run.problem.units, "units", arrays),
        "draws": _pack_fields(run.draws, "draws", arrays),
        "chains": [_pack_fields(s, f"chain{c}", arrays) for c, s in enumerate(run.states)],
    }
    if saved.data is not saved.fitted:
        header["appended"] = _pack_data(saved.data, "appended", arrays)
    # NetCDF reads a dimension of length 0 as unlimited, so empty arrays are kept as their shapes.
    header["empty"] = {k: [v.shape, v.dtype.name] for k, v in arrays.items() if v.size == 0}
    text = json.dumps(header)
    stored = {k: v for k, v in arrays.items() if v.size}
    file.attrs["bpvar_format"], file.attrs["bpvar_version"] = FORMAT, __version__
    file.attrs["checksum"] = _checksum(text, stored)
    stored["header"] = np.frombuffer(text.encode(), np.uint8)
    for name, values in stored.items():
        dimensions = {f"{name}_{axis}": size for axis, size in enumerate(values.shape)}
        file.dimensions.update(dimensions)
        packing = {"compression": "gzip", "compression_opts": 1} if values.size > 1000 else {}
        plain = values.astype(np.int8) if values.dtype == bool else values  # NetCDF has no booleans
        file.create_variable(name, tuple(dimensions), data=plain, **packing)


def _restore(dataset: h5netcdf.File) -> Saved:
    arrays = {name: variable[...] for name, variable in dataset.variables.items()}
    arrays |= {name: v.astype(bool) for name, v in arrays.items() if v.dtype == np.int8}
    text = arrays.pop("header").tobytes().decode()
    if _checksum(text, arrays) != dataset.attrs["checksum"]:
        raise ValueError("its checksum does not match")
    header = json.loads(text)
    arrays |= {name: np.zeros(shape, dtype) for name, (shape, dtype) in header["empty"].items()}
    prior = prior_from_json(header["settings"].pop("prior"))
    settings: Settings = checked_settings(prior=prior, **header["settings"])
    fitted = _unpack_data(header["fitted"], "fitted", arrays)
    data = _unpack_data(header["appended"], "appended", arrays) if "appended" in header else fitted
    problem = Problem(
        fitted.sample, settings, _unpack_fields(Units, header["units"], "units", arrays)
    )
    chains = enumerate(header["chains"])
    states = [_unpack_fields(ChainState, others, f"chain{c}", arrays) for c, others in chains]
    run = Run(
        problem, _unpack_fields(Draws, header["draws"], "draws", arrays), states, **header["run"]
    )
    spec = build_spec(problem, run.max_sticks)
    for state in states:
        check_state(spec, state)
    return Saved(fitted, data, run)


def write(path: str | os.PathLike, saved: Saved) -> None:
    """Write beside the target, then rename, so that a failure leaves the old file whole."""
    target = Path(path).expanduser().resolve()
    if target.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give a file name, such as results.nc.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {path}: there is no folder {target.parent}.")
    # HDF5 can crash the process when a disk fills up, so it only ever writes to memory.
    content = io.BytesIO()
    with h5netcdf.File(content, "w") as dataset:
        _fill(dataset, saved)
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content.getbuffer())
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def read(path: str | os.PathLike) -> Saved:
    """Read a file of any format up to ours."""
    foreign = (
        f"{path} is not a bpvar results file: only files written by results.save can be loaded."
    )
    with Path(path).expanduser().open("rb") as file:
        if file.read(8) != b"\x89HDF\r\n\x1a\n":
            raise ValueError(foreign if file.tell() == 8 else f"{path} is empty or truncated.")
        file.seek(0)
        try:
            with h5netcdf.File(file, "r", phony_dims="sort") as dataset:
                version = dataset.attrs.get("bpvar_format")
                if version == FORMAT:
                    return _restore(dataset)
        except MemoryError:
            raise
        except Exception as error:  # HDF5 reports damage through many kinds of exception
            raise ValueError(f"{path} is truncated or damaged ({error}). Save it again.") from error
    if version is None:
        raise ValueError(foreign)
    raise ValueError(
        f"{path} has format {version}, newer than the format {FORMAT} that bpvar {__version__} "
        "reads. Upgrade bpvar to load it."
    )
