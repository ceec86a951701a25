"""What a fit tells the user when it stops early or falls short."""

from typing import Any

import numpy as np
import pandas as pd

from bpvar._sampler.convergence import LARGEST_R_HAT, SMALLEST_ESS, lagging
from bpvar._sampler.run import Run
from bpvar._warnings import TruncationWarning, convergence_warning, warn


class FitInterrupted(KeyboardInterrupt):
    """Ctrl-C stopped a fit.

    Attributes
    ----------
    results : results or None
        The draws so far, which the model also keeps as `partial_results`. None if the chains were
        still warming up or ran in other processes.
    """

    def __init__(self, results: Any = None, draws: int = 0) -> None:
        super().__init__(
            "Stopped before any draw was kept."
            if results is None
            else f"Stopped with {draws:,} draws a chain. They are in the model's "
            ".partial_results, whose .sample_more() goes on from there."
        )
        self.results = results


def convergence_advice(run: Run, mixing: pd.DataFrame) -> str:
    """What has not converged, and what to run next."""
    r_hat, bulk = mixing["r_hat"], mixing["ess_bulk"]
    if run.problem.retired:
        return "The chains have not converged, and are too old to continue. Fit the model again."
    if r_hat.isna().all() or bulk.isna().all():
        return "There are too few draws to judge convergence. Run res = res.sample_more(1000)."
    factor = np.clip(2.5 * SMALLEST_ESS / bulk.min(), 2, 10)
    more = 100 * int(np.ceil((factor - 1) * run.per_chain / 100))
    return (
        f"The chains have not converged on {lagging(r_hat, bulk).sum()} of {len(mixing)} "
        f"quantities: R-hat reaches {r_hat.max():.3f} ({r_hat.idxmax()}; at most {LARGEST_R_HAT} "
        f"is wanted) and bulk ESS falls to {bulk.min():.0f} ({bulk.idxmin()}; at least "
        f"{SMALLEST_ESS}). Run res = res.sample_more({more}), and see res.diagnostics()."
    )


def truncation_advice(run: Run) -> str:
    """How much weight the cap on sticks cut off."""
    cut = run.draws.cut
    return (
        f"The sampler reached its cap of {run.max_sticks:,} sticks, which cut off {cut.mean():.2g} "
        f"of the weight on average and {cut.max():.2g} at most, and so favours too few "
        "regimes. Lower the discount, or pass a larger max_sticks to fit."
    )


def report_problems(run: Run, mixing: pd.DataFrame) -> None:
    """Warn of chains that have not converged and of any truncation."""
    if not run.converged:
        warn(convergence_advice(run, mixing), convergence_warning())
    if run.draws.cut.any():
        warn(truncation_advice(run), TruncationWarning)
