"""Older formats, brought up to date one step at a time.

A step takes the header and the arrays as its format stored them, and returns them as the next
format would have. It spells out every name and value, so that no later default can change it.
"""

import json
import zlib
from typing import Any

import numpy as np

from bpvar._design.sample import Sample
from bpvar._design.units import Units, robust_fit
from bpvar._priors.prior import Gamma, Minnesota
from bpvar._priors.settings import Settings

FORMAT = 4

Header = dict[str, Any]
Arrays = dict[str, np.ndarray]


def checked_format_1(checksum: str, stored: Arrays) -> tuple[Header, Arrays]:
    """Format 1 kept a CRC-32 among its attributes, and int8 always stood for booleans."""
    arrays = {name: v.astype(bool) if v.dtype == np.int8 else v for name, v in stored.items()}
    text = arrays.pop("header").tobytes()
    total = zlib.crc32(text)
    for _, values in sorted(arrays.items()):
        total = zlib.crc32(values.astype(values.dtype.newbyteorder("<")).tobytes(), total)
    if f"{total:08x}" != checksum:
        raise ValueError("its checksum does not match")
    header = json.loads(text)
    empty = {name: np.zeros(shape, dtype) for name, (shape, dtype) in header.pop("empty").items()}
    return header, arrays | empty


def _from_1(header: Header, arrays: Arrays) -> tuple[Header, Arrays]:
    """Format 2 added the optional blocks, of which an older model has none."""
    added: Header = {"volatility": "regimes", "cycle": None, "phases": [], "periods_per_year": 0.0}
    changes = {
        "settings": header["settings"] | added,
        "draws": header["draws"] | {"extras": []},
        "chains": [chain | {"extras": []} for chain in header["chains"]],
    }
    return header | changes, arrays


def _from_2(header: Header, arrays: Arrays) -> tuple[Header, Arrays]:
    """Format 3 added options, the prior as data, and a cycle's constants among its draws.

    The prior needs the data, so it is left empty here for `older_hyperparameters` to fill.
    """
    options: Header = {"countercyclical": [], "leading": [], "common_shock": False, "switching": []}
    settings, added = header["settings"] | options, Arrays()
    if settings["cycle"]:
        linked = settings["cycle"] == "linked" and len(settings["phases"]) > 1
        constants = {
            "phase_first": [0.96, 0.03, 0.01, 0.0, 0.0, 0.0],
            "phase_trend": [1.0, 0.0, 0.0, 0.0, 0.0, 0.0],
            "common_first": [0.96, 0.04] if linked else [1.0, 0.0],
        }
        added = {k: np.tile(v, (len(arrays["draws_cut"]), 1)) for k, v in constants.items()}
        sizes = [f"chain{c}_extras_phase_size" for c in range(len(header["chains"]))]
        arrays = arrays | {name: arrays[name][:, None] for name in sizes}
    changes = {
        "settings": settings,
        "problem": {"hyperparameters": []},
        "draws": header["draws"] | {"extras": [*header["draws"]["extras"], *added]},
    }
    for name in {"fitted", "appended"} & header.keys():
        changes[name] = header[name] | {"n_quarterly": 0, "full": False}
    return header | changes, arrays | {f"draws_extras_{k}": v for k, v in added.items()}


def _from_3(header: Header, arrays: Arrays) -> tuple[Header, Arrays]:
    """Format 4 says which phases are recessions, and lets several series share a trend.

    It has new samplers of the cycle and the common shock, which cannot continue the old chains.
    """
    added = Arrays()
    if header["settings"]["cycle"]:
        draws, series, states = arrays["draws_extras_phase_shift"].shape
        added["phase_recession"] = np.tile(np.isin(range(states), (1, 2, 3, 4, 9)), (draws, 1))
        added["trend_loading"] = np.tile(np.eye(series), (draws, 1, 1))
    settings = header["settings"] | {"sparse_shocks": False, "joint": False}
    retired = ["cycle"] * bool(settings["cycle"]) + ["common"] * settings["common_shock"]
    if settings["cycle"] and (prior := settings["prior"])["standardize"]:
        settings["prior"] = prior | {"mean_var": prior["mean_var"] / 40**2}  # as it was used
    changes = {
        "settings": settings,
        "problem": header["problem"] | {"retired": retired},
        "draws": header["draws"] | {"extras": [*header["draws"]["extras"], *added]},
    }
    for name in {"fitted", "appended"} & header.keys():
        if header[name]["kind"] == "panel":  # no kinds were recorded, so the columns' roles decide
            count = arrays[f"{name}_endog"].shape[1]
            quarterly = range(count - header[name]["n_quarterly"], count)
            roles = dict.fromkeys(settings["leading"], "level")
            roles |= dict.fromkeys([*settings["phases"], *quarterly], "growth")
            changes[name] = header[name] | {
                "kinds": [roles.get(i, "unknown") for i in range(count)],
                "year_end": 12,
            }
    return header | changes, arrays | {f"draws_extras_{k}": v for k, v in added.items()}


