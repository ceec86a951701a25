"""What a file holds. The keys here are the names in users' files, and never change.

Each maps to the attribute that holds the value in memory, so renaming an attribute changes only
the right-hand side. A new key needs a new `FORMAT` and a step in `migrations`. So does a change to
the names or shapes within `extras` and `hyperparameters`, which the files in tests/data pin.
"""

from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from bpvar._options import OptionSettings

FORMAT = 4

Header = dict[str, Any]
Arrays = dict[str, np.ndarray]


class Array(NamedTuple):
    """An array's attribute, the names of its axes, and its NumPy kind. Like axes are as long."""

    attribute: str
    axes: str
    kind: str = "f"


class Named(NamedTuple):
    """A dict of arrays of any kind, and the names of the axes that they all begin with."""

    attribute: str
    axes: str = ""


# A plain string is the attribute of a value that goes in the header.
Record = dict[str, str | Array | Named]

GAMMA: Record = {"shape": "shape", "rate": "rate"}
MINNESOTA: Record = {
    "tightness": "tightness",
    "cross": "cross",
    "decay": "decay",
    "own_lag": "own_lag",
}
PRIOR: Record = {
    "mean_loc": "mean_loc",
    "mean_var": "mean_var",
    "var_shape": "var_shape",
    "var_scale": "var_scale",
    "alpha": "alpha",
    "coefs": "coefs",
    "standardize": "standardize",
    "persistence": "persistence",
}
SETTINGS: Record = {
    "scheme": "scheme",
    "discount": "discount",
    "atoms": "atoms",
    "prior": "prior",
    "persistent": "persistent",
} | {option.name: option.name for option in fields(OptionSettings)}
PROBLEM: Record = {"hyperparameters": Named("hyperparameters"), "retired": "retired"}
RUN: Record = {"burn": "burn", "thin": "thin", "max_sticks": "max_sticks", "seed": "seed"}
PANEL: Record = {
    "lags": "lags",
    "recursive": "recursive",
    "n_quarterly": "n_quarterly",
    "full": "full",
    "kinds": "kinds",
}
UNITS: Record = {
    "centre": Array("centre", "series"),
    "scale": Array("scale", "series"),
    "regressor_centre": Array("regressor_centre", "regressor"),
    "regressor_scale": Array("regressor_scale", "regressor"),
    "spread": Array("spread", "series"),
    "resolution": "resolution",
}
DRAWS: Record = {
    "labels": Array("labels", "draw observation", "i"),
    "weight": Array("weight", "draw series regime"),
    "intercept": Array("intercept", "draw series regime"),
    "volatility": Array("volatility", "draw series regime"),
    "occupancy": Array("occupancy", "draw series regime", "i"),
    "coefs": Array("coefs", "draw series regressor"),
    "alpha": Array("alpha", "draw concentration"),
    "rho": Array("rho", "draw series"),
    "var_scale": Array("var_scale", "draw"),
    "gaps": Array("gaps", "draw gap"),
    "cut": Array("cut", "draw"),
    "extras": Named("extras", "draw"),
}
CHAIN: Record = {
    "rng": "rng",
    "sweeps": "sweeps",
    "gates": Array("gates", "stick gate two"),
    "atoms": Array("atoms", "stick part two"),
    "log_alpha": Array("log_alpha", "concentration"),
    "var_scale": Array("var_scale", "one"),
    "labels": Array("labels", "observation", "i"),
    "fresh": Array("fresh", "observation", "b"),
    "values": Array("values", "observation"),
    "coefs": Array("coefs", "series regressor"),
    "rho": Array("rho", "series"),
    "extras": Named("extras"),
}
