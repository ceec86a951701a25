"""The arrays of the compiled filter, and its arithmetic on them.

Every number of a particle is a *field*, a row of `Room.store` with the particles along it.
"""

from typing import NamedTuple

import numpy as np

from bpvar._jit import compiled, reduction
from bpvar._sampler.kernel.lanes import LANES, load_half, store

SKIPPED, OBSERVED, MISSING = range(3)  # what a cell is to the filter
WEIGHT, PARENT, CHAINS = range(3)  # the first fields; then each equation's, then the variables'
SITE, SITE_MEAN, LOG_VARIANCE, LOG_SPREAD, REGIMES = range(5)  # an equation's, if any are kept
OFFSET, TREND, FACTOR = range(3)  # what a chain's state does to an equation
WORK = 12  # rows of scratch space
VECTOR = LANES // 2
_ZEROS = np.zeros(VECTOR)


class Plan(NamedTuple):
    """What all draws share. A cell is a place in a draw's flat values, `width` to a row.

    An array `x_from` holds where each owner's entries of `x` begin, and where the last ones end.
    """

    size: np.ndarray  # (rows,): the particles that are shared out in proportion to the prior
    width: int
    first_cell: int
    first_row: int
    fields: int  # of each equation, or 0
    column: np.ndarray  # (equations,)
    role: np.ndarray  # (rows, equations)
    rare: np.ndarray  # (rows,): a joint state less likely than this is not sure of a particle
    block: np.ndarray  # (1 + rows,): where the fields before the first row, and of each row, begin
    live_from: np.ndarray  # (2 + rows,), like `block`
    live: np.ndarray  # the variables' cells; the trends and shocks come first, with a spare cell
    source: np.ndarray  # each one's position in the row before, or -1
    term_from: np.ndarray  # by equation
    term: np.ndarray  # a regressor's cell, less the row's first
    earlier: np.ndarray  # for each term, the equation whose current value it is, or -1
    switch: np.ndarray  # (equations,): the chain that picks its coefficients, or -1
    reaches: np.ndarray  # (equations, trends and shocks)
    effect_from: np.ndarray  # by equation, and then by trend or shock
    effect: np.ndarray  # the chain that has it
    sum_from: np.ndarray  # by row
    sum_cell: np.ndarray  # of an aggregate's newest term
    sum_value: np.ndarray
    sum_weights: np.ndarray  # (aggregates, terms)
    chain: np.ndarray  # (chains, 3): its size, its parent or -1, and its place among the moves
    stage: np.ndarray  # (stages + 1, 4): its first equation, chain, joint state and origin
    joint: np.ndarray  # (all stages' joint states, chains)
    table: np.ndarray  # (rows,): which moves lead into it


class Tables(NamedTuple):
    """Each draw's own numbers."""

    seed: np.ndarray
    values: np.ndarray  # (draws or 1, cells)
    coefs: np.ndarray  # (draws, terms, states)
    effects: np.ndarray  # (draws, effects, 3, states)
    atoms: np.ndarray  # (draws, equations + 1, 3, regimes); the last has no noise, for aggregates
    rho: np.ndarray  # (draws, equations)
    volatility_law: np.ndarray  # (draws, equations or 0, 2)
    law: np.ndarray  # (draws, trends and shocks, 2)
    loading: np.ndarray  # (draws, 2, trends and shocks, equations): inside, and through the offset
    moves: np.ndarray  # (draws, tables, each chain's (parent, from, to), flat)
    begin: np.ndarray  # (draws, fields, particles), with weights of 0 for those that do not exist


class Room(NamedTuple):
    """Scratch space. A last axis of particles has room for the most that a row can have."""

    rng: np.ndarray
    store: np.ndarray
    work: np.ndarray  # (WORK, particles)
    load: np.ndarray  # (variables, particles), like the next
    across: np.ndarray
    posterior: np.ndarray  # (regimes, particles)
    loaded: np.ndarray  # the variables in an equation
    place: np.ndarray  # by cell, its position among the variables, or -1
    indices: np.ndarray  # (3, particles), unsigned
    prior: np.ndarray  # (joint states,)
    flows: np.ndarray  # (2, particles): each one's flow into a state, and its offspring there
    onward: np.ndarray  # (origins, joint states): the transitions, worked out when first needed
    stamp: np.ndarray  # (origins,): for which draw and table
    dense: np.ndarray  # (variables, variables + 3): one particle's covariance, mean and spares


class Output(NamedTuple):
    """What is not wanted has no draws."""

    smooth: bool  # whether a sample is a path given all rows, or each row's is given no later one
    noise: bool  # whether the variables are drawn, or at their means along a path of the chains
    log_density: np.ndarray  # (draws, rows)
    chances: np.ndarray  # (rows, chains, states), summed over the draws
    regimes: np.ndarray  # (draws, rows, equations, regimes)
    states: np.ndarray  # (draws, samples, rows, chains)
    latent: np.ndarray  # (draws, samples, as `live`)
    log_variance: np.ndarray  # (draws, samples, rows, equations or 0)
    end: np.ndarray  # like `begin`


class Job(NamedTuple):
    plan: Plan
    tables: Tables
    room: Room
    out: Output


# These work on whole vectors, so a row must have room for n rounded up. They are short enough to
# be inlined, which matters more than their loops, as the particles are few.


@compiled
def fill(row: np.ndarray, value: float, n: int) -> None:
    for p in range(0, n, VECTOR):
        store(row, (p,), load_half(_ZEROS, (0,)) + value)


@compiled
def rescale(row: np.ndarray, factor: float, other: np.ndarray, added: float, n: int) -> None:
    for p in range(0, n, VECTOR):
        store(row, (p,), factor * load_half(other, (p,)) + added)


@compiled
def multiply(row: np.ndarray, factor: float, a: np.ndarray, b: np.ndarray, n: int) -> None:
    for p in range(0, n, VECTOR):
        store(row, (p,), factor * load_half(a, (p,)) * load_half(b, (p,)))


@compiled
def add(row: np.ndarray, factor: float, a: np.ndarray, b: np.ndarray, n: int) -> None:
    for p in range(0, n, VECTOR):
        store(row, (p,), load_half(row, (p,)) + factor * load_half(a, (p,)) * load_half(b, (p,)))


@compiled
def copy(row: np.ndarray, other: np.ndarray, n: int) -> None:
    for p in range(0, n, VECTOR):
        store(row, (p,), load_half(other, (p,)))


@compiled
def gather(row: np.ndarray, table: np.ndarray, index: np.ndarray, n: int) -> None:
    for p in range(np.uint64(n)):
        row[p] = table[index[p]]


@reduction
def dot(a: np.ndarray, b: np.ndarray, n: int) -> float:
    total = 0.0
    for p in range(n):
        total += a[p] * b[p]
    return total


@compiled
def beliefs_at(job: Job, t: int, e: int) -> int:
    """The first field of equation e in row t; past the last equation, that of the variables."""
    return job.plan.block[t + 1] + CHAINS + len(job.plan.chain) + e * job.plan.fields


@compiled
def mean_at(a: int) -> int:
    """Among the variables' fields, each has its mean and its covariances with those up to it."""
    return a * (a + 3) >> 1


@compiled
def covariance_at(a: int, b: int) -> int:
    return mean_at(max(a, b)) + 1 + min(a, b)
