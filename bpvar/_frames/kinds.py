"""What a column measures, judged by its persistence: growth over some periods, or a level."""

import pandas as pd

LEVEL = 0
_LONGEST = 12
_PERSISTENT = 0.85  # a rank correlation with the period before that growth seldom reaches


def _correlation(ranks: pd.Series, lag: int) -> float:
    centred = (ranks - ranks.mean()).fillna(0.0).to_numpy()
    return float(centred[lag:] @ centred[:-lag] / (centred @ centred or 1.0))


def growth_span(column: pd.Series) -> int:
    """The periods over which a column measures growth, or `LEVEL`.

    Growth over p periods takes in each shock once and drops it p periods later, so its changes
    have a correlation near -0.5 at that lag. A level's changes have none.
    """
    count, persistence = column.count(), _correlation(column.rank(), 1)
    if count < 2 * _LONGEST or persistence < 0.2:
        return 1
    changes = column.diff().rank()
    echoes = {lag: _correlation(changes, lag) for lag in range(2, _LONGEST + 1)}
    span = min(echoes, key=echoes.__getitem__)
    if echoes[span] < -0.2 - 2 / count**0.5:
        return span
    return LEVEL if persistence > _PERSISTENT else 1
