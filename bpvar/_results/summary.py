"""What the summary says."""

from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._dates.calendar import format_date
from bpvar._design.panel import Panel
from bpvar._priors.prior import Minnesota, Prior
from bpvar._results import clustering
from bpvar._results.fit import Fit
from bpvar._results.notices import convergence_advice, truncation_advice
from bpvar._results.regimes import regime_table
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


def _model_table(fit: Fit) -> Table:
    data, settings, run = fit.data, fit.settings, fit.run
    facts: dict[str, Any] = {"Scheme:": settings.scheme, "Discount:": f"{settings.discount:g}"}
    facts |= {"Atoms:": settings.atoms, "Prior:": _prior_name(settings.prior)}
    facts |= {
        "Series:": fit.n_series,
        "Observations:": data.sample.n_rows if fit.ordered else len(data.sample.values),
    }
    if isinstance(data, Panel):
        facts["Sample:"] = f"{format_date(data.index, 0)} to {format_date(data.index, -1)}"
        facts["Lags:"] = data.lags
        facts["Regimes:"] = "persistent" if settings.persistent else "drawn each period"
        facts["Shocks:"] = "recursive" if data.recursive else "independent"
        facts["Missing values:"] = len(data.sample.missing)
        facts["Explosive draws:"] = f"{fit.explosive_share:.1%}"
    facts |= {
        "Draws:": f"{run.chains} chains x {run.per_chain}",
        "Burn, thin:": f"{run.burn}, {run.thin}",
    }
    cells = [cell for fact in facts.items() for cell in fact]
    rows = [cells[first : first + 4] for first in range(0, len(cells), 4)]
    return Table(f"{type(fit.model).__name__} results", None, rows)


def _count_table(fit: Fit) -> Table:
    def likeliest(chances: pd.Series) -> str:
        return ", ".join(
            f"{count} ({p:.2f})" for count, p in chances.nlargest(3).items() if p >= 0.005
        )

    every, major = clustering.n_regimes(fit), clustering.n_major_regimes(fit)
    rows = [
        [name, likeliest(major.iloc[:, i]), likeliest(every.iloc[:, i])]
        for i, name in enumerate(fit.names)
    ]
    headers = ["", "without minor clusters", "with minor clusters"]
    return Table("Likeliest numbers of regimes (probability)", headers, rows)


def _regime_tables(fit: Fit, alpha: float) -> list[Table]:
    tables = []
    band, dated = f"{100 * (1 - alpha):g}% interval", isinstance(fit.data, Panel)
    headers = ["", "intercept", band, "volatility", band, "obs", "share", "spells"][: 7 + dated]
    for i, name in enumerate(fit.names):
        own, rows = regime_table(fit, i, fit.partitions.of(i), alpha), []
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


def _coefficient_tables(fit: Fit, alpha: float) -> list[Table]:
    values, rows = fit.param_draws
    used = fit.data.sample.n_regressors + 1
    return [
        _spread_table(
            f"Equation {name}", dict(zip(rows[: used[i]], values[:, :, i].T, strict=False)), alpha
        )
        for i, name in enumerate(fit.names)
    ]


def _process_table(fit: Fit, alpha: float) -> Table:
    draws, settings = fit.run.draws, fit.settings
    found = {f"alpha[{j + 1}]": values for j, values in enumerate(draws.alpha.T)}
    correlation, pairs = fit.correlation_draws
    if settings.scheme == "H1" and len(pairs) > 1:
        found["correlation[any two]"] = correlation[:, 0]
    else:
        shown = [(a, b) for a, b in pairs if len(pairs) <= _MOST_PAIRS or a == fit.names[0]]
        found |= {f"correlation[{a}, {b}]": correlation[:, pairs.index((a, b))] for a, b in shown}
    if settings.persistent:
        found |= {f"persistence[{name}]": draws.rho[:, i] for i, name in enumerate(fit.names)}
    return _spread_table("Concentrations and dependence", found, alpha)


def _convergence_table(fit: Fit) -> Table:
    mixing = fit.mixing
    row = [
        "yes" if fit.run.converged else "no",
        f"{mixing['r_hat'].max():.3f}",
        f"{mixing['ess_bulk'].min():.0f}",
    ]
    return Table("Convergence", ["converged", "largest R-hat", "smallest bulk ESS"], [row])


def summarise(fit: Fit, alpha: float) -> Report:
    """Assemble the summary of a VAR's or a mixture's results."""
    alpha = _checks.probability("alpha", alpha)
    run, notes = (
        fit.run,
        [
            "Regimes are Dahl's least-squares partition, numbered from the lowest intercept. "
            "Where they overlap, single dates are uncertain: see smoothed_marginal_probabilities, "
            "or regimes('vi') for only the regimes that the data tell apart.",
            "A minor cluster has one or two observations, or under 1% of them.",
        ],
    )
    if appended := len(fit.data.sample.values) - len(run.problem.sample.values):
        notes.append(f"The last {appended // fit.n_series} row(s) were appended without a refit.")
    if not fit.run.converged:
        notes.append(convergence_advice(run, fit.mixing))
    if run.draws.cut.any():
        notes.append(truncation_advice(run))
    tables = [_model_table(fit), _count_table(fit), *_regime_tables(fit, alpha)]
    if isinstance(fit.data, Panel):
        tables += _coefficient_tables(fit, alpha)
    return Report([*tables, _process_table(fit, alpha), _convergence_table(fit)], notes)
