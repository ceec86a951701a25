"""The prior of the business cycle, stated by the month and scaled to the data's frequency.

docs/cycle.md gives the reasons. Growth is in units of a series' scale, and is measured from no
growth at all: a recession is a fall.
"""

from typing import NamedTuple

import numpy as np

from bpvar._options.cycle.transitions import Branch, Rows, Shapes, moves, rate_shapes
from bpvar._priors.settings import Settings

STATES: tuple[str, ...] = ("expansion", "mild", "deep", "severe", "crash", "rebound", "surge")
STATES += ("dip", "stoppage", "onset", "stall")  # of monthly data; a model has the first so many
EXPANSION, MILD, DEEP, SEVERE, CRASH, REBOUND, SURGE = range(7)
DIP, STOPPAGE, ONSET, STALL = range(SURGE + 1, len(STATES))
UPTURN, DOWNTURN, CRISIS = range(3)  # the states of the chain that links phases


class Sizes(NamedTuple):
    """The numbers that depend on the kind of data. The defaults are for one monthly series."""

    fall: float = 0.55  # in a mild recession, at the least
    gap: float = 1.45  # from the median growth to that in a mild recession, at the least
    steady: bool = False  # whether STEADY_GROWTH applies
    fall_sd: float = 0.12
    least: float = 0.5  # the share of the usual fall below which a learned one cannot shrink
    deeper: tuple[float, float] = (1.6, 8.0)  # the further fall in a deep and a severe recession
    variance: tuple[float, ...] = (1.0, 1.0, 1.5, 5.0)  # from expansion to severe recession
    trend: float = 0.21  # the drift of growth in expansions, over a year
    memory: float = 20.0  # of that drift, in years
    lasting: float = 0.42  # the least share of the residuals' scale that is taken to last
    lagged: float = 0.0  # the share of a series' own persistence that is left to its lags
    var_shape: float = 12.0  # of the regimes' variances
    enter: tuple[float, float] = (60.0, 2.0)  # like the waits below
    outliers: tuple[float, float, float] = (1 / 600, 1 / 300, 1 / 600)  # surge, dip and stoppage
    persist: Shapes = (30.0, 70.0)  # of a crash going on
    recover: Shapes = (3.0, 1.0)  # of a rebound once it ends
    gradual: bool = False  # whether a recession may begin with an onset and end in a stall


MONTHLY = Sizes()
# Several indicators do not all fall as far, and an outlier in one is a matter for its regimes.
MONTHLY_SHARED = Sizes(
    fall=0.78,
    gap=1.12,
    fall_sd=0.43,
    least=0.7,
    deeper=(2.8, 5.5),
    variance=(1.0, 1.0, 1.3, 5.0),
    trend=0.34,
    memory=5.0,
    lasting=0.72,
    lagged=0.45,
    var_shape=4.0,
    enter=(55.0, 4.0),
    outliers=(1 / 1200, 1 / 400, 0.0),
    gradual=True,
)
QUARTERLY = Sizes(
    fall=0.2,
    gap=0.8,
    steady=True,
    fall_sd=0.3,
    least=1.0,
    deeper=(0.6, 2.6),
    variance=(1.0, 1.15, 1.7, 5.0),
    trend=0.14,
    lasting=1.0,
    persist=(2.0, 18.0),
    recover=(6.0, 1.0),
)
YEARLY = QUARTERLY._replace(steady=False)  # a year dilutes a mild recession to about no growth
# Where growth is well above its noise, the fall is at least its excess over this. Else a spell of
# slow growth would be nearer to a recession than to an expansion.
STEADY_GROWTH = 0.7
# An economy whose median growth is below this has no usual expansions to drift from, and its
# recessions may last for decades. Above the other, a column is a level and not a growth rate.
SHRINKING, MOST_GROWTH = -0.5, 2.0
DEEPER_SD = 0.3
# The share of recessions that have one, its mean months, and its fall: as a share of a mild
# recession's for an onset, and of the usual growth for a stall.
ONSET_SHARE, ONSET_MONTHS, ONSET_FALL = 0.35, 5.5, 0.3
STALL_SHARE, STALL_MONTHS, STALL_FALL = 0.38, 13.0, 0.1
# A crash and a rebound are expected to be this large, or that share of the sample's extreme.
CRASH_FALL, REBOUND_RISE, EXTREME_SHARE = 14.0, 12.0, 0.7
EXTREME_SIZE = (1.0, 0.7, 0.45)  # the mean, sd and least value of a learned one, as shares of that
EXTREME_SPREAD = 0.55  # the sd of their shocks, likewise
SURGE_RISE, SURGE_VARIANCE = 4.0, 6.0  # a dip mirrors a surge, and a stoppage a rebound
GROWTH_SD = 2.0  # of the mean growth in expansions
RESPONSE_SD = 1.0  # of a column that may move either way, in a mild recession
# A negative autocorrelation, less its standard error, marks noise in the level and cuts the scale.
ECHO_WEIGHT = 5.0

# Mean waits in months, and the number of such moves that each prior is worth.
LEAVE, DEEPEN, COLLAPSE = (10.5, 10.0), (20.0, 2.0), (800.0, 1.0)
ENTER_WITH_LEADING = (180.0, 1.5)  # at the indicators' usual values, when few recessions begin
LEAVE_IF_SHRINKING = (24.0, 1.0)
EASE = (2.8, 4.0)  # out of a deep recession into another depth
LINKED_ENTER, LINKED_LEAVE = ((200.0, 4.0), (5.0, 8.0)), ((8.0, 12.0), (40.0, 8.0))
COLLAPSE_IN_CRISIS, PERSIST_IN_CRISIS = (4.0, 1.0), (38.0, 2.0)  # Beta shapes
PLUNGE = (0.9, 4.1)  # likewise, of a recession starting deep
SHARES = {MILD: 1.0, DEEP: 0.2, SEVERE: 0.02}  # of the depths, when one is drawn anew


