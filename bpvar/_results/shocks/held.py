"""Effects between series that the model holds at zero, and why."""

import numpy as np

from bpvar._draws.problem import excluded
from bpvar._results.fit import Fit
from bpvar._warnings import warn


def held_effects(fit: Fit) -> np.ndarray:
    """Whether the lags of a series (column) stay out of the equation of another (row)."""
    if not fit.panel.lags:
        return np.zeros((fit.n_series, fit.n_series), bool)
    return excluded(fit.run.problem)[:, : fit.n_series]


def reason(fit: Fit, caused: int, causing: int) -> str:
    """Why one of `held_effects` is held, and how else to measure it."""
    a, b = fit.names[caused], fit.names[causing]
    if fit.panel.sample.latent[causing]:
        return (
            f"{b!r} is quarterly, so its lags stay out of the equation of {a!r}: quarters cannot "
            "identify them. To measure its effect, fit quarterly data."
        )
    if {caused, causing} & set(fit.settings.leading):
        return (
            f"The lags of {b!r} stay out of the equation of {a!r}: a leading indicator acts "
            "through the chances of recession alone. For its effect give a scenario with "
            "conditions=, or fit without a cycle."
        )
    return (
        f"{b!r} has no phase, so this fit leaves it out of the equation of {a!r}. To measure its "
        "effect, fit without a cycle."
    )


def warn_if_held(fit: Fit) -> None:
    """Warn that some responses are 0 whatever the data say."""
    if len(held := np.argwhere(held_effects(fit))):
        names = [fit.names[j] for j in np.unique(held[:, 1])]
        warn(
            f"Some direct effects of {names} are 0 by construction. {reason(fit, *held[0])}",
            UserWarning,
        )
