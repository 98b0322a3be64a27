"""The default method: the exact one, started from the heuristic and its dual, with MIPs only as a last resort."""

from collections import Counter
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rnd.base.arrays import Floats
from rnd.base.log import log
from rnd.engine.family import Method
from rnd.engine.run import Run
from rnd.failure.attack import Attacker
from rnd.failure.exact import add_violated
from rnd.failure.heuristic import Levelled, level_flow
from rnd.failure.job import Job
from rnd.failure.master import Master, Prices, Solved
from rnd.failure.pricing import Pricer
from rnd.failure.problem import FailureFlow, FailureSet

_PATHS_PER_ROUND = 40
_ATTACKS_PER_ROUND = 6
_SAMPLINGS = 6
_FIRST_SETS = 200  # of each listed class
_ROUNDS_TO_LABELS, _ROUNDS_TO_MIP, _ROUNDS_TO_OFFER = 5, 25, 10  # at most, while the cheaper steps still find something


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """The heuristic (H), which its own dual often proves; then paths and failures generated on a warm master."""

    name: ClassVar[str] = "auto"
    _is_published: ClassVar[bool] = False

    def _solve(self, problem: FailureFlow, run: Run) -> None:
        job = Job(problem, run)
        log.info("the heuristic comes first, since its dual often proves it")
        levelled = level_flow(job)
        run.check()
        log.info("paths and failures are generated, since the heuristic is not proved")
        master = Master(job)
        master.add_paths(levelled.flow)
        master.add_failures(
            (i, failed) for i, event in enumerate(job.graph.events) for failed in event.sets[:_FIRST_SETS]
        )
        with run.phase("generation"):
            if problem.classes is None:
                _start_from_dual(job, master, levelled)
            _generate(job, master)


def sample_systematically(chance: Floats, order: np.ndarray) -> Counter[FailureSet]:
    """A few failures, with probabilities, in which each arc fails with its chance.

    The chances are laid end to end, and a comb with teeth one apart slides over them.
    """
    ends = np.cumsum(chance[order])
    breaks = np.unique(np.r_[0, ends % 1, 1].round(12))
    sampled: Counter[FailureSet] = Counter()
    for start, width in zip(breaks, np.diff(breaks), strict=False):
        teeth = np.arange(start + width / 2, ends[-1] if len(ends) else 0)
        sampled[tuple(sorted(set(order[np.searchsorted(ends, teeth)].tolist())))] += width
    return sampled


def _start_from_dual(job: Job, master: Master, levelled: Levelled) -> None:
    """(H) prices paths as if no failure hit one twice. If that is so for these failures, its value is the optimum."""
    arcs = np.flatnonzero(levelled.chance > 1e-12)
    for _ in range(_SAMPLINGS):
        sampled = sample_systematically(levelled.chance, job.run.rng.permutation(arcs))
        sampled = Counter({failed: share for failed, share in sampled.items() if len(failed) <= job.problem.failures})
        master.add_failures((0, failed) for failed in sampled)
        prices = Prices(levelled.price, list(sampled), np.array(list(sampled.values()), dtype=float))
        master.add_paths(Pricer(job, prices).by_labels(_PATHS_PER_ROUND) or [])
        job.run.check()


def _generate(job: Job, master: Master) -> None:
    run, rounds = job.run, 0
    while True:
        run.count("iterations")
        solved, rounds = master.solve(), rounds + 1
        attacker = Attacker(job.graph, solved.flow)
        # While the master promises no more than the best flow, it lacks paths and not failures.
        promising = solved.value > run.best.value * (1 + 1e-7)
        failures = _attack(job, master, solved, attacker) if promising else 0
        pricer = Pricer(job, solved.prices)
        paths = master.add_paths(pricer.by_shortest_paths(_PATHS_PER_ROUND))
        if not (paths or failures) or rounds % _ROUNDS_TO_LABELS == 0 or (not paths and rounds % 2):
            found = pricer.by_labels(_PATHS_PER_ROUND)
            if found is None and not paths and not (failures and rounds % _ROUNDS_TO_MIP):
                found = pricer.by_mip()
            paths += master.add_paths(found or [])
        if promising and (not failures or rounds % _ROUNDS_TO_OFFER == 0):
            worst = [attacker.worst(run, event) for event in job.graph.events]
            job.offer(solved.flow, worst)
            failures += add_violated(job, master, solved, attacker, worst)
        run.check()
        if not paths and not failures:
            return


def _attack(job: Job, master: Master, solved: Solved, attacker: Attacker) -> int:
    rngs = [None, *[job.run.rng] * (_ATTACKS_PER_ROUND - 1)]
    job.run.charge(1e-3 * _ATTACKS_PER_ROUND * len(job.graph.events))
    return sum(
        add_violated(job, master, solved, attacker, [attacker.greedy(e, rng) for e in job.graph.events]) for rng in rngs
    )
