"""The results of a mixture: all that they offer, as thin fronts."""

import os
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from bpvar._design.panel import Labelled
from bpvar._results import base
from bpvar._results.display import plotting
from bpvar._results.fit import Fit
from bpvar._results.posterior import parameters
from bpvar._results.regimes import clustering, dependence
from bpvar._results.regimes.table import Regimes, regimes
from bpvar._sampler.run import MAX_MEMORY, Run

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary


class BPDDPMixtureResults:
    """The posterior of a `BPDDPMixture`. A series is a group, and a regime a component.

    Plots take `series`, `fig` and `ax` as those of `BPDDPVARResults` do.
    """

    def __init__(self, model: Any, run: Run, data: Labelled | None = None) -> None:
        self.model = model
        self._fit = Fit(model, run, data)

    def __reduce__(self) -> tuple:
        return type(self), (self.model, self._fit.run, self._fit.data)

    def __repr__(self) -> str:
        return self._fit.describe(type(self).__name__)

    def _finished(self) -> Self:
        base.finish(self)
        return self

    def summary(self, alpha: float = 0.05) -> "Summary":
        """The components, the dependence and convergence, as a statsmodels `Summary`."""
        from bpvar._results.display.summary import summarise

        return summarise(self._fit, alpha)

    @property
    def names(self) -> list[Hashable]:
        """The names of the groups."""
        return list(self._fit.names)

    @property
    def neqs(self) -> int:
        """The number of groups."""
        return self._fit.n_series

    @property
    def nobs(self) -> int:
        """The number of observations in all groups."""
        return len(self._fit.data.sample.values)

    # Parameters

    @property
    def params(self) -> pd.DataFrame:
        """One row, `const`: the posterior mean of each group's average component mean."""
        return parameters.like_params(self._fit, self._fit.param_draws[0].mean(axis=0))

    @property
    def bse(self) -> pd.DataFrame:
        """Posterior standard deviations, shaped like `params`."""
        return parameters.like_params(self._fit, self._fit.param_draws[0].std(axis=0))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Equal-tailed credible intervals of `params`, with columns (equation, lower or upper)."""
        return parameters.conf_int(self._fit, alpha)

    def regime_similarity(self, alpha: float = 0.05) -> pd.DataFrame:
        """How alike each two groups' mixtures are: the paper's C[i, j], beside its `prior` mean."""
        return dependence.regime_similarity(self._fit, alpha)

    def correlation(self, alpha: float = 0.05) -> pd.DataFrame:
        """The paper's name for `regime_similarity`. It is not the correlation of the data."""
        return self.regime_similarity(alpha).drop(columns="prior")

    # Components

    def regimes(
        self, method: str | None = None, alpha: float = 0.05, *, n: int | None = None
    ) -> Regimes:
        """Partition each group into components; see `BPDDPVARResults.regimes`."""
        return regimes(self._fit, method, alpha, n)

    @property
    def n_regimes(self) -> pd.DataFrame:
        """The probability of each number of occupied components, a column per group."""
        return clustering.n_regimes(self._fit)

    @property
    def n_major_regimes(self) -> pd.DataFrame:
        """Like `n_regimes`, without clusters of one or two observations or under 1% of them."""
        return clustering.n_major_regimes(self._fit)

    @property
    def smoothed_marginal_probabilities(self) -> pd.DataFrame:
        """P(component), as observations x (group, component), for those of `regimes()`."""
        return self.regimes().smoothed_marginal_probabilities

    def coclustering(self, a: Any, b: Any = None) -> pd.DataFrame:
        """P(same component) within group `a`, or between `a` (rows) and `b` (columns)."""
        return clustering.coclustering(self._fit, a, b)

    def atoms_at(self, date: Any) -> pd.DataFrame:
        """Draws of the mean and sd behind the observations with that index label, by group."""
        return clustering.atoms_at(self._fit, date)

    def predictive_density(self, grid: Any = None) -> pd.DataFrame:
        """The density of a new observation, as grid x groups. The default grid spans the data."""
        return clustering.predictive_density(self._fit, grid)

    # The run

    @property
    def converged(self) -> bool:
        """Whether every row of `diagnostics()` has R-hat <= 1.01 and bulk ESS >= 400."""
        return self._fit.run.converged

    def diagnostics(self) -> pd.DataFrame:
        """R-hat, bulk and tail effective sample size of every quantity that is free of labels."""
        return base.diagnostics(self._fit)

    @property
    def truncated_mass(self) -> float:
        """The average weight that the cap on sticks cut off; 0 when the sampler was exact."""
        return float(self._fit.run.draws.cut.mean())

    @property
    def posterior(self) -> "xr.Dataset":
        """All draws as an `xarray.Dataset` over (chain, draw, ...), which ArviZ reads as it is."""
        return self._fit.posterior.copy(deep=False)  # ArviZ writes to the attributes

    def sample_more(
        self,
        draws: int = 1000,
        *,
        n_jobs: int | None = None,
        progress: bool | None = None,
        max_memory: float = MAX_MEMORY,
    ) -> Self:
        """Return new results with `draws` more draws in every chain, as if it had never stopped.

        The other arguments are those of `fit`.
        """
        longer = base.longer_run(self._fit, draws, n_jobs, progress, max_memory)
        return type(self)(self.model, longer, self._fit.data)._finished()

    def save(self, path: str | os.PathLike) -> None:
        """Write the data, model, draws and chains to one NetCDF file, for `bpvar.load`.

        A file already at `path` is replaced only once the new one is complete.
        """
        base.save(self._fit, path)

    # Plots

    def plot_predictive_density(
        self, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None
    ) -> "Figure":
        """Draw each group's histogram, its `predictive_density` and the best normal."""
        return plotting.plot_predictive_density(self._fit, series, fig, ax)

    def plot_n_regimes(
        self, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None
    ) -> "Figure":
        """Draw `n_regimes` beside `n_major_regimes`, a panel for each of `series`."""
        return plotting.plot_n_regimes(self._fit, series, fig, ax)

    def plot_coclustering(
        self, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None
    ) -> "Figure":
        """Map `coclustering`, sorted by value, within and between `series` (the first two)."""
        return plotting.plot_coclustering(self._fit, series, fig, ax)

    def plot_regimes(
        self,
        method: str | None = None,
        alpha: float = 0.05,
        *,
        n: int | None = None,
        series: Any = None,
        fig: "Figure | None" = None,
    ) -> "Figure":
        """Draw the intercepts and volatilities of `regimes(method, alpha, n=n)`, with intervals.

        Minor clusters are grey and hollow.
        """
        return plotting.plot_regimes(self._fit, method, alpha, n, series, fig)

    def plot_trace(
        self,
        quantities: Any = None,
        *,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw the chains of `quantities`, which are rows of `diagnostics()`."""
        return plotting.plot_trace(self._fit, quantities, series, fig, ax)
