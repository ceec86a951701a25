"""Regime analysis of economic time series with Beta-product dependent Dirichlet processes."""

from importlib import import_module as _import_module
from typing import Any as _Any

from bpvar._version import __version__ as __version__

# Names load on first use, so that `import bpvar` pays for neither numba nor statsmodels.
_HOMES = {
    "BPDDPVAR": "_models.var",
    "BPDDPMixture": "_models.mixture",
    "BetaProductProcess": "_priors.process",
    "Gamma": "_priors.prior",
    "Minnesota": "_priors.prior",
    "Prior": "_priors.prior",
    "backtest": "_evaluation.backtest",
    "growth": "_data.transforms",
    "levels": "_data.transforms",
    "load": "_models.loading",
    "read_series": "_data.reading",
}


def __getattr__(name: str) -> _Any:
    if name == "datasets":
        return _import_module("bpvar.datasets")
    if name in _HOMES:
        return getattr(_import_module(f"bpvar.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'bpvar' has no attribute {name!r}")
