"""What a picture of a design marks, on paper and on the web page alike."""

from typing import Any

import numpy as np

from rnd.base.arrays import Ints
from rnd.design.analysis.check.purchases import edge_purchases
from rnd.design.analysis.diagnosis.operating import shortfall_of
from rnd.io.tables.solutions.design import module_labels
from rnd.plot.canvas import BLUE, GREEN, ORANGE, PALE, RED

_COLOURS = (ORANGE, BLUE, "#8250df", "#1b9e9e", "#bf3989", "#7a5c2e")
_DARK = "#424a53"

Group = tuple[Any, str, str, str]
"""Which nodes, with their colour, marker and label."""


def edge_kinds(problem: Any, solution: Any) -> list[tuple[Ints, str, str]]:
    """The edges that get something, by their largest module, with a colour and a label."""
    bought = edge_purchases(problem, solution)
    offered, labels = bought.sales.offered, module_labels(bought.sales)
    kind = np.where(solution.capacity > 0, "new capacity", "").astype(object)
    installed = np.flatnonzero(bought.counts)
    order = installed[np.argsort(offered.capacity[installed], kind="stable")].tolist()
    names = {
        labels[module]: labels[module]
        if problem.modules[offered.edge[module]][offered.position[module]].name
        else f"module {labels[module]}"
        for module in order
    }
    for module in order if len(names) < len(_COLOURS) else ():
        kind[offered.edge[module]] = names[labels[module]]
    groups = [(np.flatnonzero(kind == name), name) for name in dict.fromkeys([*names.values(), "new capacity"])]
    return [
        (edges, colour, name)
        for (edges, name), colour in zip((one for one in groups if len(one[0])), _COLOURS, strict=False)
    ]


def marked_nodes(problem: Any, solution: Any, scenario: int | None) -> list[Group]:
    """In one scenario, or in any."""
    rows = slice(None) if scenario is None else [scenario]
    gives = (problem.balances[rows] + (0 if problem.supply is None else problem.supply[rows]) > 0).any(axis=0)
    takes = (problem.balances[rows] < 0).any(axis=0)
    if problem.range is not None:
        takes, gives = (
            takes | (problem.range[rows, :, 0] < 0).any(axis=0),
            gives | (problem.range[rows, :, 1] > 0).any(axis=0),
        )
    if (traffic := problem.traffic) is not None:
        is_used = traffic.amounts[rows].any(axis=0)
        gives[traffic.source[is_used]], takes[traffic.target[is_used]] = True, True
    if problem.deviation is not None:
        takes |= problem.deviation[rows].any(axis=0) & ~gives
    nodes, new = problem._site_nodes, getattr(solution, "site_capacity", None)
    is_new, is_old = np.zeros(len(nodes), dtype=bool) if new is None else new > 0, problem._site_sales.existing > 0
    groups = [
        (takes & ~gives, _DARK, "v", "demand"),
        (gives & ~takes, GREEN, "^", "supply"),
        (gives & takes, GREEN, "o", "supply and demand"),
        (nodes[~is_new & ~is_old], PALE, "s", "possible site"),
        (nodes[is_old & ~is_new], "#57606a", "s", "existing site"),
        (nodes[is_new], GREEN, "s", "site to build"),
    ]
    if solution is None or problem.shortfall_cost is None:
        return groups
    return [*groups, (shortfall_of(problem, solution)[rows].any(axis=0), RED, "X", "demand not served")]
