"""Less-adjustable robustness: a search for a small pool of paths that serves every scenario."""

import math

import numpy as np

from rnd.decomposition.attempt import Attempt
from rnd.decomposition.job import Job

_FIRST_SPELL = 0.03  # work units
_TRADES = 5


def shrink_pool(job: Job, until: float, rng: np.random.Generator) -> bool:
    """Takes long strides while that is easy, then tries every way of costing just less than the best.

    Returns whether any such way is left.
    """
    run = job.run
    with run.phase("search"):
        _stride(job, until, rng, fewer_paths=True)
        if job.problem.weight_cost:
            _stride(job, until, rng, fewer_paths=False)
        while run.before(until) and _beat_best(job, until, rng):
            pass
    return bool(_targets(job))


def _stride(job: Job, until: float, rng: np.random.Generator, *, fewer_paths: bool) -> None:
    """Bisects between the best solution and the bound, on the number of paths or on the weight."""
    run, failed = job.run, (job.least_paths if fewer_paths else max(job.weights)) - 1
    work = _FIRST_SPELL * (3 + job.dag.lower.size / 3000)
    while run.before(until):
        paths, weight = job.size(job.routings)
        reached = paths if fewer_paths else weight
        if reached - failed < 4:
            return
        aim = (failed + reached) // 2
        paths, weight = (aim, job.heaviest_better(aim, run.best.value)) if fewer_paths else (paths, aim)
        if routings := Attempt(run, job.dag, job.routings, paths, weight, rng).resume(min(work, until - run.clock)):
            job.offer(routings)
        else:
            failed = aim


def _targets(job: Job) -> list[tuple[int, int]]:
    """Numbers of paths near the best solution's, each with the most weight that would still improve on it."""
    best, (paths, _) = job.run.best.value, job.size(job.routings)
    counts = [
        count
        for count in range(job.least_paths, paths + _TRADES)
        if job.heaviest_better(count, best) >= max(job.weights)
    ]
    if not job.problem.weight_cost:
        counts = counts[-1:]
    return [
        (count, job.heaviest_better(count, best))
        for count in sorted(counts, key=lambda c: abs(c - paths + 0.6))[:_TRADES]
    ]


def _beat_best(job: Job, until: float, rng: np.random.Generator) -> bool:
    """Races the targets, giving most time to those that come closest. Returns whether the best solution changed."""
    run, best, spell = job.run, job.run.best.value, _FIRST_SPELL
    while targets := _targets(job):
        attempts = [Attempt(run, job.dag, job.routings, paths, weight, rng) for paths, weight in targets]
        work = spell
        while attempts:
            for attempt in attempts:
                if routings := attempt.resume(min(work, max(until - run.clock, 0))):
                    job.offer(routings)
                if run.best.value != best or not run.before(until):
                    return bool(run.best.value != best)
            attempts = sorted(attempts, key=lambda attempt: attempt.closest)[
                : math.ceil(len(attempts) / 2) * (len(attempts) > 1)
            ]
            work *= 2
        spell = min(1.6 * spell, 0.3 + job.dag.lower.size / 50_000)
    return False
