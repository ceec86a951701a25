"""Chains run through joblib, with a progress bar and a clean stop on Ctrl-C."""

import threading
import time
from collections import deque
from typing import Any

import joblib

from bpvar._progress import progress_bar
from bpvar._sampler.blocks import Acceptances
from bpvar._sampler.chain import Chain, ChainState, Result
from bpvar._sampler.compilation import ensure_compiled
from bpvar._sampler.problem import Spec

_SECONDS_PER_TURN = 0.05

Outcome = tuple[Result, Acceptances]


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
