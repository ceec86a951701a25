"""What leading indicators do to the chances of entering and leaving recession."""

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._dates.calendar import format_date
from bpvar._design.panel import flat_index, pair_index
from bpvar._options.cycle.results import entering
from bpvar._options.cycle.results.phases import chains, require_cycle
from bpvar._results.display.report import Table, band, listed, percent
from bpvar._results.fit import Fit

_MOVES = ("enter", "leave")
_COLUMNS = ["mean", "lower", "upper", "probability", "sd", "half_life"]
_ENTRY_DRAWS = 400
_CLEAR, _LIKELY = 0.975, 0.8  # probabilities that an effect is there, and of one sign
_MOST_SENTENCES = 3


def _effects(fit: Fit, i: int, alpha: float) -> np.ndarray:
    """Series i's rows of the table, as (indicators, moves, columns)."""
    extras, prior = fit.run.draws.extras, fit.run.problem.hyperparameters
    ceiling = prior["leading_limits"][1]
    size = (
        ceiling * np.tanh(extras["leading_size"][:, i].transpose(0, 2, 1) / ceiling) + 0.0
    )  # no -0
    used = (extras["leading_effect"][:, i] != 0).sum(axis=0).transpose(1, 0, 2)
    weight = (used + 1e-9) / (used + 1e-9).sum(axis=2, keepdims=True)  # of each half-life
    spread = prior["leading_spread"] * prior["leading_units"][:, 1:]
    columns = [
        size.mean(axis=0),
        *np.quantile(size, _checks.tails(alpha), axis=0),
        (size != 0).mean(axis=0),
        (weight * spread[:, None]).sum(axis=2),
        weight @ (np.log(0.5) / np.log(prior["leading_keep"])),
    ]
    return np.stack(columns, axis=2)


def leading_effects(fit: Fit, alpha: float) -> pd.DataFrame:
    """Each indicator's effect on each phase."""
    phases, leading = fit.settings.phases, fit.settings.leading
    if not leading:
        raise ValueError(
            "This fit has no leading indicators. Make them columns and name them, as in "
            "BPDDPVAR(y, cycle=True, leading=['spread'])."
        )
    first = {i: chain[0] for chain in chains(fit) for i in chain}
    values = np.array([_effects(fit, first[i], alpha) for i in phases])
    levels = [flat_index([fit.names[i] for i in which]) for which in (phases, leading)]
    codes = np.indices(values.shape[:3]).reshape(3, -1)
    index = pd.MultiIndex([*levels, _MOVES], codes, names=["series", "indicator", "move"])
    return pd.DataFrame(values.reshape(len(index), -1), index, _COLUMNS)


def entry_path(fit: Fit, i: int, alpha: float) -> np.ndarray:
    """The mean and interval of series i's chance of entering recession, as (3, rows)."""
    levels = _checks.tails(alpha)
    drawn = entering.entry_probability(fit.data.sample, fit.draws.thinned(_ENTRY_DRAWS), i)
    drawn = np.broadcast_to(drawn, (len(drawn), fit.data.sample.n_rows))
    return np.vstack([drawn.mean(axis=0), np.quantile(drawn, levels, axis=0)])


def entry_probability(fit: Fit, alpha: float) -> pd.DataFrame:
    """`entry_path` of every series that has a phase."""
    require_cycle(fit)
    paths: dict[int, np.ndarray] = {}
    for chain in chains(fit):
        paths |= dict.fromkeys(chain, entry_path(fit, chain[0], alpha))
    pairs = [(fit.names[i], end) for i in sorted(paths) for end in _COLUMNS[:3]]
    values = np.vstack([paths[i] for i in sorted(paths)])
    return pd.DataFrame(values.T, fit.panel.index, pair_index(pairs, ("series", None)))


def _rounded(value: float) -> str:
    """Two significant digits, written without an exponent."""
    value = float(f"{value:.2g}")
    return f"{value:,.{max(0, 1 - int(np.floor(np.log10(value))))}f}"


def _times(log_odds: float) -> str:
    return _rounded(np.exp(log_odds))


def _sentence(name: object, whose: str, row: np.ndarray, chance: float, alpha: float) -> str:
    """The effect on entering recession, in the direction that raises the odds."""
    mean, lower, upper, _, sd, _ = row
    lower, upper = sorted(np.sign(mean) * np.array([lower, upper]))
    doubt = f" The probability that they are higher at all is {chance:.2f}." * bool(chance < _CLEAR)
    return (
        f"When {name} has lately been {_rounded(sd)} {'above' if mean > 0 else 'below'} its usual "
        f"level (one standard deviation), the odds of{whose} entering recession are "
        f"{_times(abs(mean))} times as high ({band(alpha)} {_times(lower)} to {_times(upper)})."
    ) + doubt


def summary_lines(fit: Fit, alpha: float) -> list[str]:
    """The likeliest effects on entering recession, and the indicators that show none."""
    if not fit.settings.leading:
        return []
    groups, names = chains(fit), [fit.names[k] for k in fit.settings.leading]
    found = np.array([_effects(fit, chain[0], alpha)[:, 0] for chain in groups])
    drawn = fit.run.draws.extras["leading_size"][:, [chain[0] for chain in groups], 0]
    chance, lines = (drawn * np.sign(found[..., 0]) > 0).mean(axis=0), []
    likely = sorted(np.argwhere(chance > _LIKELY).tolist(), key=lambda at: -chance[*at])
    for c, k in likely[:_MOST_SENTENCES]:
        whose = f" {fit.names[groups[c][0]]}" * (len(groups) > 1)
        lines.append(_sentence(names[k], whose, found[c, k], chance[c, k], alpha))
    if len(likely) > _MOST_SENTENCES:
        lines.append(f"leading_effects() has {len(likely) - _MOST_SENTENCES} more likely effects.")
    if idle := [name for name, own in zip(names, chance.T, strict=True) if own.max() <= _LIKELY]:
        lines.append(f"No clear effect on entering recession is found for {listed(idle)}.")
    if len(groups) == 1:
        entry = entry_path(fit, groups[0][0], alpha)[0]
        lines.append(
            f"The chance that an expansion would end in {format_date(fit.panel.index, -1)} was "
            f"{percent(entry[-1], 1)}, against {percent(entry.mean(), 1)} on average."
        )
    return lines


def summary_table(fit: Fit, alpha: float) -> Table:
    """Every effect, as a factor on the odds."""
    groups, rows = chains(fit), []
    for chain in groups:
        for k, both in zip(fit.settings.leading, _effects(fit, chain[0], alpha), strict=True):
            label = f"{fit.names[k]}" + f" on {fit.names[chain[0]]}" * (len(groups) > 1)
            cells = [
                [_times(mean), f"[{_times(lower)}, {_times(upper)}]", f"{probability:.2f}"]
                for mean, lower, upper, probability, *_ in both
            ]
            rows.append([label, *cells[0], *cells[1]])
    headers = [name for move in _MOVES for name in (move, band(alpha), "P(effect)")]
    title = "Factors on the odds to enter and leave recession, with an indicator one sd above usual"
    return Table(title, ["", *headers], rows)
