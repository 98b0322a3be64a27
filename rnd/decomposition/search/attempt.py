"""Drives the compiled search towards one number of paths and one total weight."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from rnd.base.arrays import Flags, Ints
from rnd.decomposition.core.dag import Dag, Route, Routing
from rnd.decomposition.models.formulation import as_routing
from rnd.decomposition.search.repair import Bounds, Plan, repair
from rnd.engine import jit
from rnd.engine.run import Run
from rnd.engine.xorshift import new_state

_STEPS_PER_WORK = 3e8
_CALL = 0.02
_MOST_CREDIT = 3  # that a path gets for its weight in one routing
_RANK_NOISE, _HARM_NOISE = (0.6, 1), (0.7, 1)  # so that attempts differ
_LIKING_IF_HELD, _LIKING_IF_USED, _LIKING_NOISE = 2, 0.5, 0.4  # a subpath's for a path, beside the share on it


class Attempt:
    """Starts from the most used paths of some routings, and can be resumed."""

    def __init__(
        self, run: Run, dag: Dag, start: Sequence[Routing], paths: int, weight: int, rng: np.random.Generator
    ) -> None:
        self._run = run
        usage: Counter[tuple[int, ...]] = Counter()
        for routing in start:
            usage.update({path: 1 + min(amount, _MOST_CREDIT) for path, amount in routing.items()})
        ranked = sorted(usage, key=lambda path: -usage[path] * rng.uniform(*_RANK_NOISE))
        pool = [ranked[position % len(ranked)] for position in range(paths)]
        weights = np.zeros((dag.scenario_count, paths), dtype=np.int64)
        weights[:, : len(ranked)] = [[routing.get(path, 0) for path in pool[: len(ranked)]] for routing in start]
        barred, least = np.zeros((paths, dag.edge_count), dtype=bool), np.zeros_like(weights)
        self._is_hopeless = (
            not _pin_subpaths(dag, pool, weights, barred, least, rng) or least.sum(axis=1).max() > weight
        )
        weights = np.maximum(weights, least)
        edges, holds = np.zeros((paths, dag.node_count), dtype=np.int64), np.zeros((paths, dag.edge_count), dtype=bool)
        for position, path in enumerate(pool):
            edges[position, : len(path)], holds[position, list(path)] = path, True
        load = np.zeros_like(dag.lower, order="C")
        for q, row in enumerate(weights):
            while (excess := row.sum() - weight) > 0 and not self._is_hopeless:
                position = rng.choice(np.flatnonzero(row > least[q]))
                row[position] -= min(row[position] - least[q, position], excess)
            load[q] = row[row > 0] @ holds[row > 0]
        upper = np.where(dag.upper == dag.plenty, 2**61, dag.upper)
        self._bounds = Bounds(*(np.array(array, order="C") for array in (dag.tail, dag.head, dag.lower, upper)))
        self._plan = Plan(
            *(edges, holds.sum(axis=1), holds, barred, weights, least, min(weight, 2**60) - weights.sum(axis=1), load),
            penalty=np.ones(load.shape),
            violated=((load < dag.lower) | (load > upper)).sum(axis=1),
            price=np.zeros(dag.edge_count),
            distance=np.zeros(dag.node_count),
            via=np.zeros(dag.node_count, dtype=np.int64),
            work=np.array([0, 0, 2**60]),
            random=new_state(rng),
        )
        run.charge(2e-4 + 3e-7 * weights.size)
        if not getattr(repair, "signatures", None):
            jit.load(run, repair, self._bounds, self._plan, 0)

    @property
    def closest(self) -> int:
        """The fewest violated bounds so far."""
        return int(self._plan.work[2])

    def drop_path(self, rng: np.random.Generator) -> bool:
        """Goes on with one path fewer, and with the penalties that it has learnt. Returns whether any could go."""
        plan, lower = self._plan, self._bounds.lower
        free = np.flatnonzero(~plan.least.any(axis=0))
        if len(plan.length) < 2 or not len(free):
            return False
        scenario, path = np.nonzero(plan.weight[:, free])
        missed = (lower[scenario] + plan.weight[scenario, free[path], None] - plan.load[scenario]).clip(min=0)
        harm = np.bincount(path, (missed * plan.holds[free[path]]).sum(axis=1), len(free))
        dropped = free[(harm * rng.uniform(*_HARM_NOISE, len(free))).argmin()]
        load = plan.load - plan.weight[:, [dropped]] * plan.holds[dropped]
        kept = {name: np.delete(getattr(plan, name), dropped, 0) for name in ("edges", "length", "holds", "barred")}
        kept |= {name: np.ascontiguousarray(np.delete(getattr(plan, name), dropped, 1)) for name in ("weight", "least")}
        violated = ((load < lower) | (load > self._bounds.upper)).sum(axis=1)
        self._plan = plan._replace(**kept, load=load, violated=violated, spare=plan.spare + plan.weight[:, dropped])
        self._run.charge(2e-4 + 1e-8 * missed.size)
        return True

    def resume(self, work: float) -> list[Routing] | None:
        """Searches for so many work units. Returns the routings once they meet all bounds."""
        plan = self._plan
        if self._is_hopeless:
            self._run.charge(work / 10)
            return None
        while work > 0:
            self._run.check()
            before = plan.work[0]
            solved = repair(self._bounds, plan, int(min(work, _CALL) * _STEPS_PER_WORK) + 1)
            spent = 2e-5 + (plan.work[0] - before) / _STEPS_PER_WORK
            self._run.charge(spent)
            work -= spent
            if solved:
                paths = [tuple(edges[:length].tolist()) for edges, length in zip(plan.edges, plan.length, strict=True)]
                return [as_routing(paths, row) for row in plan.weight]
        return None


def _pin_subpaths(
    dag: Dag, pool: list[Route], weights: Ints, barred: Flags, least: Ints, rng: np.random.Generator
) -> bool:
    """Gives each subpath to one path for good, which is rerouted if need be. Returns whether all found one."""
    wanted = [(q, subpath) for q, subpaths in enumerate(dag.subpaths) for subpath in subpaths]
    sets = list(map(set, pool)) if wanted else []
    # Those that no path holds go last, so that they undo nothing.
    wanted.sort(key=lambda item: (not any(edges.issuperset(item[1]) for edges in sets), rng.random()))
    for q, subpath in wanted:
        shared = np.array([len(edges.intersection(subpath)) for edges in sets]) / len(subpath)
        liking = shared + _LIKING_IF_HELD * (shared == 1) + _LIKING_IF_USED * (weights[q] > 0)
        liking += _LIKING_NOISE * rng.random(len(pool))
        along, fitting = dag.along(subpath), np.flatnonzero(~barred[:, subpath].any(axis=1))
        for slot in fitting[np.argsort(-liking[fitting])].tolist():
            if shared[slot] < 1:
                if not (path := _nearest_within(dag, sets[slot], along & ~barred[slot])):
                    continue
                pool[slot], sets[slot] = path, set(path)
            barred[slot] |= ~along
            least[q, slot] = 1
            break
        else:
            return False
    return True


def _nearest_within(dag: Dag, path: set[int], is_open: Flags) -> Route:
    """The path on open edges with the fewest that the given one lacks. Empty if there is none."""
    reached: dict[int, tuple[int, Route]] = {0: (0, ())}
    for edge in np.flatnonzero(is_open).tolist():
        _, tail, head = dag.arcs[edge]
        if tail in reached and (new := reached[tail][0] + (edge not in path)) < reached.get(head, (math.inf,))[0]:
            reached[head] = new, (*reached[tail][1], edge)
    return reached.get(dag.node_count - 1, (0, ()))[1]
