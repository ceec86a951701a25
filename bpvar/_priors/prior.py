"""The priors that users choose."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from bpvar import _checks
from bpvar._docstrings import documented
from bpvar._priors.gates import check_n_concentrations, n_concentrations


@dataclass(frozen=True)
class Gamma:
    """A gamma prior, with mean ``shape / rate``.

    Parameters
    ----------
    shape, rate : float
        Both positive.

    Examples
    --------
    Concentrations with a prior mean of 2, which expects more regimes than the default's 0.5:

    >>> from bpvar import Gamma, Prior
    >>> Prior(alpha=Gamma(2, 1))
    Prior(alpha=Gamma(shape=2.0, rate=1.0))
    """

    shape: float
    rate: float

    def __post_init__(self) -> None:
        for name in ("shape", "rate"):
            object.__setattr__(self, name, _checks.positive(f"Gamma {name}", getattr(self, name)))


@dataclass(frozen=True)
class Minnesota:
    """A normal prior that shrinks the lag coefficients, for VARs with many series.

    With every series in units of its residual scale, lag ``l`` has prior standard deviation
    ``tightness / l ** decay`` in its own equation, and ``cross`` times that in the others. The
    current values of recursive shocks get N(0, 1), and `exog` stays flat.

    Parameters
    ----------
    tightness : float
        Smaller values shrink harder.
    cross : float
        The factor for the lags of other series.
    decay : float
        How fast longer lags are shrunk; at least 0.
    own_lag : float
        The prior mean of each series' own first lag: 0 for growth rates, 1 for series close to a
        random walk. All other coefficients have mean 0.

    References
    ----------
    Litterman, R. B. (1986). "Forecasting with Bayesian Vector Autoregressions: Five Years of
    Experience." Journal of Business & Economic Statistics 4, 25-38.

    Examples
    --------
    >>> import bpvar
    >>> y = bpvar.growth(bpvar.datasets.load_ipi())
    >>> prior = bpvar.Prior(coefs=bpvar.Minnesota(tightness=0.1))
    >>> model = bpvar.BPDDPVAR(y, lags=12, prior=prior)
    """

    tightness: float = 0.2
    cross: float = 0.5
    decay: float = 1.0
    own_lag: float = 0.0

    def __post_init__(self) -> None:
        for name in ("tightness", "cross", "decay", "own_lag"):
            check = _checks.positive if name in ("tightness", "cross") else _checks.number
            object.__setattr__(self, name, check(name, getattr(self, name)))
        if self.decay < 0:
            raise ValueError(f"decay must be at least 0, not {self.decay}.")


Concentrations = Gamma | tuple[float | Gamma, ...]


def _number_or_gamma(name: str, value: Any) -> float | Gamma:
    return value if isinstance(value, Gamma) else _checks.positive(name, value)


@documented()
@dataclass(frozen=True, kw_only=True)
class Prior:
    """The prior of a model. The default has no units and suits most data.

    A regime's intercept is N(`mean_loc`, `mean_var`) and its variance inverse gamma with
    `var_shape` and `var_scale`: together the paper's base measure H0.

    What you give is used as it is. The model fills in what you leave None, and its `prior` shows
    the result. A cycle has its own defaults for `mean_var`, `var_shape` and `var_scale`, so that
    regimes do not explain recessions away.

    Parameters
    ----------
    mean_loc, mean_var : float
        Mean and variance of a regime's intercept. By default the variance is 4.
    var_shape : float, optional
        By default 1.5. Above 1, forecasts have a finite variance.
    var_scale : float or Gamma, optional
        By default ``Gamma(1, 1)``. A `Gamma` learns it. Variances are then kept above the
        resolution of the data, so that tied or rounded values do not become regimes of width zero.
    alpha : Gamma or tuple
        The concentrations: one `Gamma` for all, or for each a fixed number or a `Gamma`. Scheme
        H1 has two, H2 one per series.
    coefs : {"flat", "learned", "own"} or Minnesota, optional
        The prior of the regression coefficients. "learned" is a Minnesota prior whose tightness,
        for own lags and for other series' lags, is learned from the data. "own", for a cycle only,
        keeps just those own lags that undo noise in a series' level. By default "flat"; with a
        cycle "own", and else with `joint`, `endog_quarterly` or stochastic volatility "learned".
        Those suit dating and forecasts: give "flat" to trace shocks or to test causality.
    standardize : bool
        Whether the numbers above refer to standardised data: for a VAR, each series less its
        median and over a robust residual scale; for a mixture, all groups less their pooled mean
        and over their pooled standard deviation. Results are always in the data's units.
    persistence : tuple of two floats, optional
        The Beta prior of the chance of keeping last period's regime, with ``persistent=True``. By
        default (1, 1), which is flat. With stochastic volatility it is (40, 10).

    References
    ----------
    {paper}

    Examples
    --------
    >>> import bpvar
    >>> y = bpvar.growth(bpvar.datasets.load_ipi())
    >>> prior = bpvar.BPDDPVAR(y, prior=bpvar.Prior(mean_var=9)).prior
    >>> prior.mean_var, prior.var_shape, prior.coefs
    (9.0, 1.5, 'flat')
    """

    mean_loc: float = 0.0
    mean_var: float | None = None
    var_shape: float | None = None
    var_scale: float | Gamma | None = None
    alpha: Concentrations = Gamma(2.0, 4.0)
    coefs: str | Minnesota | None = None
    standardize: bool = True
    persistence: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        alpha = self.alpha
        if not isinstance(alpha, Gamma):
            if not isinstance(alpha, tuple | list | np.ndarray):
                raise TypeError(
                    "alpha must be a Gamma, or a tuple with a number or a Gamma for each "
                    f"concentration, such as (1.0, 1.0); not {alpha!r}."
                )
            alpha = tuple(_number_or_gamma("alpha", value) for value in alpha)
        if not isinstance(self.coefs, Minnesota | None) and not (
            isinstance(self.coefs, str) and self.coefs in ("flat", "learned", "own")
        ):
            raise ValueError(
                f"coefs must be 'flat', 'learned', 'own' or a Minnesota(...), not {self.coefs!r}."
            )
        checked = {
            "mean_loc": _checks.number("mean_loc", self.mean_loc),
            "alpha": alpha,
            "standardize": _checks.flag("standardize", self.standardize),
        }
        if (shapes := self.persistence) is not None:
            if np.shape(shapes) != (2,):
                raise TypeError(f"persistence must be two Beta shapes, not {shapes!r}.")
            checked["persistence"] = tuple(_checks.positive("persistence", x) for x in shapes)
        for name in ("mean_var", "var_shape", "var_scale"):
            if (value := getattr(self, name)) is not None:
                check = _number_or_gamma if name == "var_scale" else _checks.positive
                checked[name] = check(name, value)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        changed = (f.name for f in fields(self) if getattr(self, f.name) != f.default)
        return f"Prior({', '.join(f'{name}={getattr(self, name)!r}' for name in changed)})"

    @classmethod
    def paper(cls, alpha: Concentrations = Gamma(0.01, 0.01)) -> "Prior":
        """The paper's prior: N(0, 10) x IG(0.5, 0.5), flat coefficients, the data's own units.

        It suits growth rates in percent only, and leaves forecasts without a mean or variance.

        Parameters
        ----------
        alpha : Gamma or tuple
            The concentrations, as for the class. The default is the paper's weakly informative one.

        Returns
        -------
        Prior
        """
        return cls(
            mean_var=10.0,
            var_shape=0.5,
            var_scale=0.5,
            alpha=alpha,
            coefs="flat",
            standardize=False,
            persistence=(1.0, 1.0),
        )


_DEFAULTS = {
    "mean_var": 4.0,
    "var_shape": 1.5,
    "var_scale": Gamma(1.0, 1.0),
    "coefs": "flat",
    "persistence": (1.0, 1.0),
}


def completed(prior: Prior, **defaults: Any) -> Prior:
    """The prior with what the user left None filled in, from `defaults` or else the usual ones."""
    left = [name for name in _DEFAULTS if getattr(prior, name) is None]
    return replace(prior, **{name: defaults.get(name, _DEFAULTS[name]) for name in left})


def alpha_table(prior: Prior, scheme: str, n_series: int) -> np.ndarray:
    """A row per concentration: its Gamma shape and rate, or 0 and its fixed value."""
    alpha = prior.alpha
    each = (alpha,) * n_concentrations(scheme, n_series) if isinstance(alpha, Gamma) else alpha
    check_n_concentrations(len(each), scheme, n_series)
    return np.array([(a.shape, a.rate) if isinstance(a, Gamma) else (0.0, a) for a in each])
