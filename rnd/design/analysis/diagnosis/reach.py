"""Demand on a map that no line reaches."""

import numpy as np

from rnd.design.problem import Design
from rnd.graphs.components import component_labels
from rnd.network import node_set_label


def unreached_demand(problem: Design) -> str | None:
    """Says how far the unreached demand is from a line, for a problem that was read from a map."""
    network, drawing = problem.network, None if problem.reading is None else problem.reading._drawing
    if drawing is None or network.coordinates is None:
        return None
    part = component_labels(network.node_count, network.tail, network.head)
    gives = (problem.balances > 0).any(axis=0) | problem._supply.any(axis=0)
    is_reached = np.isin(part, part[np.r_[np.flatnonzero(gives), problem._site_nodes[problem._site_signs > 0]]])
    stranded = np.flatnonzero((problem.balances < 0).any(axis=0) & np.isinf(problem._penalty) & ~is_reached)
    if not len(stranded) or not is_reached.any():
        return None
    apart = np.flatnonzero(np.isin(part, part[stranded]))
    one, other, metres = drawing.nearest(network.coordinates, apart, np.flatnonzero(is_reached))
    pieces = len(np.unique(part[stranded]))
    return (
        f"no line leads from any supply to {len(stranded):,} of the points with demand, which are on {pieces:,} "
        f"separate piece{'s' * (pieces > 1)} of the map: {node_set_label(network, stranded, 10)}. The nearest gap is "
        f"{metres:,.1f} m, from {network.nodes[one]!r} to {network.nodes[other]!r}. Draw the missing lines, close gaps "
        "with --snap, or let such demand go unserved with --shortfall-cost"
    )
