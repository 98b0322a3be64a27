"""A first routing that holds a scenario's subpaths. Unlike a flow, that can be hard to find, or to rule out."""

import math
from collections.abc import Iterable

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Ints
from rnd.decomposition.core.dag import Dag, Route, Routing
from rnd.decomposition.core.widths import feasible_flow, greedy_routing, joined, widest_path
from rnd.decomposition.models.formulation import finite_upper, picking, slot_paths
from rnd.decomposition.models.subproblems import Answer
from rnd.engine.run import Run
from rnd.mip.model import INTEGER_GAP, LinearModel, ModelBuilder, Request, each, kron
from rnd.mip.running import solve_model
from rnd.network import incidence

_TRIES = 6


def greedy_holding(run: Run, dag: Dag, lightest: Ints) -> Routing | None:
    """`dag` has one scenario. If its lightest flow will not do, one with room for the subpaths to pass apart may."""
    roomy = np.maximum(dag.lower[0], np.minimum(_crowding(dag, dag.subpaths[0]), dag.upper[0]))
    for flow in (lightest, feasible_flow(dag, roomy, dag.upper[0])):
        found = []
        for attempt in range(_TRIES if flow is not None else 0):
            run.check_time()
            run.charge(2e-6 * dag.edge_count * len(dag.subpaths[0]) ** 1.5)
            routing = _peeled(dag, flow, run.rng, share=(1, 0.5, 0)[attempt % 3])  # type: ignore[arg-type]
            found += [routing] * (routing is not None)
            if found and attempt > 0:
                return min(found, key=len)  # type: ignore[arg-type]
    return None


def _crowding(dag: Dag, subpaths: Iterable[Route]) -> Ints:
    return np.bincount([edge for subpath in subpaths for edge in subpath], minlength=dag.edge_count)


def _peeled(dag: Dag, flow: Ints, rng: np.random.Generator, share: float) -> Routing | None:
    """Takes out paths that hold as many subpaths as leave them a `share` of their width."""
    left, waiting, routing = flow.copy(), [dag.subpaths[0][i] for i in rng.permutation(len(dag.subpaths[0]))], {}
    while waiting:
        waiting.sort(key=lambda subpath: left[list(subpath)].min(), reverse=bool(share))
        room = left * dag.along(waiting[0])
        path, width = widest_path(dag, room)
        if not width:
            return None
        for subpath in waiting[1:]:
            least = max(share * width, 1)
            if (room[list(subpath)] >= least).all():
                presolved = room * dag.along(subpath)
                onward, through = (path, width) if set(subpath) <= set(path) else widest_path(dag, presolved)
                if through >= least:
                    room, path = presolved, onward
        waiting = [subpath for subpath in waiting if not set(subpath) <= set(path)]
        weight = max(int((left - _crowding(dag, waiting))[list(path)].min()), 1)
        routing[path] = weight
        left[list(path)] -= weight
    return joined(routing, greedy_routing(dag, left))


def lightest_holding(run: Run, dag: Dag, *, any_weight: bool, until: float) -> Answer:
    """With any number of paths. One unit follows each group of subpaths, and the rest is a plain flow."""
    if not all(dag.along(subpath)[list(subpath)].all() for subpath in dag.subpaths[0]):
        return Answer(None, math.inf)
    model = _model(dag, 0 if any_weight else 1)
    outcome = solve_model(run, model, Request(gap=INTEGER_GAP), until=until)
    if outcome.status == "infeasible":
        return Answer(None, math.inf)
    least = 0 if outcome.bound is None else math.ceil(outcome.bound)
    if outcome.values is None:
        return Answer(None, least)
    units = model.part(outcome.values, "path") > 0.5
    taken = units.sum(axis=0)
    # The rest is worked out again, in whole numbers.
    rest = feasible_flow(dag, np.maximum(dag.lower[0] - taken, 0), np.maximum(dag.upper[0] - taken, 0))
    routing = {} if rest is None else greedy_routing(dag, rest)
    for path in filter(None, slot_paths(units)):
        routing = joined(routing, {path: 1})
    return Answer(routing if dag.serves(0, routing) else None, least)


def _model(dag: Dag, weight_cost: float) -> LinearModel:
    """A group is named after its first subpath, which leaves no symmetry."""
    subpaths, edges = dag.subpaths[0], dag.edge_count
    count, along = len(subpaths), np.array([dag.along(subpath) for subpath in subpaths])
    pairs = [(c, g) for c, subpath in enumerate(subpaths) for g in np.flatnonzero(along[: c + 1, subpath].all(axis=1))]
    member, group = np.array(pairs).T

    builder, outflow = ModelBuilder(), incidence(dag.node_count, dag.tail, dag.head)[:-1]
    builder.variables("joins", len(pairs), cost=weight_cost * (member == group), upper=1, integer=True)
    builder.variables("path", (count, edges), upper=along, integer=True)
    builder.variables("rest", edges, cost=weight_cost * (dag.tail == 0), upper=dag.upper[0], integer=True)
    leads = picking(np.flatnonzero(member == group), len(pairs))
    builder.equations(1, joins=picking(member, count).T)
    builder.equations(0, path=each(count, outflow), joins=each(count, -sp.eye_array(dag.node_count - 1, 1)) @ leads)
    builder.equations(0, rest=outflow[1:])
    pair, held = zip(*((p, g * edges + edge) for p, (c, g) in enumerate(pairs) for edge in subpaths[c]), strict=True)
    builder.rows(joins=picking(pair, len(pairs)), path=-picking(held, count * edges), upper=0)
    over_groups = kron(np.ones((1, count)), sp.eye_array(edges))
    builder.rows(path=over_groups, rest=sp.eye_array(edges), lower=dag.lower, upper=finite_upper(dag))
    return builder.build()
