"""The regimes of a fit, labelled: their number, their dates and how long they last."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.regimes.merging import Merged, Paths, minor_limit, totals
from bpvar._dates.calendar import format_date
from bpvar._design.panel import flat_index, pair_index
from bpvar._draws.problem import Problem
from bpvar._priors.prior import Gamma
from bpvar._results import intervals
from bpvar._results.display.warnings import FitInterrupted, report_problems
from bpvar._results.docstrings import documented
from bpvar._results.fit import Fit
from bpvar._results.regimes.finder import centre, observed_rows
from bpvar._sampler.run import start_run

_BREAKS = ["date", "date_lower", "date_upper", "probability", "regime_before", "regime_after"]


def chances(fit: Fit, counts: Sequence[np.ndarray]) -> pd.DataFrame:
    """The distribution of each series' count, from its draws."""
    table = [np.bincount(own, minlength=np.max(counts) + 1) / len(own) for own in counts]
    frame = pd.DataFrame(np.column_stack(table), columns=fit.data.columns)
    return frame.rename_axis("n_regimes").iloc[min(1, np.min(counts)) :]


def regime_labels(fit: Fit) -> list[np.ndarray]:
    """Each series' sampled regimes, as (draws, rows)."""
    return np.split(fit.regime_draws(fit.draws).labels, fit.data.sample.start[1:-1], axis=1)


def with_ends(name: str, values: np.ndarray) -> dict[str, np.ndarray]:
    """Three columns of a table, from a centre and the two ends of an interval."""
    return dict(zip((name, f"{name}_lower", f"{name}_upper"), values, strict=True))


