"""The compact model on the problem's own edges, with nothing contracted, so that users can add to it."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from rnd.decomposition.core.dag import Dag, Routing
from rnd.decomposition.core.widths import least_flow, value
from rnd.decomposition.infeasibility import explain_infeasible
from rnd.decomposition.models.formulation import picking
from rnd.decomposition.problem import LESS_ADJUSTABLE, Decomposition, DecompositionSolution
from rnd.errors import InputError
from rnd.mip.for_users import Values, check_model_size, whole_values
from rnd.mip.model import LinearModel, ModelBuilder, each, kron, repeated
from rnd.network import incidence
from rnd.paths import path_along


def exact_model(problem: Decomposition, some_objective: Callable[[], float | None]) -> LinearModel:
    """A slot for each path that an optimum can have. A node with bounds is an edge, after the problem's own."""
    graph, builder = problem._flow_graph(), ModelBuilder()
    (routings, edges), slots = graph.lower.shape, _slots(problem, some_objective)
    layouts = 1 if problem.robustness == LESS_ADJUSTABLE else routings
    check_model_size((routings + layouts) * slots * edges, f"; it needs {slots:,} paths in each routing")
    heaviest = graph.lower.max(axis=1, initial=0)  # no path needs more than the largest lower bound
    builder.variables("used", slots, cost=problem.path_cost, upper=1, integer=True)
    builder.variables("total", 1, cost=problem.weight_cost)
    builder.variables("path", (layouts, slots, edges), upper=1, integer=True)
    builder.variables("weight", (routings, slots), upper=heaviest[:, None], integer=True)
    builder.variables("flow", (routings, slots, edges))
    outflow, nodes = incidence(graph.node_count, graph.tail, graph.head), np.arange(graph.node_count)
    least, most = np.where(np.isin(nodes, graph.sinks), -np.inf, 0), np.where(np.isin(nodes, graph.sources), np.inf, 0)
    started = outflow[np.array(graph.sources, dtype=np.int64)].sum(axis=0)[None]
    for block, amount, count, times in (("path", "used", layouts, layouts), ("flow", "weight", routings, 1)):
        sides = {"lower": np.tile(least, count * slots), "upper": np.tile(most, count * slots)}
        builder.named(f"{block}_conservation").rows(**{block: each(count * slots, outflow)}, **sides)
        amounts = repeated(times, sp.eye_array(count * slots // times))
        builder.named(f"{block}_start").equations(0, **{block: each(count * slots, started), amount: -amounts})
    own, large = sp.eye_array(routings * slots * edges), np.repeat(heaviest, slots * edges)
    on_path = sp.diags_array(large) @ repeated(routings // layouts, sp.eye_array(layouts * slots * edges))
    weights = each(routings * slots, np.ones((edges, 1)))
    builder.named("flow_on_path").rows(flow=own, path=-on_path, upper=0)
    builder.named("flow_within_weight").rows(flow=own, weight=-weights, upper=0)
    builder.named("flow_of_weight").rows(flow=own, weight=-weights, path=-on_path, lower=-large)
    over_slots = kron(np.ones((1, slots)), sp.eye_array(edges))
    builder.named("load").rows(flow=each(routings, over_slots), lower=graph.lower, upper=graph.upper)
    builder.named("cover").rows(
        path=each(layouts, over_slots), lower=graph.lower.any(axis=0) if layouts == 1 else graph.lower > 0
    )
    builder.named("total_weight").rows(
        weight=each(routings, np.ones((1, slots))), total=-np.ones((routings, 1)), upper=0
    )
    order = (sp.eye_array(slots) - sp.eye_array(slots, k=1)).tocsr()[: slots - 1]
    builder.named("used_first").rows(used=order, lower=0)
    builder.named("heavy_first").rows(weight=each(routings, order).tocsr()[: (slots - 1) * layouts], lower=0)
    _hold_subpaths(builder.named("subpaths"), problem, (layouts, slots, edges))
    return builder.build()


def _slots(problem: Decomposition, some_objective: Callable[[], float | None]) -> int:
    """The paper's K̄ or, if that is larger, as many paths as any flows need."""
    if explain_infeasible(problem):
        return 1
    dag = Dag.of(problem)
    each_routing = [dag.edge_count + len(subpaths) for subpaths in problem._routing_subpaths]
    most = (sum if problem.robustness == LESS_ADJUSTABLE else max)(each_routing)
    if problem.path_cost and (objective := some_objective()) is not None:
        lightest = max(value(dag, least_flow(dag, *bounds)) for bounds in zip(dag.lower, dag.upper, strict=True))
        most = min(most, int((objective - problem.weight_cost * lightest) / problem.path_cost + 1e-9))
    return max(most, 1)


def _hold_subpaths(builder: ModelBuilder, problem: Decomposition, shape: tuple[int, int, int]) -> None:
    (layouts, slots, edges), by_routing = shape, problem._routing_subpaths
    if not (wanted := [(q, subpath) for q, subpaths in enumerate(by_routing) for subpath in subpaths]):
        return
    builder.variables("holds", (len(wanted), slots), upper=1, integer=True)
    builder.rows(holds=each(len(wanted), np.ones((1, slots))), lower=1)
    for index, (q, subpath) in enumerate(wanted):
        holds = picking(index * slots + np.arange(slots), len(wanted) * slots)
        builder.rows(holds=-holds, weight=picking(q * slots + np.arange(slots), len(by_routing) * slots), lower=0)
        for edge in subpath:
            uses = picking((q % layouts * slots + np.arange(slots)) * edges + edge, layouts * slots * edges)
            builder.rows(holds=-holds, path=uses, lower=0)


def from_values(problem: Decomposition, values: Values) -> DecompositionSolution:
    network, (routings, edges) = problem.network, problem._flow_graph().lower.shape
    slots = max((values[name].shape[:2][-1] for name in ("path", "weight") if name in values), default=0)
    check_model_size(routings * slots * edges)
    paths = whole_values(values, "path", (1 if problem.robustness == LESS_ADJUSTABLE else routings, slots, edges))
    found = []
    for q, weights in enumerate(whole_values(values, "weight", (routings, slots))):
        routing: Routing = {}
        for slot in np.flatnonzero(weights).tolist():
            onward = {
                int(network.tail[edge]): edge
                for edge in np.flatnonzero(paths[q % len(paths), slot, : network.edge_count]).tolist()
            }
            if len(starts := onward.keys() - set(network.head[list(onward.values())].tolist())) != 1:
                raise InputError(f"the edges of path[{q % len(paths)}, {slot}] are not one path")
            route, node = [], starts.pop()
            while node in onward:
                route.append(onward[node])
                node = int(network.head[route[-1]])
            routing[tuple(route)] = routing.get(tuple(route), 0) + int(weights[slot])
        found.append([path_along(network, route, weight) for route, weight in routing.items()])
    return DecompositionSolution(found)
