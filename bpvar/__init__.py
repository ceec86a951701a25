"""Regime analysis of economic time series with Beta-product dependent Dirichlet processes."""

import importlib as _importlib
import typing as _typing

from bpvar._version import __version__ as __version__

if _typing.TYPE_CHECKING:
    from bpvar import datasets as datasets
    from bpvar._evaluation.backtest import backtest as backtest
    from bpvar._evaluation.dating import bry_boschan as bry_boschan
    from bpvar._evaluation.dating import markov_switching as markov_switching
    from bpvar._evaluation.order import LagOrder as LagOrder
    from bpvar._evaluation.results import BacktestResults as BacktestResults
    from bpvar._evaluation.scoring import Scorecard as Scorecard
    from bpvar._evaluation.scoring import scorecard as scorecard
    from bpvar._frames.transforms import growth as growth
    from bpvar._frames.transforms import levels as levels
    from bpvar._models.loading import load as load
    from bpvar._models.mixture import BPDDPMixture as BPDDPMixture
    from bpvar._models.var import BPDDPVAR as BPDDPVAR
    from bpvar._plots.correlation_maps import plot_correlation_maps as plot_correlation_maps
    from bpvar._priors.prior import Gamma as Gamma
    from bpvar._priors.prior import Minnesota as Minnesota
    from bpvar._priors.prior import Prior as Prior
    from bpvar._priors.process import BetaProductProcess as BetaProductProcess
    from bpvar._priors.process import MeasureDraws as MeasureDraws
    from bpvar._reading import read_series as read_series
    from bpvar._results.causality import Causality as Causality
    from bpvar._results.cycle import BusinessCycle as BusinessCycle
    from bpvar._results.historical import HistoricalDecomposition as HistoricalDecomposition
    from bpvar._results.impulse import ImpulseResponses as ImpulseResponses
    from bpvar._results.impulse import VarianceDecomposition as VarianceDecomposition
    from bpvar._results.mixture import BPDDPMixtureResults as BPDDPMixtureResults
    from bpvar._results.notices import FitInterrupted as FitInterrupted
    from bpvar._results.prediction import Forecast as Forecast
    from bpvar._results.prediction import LevelForecast as LevelForecast
    from bpvar._results.prediction import Prediction as Prediction
    from bpvar._results.regimes import Regimes as Regimes
    from bpvar._results.var import BPDDPVARResults as BPDDPVARResults
    from bpvar._warnings import DataWarning as DataWarning
    from bpvar._warnings import ExplosiveWarning as ExplosiveWarning
    from bpvar._warnings import TruncationWarning as TruncationWarning

# Names load on first use, so that `import bpvar` pays for neither numba nor statsmodels.
_HOMES = {
    "BPDDPMixture": "_models.mixture",
    "BPDDPMixtureResults": "_results.mixture",
    "BPDDPVAR": "_models.var",
    "BPDDPVARResults": "_results.var",
    "BacktestResults": "_evaluation.results",
    "BetaProductProcess": "_priors.process",
    "BusinessCycle": "_results.cycle",
    "Causality": "_results.causality",
    "DataWarning": "_warnings",
    "ExplosiveWarning": "_warnings",
    "FitInterrupted": "_results.notices",
    "Forecast": "_results.prediction",
    "Gamma": "_priors.prior",
    "HistoricalDecomposition": "_results.historical",
    "ImpulseResponses": "_results.impulse",
    "LagOrder": "_evaluation.order",
    "LevelForecast": "_results.prediction",
    "MeasureDraws": "_priors.process",
    "Minnesota": "_priors.prior",
    "Prediction": "_results.prediction",
    "Prior": "_priors.prior",
    "Regimes": "_results.regimes",
    "Scorecard": "_evaluation.scoring",
    "TruncationWarning": "_warnings",
    "VarianceDecomposition": "_results.impulse",
    "backtest": "_evaluation.backtest",
    "bry_boschan": "_evaluation.dating",
    "growth": "_frames.transforms",
    "levels": "_frames.transforms",
    "load": "_models.loading",
    "markov_switching": "_evaluation.dating",
    "plot_correlation_maps": "_plots.correlation_maps",
    "read_series": "_reading",
    "scorecard": "_evaluation.scoring",
}
__all__ = [*_HOMES, "datasets"]


def __getattr__(name: str) -> _typing.Any:
    if name == "datasets":
        return _importlib.import_module("bpvar.datasets")
    if name in _HOMES:
        return getattr(_importlib.import_module(f"bpvar.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'bpvar' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
