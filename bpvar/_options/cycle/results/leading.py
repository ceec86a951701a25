"""What leading indicators do to the chances of entering and leaving recession."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar._dates.calendar import format_date
from bpvar._design.panel import pair_index
from bpvar._options.cycle.results.phases import Economy, by_series, economies, entry_probability
from bpvar._results.base import Results
from bpvar._results.display.plotting import window
from bpvar._results.display.report import Table, band, listed, percent
from bpvar._results.docstrings import documented
from bpvar._results.fit import Fit
from bpvar._results.intervals import WITH_MEAN, product_index, summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOVES = ("enter", "leave")
_COLUMNS = ["mean", "lower", "upper", "probability", "sd", "half_life"]
_ENTRY_DRAWS = 400
_CLEAR, _LIKELY = 0.975, 0.8  # probabilities that an effect is there, and of one sign
_MOST_SENTENCES = 3


def _effects(economy: Economy, alpha: float) -> np.ndarray:
    """An economy's rows of the table, as (indicators, moves, columns)."""
    run, chain = economy.fit.run, economy.number
    extras, prior = run.draws.extras, run.problem.hyperparameters
    ceiling = prior["leading_limits"][1]
    size = ceiling * np.tanh(extras["leading_size"][:, chain].mT / ceiling) + 0.0  # never -0
    used = (extras["leading_effect"][:, chain] != 0).sum(axis=0).transpose(1, 0, 2)
    weight = (used + 1e-9) / (used + 1e-9).sum(axis=2, keepdims=True)  # of each half-life
    spread = prior["leading_spread"] * prior["leading_units"][:, 1:]
    columns = [
        *summarise(size, alpha, WITH_MEAN),
        (size != 0).mean(axis=0),
        (weight * spread[:, None]).sum(axis=2),
        weight @ (np.log(0.5) / np.log(prior["leading_keep"])),
    ]
    return np.stack(columns, axis=2)


def entry_path(economy: Economy, alpha: float) -> np.ndarray:
    """The mean and interval of the chance of entering recession, as (3, rows)."""
    fit = economy.fit
    drawn = entry_probability(fit.data.sample, fit.draws.thinned(_ENTRY_DRAWS), economy.series[0])
    return np.broadcast_to(summarise(drawn, alpha, WITH_MEAN), (3, fit.data.sample.n_rows))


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


def summary_lines(fit: Fit, groups: list[Economy], alpha: float) -> list[str]:
    """The likeliest effects on entering recession, and the indicators that show none."""
    if not fit.settings.leading:
        return []
    names = [fit.names[k] for k in fit.settings.leading]
    found = np.array([_effects(one, alpha)[:, 0] for one in groups])
    drawn = fit.run.draws.extras["leading_size"][:, [one.number for one in groups], 0]
    chance, lines = (drawn * np.sign(found[..., 0]) > 0).mean(axis=0), []
    likely = sorted(np.argwhere(chance > _LIKELY).tolist(), key=lambda at: -chance[*at])
    for c, k in likely[:_MOST_SENTENCES]:
        whose = f" {groups[c].name}" * (len(groups) > 1)
        lines.append(_sentence(names[k], whose, found[c, k], chance[c, k], alpha))
    if len(likely) > _MOST_SENTENCES:
        lines.append(f"leading_effects() has {len(likely) - _MOST_SENTENCES} more likely effects.")
    if idle := [name for name, own in zip(names, chance.T, strict=True) if own.max() <= _LIKELY]:
        lines.append(f"No clear effect on entering recession is found for {listed(idle)}.")
    if len(groups) == 1:
        entry = entry_path(groups[0], alpha)[0]
        lines.append(
            f"The chance that an expansion would end in {format_date(fit.panel.index, -1)} was "
            f"{percent(entry[-1], 1)}, against {percent(entry.mean(), 1)} on average."
        )
    return lines


