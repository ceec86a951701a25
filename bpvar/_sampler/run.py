"""A whole run: its memory, its chains side by side, its length, and its continuation."""

import math
import sys
import threading
import time
from collections import deque
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import joblib
import numpy as np

from bpvar import _checks
from bpvar._draws.draws import Draws, concatenate, intercept_origin
from bpvar._draws.problem import Problem, excluded
from bpvar._progress import progress_bar
from bpvar._sampler import convergence
from bpvar._sampler.blocks import Acceptances, Arrays, blocks_for, pooled, room_for
from bpvar._sampler.buffers import bytes_for_sticks, take
from bpvar._sampler.chain import Chain, ChainState, Result, starting_state
from bpvar._sampler.compilation import ensure_compiled
from bpvar._sampler.kernel.sweep import Trace
from bpvar._sampler.problem import Spec, build_spec, default_max_sticks, sweep_cost

MAX_MEMORY = 2_000_000_000
# Budgets in nominal CPU seconds for 4,000 draws of up to five series. They come from `sweep_cost`,
# never from a clock, so that the same `rng` gives the same draws on a busy machine.
_FIRST_BUDGET, _LAST_BUDGET = 40.0, 90.0
_MOST_THIN = 128
_MOST_GROWTH = 3.0  # of a run in one step, and of the budget of a run that lacks less than that
_FEWEST_STICKS = 1000  # to which a lack of memory may lower the default cap
# Windows counts all of an allocation against its commit limit, written or not.
CHARGED_IN_FULL = sys.platform == "win32"
_SECONDS_PER_TURN = 0.05

Outcome = tuple[Result, Acceptances]


@dataclass(frozen=True)
class Run:
    """The draws of a problem, and the chains that can add to them."""

    problem: Problem
    draws: Draws
    states: list[ChainState]
    burn: int
    thin: int
    max_sticks: int
    seed: int  # for the analyses that simulate
    interrupted: bool = False
    acceptances: Acceptances = field(default_factory=dict)  # over all chains; files keep none

    @property
    def chains(self) -> int:
        return len(self.states)

    @property
    def per_chain(self) -> int:
        return len(self.draws) // self.chains

    @cached_property
    def mixing(self) -> tuple[np.ndarray, np.ndarray]:
        """R-hat and bulk effective sample size of each watched quantity."""
        return convergence.r_hat_and_size(
            convergence.watched(self.problem, self.draws), self.chains
        )

    @property
    def converged(self) -> bool:
        return not convergence.lagging(*self.mixing).any()


def check_memory(problem: Problem, draws: int, chains: int, max_memory: float) -> float:
    """Refuse a run whose draws, with the copies made while collecting them, would not fit.

    Returns the bytes that they leave.
    """
    sample, max_memory = problem.sample, _checks.positive("max_memory", max_memory)
    numbers = sample.n_series * (sample.n_regressors[-1] + 4 * 32) + len(sample.missing)
    rng = np.random.default_rng(0)
    kept = [each.kept(room_for([each], each.start(rng, 0), 1)) for each in blocks_for(problem)]
    extra = sum(np.asarray(array).nbytes for arrays in kept for array in arrays.values())
    each = 3 * (2 * len(sample.values) + 8 * int(numbers) + extra)
    if each * draws * chains > max_memory:
        raise ValueError(
            f"{chains} chains of {draws:,} draws need about {each * draws * chains / 1e9:,.3g} GB, "
            f"above max_memory ({max_memory / 1e9:,.3g} GB). Lower draws (to at most "
            f"{int(max_memory // (each * chains)):,}) or chains, and raise thin to sample as "
            "long; or pass a larger max_memory, in bytes."
        )
    return max_memory - each * draws * chains


