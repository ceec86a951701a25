"""What the summary says."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bpvar import _checks
from bpvar._analyses.regimes.merging import LEVEL
from bpvar._dates.calendar import format_date
from bpvar._priors.prior import Minnesota, Prior, completed
from bpvar._results.display.report import (
    Part,
    Report,
    Table,
    band,
    interval,
    listed,
    number,
    percent,
)
from bpvar._results.display.warnings import convergence_advice, truncation_advice
from bpvar._results.fit import Fit
from bpvar._results.regimes import dependence
from bpvar._results.regimes.table import Regimes, RegimeSet

_MOST_PAIRS, _MOST_SENTENCES, _MOST_BREAKS = 15, 3, 12
_STRONG = 3.0  # the factor by which the data must move the odds of a single regime to count
_NOT_CONVERGED = "The sampler has not converged, so these figures may be off: see the last notes."
_SCHEMES = {"H1": "alike (H1)", "H2": "in order (H2)"}
_ATOMS = {"common": "shared", "anova": "partly shared", "independent": "not shared"}


def _count_in_words(subject: str, evidence: Any) -> str:
    """How many regimes there are, how sure that is, and whether there is more than one."""
    n, prior, single = evidence.n_regimes, evidence.single_prior, evidence.single_posterior
    moved = f"a single regime has probability {percent(single, 1)}, against {percent(prior, 1)} "
    moved += "before seeing the data"
    before, after = prior * (1 - single), single * (1 - prior)  # the two odds, on one scale
    if n == 1:
        verdict = "show no sign of" if after > _STRONG * before else "are too weak to show"
        return f"One regime in {subject}. The data {verdict} another: {moved}."
    strong = _STRONG * after < before
    verdict = "There is more than one" if strong else "The evidence for more than one is weak"
    text = f"{n} regimes in {subject}. {verdict}: {moved}."
    if n > 2:
        text += f" Fewer than {n} have probability {percent(evidence.fewer, 1)}."
    return text + f" The data nearly call for {n + 1}." * (evidence.more > 1 - 2 * LEVEL)


def _break_table(found: RegimeSet, alpha: float, title: str, method: str) -> list[Table]:
    """The changes of regime; of many, those beside the longest spells."""
    index, rows = found._fit.panel.index, []
    for group in found._groups:
        own = found._break_rows(group[0], alpha)
        spells = np.diff([0, *(row[0] for row in own), len(index)])
        for (*dates, chance, before, after), *sides in zip(own, spells, spells[1:], strict=False):
            date, lower, upper = (format_date(index, row) for row in dates)
            cells = date, f"[{lower}, {upper}]", percent(chance), f"{before} to {after}"
            rows.append((sum(sides), [found._name(group), *cells]))
    if len(rows) > _MOST_BREAKS:
        title += f": the {_MOST_BREAKS} most lasting of {len(rows)}; see {method}"
    shown = sorted(np.argsort([-length for length, _ in rows], kind="stable")[:_MOST_BREAKS])
    headers = ["", "first period", band(alpha), "probability", "regime"]
    return [Table(title, headers, [rows[k][1] for k in shown])] if rows else []


def count_and_dates(
    found: RegimeSet, alpha: float, of: str = "", method: str = "regimes()"
) -> tuple[list[str], list[Table]]:
    """Sentences on the number of regimes, and the table of their changes if they last."""
    evidence = list(found.evidence.itertuples())
    each = [(found._name(group), evidence[group[0]]) for group in found._groups]
    opening = [_count_in_words(f"{of} of {name}" if of else str(name), row) for name, row in each]
    if len(each) > _MOST_SENTENCES:
        counts = listed(f"{row.n_regimes} in {name}" for name, row in each)
        several = sum(row.n_regimes > 1 for _, row in each)
        opening = [
            f"Regimes{f' of {of}' * bool(of)}: {counts}. The data reject a single regime in "
            f"{several} of the {len(each)} series; {method}.evidence has the probabilities."
        ]
    if not found._lasting:
        return opening, []
    tables = _break_table(found, alpha, f"Breaks in {of}" if of else "Breaks", f"{method}.breaks()")
    if not tables and found.n_regimes.max() > 1:
        opening.append("No change of regime can be dated: none is more likely than not.")
    return opening, tables


def _with_interval(row: Any, name: str) -> list[str]:
    lower, upper = getattr(row, f"{name}_lower"), getattr(row, f"{name}_upper")
    return [number(getattr(row, name)), interval(lower, upper)]


def _regime_table(found: Regimes, i: int, alpha: float) -> Table:
    table, rows = found._table_of(i), []
    level = "intercept" if table["mean"].isna().any() else "mean"
    for row in table.sort_values("minor", kind="stable").itertuples():
        cells = [*_with_interval(row, level), *_with_interval(row, "volatility")]
        rows.append([f"{row.Index}{' minor' * row.minor}", *cells, f"{row.share:.1%}"])
    title = f"Regimes of {found._fit.names[i]}"
    if len(rows) > 1:
        title += f", in order of {found.ordered_by.iloc[i]}" * (len(found._groups[0]) == 1)
    return Table(title, ["", level, band(alpha), "volatility", band(alpha), "share"], rows)


def _regime_part(fit: Fit, alpha: float, leads: bool) -> Part:
    """The regimes: as the summary's answer if they lead, and otherwise among its details."""
    found, members = Regimes(fit, alpha=alpha), "dates" if fit.ordered else "observations"
    opening, breaks = count_and_dates(found, alpha)
    each = [_regime_table(found, i, alpha) for i in range(fit.n_series)]
    details = []
    if fit.ordered and found.n_regimes.max() > 1:
        rows = [
            [" ".join(map(str, row.Index)), *_with_interval(row, "intercept"), row.spells]
            + _with_interval(row, "mean_duration")
            for row in found.table.itertuples()
            if row.share < 1
        ]
        headers = ["", "intercept", band(alpha), "spells", "duration", band(alpha)]
        details.append(Table("The regimes' intercepts and expected durations", headers, rows))
    notes = [
        f"A regime is a set of {members} with one intercept and one volatility (the standard "
        f"deviation of the shock). A minor one has one or two {members}, or under 1% of them. "
        f"Their number is the smallest that the posterior does not reject at {LEVEL:.0%}; "
        "regimes().prior_sensitivity() shows how far it rests on the prior."
    ]
    if fit.ordered:
        notes.append(
            "A regime's mean is where the series would settle if the regime lasted, and a spell is "
            "an unbroken run of one regime."
            + " No mean is given where the VAR may have a unit root."
            * bool(found.table["mean"].isna().any())
        )
    if not leads:
        return Part(tables=[*breaks, *each, *details], notes=[*opening, *notes])
    if fit.ordered and not fit.settings.persistent:
        opening.append(
            "This model draws its regime afresh in every period. For regimes that last, and the "
            "dates of their changes, pass persistent=True."
        )
    return Part(opening, [*breaks, *each], details, notes)


