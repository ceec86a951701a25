"""What the optional blocks add to the draws, in `Draws.extras` and in the user's units.

Equation i explains y[i, t] - offset[i, t], by the raw lags, the exog, the earlier series' current
values less their offsets, and the regime's intercept. Its shock has the regime's volatility times
factor[i, t]. Every array has the draws on its first axis, which the shapes below leave out.

With a cycle:

- `phase` (series, rows): the state; always EXPANSION for a series without a phase.
- `phase_chain` (series,): which chain of states a series follows, or -1. Series with the same
  number have the same states, and the first of them speaks for their transitions.
- `phase_shift`, `phase_factor` (series, states): the offset and the factor in each state.
- `phase_transition` (series, 2, states, states): from a row's state to the next row's, given the
  common state of that next row.
- `common` (rows,) and `common_transition` (2, 2): the chain that links the phases; 1 is a
  downturn. Without a link it stays at 0.
- `trend` (series, rows): added to the offset in EXPANSION alone. It moves on in every state.

With stochastic volatility, `log_variance` (series, rows) adds to the log of the squared factor.

`trend` and `log_variance` are AR(1) paths with mean 0 that start from their stationary laws.
`trend_law` and `log_variance_law` (series, 2) hold their persistence and their shocks' standard
deviation. With learned shrinkage, `tightness` (2,) is that of own lags and of other series' lags.
"""

import numpy as np

from bpvar._draws.draws import Draws

EXPANSION, MILD, DEEP, SEVERE, CRASH, REBOUND = range(6)
IN_RECESSION = np.array([False, True, True, True, True, False])
# The chances of the first row's states, and of its common state when the phases are linked.
FIRST_PHASE = np.array([0.96, 0.03, 0.01, 0.0, 0.0, 0.0])
FIRST_COMMON = np.array([0.96, 0.04])


def _by_state(draws: Draws, name: str, i: int, rows: slice) -> np.ndarray:
    states = draws.extras["phase"][:, i, rows].astype(np.intp)
    return np.take_along_axis(draws.extras[name][:, i], states, axis=1)


def offset(draws: Draws, i: int, rows: slice = slice(None)) -> np.ndarray | float:
    """Series i's offset, as (draws, rows); plain 0 without a cycle."""
    if "phase" not in draws.extras:
        return 0.0
    expanding = draws.extras["phase"][:, i, rows] == EXPANSION
    return _by_state(draws, "phase_shift", i, rows) + expanding * draws.extras["trend"][:, i, rows]


def factor(draws: Draws, i: int, rows: slice = slice(None)) -> np.ndarray | float:
    """What multiplies series i's volatility, as (draws, rows); plain 1 if nothing does."""
    found: np.ndarray | float = 1.0
    if "phase" in draws.extras:
        found = _by_state(draws, "phase_factor", i, rows)
    if "log_variance" in draws.extras:
        found = found * np.exp(0.5 * draws.extras["log_variance"][:, i, rows], dtype=float)
    return found
