"""The prior of the business cycle, stated by the month and scaled to the data's frequency.

docs/dating.md gives the reasons. Arrays run over the states of `bpvar._draws.extras`: expansion;
mild, deep and severe recession; crash; rebound.
"""

import numpy as np

DEPTH = np.array([0.0, 1.0, 2.2, 6.0, 20.0, -6.0])  # the fall, in units of a series' size
VARIANCE = np.array([1.0, 1.1, 1.6, 6.0, 60.0, 50.0])  # multiplies the regime's
SHARES = np.array([1.0, 0.35, 0.012, 0.01])  # of the four depths, when one is drawn anew
KEEP_DEPTH = 0.65
DEEPENING_WORTH = 2.0  # in cases of a mild recession that deepened

# Mean lengths in months, out of and in recession, and the spells that each prior is worth.
ALONE = (45.0, 14.0, 60.0)
IN_UPTURN, IN_DOWNTURN = (160.0, 10.0, 8.0), (5.0, 50.0, 8.0)

SIZE_MEAN, SIZE_SD = 1.47, 0.12  # in units of the series' residual scale
SIZE_POWER = -0.24  # of the months in a period, up to 3: more of that scale is then the cycle
# A negative autocorrelation, less its standard error, marks noise in the level and cuts that scale.
ECHO_WEIGHT, LEAST_LASTING = 5.0, 0.5
TREND_SD, TREND_YEARS = 0.22, 30.0  # the trend's drift over a year, and its memory


def transitions(months: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The chances of moving between states, as the `fixed`, `slope` and `deeper` of the sampler."""
    fixed, slope, deeper = np.zeros((3, 6, 6))
    fixed[0, 0], slope[0, 0], slope[0, 1:4] = 1.0, -1.0, SHARES[:3] / SHARES[:3].sum()
    fixed[1, 1:5], deeper[1, 1:5] = np.r_[1.0, SHARES[1:] / SHARES[1:].sum()], (-1, 1, 1, 1)
    kept = KEEP_DEPTH**months
    fixed[2, 1:5] = kept * np.eye(4)[1] + (1 - kept) * SHARES / SHARES.sum()
    slope[1:3, 1:5], slope[1:3, 0] = -fixed[1:3, 1:5], 1.0
    # A severe month is never a recession's last, or every strike and storm would be a recession.
    goes_on = 0.8 ** (months - 1)
    fixed[3, 0], fixed[3, 1:5] = 1 - goes_on, goes_on * np.array([0.15, 0.25, 0.45, 0.15])
    fixed[4, 4], fixed[4, 5] = 0.3**months, 1 - 0.3**months
    fixed[5, 5], fixed[5, 0] = 0.75**months, 1 - 0.75**months
    return fixed, slope, deeper


def rate_shapes(spells: tuple[float, float, float], months: float) -> np.ndarray:
    """The Beta shapes of the chances of entering, leaving and deepening, as (3, 2)."""
    chance = np.minimum(-np.expm1(-months / np.array(spells[:2])), 0.9)
    chance = np.r_[chance, (1 - KEEP_DEPTH**months) * (1 - SHARES[0] / SHARES.sum())]
    worth = np.array([spells[2], spells[2], DEEPENING_WORTH])
    return np.column_stack([worth, worth * (1 - chance) / chance])
