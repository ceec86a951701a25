"""Leading indicators move the odds of entering and leaving recession (Filardo, 1994)."""

from collections.abc import Iterator

import numpy as np

from bpvar._analyses.prediction.model.terms import Chain, Term
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws
from bpvar._options.cycle.memory import memories, updated_memory


class _Indicators:
    """A driver whose memory is each indicator's weighted averages, one after another."""

    path = "phase"

    def __init__(self, extras: dict[str, np.ndarray]) -> None:
        names = "columns", "units", "keep", "limits", "tilt"  # the same in every draw
        self.columns, units, keep, limits, self._tilt = (extras[f"leading_{k}"][0] for k in names)
        self._averaging, self._ceiling = (units, keep, limits[0]), limits[1]
        self._effect = extras["leading_effect"]

    def memories(self, sample: Sample) -> np.ndarray:
        values = np.column_stack([sample.series[i] for i in self.columns])
        return memories(values, *self._averaging)[sample.lags :].reshape(sample.n_rows + 1, -1)

    def updated(self, memory: np.ndarray, values: np.ndarray) -> np.ndarray:
        averages = memory.reshape(*memory.shape[:-1], len(self.columns), -1)
        return updated_memory(averages, values, *self._averaging).reshape(*values.shape[:-1], -1)

    def tilt(self, chain: Chain, memory: np.ndarray, draws: slice | np.ndarray) -> np.ndarray:
        effect = self._effect[draws, chain.number]
        total = memory @ effect.reshape(len(effect), 2, -1).mT
        return np.exp(np.tensordot(self._ceiling * np.tanh(total / self._ceiling), self._tilt, 1))


def terms(draws: Draws) -> Iterator[Term]:
    """The indicators as a driver of the phases."""
    yield _Indicators(draws.extras)
