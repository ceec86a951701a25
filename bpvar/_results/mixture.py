"""The results of a mixture, put together from the classes of methods that need no dates."""

from bpvar._docstrings import documented
from bpvar._results.posterior.parameters import ParameterMethods
from bpvar._results.posterior.sampling import SamplingMethods
from bpvar._results.regimes.methods import RegimeMethods


@documented()
class BPDDPMixtureResults(RegimeMethods, ParameterMethods, SamplingMethods):
    """The posterior of a `BPDDPMixture`.

    Its methods are those of `BPDDPVARResults`: a series is a group, a date an observation's index
    label, a regime a component, and its intercept and volatility the component's mean and sd.

    Attributes
    ----------
    model : BPDDPMixture
        The model that was fitted.

    References
    ----------
    {paper}
    """
