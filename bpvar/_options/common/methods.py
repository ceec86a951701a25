"""The method of results that gives the common shock."""

from bpvar._docstrings import documented
from bpvar._options.common.results import CommonShock, common_shock
from bpvar._results.base import Results


@documented()
class CommonShockMethods(Results):
    """The shock that all series share."""

    def common_shock(self) -> CommonShock:
        """The common shock by date, its loadings, and the shares of variance that it explains.

        The model must have ``shocks="common"``.

        Returns
        -------
        CommonShock
            With `summary_frame`, `loadings`, `variance_shares` and `plot`.

        Examples
        --------
        >>> import bpvar
        >>> y = bpvar.growth(bpvar.datasets.load_ipi()).loc["2000":]
        >>> res = bpvar.BPDDPVAR(y, lags=2, shocks="common").fit(rng=0)
        >>> shock = res.common_shock()
        >>> spring = shock.summary_frame().loc["2020-03":"2020-05"]
        >>> shares = shock.variance_shares()
        """
        return common_shock(self._fit)
