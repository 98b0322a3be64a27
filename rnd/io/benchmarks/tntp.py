"""TNTP road networks, with their trips and their nodes' coordinates."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from rnd.base.traffic import Netting, rounded_to_zero_sum
from rnd.errors import InputError
from rnd.io.formats import Source
from rnd.io.lines import Line, lines_of
from rnd.io.streams import File
from rnd.io.tables.files import read_planning, read_side_table
from rnd.io.tables.problems import from_tables
from rnd.io.tables.table import Table
from rnd.io.text import read_text, stem
from rnd.problem import Problem
from rnd.reading import note_use, pass_over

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
_FIELDS = {
    "design": {"cost": "length", "existing": "capacity"},
    "minmax-flow": {"cost": "free_flow_time"},
    "consistent-flow": {"cost": "free_flow_time"},
}


def read_tntp(source: Source) -> list[Problem]:
    """Links are one-way. Their columns go by position, as their headers vary."""
    metadata, lines = _parts(source.text())
    if source.problem is None:
        raise InputError("a TNTP network does not say which problem it holds; give --problem (in Python, problem=)")
    if "number of links" not in metadata:
        raise InputError("there is no <NUMBER OF LINKS>; a file of trips goes with --scenarios")
    for line in (line for line in lines if len(line.words) < 5):
        raise line.error("expected `from to capacity length free-flow-time ...`")
    if (declared := metadata["number of links"]).count_of("links", 0) != len(lines):
        raise declared.error(f"{declared.words[0]} links are announced, but {len(lines)} follow")
    if (first := metadata.get("first thru node")) and first.whole(0, "node") > 1:
        pass_over("<FIRST THRU NODE>", f"flow may pass through the zones, the nodes below {first.words[0]}", warn=True)
    width = min(len(_COLUMNS), *(len(line.words) for line in lines)) if lines else 5
    cells = {name: [line.words[i] for line in lines] for i, name in enumerate(_COLUMNS[:width])}
    edges = Table.of(cells, place=lambda row: f"line {lines[row].number}", is_text=True, decimal=".")
    if source.problem in ("minmax-flow", "consistent-flow"):
        edges.columns[2] = np.floor([line.real(2, "capacity") for line in lines]).tolist()
        note_use("capacities", "whole numbers, rounded down")
    own = dict(source.columns or {})
    usual = {field: name for field, name in _FIELDS.get(source.problem, {}).items() if name not in own.values()}
    usual = {field: name for field, name in usual.items() if field != "cost" or source.modules is None}
    scenarios = None if source.scenarios is None else read_side_table(source, source.scenarios, "scenarios")
    planning = read_planning(source)
    if source.problem == "design" and planning.directed is None:
        planning = planning._replace(directed=True)
    settings, columns = (
        {"name": source.name} | source.settings,
        {"source": "init_node", "target": "term_node"} | usual | own,
    )
    return [from_tables(source.problem, edges, scenarios, settings, columns, planning=planning)]


def side_table_of(source: Source, path: File, role: str) -> Table:
    _, lines = _parts(read_text(path, source.encoding))
    if role == "nodes":
        lines = [line for line in lines if line.words[0].isdecimal()]
        for line in (line for line in lines if len(line.words) < 3):
            line.expect("node x y")
        cells = {name: [line.words[i] for line in lines] for i, name in enumerate(("node", "x", "y"))}
        return Table.of(cells, place=lambda row: f"line {lines[row].number}", is_text=True, decimal=".").named(path)
    trips, origin = [], None
    for line in lines:
        if line.keyword == "origin":
            line.expect("Origin node")
            origin = line.whole(1, "node")
        elif origin is None or len(line.words) % 2:
            raise line.error("expected `Origin node`, and under it `destination : trips;`")
        else:
            trips += [(origin, line.whole(i, "node"), line.real(i + 1, "trips")) for i in range(0, len(line.words), 2)]
    table, netting = np.array(trips).reshape(-1, 3), Netting()
    zones, ends = np.unique(table[:, :2].astype(np.int64).T, return_inverse=True)
    net = rounded_to_zero_sum(netting.of_pairs(len(zones), *ends.reshape(2, -1), table[:, 2]))  # type: ignore[call-arg]
    netting.report(path, ", rounded to whole trips")
    found = Table(["node", stem(path)], [zones.tolist(), net.tolist()], lambda row: f"zone {zones[row]}")
    return replace(found, is_ours=True, is_reshaped=True).named(path)


def _parts(text: str) -> tuple[dict[str, Line], list[Line]]:
    metadata, lines = {}, []
    for line in lines_of(re.sub(r"~.*|[;:]", " ", text)):
        if found := re.match(r"<(.*?)>(.*)", " ".join(line.words)):
            metadata[found[1].lower()] = Line(line.number, found[2].split() or [""])
        else:
            lines.append(line)
    return metadata, lines
