"""TNTP road networks, with their trips and their nodes' coordinates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from rnd.base.traffic import Netting, rounded_to_zero_sum
from rnd.errors import InputError
from rnd.io.lines import Line, lines_of
from rnd.io.tables.table import Table
from rnd.io.text import stem
from rnd.reading import pass_over

_COLUMNS = (
    "init_node",
    "term_node",
    "capacity",
    "length",
    "free_flow_time",
    "b",
    "power",
    "speed",
    "toll",
    "link_type",
)


def table_in(text: str, role: str, origin: object) -> Table:
    metadata, lines = _parts(text)
    if role == "edges":
        return _links(metadata, lines)
    return (
        _nodes(lines) if role == "nodes" else _pairs(lines, origin) if role == "traffic" else _net_trips(lines, origin)
    )


def _table(names: Sequence[str], lines: list[Line]) -> Table:
    """Columns go by position, as their headers vary."""
    cells = {name: [line.words[i] for line in lines] for i, name in enumerate(names)}
    return Table.of(cells, place=lambda row: f"line {lines[row].number}", is_text=True, decimal=".")


def _links(metadata: dict[str, Line], lines: list[Line]) -> Table:
    if "number of links" not in metadata:
        raise InputError("there is no <NUMBER OF LINKS>; a file of trips goes with --scenarios")
    for line in (line for line in lines if len(line.words) < 5):
        raise line.error("expected `from to capacity length free-flow-time ...`")
    if (declared := metadata["number of links"]).count_of("links", 0) != len(lines):
        raise declared.error(f"{declared.words[0]} links are announced, but {len(lines)} follow")
    if (first := metadata.get("first thru node")) and first.whole(0, "node") > 1:
        pass_over("<FIRST THRU NODE>", f"flow may pass through the zones, the nodes below {first.words[0]}", warn=True)
    return _table(_COLUMNS[: min((len(line.words) for line in lines), default=5)], lines)


def _nodes(lines: list[Line]) -> Table:
    lines = [line for line in lines if line.words[0].isdecimal()]
    for line in (line for line in lines if len(line.words) < 3):
        line.expect("node x y")
    return _table(("node", "x", "y"), lines)


def _trips(lines: list[Line]) -> list[tuple[int, int, float]]:
    trips, origin = [], None
    for line in lines:
        if line.keyword == "origin":
            line.expect("Origin node")
            origin = line.whole(1, "node")
        elif origin is None or len(line.words) % 2:
            raise line.error("expected `Origin node`, and under it `destination : trips;`")
        else:
            trips += [(origin, line.whole(i, "node"), line.real(i + 1, "trips")) for i in range(0, len(line.words), 2)]
    return trips


def _pairs(lines: list[Line], path: Any) -> Table:
    trips = [trip for trip in _trips(lines) if trip[2]]
    columns: list[Any] = [[trip[i] for trip in trips] for i in range(3)]
    return Table(["source", "target", stem(path)], columns, lambda row: f"origin {columns[0][row]}", is_ours=True)


def _net_trips(lines: list[Line], path: Any) -> Table:
    table, netting = np.array(_trips(lines)).reshape(-1, 3), Netting()
    zones, ends = np.unique(table[:, :2].astype(np.int64).T, return_inverse=True)
    net = rounded_to_zero_sum(netting.of_pairs(len(zones), *ends.reshape(2, -1), table[:, 2]))  # type: ignore[call-arg]
    netting.report(path, ", rounded to whole trips", is_meant=True)
    return Table(["node", stem(path)], [zones.tolist(), net.tolist()], lambda row: f"zone {zones[row]}", is_ours=True)


def _parts(text: str) -> tuple[dict[str, Line], list[Line]]:
    metadata, lines = {}, []
    for line in lines_of(re.sub(r"~.*|[;:]", " ", text)):
        if found := re.match(r"<(.*?)>(.*)", " ".join(line.words)):
            metadata[found[1].lower()] = Line(line.number, found[2].split() or [""])
        else:
            lines.append(line)
    return metadata, lines