def _spread_table(title: str, draws: dict[str, np.ndarray], alpha: float) -> Table:
    rows = [
        [name, *map(number, [x.mean(), x.std(), *np.quantile(x, _checks.tails(alpha))])]
        for name, x in draws.items()
    ]
    return Table(title, ["", "mean", "sd", f"{50 * alpha:g}%", f"{100 - 50 * alpha:g}%"], rows)


def _prior_name(fit: Fit) -> str:
    prior = fit.settings.prior
    if prior == Prior.paper(prior.alpha):
        return "paper's"
    defaults: dict[str, Any] = {}
    for option in fit.options if fit.ordered else ():
        defaults = option.defaults(fit.settings, fit.panel) | defaults
    name = "default" if prior == completed(Prior(coefs=prior.coefs), **defaults) else "custom"
    if isinstance(prior.coefs, Minnesota):
        return f"{name}, Minnesota"
    return f"{name}, learned shrinkage" if prior.coefs == "learned" else name


def _model_table(fit: Fit, parts: Sequence[Part]) -> Table:
    sample, settings, run = fit.data.sample, fit.settings, fit.run
    facts: dict[str, Any] = {"Series:": fit.n_series}
    facts["Observations:"] = sample.n_rows if fit.ordered else len(sample.values)
    if fit.ordered:
        index = fit.panel.index
        facts["Sample:"] = f"{format_date(index, 0)} to {format_date(index, -1)}"
        facts["Lags:"] = sample.lags
        facts["Regimes:"] = "persistent" if settings.persistent else "drawn each period"
        facts["Volatility:"] = "by regime"
        if fit.n_series > 1:
            facts["Shocks:"] = "correlated (recursive)" if sample.recursive else "independent"
        facts["Missing values:"] = np.count_nonzero(~sample.latent[sample.missing[:, 1]])
        facts["P(VAR is unstable):"] = f"{fit.explosive_share:.1%}"
    if fit.n_series > 1 and not fit.shared_regimes:
        facts["Series treated:"] = _SCHEMES[settings.scheme]
        facts["Kinds of regime:"] = _ATOMS[settings.atoms]
    facts["Prior:"] = _prior_name(fit)
    facts["Extra rare regimes:"] = f"discount {settings.discount:g}" if settings.discount else "no"
    facts["Draws:"] = f"{run.chains} chains x {run.per_chain}"
    facts["Warm-up, thinning:"] = f"{run.burn}, {run.thin}"
    for part in parts:
        facts |= part.facts
    cells = [cell for fact in facts.items() for cell in fact]
    cells += [""] * (len(cells) % 4)
    rows = [cells[first : first + 4] for first in range(0, len(cells), 4)]
    return Table(f"{type(fit.model).__name__} results", None, rows)