@documented()
class RegimeSet:
    """What regimes of any kind have: a number, dates, probabilities and transitions."""

    table: pd.DataFrame

    def __init__(
        self, fit: Fit, groups: list[list[int]], merged: list[Merged], paths: list[np.ndarray]
    ) -> None:
        self._fit, self._groups = fit, groups
        self._merged: dict[int, Merged] = {}  # by series; those of a group share theirs
        self._paths: dict[int, Paths] = {}
        for members, one, drawn in zip(groups, merged, paths, strict=True):
            self._merged |= dict.fromkeys(members, one)
            seen = observed_rows(fit.data.sample, members)
            self._paths |= dict.fromkeys(members, Paths(drawn, one.n, seen))
        self._pairs = [(i, k) for i, one in self._merged.items() for k in range(one.n)]
        self._index = pair_index([(fit.names[i], k) for i, k in self._pairs], ("series", "regime"))
        self._lasting = fit.settings.persistent

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.n_regimes.to_dict()}; see .table and .labels>"

    def __str__(self) -> str:
        return self.table.to_string(float_format="{:.4g}".format)

    def _repr_html_(self) -> str:
        from bpvar._results.display.report import frame_html

        return frame_html(self.table)

    def _name(self, members: list[int]) -> Hashable:
        return self._fit.names[members[0]] if len(members) == 1 else "all series"

    def _require_order(self, name: str) -> None:
        if not self._fit.ordered:
            raise AttributeError(f"A mixture's observations have no order, and so no {name}.")

    def _labels(self, i: int) -> np.ndarray:
        paths = self._paths[i]
        return paths.spells if self._lasting else paths.probabilities.argmax(axis=1)

    def _sizes(self, i: int) -> np.ndarray:
        """The expected number of observed dates in each regime."""
        paths = self._paths[i]
        return paths.probabilities[paths.seen].sum(axis=0).round()

    def _transitions(self, i: int) -> np.ndarray:
        return self._paths[i].transitions

    def _by_regime(self, probabilities: list[np.ndarray]) -> pd.DataFrame:
        columns = [column for series in probabilities for column in series.T]
        return self._fit.data.table(columns, [i for i, _ in self._pairs], self._index)

    def _table_of(self, i: int) -> pd.DataFrame:
        return self.table[[j == i for j, _ in self._pairs]].droplevel(0)

    def _about_dates(self, i: int, alpha: float) -> dict[str, np.ndarray]:
        """The columns of series i's table that count dates."""
        labels, n, paths = self._labels(i), self._merged[i].n, self._paths[i]
        share = paths.probabilities.mean(axis=0)
        columns = {"nobs": np.bincount(labels, minlength=n), "share": share}
        if self._fit.ordered:
            columns["spells"] = np.bincount(labels[np.diff(labels, prepend=-1) != 0], minlength=n)
            stay = np.diagonal(self._transitions(i), axis1=1, axis2=2)
            leave = 1 - intervals.summarise(stay, alpha, intervals.WITH_MEAN)
            with np.errstate(divide="ignore"):
                columns |= with_ends("mean_duration", 1 / np.where(leave < 1e-12, 0, leave))
        return columns | {"minor": self._sizes(i) <= minor_limit(len(paths.seen))}

    @property
    def n_regimes(self) -> pd.Series:
        """The number of each series' regimes in `table`."""
        sizes = [one.n for one in self._merged.values()]
        return pd.Series(sizes, self._fit.data.columns, name="n_regimes")

    @property
    def evidence(self) -> pd.DataFrame:
        """How sure the number of regimes is, in a row per series.

        Beside `n_regimes` stand the posterior probabilities of `fewer`, of `exactly` that many and
        of `more`. The last runs high, since a draw may split a regime into near copies at little
        cost. `single_prior` and `single_posterior` are the probabilities of one regime, before and
        after seeing the data.
        """
        rows = []
        for one in self._merged.values():
            counts = one.chain.counts
            sides = (np.mean(x) for x in (counts < one.n, counts == one.n, counts > one.n))
            rows.append((one.n, *sides, one.chain.prior_of_one, np.mean(counts == 1)))
        columns = ["n_regimes", "fewer", "exactly", "more", "single_prior", "single_posterior"]
        return pd.DataFrame(rows, self._fit.data.columns, columns)

    @property
    def labels(self) -> pd.DataFrame:
        """Each date's regime, as dates x series: the likeliest, or as in `breaks` if they last."""
        labels = self._fit.data.by_series([self._labels(i) for i in self._merged])
        return labels.astype("Int64") if labels.isna().any(axis=None) else labels

    @property
    def smoothed_marginal_probabilities(self) -> pd.DataFrame:
        """P(regime | all data), as dates x (series, regime)."""
        return self._by_regime([paths.probabilities for paths in self._paths.values()])

    @property
    def regime_transition(self) -> dict[Hashable, pd.DataFrame]:
        """For each series, P(next regime | this one); as in statsmodels, columns sum to 1."""
        self._require_order("transitions")
        means = (pd.DataFrame(self._transitions(i).mean(axis=0)) for i in self._merged)
        named = (mean.rename_axis(index="to", columns="from") for mean in means)
        return dict(zip(self._fit.names, named, strict=True))

    @property
    def expected_durations(self) -> pd.Series:
        """The expected length of a spell in each (series, regime). `table` has its interval."""
        self._require_order("durations")
        return self.table["mean_duration"].rename("duration")

    def transitions(self, alpha: float = 0.05) -> pd.DataFrame:
        """The entries of `regime_transition`, with credible intervals.

        {parameters_alpha}

        Returns
        -------
        DataFrame
            The `mean`, `lower` and `upper` of the probability, by (series, from, to).
        """
        self._require_order("transitions")
        frames = []
        for i, one in self._merged.items():
            axes = {"series": [self._fit.names[i]], "from": range(one.n), "to": range(one.n)}
            draws, index = self._transitions(i).transpose(0, 2, 1), intervals.product_index(**axes)
            frames.append(intervals.interval_frame(draws, index, alpha, intervals.WITH_MEAN))
        return pd.concat(frames)

    def _break_rows(self, i: int, alpha: float) -> list[tuple]:
        """The entries of `breaks` for series i, with rows in place of dates."""
        (low, high), rows = _checks.tails(alpha), []
        for change in self._paths[i].changes:
            lower = min(np.quantile(change.earliest, low, method="lower"), change.row)
            upper = max(np.quantile(change.latest, high, method="higher"), change.row)
            rows.append((change.row, lower, upper, change.probability, change.before, change.after))
        return rows

    def breaks(self, alpha: float = 0.05) -> pd.DataFrame:
        """The changes of regime that are more likely than not.

        {parameters_alpha}

        Returns
        -------
        DataFrame
            A row per change: its `series`, or "all series" where they share their regimes; `date`,
            the first period of the new regime; `date_lower` and `date_upper`, an interval for it if
            the change happened; the `probability` that it did; `regime_before` and `regime_after`.
        """
        self._require_order("breaks")
        if not self._lasting:
            raise ValueError(
                "This model draws its regime afresh in every period, so it has no breaks. For "
                "regimes that last, pass persistent=True to the model."
            )
        each = [(group, row) for group in self._groups for row in self._break_rows(group[0], alpha)]
        table = pd.DataFrame([row for _, row in each], columns=_BREAKS)
        table = table.astype(dict.fromkeys(_BREAKS, "int64") | {"probability": float})
        for name in _BREAKS[:3]:
            table[name] = self._fit.panel.index[table[name].to_numpy()]
        table.insert(0, "series", flat_index(self._name(group) for group, _ in each))
        return table

    def _scaled(self, problem: Problem, scale: float) -> Problem:
        """The problem with these regimes' concentrations that many times as large a priori."""
        raise NotImplementedError

    def prior_sensitivity(
        self,
        factor: float = 4.0,
        *,
        rng: Any = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """How the number of regimes and their dates move under a tighter and a looser prior.

        The model is fitted twice more, with the concentrations, which set how readily it opens a
        new regime, divided and multiplied by `factor`.

        Parameters
        ----------
        factor : float
            Above 1, and at most 10.
        {rng, n_jobs, progress}

        Returns
        -------
        DataFrame
            The columns of `evidence` by (series, prior), and if regimes last the dates of `breaks`.
        """
        fit, run, n_jobs = self._fit, self._fit.run, _checks.jobs(n_jobs)
        if not 1 < _checks.number("factor", factor) <= 10:
            raise ValueError(f"factor must be above 1 and at most 10, not {factor}.")
        generator, rows = _checks.generator(run.seed if rng is None else rng), {}
        model = fit.model._from_parts(fit.data, fit.settings)
        for prior, scale in {"tighter": 1 / factor, "as fitted": 1, "looser": factor}.items():
            refit = fit
            if scale != 1:
                problem = Problem(fit.data.sample, fit.settings, model._units())
                plan = run.per_chain, run.burn, None, run.chains, run.max_sticks
                other = start_run(self._scaled(problem, scale), generator, *plan, n_jobs, progress)
                if other is None or other.interrupted:
                    raise FitInterrupted
                refit = Fit(model, other)
                report_problems(other, refit.mixing)
            found = type(self)(refit)  # type: ignore[call-arg]
            for group in self._groups:
                row = found.evidence.iloc[group[0]].to_dict()
                if self._lasting:
                    dates = [change.row for change in found._paths[group[0]].changes]
                    row["breaks"] = [format_date(fit.panel.index, date) for date in dates]
                rows[group[0], prior] = row
        keys = sorted(rows, key=lambda key: key[0])
        names = {group[0]: self._name(group) for group in self._groups}
        index = pair_index([(names[i], prior) for i, prior in keys], ("series", "prior"))
        return pd.DataFrame([rows[key] for key in keys], index).astype({"n_regimes": "int64"})


class Regimes(RegimeSet):
    """The regimes of each series' intercept and volatility.

    Attributes
    ----------
    table : DataFrame
        A row per (series, regime). `intercept`, `volatility` (the standard deviation of the shock)
        and `mean` are posterior medians, with the `_lower` and `_upper` ends of credible intervals.
        The mean is where the series would settle if the regime lasted, with any exog at its sample
        mean; it is NaN if the VAR may have a unit root. `share` is the regime's expected share of
        the dates, and `mean_duration` the expected length of a spell. `nobs` and `spells` count its
        dates and their unbroken runs in `labels`. A `minor` regime is a few outliers: one or two
        dates, or under 1% of them.
    ordered_by : Series
        For each series, "mean" or "volatility": regime 0 has the lowest.
    method : str or None
        "ls" or "vi", if one of those chose the labels.
    """

    def __init__(self, fit: Fit, method: Any = None, alpha: float = 0.05, n: Any = None) -> None:
        self._alpha, every = _checks.probability("alpha", alpha), fit.regime_finder.every(method, n)
        labels = regime_labels(fit)
        paths = [one.merged.paths(labels[one.members[0]], fit.origins) for one in every]
        super().__init__(fit, fit.regime_finder.groups, [one.merged for one in every], paths)
        self._found = {i: one for one in every for i in one.members}
        orders = [one.ordered_by for one in self._found.values()]
        self.ordered_by = pd.Series(orders, fit.data.columns, name="ordered_by")
        self.method: str | None = method

    def _sizes(self, i: int) -> np.ndarray:
        if self._found[i].partition is None:
            return super()._sizes(i)
        return np.bincount(self._labels(i)[self._paths[i].seen], minlength=self._merged[i].n)

    def _labels(self, i: int) -> np.ndarray:
        labels, partition = super()._labels(i), self._found[i].partition
        if partition is not None:  # an appended or revised row gets its likeliest regime
            kept = self._fit.unchanged_rows if self._fit.ordered else len(labels)
            labels[:kept] = partition[:kept]
        return labels

    def _scaled(self, problem: Problem, scale: float) -> Problem:
        def scaled(a: Any) -> Any:
            if isinstance(a, tuple):
                return tuple(map(scaled, a))
            return Gamma(a.shape, a.rate / scale) if isinstance(a, Gamma) else a * scale

        prior = replace(problem.settings.prior, alpha=scaled(problem.settings.prior.alpha))
        return replace(problem, settings=replace(problem.settings, prior=prior))

    def _transitions(self, i: int) -> np.ndarray:
        if self._lasting:
            return super()._transitions(i)
        one = self._merged[i]
        weights = totals(one.group, one.n, self._fit.regime_finder.mixture.weight[one.which, i])
        return np.repeat(weights[..., None] / weights.sum(axis=1)[:, None, None], one.n, axis=2)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per (series, regime); the class describes its columns."""
        levels, frames = list(intervals.levels_of(self._alpha).values()), []
        for i, one in self._found.items():
            columns: dict[str, np.ndarray] = {}
            for name, draws in one.values[i].items():
                columns |= with_ends(name, centre(draws, levels))
            frames.append(pd.DataFrame(columns | self._about_dates(i, self._alpha)))
        return pd.concat(frames).set_axis(self._index)

    def _filtered(self, i: int) -> np.ndarray:
        self._require_order("filtered probabilities")
        one, fit = self._merged[i], self._fit
        holds = np.eye(one.n)[one.group_in(fit.filter_draws)]
        if not fit.shared_regimes:
            return fit.filtered.regime_average(i, holds)
        which, chances = fit.filtered_shared_regimes
        return np.mean(chances @ holds[which], axis=0)

    @property
    def filtered_marginal_probabilities(self) -> pd.DataFrame:
        """P(regime | data up to the date), with parameters from the whole fit."""
        return self._by_regime([self._filtered(i) for i in self._merged])