def summary_table(fit: Fit, groups: list[Economy], alpha: float) -> Table:
    """Every effect, as a factor on the odds."""
    rows = []
    for economy in groups:
        for k, both in zip(fit.settings.leading, _effects(economy, alpha), strict=True):
            label = f"{fit.names[k]}" + f" on {economy.name}" * (len(groups) > 1)
            cells = [
                [_times(mean), f"[{_times(lower)}, {_times(upper)}]", f"{probability:.2f}"]
                for mean, lower, upper, probability, *_ in both
            ]
            rows.append([label, *cells[0], *cells[1]])
    headers = [name for move in _MOVES for name in (move, band(alpha), "P(effect)")]
    title = "Factors on the odds to enter and leave recession, with an indicator one sd above usual"
    return Table(title, ["", *headers], rows)


@documented(
    examples_with_leading="""
    Examples
    --------
    >>> import bpvar
    >>> y = bpvar.growth(bpvar.datasets.load_us_ip())
    >>> y = y.join(bpvar.datasets.load_leading()["spread"]).loc["1985":"2019"]
    >>> res = bpvar.BPDDPVAR(y, lags=2, cycle=True, leading=["spread"]).fit(rng=0)"""
)
class LeadingMethods(Results):
    """What moves the chances of entering and leaving recession."""

    def leading_effects(self, alpha: float = 0.05) -> pd.DataFrame:
        """What each of the model's `leading` indicators does to the odds of a change of phase.

        An indicator acts through a weighted average of its past values. Its effect is the change in
        the log odds when that average is one standard deviation above the indicator's median, with
        the other indicators at theirs. Larger moves add less and less, up to a ceiling.

        {parameters_alpha}

        Returns
        -------
        DataFrame
            A row per (series, indicator, move), where the move is to "enter" or to "leave"
            recession. `mean`, `lower` and `upper` describe the effect, the draws without any
            included, and `probability` is that of there being one. `sd` is that standard deviation
            in the indicator's units, and `half_life` the periods over which the weights halve.

        References
        ----------
        Filardo, A. J. (1994). "Business-Cycle Phases and Their Transitional Dynamics." Journal of
        Business & Economic Statistics 12, 299-308.

        {examples_with_leading}
        >>> res.leading_effects().index.tolist()
        [('US', 'spread', 'enter'), ('US', 'spread', 'leave')]
        """
        fit = self._fit
        phases, leading = fit.settings.phases, fit.settings.leading
        if not leading:
            raise ValueError(
                "This fit has no leading indicators. Make them columns and name them, as in "
                "BPDDPVAR(y, cycle=True, leading=['spread'])."
            )
        values = np.array([_effects(one, alpha) for one in by_series(economies(fit)).values()])
        series, indicators = ([fit.names[i] for i in which] for which in (phases, leading))
        index = product_index(series=series, indicator=indicators, move=_MOVES)
        return pd.DataFrame(values.reshape(len(index), -1), index, _COLUMNS)

    def entry_probability(self, alpha: float = 0.05) -> pd.DataFrame:
        """The chance that a recession begins at each date, had the date before been an expansion.

        It rests on the `leading` indicators before the date, and with linked phases on the other
        economies' state, as the whole sample shows it. Without either it is constant. Parameters
        come from the whole fit: `bpvar.backtest` gives forecasts as they stood at the time.

        {parameters_alpha}

        Returns
        -------
        DataFrame
            Dates x (series, "mean" or "lower" or "upper"), for the series that have a phase.

        {examples_with_leading}
        >>> chance = res.entry_probability()["US", "mean"]
        """
        fit = self._fit
        found = economies(fit)
        paths, each = {one: entry_path(one, alpha) for one in found}, by_series(found)
        pairs = [(fit.names[i], end) for i in each for end in WITH_MEAN]
        values = np.vstack([paths[one] for one in each.values()])
        return pd.DataFrame(values.T, fit.panel.index, pair_index(pairs, ("series", None)))

    def plot_entry_probability(
        self,
        recessions: Any = None,
        *,
        alpha: float = 0.05,
        start: Any = None,
        end: Any = None,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw `entry_probability` with its band.

        Parameters
        ----------
        recessions : str, DataFrame or dict, optional
            Official recessions to shade, as in `plot_business_cycle`.
        {alpha}
        start, end : date, optional
            The first and last dates to show.
        series : name or list of names, optional
            By default one for each phase.
        {fig, ax}

        {returns_figure}
        """
        from bpvar._options.cycle.results.plot import plot_entry

        rows = window(self._fit.panel.index, start, end)
        return plot_entry(self._fit, recessions, rows, alpha, series, fig, ax)
