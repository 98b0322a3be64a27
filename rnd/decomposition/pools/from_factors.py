"""Looks for a few paths that all scenarios mix: factors the flows, and has the local search finish a close fit."""

import numpy as np

from rnd.decomposition.core.job import Job
from rnd.decomposition.core.widths import completed
from rnd.decomposition.models.formulation import as_routing
from rnd.decomposition.pools.factoring import Factors
from rnd.decomposition.search.attempt import Attempt

_CLOSE = 0.03  # the share of flows that a fit may miss, and still be worth finishing
_PATIENCE = 15  # reshuffles in a row that gain nothing
_NEAR_MISSES = 3  # paths added to a close fit, before a new start is the better hope
_MOST_PATHS = 150  # a sweep tries every pair
_SPARE_PATHS = 10  # in a first fit, beyond twice the bound
_WORTH_ANOTHER_TRY = 0.9  # the loss, against that of the last fit that was tried


class SharedPaths:
    """Can be resumed. `promises` says whether any fit has come close."""

    def __init__(self, job: Job, rng: np.random.Generator) -> None:
        self._job, self._run, self._rng = job, job.run, rng
        self._factors: Factors | None = None
        self._starts = self._near_misses = 0
        self._fewest = _MOST_PATHS + 1
        self._finishing_work = 0.02 + job.dag.lower.size / 1e6
        self.promises = self._is_completed = False

    def search(self, until: float) -> None:
        with self._run.phase("factoring"):
            while self._run.before(until) and self._most >= max(self._job.least_paths, 1):
                if self._factors is None:
                    self._factors = Factors(self._run, self._job.dag, self._most, self._rng)
                    self._starts, self._near_misses = self._starts + 1, 0
                if not self._advance(self._factors, until):
                    self._factors = None

    @property
    def _most(self) -> int:
        """With more, the best solution is hardly to be beaten. Without a pool, a scenario needs only some of them."""
        job = self._job
        paths = job.size(job.routings)[0] * (1 if job.pooled or job.dag.scenario_count == 1 else 2)
        return min(paths, self._fewest) - 1

    def _advance(self, factors: Factors, until: float) -> bool:
        """Returns False once this fit is stuck. Spare paths hide errors, so later starts are slower to add them."""
        while factors.count > self._most:
            factors.drop(np.inf)
        least, is_first = self._job.least_paths, self._starts == 1
        is_full = factors.count >= min(self._most, factors.most, (2 * least + _SPARE_PATHS) * (1 + self._starts // 2))
        if factors.count >= least or is_full:
            for whitened in (True, False):
                is_close = factors.stray_share <= _CLOSE
                if whitened or is_close or is_full or not is_first:
                    factors.whiten(whitened and not is_close)
                    patience = _PATIENCE * (3 if is_close else 1) if is_close or not is_first else 2
                    if self._polish(factors, until, patience) or not self._run.before(until):
                        return True
            self._near_misses += factors.stray_share <= _CLOSE
        if is_full or self._near_misses > _NEAR_MISSES:
            self._complete(factors)
            return False
        factors.whiten(not self._near_misses)
        factors.grow()
        return True

    def _polish(self, factors: Factors, until: float, patience: int) -> bool:
        """Improves the fit at this number of paths. Returns whether that gave a solution."""
        tried, stalled = np.inf, 0
        factors.sharpen()
        while stalled < patience and self._run.before(until):
            if not stalled and factors.loss < _WORTH_ANOTHER_TRY * tried and factors.stray_share <= _CLOSE:
                factors.settle()
                tried = factors.loss
                if self._finish(factors):
                    return True
                if not self._is_completed:
                    self._is_completed = True
                    self._complete(factors)
            stalled = 0 if factors.reshuffle() else stalled + 1
        return False

    def _finish(self, factors: Factors) -> bool:
        job, paths = self._job, factors.paths
        start = [as_routing(paths, np.rint(weights)) for weights in factors.weights]
        if not any(start):
            return False
        self.promises, heaviest = True, job.dag.plenty * factors.count
        routings = Attempt(self._run, job.dag, start, factors.count, heaviest, self._rng).resume(self._finishing_work)
        if routings is not None:
            job.offer(routings)
            self._fewest = len(set().union(*routings))
        return routings is not None

    def _complete(self, factors: Factors) -> None:
        """Each scenario keeps what it can of the fit, and routes the rest in its own way."""
        job, dag, paths, routings = self._job, self._job.dag, factors.paths, []
        for q, weights in enumerate(np.rint(factors.weights)):
            self._run.check()
            self._run.charge(1e-3 + 1e-5 * dag.edge_count)
            routings.append(completed(dag, q, as_routing(paths, weights)) or job.routings[q])
        if not job.pooled:
            routings = [min(pair, key=len) for pair in zip(routings, job.routings, strict=True)]
        job.offer(routings)
