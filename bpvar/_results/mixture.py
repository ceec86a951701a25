"""The results of a mixture."""

import numpy as np

from bpvar._analyses.prediction.mixture import Mixture
from bpvar._results.plotting import RegimePlots


class BPDDPMixtureResults(RegimePlots):
    """The posterior of a `BPDDPMixture`. A series is a group, and a regime a component."""

    def _average_density(self, i: int, grid: np.ndarray) -> np.ndarray:
        return Mixture(*self._components.of(i), np.zeros((1, len(self._draws)))).pdf(grid)[0]
