"""The joint chain's part of a sweep. The kernel draws the regimes' atoms, given its labels."""

from collections.abc import Callable

import numpy as np

from bpvar._draws.problem import Problem
from bpvar._options.joint.chain import MOST_REGIMES, Joint
from bpvar._options.joint.moves import update_joint
from bpvar._sampler.blocks import Arrays, Binding, Watched, bound
from bpvar._sampler.hmm import empty_hidden
from bpvar._sampler.kernel.lanes import LANES, aligned

_STARTING_REGIMES = (3, 1, 6, 2)  # as spells of equal length


class JointBlock:
    """Draws the path of regimes, their number, their weights and their persistence."""

    every, blind_tries, guided_every = 1, 6, 2

    def __init__(self, problem: Problem) -> None:
        self.n_series, self.rows = problem.sample.n_series, problem.sample.n_rows
        q = problem.sample.n_regressors[-1]
        self.cost = 1e-9 * (30_000 + self.rows * (250 + self.n_series * (40 + 2 * q + q * q / 20)))

    def start(self, rng: np.random.Generator, number: int) -> Arrays:
        regimes = min(_STARTING_REGIMES[number % len(_STARTING_REGIMES)], self.rows)
        log_weight = np.full(1 + MOST_REGIMES, -np.inf)
        log_weight[: 1 + regimes] = -np.log(1 + regimes)
        return {
            "joint_regime": (np.arange(self.rows) * regimes // self.rows).astype(np.int8),
            "joint_log_weight": log_weight,
            "joint_log_odds": np.array([np.log(self.rows / regimes)]),
        }

    def check(self, state: Arrays) -> None:
        regime, used = state["joint_regime"], np.unique(state["joint_regime"])
        in_order = len(used) <= MOST_REGIMES and np.array_equal(used, range(len(used)))
        if regime.dtype != np.int8 or not in_order:
            raise ValueError("a chain is in a joint regime that does not exist")
        numbers = np.r_[state["joint_log_weight"][: 1 + len(used)], state["joint_log_odds"]]
        if not np.isfinite(numbers).all():
            raise ValueError("a chain's joint regimes have a weight or persistence out of range")

    def bind(self, chain: Binding, state: Arrays) -> Callable[[int], None]:
        sticks, regimes = chain.sticks, state["joint_regime"].max() + 1
        sticks.atoms[sticks.size[0] : regimes] = sticks.atoms[0]  # only a new chain lacks any
        sticks.size[0] = regimes
        width = -(-(chain.obs.coefs.shape[1] + 5) // LANES) * LANES
        joint = Joint(
            regime=state["joint_regime"],
            log_weight=state["joint_log_weight"],
            log_odds=state["joint_log_odds"],
            blind_tries=self.blind_tries,
            guided_every=self.guided_every,
            counts=np.zeros((MOST_REGIMES, 2)),
            trial=np.zeros(self.rows, np.int8),
            trial_log_weight=np.zeros(1 + MOST_REGIMES),
            trial_atoms=np.ones((MOST_REGIMES, 1 + self.n_series, 2)),
            dates=np.zeros(self.rows, np.int64),
            members=np.zeros(self.rows, np.int64),
            side=np.zeros(self.rows, np.int8),
            signal=np.zeros((self.n_series, self.rows)),
            old_coefs=np.zeros(chain.obs.coefs.shape),
            rows=aligned(self.rows + MOST_REGIMES, width),
            row_weights=np.zeros(self.rows + MOST_REGIMES),
            products=aligned(width + 1, width),
            step=np.zeros(width),
            anchors=np.zeros(MOST_REGIMES, np.int64),
            states=np.zeros(self.rows, np.int8),
            log_lik=np.zeros((MOST_REGIMES, self.rows)),
            moves=chain.counters.add(
                "joint weights, random walk",
                "joint path of regimes",
                "joint split-merge, blind",
                "joint split-merge, guided",
            ),
        )
        hidden = empty_hidden(self.rows, 1, MOST_REGIMES)
        update = bound(update_joint, chain, (joint, hidden, chain.context))
        update(-1)
        return update

    def kept(self, states: Arrays) -> Arrays:
        return {"joint_weight": np.exp(states["joint_log_weight"][:, 1:])}

    def watched(self, kept: Arrays) -> Watched:
        """The stored draws give each series one regime, so this count replaces theirs."""
        sizes = kept["joint_occupancy"]
        found: Watched = {("largest_regime", ()): sizes.max(axis=1) / self.rows}
        count = np.count_nonzero(sizes, axis=1)
        return found | {("n_regimes", (i,)): count for i in range(self.n_series)}
