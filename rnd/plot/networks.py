"""A problem's network, with its solution."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rnd.api.verify import solution_of
from rnd.base.arguments import scenario_position
from rnd.design.analysis.diagnosis.reroute import reroute
from rnd.engine.family import family_of
from rnd.io.tables.solutions.writing import edge_results
from rnd.plot.canvas import BLUE, FEW_EDGES, GREEN, GREY, ORANGE, PALE, Canvas, axes
from rnd.plot.charts import path_weights, scenario_costs
from rnd.plot.designs import edge_kinds, marked_nodes
from rnd.plot.layout import positions
from rnd.plot.routes import heaviest_routes, positions_along
from rnd.result import Result, show_gap, show_number

_MOST_COLOURED = 20  # paths
_ROUTES = 7  # that stand out from a large flow
_MANY_EDGES = 200
_CHARTS = {"minmax-flow": scenario_costs, "decomposition": path_weights}


def network(problem: Any, result: Any = None, *, scenario: int | str | None = None, ax: Any = None) -> Any:
    """Draws the network, with the installed capacity, the flows or the paths, and any worst failure. Returns the axes.

    A large min-max flow or decomposition with no coordinates gets a chart of its scenarios instead.

    Parameters
    ----------
    problem, result
        Any problem, and perhaps a result for it or a solution.
    scenario
        Whose flow or paths to draw: a name, or a position from 0.
    ax
        Matplotlib's axes. By default, a new figure's.

    Examples
    --------
    >>> import rnd
    >>> problem = rnd.design.hypercube(2)
    >>> rnd.plot.network(problem, rnd.solve(problem)).figure.savefig("square.png")
    """
    family_of(problem)
    solution = None if result is None else solution_of(problem, result)
    chosen = None if scenario is None else scenario_position(getattr(problem, "scenario_names", ()), scenario)
    if (
        solution is not None
        and problem.kind in _CHARTS
        and problem.network.edge_count > _MANY_EDGES
        and not _has_map(problem)
    ):
        _CHARTS[problem.kind](ax := axes(ax, (8, 5.5)), problem, solution, chosen)
        ax.set_title(_title(problem, result, solution, chosen), fontsize=11, parse_math=False)
        return ax
    canvas = canvas_for(problem, ax, _large_flow(problem, solution))
    chosen = chosen if solution is None else _DRAWERS[problem.kind](canvas, problem, solution, chosen)
    canvas.nodes(marked_nodes(problem, solution, chosen) if problem.kind == "design" else _terminals(problem, chosen))
    canvas.finish(_title(problem, result, solution, chosen))
    return canvas.ax


def _has_map(problem: Any) -> bool:
    return problem.network.coordinates is not None and not np.isnan(problem.network.coordinates).any()


def _title(problem: Any, result: Any, solution: Any, scenario: int | None) -> str:
    title = problem.name or problem.kind
    if scenario is not None:
        title += f", scenario {problem.scenario_names[scenario] or scenario + 1}"
    if isinstance(result, Result):
        title += f"\n{result.status}" + f": objective {show_number(result.objective)}, gap {show_gap(result.gap)}" * (
            solution is not None
        )
    return str(title)


def canvas_for(problem: Any, ax: Any, flow: Any = None) -> Canvas:
    """With the nodes in their places, along any large flow, and the edges behind."""
    has_map = _has_map(problem)
    if flow is not None and not has_map:
        points, to_scale = positions_along(problem.network, flow), False
    else:
        sinks: list[int] = getattr(problem, "_ends", ((), []))[1]
        points, to_scale = positions(problem.network, edge_lengths(problem), _sources(problem), sinks)
    canvas = Canvas(axes(ax, (8, 7)), problem.network, points, directed=problem.kind != "design", to_scale=to_scale)
    if flow is None or has_map:
        canvas.background()
    return canvas


def _large_flow(problem: Any, solution: Any) -> Any:
    """A min-max or failure flow by edge, if it would be lost among all the edges."""
    if (
        solution is None
        or problem.kind not in ("minmax-flow", "failure-flow")
        or problem.network.edge_count <= _MANY_EDGES
    ):
        return None
    flow = edge_results(problem, solution)["flow"]
    return flow if flow.any() else None


def edge_lengths(problem: Any) -> Any:
    """What it costs to open an edge stands for its length."""
    if problem.kind != "design" or problem._is_papers_model:
        return getattr(problem, "cost", None)
    cheapest, offered = problem.cost.copy(), problem._listed_modules
    np.minimum.at(cheapest, offered.edge, offered.cost)
    return np.nan_to_num(cheapest, posinf=0) + (0 if problem.fixed_cost is None else problem.fixed_cost)


def _sources(problem: Any) -> list[int] | None:
    """None if the graph is undirected, and empty if flow starts all over it."""
    if problem.kind == "design":
        return None
    if hasattr(problem, "_ends"):
        return list(problem._ends[0])
    supplies = np.atleast_2d(problem.balance if problem.kind == "minmax-flow" else problem.balances) > 0
    sources = np.flatnonzero(supplies.any(axis=0)).tolist()
    return sources if len(sources) <= 3 else []


def _terminals(problem: Any, scenario: int | None) -> list[tuple[Any, str, str, str]]:
    if hasattr(problem, "_ends"):
        return [(problem._ends[0], GREEN, "^", "source"), (problem._ends[1], ORANGE, "v", "sink")]
    balance = (
        problem.balance if problem.kind == "minmax-flow" else None if scenario is None else problem.balances[scenario]
    )
    if balance is None:
        return []
    return [(balance > 0, GREEN, "^", "supply"), (balance < 0, ORANGE, "v", "demand")]


def _in_unit(problem: Any) -> str:
    unit = problem.reading and problem.reading.units.get("amount")
    return f" ({unit})" if unit else ""


def _design(canvas: Canvas, problem: Any, solution: Any, scenario: int | None) -> int | None:
    total = solution.capacity + problem.existing
    if scenario is None:
        # New capacity lies on top of the old, which shows as a border where there are both.
        most, has_old = total.max(initial=0) or 1, problem.existing > 0
        border = 0.6 * most * (solution.capacity > 0)
        canvas.edges(problem.existing, "#a5adb6", "existing", most=most, numbers=False, widths=total + border)
        if has_old.sum() > 10 * np.count_nonzero(solution.capacity):
            most = solution.capacity.max(initial=0)
        is_few = bool(np.count_nonzero(solution.capacity) <= FEW_EDGES)
        for edges, colour, label in edge_kinds(problem, solution):
            amounts = solution.capacity * np.isin(np.arange(len(total)), edges)
            label = "units to install" + _in_unit(problem) if problem.modules is None else label
            canvas.edges(amounts, colour, label, most=most, numbers=is_few)
        if problem.directed is not None:
            canvas.one_way(np.flatnonzero(problem.directed & (total > 0)))
    else:
        from rnd.design.analysis.diagnosis.operating import carried

        flow = (
            reroute(problem, solution, scenario) if (given := carried(problem, solution)) is None else given[scenario]
        )
        canvas.edges(total, GREY, "capacity", numbers=False)
        canvas.edges(flow, BLUE, "flow" + _in_unit(problem), most=total.max(initial=1), arrows=True)
    return scenario


def _minmax(canvas: Canvas, problem: Any, solution: Any, scenario: int | None) -> int | None:
    label = "flow" if scenario is None else f"flow, costing {problem.costs[scenario] @ solution.flow:.10g}"
    if _large_flow(problem, solution) is None:
        canvas.edges(solution.flow, BLUE, label)
    else:
        _flow_with_routes(canvas, solution.flow, label, heaviest_routes(problem.network, solution.flow, _ROUTES))
    return scenario


def _flow_with_routes(canvas: Canvas, flow: Any, label: str, routes: list[tuple[Any, float]]) -> None:
    canvas.edges(flow, PALE, f"all {label}", arrows=False, numbers=False)
    if routes:
        edges, weights = zip(*routes, strict=True)
        canvas.paths(edges, weights, [f"route of {weight:.4g}" for weight in weights], bold=True)


def _consistent(canvas: Canvas, problem: Any, solution: Any, scenario: int | None) -> int:
    scenario = int((solution.flows @ problem.cost).argmax()) if scenario is None else scenario
    flow = solution.flows[scenario]
    canvas.edges(flow * ~problem.fixed, BLUE, "free flow", most=flow.max(initial=1))
    canvas.edges(flow * problem.fixed, "#8250df", "fixed load", most=flow.max(initial=1))
    return scenario


def _failure(canvas: Canvas, problem: Any, solution: Any, scenario: int | None) -> None:
    if len(solution.paths) <= _MOST_COLOURED // 2:
        _paths(canvas, solution.paths)
    else:
        heaviest = sorted(solution.paths, key=lambda path: -path.weight)[:_ROUTES]
        routes = [(path.edges, path.weight) for path in heaviest]
        _flow_with_routes(canvas, edge_results(problem, solution)["flow"], "flow", routes)
    canvas.crosses(solution.worst_failure or (), "worst failure")


def _decomposition(canvas: Canvas, problem: Any, solution: Any, scenario: int | None) -> int | None:
    if problem.robustness == "strict":
        _paths(canvas, solution.routings[0])
        return None
    scenario = int(np.argmax([len(routing) for routing in solution.routings])) if scenario is None else scenario
    _paths(canvas, solution.routings[scenario])
    return scenario


def _paths(canvas: Canvas, paths: Any) -> None:
    ranked = sorted((path for path in paths if path.weight), key=lambda path: -path.weight)
    canvas.paths(
        [path.edges for path in ranked],
        [path.weight for path in ranked],
        [f"weight {path.weight:.4g}" for path in ranked],
    )


_DRAWERS: dict[str, Callable[[Canvas, Any, Any, int | None], int | None]] = {
    "design": _design,
    "minmax-flow": _minmax,
    "consistent-flow": _consistent,
    "failure-flow": _failure,
    "decomposition": _decomposition,
}
