"""Arguments that users bring from statsmodels, and where to find them here."""

from typing import Any

_LAGS = "Lags belong to the model, as in BPDDPVAR(y, lags=4); model.select_order(8) compares them."
_SWITCHING = "Intercepts and volatilities always switch, and coefficients never do."
_POINTERS = {
    "trend": "The model always has an intercept; pass a time trend as a column of exog.",
    "k_regimes": "The number of regimes is learned: see results.n_regimes, or results.regimes(n=2)"
    " for the best two. For expansions and recessions, use cycle=True.",
    **dict.fromkeys(("maxlags", "order", "ic", "k_ar"), _LAGS),
    **dict.fromkeys(("switching_variance", "switching_trend", "switching_ar"), _SWITCHING),
}


def refuse(caller: str, given: dict[str, Any]) -> None:
    """Raise for any argument that is left over, but for the constant that every model has."""
    for name, value in given.items():
        if name == "trend" and isinstance(value, str) and value == "c":
            continue
        pointer = _LAGS if name == "lags" else _POINTERS.get(name, "")
        raise TypeError(f"{caller} takes no argument {name!r}. {pointer}".strip())
