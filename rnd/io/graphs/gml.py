"""GML. igraph's reader is not used: off the thread that imported it, a bad file aborts the process."""

from __future__ import annotations

import html
import re
from collections.abc import Iterable
from typing import Any

from rnd.errors import InputError, shown
from rnd.io.graphs.attributes import AttributedGraph, by_key
from rnd.io.xml import DEEPEST
from rnd.reading import doubt

_ENTRY = re.compile(
    r'(?:\s|#[^\n]*+)*+(?:(\])|([A-Za-z_]\w*+)(?:\s|#[^\n]*+)*+(\[|"[^"]*+"|[^\s\[\]"#]++)|(.)|\Z)', re.S
)
_REFERENCE = re.compile(r"&#?\w{1,8};")
_AT = " at"  # the key under which a list keeps its place in the text
_LISTS = ("graph", "node", "edge")


def parse_gml(text: str) -> AttributedGraph:
    """Nodes go by their ids."""
    graph, *others = _entries(text).get("graph") or [None]
    if graph is None:
        raise InputError("not valid GML: there is no `graph [`")
    if others:
        doubt(f"the file has {len(others) + 1} graphs, and only the first is read")
    nodes, edges = graph.pop("node", []), graph.pop("edge", [])
    ids: dict[Any, None] = {}
    for node in nodes:
        if "id" not in node or node["id"] in ids:
            raise _fault(text, node[_AT], f"the node's id is {'given twice' if 'id' in node else 'missing'}")
        ids[node.pop("id")] = None
    ends = [(edge.pop("source", None), edge.pop("target", None)) for edge in edges]
    for edge, pair in zip(edges, ends, strict=True):
        for end in (end for end in pair if end not in ids):
            raise _fault(text, edge[_AT], "the edge lacks an end" if end is None else f"no node has the id {end!r}")
    values = [by_key(rows) for rows in (nodes, edges)]
    for columns in (*values, graph):
        columns.pop(_AT, None)
    return AttributedGraph(list(ids), ends, values[0], values[1], graph, bool(graph.pop("directed", 0)))


def _entries(text: str) -> dict[str, Any]:
    """Lists other than graphs, nodes and edges are passed over. Of a key that is given twice, the first counts."""
    stack: list[dict[str, Any]] = [{}]
    for found in _ENTRY.finditer(text):
        closing, key, value, stray = found.groups()
        if value == "[":
            stack.append({_AT: found.start(2)})
            if len(stack) > DEEPEST:
                raise InputError(f"the lists are nested more than {DEEPEST} deep")
            if key in _LISTS and isinstance(siblings := stack[-2].setdefault(key, []), list):
                siblings.append(stack[-1])
        elif key and key not in _LISTS:
            if (parsed := _value(value)) is None and value.lower() not in ("nan", '""'):
                raise _fault(text, found.start(3), f"{key} should be a number or quoted text, and is {shown(value)}")
            stack[-1].setdefault(key, parsed)
        elif closing and len(stack) > 1:
            stack.pop()
        elif closing or stray or key:
            raise _fault(text, found.end() - 1, "expected a key and its value")
    if len(stack) > 1:
        raise _fault(text, stack[-1][_AT], "this list is not closed; the file looks truncated")
    return stack[0]


def _value(word: str) -> Any:
    if word[0] == '"':
        return _REFERENCE.sub(_character, word[1:-1]) or None
    try:
        number = int(word) if word.lstrip("-").isdecimal() and len(word) < 100 else float(word)
    except ValueError:
        return None
    return None if number != number else number


def _character(found: re.Match[str]) -> str:
    code = found[0][2:-1]
    return chr(int(code)) if found[0][1] == "#" and code.isdecimal() and int(code) < 256 else html.unescape(found[0])


def _fault(text: str, position: int, cause: str) -> InputError:
    return InputError(f"line {text.count(chr(10), 0, position) + 1}: not valid GML: {cause}")


def gml_text(graph: AttributedGraph) -> str:
    position = {node: i for i, node in enumerate(graph.nodes)}
    ends = [(position[u], position[v]) for u, v in graph.edges]
    is_multigraph = len({pair if graph.directed else tuple(sorted(pair)) for pair in ends}) < len(ends)
    nodes = {"id": range(len(position)), "label": list(map(str, graph.nodes))} | graph.node_values
    edges = {"source": [u for u, _ in ends], "target": [v for _, v in ends]} | graph.edge_values
    own = {"directed": graph.directed, "multigraph": is_multigraph or None} | graph.graph_values
    lines = ["graph [", f"  {_pairs(own.items())}"]
    for name, columns in (("node", nodes), ("edge", edges)):
        lines += [
            f"  {name} [ {_pairs(zip(columns, row, strict=True))} ]" for row in zip(*columns.values(), strict=True)
        ]
    return "\n".join([*lines, "]", ""])


def _pairs(items: Iterable[tuple[str, Any]]) -> str:
    return " ".join(f"{key} {_written(value)}" for key, value in items if value is not None)


def _written(value: Any) -> str:
    if isinstance(value, str):
        escaped = value.replace("&", "&amp;").replace('"', "&quot;")  # igraph reads these two only by name
        return '"' + re.sub(r"[^ -~]", lambda found: f"&#{ord(found[0])};", escaped) + '"'
    return re.sub(r"^(-?\d+)e", r"\1.0e", repr(value)) if isinstance(value, float) else str(int(value))