def _process_table(fit: Fit, alpha: float) -> Table:
    draws, found = fit.regime_finder.draws, {}
    for i, name in enumerate(["all series"] if fit.shared_regimes else fit.names):
        if fit.settings.persistent:
            found[f"chance of keeping the regime: persistence[{name}]"] = draws.rho[:, i]
    for j, values in enumerate(draws.alpha.T):
        found[f"tendency to new regimes: alpha[{j + 1}]"] = values
    return _spread_table("Learned settings", found, alpha)


def _pairs(fit: Fit, alpha: float) -> tuple[Table, list[str]]:
    """The table of how series are related, and notes on it."""
    columns, notes = {}, []
    if fit.ordered:
        table = dependence.comovement(fit, alpha)
        columns["correlation: data"] = [_share(x) for x in table["data"]]
        columns["model"] = [_share(x) for x in table["median"]]
        columns[band(alpha)] = [
            f"[{_share(x.lower)}, {_share(x.upper)}]" for x in table.itertuples()
        ]
        if np.mean((table["data"] < table["lower"]) | (table["data"] > table["upper"])) > 2 * alpha:
            notes.append(
                "The series are not correlated as the model's simulations are. The model's "
                "shocks= sets how they move together, and comovement(rank=True) discounts crises."
            )
    if not fit.shared_regimes:
        table = dependence.regime_similarity(fit, alpha)
        columns["regime similarity"] = [_share(x) for x in table["mean"]]
        columns["its prior"] = [_share(x) for x in table["prior"]]
        notes.append(
            "Regime similarity (the paper's correlation) says how alike two series' kinds of "
            "regime are, not whether they move together. Near its prior, the data say little of it."
        )
    rows = [
        [f"{a}, {b}", *cells]
        for (a, b), *cells in zip(table.index, *columns.values(), strict=True)
        if len(table) <= _MOST_PAIRS or a == fit.names[0]
    ]
    return Table("Relations between series", ["", *columns], rows), notes


def _share(value: float) -> str:
    """Two decimals, or a dash where there is no value, as when every replica overflowed."""
    return "-" if np.isnan(value) else f"{value:.2f}"


def _kinds(fit: Fit) -> str:
    names: dict[str, list] = {}
    for name, kind in zip(fit.names, fit.panel.kinds, strict=True):
        names.setdefault(kind, []).append(name)
    each = "; ".join(f"{kind}: {listed(own, len(own))}" for kind, own in names.items())
    cure = " To aggregate a column of unknown kind, say what it is with kinds=."
    return f"Kinds of column. {each[0].upper()}{each[1:]}.{cure * ('unknown' in names)}"


def summarise(fit: Fit, alpha: float) -> Report:
    """Assemble the summary from the parts of the regimes and of the options."""
    alpha, run = _checks.probability("alpha", alpha), fit.run
    options = [part for o in fit.options if fit.ordered and (part := o.summary(fit, alpha))]
    first, rest = ([part for part in options if part.leads is leads] for leads in (True, False))
    parts = [*first, _regime_part(fit, alpha, not first), *rest]
    opening, answers, tables, notes = (
        [item for part in parts for item in getattr(part, name)]
        for name in ("opening", "answers", "tables", "notes")
    )
    tables.insert(0, _model_table(fit, parts))
    if fit.ordered:
        values, rows = fit.param_draws
        for name, own in zip(fit.names, values.T, strict=True):
            draws = {row: x for row, x in zip(rows, own, strict=True) if x.any()}
            tables.append(_spread_table(f"Equation {name}", draws, alpha))
        current = " (L0, in the same period)" * (fit.data.sample.recursive and fit.n_series > 1)
        lags = f", and L1 a series one period back{current}" * bool(fit.data.sample.lags)
        notes += [f"In the equations, const is the average intercept{lags}.", _kinds(fit)]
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
    r_hat, bulk = fit.mixing["r_hat"].max(), fit.mixing["ess_bulk"].min()
    row = ["yes" if run.converged else "no", f"{r_hat:.3f}", f"{bulk:.0f}"]
    headers = ["converged", "largest R-hat (1 is best)", "fewest effective draws (ESS)"]
    tables += [_process_table(fit, alpha), Table("Convergence", headers, [row])]
    return Report(tables, notes, opening, answers)
