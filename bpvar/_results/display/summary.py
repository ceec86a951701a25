"""What the summary says."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._dates.calendar import format_date
from bpvar._draws.problem import excluded
from bpvar._options.common import results as shock
from bpvar._options.cycle.results import summary as summary_cycle
from bpvar._options.slopes import methods as slopes
from bpvar._options.slopes.results import SlopeRegimes
from bpvar._priors.prior import Gamma, Minnesota, Prior
from bpvar._results.display.report import Report, Table, band, interval, listed, number
from bpvar._results.display.warnings import convergence_advice, truncation_advice
from bpvar._results.fit import Fit
from bpvar._results.regimes import clustering, dependence
from bpvar._results.regimes.table import regime_table

_MOST_PAIRS = 15
_NOT_CONVERGED = "The sampler has not converged, so these figures may be off: see the last notes."
_MOST_SLOPES = 4  # series, and regressors, in the table of switching slopes
# Each option has sentences for the opening, or none if it is off.
_OPTIONS = (slopes.summary_lines, shock.summary_lines)
_SCHEMES = {"H1": "alike (H1)", "H2": "in order (H2)"}
_ATOMS = {"common": "shared", "anova": "partly shared", "independent": "not shared"}
_PARTITIONS = {
    "ls": "The regimes shown are the sampled grouping that is most typical. Where they overlap, "
    "single labels are uncertain: see smoothed_marginal_probabilities, or regimes('vi') for only "
    "those that the data tell apart.",
    "vi": "The regimes shown are those that the data tell apart date by date; regimes(n=2) gives "
    "the best two.",
}


def _spread_table(title: str, draws: dict[str, np.ndarray], alpha: float) -> Table:
    rows = [
        [name, *map(number, [x.mean(), x.std(), *np.quantile(x, _checks.tails(alpha))])]
        for name, x in draws.items()
    ]
    return Table(title, ["", "mean", "sd", f"{50 * alpha:g}%", f"{100 - 50 * alpha:g}%"], rows)


def _prior_name(prior: Prior, has_cycle: bool) -> str:
    if prior == Prior.paper(prior.alpha):
        return "paper's"
    # A cycle raises the default shape, and widens the scale's prior to match.
    raised = Prior(var_shape=prior.var_shape, var_scale=Gamma(1, Prior.var_shape / prior.var_shape))
    defaults = [Prior(), *[raised] * has_cycle]
    name = "default" if replace(prior, coefs="flat") in defaults else "custom"
    if isinstance(prior.coefs, Minnesota):
        return f"{name}, Minnesota"
    return f"{name}, learned shrinkage" if prior.coefs == "learned" else name


def _model_table(fit: Fit) -> Table:
    sample, settings, run = fit.data.sample, fit.settings, fit.run
    facts: dict[str, Any] = {"Series:": fit.n_series}
    facts["Observations:"] = sample.n_rows if fit.ordered else len(sample.values)
    if fit.ordered:
        index = fit.panel.index
        facts["Sample:"] = f"{format_date(index, 0)} to {format_date(index, -1)}"
        facts["Lags:"] = sample.lags
        facts["Business cycle:"] = (
            "one phase" if len(settings.phases) == 1 else settings.cycle or "not modelled"
        )
        facts["Regimes:"] = "persistent" if settings.persistent else "drawn each period"
        facts["Volatility:"] = "stochastic" if settings.volatility == "stochastic" else "by regime"
        if fit.n_series > 1:
            shocks = "correlated (recursive)" if sample.recursive else "independent"
            facts["Shocks:"] = "own and common" if settings.common_shock else shocks
        facts["Missing values:"] = np.count_nonzero(~sample.latent[sample.missing[:, 1]])
        if sample.latent.any():
            facts["Quarterly series:"] = sample.latent.sum()
        facts["P(VAR is unstable):"] = f"{fit.explosive_share:.1%}"
    if fit.n_series > 1:
        facts["Series treated:"] = _SCHEMES[settings.scheme]
        facts["Kinds of regime:"] = _ATOMS[settings.atoms]
    facts["Prior:"] = _prior_name(settings.prior, bool(settings.cycle))
    facts["Extra rare regimes:"] = f"discount {settings.discount:g}" if settings.discount else "no"
    facts["Draws:"] = f"{run.chains} chains x {run.per_chain}"
    facts["Warm-up, thinning:"] = f"{run.burn}, {run.thin}"
    cells = [cell for fact in facts.items() for cell in fact]
    cells += [""] * (len(cells) % 4)
    rows = [cells[first : first + 4] for first in range(0, len(cells), 4)]
    return Table(f"{type(fit.model).__name__} results", None, rows)


def _count_table(fit: Fit) -> Table:
    def likeliest(chances: pd.Series) -> str:
        return ", ".join(f"{n} ({p:.2f})" for n, p in chances.nlargest(3).items() if p >= 0.005)

    every, major = clustering.n_regimes(fit), clustering.n_major_regimes(fit)
    rows = [
        [name, likeliest(major.iloc[:, i]), likeliest(every.iloc[:, i])]
        for i, name in enumerate(fit.names)
    ]
    headers = ["", "without minor clusters", "with minor clusters"]
    return Table("Likeliest numbers of regimes (probability)", headers, rows)


def _regime_table(fit: Fit, i: int, alpha: float) -> Table:
    headers = ["", "intercept", band(alpha), "volatility", band(alpha), "obs", "share"]
    own, rows = regime_table(fit, i, fit.partitions.of(i), alpha), []
    for row in own.sort_values("minor", kind="stable").itertuples():
        cells = [f"{row.Index} minor" if row.minor else row.Index]
        cells += [number(row.intercept), interval(row.intercept_lower, row.intercept_upper)]
        cells += [number(row.volatility), interval(row.volatility_lower, row.volatility_upper)]
        rows.append([*cells, row.nobs, f"{row.share:.1%}", *([row.spells] if fit.ordered else [])])
    return Table(f"Regimes of {fit.names[i]}", headers + ["spells"] * fit.ordered, rows)


def _slope_table(fit: Fit) -> Table:
    found, index = SlopeRegimes(fit), fit.panel.index
    shown = ["const", *found.regressors] if len(found.regressors) <= _MOST_SLOPES else []
    rows = []
    for (name, regime), *values, nobs, spells, first, last, _ in found.table.itertuples():
        dates = [format_date(index, index.get_loc(date)) for date in (first, last)]
        rows.append([f"{name} {regime}", *map(number, values[: len(shown)]), nobs, spells, *dates])
    return Table("Regimes of the slopes", ["", *shown, "obs", "spells", "first", "last"], rows)


def _equation_table(fit: Fit, i: int, alpha: float) -> Table:
    values, rows = fit.param_draws
    draws = {name: x for name, x in zip(rows, values[:, :, i].T, strict=True) if x.any()}
    return _spread_table(f"Equation {fit.names[i]}", draws, alpha)


def _process_table(fit: Fit, alpha: float) -> Table:
    draws, found = fit.run.draws, {}
    for i, name in enumerate(fit.names):
        if fit.settings.persistent:
            found[f"chance of keeping the regime: persistence[{name}]"] = draws.rho[:, i]
    for j, values in enumerate(draws.alpha.T):
        found[f"tendency to new regimes: alpha[{j + 1}]"] = values
    if "tightness" in draws.extras:
        kinds = ("own", "other")[: fit.n_series]
        for kind, values in zip(kinds, draws.extras["tightness"].T, strict=False):
            found[f"prior size of {kind} lags: tightness"] = values
    return _spread_table("Learned settings", found, alpha)


def _pairs(fit: Fit, alpha: float) -> tuple[Table, list[str]]:
    """The table of how series are related, and notes on it."""
    similar = dependence.regime_similarity(fit, alpha)
    headers = ["regime similarity", "its prior"]
    columns = [[f"{x:.2f}" for x in similar[name]] for name in ("mean", "prior")]
    notes = [
        "Regime similarity (the paper's correlation) says how alike two series' kinds of regime "
        "are, not whether they move together. Near its prior, the data say little about it."
    ]
    if fit.ordered:
        moving = dependence.comovement(fit, alpha)
        headers = ["correlation: data", "model", band(alpha), *headers]
        columns[:0] = [
            *([_share(x) for x in moving[name]] for name in ("data", "median")),
            [f"[{_share(row.lower)}, {_share(row.upper)}]" for row in moving.itertuples()],
        ]
        outside = (moving["data"] < moving["lower"]) | (moving["data"] > moving["upper"])
        if outside.mean() > 2 * alpha:
            cause = (
                "One common shock cannot link every pair; comovement(rank=True) discounts crises."
                if fit.settings.common_shock
                else "Passing shocks='common' lets them move and crash together."
            )
            notes.append(f"The series are not correlated as the model's simulations are. {cause}")
    rows = [
        [f"{a}, {b}", *cells]
        for (a, b), *cells in zip(similar.index, *columns, strict=True)
        if len(similar) <= _MOST_PAIRS or a == fit.names[0]
    ]
    return Table("Relations between series", ["", *headers], rows), notes


def _share(value: float) -> str:
    """Two decimals, or a dash where there is no value, as when every replica overflowed."""
    return "-" if np.isnan(value) else f"{value:.2f}"


def _convergence_table(fit: Fit) -> Table:
    r_hat, bulk = fit.mixing["r_hat"].max(), fit.mixing["ess_bulk"].min()
    row = ["yes" if fit.run.converged else "no", f"{r_hat:.3f}", f"{bulk:.0f}"]
    headers = ["converged", "largest R-hat (1 is best)", "fewest effective draws (ESS)"]
    return Table("Convergence", headers, [row])


def _regimes_found(fit: Fit) -> str:
    tables = [regime_table(fit, i, one) for i, one in enumerate(fit.partitions.every())]
    each = zip(fit.names, tables, strict=True)
    counts = listed(f"{(~table['minor']).sum()} for {name}" for name, table in each)
    return f"Regimes found, minor clusters aside: {counts}."


def _glossary(fit: Fit) -> list[str]:
    members = "dates" if fit.ordered else "observations"
    found = [
        f"A regime is a set of {members} with one intercept and one volatility (the standard "
        "deviation of the shock), numbered from the lowest intercept. A minor cluster has one or "
        f"two {members}, or under 1% of them." + " A spell is an unbroken run." * fit.ordered,
        _PARTITIONS[fit.partitions.method(None)],
    ]
    if fit.settings.cycle:
        found[1] += " They take up what the cycle leaves, mostly changes in volatility."
    found[1] += " The likeliest numbers count near-copies of a regime too, and so run high."
    if fit.ordered:
        current = " (L0, in the same period)" * (fit.data.sample.recursive and fit.n_series > 1)
        found.append(
            f"In the equations, const is the average intercept, and L1 a series one period back"
            f"{current}."
        )
    held = excluded(fit.run.problem).any()
    if fit.settings.leading:
        found.append(
            "Leading indicators depend on one another alone, and reach the other series only "
            "through the chances of entering and leaving recession."
        )
    if held and 0 < len(fit.settings.phases) < fit.n_series - len(fit.settings.leading):
        found.append(
            "Series without a phase are left out of the equations of those with one, whose "
            "recessions they would explain away."
        )
    if held and fit.data.sample.latent.any():
        found.append(
            "The lags of a quarterly series stay out of the other equations, as quarters cannot "
            "identify them."
        )
    return found


def summarise(fit: Fit, alpha: float) -> Report:
    """Assemble the summary of a VAR's or a mixture's results."""
    alpha, run, series = _checks.probability("alpha", alpha), fit.run, range(fit.n_series)
    regimes = [_regime_table(fit, i, alpha) for i in series]
    if fit.settings.cycle:
        opening, answers, notes = summary_cycle.parts(fit, alpha)
        tables = [_model_table(fit), *regimes, _count_table(fit)]
    else:
        opening, answers, notes = [_regimes_found(fit)], regimes, []
        opening[0] += " To date recessions, fit with cycle=True." * fit.ordered
        tables = [_model_table(fit), _count_table(fit)]
    options = [line for lines in _OPTIONS if fit.ordered for line in lines(fit, alpha)]
    slopes_first = fit.settings.switching and not fit.settings.cycle
    opening = options + opening if slopes_first else opening + options
    if fit.settings.switching and fit.n_series <= _MOST_SLOPES:
        answers = [_slope_table(fit), *answers]
    tables += [_equation_table(fit, i, alpha) for i in series if fit.ordered]
    notes += _glossary(fit)
    if fit.n_series > 1:
        pairs, remarks = _pairs(fit, alpha)
        tables, notes = [*tables, pairs], notes + remarks
    if fit.ordered and (new := fit.data.sample.n_rows - fit.unchanged_rows):
        notes.append(f"The last {new} row(s) were appended without a refit, or revised.")
    if not run.converged:
        opening.append(_NOT_CONVERGED)
        notes.append(convergence_advice(run, fit.mixing))
    if run.draws.cut.any():
        notes.append(truncation_advice(run))
    tables += [_process_table(fit, alpha), _convergence_table(fit)]
    return Report(tables, notes, opening, answers)
