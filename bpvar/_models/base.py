"""What the two models share: `fit`, and the checks of its keywords."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from numbers import Integral
from typing import Any, Generic, Self, TypeVar, cast

from bpvar import _checks, _limits
from bpvar._design.identification import check_magnitude
from bpvar._design.panel import Labelled, Panel
from bpvar._design.units import Units
from bpvar._docstrings import documented
from bpvar._draws.problem import Problem
from bpvar._priors.prior import Prior, alpha_table
from bpvar._priors.settings import Settings
from bpvar._results.base import Results
from bpvar._results.display.warnings import FitInterrupted
from bpvar._sampler.run import MAX_MEMORY, cap_on_sticks, check_memory, start_run

Method = TypeVar("Method", bound=Callable[..., Any])

_MOST_LAGS = 24
# Arguments that users bring from statsmodels, and where to find them here.
_LAGS = "Lags belong to the model, as in BPDDPVAR(y, lags=4); model.select_order(8) compares them."
_SWITCHING = (
    "Intercepts and volatilities always switch; for coefficients, see BPDDPVAR's switching_ar "
    "and switching_exog."
)
_POINTERS = {
    "trend": "The model always has an intercept; pass a time trend as a column of exog.",
    "k_regimes": "The number of regimes is learned: see results.regimes(), or regimes(n=2) for the "
    "best two. For one chain for all series use joint=True, and for recessions cycle=True.",
    "exog_tvtp": "Make the indicators columns of endog and name them, as in BPDDPVAR(y, "
    "cycle=True, leading=['spread']). Give them unlagged: the model supplies the delay, and "
    "forecasts them.",
    **dict.fromkeys(("maxlags", "order", "ic", "k_ar"), _LAGS),
    **dict.fromkeys(("switching_variance", "switching_trend"), _SWITCHING),
}


def refuse_others(caller: str, given: dict[str, Any]) -> None:
    """Raise for any argument that is left over, but for the constant that every model has."""
    for name, value in given.items():
        if name == "trend" and isinstance(value, str) and value == "c":
            continue
        pointer = _LAGS if name == "lags" else _POINTERS.get(name, "")
        raise TypeError(f"{caller} takes no argument {name!r}. {pointer}".strip())


def _refusing_lags(fit: Method) -> Method:
    """Refuse ``fit(4)``, which in statsmodels' VAR sets the lags, but not ``fit(draws=4)``."""

    @wraps(fit)
    def checked(model: Any, *args: Any, **options: Any) -> Any:
        few = args and isinstance(args[0], Integral) and 1 <= int(args[0]) <= _MOST_LAGS
        if few and isinstance(model._data, Panel) and not options.keys() & {"burn", "thin"}:
            raise ValueError(
                f"fit({args[0]}) would keep only {args[0]} draw(s) a chain. The number of lags "
                f"belongs to the model, as in BPDDPVAR(y, lags={args[0]}).fit(). For a short trial "
                f"run, write fit(draws={args[0]})."
            )
        return fit(model, *args, **options)

    return cast(Method, checked)


Fitted = TypeVar("Fitted", bound=Results)


