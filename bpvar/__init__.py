"""Regime analysis of economic time series with Beta-product dependent Dirichlet processes."""

import importlib as _importlib
import typing as _typing

__version__ = "0.4.0"

if _typing.TYPE_CHECKING:
    from bpvar import datasets as datasets
    from bpvar._evaluation.backtest import backtest as backtest
    from bpvar._evaluation.results import BacktestResults as BacktestResults
    from bpvar._evaluation.rivals.dating import bry_boschan as bry_boschan
    from bpvar._evaluation.rivals.dating import markov_switching as markov_switching
    from bpvar._evaluation.scorecard import Scorecard as Scorecard
    from bpvar._evaluation.scorecard import scorecard as scorecard
    from bpvar._frames.transforms import growth as growth
    from bpvar._frames.transforms import levels as levels
    from bpvar._models import load as load
    from bpvar._models.mixture import BPDDPMixture as BPDDPMixture
    from bpvar._models.order import LagOrder as LagOrder
    from bpvar._models.var import BPDDPVAR as BPDDPVAR
    from bpvar._options.common.results import CommonShock as CommonShock
    from bpvar._options.cycle.results.dating import BusinessCycle as BusinessCycle
    from bpvar._options.slopes.results import SlopeRegimes as SlopeRegimes
    from bpvar._plots.diagnostics import plot_correlation_maps as plot_correlation_maps
    from bpvar._priors.prior import Gamma as Gamma
    from bpvar._priors.prior import Minnesota as Minnesota
    from bpvar._priors.prior import Prior as Prior
    from bpvar._priors.process import BetaProductProcess as BetaProductProcess
    from bpvar._priors.process import MeasureDraws as MeasureDraws
    from bpvar._reading import read_series as read_series
    from bpvar._reading import read_vintages as read_vintages
    from bpvar._results.classes import BPDDPMixtureResults as BPDDPMixtureResults
    from bpvar._results.classes import BPDDPVARResults as BPDDPVARResults
    from bpvar._results.display.warnings import FitInterrupted as FitInterrupted
    from bpvar._results.forecasts.levels import LevelForecast as LevelForecast
    from bpvar._results.forecasts.news import News as News
    from bpvar._results.forecasts.prediction import AggregateForecast as AggregateForecast
    from bpvar._results.forecasts.prediction import Forecast as Forecast
    from bpvar._results.forecasts.prediction import Prediction as Prediction
    from bpvar._results.regimes.table import Regimes as Regimes
    from bpvar._results.responses import DynamicMultipliers as DynamicMultipliers
    from bpvar._results.responses import HistoricalDecomposition as HistoricalDecomposition
    from bpvar._results.responses import ImpulseResponses as ImpulseResponses
    from bpvar._results.responses import VarianceDecomposition as VarianceDecomposition
    from bpvar._results.shocks import Causality as Causality
    from bpvar._warnings import DataWarning as DataWarning
    from bpvar._warnings import ExplosiveWarning as ExplosiveWarning
    from bpvar._warnings import TruncationWarning as TruncationWarning

# Names load on first use, so that `import bpvar` pays for neither numba nor statsmodels.
_NAMES = {
    "_evaluation.backtest": ["backtest"],
    "_evaluation.results": ["BacktestResults"],
    "_evaluation.rivals.dating": ["bry_boschan", "markov_switching"],
    "_evaluation.scorecard": ["Scorecard", "scorecard"],
    "_frames.transforms": ["growth", "levels"],
    "_models": ["load"],
    "_models.mixture": ["BPDDPMixture"],
    "_models.order": ["LagOrder"],
    "_models.var": ["BPDDPVAR"],
    "_options.common.results": ["CommonShock"],
    "_options.cycle.results.dating": ["BusinessCycle"],
    "_options.slopes.results": ["SlopeRegimes"],
    "_plots.diagnostics": ["plot_correlation_maps"],
    "_priors.prior": ["Gamma", "Minnesota", "Prior"],
    "_priors.process": ["BetaProductProcess", "MeasureDraws"],
    "_reading": ["read_series", "read_vintages"],
    "_results.classes": ["BPDDPMixtureResults", "BPDDPVARResults"],
    "_results.display.warnings": ["FitInterrupted"],
    "_results.forecasts.levels": ["LevelForecast"],
    "_results.forecasts.news": ["News"],
    "_results.forecasts.prediction": ["AggregateForecast", "Forecast", "Prediction"],
    "_results.regimes.table": ["Regimes"],
    "_results.responses": [
        "DynamicMultipliers",
        "HistoricalDecomposition",
        "ImpulseResponses",
        "VarianceDecomposition",
    ],
    "_results.shocks": ["Causality"],
    "_warnings": ["DataWarning", "ExplosiveWarning", "TruncationWarning"],
}
_HOMES = dict(sorted((name, home) for home, names in _NAMES.items() for name in names))
__all__ = [*_HOMES, "datasets"]


def __getattr__(name: str) -> _typing.Any:
    if name == "datasets":
        return _importlib.import_module("bpvar.datasets")
    if name in _HOMES:
        return getattr(_importlib.import_module(f"bpvar.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'bpvar' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