STEPS = {1: _from_1, 2: _from_2, 3: _from_3}


def migrate(version: int, header: Header, arrays: Arrays) -> tuple[Header, Arrays]:
    """The contents of a file of that format, as today's format holds them."""
    for step in range(version, FORMAT):
        header, arrays = STEPS[step](header, arrays)
    return header, arrays


def _older_atoms(settings: Settings, units: Units) -> Arrays:
    prior: Any = settings.prior
    given, var = prior.var_scale, prior.mean_var
    hyperprior = (given.shape, given.rate) if isinstance(given, Gamma) else (0.0, 0.0)
    scale = given.shape / given.rate if isinstance(given, Gamma) else given
    floor = units.resolution**2 * isinstance(given, Gamma)
    parts = np.array([[1, prior.mean_loc, var, prior.var_shape, scale, floor], [0, 0, 1, 1, 1, 0]])
    if settings.atoms == "anova":
        parts[0, 2], parts[1] = var / 2, (1, 0, var / 2, 5, 4, 0.25 * (floor > 0))
    order = [1, 0] if settings.atoms == "independent" else [0, 1]
    return {"atom_parts": parts[order], "atom_scale": np.array(hyperprior)}


def _older_coefficients(sample: Sample, given: Any, units: Units) -> Arrays:
    r, shape = sample.n_series, (sample.n_series, sample.n_regressors[-1])
    mean, precision, own, found = np.zeros(shape), np.zeros(shape), np.eye(r), Arrays()
    if given == "learned":
        given, kind = Minnesota(1.0, 1.0, 1.0, 1.0), np.full(shape, -1)
        kind[:, : sample.n_lagged] = np.tile(1 - np.eye(r, dtype=int), sample.lags)
        for i in range(r if sample.lags else 0):
            alone = sample.alone(i).filled()
            own[i, i] = robust_fit(alone.values, alone.regressors)[0] > 0.5
        found["tightness_kind"], found["tightness_scale"] = kind, np.array([0.2, 0.1])
        found["tightness_bounds"] = np.array([0.002, 3.0])
    if isinstance(given, Minnesota):
        relative = np.divide.outer(units.spread, units.spread)
        first = given.tightness * relative * np.where(np.eye(r), 1.0, given.cross)
        for lag in range(sample.lags):
            precision[:, lag * r : (lag + 1) * r] = ((lag + 1) ** given.decay / first) ** 2
        precision[:, sample.current :] = relative[:, : shape[1] - sample.current] ** -2
        if sample.lags:
            mean[:, :r] = given.own_lag * own
    return found | {"coefs_mean": mean, "coefs_precision": precision}


def older_hyperparameters(sample: Sample, settings: Settings, units: Units) -> Arrays:
    """The prior of a fit of format 1 or 2, which did not store it.

    The chains of a cycle are not continued, so all that is needed of its prior is which
    coefficients it held at 0.
    """
    found = _older_atoms(settings, units) | _older_coefficients(sample, settings.prior.coefs, units)
    if settings.volatility == "stochastic":
        found["volatility"] = np.array([30.0, 1.2, 1.3, 0.01])
    if settings.cycle:
        outside = ~np.isin(np.arange(sample.n_series), settings.phases)
        exog = np.zeros(sample.current - sample.n_lagged, bool)
        held = np.outer(~outside, sample.per_regressor(outside, exog))
        if sample.recursive:
            held[:, sample.current :] = outside[:, None] != outside[:-1]
        found["coefs_precision"][held] = 1e12
    return found