def sizes(settings: Settings) -> Sizes:
    """Those for a model's frequency, and for one indicator or several with a shared phase."""
    months, shared = 12 / settings.periods_per_year, settings.cycle == "shared"
    if months == 1:
        return MONTHLY_SHARED if shared and len(settings.phases) > 1 else MONTHLY
    return QUARTERLY if months <= 3 else YEARLY


def _rows(months: float, given: Sizes) -> Rows:
    monthly, (surge, dip, stoppage) = months == 1, given.outliers
    easing = {k: SHARES[k] for k in (MILD, SEVERE)}
    onset, stall = given.gradual * ONSET_SHARE, given.gradual * STALL_SHARE
    entering = {k: (1 - onset) * share / sum(SHARES.values()) for k, share in SHARES.items()}

    def leaving(odds: float) -> Branch:
        """At those odds against a surge."""
        return "leave", {EXPANSION: odds * (1 - stall), SURGE: 1, STALL: odds * stall}

    rows: list[list[Branch]] = [
        [("enter", entering | {ONSET: onset}), ("collapse", CRASH), (surge * months, SURGE)],
        [leaving(60), ("collapse", CRASH)],
        [leaving(20), ("collapse", CRASH), ("ease", easing), (1.0, DEEP)],
        # A severe month is never a recession's last, or every storm would be a recession.
        [
            (1 - 0.8 ** (months - 1), {EXPANSION: 1, SURGE: 1}),
            (1.0, {MILD: 0.15, DEEP: 0.25, SEVERE: 0.45, CRASH: 0.15}),
        ],
        [
            ("persist", CRASH),
            ("recover", {REBOUND: 1, SURGE: 0.3}),
            (1.0, {DEEP: 1, EXPANSION: not monthly}),
        ],
        [
            (0.5 if monthly else 0.1, REBOUND),
            (0.1, {CRASH: 1, SEVERE: not monthly}),
            (1.0, {EXPANSION: 1, SURGE: 1}),
        ],
        [(0.3, SURGE), (0.1, DIP if monthly else SEVERE), (1.0, EXPANSION)],
        [(1.0, SURGE)],
        [(1.0, {REBOUND: 3, SURGE: 1})],
        # An onset must deepen, or every stagnation would be a recession.
        [(1 / ONSET_MONTHS, DEEP), (1.0, ONSET)],
        # No onset follows a stall, or every slow recovery would be taken for one.
        [("enter", SHARES), ("collapse", CRASH), (1 / STALL_MONTHS, EXPANSION), (1.0, STALL)],
    ]
    deeper = {k: SHARES[k] for k in (DEEP, SEVERE)}
    if not monthly:  # a longer period hides a mild start, more so in some economies than in others
        rows[EXPANSION][0] = "enter", [("plunge", deeper), (1.0, MILD)]
    rows[EXPANSION] += [(dip, DIP), (stoppage, STOPPAGE)] * monthly + [(1.0, EXPANSION)]
    rows[MILD] += [("deepen", deeper), (1.0, MILD)]
    return rows if given.gradual else rows[: ONSET if monthly else DIP]


def transitions(settings: Settings, shrinking: bool) -> dict[str, np.ndarray]:
    """The priors of the phases' chains, and of the chain that links them."""
    months, given = 12 / settings.periods_per_year, sizes(settings)

    def shapes(*waits: tuple[float, float]) -> list[Shapes | None]:
        return [rate_shapes(months, *wait) for wait in waits]

    alone = {"enter": shapes(given.enter), "leave": shapes(LEAVE), "collapse": shapes(COLLAPSE)}
    rates = alone | {"deepen": shapes(DEEPEN), "ease": shapes(EASE)}
    rates["recover"], rates["persist"] = [given.recover], [given.persist]
    if months > 1:
        rates["plunge"] = [PLUNGE]
    if settings.leading:
        rates["enter"] = shapes(ENTER_WITH_LEADING)
    if shrinking:
        rates["leave"] = shapes(LEAVE_IF_SHRINKING)
    rows = _rows(months, given)
    first = np.r_[0.96, 0.03, 0.01, np.zeros(len(rows) - 3)].tolist()
    if settings.cycle != "linked" or len(settings.phases) == 1:
        link = moves("link", [1.0, 0.0], [[(1.0, UPTURN)], [(1.0, DOWNTURN)]], {}, 1)
        return moves("phase", first, rows, rates, 2) | link
    rates["enter"], rates["leave"] = shapes(*LINKED_ENTER), shapes(*LINKED_LEAVE)
    rates["collapse"] = [*shapes((3 * COLLAPSE[0], COLLAPSE[1])), None, COLLAPSE_IN_CRISIS]
    rates["persist"] = [given.persist, None, PERSIST_IN_CRISIS]
    link_rows: Rows = [
        [("enter", DOWNTURN), ("collapse", CRISIS), (1.0, UPTURN)],
        [("leave", UPTURN), ("collapse", CRISIS), (1.0, DOWNTURN)],
        [(0.4, CRISIS), (1.0, {UPTURN: 1, DOWNTURN: 1})],
    ]
    return moves("phase", first, rows, rates, 3) | moves(
        "link", [0.96, 0.04, 0], link_rows, alone, 1
    )
