"""For a large network with no map, where a drawing of it would be a tangle."""

from typing import Any

import numpy as np

from rnd.io.tables.problems import scenario_headers
from rnd.plot.canvas import BLUE, PALE, RED

_MOST_LABELLED, _MOST_PATHS = 60, 40


def scenario_costs(ax: Any, problem: Any, solution: Any, scenario: int | None) -> None:
    """Draws a min-max flow's cost in each scenario."""
    costs = problem.costs @ solution.flow.astype(float)
    marked = np.arange(len(costs)) == (costs.argmax() if scenario is None else scenario)
    ax.bar(np.flatnonzero(~marked), costs[~marked], color=PALE)
    ax.bar(np.flatnonzero(marked), costs[marked], color=RED if scenario is None else BLUE)
    ax.axhline(costs.max(), color=RED, linewidth=0.8, label=f"the dearest: {costs.max():,.10g}")
    ax.axhline(costs.mean(), color=BLUE, linewidth=0.8, linestyle="--", label=f"the mean: {costs.mean():,.6g}")
    ax.set_ylabel("the flow's cost")
    ax.margins(y=0.15)
    ax.legend(loc="upper right", ncols=2, frameon=False)
    _label_scenarios(ax, problem)


def path_weights(ax: Any, problem: Any, solution: Any, scenario: int | None) -> None:
    """Draws a decomposition's weights. Paths are numbered from the heaviest."""
    weights: dict[Any, Any] = {}
    for q, routing in enumerate(solution.routings):
        for path in routing:
            weights.setdefault(path.edges, np.zeros(len(solution.routings)))[q] += path.weight
    table = np.array(sorted(weights.values(), key=lambda row: -row.sum())).reshape(-1, len(solution.routings))
    rest = f", of {len(table)}" * (len(table) > _MOST_PATHS)
    table, rows = table[:_MOST_PATHS], np.arange(1, min(len(table), _MOST_PATHS) + 1)
    if table.shape[1] == 1 or scenario is not None or not len(table):
        ax.barh(rows, table[:, 0 if table.shape[1] == 1 else scenario or 0], color=BLUE)
        ax.set_xlabel("weight")
        ax.invert_yaxis()
    else:
        extent = (-0.5, table.shape[1] - 0.5, len(table) + 0.5, 0.5)
        image = ax.imshow(
            np.ma.masked_equal(table, 0), aspect="auto", cmap="viridis_r", extent=extent, interpolation="none"
        )
        ax.figure.colorbar(image, ax=ax, label="weight; blank where a path is not used")
        _label_scenarios(ax, problem)
    ax.set_yticks(rows, map(str, rows), fontsize=8)
    ax.set_ylabel(f"path, from the heaviest{rest}")


def _label_scenarios(ax: Any, problem: Any) -> None:
    names = scenario_headers(problem.scenario_names)
    ticks = range(0, len(names), len(names) // _MOST_LABELLED + 1)
    is_crowded = sum(len(names[q]) + 1 for q in ticks) > 90
    ax.set_xticks(ticks, [names[q][:24] for q in ticks], rotation=90 * is_crowded, fontsize=8, parse_math=False)
    ax.set_xlabel("scenario")
