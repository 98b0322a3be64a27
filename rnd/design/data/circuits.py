"""Checks a design's reactances."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rnd.base.arguments import numbers
from rnd.base.arrays import Flags, Floats
from rnd.design.data.sales import Sales
from rnd.errors import InputError


def checked_reactances(given: Any, edges: int) -> Floats | None:
    """The edges' reactances, with infinity where one has none, or None if none has."""
    reactance = numbers(given, edges, "edges[{}].reactance", missing=math.inf, signed=True)
    for edge in np.flatnonzero(reactance <= 0)[:1]:
        raise InputError(
            f"edges[{edge}].reactance: {reactance[edge]:g} is not above 0; leave it out if the edge is controllable"
        )
    return reactance if np.isfinite(reactance).any() else None


def lines_of(sales: Sales, reactance: Floats | None, directed: Flags | None) -> Flags:
    """The edges that have a reactance. Raises InputError if Kirchhoff's voltage law cannot be stated for one."""
    offered, edges = sales.offered, len(sales)
    has_own = np.zeros(edges, dtype=bool) if reactance is None else np.isfinite(reactance)
    is_on_sale = offered.capacity <= sales.limit[offered.edge]
    is_line = has_own | (np.bincount(offered.edge, np.isfinite(offered.reactance) & is_on_sale, edges) > 0)
    for module in np.flatnonzero(is_line[offered.edge] & is_on_sale & np.isinf(offered.reactance))[:1]:
        raise InputError(
            f"edges[{offered.edge[module]}].modules: the module of {offered.capacity[module]:g} has no reactance, "
            "and the rest of the edge has; give one for all of an edge's capacity, or for none"
        )
    faults = [
        ("reactance", ~has_own & (sales.existing > 0), "its modules have a reactance, and what exists has none"),
        ("directed", directed, "an edge with a reactance cannot be one-way, since current goes either way"),
        (
            "cost",
            np.isfinite(sales.cost) & (sales.limit >= 1),
            "an edge with a reactance cannot be sold by the unit; offer modules with reactances, or give a limit of 0",
        ),
    ]
    for field, is_wrong, cause in faults:
        for edge in np.flatnonzero(is_line & is_wrong)[:1] if is_wrong is not None else ():
            raise InputError(f"edges[{edge}].{field}: {cause}")
    return is_line