@documented()
class Model(Generic[Fitted]):
    """Data and options, ready to fit."""

    _results: type[Fitted]

    def _set(self, data: Labelled, settings: Settings) -> None:
        if isinstance(data, Panel):
            axes = {"equations": len(data.names), "series": len(data.names), "lags": data.lags}
            cure = "Use fewer series or fewer lags, or fit groups of series apart."
            _limits.size("This VAR", axes, cure, _limits.MAX_COEFFICIENTS)
        alpha_table(settings.prior, settings.scheme, len(data.names))  # refuses a wrong length
        check_magnitude(data)
        self._data, self._settings = data, settings
        self.partial_results: Fitted | None = None

    @classmethod
    def _from_parts(cls, data: Labelled, settings: Settings) -> Self:
        model = cls.__new__(cls)
        model._set(data, settings)
        return model

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"partial_results": None}

    def __repr__(self) -> str:
        names = self._data.names
        shown = ", ".join(map(repr, names[:4])) + ", ..." * (len(names) > 4)
        return f"<{type(self).__name__}: [{shown}]; see .fit()>"

    def _units(self) -> Units:
        raise NotImplementedError

    @property
    def prior(self) -> Prior:
        """The prior as it is used: what you gave, with the defaults filled in."""
        return self._settings.prior

    @_refusing_lags
    def fit(
        self,
        draws: int = 1000,
        *,
        burn: int | None = None,
        thin: int | None = None,
        chains: int = 4,
        rng: Any = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
        max_memory: float = MAX_MEMORY,
        max_sticks: int | None = None,
        **others: Any,
    ) -> Fitted:
        """Sample the posterior.

        Ctrl-C stops it, and leaves the draws so far in the model's `partial_results`.

        Parameters
        ----------
        draws : int
            The draws kept from each chain. It is not the number of lags, as in statsmodels' VAR.
        burn : int, optional
            The sweeps discarded at the start of each chain; by default 300, or up to 1,000 for
            large samples.
        thin : int, optional
            The sweeps per kept draw. By default it suits the size of the problem, and a run that
            has not converged raises it and goes on, up to a fixed amount of work.
        chains : int
            The number of chains. They start far apart.
        rng : int or Generator, optional
            The same seed gives the same draws, whatever `n_jobs` is.
        n_jobs : int, optional
            How many chains run at once; by default one per core, or as joblib is configured.
        {progress}
        max_memory : float
            A request whose draws would need more bytes than this is refused at once.
        max_sticks : int, optional
            The cap on sticks. The default is out of reach up to a discount of 0.3, and 1,000
            above. Any weight that it cuts off is reported. On Windows the default is lowered
            until its room fits in `max_memory`.

        Returns
        -------
        BPDDPVARResults or BPDDPMixtureResults
            The posterior. Start with its `summary()`.

        Warns
        -----
        ConvergenceWarning
            If R-hat is above 1.01 or the bulk ESS below 400 for a row of `diagnostics()`.

        References
        ----------
        {paper}

        Examples
        --------
        {example_fit}
        >>> if not res.converged:
        ...     res = res.sample_more(200)
        """
        refuse_others("fit", others)
        draws = _checks.integer("draws", draws, 1)
        chains = _limits.count("chains", chains, 1, _limits.MAX_CHAINS, "Four are enough.")
        burn = None if burn is None else _checks.integer("burn", burn, 0)
        thin = None if thin is None else _checks.integer("thin", thin, 1)
        progress = None if progress is None else _checks.flag("progress", progress)
        if max_sticks is not None:
            most = max(1 << 16, _limits.MAX_STICKS // len(self._data.names))
            cure = "If the cap still cuts off weight, lower the discount."
            max_sticks = _limits.count("max_sticks", max_sticks, 32, most, cure)
        generator, n_jobs = _checks.generator(rng), _checks.jobs(n_jobs)
        problem = Problem(self._data.sample, self._settings, self._units())
        spare = check_memory(problem, draws, chains, max_memory)
        _limits.sweeps(chains, draws, burn or 0, thin or 1)
        max_sticks = cap_on_sticks(problem, chains, spare, max_sticks)
        self.partial_results = None
        run = start_run(problem, generator, draws, burn, thin, chains, max_sticks, n_jobs, progress)
        if run is None:
            raise FitInterrupted
        return self._results(self, run)._finished()


FIT_DEFAULTS = {k: p.default for k, p in inspect.signature(Model.fit).parameters.items()}
_FIT_MINIMA = {"draws": 2, "burn": 0, "thin": 1, "chains": 1, "max_sticks": 32}


def checked_keywords(what: str, given: Any, allowed: list[str]) -> dict[str, Any]:
    """Return the mapping `given` as a dict, if all its keys are `allowed`."""
    if not isinstance(given, Mapping):
        raise TypeError(f"{what} must be a dict of keywords, not {type(given).__name__}.")
    for key in given:
        if key not in allowed:
            remedy = f"Choose from {', '.join(allowed)}"
            if key in ("endog", "exog", "rng", "n_jobs", "progress"):
                remedy = "Pass it as an argument of its own"
            raise TypeError(f"{what} cannot have the keyword {key!r}. {remedy}.")
    return dict(given)


def checked_fit_kwargs(fit_kwargs: Any) -> dict[str, Any]:
    """The keywords of `fit` that are left to the user."""
    given = {} if fit_kwargs is None else fit_kwargs
    found = checked_keywords("fit_kwargs", given, [*_FIT_MINIMA, "max_memory"])
    for key, value in found.items():
        if key == "max_memory":
            _checks.positive(key, value)
        elif value is not None or FIT_DEFAULTS[key] is not None:
            _checks.integer(key, value, _FIT_MINIMA[key])
    return found
