"""Dependent normal mixtures for several groups."""

from dataclasses import replace
from typing import Any

import numpy as np

from bpvar._design.panel import Groups
from bpvar._design.units import Units, mixture_units
from bpvar._docstrings import documented
from bpvar._frames.cleaning import as_groups
from bpvar._models.base import Model
from bpvar._priors.prior import Gamma, Prior, completed
from bpvar._priors.settings import checked_settings
from bpvar._results.classes import BPDDPMixtureResults


@documented()
class BPDDPMixture(Model[BPDDPMixtureResults]):
    """A normal mixture for each group, with dependent weights on an unknown number of components.

    Parameters
    ----------
    groups : mapping or DataFrame
        ``{name: values}`` of any lengths, or a column per group. Missing values are left out.
    scheme : {"H1", "H2"}
        As in `BPDDPVAR`: under H2, put the groups with the most components first.
    discount : float
        The Pitman-Yor discount, in [0, 1).
    atoms : {"common", "anova", "independent"}
        Whether a component has the same mean and variance in every group, a shared part plus the
        group's own, or unrelated ones.
    prior : Prior, optional
        By default ``Prior()``, which has no units.

    References
    ----------
    {paper}

    Examples
    --------
    >>> import numpy as np
    >>> import bpvar
    >>> rng = np.random.default_rng(0)
    >>> groups = {"a": rng.normal([-5, 5] * 40), "b": rng.normal(5, 1, 50)}
    >>> res = bpvar.BPDDPMixture(groups).fit(rng=0)
    >>> components = res.regimes().table
    >>> res.predictive_density([-5, 0, 5]).shape
    (3, 2)
    """

    _results = BPDDPMixtureResults

    def __init__(
        self,
        groups: Any,
        *,
        scheme: str = "H1",
        discount: float = 0.0,
        atoms: str = "common",
        prior: Prior | None = None,
    ) -> None:
        settings = checked_settings(scheme, discount, atoms, prior)
        self._set(Groups(as_groups(groups)), replace(settings, prior=completed(settings.prior)))
        if self.prior.coefs == "own":
            raise ValueError(
                "Prior(coefs='own') is for a BPDDPVAR with cycle=True. A mixture has no "
                "coefficients, so leave out coefs."
            )
        needs_scale = self.prior.standardize or isinstance(self.prior.var_scale, Gamma)
        if needs_scale and np.ptp(self._data.sample.values) == 0:
            raise ValueError(
                f"The values of {self._data.names} are constant, so they give the prior no scale. "
                "Give values that vary, or a Prior with standardize=False and a fixed var_scale."
            )

    def _units(self) -> Units:
        return mixture_units(self._data.sample, self.prior.standardize)
