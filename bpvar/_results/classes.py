"""The results of a VAR and of a mixture, put together from one class of methods for each role."""

from typing import TYPE_CHECKING

from bpvar._options.methods import OptionMethods
from bpvar._results import compatibility
from bpvar._results.display.plotting import DataPlotMethods
from bpvar._results.docstrings import documented
from bpvar._results.forecasts.forecasting import ForecastMethods
from bpvar._results.forecasts.updating import UpdatingMethods
from bpvar._results.posterior.checking import CheckingMethods
from bpvar._results.posterior.parameters import EquationMethods, ParameterMethods
from bpvar._results.posterior.sampling import SamplingMethods
from bpvar._results.regimes.methods import RegimeMethods, RegimePathMethods
from bpvar._results.shocks import ShockMethods


@documented()
class BPDDPVARResults(
    OptionMethods,
    ForecastMethods,
    UpdatingMethods,
    RegimePathMethods,
    ParameterMethods,
    EquationMethods,
    CheckingMethods,
    ShockMethods,
    SamplingMethods,
    DataPlotMethods,
):
    """The posterior of a `BPDDPVAR`, labelled with the data's names and dates.

    `BPDDPVAR.fit` and `bpvar.load` return it. Start with `summary()`. Every `plot_*` method
    returns a matplotlib Figure.

    Attributes
    ----------
    model : BPDDPVAR
        The model that was fitted.

    {references_paper}
    """

    if not TYPE_CHECKING:  # a type checker would take every misspelt name for an attribute
        __getattr__ = compatibility.missing


@documented()
class BPDDPMixtureResults(RegimeMethods, ParameterMethods, SamplingMethods):
    """The posterior of a `BPDDPMixture`.

    Its methods are those of `BPDDPVARResults`: a series is a group, a date an observation's index
    label, a regime a component, and its intercept and volatility the component's mean and sd.

    Attributes
    ----------
    model : BPDDPMixture
        The model that was fitted.

    {references_paper}
    """
