"""What the results of every model have."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Self

from bpvar._design.panel import Labelled
from bpvar._draws.draws import Draws
from bpvar._results.display.warnings import FitInterrupted, report_problems
from bpvar._results.docstrings import documented
from bpvar._results.fit import Fit
from bpvar._sampler.run import Run

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary


@documented()
class Results:
    """A fit and its model. The results of each model add classes of methods, one for each role."""

    def __init__(self, model: Any, run: Run, data: Labelled | None = None) -> None:
        self.model = model
        self._fit = Fit(model, run, data)

    def __reduce__(self) -> tuple:
        return type(self), (self.model, self._fit.run, self._fit.data)

    def __repr__(self) -> str:
        names, run = ", ".join(map(repr, self.names[:4])) + ", ..." * (self.neqs > 4), self._run
        return (
            f"<{type(self).__name__}: [{names}], {self.nobs} observations, {run.chains} chains of "
            f"{run.per_chain} draws; see .summary()>"
        )

    def _finished(self) -> Self:
        """Pass on an interruption, or warn of anything that went wrong."""
        fit = self._fit
        if fit.run.interrupted:
            fit.model.partial_results = self
            raise FitInterrupted(self, fit.run.per_chain)
        report_problems(fit.run, fit.mixing)
        return self

    @property
    def _draws(self) -> Draws:
        return self._fit.draws

    @property
    def _run(self) -> Run:
        return self._fit.run

    def summary(self, alpha: float = 0.05) -> "Summary":
        """Summarise the fit: the answer on the first screen, and the model's workings after it.

        {parameters_alpha}

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or export it with `as_text`, `as_html`, `as_latex` or `as_csv`.

        {examples_with_fit}
        >>> text = res.summary().as_text()
        """
        from bpvar._results.display.summary import summarise

        return summarise(self._fit, alpha)

    @property
    def names(self) -> list[Hashable]:
        """The names of the series."""
        return list(self._fit.names)

    @property
    def neqs(self) -> int:
        """The number of series."""
        return self._fit.n_series

    @property
    def nobs(self) -> int:
        """The number of rows after the first `lags`; for a mixture, of all observations."""
        sample = self._fit.data.sample
        return sample.n_rows if self._fit.ordered else len(sample.values)
