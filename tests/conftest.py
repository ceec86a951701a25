"""Short fits that many tests share. They are far from converged, and need not be."""

import gc
import warnings

import matplotlib
import numpy as np
import pytest
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import bpvar

matplotlib.use("Agg")

SHORT = {"draws": 100, "burn": 100, "thin": 1, "chains": 2, "rng": 0, "n_jobs": 1}


def pytest_collection_finish():
    """Spare the garbage collector its many scans of the libraries' objects."""
    gc.freeze()
    gc.set_threshold(20_000)


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time at which they were made, and all workers must name a test alike."""
    return argname if isinstance(val, bytes) else None


def short_fit(model, **changes):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return model.fit(**(SHORT | changes))


@pytest.fixture(scope="session")
def ipi():
    return bpvar.growth(bpvar.datasets.load_ipi(), periods=4)


@pytest.fixture(scope="session")
def fitted(ipi):
    return short_fit(bpvar.BPDDPVAR(ipi))


@pytest.fixture(scope="session")
def fitted_persistent(ipi):
    return short_fit(bpvar.BPDDPVAR(ipi, persistent=True, shocks="recursive"))


@pytest.fixture(scope="session")
def fitted_mixture():
    rng = np.random.default_rng(0)
    groups = {name: rng.normal(10 * rng.integers(-1, 2, n)) for name, n in [("a", 50), ("b", 30)]}
    return short_fit(bpvar.BPDDPMixture(groups))
