"""Graphs in node-link JSON, as NetworkX and D3 write them."""

from typing import Any

from rnd.errors import InputError, shown
from rnd.io.graphs.attributes import AttributedGraph, by_key
from rnd.io.json.documents import as_list, as_mapping


def is_node_link(document: Any) -> bool:
    if not isinstance(document, dict) or document.keys() & {"format", "problem", "version"}:
        return False
    return "nodes" in document and bool(document.keys() & {"links", "edges"})


def parse_node_link(document: dict[str, Any]) -> AttributedGraph:
    """Nodes with no id go by their position."""
    key = "links" if "links" in document else "edges"
    nodes, edges = (
        [dict(as_mapping(item, f"{name}[{i}]")) for i, item in enumerate(as_list(document[name], name))]
        for name in ("nodes", key)
    )
    ids = {_id(node.pop("id", position)): None for position, node in enumerate(nodes)}
    if len(ids) < len(nodes):
        raise InputError("nodes: an id is given twice")
    ends = [(_id(edge.pop("source", None)), _id(edge.pop("target", None))) for edge in edges]
    for position, pair in enumerate(ends):
        for name, node in (
            (name, node) for name, node in zip(("source", "target"), pair, strict=True) if node not in ids
        ):
            raise InputError(f"{key}[{position}].{name}: no node has the id {shown(node)}")
    own = document["graph"] if isinstance(document.get("graph"), dict) else {}
    values = (
        by_key(rows, as_mapping(own.get(name) or {}, name))
        for rows, name in ((nodes, "node_default"), (edges, "edge_default"))
    )
    return AttributedGraph(list(ids), ends, next(values), next(values), own, bool(document.get("directed")))


def _id(node: Any) -> Any:
    """A list stands for a tuple, which goes by its text."""
    return str(tuple(node)) if isinstance(node, list) else str(node) if isinstance(node, dict) else node
