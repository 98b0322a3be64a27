"""Checks a design's reactances, phase shifts and angle limits."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from rnd.base.arguments import numbers
from rnd.base.arrays import Flags, Floats, Ints
from rnd.design.data.sales import Sales
from rnd.errors import InputError

UNSET = {"reactance": math.inf, "phase_shift": 0.0, "angle_min": -math.inf, "angle_max": math.inf}
"""The edges' electrical fields, each with the value that stands for none."""


class SpecialBranches(NamedTuple):
    """The lines that are no plain susceptance. Across each, the angle is `shift` plus `reactance` times its flow."""

    edge: Ints
    reactance: Floats
    shift: Floats
    angle_min: Floats
    angle_max: Floats


def checked_electrical(field: str, given: Any, edges: int) -> Floats | None:
    """One of the edges' electrical fields, or None if no edge has it."""
    if field.startswith("angle") and given is not None and np.ndim(given):  # as it is held
        given = [None if isinstance(value, float) and value == UNSET[field] else value for value in given]
    missing = math.inf if UNSET[field] else 0
    values = numbers(given, edges, f"edges[{{}}].{field}", missing=missing, signed=True)
    values = np.where(values == missing, UNSET[field], values)
    return values if (values != UNSET[field]).any() else None


def special_branches(sales: Sales, given: dict[str, Floats | None], is_loop: Flags) -> SpecialBranches:
    """The existing lines with a phase shift, an angle limit or a reactance that is not positive."""
    values = {field: np.full(len(sales), UNSET[field]) if own is None else own for field, own in given.items()}
    marks = {field: own != UNSET[field] for field, own in values.items()} | {"reactance": values["reactance"] <= 0}
    offered = sales.offered
    can_grow = np.bincount(offered.edge, offered.capacity <= sales.limit[offered.edge], len(sales)) > 0
    for field, is_marked in marks.items():
        what = "a reactance that is not above 0" if field == "reactance" else "this field"
        for edge in np.flatnonzero(is_marked & can_grow)[:1]:
            raise InputError(
                f"edges[{edge}].{field}: an edge with {what} cannot grow; give it a limit of 0, "
                "and offer any modules on a parallel edge"
            )
        for edge in np.flatnonzero(is_marked & np.isinf(values["reactance"]))[:1]:
            raise InputError(f"edges[{edge}].{field}: the edge has no reactance, so its flow has no angle")
    for edge in np.flatnonzero(values["angle_min"] > values["angle_max"])[:1]:
        raise InputError(f"edges[{edge}].angle_min: {values['angle_min'][edge]:g} is above the angle_max")
    edges = np.flatnonzero(np.any(list(marks.values()), axis=0) & (sales.existing > 0) & ~is_loop)
    return SpecialBranches(edges, *(values[field][edges] for field in UNSET))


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
