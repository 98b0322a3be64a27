"""Turns a table of lines, and the points in the other tables, into a table of edges."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely

from rnd.base.arrays import Floats, Ints
from rnd.errors import InputError
from rnd.io.maps.drawing import Drawing
from rnd.io.maps.flaws import NEARLY, near_misses, overlaps
from rnd.io.maps.joining import Routes, candidate_routes, joined, true_lengths, whole_routes
from rnd.io.maps.layers import POINTS
from rnd.io.maps.projections import Ground, place_names, rounded
from rnd.io.recipes import units
from rnd.io.recipes.building.amounts import Amounts
from rnd.io.recipes.building.columns import Columns
from rnd.io.recipes.recipe import BY_SITE, GEOMETRY, IGNORED, MODULES, PRICES, Column
from rnd.io.tables.node_index import spelling
from rnd.reading import doubt, note_ground, note_use

SNAP = 0.1  # metres, unless the recipe says
_NEVER_FAR = 500  # metres
_FAR_BY_SPURS = 20  # times the median
_PASSED_TO_SPURS = (*PRICES, "module_reactance", "safe")


class Layout(NamedTuple):
    places: dict[str, Floats]
    """Where the nodes are, by name."""
    overlaps: Callable[[Ints], tuple[Ints, Ints]]
    """Finds the pairs among some edges that run along each other."""


def lay_out(edges: Columns, sides: list[tuple[Columns, list[Amounts]]], crs: Any) -> Layout:
    """Gives `edges` a row for each piece of a line and for each spur."""
    recipe, (names, points) = edges.recipe, _points(sides, crs, are_all_nodes=edges.recipe.candidates)
    lines = np.array(edges.table.columns[edges.needed(GEOMETRY)], dtype=object)
    if not len(points if recipe.candidates else lines):
        raise InputError("there are no points to join" if recipe.candidates else "there are no lines in service")
    ground = Ground(crs, np.vstack([shapely.get_coordinates(lines), points]))
    if edges.all("source"):
        ends = [edges.table.nodes(edges.needed(end)) for end in ("source", "target")]
        numbered: dict[str, int] = {}
        tail, head = (np.array([numbered.setdefault(str(node), len(numbered)) for node in side]) for side in ends)
        routes = whole_routes(lines, tail, head, ground)
        _set_lengths(edges, routes, np.ones(len(lines)))
        note_ground(_drawing=Drawing(routes, crs))
        return Layout(dict(zip(numbered, routes.places, strict=True)), partial(overlaps, routes, ground))
    snap = SNAP if recipe.snap is None else recipe.snap
    routes = candidate_routes(points, ground) if recipe.candidates else joined(lines, points, ground, snap)
    nodes = _node_names(routes, names, crs)
    if recipe.candidates:
        edges.table = replace(
            edges.table,
            columns=[routes.length.round(3).tolist() for _ in edges.table.columns],
            place=lambda row: f"route {row + 1}",
        )
        note_use(f"{len(points):,} points", f"the ends of {len(routes.line):,} candidate routes")
    else:
        _split(edges, routes, routes.length / np.maximum(true_lengths(lines, ground)[routes.line], 1e-9))
        note_use(
            f"{len(lines):,} lines",
            f"{np.count_nonzero(~routes.is_spur):,} edges, with {routes.is_spur.sum():,} spurs to points",
        )
    _set_lengths(edges, routes, edges.parts)
    if recipe.is_proposed and not recipe.candidates:
        _doubt_gaps(routes, nodes, ground, snap)
        _doubt_spurs(edges, routes, nodes, ground)
    for end, side in (("source", routes.tail), ("target", routes.head)):
        edges.add(end, [nodes[node] for node in side.tolist()], Column(end))
    edges.left_out, edges.whole = [], edges.table
    note_ground(_drawing=Drawing(routes, crs))
    return Layout(dict(zip(map(str, nodes), routes.places, strict=True)), partial(overlaps, routes, ground))


def _points(sides: list[tuple[Columns, list[Amounts]]], crs: Any, *, are_all_nodes: bool) -> tuple[list[Any], Floats]:
    """The points at which something is given, taken or built."""
    used = {
        spelling(one.nodes[i]) for _, given in sides for one in given for i in np.flatnonzero(one.values.any(axis=0))
    }
    for columns in (columns for columns, _ in sides if columns.place.shape == BY_SITE):
        used |= set(map(spelling, columns.table.nodes(columns.needed("node"))))
    found: dict[str, tuple[Any, Any, Any]] = {}
    for columns in (columns for columns, _ in sides if columns.place.geometry == POINTS):
        table = columns.whole
        points = np.column_stack([table.columns[columns.needed(axis)] for axis in "xy"]).astype(float).reshape(-1, 2)
        rows = zip(table.nodes(columns.needed("node")), points.tolist(), rounded(points, crs).tolist(), strict=True)
        for row, point in enumerate(rows):
            if (are_all_nodes or spelling(point[0]) in used) and found.setdefault(spelling(point[0]), point)[
                2
            ] != point[2]:
                raise InputError(f"{table.place(row)}: another point, in another place, is named {point[0]!r} too")
    return [name for name, *_ in found.values()], np.array([at for _, at, _ in found.values()]).reshape(-1, 2)


def _node_names(routes: Routes, names: list[Any], crs: Any) -> list[Any]:
    nodes: list[Any] = place_names(routes.places, crs)
    taken = set(map(str, names))
    nodes = [f"{name} on the line" if name in taken else name for name in nodes]
    for node, name in zip(routes.node_of_point.tolist(), names, strict=True):
        nodes[node] = name
    return nodes


def _split(edges: Columns, routes: Routes, shares: Floats) -> None:
    """A price for a whole line is shared out by length. A spur is priced like its line, and has nothing else of it."""
    table, spurs = edges.table.only(routes.line.tolist()), np.flatnonzero(routes.is_spur).tolist()
    for cells, meaning in zip(table.columns, edges.meanings, strict=True):
        for row in spurs if meaning.field not in _PASSED_TO_SPURS else ():
            cells[row] = {"limit": "inf", "directed": False}.get(meaning.field)  # type: ignore[index]
    edges.table, edges.parts = table, shares.round(12)
    if spurs:
        edges.add("spur", routes.is_spur.tolist(), Column(IGNORED))


def _set_lengths(edges: Columns, routes: Routes, shares: Any) -> None:
    """Where the file gives none, it is the true one."""
    position = edges.needed("length")
    factor = units.factor("m", units.unit_of(edges.meanings[position].unit).amount)
    if factor is None:
        raise InputError(f"the unit of the length, {edges.meanings[position].unit}, is no length")
    own = edges.checked(position, edges.cells(position), missing=np.inf)
    is_given = np.isfinite(own) & (not edges.place.adds_length)
    lengths = np.where(is_given, np.where(is_given, own, 0) * shares, routes.length.round(3) * factor)
    edges.table.columns[position] = [float(f"{length:.9g}") for length in lengths.tolist()]


def _doubt_gaps(routes: Routes, nodes: list[Any], ground: Ground, snap: float) -> None:
    ends, gaps = near_misses(routes, ground)
    if len(ends) and snap < NEARLY:
        others = f", as do {len(ends) - 1:,} more" * (len(ends) > 1)
        doubt(
            f"a line ends at {nodes[ends[0]]!r} with a gap of {gaps[0]:.2g} m to another{others}; "
            f"lines are joined only within --snap, which is {snap:g} m"
        )


def _doubt_spurs(edges: Columns, routes: Routes, nodes: list[Any], ground: Ground) -> None:
    spurs = np.flatnonzero(routes.is_spur & (routes.length > NEARLY))
    if not len(spurs):
        return
    extent = np.linalg.norm(np.ptp(ground.flat(routes.vertices[routes.first[~routes.is_spur]]), axis=0))
    usual = min(
        _FAR_BY_SPURS * np.median(routes.length[spurs]), max(extent, routes.length[~routes.is_spur].max(initial=0))
    )
    faults = [(routes.length > max(usual, _NEVER_FAR), "is far longer than the rest; are the point's axes swapped?")]
    if prices := edges.all(*PRICES):
        is_paid = np.any([[bool(cell) for cell in edges.cells(i, unlimited=True)] for i in prices], axis=0)
        has_catalogue = edges.recipe.catalogue is not None or any(one.role == MODULES for one in edges.recipe.tables)
        faults.append((~is_paid & is_paid.any() & (not has_catalogue), "is free, since it is priced like its line"))
    for is_odd, fault in faults:
        if len(odd := spurs[is_odd[spurs]]):
            longest, others = odd[routes.length[odd].argmax()], f", like {len(odd) - 1:,} more," * (len(odd) > 1)
            doubt(f"the spur of {routes.length[longest]:,.0f} m to {nodes[routes.head[longest]]!r}{others} {fault}")
