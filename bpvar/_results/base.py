"""What the results of a VAR and of a mixture have in common: the draws and their diagnostics."""

import os
from collections.abc import Hashable
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.prediction.components import Components, components
from bpvar._design.panel import Labelled, flat_index, pair_index
from bpvar._draws.draws import Draws, date_average
from bpvar._priors.moments import measure_correlation
from bpvar._results.notices import FitInterrupted, report_problems
from bpvar._sampler import convergence
from bpvar._sampler.run import MAX_MEMORY, Run, check_memory, continue_run

if TYPE_CHECKING:
    import xarray as xr

# How much of two series' atom means is one and the same draw.
_SHARED_VARIANCE = {"common": 1.0, "anova": 0.5, "independent": 0.0}


class PosteriorResults:
    """A fit's draws, parameters and diagnostics."""

    def __init__(self, model: Any, run: Run, data: Labelled | None = None) -> None:
        self.model = model
        self._run, self._settings = run, run.problem.settings
        self._data: Labelled = model._data if data is None else data

    def __reduce__(self) -> tuple:
        return type(self), (self.model, self._run, self._data)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {self.names}, {self.nobs} observations, "
            f"{self._run.chains} chains of {self._run.per_chain} draws; see .summary()>"
        )

    @property
    def _draws(self) -> Draws:
        return self._run.draws

    @cached_property
    def _components(self) -> Components:
        return components(self._run.problem, self._run.draws)

    def _labels(self, i: int) -> np.ndarray:
        return self._draws.labels[:, self._data.sample.span(i)]

    @property
    def names(self) -> list[Hashable]:
        """The names of the series."""
        return list(self._data.names)

    @property
    def neqs(self) -> int:
        """The number of series."""
        return len(self._data.names)

    @property
    def nobs(self) -> int:
        """A VAR's rows after the first `lags`; a mixture's observations in all groups."""
        return len(self._data.sample.values)

    @cached_property
    def _param_draws(self) -> tuple[np.ndarray, pd.Index]:
        """The draws of `params`, as (draws, row, equation), and the names of the rows."""
        sample, draws = self._data.sample, self._run.draws
        order = np.r_[sample.n_lagged : sample.current, : sample.n_lagged]
        order = np.r_[order, sample.current : draws.coefs.shape[2]]
        const = date_average(draws, draws.intercept)
        values = np.concatenate([const[:, None], draws.coefs.transpose(0, 2, 1)[:, order]], axis=1)
        return values, pd.Index(["const", *(self._data.regressor_names[j] for j in order)])

    def _like_params(self, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, index=self._param_draws[1], columns=self._data.columns)

    @property
    def params(self) -> pd.DataFrame:
        """Posterior means, a column per equation.

        The rows are `const` (the sample average of the intercept), any exog, `L1.US` and so on,
        and with recursive shocks the current values `L0.US`, 0 in equations that lack them.
        """
        return self._like_params(self._param_draws[0].mean(axis=0))

    @property
    def bse(self) -> pd.DataFrame:
        """Posterior standard deviations, shaped like `params`."""
        return self._like_params(self._param_draws[0].std(axis=0))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Equal-tailed credible intervals of `params`, with columns (equation, lower or upper)."""
        values, rows = self._param_draws
        ends = np.quantile(values, _checks.tails(alpha), axis=0).transpose(1, 2, 0)
        pairs = [(name, end) for name in self.names for end in ("lower", "upper")]
        return pd.DataFrame(ends.reshape(len(rows), -1), rows, pair_index(pairs, (None, None)))

    @cached_property
    def _correlation_draws(self) -> tuple[np.ndarray, list[tuple[Hashable, Hashable]]]:
        """The draws, as (draws, pairs), and the pairs of names."""
        settings, upper = self._settings, np.triu_indices(self.neqs, 1)
        full = measure_correlation(
            settings.scheme, self.neqs, settings.discount, np.maximum(self._draws.alpha, 1e-300)
        )
        shared = _SHARED_VARIANCE[settings.atoms]
        return shared * full[:, upper[0], upper[1]], list(combinations(self.names, 2))

    def correlation(self, alpha: float = 0.05) -> pd.DataFrame:
        """The posterior of the correlation between each two series' regime distributions.

        This is the paper's C[i, j], a function of the concentrations: how alike the series'
        regimes and weights are, not whether they change regime at the same dates. ANOVA atoms
        halve it (as measured on the mean intercept), and independent atoms make it 0.
        """
        values, pairs = self._correlation_draws
        table = np.column_stack(
            [values.mean(axis=0), *np.quantile(values, _checks.tails(alpha), 0)]
        )
        index = pair_index(pairs, ("series", "other")) if pairs else None
        return pd.DataFrame(table, index=index, columns=["mean", "lower", "upper"])

    @property
    def posterior(self) -> "xr.Dataset":
        """All draws as an `xarray.Dataset` over (chain, draw, ...), which ArviZ reads as it is."""
        return self._posterior.copy(deep=False)  # ArviZ writes to the attributes

    @cached_property
    def _posterior(self) -> "xr.Dataset":
        from bpvar._results.dataset import posterior_dataset

        return posterior_dataset(
            self._data, self._run, self._draws, self._components, self._correlation_draws
        )

    @cached_property
    def _watched(self) -> dict[str, np.ndarray]:
        """The draws of each label-free quantity, as (chain, draw), by its name."""
        found, data = {}, self._data
        for (kind, where), values in convergence.watched(
            self._run.problem, self._run.draws
        ).items():
            if kind == "alpha":
                label = f"alpha[{where[0] + 1}]"
            elif where:
                kind = data.regressor_names[where[1]] if kind == "coefs" else kind
                label = f"{kind}[{data.names[where[0]]}]"
            else:
                label = kind
            while label in found:  # an exog may be called n_regimes
                label += "'"
            found[label] = values.reshape(self._run.chains, -1)
        return found

    @cached_property
    def _mixing(self) -> pd.DataFrame:
        r_hat, bulk = self._run.mixing
        return pd.DataFrame({"r_hat": r_hat, "ess_bulk": bulk}, index=flat_index(self._watched))

    def diagnostics(self) -> pd.DataFrame:
        """R-hat, bulk and tail effective sample size of every quantity that is free of labels."""
        tail = convergence.effective_size(self._watched, self._run.chains, "tail")
        return self._mixing.assign(ess_tail=tail)

    @property
    def converged(self) -> bool:
        """Whether every row of `diagnostics()` has R-hat <= 1.01 and bulk ESS >= 400."""
        return self._run.converged

    @property
    def truncated_mass(self) -> float:
        """The average weight that the cap on sticks cut off; 0 when the sampler was exact."""
        return float(self._run.draws.cut.mean())

    def _finished(self) -> Self:
        """Pass on an interruption, or warn of anything that went wrong."""
        if self._run.interrupted:
            self.model.partial_results = self
            raise FitInterrupted(self, self._run.per_chain)
        report_problems(self._run, self._mixing)
        return self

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
        draws, run = _checks.integer("draws", draws, 1), self._run
        check_memory(run.problem, run.per_chain + draws, run.chains, max_memory)
        longer = continue_run(run, draws, _checks.jobs(n_jobs), progress)
        return type(self)(self.model, longer, self._data)._finished()

    def save(self, path: str | os.PathLike) -> None:
        """Write the data, model, draws and chains to one NetCDF file, for `bpvar.load`.

        A file already at `path` is replaced only once the new one is complete.
        """
        from bpvar._storage.files import Saved, write

        write(path, Saved(self.model._data, self._data, self._run))
