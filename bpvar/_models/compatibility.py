"""Arguments that users bring from statsmodels, and where to find them here."""

from collections.abc import Callable
from functools import wraps
from numbers import Integral
from typing import Any, TypeVar, cast

from bpvar._design.panel import Panel
from bpvar._warnings import convergence_warning, warn

Method = TypeVar("Method", bound=Callable[..., Any])

_MOST_LAGS = 24
_LAGS = "Lags belong to the model, as in BPDDPVAR(y, lags=4); model.select_order(8) compares them."
_SWITCHING = (
    "Intercepts and volatilities always switch; for coefficients, see BPDDPVAR's switching_ar "
    "and switching_exog."
)
_POINTERS = {
    "trend": "The model always has an intercept; pass a time trend as a column of exog.",
    "k_regimes": "The number of regimes is learned: see results.n_regimes, or results.regimes(n=2)"
    " for the best two. For expansions and recessions, use cycle=True.",
    "exog_tvtp": "Make the indicators columns of endog and name them, as in BPDDPVAR(y, "
    "cycle=True, leading=['spread']). Give them unlagged: the model supplies the delay, and "
    "forecasts them.",
    **dict.fromkeys(("maxlags", "order", "ic", "k_ar"), _LAGS),
    **dict.fromkeys(("switching_variance", "switching_trend"), _SWITCHING),
}


def refuse(caller: str, given: dict[str, Any]) -> None:
    """Raise for any argument that is left over, but for the constant that every model has."""
    for name, value in given.items():
        if name == "trend" and isinstance(value, str) and value == "c":
            continue
        pointer = _LAGS if name == "lags" else _POINTERS.get(name, "")
        raise TypeError(f"{caller} takes no argument {name!r}. {pointer}".strip())


def warns_if_lags(fit: Method) -> Method:
    """Warn at ``fit(4)``, which in statsmodels' VAR sets the lags; ``fit(draws=4)`` is meant."""

    @wraps(fit)
    def checked(model: Any, *args: Any, **options: Any) -> Any:
        few = args and isinstance(args[0], Integral) and 1 <= int(args[0]) <= _MOST_LAGS
        if few and isinstance(model._data, Panel):
            warn(
                f"fit({args[0]}) keeps {args[0]} draw(s) a chain. The number of lags belongs to "
                f"the model, as in BPDDPVAR(y, lags={args[0]}).fit().",
                convergence_warning(),
            )
        return fit(model, *args, **options)

    return cast(Method, checked)