def cap_on_sticks(problem: Problem, chains: int, spare_bytes: float, given: int | None) -> int:
    """The user's `max_sticks`, or the default.

    Where unused room costs memory, the default is lowered to fit, which changes no draw unless a
    chain reaches it, and a cap of the user's that does not fit is refused.
    """
    sample, settings = problem.sample, problem.settings
    cap = default_max_sticks(settings, sample.n_series) if given is None else given
    if not CHARGED_IN_FULL:
        return cap

    def needed(sticks: int) -> int:
        rows = int(np.diff(sample.start).max())
        return chains * bytes_for_sticks(sticks, sample.n_series, rows, settings.persistent)

    while given is None and cap > _FEWEST_STICKS and needed(cap) > spare_bytes:
        cap = max(cap // 2, _FEWEST_STICKS)
    if needed(cap) > spare_bytes:
        raise ValueError(
            f"{chains} chains with room for {cap:,} sticks need {needed(cap) / 1e9:,.3g} GB beside "
            f"their draws, which leave {spare_bytes / 1e9:,.3g} GB of max_memory. Lower "
            "max_sticks, draws or chains; or pass a larger max_memory, in bytes."
        )
    return cap


class _Monitor:
    """What the caller shares with workers that are threads. Other processes get a blank one."""

    def __init__(self, bar: Any = None) -> None:
        self.bar, self.stop, self.lock = bar, threading.Event(), threading.Lock()
        self.chains: dict[int, Chain] = {}
        self.waiting: deque[int] = deque()  # the unfinished chains that no worker holds

    def __reduce__(self) -> tuple[type, tuple]:
        return _Monitor, ()

    def count(self, sweeps: int) -> None:
        if self.bar is not None:
            with self.lock:
                self.bar.update(sweeps)


def _outcome(chain: Chain) -> Outcome:
    return chain.result(), chain.counters.totals()


def _run_group(
    spec: Spec, states: dict[int, ChainState], plan: tuple[int, int, int], monitor: _Monitor
) -> dict[int, Outcome]:
    """Advance chains in short turns, so that all have draws whenever the run is stopped.

    Threads queue their chains together, so that none idles while a slower one has work left.
    Each returns the chains that it finished.
    """
    monitor.chains.update({number: Chain(spec, state, *plan) for number, state in states.items()})
    monitor.waiting.extend(states)
    sweeps, finished = 1, {}
    while not monitor.stop.is_set():
        try:
            number = monitor.waiting.popleft()
        except IndexError:
            break
        chain = monitor.chains[number]
        began, turn = time.perf_counter(), min(sweeps, chain.remaining)
        chain.advance(turn)
        pace = (time.perf_counter() - began + 1e-6) / turn
        sweeps = max(1, min(2 * sweeps, int(_SECONDS_PER_TURN / pace)))
        monitor.count(turn)
        if chain.remaining:
            monitor.waiting.append(number)
        else:
            finished[number] = _outcome(chain)
    return finished


def run_chains(
    spec: Spec,
    states: list[ChainState],
    plan: tuple[int, int, int],
    n_jobs: int | None,
    progress: bool | None,
) -> tuple[list[Outcome], bool]:
    """Run every chain by `plan`: draws, burn, thin. Also says whether the run was interrupted.

    An interrupted run returns what its chains have, or nothing if they ran in other processes.
    """
    if n_jobs is None:
        n_jobs = joblib.parallel.get_active_backend()[1] or -1
    workers = joblib.effective_n_jobs(n_jobs)
    groups = min(len(states), workers)
    ensure_compiled([(spec, states[0])], workers)
    total = len(states) * (plan[1] + plan[0] * plan[2])
    with progress_bar(total, "Sampling", " sweeps", progress) as bar:
        monitor, threads = _Monitor(bar), set(threading.enumerate())
        shares = [dict(list(enumerate(states))[first::groups]) for first in range(groups)]
        try:
            done = joblib.Parallel(n_jobs=n_jobs if groups > 1 else 1, prefer="threads")(
                joblib.delayed(_run_group)(spec, share, plan, monitor) for share in shares
            )
        except KeyboardInterrupt:
            monitor.stop.set()
            for thread in set(threading.enumerate()) - threads:
                thread.join(timeout=2 if monitor.chains else 0)
            complete = len(monitor.chains) == len(states)
            return [_outcome(monitor.chains[c]) for c in range(len(states)) if complete], True
        finally:
            monitor.stop.set()
        bar.update(total - bar.n)
    results = {number: result for share in done for number, result in share.items()}
    return [results[number] for number in range(len(states))], False


def _collect(
    problem: Problem,
    spec: Spec,
    states: list[ChainState],
    plan: tuple[int, int, int],
    n_jobs: int | None,
    progress: bool | None,
) -> tuple[list[ChainState], list[Draws], bool, Acceptances]:
    """Run the chains, and return the same number of draws from each: none if one has none."""
    outcome, interrupted = run_chains(spec, states, plan, n_jobs, progress)
    kept = min((len(result.trace.labels) for result, _ in outcome), default=0)
    states, parts = [result.state for result, _ in outcome], []
    counts = pooled(*(own for _, own in outcome))
    while outcome and kept:  # each trace is freed as soon as it is converted
        parts.append(from_trace(problem, *outcome.pop(0)[0][1:], kept))
    return states, parts, interrupted, counts


def continue_run(run: Run, draws: int, n_jobs: int | None, progress: bool | None) -> Run:
    """Add draws to every chain."""
    spec, plan = build_spec(run.problem, run.max_sticks), (draws, 0, run.thin)
    states, parts, stopped, counts = _collect(run.problem, spec, run.states, plan, n_jobs, progress)
    if not parts:
        return replace(run, interrupted=True)
    old = [slice(c * run.per_chain, (c + 1) * run.per_chain) for c in range(run.chains)]
    joined = [half for c, part in enumerate(parts) for half in (run.draws.take(old[c]), part)]
    run = replace(run, states=states, acceptances=pooled(run.acceptances, counts))
    return replace(run, draws=concatenate(joined), interrupted=stopped)


def _shortfall(run: Run) -> float:
    """By what factor a run that has not converged seems too short."""
    r_hats, sizes = run.mixing
    # R-hat's excess over 1 falls as the run grows, and is seldom small enough at the least ESS.
    excess = (r_hats.max() - 1) / (convergence.LARGEST_R_HAT - 1)
    factor = np.fmax(np.minimum(excess**0.5, 1.5), 1.25 * convergence.SMALLEST_ESS / sizes.min())
    return float(np.fmin(np.maximum(factor, 1.15), _MOST_GROWTH))


def _thinned(run: Run, thin: int) -> Run:
    """The same run with its draws about `thin` sweeps apart."""
    n = run.per_chain
    # Counting back from each chain's end keeps the spacing even when more draws follow.
    kept = n - 1 - np.arange(max(1, n * run.thin // thin))[::-1] * thin // run.thin
    sparser = run.draws.take((kept + n * np.arange(run.chains)[:, None]).ravel())
    return replace(run, draws=sparser, thin=thin)


def start_run(
    problem: Problem,
    rng: np.random.Generator,
    draws: int,
    burn: int | None,
    thin: int | None,
    chains: int,
    max_sticks: int,
    n_jobs: int | None,
    progress: bool | None,
) -> Run | None:
    """Sample from the start. None means that the run was interrupted before it kept a draw.

    Without a `thin`, a run that has not converged grows by what it lacks, within a budget. One
    that is near its goal gets more than one that is far from it.
    """
    spec = build_spec(problem, max_sticks)
    seed = int(rng.integers(1 << 62))
    seeds = np.random.SeedSequence(seed).spawn(chains)
    states = [starting_state(spec, seeds[c], c) for c in range(chains)]
    cost = 4000 * sweep_cost(spec) / max(1, problem.sample.n_series / 5)
    first_thin = thin or int(np.clip(_FIRST_BUDGET / cost, 1, 2))
    burn = int(np.clip(len(spec.values) / 16, 300, 1000)) if burn is None else burn
    plan = (draws, burn, first_thin)
    states, parts, stopped, counts = _collect(problem, spec, states, plan, n_jobs, progress)
    if not parts:
        return None
    run = Run(
        problem, concatenate(parts), states, burn, first_thin, max_sticks, seed, stopped, counts
    )
    del parts
    can_converge = thin is None and chains * draws >= 2 * convergence.SMALLEST_ESS and draws > 1
    try:
        while can_converge and not run.interrupted and not run.converged:
            lacking = _shortfall(run)
            budget = _LAST_BUDGET * (_MOST_GROWTH if lacking < _MOST_GROWTH else 1)
            if run.thin >= (most := int(min(_MOST_THIN, budget / cost))):
                break
            run = _thinned(run, min(math.ceil(lacking * run.thin), most))
            run = continue_run(run, draws - run.per_chain, n_jobs, progress)
    except KeyboardInterrupt:
        return replace(run, interrupted=True)
    return run


def from_trace(problem: Problem, trace: Trace, extras: Arrays, kept: int) -> Draws:
    """Convert one chain's first `kept` draws to the user's units."""
    trace, units, series = take(trace, slice(kept)), problem.units, problem.sample.missing[:, 1]
    gaps = np.full((kept, len(series)), np.nan)  # a latent series' block fills in its own
    gaps[:, ~problem.sample.latent[series]] = trace.gaps
    used = slice(int(trace.labels.max()) + 1)
    coefs = trace.coefs * units.scale[:, None] / units.regressor_scale
    coefs[:, excluded(problem)] = 0.0  # a block may leave them within a millionth
    origin = intercept_origin(problem, coefs)
    draws = Draws(
        trace.labels,
        trace.weight[..., used],
        origin[..., None] + units.scale[:, None] * trace.mean[..., used],
        units.scale[:, None] * np.sqrt(trace.variance[..., used]),
        trace.occupancy[..., used],
        coefs,
        trace.alpha,
        trace.rho,
        trace.var_scale,
        units.centre[series] + units.scale[series] * gaps,
        trace.cut,
        {name: array[:kept] for name, array in extras.items()},
    )
    for option in problem.options:
        draws = option.collected(problem, draws)
    return draws
