"""What the optional blocks add to the draws, in `Draws.extras` and in the user's units.

`bpvar._analyses.prediction.model` says how they enter the equations. Every array has the draws on
its first axis, which the shapes below leave out.

With a cycle:

- `phase` (series, rows): the state; always EXPANSION for a series that follows no chain.
- `phase_first` (states,), `common_first` (common states,): the probabilities in the first row.
- `phase_chain` (series,): which chain of states a series follows, or -1. Series with the same
  number have the same states, and the first of them speaks for their transitions.
- `phase_shift`, `phase_factor` (series, states): the offset and the factor in each state.
- `phase_transition` (series, common states, states, states): from a row's state to the next row's,
  given the common state of that next row.
- `common` (rows,) and `common_transition`: the chain that links the phases; 0 is an upturn.
  Without a link it stays at 0.
- `trend` (series, rows): added to the offset, times `phase_trend` (states,) of the state.

With leading indicators, the transitions into a row are multiplied by exp(index @ `leading_tilt`)
and scaled to sum to 1. The index, of entering and of leaving, is the sum of `leading_effect`
(series, 2, indicators, half-lives) times the indicators' averages, under a ceiling.

- `leading_columns` (indicators,), `leading_units` (indicators, 2), `leading_keep` (half-lives,) and
  `leading_limits` (the bound on a value, and the ceiling) define those.
- `leading_size` (series, 2, indicators): the effect per standard deviation of the average; it is
  exactly 0 in a draw in which the indicator has none.

With stochastic volatility, `log_variance` (series, rows) adds to the log of the squared factor.

`trend` and `log_variance` are AR(1) paths with mean 0 that start from their stationary laws.
`trend_law` and `log_variance_law` (series, 2) hold their persistence and their shocks' standard
deviation. With learned shrinkage, `tightness` (2,) is that of own lags and of other series' lags.
"""

import numpy as np

from bpvar._options.cycle.defaults import CRASH, DEEP, MILD, ONSET, SEVERE, STATES
from bpvar._options.cycle.defaults import EXPANSION as EXPANSION

IN_RECESSION = np.isin(np.arange(len(STATES)), (ONSET, MILD, DEEP, SEVERE, CRASH))
