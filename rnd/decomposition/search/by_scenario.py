"""Strict and more-adjustable robustness: given a number of paths and a weight, the scenarios are independent."""

import math
from collections.abc import Sequence

import numpy as np

from rnd.decomposition.core.dag import Routing
from rnd.decomposition.core.job import Job
from rnd.decomposition.models.subproblems import with_count
from rnd.decomposition.search import bundles

_TOO_SMALL_TO_COMPILE = 150  # paths x scenarios
_FIRST_SEARCH = 0.05  # seconds or work units
_MIP_PER_SEARCH = 40  # in time


class Scenario:
    """What is known of one scenario: routings found, and weights that a number of paths cannot go below."""

    def __init__(self, job: Job, position: int, rng: np.random.Generator) -> None:
        self._job, self._rng, self.dag = job, rng, job.dag.only([position])
        self.routings = [job.routings[position]]
        self._least = {job.widths[position] - 1: math.inf, 2**62: job.weights[position]}
        self._bundles: bundles.BundleSearch | None = None
        self.failures = 0

    def lightest_known(self, paths: int) -> tuple[float, Routing]:
        fitting = [(sum(routing.values()), routing) for routing in self.routings if len(routing) <= paths]
        return min(fitting, key=lambda pair: pair[0], default=(math.inf, {}))

    def least(self, paths: int) -> float:
        return max(weight for count, weight in list(self._least.items()) if count >= paths)

    def reaches(self, paths: int, weight: float) -> bool:
        return self.lightest_known(paths)[0] <= weight

    def search(self, paths: int, weight: int, work: float) -> None:
        if self.dag.exact:
            self._search_exact(paths, work)
            if not self.dag.subpaths[0] or self.reaches(paths, weight) or self.least(paths) > weight:
                return
        if self._job.dag.path_count * self._job.dag.scenario_count > _TOO_SMALL_TO_COMPILE:
            from rnd.decomposition.search.attempt import Attempt

            nearest = min(self.routings, key=lambda routing: abs(len(routing) - paths))
            self.routings += Attempt(self._job.run, self.dag, [nearest], paths, weight, self._rng).resume(work) or []

    def settle(self, paths: int, enough: int, heaviest: float, until: float) -> None:
        answer = with_count(self._job.run, self.dag, paths, enough=enough, heaviest=heaviest, until=until)
        self._job.run.count("mips")
        self.routings += [] if answer.routing is None else [answer.routing]
        self._rule_out(paths, answer.least)

    def _rule_out(self, paths: int, least: float) -> None:
        fixed = self.dag.exact and least > self._least[2**62]  # an exact flow has only one weight
        self._least[paths] = max(self._least.get(paths, 0), math.inf if fixed else least)

    def _search_exact(self, paths: int, work: float) -> None:
        if self.dag.node_count + paths > bundles.DEEPEST:
            return
        search = self._bundles = self._bundles or bundles.BundleSearch(self.dag)
        steps = int(work * 1e6)
        try:
            if (routing := search.find(paths, steps)) is not None:
                self.routings += [routing] * self.dag.holds_subpaths(0, routing)
            elif paths - search.width <= bundles.EXACT_SPLITS:
                self._rule_out(paths, math.inf)
        except bundles.TooHard:
            pass
        self._job.run.charge(1e-6 * (steps - search.steps_left))


