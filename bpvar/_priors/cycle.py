"""The prior of the business cycle, stated by the month and scaled to the data's frequency.

docs/dating.md gives the reasons. A pair of numbers is for monthly data, and for longer periods.
Growth is in units of a series' scale, and is measured from no growth at all: a recession is a fall.
"""

import numpy as np

from bpvar._priors.transitions import Rows, Shapes, moves, rate_shapes

STATES = ("expansion", "mild", "deep", "severe", "crash", "rebound", "surge", "dip")
EXPANSION, MILD, DEEP, SEVERE, CRASH, REBOUND, SURGE, DIP = range(len(STATES))
UPTURN, DOWNTURN, CRISIS = range(3)  # the states of the chain that links phases
VARIANCE = np.array([1.0, 1.05, 1.5, 5.0, 60.0, 50.0, 6.0, 30.0])  # multiplies the regime's
VARIANCE_SHAPE = 7.0  # of the regimes' variances

# The usual fall in a mild recession, and how much more in a deep and in a severe one.
FALL, DEEPER = (1.0, 0.2), ((1.6, 8.0), (0.5, 2.4))
FALL_SD, LEAST_FALL = 0.15, 0.5  # as shares of that fall
# Where growth is well above its noise, the fall is at least its excess over this. Else a spell of
# slow growth would be nearer to a recession than to an expansion.
STEADY_GROWTH = 0.7
SHARED_FALL = 0.8  # of one among several indicators, which do not all fall as far
DEEPER_SD = 0.3
CRASH_FALL, REBOUND_RISE = (14.0, 10.0, 6.0), (12.0, 10.0, 6.0)  # mean, sd and least value
SURGE_RISE, DIP_FALL = 4.0, 8.0
GROWTH_SD = 2.0  # of the mean growth in expansions
TREND_SD, TREND_YEARS = 0.22, 20.0  # its drift over a year, and the memory of that
RESPONSE_SD = 1.0  # of a column that may move either way, in a mild recession
# A negative autocorrelation, less its standard error, marks noise in the level and cuts the scale.
ECHO_WEIGHT, LEAST_LASTING = 5.0, 0.45

# Mean waits in months, and the number of such moves that each prior is worth.
ENTER, LEAVE, DEEPEN, COLLAPSE = (60.0, 6.0), (11.0, 10.0), (20.0, 2.0), (600.0, 1.0)
LINKED_ENTER, LINKED_LEAVE = ((240.0, 3.0), (6.0, 3.0)), ((9.0, 3.0), (30.0, 3.0))
RECOVER, COLLAPSE_IN_CRISIS = (3.0, 1.0), (4.0, 1.0)  # Beta shapes
SHARES = {MILD: 1.0, DEEP: 0.2, SEVERE: 0.012}  # of the depths, when one is drawn anew
KEEP_DEPTH, OUTLIER = 0.6, 1 / 600  # chances by the month


def _rows(months: float) -> Rows:
    monthly, kept = months == 1, KEEP_DEPTH**months
    anew = {
        k: (1 - kept) * v / sum(SHARES.values()) + kept * (k == DEEP) for k, v in SHARES.items()
    }
    rows = [
        [("enter", SHARES), ("collapse", CRASH), (OUTLIER * months, SURGE)],
        [("leave", {EXPANSION: 60, SURGE: 1}), ("collapse", CRASH)],
        [("leave", {EXPANSION: 20, SURGE: 1}), ("collapse", CRASH), (1.0, anew)],
        # A severe month is never a recession's last, or every storm would be a recession.
        [
            (1 - 0.8 ** (months - 1), {EXPANSION: 1, SURGE: 1}),
            (1.0, {MILD: 0.15, DEEP: 0.25, SEVERE: 0.45, CRASH: 0.15}),
        ],
        [
            (0.3, CRASH),
            ("recover", {REBOUND: 1, SURGE: 0.3}),
            (1.0, {DEEP: 1, EXPANSION: not monthly}),
        ],
        [
            (0.5 if monthly else 0.1, REBOUND),
            (0.1, {CRASH: 1, SEVERE: not monthly}),
            (1.0, {EXPANSION: 1, SURGE: 1}),
        ],
        [(0.3, SURGE), (0.1, DIP if monthly else SEVERE), (1.0, EXPANSION)],
        [(0.15, DIP), (1.0, {SURGE: 2, REBOUND: 1})],
    ]
    rows[EXPANSION] += [(2 * OUTLIER, DIP)] * monthly + [(1.0, EXPANSION)]
    rows[MILD] += [("deepen", {k: SHARES[k] for k in (DEEP, SEVERE)}), (1.0, MILD)]
    return rows if monthly else rows[:DIP]  # type: ignore[return-value]


def transitions(months: float, linked: bool) -> dict[str, np.ndarray]:
    """The priors of the phases' chains, and of the chain that links them."""

    def shapes(*waits: tuple[float, float]) -> list[Shapes | None]:
        return [rate_shapes(months, *wait) for wait in waits]

    alone = {"enter": shapes(ENTER), "leave": shapes(LEAVE), "collapse": shapes(COLLAPSE)}
    rates = alone | {"deepen": shapes(DEEPEN), "recover": [RECOVER]}
    rows = _rows(months)
    first = np.r_[0.96, 0.03, 0.01, np.zeros(len(rows) - 3)].tolist()
    if not linked:
        link = moves("link", [1.0, 0.0], [[(1.0, UPTURN)], [(1.0, DOWNTURN)]], {}, 1)
        return moves("phase", first, rows, rates, 2) | link
    rates["enter"], rates["leave"] = shapes(*LINKED_ENTER), shapes(*LINKED_LEAVE)
    rates["collapse"] = [*shapes((3 * COLLAPSE[0], COLLAPSE[1])), None, COLLAPSE_IN_CRISIS]
    link_rows: Rows = [
        [("enter", DOWNTURN), ("collapse", CRISIS), (1.0, UPTURN)],
        [("leave", UPTURN), ("collapse", CRISIS), (1.0, DOWNTURN)],
        [(0.4, CRISIS), (1.0, {UPTURN: 1, DOWNTURN: 1})],
    ]
    return moves("phase", first, rows, rates, 3) | moves(
        "link", [0.96, 0.04, 0], link_rows, alone, 1
    )
