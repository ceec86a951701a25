"""What stands behind a results object: data, run and draws, and what is computed once."""

from collections.abc import Hashable, Iterable
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from bpvar._analyses.prediction import linear
from bpvar._analyses.prediction.components import Components, components
from bpvar._analyses.prediction.model.equations import parameters_only
from bpvar._analyses.prediction.paths import extend, first_change, thinning
from bpvar._analyses.prediction.sequential import Filtered, Sequential, draws_for_filter
from bpvar._analyses.regimes import dated
from bpvar._design.panel import Labelled, Panel, flat_index
from bpvar._draws.draws import Draws, spaced
from bpvar._draws.problem import excluded
from bpvar._priors.moments import measure_correlation
from bpvar._results.regimes.finder import RegimeFinder
from bpvar._sampler import convergence
from bpvar._sampler.run import Run

if TYPE_CHECKING:
    import xarray as xr


# How much of two series' atom means is one and the same draw.
_SHARED_VARIANCE = {"common": 1.0, "anova": 0.5, "independent": 0.0}


def _first(answers: Iterable[Any]) -> Any:
    """The first of the options' answers that is not None, if any."""
    return next((answer for answer in answers if answer is not None), None)


class Fit:
    """A run with its model and data. `data` is not the model's after `append` or `apply`."""

    def __init__(self, model: Any, run: Run, data: Labelled | None = None) -> None:
        self.model, self.run, self.settings = model, run, run.problem.settings
        self.data: Labelled = model._data if data is None else data
        self.names, self.n_series = self.data.names, len(self.data.names)
        self.ordered, self.options = isinstance(self.data, Panel), run.problem.options
        self.shared_regimes = any(option.draws_labels for option in self.options)  # one chain

    @property
    def panel(self) -> Panel:
        """The data of a VAR."""
        return cast(Panel, self.data)

    @cached_property
    def _thinning(self) -> int:
        if self.data is self.model._data or not self.ordered:
            return 1
        return thinning(self.run.problem.sample, self.data.sample, self.run.draws)

    @property
    def origins(self) -> slice | np.ndarray:
        """Which of the run's draws each of `draws` is."""
        step = self._thinning
        return slice(None) if step == 1 else np.arange(len(self.run.draws)) // step * step

    @cached_property
    def draws(self) -> Draws:
        """The run's draws, carried over to any appended or revised rows.

        Where that is costly only some are. Each is then repeated whole, parameters and path, so
        that forecasts simulate as many futures as before.
        """
        run, step = self.run, self._thinning
        if self.data is self.model._data or not self.ordered:
            return run.draws
        some = slice(None, None, step)
        draws, mixture = run.draws.take(some), self.run_components.take(some)
        found = extend(run.problem.sample, self.data.sample, draws, mixture, run.seed)
        return found if step == 1 else found.take(np.arange(len(run.draws)) // step)

    @cached_property
    def unchanged_rows(self) -> int:
        """How many of a VAR's first rows are as they were fitted."""
        return first_change(self.run.problem.sample, self.data.sample)

    @cached_property
    def run_components(self) -> Components:
        return components(self.run.problem, self.run.draws)

    @cached_property
    def components(self) -> Components:
        """Those of `draws`."""
        return self.run_components.take(self.origins)

    def values(self, i: int) -> pd.Series:
        sample = self.data.sample
        return pd.Series(sample.values[sample.span(i)], self.data.index_of(i), name=self.names[i])

    @cached_property
    def param_draws(self) -> tuple[np.ndarray, pd.Index]:
        """The draws of `params`, as (draws, row, equation), and the names of the rows."""
        sample, draws = self.data.sample, self.run.draws
        order = np.r_[sample.n_lagged : sample.current, : sample.n_lagged]
        order = np.r_[order, sample.current : draws.coefs.shape[2]]
        const = dated.average_intercepts(self.run.problem.sample, draws)
        slopes = np.where(excluded(self.run.problem), 0.0, draws.coefs).transpose(0, 2, 1)
        values = np.concatenate([const[:, None], slopes[:, order]], axis=1)
        return values, pd.Index(["const", *(self.data.regressor_names[j] for j in order)])

    def similarity(self, alpha: np.ndarray) -> np.ndarray:
        """The paper's C[i, j] for each row of concentrations, as (rows, pairs)."""
        settings, upper = self.settings, np.triu_indices(self.n_series, 1)
        full = measure_correlation(
            settings.scheme, self.n_series, settings.discount, np.maximum(alpha, 1e-300)
        )
        return _SHARED_VARIANCE[settings.atoms] * full[:, upper[0], upper[1]]

    @cached_property
    def correlation_draws(self) -> tuple[np.ndarray, list[tuple[Hashable, Hashable]]]:
        """The draws of `similarity`, and the pairs of names."""
        return self.similarity(self.run.draws.alpha), list(combinations(self.names, 2))

    @cached_property
    def posterior(self) -> "xr.Dataset":
        from bpvar._results.posterior.dataset import posterior_dataset

        return posterior_dataset(self)

    @cached_property
    def watched(self) -> dict[str, np.ndarray]:
        """The draws of each label-free quantity, as (chain, draw), by its name."""
        found, data = {}, self.data
        for (kind, where), values in convergence.watched(self.run.problem, self.run.draws).items():
            if kind == "alpha":
                label = f"alpha[{where[0] + 1}]"
            elif where:
                kind = data.regressor_names[where[1]] if kind == "coefs" else kind
                label = f"{kind}[{data.names[where[0]]}]"
            else:
                label = kind
            while label in found:  # an exog may be called n_regimes
                label += "'"
            found[label] = values.reshape(self.run.chains, -1)
        return found

    @cached_property
    def mixing(self) -> pd.DataFrame:
        r_hat, bulk = self.run.mixing
        return pd.DataFrame({"r_hat": r_hat, "ess_bulk": bulk}, index=flat_index(self.watched))

    @cached_property
    def regime_finder(self) -> RegimeFinder:
        draws = self.regime_draws(self.run.draws)
        return RegimeFinder(self.names, self.run.problem, draws, self.shared_regimes)

    def dated(self, i: int, rows: slice) -> tuple[np.ndarray, np.ndarray]:
        """Equation i's intercept and volatility in some rows, each as (draws, rows)."""
        parts = self.data.sample, self.draws, self.components, i, rows
        return dated.intercepts(*parts), dated.volatilities(*parts)

    @cached_property
    def lagged(self) -> np.ndarray:
        return linear.reduced_form(self.data.sample, self.run.draws.coefs).lagged

    @cached_property
    def growth_factor(self) -> np.ndarray | None:
        """How fast a disturbance grows in each draw, where the coefficients vary by date."""
        return _first(o.growth_factor(self.data.sample, self.run.draws) for o in self.options)

    @cached_property
    def explosive_share(self) -> float:
        """The posterior probability that the VAR is not stable."""
        if self.growth_factor is not None:
            return float(np.mean(self.growth_factor >= 1))
        return linear.explosive_share(self.lagged)

    def draws_under(self, regime: Any, date: Any) -> Draws:
        """The draws with the coefficients of one regime or date; with neither, the average ones."""
        if regime is None and date is None:
            return self.run.draws
        found = _first(option.coefs_under(self, regime, date) for option in self.options)
        if found is None:
            raise ValueError(
                f"{'regime=' if date is None else 'date='} needs slopes that switch. Fit with "
                "switching_ar=True or switching_exog=True."
            )
        return found

    def regime_draws(self, draws: Draws) -> Draws:
        """Those draws with the regimes to report in their labels, weights and atoms."""
        found = _first(option.shared_regimes(draws) for option in self.options)
        return draws if found is None else found

    @cached_property
    def recession_groups(self) -> list[list[int]]:
        """For each chain that has recessions, the series that date them. Most fits have none."""
        return [group for option in self.options for group in option.recession_groups(self)]

    def recession_probability(self, i: int) -> np.ndarray:
        """The smoothed probability by row, for a series of `recession_groups`."""
        return _first(option.recession_probability(self, i) for option in self.options)

    @cached_property
    def filter_draws(self) -> np.ndarray:
        return draws_for_filter(self.run.draws, self.run.problem.sample)

    @cached_property
    def filtered(self) -> Filtered:
        """The filter's pass through the data, with the parameters of `filter_draws`."""
        draws = parameters_only(self.run.draws).take(self.filter_draws)
        mixture = self.run_components.take(self.filter_draws)
        return Filtered(self.data.sample, draws, mixture, self.run.seed)

    @cached_property
    def filtered_shared_regimes(self) -> tuple[np.ndarray, np.ndarray]:
        """Places in `filter_draws`, and the filtered chances of each one's own shared regimes."""
        which, found = spaced(len(self.filter_draws), 100), []
        draws = parameters_only(self.run.draws)
        for d in self.filter_draws[which, None]:  # the filter averages over the draws that it gets
            mixture = self.run_components.take(d)
            one = Filtered(self.data.sample, draws.take(d), mixture, self.run.seed)
            found.append(_first(o.shared_probabilities(one.probabilities) for o in self.options))
        return which, np.array(found)

    def sequential(self, first: int = 0, last: int | None = None) -> Sequential:
        return Sequential(self.filtered, first, self.data.sample.n_rows if last is None else last)
