"""What the summary says."""

from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._dates.calendar import format_date
from bpvar._design.panel import Panel
from bpvar._priors.prior import Minnesota, Prior
from bpvar._results.notices import convergence_advice, truncation_advice
from bpvar._results.report import Report, Table

_MOST_PAIRS = 15


def _number(value: float) -> str:
    """Three decimals where that shows the value, else three digits and an exponent."""
    return f"{value:.3f}" if value == 0 or 1e-3 <= abs(value) < 1e5 else f"{value:.2e}"


def _interval(low: float, high: float) -> str:
    return f"[{_number(low)}, {_number(high)}]"


def _spread_table(title: str, draws: dict[str, np.ndarray], alpha: float) -> Table:
    rows = [
        [
            name,
            *map(
                _number, [values.mean(), values.std(), *np.quantile(values, _checks.tails(alpha))]
            ),
        ]
        for name, values in draws.items()
    ]
    return Table(title, ["", "mean", "sd", f"{50 * alpha:g}%", f"{100 - 50 * alpha:g}%"], rows)


def _prior_name(prior: Prior) -> str:
    if prior == Prior.paper(prior.alpha):
        return "paper's"
    if prior == Prior(coefs=prior.coefs):
        return "default, Minnesota" if isinstance(prior.coefs, Minnesota) else "default"
    return "custom"


def _model_table(results: Any) -> Table:
    data, settings, run = results._data, results._settings, results._run
    facts = {"Scheme:": settings.scheme, "Discount:": f"{settings.discount:g}"}
    facts |= {"Atoms:": settings.atoms, "Prior:": _prior_name(settings.prior)}
    facts |= {"Series:": results.neqs, "Observations:": results.nobs}
    if isinstance(data, Panel):
        facts["Sample:"] = f"{format_date(data.index, 0)} to {format_date(data.index, -1)}"
        facts["Lags:"] = data.lags
        facts["Regimes:"] = "persistent" if settings.persistent else "drawn each period"
        facts["Shocks:"] = "recursive" if data.recursive else "independent"
        facts["Missing values:"] = len(data.sample.missing)
        facts["Explosive draws:"] = f"{results.explosive_share:.1%}"
    facts |= {
        "Draws:": f"{run.chains} chains x {run.per_chain}",
        "Burn, thin:": f"{run.burn}, {run.thin}",
    }
    cells = [cell for fact in facts.items() for cell in fact]
    rows = [cells[first : first + 4] for first in range(0, len(cells), 4)]
    return Table(f"{type(results.model).__name__} results", None, rows)


def _count_table(results: Any) -> Table:
    def likeliest(chances: pd.Series) -> str:
        return ", ".join(
            f"{count} ({p:.2f})" for count, p in chances.nlargest(3).items() if p >= 0.005
        )

    every, major = results.n_regimes, results.n_major_regimes
    rows = [
        [name, likeliest(major.iloc[:, i]), likeliest(every.iloc[:, i])]
        for i, name in enumerate(results.names)
    ]
    headers = ["", "without minor clusters", "with minor clusters"]
    return Table("Likeliest numbers of regimes (probability)", headers, rows)


def _regime_tables(results: Any, alpha: float) -> list[Table]:
    regimes, tables = results.regimes(alpha=alpha), []
    band, dated = f"{100 * (1 - alpha):g}% interval", isinstance(results._data, Panel)
    headers = ["", "intercept", band, "volatility", band, "obs", "share", "spells"][: 7 + dated]
    for i, name in enumerate(results.names):
        own, rows = regimes.table[regimes.table.index.codes[0] == i], []
        for k, row in enumerate(own.itertuples()):
            cells = [f"{k} minor" if row.minor else k]
            cells += [_number(row.intercept), _interval(row.intercept_lower, row.intercept_upper)]
            cells += [
                _number(row.volatility),
                _interval(row.volatility_lower, row.volatility_upper),
            ]
            rows.append([*cells, row.nobs, f"{row.share:.1%}", *([row.spells] if dated else [])])
        order = np.argsort(own["minor"].to_numpy(), kind="stable")
        tables.append(Table(f"Regimes of {name}", headers, [rows[k] for k in order]))
    return tables


def _coefficient_tables(results: Any, alpha: float) -> list[Table]:
    values, rows = results._param_draws
    used = results._data.sample.n_regressors + 1
    return [
        _spread_table(
            f"Equation {name}", dict(zip(rows[: used[i]], values[:, :, i].T, strict=False)), alpha
        )
        for i, name in enumerate(results.names)
    ]


def _process_table(results: Any, alpha: float) -> Table:
    draws, settings = results._run.draws, results._settings
    found = {f"alpha[{j + 1}]": values for j, values in enumerate(draws.alpha.T)}
    correlation, pairs = results._correlation_draws
    if settings.scheme == "H1" and len(pairs) > 1:
        found["correlation[any two]"] = correlation[:, 0]
    else:
        shown = [(a, b) for a, b in pairs if len(pairs) <= _MOST_PAIRS or a == results.names[0]]
        found |= {f"correlation[{a}, {b}]": correlation[:, pairs.index((a, b))] for a, b in shown}
    if settings.persistent:
        found |= {f"persistence[{name}]": draws.rho[:, i] for i, name in enumerate(results.names)}
    return _spread_table("Concentrations and dependence", found, alpha)


def _convergence_table(results: Any) -> Table:
    mixing = results._mixing
    row = [
        "yes" if results.converged else "no",
        f"{mixing['r_hat'].max():.3f}",
        f"{mixing['ess_bulk'].min():.0f}",
    ]
    return Table("Convergence", ["converged", "largest R-hat", "smallest bulk ESS"], [row])


def summarise(results: Any, alpha: float) -> Report:
    """Assemble the summary of a VAR's or a mixture's results."""
    run, notes = (
        results._run,
        [
            "Regimes are Dahl's least-squares partition, numbered from the lowest intercept. "
            "Where they overlap, single dates are uncertain: see smoothed_marginal_probabilities, "
            "or regimes('vi') for only the regimes that the data tell apart.",
            "A minor cluster has one or two observations, or under 1% of them.",
        ],
    )
    if appended := len(results._data.sample.values) - len(run.problem.sample.values):
        notes.append(f"The last {appended // results.neqs} row(s) were appended without a refit.")
    if not results.converged:
        notes.append(convergence_advice(run, results._mixing))
    if results.truncated_mass:
        notes.append(truncation_advice(run))
    tables = [_model_table(results), _count_table(results), *_regime_tables(results, alpha)]
    if isinstance(results._data, Panel):
        tables += _coefficient_tables(results, alpha)
    return Report([*tables, _process_table(results, alpha), _convergence_table(results)], notes)
