"""The Beta-product process before any data: its moments, its draws and the choice of alpha."""

import math
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bpvar import _checks
from bpvar._docstrings import documented
from bpvar._priors import gates, moments
from bpvar._warnings import TruncationWarning, warn

_LARGEST_ALPHA = 1e100
_DEFAULT_STICKS = 10_000
_DEFAULT_NUMBERS = 20_000_000  # 160 MB of weights and atoms


@dataclass(frozen=True, eq=False)
class MeasureDraws:
    """Draws of the dependent random measures, from `BetaProductProcess.rvs`.

    Attributes
    ----------
    weights : ndarray of shape (size, n_series, sticks)
        The weights W, not rescaled: with `leftover` they sum to one.
    intercept, volatility : ndarray of shape (size, sticks)
        The atoms mu and sigma, common to all series.
    leftover : ndarray of shape (size, n_series)
        The weight of all the sticks that were not drawn.
    """

    weights: np.ndarray
    intercept: np.ndarray
    volatility: np.ndarray
    leftover: np.ndarray

    def __repr__(self) -> str:
        return "<MeasureDraws: {} draws of {} series, {} sticks>".format(*self.weights.shape)


@documented()
@dataclass(frozen=True, init=False)
class BetaProductProcess:
    """Dependent Dirichlet or Pitman-Yor processes with common atoms and fixed concentrations.

    Parameters
    ----------
    alpha : sequence of float
        The concentrations: two under H1, one per series under H2.
    n_series : int
        The number of random measures, r.
    scheme : {"H1", "H2"}
        Under H1 every series has concentration ``sum(alpha)``. Under H2 the first series has
        ``sum(alpha)``, the next ``sum(alpha[:-1])``, and the last ``alpha[0]``.
    discount : float
        The Pitman-Yor discount l, in [0, 1). Zero gives Dirichlet processes.

    References
    ----------
    {paper}

    Examples
    --------
    >>> from bpvar import BetaProductProcess
    >>> process = BetaProductProcess([1.0, 1.0])
    >>> process.expected_regimes(100).round(1)
    array([8.4, 8.4])
    >>> process.rvs(5, rng=0).leftover.shape
    (5, 2)
    """

    alpha: tuple[float, ...]
    n_series: int
    scheme: str
    discount: float

    def __init__(
        self, alpha: Iterable[float], n_series: int = 2, scheme: str = "H1", discount: float = 0.0
    ) -> None:
        if isinstance(alpha, str | bytes | Mapping | Set) or not np.iterable(alpha):
            raise TypeError(
                f"alpha must be a sequence of numbers such as (1.0, 1.0), not {alpha!r}."
            )
        values = tuple(_checks.positive(f"alpha[{i}]", value) for i, value in enumerate(alpha))
        if max(values, default=0) > _LARGEST_ALPHA:
            raise ValueError(f"alpha must not exceed {_LARGEST_ALPHA:g}, not {max(values):g}.")
        vars(self).update(
            alpha=values,
            n_series=_checks.integer("n_series", n_series, 1),
            scheme=_checks.choice("scheme", scheme, gates.SCHEMES),
            discount=gates.check_discount(discount),
        )
        gates.check_n_concentrations(len(self.alpha), self.scheme, self.n_series)

    def correlation(self) -> np.ndarray:
        """The correlations of the weights G_i(A) that the series give any one set A.

        Returns
        -------
        ndarray of shape (n_series, n_series)
        """
        return moments.measure_correlation(self.scheme, self.n_series, self.discount, self.alpha)

    def stick_correlation(self, stick: int = 1) -> np.ndarray:
        """The correlations of the fractions S_ik broken off at stick k.

        Parameters
        ----------
        stick : int
            Sticks count from 1. Without a discount all of them have the same correlations.

        Returns
        -------
        ndarray of shape (n_series, n_series)
        """
        k = _checks.integer("stick", stick, 1)
        return moments.stick_correlation(self.scheme, self.n_series, self.discount, self.alpha, k)

    def density_correlation(
        self,
        y: ArrayLike,
        other: ArrayLike | None = None,
        *,
        mean_loc: float = 0.0,
        mean_var: float = 10.0,
        var_shape: float = 0.5,
        var_scale: float = 0.5,
    ) -> np.ndarray:
        """The correlations of the random normal-mixture densities f_i(y) and f_j(other).

        Parameters
        ----------
        y, other : array_like
            The points, broadcast together. `other` defaults to `y`, and then the result equals
            `correlation()` at every point and under every base measure.
        mean_loc, mean_var, var_shape, var_scale : float
            The base measure: a normal law for an atom's mean and an independent inverse gamma
            for its variance. The defaults are the paper's.

        Returns
        -------
        ndarray of shape (..., n_series, n_series)
        """
        base = _check_base(mean_loc, mean_var, var_shape, var_scale)
        first = _check_points("y", y)
        second = first if other is None else _check_points("other", other)
        try:
            pairs = np.broadcast(first, second)
        except ValueError:
            raise ValueError(
                f"y and other must broadcast together, not {first.shape} and {second.shape}."
            ) from None
        kernel = [moments.kernel_correlation(u, v, *base) for u, v in pairs]
        return np.multiply.outer(np.reshape(kernel, pairs.shape), self.correlation())

    def expected_regimes(self, nobs: int) -> np.ndarray:
        """The mean number of regimes that each series visits.

        Parameters
        ----------
        nobs : int
            The number of observations per series.

        Returns
        -------
        ndarray of shape (n_series,)
        """
        nobs = _checks.integer("nobs", nobs, 1)
        totals = moments.marginal_concentrations(self.scheme, self.n_series, self.alpha)
        return np.array([moments.expected_regimes(total, self.discount, nobs) for total in totals])

    def rvs(
        self,
        size: int = 1,
        *,
        rng: int | np.random.Generator | None = None,
        tol: float = 1e-6,
        max_sticks: int | None = None,
        mean_loc: float = 0.0,
        mean_var: float = 10.0,
        var_shape: float = 0.5,
        var_scale: float = 0.5,
    ) -> MeasureDraws:
        """Draw the dependent measures.

        Parameters
        ----------
        size : int
            The number of independent draws.
        {rng}
        tol : float
            Sticks are broken until no series in any draw has more than this weight left.
        max_sticks : int, optional
            Stop here at the latest. The default is 10,000, or as many as fit in 160 MB if fewer.
        mean_loc, mean_var, var_shape, var_scale : float
            The base measure, as in `density_correlation`.

        Returns
        -------
        MeasureDraws
            The arrays ``weights``, ``intercept``, ``volatility`` and ``leftover``.

        Warns
        -----
        TruncationWarning
            If `max_sticks` is reached before `tol`.
        """
        size, tol = _checks.integer("size", size, 1), _checks.probability("tol", tol)
        loc, var, shape, scale = _check_base(mean_loc, mean_var, var_shape, var_scale)
        if max_sticks is None:
            max_sticks = min(_DEFAULT_STICKS, _DEFAULT_NUMBERS // (size * (self.n_series + 2)) or 1)
        max_sticks = _checks.integer("max_sticks", max_sticks, 1)
        generator = _checks.generator(rng)

        table = gates.gate_table(self.scheme, self.n_series, self.discount)
        series, leftover = np.arange(self.n_series), np.ones((size, self.n_series))
        weights: list[np.ndarray] = []
        while len(weights) < max_sticks and leftover.max() > tol:
            shapes = gates.gate_shapes(table, np.array(self.alpha), np.array([len(weights)]))[0]
            opened = generator.beta(shapes[:, 0], shapes[:, 1], (size, len(shapes)))
            fraction = np.cumprod(opened[:, table.path], axis=-1)[:, series, table.depth - 1]
            weights.append(leftover * fraction)
            leftover = leftover * (1 - fraction)
        if leftover.max() > tol:
            warn(
                f"{max_sticks} sticks leave up to {leftover.max():.3g} of a series' weight undrawn "
                f"({leftover.mean():.3g} on average); it is reported in `leftover`. "
                "Raise max_sticks or tol.",
                TruncationWarning,
            )
        atoms = size, len(weights)
        intercept = generator.normal(loc, math.sqrt(var), atoms)
        with np.errstate(divide="ignore"):
            volatility = math.sqrt(scale) / np.sqrt(generator.standard_gamma(shape, atoms))
        return MeasureDraws(np.stack(weights, axis=-1), intercept, volatility, leftover)

    @classmethod
    def elicit(
        cls,
        correlation: float,
        n_regimes: float,
        nobs: int,
        *,
        n_series: int = 2,
        scheme: str = "H1",
        discount: float = 0.0,
    ) -> Self:
        """Find the process with a wanted correlation and expected number of regimes.

        Parameters
        ----------
        correlation : float
            Between any two measures under H1. Under H2, between the first and the last, with
            ``alpha[1:]`` all equal.
        n_regimes : float
            Expected of every series under H1. Under H2, of the first, which has the most.
        nobs : int
            The number of observations per series.
        n_series, scheme, discount
            As for the class.

        Returns
        -------
        BetaProductProcess

        Raises
        ------
        ValueError
            If no concentrations give both. The message states the attainable range.
        """
        from scipy.optimize import brentq

        correlation = _checks.number("correlation", correlation)
        n_regimes = _checks.number("n_regimes", n_regimes)
        nobs, n_series = _checks.integer("nobs", nobs, 2), _checks.integer("n_series", n_series, 2)
        scheme = _checks.choice("scheme", scheme, gates.SCHEMES)
        discount = gates.check_discount(discount)
        later, bracket = gates.n_concentrations(scheme, n_series) - 1, (-80.0, 80.0)

        def count(log_total: float) -> float:
            return moments.expected_regimes(math.exp(log_total), discount, nobs)

        fewest, most = map(count, bracket)
        if not fewest < n_regimes < min(most, nobs):
            raise ValueError(
                f"With nobs={nobs} and discount={discount:g}, n_regimes must lie strictly between "
                f"{fewest:.6g} and {nobs}, not {n_regimes:g}."
                + (" A lower discount allows fewer." if 1 < n_regimes <= fewest else "")
            )
        total = math.exp(brentq(lambda t: count(t) - n_regimes, *bracket))

        def split(logit: float) -> tuple[float, float]:
            return total / (1 + math.exp(-logit)), total / (1 + math.exp(logit))

        def attained(logit: float) -> float:
            # The first and the last series on their own are a two-series process of the scheme.
            return moments.measure_correlation(scheme, 2, discount, split(logit))[0, 1]

        lowest, highest = sorted(map(attained, bracket))
        if not lowest < correlation < highest or correlation > 1 - 1e-12:
            limit = (1 - discount) / (2 - discount) if scheme == "H1" else 0
            remedy = f" More regimes lower this floor, toward {limit:.3g}."
            raise ValueError(
                f"Under {scheme} with {n_regimes:g} regimes in {nobs} observations, correlation "
                f"must lie strictly between {lowest:.6g} and 1, not {correlation:g}."
                + (remedy if correlation <= lowest else "")
            )
        first, rest = split(brentq(lambda t: attained(t) - correlation, *bracket))
        return cls([first] + [rest / later] * later, n_series, scheme, discount)


def _check_base(loc: Any, var: Any, shape: Any, scale: Any) -> tuple[float, float, float, float]:
    return (
        _checks.number("mean_loc", loc),
        _checks.positive("mean_var", var),
        _checks.positive("var_shape", shape),
        _checks.positive("var_scale", scale),
    )


def _check_points(name: str, value: Any) -> np.ndarray:
    points = np.asarray(value)
    if points.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be a number or an array of numbers, not {value!r}.")
    if not np.isfinite(points).all():
        raise ValueError(f"{name} must be finite; drop its missing or infinite points.")
    return points.astype(float)
