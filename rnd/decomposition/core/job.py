"""What every decomposition method starts from: the graph, first routings, and the bounds that flows give."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from rnd.base.arrays import Ints
from rnd.base.checkpoints import Stopped
from rnd.decomposition.core.dag import Dag, Route, Routing
from rnd.decomposition.core.subpaths import greedy_holding, lightest_holding
from rnd.decomposition.core.widths import fewest_paths, greedy_routing, least_cover, least_flow, value
from rnd.decomposition.infeasibility import in_routing
from rnd.decomposition.pools.bounds import least_pool, needs_apart
from rnd.decomposition.problem import LESS_ADJUSTABLE, Decomposition, DecompositionSolution
from rnd.engine.run import Run
from rnd.paths import Path, path_along


class Job:
    def __init__(self, problem: Decomposition, run: Run) -> None:
        self.problem, self.run, self.dag = problem, run, Dag.of(problem)
        self.pooled = problem.robustness == LESS_ADJUSTABLE and self.dag.scenario_count > 1
        self.routings: list[Routing] = []
        """The best routings that are known in this graph's edges."""
        self.greedy_routings: list[Routing] = []
        self.weights: list[int] = []
        """Each scenario's least total weight."""
        self.widths: list[int] = []
        """A lower bound on each scenario's number of paths."""
        self.least_paths = 0
        self._paths: dict[tuple[Route, int], Path] = {}

    @classmethod
    def begin(cls, problem: Decomposition, run: Run) -> Job:
        """Settles the polynomial cases. Raises Stopped if that, or anything else, ends the run."""
        job = cls(problem, run)
        with run.phase("flows"):
            job._first_routings()
            if not problem.weight_cost and not run.done:
                job._cover()
        if job.pooled:
            job._bound_pool()
        run.check()
        if not problem.path_cost:
            raise Stopped
        return job

    @property
    def best_cost(self) -> float:
        return self.run.best.value

    def cost(self, paths: float, weight: float) -> float:
        return self.problem.path_cost * paths + (self.problem.weight_cost * weight if self.problem.weight_cost else 0)

    def size(self, routings: Sequence[Routing]) -> tuple[int, int]:
        """The number of paths that count, and the heaviest total weight."""
        paths = len(set().union(*routings)) if self.pooled else max(map(len, routings))
        return paths, max(sum(routing.values()) for routing in routings)

    def offer(self, routings: Sequence[Routing]) -> None:
        if not self.run.best.beaten_by(self.cost(*self.size(routings))):
            return
        solution = DecompositionSolution([self._path(*item) for item in routing.items()] for routing in routings)
        with self.run.best.lock:
            if self.run.best.offer(solution):
                self.routings = list(routings)

    def most_paths(self) -> int:
        """The paper's K̄: a solution with more paths than this is worse than the best one."""
        spare = self.run.best.value - self.cost(0, max(self.weights))
        return max(int(spare / self.problem.path_cost + 1e-9), self.size(self.routings)[0])

    def heaviest_better(self, paths: int, best: float) -> int:
        """The most weight with which so many paths cost less than `best`; negative if none does."""
        spare = best - (self.run.best.step or 1e-9 * best) - self.cost(paths, 0)
        if spare < 0 or not best:
            return -1
        unlimited = self.dag.plenty * max(paths, 1)
        return min(int(spare // self.problem.weight_cost), unlimited) if self.problem.weight_cost else unlimited

    def contracted(self, routing: Sequence[Path]) -> Routing:
        """A routing in the problem's edges, put into this graph's."""
        found: Routing = {}
        for path in routing:
            if path.weight:
                route = self._route(path.edges)
                found[route] = found.get(route, 0) + int(path.weight)
        return found

    def _route(self, edges: Route) -> Route:
        reached: dict[tuple[int, int], Route] = {(0, 0): ()}  # by node and the number of edges matched
        for edge, tail, head in self.dag.arcs:
            part = self.dag.expansion[edge]
            for (node, done), route in list(reached.items()):
                if node == tail and edges[done : done + len(part)] == part:
                    reached[head, done + len(part)] = (*route, edge)
        return reached[self.dag.node_count - 1, len(edges)]

    def _path(self, route: Route, weight: int) -> Path:
        if (route, weight) not in self._paths:
            self._paths[route, weight] = path_along(self.problem.network, self.dag.expanded(route), weight)
        return self._paths[route, weight]

    def measure(self) -> list[Routing]:
        """Works out the bounds, and returns a greedy routing of each scenario's lightest flow."""
        dag, run, routings = self.dag, self.run, []
        for q in range(dag.scenario_count):
            run.check_time()
            flow = least_flow(dag, dag.lower[q], dag.upper[q])
            routings.append(greedy_routing(dag, flow))
            self.weights.append(value(dag, flow))
            if not dag.holds_subpaths(q, routings[q]):
                routings[q] = self._with_subpaths(q, flow)
            self.widths.append(fewest_paths(dag, q))
            run.charge(1e-3 + 1e-5 * dag.edge_count)
        self.least_paths = max(self.widths)
        if self.pooled:
            union = least_cover(dag, dag.lower.any(axis=0), dag.upper.any(axis=0))
            self.least_paths = max(self.least_paths, value(dag, union))
        return routings

    def _bound_pool(self) -> None:
        """Offers the bounds that only a shared pool has."""
        run = self.run
        for bound in (least_pool, lambda run, dag: needs_apart(run, dag, self.size(self.routings)[0])):
            if not run.done:
                with run.phase("bounds"):
                    self.least_paths = max(self.least_paths, bound(run, self.dag))
                    run.best.offer_bound(self.cost(self.least_paths, max(self.weights)))

    def _with_subpaths(self, q: int, flow: Ints) -> Routing:
        run, alone = self.run, self.dag.only([q])
        wants_lightest = bool(self.problem.weight_cost and not self.problem.path_cost)
        routing = greedy_holding(run, alone, flow)
        if routing is None and run.best.solution is not None:
            routing = self.contracted(run.best.solution.routings[q])
        if routing is None or (wants_lightest and sum(routing.values()) > self.weights[q]):
            until = run.horizon if routing is None else run.after(1 / (self.dag.scenario_count - q + 0.1))
            answer = lightest_holding(run, alone, any_weight=not wants_lightest, until=until)
            if math.isinf(answer.least):
                cause = "flows meet the bounds, but none can be split into paths that hold all the subpaths"
                run.infeasible_because = in_routing(self.problem, q, cause)
                raise Stopped
            self.weights[q] = max(self.weights[q], int(answer.least))
            found = [found for found in (answer.routing, routing) if found is not None]
            routing = min(found, key=lambda found: sum(found.values()), default=None)
        if routing is None:
            raise Stopped
        return routing

    def _first_routings(self) -> None:
        run = self.run
        self.greedy_routings = self.measure()
        if not self.problem.path_cost:  # they are then what every method finds
            run.record_own(self.cost(*self.size(self.greedy_routings)))
        self.offer(self.greedy_routings)
        if not self.routings:  # the start is better
            self.routings = [self.contracted(routing) for routing in run.best.solution.routings]
        run.best.offer_bound(self.cost(self.least_paths, max(self.weights)))

    def _cover(self) -> None:
        """Lemma 13: with no upper bounds and free weight, any smallest path cover will do."""
        dag = self.dag
        if ((dag.upper > 0) & (dag.upper < dag.plenty)).any():
            return
        routings = []
        for q, lower in enumerate(dag.lower):
            needed, usable = (
                (dag.lower.any(axis=0), dag.upper.any(axis=0)) if self.pooled else (lower > 0, dag.upper[q] > 0)
            )
            if not (self.pooled and q):
                cover = greedy_routing(dag, least_cover(dag, needed, usable))
            routings.append({path: int(most) for path in cover if (most := lower[np.array(path)].max())})
        if all(dag.serves(q, routing) for q, routing in enumerate(routings)):
            self.offer(routings)


class Part(Job):
    """Some of a job's scenarios, with a best solution of their own. Their bounds hold for the whole job."""

    def __init__(self, whole: Job, scenarios: list[int], routings: Sequence[Routing]) -> None:
        self._whole, self._scenarios = whole, list(scenarios)
        self.problem, self.run, self.pooled, self.dag = (
            whole.problem,
            whole.run,
            whole.pooled,
            whole.dag.only(scenarios),
        )
        self.routings = [routings[q] for q in scenarios]
        self.weights, self.widths = [whole.weights[q] for q in scenarios], [whole.widths[q] for q in scenarios]
        self._has_all = len(scenarios) == whole.dag.scenario_count
        self.least_paths = whole.least_paths if self._has_all else max(self.widths)

    @property
    def best_cost(self) -> float:
        return self.cost(*self.size(self.routings))

    def offer(self, routings: Sequence[Routing]) -> None:
        if self.cost(*self.size(routings)) < self.best_cost:
            self.routings = list(routings)
            if self._has_all:
                self._whole.offer([routings[position] for position in np.argsort(self._scenarios)])
