"""Less-adjustable robustness: a search for a small pool of paths that serves every scenario."""

import math

import numpy as np

from rnd.decomposition.core.job import Job
from rnd.decomposition.pools.from_factors import SharedPaths
from rnd.decomposition.search.attempt import Attempt
from rnd.decomposition.search.repair import LARGE_POOL

WORTH_FACTORING = 40  # edges
_FIRST_SLICE = 0.03  # work units
_TRADES = 5
_BETWEEN_OFFERS = 1.0  # checking a large solution takes longer than finding the next
_FIRST_TURN, _TURN_GROWTH, _SIZE_PER_WORK = 0.5, 1.3, 50_000  # a size is edges x scenarios
_FAST_SHRINKING = 0.95  # of the cost, in one turn
_FACTORING_IF_SHRINKING, _FACTORING_IF_PROMISING, _FACTORING = 0.2, 2, 0.5  # turns
_DESCENT_SLICES, _SIZE_PER_DESCENT_SLICE, _STRIDE_SLICES, _SIZE_PER_STRIDE_SLICE = 10, 1000, 3, 3000
_SLICE_GROWTH, _LONGEST_SLICE = 1.6, 0.3
_LEANING = 0.6  # towards fewer paths


def improve_pool(job: Job, shared: list[SharedPaths], lane: int, until: float, rng: np.random.Generator) -> None:
    """Takes turns at factoring and at shrinking, with more time for factoring once shrinking has stalled."""
    run, time_slice, share = job.run, _FIRST_TURN + job.dag.lower.size / _SIZE_PER_WORK, 1.0
    while run.before(until):
        if job.dag.edge_count >= WORTH_FACTORING:
            shared[lane].search(min(until, run.clock + share * time_slice))
        before = job.best_cost
        if not shrink_pool(job, min(until, run.clock + time_slice), rng):
            return
        promises = any(each.promises for each in shared)
        share = _FACTORING_IF_PROMISING if promises else _FACTORING
        share = _FACTORING_IF_SHRINKING if job.best_cost < _FAST_SHRINKING * before else share
        time_slice *= _TURN_GROWTH


def shrink_pool(job: Job, until: float, rng: np.random.Generator) -> bool:
    """Takes long strides while that is easy, then tries every way of costing just less than the best.

    Returns whether any such way is left.
    """
    run = job.run
    with run.phase("search"):
        paths, weight = job.size(job.routings)
        if paths > LARGE_POOL:
            roomy = job.heaviest_better((paths + job.least_paths) // 2, job.best_cost)
            for heaviest in dict.fromkeys((max(roomy, weight), weight) if job.problem.weight_cost else (roomy,)):
                _descend(job, until, rng, heaviest)
        _stride(job, until, rng, fewer_paths=True)
        if job.problem.weight_cost:
            _stride(job, until, rng, fewer_paths=False)
        while run.before(until) and _beat_best(job, until, rng):
            pass
    return bool(_targets(job))


def _descend(job: Job, until: float, rng: np.random.Generator, heaviest: int) -> None:
    """Drops one path after another, for as long as the rest soon make up for it."""
    run, start = job.run, job.routings
    attempt, offered_at = Attempt(run, job.dag, start, job.size(start)[0], heaviest, rng), run.clock
    patience, found = _FIRST_SLICE * (_DESCENT_SLICES + job.dag.lower.size / _SIZE_PER_DESCENT_SLICE), None
    try:
        while run.before(until) and attempt.drop_path(rng):
            if (routings := attempt.resume(min(patience, until - run.clock))) is None:
                break
            found = routings
            if run.clock > offered_at + _BETWEEN_OFFERS or run.remaining < _BETWEEN_OFFERS:
                job.offer(found)
                offered_at = run.clock
    finally:
        if found:
            job.offer(found)


def _stride(job: Job, until: float, rng: np.random.Generator, *, fewer_paths: bool) -> None:
    """Bisects between the best solution and the bound, on the number of paths or on the weight."""
    run, failed = job.run, (job.least_paths if fewer_paths else max(job.weights)) - 1
    work = _FIRST_SLICE * (_STRIDE_SLICES + job.dag.lower.size / _SIZE_PER_STRIDE_SLICE)
    while run.before(until):
        paths, weight = job.size(job.routings)
        reached = paths if fewer_paths else weight
        if reached - failed < 4:
            return
        aim = (failed + reached) // 2
        paths, weight = (aim, job.heaviest_better(aim, job.best_cost)) if fewer_paths else (paths, aim)
        if routings := Attempt(run, job.dag, job.routings, paths, weight, rng).resume(min(work, until - run.clock)):
            job.offer(routings)
        else:
            failed = aim


def _targets(job: Job) -> list[tuple[int, int]]:
    """Numbers of paths near the best solution's, each with the most weight that would still improve on it."""
    best, (paths, _) = job.best_cost, job.size(job.routings)
    counts = [
        count
        for count in range(job.least_paths, paths + _TRADES)
        if job.heaviest_better(count, best) >= max(job.weights)
    ]
    if not job.problem.weight_cost:
        counts = counts[-1:]
    return [
        (count, job.heaviest_better(count, best))
        for count in sorted(counts, key=lambda c: abs(c - paths + _LEANING))[:_TRADES]
    ]


def _beat_best(job: Job, until: float, rng: np.random.Generator) -> bool:
    """Races the targets, giving most time to those that come closest. Returns whether the best solution changed."""
    run, best, time_slice = job.run, job.best_cost, _FIRST_SLICE
    while targets := _targets(job):
        attempts = [Attempt(run, job.dag, job.routings, paths, weight, rng) for paths, weight in targets]
        work = time_slice
        while attempts:
            for attempt in attempts:
                if routings := attempt.resume(min(work, max(until - run.clock, 0))):
                    job.offer(routings)
                if job.best_cost != best or not run.before(until):
                    return bool(job.best_cost != best)
            attempts = sorted(attempts, key=lambda attempt: attempt.closest)[
                : math.ceil(len(attempts) / 2) * (len(attempts) > 1)
            ]
            work *= 2
        time_slice = min(_SLICE_GROWTH * time_slice, _LONGEST_SLICE + job.dag.lower.size / _SIZE_PER_WORK)
    return False
