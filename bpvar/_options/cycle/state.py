"""The model of latent factors that the cycle and the common shock share, as the sampler holds it.

Series i follows one factor, or none, and gains the offset `constant[i] + loading[i] * x[t]`, where

    x[t] = growth + mean[s] + carry[s] * trend[t] + shock[t].

The state s is a Markov chain, and the trend an AR(1). The shock is normal, with the standard
deviation `shock[s] * level_sd[k]` at a level k that lasts. Only a model's sole factor can have one.
The state also multiplies the own noise of the series that are `scaled`, by `own[s]`.

The states are of two sides, `low` or not. The odds of crossing from one side to the other are those
of `transition`, times a learned factor for each state of the chain that links the factors, times
what the leading indicators add.
"""

from typing import NamedTuple

import numpy as np

from bpvar._sampler.hmm import Hidden
from bpvar._sampler.kernel.effects import Effects

MEAN, SD = range(2)  # of a normal prior
CONSTANT, LOADING = range(2)
ENTER, LEAVE = range(2)  # the crossings out of the high side and out of the low one


class FactorPrior(NamedTuple):
    """All in the sampler's units."""

    chain: np.ndarray  # (series,): the factor that it follows, or -1
    lead: np.ndarray  # (factors,): without a shock, whose regimes are drawn with the states
    scaled: np.ndarray  # (series,)
    line_mean: np.ndarray  # (series, 2): of the constant and the loading
    line_precision: np.ndarray  # (series, 2, series, 2)
    growth: np.ndarray  # (factors, 2): its mean and sd
    trend: np.ndarray  # (factors, 2): its persistence and innovations' sd; with 0, no growth either
    mean: np.ndarray  # (factors, states)
    own: np.ndarray  # (factors, states)
    carry: np.ndarray  # (states,)
    shock: np.ndarray  # (states,)
    low: np.ndarray  # (states,)
    first: np.ndarray  # (states,)
    transition: np.ndarray  # (states, states)
    odds: np.ndarray  # (link states, 2, 2): by crossing, the mean and sd of the factor's log
    link_first: np.ndarray  # (link states,)
    link_transition: np.ndarray
    level_sd: np.ndarray  # (levels,), none without a shock
    level_stay: float  # the chance of keeping a level; else it is drawn from uniform-prior weights


class Indicators(NamedTuple):
    """The leading indicators' averages, and the spike-and-slab prior of their effects."""

    memory: np.ndarray  # (indicators, half-lives, rows): standardised, for the move into a row
    sd: np.ndarray  # (2,): by crossing, of an effect that is not 0
    chance: float  # that an indicator has an effect
    ceiling: float  # of their joint effect on the log odds


class FactorState(NamedTuple):
    """What a chain changes."""

    phase: np.ndarray  # (factors, rows)
    trend: np.ndarray  # (factors, rows)
    growth: np.ndarray  # (factors,)
    line: np.ndarray  # (series, 2): the constant and the loading
    shock: np.ndarray  # (rows,)
    level: np.ndarray  # (rows,)
    level_weight: np.ndarray  # (levels,)
    link: np.ndarray  # (rows,)
    log_odds: np.ndarray  # (factors, link states, 2)
    effect: np.ndarray  # (factors, 2, indicators)
    delay: np.ndarray  # (factors, indicators): which half-life, or -1 for no effect
    tilt_scale: np.ndarray  # (factors, 2): 1 over the mean of what the indicators do to the odds


class Scratch(NamedTuple):
    """Buffers, and what follows from the prior or the state."""

    effects: Effects
    hidden: Hidden  # the states, with the shock's levels or else the regimes of the lead
    links: Hidden
    crossing: np.ndarray  # (states,): the chance of it in `transition`
    tilt: np.ndarray  # (factors + 1, 2, rows): the indicators' factor over its mean; and a proposal
    odds: np.ndarray  # (factors, link states, 2): exp(log_odds)
    centre: np.ndarray  # (series, rows): the intercept of each value's regime
    sharpness: np.ndarray  # (series, rows): its precision, with those of the other blocks
    bare: np.ndarray  # (series, rows): the residuals without this factor's offsets
    net: np.ndarray  # (series, 2): the constant and the loading as they enter each equation
    sums: np.ndarray  # (5, rows)
    pairs: np.ndarray  # (rows of a table, labels * lanes)
    labels: np.ndarray  # (rows,)
    path: np.ndarray  # the trend's work
    members: np.ndarray  # (series,)
    system: np.ndarray  # (2 series + 1, 2 series): a banded precision, then its canonical mean
    counts: np.ndarray
