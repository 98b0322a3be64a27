"""Problems in graph files: which of its names each node goes by, and the tables that come with it."""

from __future__ import annotations

import warnings
from collections import Counter
from typing import Any

from rnd.errors import InputError, RndWarning, shown
from rnd.io.formats import Source
from rnd.io.graphs.attributes import AttributedGraph, from_graph, to_graph
from rnd.io.graphs.gml import gml_text, parse_gml
from rnd.io.graphs.graphml import graphml_text, parse_graphml
from rnd.io.streams import File
from rnd.io.tables.files import read_planning, read_side_table
from rnd.io.tables.table import Table
from rnd.io.text import extension, write_text
from rnd.io.xml import xml_text
from rnd.problem import Problem
from rnd.reading import note_use

_ID = "id"


def read_graphml(source: Source) -> list[Problem]:
    return [problem_of(source, parse_graphml(xml_text(source)), ("name", _ID, "label"))]


def read_gml(source: Source) -> list[Problem]:
    return [problem_of(source, parse_gml(source.text()), ("name", "label", _ID))]


def problem_of(source: Source, graph: AttributedGraph, namings: tuple[str, ...]) -> Problem:
    scenarios = None if source.scenarios is None else read_side_table(source, source.scenarios, "scenarios")
    planning = read_planning(source)
    graph = _named(graph, namings, _mentioned(source, [scenarios, planning.demand, planning.supply, planning.nodes]))
    settings = ({} if "rnd" in graph.graph_values else {"name": source.name}) | source.settings
    return from_graph(source.problem, graph, scenarios, settings, source.columns, is_text=True, planning=planning)


def write_graph_file(problem: Problem, path: File) -> None:
    is_gml = extension(path) == ".gml"
    write_text(path, (gml_text if is_gml else graphml_text)(to_graph(problem, plain_keys=is_gml)))


def _mentioned(source: Source, tables: list[Table | None]) -> set[str]:
    """Whatever might be a node in the options and in the other tables."""
    words = [
        node for given in source.settings.values() for node in (given if isinstance(given, list | tuple) else [given])
    ]
    for table in filter(None, tables):
        named = table.find("node")
        words += [*table.headers, *table.columns[0]] if named is None else table.columns[named]
    return set(map(_text, words))


def _named(graph: AttributedGraph, namings: tuple[str, ...], mentioned: set[str]) -> AttributedGraph:
    """By the attribute that the other inputs use, or else the first that tells the nodes apart."""
    choices = {key: graph.nodes if key == _ID else graph.node_values.get(key, []) for key in namings}
    counts = {key: Counter(map(_text, names)) for key, names in choices.items() if any(n is not None for n in names)}
    if not counts:
        return graph
    key = max(counts, key=lambda k: (len(mentioned & set(counts[k])), len(set(counts[k]) - {""}) == len(graph.nodes)))
    note_use(f"node {key}s", "names")
    repeated = [name for name, count in counts[key].items() if count > 1 and name]
    for name in mentioned.intersection(repeated):
        raise InputError(f"{counts[key][name]} nodes have the {key} {name!r}, so it does not say which is meant")
    if repeated:
        message = f"several nodes have the {key} {shown(repeated)[1:-1]}; each goes by that, # and its id"
        warnings.warn(message, RndWarning, stacklevel=2)
    names = {
        node: name if _text(name) and counts[key][_text(name)] == 1 else f"{_text(name)}#{node}"
        for node, name in zip(graph.nodes, choices[key], strict=True)
    }
    return graph._replace(nodes=list(names.values()), edges=[(names[u], names[v]) for u, v in graph.edges])


def _text(name: Any) -> str:
    return "" if name is None else str(int(name) if isinstance(name, float) and name % 1 == 0 else name).strip()
