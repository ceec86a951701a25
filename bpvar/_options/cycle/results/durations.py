"""How long expansions and recessions last, from the chances of moving between states."""

import numpy as np

_DOUBLINGS = 14  # 16,384 periods stand for the long run


def joint_transition(own: np.ndarray, common: np.ndarray) -> np.ndarray:
    """Between pairs (common state, own state), as (draws, from, to).

    `own` is (draws, next common state, from, to), and `common` is (draws, from, to).
    """
    pairs = own.shape[1] * own.shape[2]
    return np.einsum("dab,dbst->dasbt", common, own).reshape(-1, pairs, pairs)


def expected_lengths(transition: np.ndarray, recession: np.ndarray) -> np.ndarray:
    """The mean lengths of spells outside and inside the `recession` states, as (2, draws).

    Each is its share of the long run over the rate at which spells begin. The long run starts from
    the first state, which settles it where some states are never reached.
    """
    limit = transition
    for _ in range(_DOUBLINGS):
        limit = limit @ limit
        limit /= limit.sum(axis=2, keepdims=True)
    share = limit[:, 0]
    begun = (share * (transition @ recession))[:, ~recession].sum(axis=1)
    return np.array([share @ ~recession, share @ recession]) / begun
