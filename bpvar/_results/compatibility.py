"""What users of statsmodels ask of results, and where to find it here."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

Method = TypeVar("Method", bound=Callable[..., Any])

_POINTERS = {
    ("llf", "llf_obs"): "get_prediction().joint_logpdf() has the one-step log score of each date, "
    "and log_likelihood() its draws for ArviZ.",
    ("aic", "bic", "hqic", "fpe", "info_criteria"): "The number of parameters is not fixed: "
    "compare lags with model.select_order(8), and models with bpvar.backtest.",
    ("pvalues", "tvalues"): "conf_int() has credible intervals, and test_causality() a joint test.",
    ("stderr", "cov_params"): "bse has the posterior standard deviations, and posterior the draws.",
    ("sigma_u", "sigma_u_mle", "resid_corr"): "Variances change by date: see volatility() and "
    "comovement().",
    ("intercept",): "params.loc['const'] is its average, and atoms_at(date) its value at a date.",
    ("k_regimes",): "The number of regimes is learned: see n_regimes, or regimes(n=2).",
    ("forecast_interval",): "Use get_forecast(steps).conf_int().",
    ("plot_forecast",): "Use get_forecast(steps).plot().",
    ("plot_acorr", "test_normality"): "plot_diagnostics() checks the one-step errors.",
    ("test_inst_causality",): "Fit with shocks='recursive', and see the L0 rows of conf_int().",
    ("simulate_var",): "Use simulate().",
    ("ma_rep", "orth_ma_rep"): "Use irf(periods).irfs or .orth_irfs.",
    ("exog_tvtp", "tvtp"): "With leading=[...], see leading_effects() and entry_probability().",
    ("extend",): "Use append(new_rows).",
    ("endog", "exog"): "The data are in model.endog and model.exog.",
}


def missing(results: Any, name: str) -> Any:
    """Raise for an attribute that results lack, with a pointer if statsmodels has it."""
    for names, pointer in _POINTERS.items():
        if name in names:
            raise AttributeError(f"bpvar's results have no {name}. {pointer}")
    return object.__getattribute__(results, name)


def also_as_in_var(forecast: Method) -> Method:
    """Let a forecast take `exog_future=`, and the sample's last rows before `steps`."""

    @wraps(forecast)
    def either(results: Any, *args: Any, **options: Any) -> Any:
        if "y" in options:
            args = (options.pop("y"), *args)
        if args and len(getattr(args[0], "shape", ())) == 2:
            data, given = results._fit.panel, np.asarray(args[0], float)
            last = data.endog.to_numpy()[len(data.endog) - data.lags :]
            if not np.array_equal(given[len(given) - data.lags :], last, equal_nan=True):
                raise ValueError(
                    "A forecast starts at the end of the sample, whose regimes it needs: use "
                    "forecast(steps), or for later data append(new_rows).forecast(steps)."
                )
            args = args[1:]
        if "exog_future" in options and "exog" not in options:
            options["exog"] = options.pop("exog_future")
        return forecast(results, *args, **options)

    return cast(Method, either)