class SeparateSearch:
    """Works through the numbers of paths that could still beat the best solution, with rising effort."""

    def __init__(self, job: Job, chosen: Sequence[int] | None = None) -> None:
        self._job, self._run = job, job.run
        chosen = range(job.dag.scenario_count) if chosen is None else chosen
        self.scenarios = [Scenario(job, q, np.random.default_rng([job.run.settings.seed, q])) for q in chosen]
        self.routings: Sequence[Routing] = [scenario.routings[0] for scenario in self.scenarios]
        self._best = job.cost(max(map(len, self.routings)), max(sum(routing.values()) for routing in self.routings))
        self._width, self._weight = max(job.widths[q] for q in chosen), max(job.weights[q] for q in chosen)

    def solve(self, until: float = math.inf) -> None:
        """For a pooled job, this gives a bound, and short routings from which to make a pool."""
        run, effort = self._run, 1.0
        while run.before(until) and self._open_counts():
            with run.phase("search"):
                self._descend(_FIRST_SEARCH * effort, until)
                for paths in self._open_counts()[:3]:
                    self._search(paths, _FIRST_SEARCH * effort, until)
            for paths in self._open_counts()[:2]:
                with run.phase("mip"):
                    self._settle(paths, 2 * effort, until)
            effort *= 3

    def _least(self, paths: int) -> float:
        return max(scenario.least(paths) for scenario in self.scenarios)

    def _heaviest(self, paths: int) -> int:
        return self._job.heaviest_better(paths, self._best)

    def _open_counts(self) -> list[int]:
        """Also offers the bound, which is the least that any of them might cost."""
        job, counts, bound = self._job, [], self._best
        paths = self._width
        while self._heaviest(paths) >= self._weight:
            if (least := self._least(paths)) <= self._heaviest(paths):
                counts.append(paths)
                bound = min(bound, job.cost(paths, least))
            paths += 1
        self._run.best.offer_bound(bound)
        return counts

    def _collect(self, paths: int) -> None:
        weights, routings = zip(*(scenario.lightest_known(paths) for scenario in self.scenarios), strict=True)
        if math.isfinite(max(weights)) and (cost := self._job.cost(max(map(len, routings)), max(weights))) < self._best:
            self._best, self.routings = cost, routings
            if len(routings) == self._job.dag.scenario_count:
                self._job.offer(routings)

    def _descend(self, work: float, until: float) -> None:
        """Tries the fewest paths first, which mostly settles it, then bisects towards a good solution."""
        failed = -1
        while self._run.before(until) and (counts := [paths for paths in self._open_counts() if paths > failed]):
            paths = counts[0] if failed < 0 else counts[len(counts) // 2]
            if not self._all_reach(paths, self._aim(paths), work, until):
                failed = paths

    def _aim(self, paths: int) -> int:
        return int(self._least(paths)) if self._job.problem.weight_cost else self._heaviest(paths)

    def _search(self, paths: int, work: float, until: float) -> None:
        """Trades weight for paths."""
        step = 1
        while self._job.problem.weight_cost and self._least(paths) < self._heaviest(paths):
            if not self._all_reach(paths, max(self._heaviest(paths) + 1 - step, int(self._least(paths))), work, until):
                return
            step *= 2

    def _lagging(self, paths: int, weight: float) -> list[Scenario]:
        """The lagging scenarios, with those that have failed most first."""
        return sorted((s for s in self.scenarios if not s.reaches(paths, weight)), key=lambda s: -s.failures)

    def _all_reach(self, paths: int, weight: int, work: float, until: float) -> bool:
        for scenario in self._lagging(paths, weight):
            if self._run.before(until):
                scenario.search(paths, weight, work)
            if not scenario.reaches(paths, weight):
                scenario.failures += 1
                return False
        self._collect(paths)
        return True

    def _settle(self, paths: int, seconds: float, until: float) -> None:
        """Gives the MIP the scenarios that the search cannot bring down to the least weight for this count."""
        run = self._run
        undecided: list[Scenario] = []

        def settle(scenario: Scenario) -> None:
            if undecided or not run.before(until) or self._least(paths) > self._heaviest(paths):
                return
            aim = self._aim(paths)
            if not scenario.reaches(paths, aim) and not scenario.failures:
                scenario.search(paths, aim, seconds / _MIP_PER_SEARCH)
            if not scenario.reaches(paths, aim) and scenario.least(paths) <= aim:
                heaviest = aim if scenario.dag.exact else self._heaviest(paths)
                scenario.settle(paths, aim, heaviest, min(until, run.clock + seconds))
            if self._least(paths) <= self._heaviest(paths) and not scenario.reaches(paths, self._aim(paths)):
                undecided.append(scenario)

        if self._least(paths) <= self._heaviest(paths):
            run.for_each(settle, self._lagging(paths, self._aim(paths)))
            self._collect(paths)
            self._open_counts()
