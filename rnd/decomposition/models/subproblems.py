"""The lightest routing of one scenario: with a given number of paths, (23), or on given paths, (26)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Flags
from rnd.decomposition.core.dag import Dag, Route, Routing
from rnd.decomposition.core.widths import antichain
from rnd.decomposition.models.formulation import Goal, compact_model, compact_routings, listed_model, listed_routings
from rnd.engine.run import Run
from rnd.graphs.dag import reachable
from rnd.mip.model import INTEGER_GAP, Outcome, Request
from rnd.mip.running import solve_model

_FEW_PATHS = 600


class Answer(NamedTuple):
    routing: Routing | None
    least: float
    """No routing of this kind is lighter. Infinite if there is none."""


def with_count(
    run: Run, dag: Dag, count: int, *, enough: float = 0, heaviest: float = math.inf, until: float = math.inf
) -> Answer:
    """`dag` has one scenario. The search ends at a weight of `enough`, and looks no further than `heaviest`."""
    if not dag.lower.any() or count == 0:
        return Answer(None, math.inf) if dag.lower.any() else Answer({}, 0)
    goal = Goal(0, int(enough < heaviest), 0, count, min(enough, heaviest), heaviest)
    if dag.path_count <= _FEW_PATHS and not dag.exact:
        return _on_listed(run, dag, dag.all_paths(), goal, until)
    pins = _pins(dag)
    if len(pins[0]) > count:
        return Answer(None, math.inf)
    model = compact_model(dag, Goal(0, goal.weight_cost, count, count, goal.lightest, heaviest), pooled=True, pins=pins)
    outcome = solve_model(run, model, Request(gap=INTEGER_GAP), until=until)
    return _answer(dag, goal, outcome, None if outcome.values is None else compact_routings(model, outcome.values)[0])


def on_paths(run: Run, dag: Dag, paths: Sequence[Route], *, enough: float = 0, until: float = math.inf) -> Answer:
    if not dag.lower.any() or not paths:
        return Answer(None, math.inf) if dag.lower.any() else Answer({}, 0)
    return _on_listed(run, dag, paths, Goal(0, 1, 0, len(paths), enough), until)


def _on_listed(run: Run, dag: Dag, paths: Sequence[Route], goal: Goal, until: float) -> Answer:
    model = listed_model(dag, paths, goal)
    outcome = solve_model(run, model, Request(gap=INTEGER_GAP, thorough=False), until=until)
    routing = None if outcome.values is None else listed_routings(model, paths, outcome.values)[0]
    return _answer(dag, goal, outcome, routing)


def _answer(dag: Dag, goal: Goal, outcome: Outcome, routing: Routing | None) -> Answer:
    if outcome.status == "infeasible":
        return Answer(None, goal.heaviest + 1)
    # The model charges at least `lightest`, so only a bound above that says anything.
    least = math.ceil(outcome.bound) if goal.weight_cost and outcome.bound is not None else 0
    usable = routing is not None and dag.serves(0, routing) and len(routing) <= goal.most
    return Answer(routing if usable else None, least if least > goal.lightest else 0)


def _pins(dag: Dag) -> tuple[Flags, Flags]:
    """Each edge of an antichain gets a slot, which holds its safe path and no edge that this cannot reach."""
    edges, _ = antichain(dag, dag.lower[0] > 0, dag.upper[0] > 0)
    must, may = np.zeros((2, len(edges), dag.edge_count), dtype=bool)
    for slot, edge in enumerate(edges.tolist()):
        path = _safe_path(dag, edge) if dag.exact else [edge]
        before = reachable(dag.node_count, dag.head, dag.tail, [dag.tail[path[0]]])
        after = reachable(dag.node_count, dag.tail, dag.head, [dag.head[path[-1]]])
        must[slot, path] = True
        may[slot] = must[slot] | before[dag.head] | after[dag.tail]
    return must, may


def _safe_path(dag: Dag, edge: int) -> list[int]:
    """Extends an edge for as long as more flow is on it than can have left: every decomposition follows that."""
    flow, path = dag.lower[0], [edge]
    excess = flow[edge]
    while True:
        choices = []
        for end, others in ((len(path), dag.tail == dag.head[path[-1]]), (0, dag.head == dag.tail[path[0]])):
            if others.any():
                choices.append((flow[others].sum() - flow[others].max(), end, int(np.where(others, flow, -1).argmax())))
        if not choices or min(choices)[0] >= excess:
            return path
        leak, end, onward = min(choices)
        path.insert(end, onward)
        excess -= leak
