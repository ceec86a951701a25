"""A fit's states at each later row, given no row after it: where backtests forecast from."""

from dataclasses import replace

import numpy as np

from bpvar._analyses.prediction.components import Components, choose
from bpvar._analyses.prediction.mixture import log_mean
from bpvar._analyses.prediction.particles.cloud import Cloud
from bpvar._analyses.prediction.particles.equations import PATHS, has_paths
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws, spaced
from bpvar._draws.extras import IN_RECESSION

LOOK_BACK = 16  # rows before the new ones, whose states these may revise
# Few draws with many particles follow a turning point better than many draws with few.
_DRAWS, _PARTICLES, _VOICES = 500, 128, 8


def first_rows(sample: Sample, rows: int) -> Sample:
    """The sample cut to `rows` rows after its lags."""
    series = tuple(values[: sample.lags + rows] for values in sample.series)
    return replace(sample, series=series, exog=None if sample.exog is None else sample.exog[:rows])


def parameters_only(draws: Draws) -> Draws:
    """The draws with their paths cut to one row, which makes them cheap to repeat."""
    paths = {k: v[..., :1] for k, v in draws.extras.items() if k in (*PATHS, "common")}
    return replace(
        draws, labels=draws.labels[:, :1], gaps=draws.gaps[:, :0], extras=draws.extras | paths
    )


class Tracker:
    """Moves the draws of a fit to `fitted` through `sample`, which begins with the same rows.

    Attributes
    ----------
    recession : (series,)
        After `at`: the filtered chance of recession in its last row; NaN without a phase.
    """

    def __init__(
        self, fitted: Sample, sample: Sample, draws: Draws, mixture: Components, seed: int
    ) -> None:
        self._fitted, self._sample, self._seed = fitted, sample, seed
        self._all, self._mixture = draws, mixture
        self._log_density: dict[int, float] = {}
        self.recession = np.full(sample.n_series, np.nan)
        paths, first = has_paths(draws), max(fitted.n_rows - LOOK_BACK, 0)
        which = spaced(len(draws), _DRAWS if paths else len(draws))
        self._each = _VOICES if paths else 1
        self._cloud = Cloud(
            sample,
            draws.take(which) if paths else draws,
            Components(*(array[which] for array in mixture)),
            _PARTICLES if paths else 16,
            np.random.default_rng(seed),
            first if paths or draws.rho.any() or len(fitted.missing) else fitted.n_rows,
            fitted.n_rows,
        )

    def _advance(self, rows: int) -> Cloud:
        cloud = self._cloud
        while cloud.row < rows:
            log_density = cloud.step()
            self._log_density[cloud.row - 1] = float(log_mean(log_density))
        return cloud

    def logpdf(self, row: int) -> float:
        """The one-step log density of the values that a later row has. It moves past that row."""
        self._advance(row + 1)
        return self._log_density[row]

    def at(self, rows: int) -> tuple[Sample, Draws, Components]:
        """The first `rows` rows, with draws to forecast from. `rows` never goes back.

        Of the draws' paths, only the last row and the gaps among the next row's lags are filled in.
        """
        if rows == self._fitted.n_rows:
            if "phase" in (extras := self._all.extras):
                self._note_recession(extras["phase"][:, :, -1].T)
            return self._fitted, self._all, self._mixture
        cloud, sample = self._advance(rows), first_rows(self._sample, rows)
        if cloud.row != rows:
            raise ValueError(f"The filter is past row {rows}.")
        model, places = cloud.model, cloud.spread_out(self._each)
        rng, r = np.random.default_rng([self._seed, rows]), sample.n_series
        speaker = np.repeat(np.arange(len(model.draws)), self._each)
        draws = parameters_only(model.draws).take(speaker)
        labels = np.zeros((len(speaker), r * rows), np.int16)
        regimes = cloud.regimes[..., places].swapaxes(2, 3).reshape(r, len(speaker), -1)
        labels[:, rows - 1 :: rows] = choose(regimes, rng.random(regimes.shape[:2])).T
        gaps = np.zeros((len(speaker), len(sample.missing)))
        for back, (row, i) in enumerate(reversed(model.missing_lags(rows)), 1):
            gaps[:, -back] = cloud.value(row, i)[:, places].ravel()
        last = {k: cloud[k][..., places].reshape(r, -1).T for k in PATHS if k in draws.extras}
        if model.cycle:
            last["common"] = rng.random(len(speaker)) < cloud["downturn"][0, :, places].ravel()
            self._note_recession(cloud["phase"].reshape(r, -1))
        paths = {
            k: np.broadcast_to(v.astype(draws.extras[k].dtype)[..., None], (*v.shape, rows))
            for k, v in last.items()
        }
        return (
            sample,
            replace(draws, labels=labels, gaps=gaps, extras=draws.extras | paths),
            Components(*(array[speaker] for array in model.mixture)),
        )

    def _note_recession(self, phases: np.ndarray) -> None:
        share = IN_RECESSION[phases.astype(np.intp)].mean(axis=1)
        self.recession = np.where(self._cloud.model.chain >= 0, share, np.nan)
