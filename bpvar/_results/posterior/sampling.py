"""The methods of results that concern the MCMC run."""

import os
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from bpvar import _checks, _limits
from bpvar._results.base import Results
from bpvar._results.display.plotting import chosen, note_omitted
from bpvar._results.docstrings import documented
from bpvar._sampler import convergence
from bpvar._sampler.run import MAX_MEMORY, check_memory, continue_run

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

_TRACED_SERIES = 4


@documented()
class SamplingMethods(Results):
    """Convergence, the raw draws, sampling more and saving."""

    @property
    def converged(self) -> bool:
        """Whether every row of `diagnostics()` has R-hat <= 1.01 and bulk ESS >= 400."""
        return self._fit.run.converged

    def diagnostics(self) -> pd.DataFrame:
        """Convergence diagnostics of every quantity that does not depend on the regimes' labels.

        Returns
        -------
        DataFrame
            A row per quantity: the rank-normalised split `r_hat`, and the effective sample sizes
            `ess_bulk` and `ess_tail`. See `converged` for the standard that they must meet.

        References
        ----------
        Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and Bürkner, P.-C. (2021).
        "Rank-Normalization, Folding, and Localization: An Improved R-hat for Assessing
        Convergence of MCMC." Bayesian Analysis 16, 667-718.

        {examples_with_fit}
        >>> list(res.diagnostics())
        ['r_hat', 'ess_bulk', 'ess_tail']
        """
        fit = self._fit
        return fit.mixing.assign(ess_tail=convergence.tail_size(fit.watched, fit.run.chains))

    def acceptance_rates(self) -> pd.DataFrame:
        """How often each Metropolis-Hastings or Hamiltonian move of the sampler was accepted.

        Low rates are normal for births and deaths, splits and merges, and jumps between modes.
        Convergence is judged by `diagnostics()`, not by these. Gibbs steps are not listed.

        Returns
        -------
        DataFrame
            A row per move: how often it was `proposed` and `accepted` in all chains, warm-up
            included, and the `rate`. The counts are not saved: loaded results have no rows, and
            after their `sample_more` only the new sweeps count.

        {examples_with_fit}
        >>> bool(res.acceptance_rates()["rate"].between(0, 1).all())
        True
        """
        counts = self._fit.run.acceptances
        moves = pd.Index(list(counts), name="move")
        table = pd.DataFrame(list(counts.values()), moves, ["proposed", "accepted"], dtype="int64")
        return table.assign(rate=table["accepted"] / table["proposed"])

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
        """Go on sampling, as if the chains had never stopped.

        Parameters
        ----------
        draws : int
            The further draws to keep from each chain.
        {n_jobs, progress, max_memory}

        Returns
        -------
        results
            New results of the same class, with the old draws and the new. These stay as they are.

        Raises
        ------
        ValueError
            For a fit with a cycle or a common shock that was saved before version 0.4. Refit it.

        {examples_with_fit}
        >>> longer = res.sample_more(100)
        >>> longer.posterior.sizes["draw"] - res.posterior.sizes["draw"]
        100
        """
        fit = self._fit
        draws, run = _checks.integer("draws", draws, 1), fit.run
        if retired := [o.argument for o in fit.options if o.name in run.problem.retired]:
            raise ValueError(
                f"This fit was saved by an earlier bpvar, whose model with {' and '.join(retired)} "
                "has been replaced, so its chains cannot go on. Its results still hold. For more "
                "draws, refit: build a new BPDDPVAR from results.model.endog with the same options."
            )
        check_memory(run.problem, run.per_chain + draws, run.chains, max_memory)
        _limits.sweeps(run.chains, draws, 0, run.thin)
        longer = continue_run(run, draws, _checks.jobs(n_jobs), progress)
        return type(self)(self.model, longer, fit.data)._finished()

    def save(self, path: str | os.PathLike) -> None:
        """Write the data, model, draws and chains to one NetCDF file, for `bpvar.load`.

        Parameters
        ----------
        path : str or path
            A file that is already there is replaced only once the new one is complete.

        {examples_with_fit}
        >>> res.save("production.nc")
        >>> bpvar.load("production.nc").params.equals(res.params)
        True
        """
        from bpvar._storage import Saved, write

        write(path, Saved(self.model._data, self._fit.data, self._fit.run))

    def plot_trace(
        self,
        quantities: Any = None,
        *,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw the chains, a panel for each quantity.

        Parameters
        ----------
        quantities : str or list of str, optional
            Rows of `diagnostics()`. By default the concentrations and, for each of `series`,
            every row but the coefficients.
        series : name or list of names, optional
            By default the first four.
        fig, ax : optional
            An empty figure, or an Axes for each panel.

        {returns_figure}
        """
        from bpvar._plots.diagnostics import plot_trace

        fit = self._fit
        rows, by_default = list(fit.watched), quantities is None and series is None
        if quantities is None:
            which = chosen(fit.names, fit.names[:_TRACED_SERIES] if by_default else series)
            ends = tuple(f"[{fit.names[i]}]" for i in which)
            slopes = tuple(f"{name}[" for name in fit.panel.regressor_names) if fit.ordered else ()
            own = {row for row in rows if row.endswith(ends) and not row.startswith(slopes)}
            shared = {"var_scale", *(f"alpha[{j + 1}]" for j in range(max(2, len(which))))}
            quantities = [row for row in rows if row in own | shared]
        elif series is not None:
            raise ValueError("Give quantities or series, not both.")
        draws = {rows[k]: fit.watched[rows[k]] for k in chosen(rows, quantities, "quantities")}
        fig = plot_trace(draws, fit.mixing, fig, ax)
        return note_omitted(fig, _TRACED_SERIES, fit.n_series) if by_default else fig
