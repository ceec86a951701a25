"""The historical decomposition, labelled."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.historical import contributions
from bpvar._dates.calendar import locate
from bpvar._design.panel import Panel, flat_index
from bpvar._draws.draws import Draws, spaced
from bpvar._results.display.plotting import chosen
from bpvar._results.forecasts.bands import Bands, describe

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NUMBERS = 10_000_000


class HistoricalDecomposition:
    """Each value of the sample, split into what each source has contributed to it.

    Attributes
    ----------
    index : Index
        The dates.
    names : list
        The series.
    sources : list
        "baseline", the path from the first lags with average intercepts and no shocks; "exog";
        "regimes", the intercepts' departures from their averages; "cycle" and "trend"; and the
        shocks, as "US shock". A model has only the sources that apply to it.
    """

    def __init__(self, data: Panel, draws: Draws, mixture: Components) -> None:
        self.index: pd.Index = data.index
        self.names: list[Hashable] = list(data.names)
        each = data.observed.size * (len(self.names) + 4)
        which = spaced(len(draws), int(np.clip(_MOST_NUMBERS // each, 50, 1000)))
        kept = draws.take(which), Components(*(array[which] for array in mixture))
        common, self._drawn = contributions(data.sample, *kept)
        self.sources = [*common, *(f"{name} shock" for name in self.names)]
        self._observed = data.observed

    def __repr__(self) -> str:
        return describe(self, self.names, self.index)

    @property
    def contributions(self) -> pd.DataFrame:
        """The posterior means, as dates x (series, source).

        Over the sources they add up to the data, and in a gap to its nowcast.
        """
        return Bands(self.index, self.names).frame(self._drawn.mean(axis=0), self.sources, "source")

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """`mean`, `lower` and `upper` by (series, date, source)."""
        ends = np.quantile(self._drawn, _checks.tails(alpha), axis=0)
        values = np.stack([self._drawn.mean(axis=0), *ends], axis=-1).transpose(1, 0, 2, 3)
        index = pd.MultiIndex(
            [flat_index(self.names), self.index, self.sources],
            np.indices(values.shape[:3]).reshape(3, -1),
            names=["series", "date", "source"],
        )
        return pd.DataFrame(values.reshape(-1, 3), index, ["mean", "lower", "upper"])

    def plot(
        self,
        start: Any = None,
        end: Any = None,
        *,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Stack the contributions under the data less the baseline, from `start` through `end`.

        Of more than four series, a panel shows its three largest shocks and the sum of the rest.
        """
        from bpvar._plots.historical import plot_history

        which = chosen(self.names, series)
        first = 0 if start is None else locate(self.index, start)
        last = len(self.index) if end is None else locate(self.index, end, "right") + 1
        if first >= last:
            raise ValueError(f"start ({start}) is after end ({end}).")
        parts = self._drawn[:, first:last].mean(axis=0)[:, which]
        departures = self._observed.iloc[first:last, which] - parts[..., 0]
        return plot_history(departures, parts[..., 1:], self.sources[1:], len(self.names), fig, ax)
