"""Graph files: reading them as attributes, naming their nodes, and writing problems."""

from __future__ import annotations

from collections import Counter

from rnd.errors import InputError, shown
from rnd.io.formats import warn_of_loss
from rnd.io.graphs.attributes import AttributedGraph, to_graph
from rnd.io.graphs.gml import gml_text, parse_gml
from rnd.io.graphs.graphml import graphml_text, parse_graphml
from rnd.io.graphs.node_link import is_node_link, parse_node_link
from rnd.io.json.documents import parse
from rnd.io.streams import File
from rnd.io.tables.problems import lost_in_node_ids
from rnd.io.tables.table import cell_text
from rnd.io.text import extension, read_text, write_text
from rnd.io.xml import xml_text
from rnd.problem import Problem
from rnd.reading import doubt, note_use

ID = "id"


def parse_graph(path: File, format: str | None, encoding: str | None) -> AttributedGraph:
    if format == "graphml":
        return parse_graphml(xml_text(path, encoding))
    if format == "gml":
        return parse_gml(read_text(path, encoding))
    if not is_node_link(document := parse(read_text(path, encoding))):
        raise InputError("expected a graph in node-link form")
    return parse_node_link(document)


def write_graph_file(problem: Problem, path: File) -> None:
    is_gml = extension(path) == ".gml"
    write_text(path, (gml_text if is_gml else graphml_text)(to_graph(problem, plain_keys=is_gml)))
    warn_of_loss(path, lost_in_node_ids(problem))


def named(graph: AttributedGraph, key: str | None) -> AttributedGraph:
    """With the nodes under an attribute. A name that does not tell them apart gets their ids too."""
    if key is None:
        return graph
    if key != ID and key not in graph.node_values:
        raise InputError(f"the nodes have no attribute {key!r} to go by")
    given = graph.nodes if key == ID else graph.node_values[key]
    counts = Counter(map(cell_text, given))
    note_use(f"node {key}s", "names")
    if repeated := [name for name, count in counts.items() if count > 1 and name]:
        doubt(f"several nodes have the {key} {shown(repeated)[1:-1]}; each goes by that, # and its id")
    names = {
        node: name if cell_text(name) and counts[cell_text(name)] == 1 else f"{cell_text(name)}#{node}"
        for node, name in zip(graph.nodes, given, strict=True)
    }
    return graph._replace(nodes=list(names.values()), edges=[(names[u], names[v]) for u, v in graph.edges])
