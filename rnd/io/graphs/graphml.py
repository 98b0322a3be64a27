"""GraphML. igraph's reader is not used: off the thread that imported it, a bad file aborts the process."""

from __future__ import annotations

import re
from typing import Any, NamedTuple
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

from rnd.errors import InputError, shown
from rnd.io.graphs.attributes import AttributedGraph, by_key
from rnd.io.xml import DEEPEST
from rnd.reading import doubt

_NUMBERS = ("int", "integer", "long", "float", "double")
_TRUTH = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class _Key(NamedTuple):
    name: str | None
    kind: str
    domain: str


def parse_graphml(text: str) -> AttributedGraph:
    """Nodes go by their ids. Nested graphs are flattened."""
    parser = expat.ParserCreate(namespace_separator="}")
    reader = _Reader()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler = reader.text.append
    try:
        parser.Parse(text, True)
    except (expat.ExpatError, UnicodeError) as error:
        raise InputError(f"not valid GraphML: {error}") from None
    except InputError as error:
        raise InputError(f"line {parser.CurrentLineNumber}: {error}") from None
    return reader.graph()


class _Reader:
    def __init__(self) -> None:
        self.text: list[str] = []
        self._keys: dict[str, _Key] = {}
        self._defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}, "graph": {}}
        self._nodes: dict[str, dict[str, Any]] = {}
        self._edges: list[dict[str, Any]] = []
        self._ends: list[tuple[str, str]] = []
        self._one_way: list[bool] = []
        self._own: dict[str, Any] = {}
        self._open: list[tuple[str, Any]] = []
        self._graphs, self._directed = 0, True

    def start(self, tag: str, members: dict[str, str]) -> None:
        tag = tag.rpartition("}")[2]
        if len(self._open) > DEEPEST:
            raise InputError(f"the elements are nested more than {DEEPEST} deep")
        if not self._open and tag != "graphml":
            raise InputError(f"expected <graphml>, got <{tag}>")
        if tag == "graph" and len(self._open) == 1:
            self._graphs += 1
        if not self._open or self._open[-1][0] != "NodeLabel":  # yEd puts a label's settings after its text
            self.text.clear()
        self._open.append((tag, self._begin(tag, members) if self._graphs <= 1 else None))

    def _begin(self, tag: str, members: dict[str, str]) -> Any:
        if tag == "data":
            if (key := self._keys.get(_member(members, "key", tag))) is None:
                raise InputError(f"no <key> has the id {members['key']!r}")
            return key
        if tag == "edge":
            self._ends.append((_member(members, "source", tag), _member(members, "target", tag)))
            self._one_way.append(_TRUTH.get(members.get("directed", "").lower(), self._directed))
            self._edges.append({"id": members["id"]} if "id" in members else {})
            return self._edges[-1]
        if tag == "node":
            if (node := _member(members, "id", tag)) in self._nodes:
                raise InputError(f"node {node!r} is given twice")
            return self._nodes.setdefault(node, {})
        if tag == "key":
            name = members.get("attr.name", None if "yfiles.type" in members else members.get("id"))
            key = _Key(name, members.get("attr.type", "string").lower(), members.get("for", "all"))
            return self._keys.setdefault(_member(members, "id", tag), key)
        if tag == "graph" and len(self._open) == 1:
            self._directed = members.get("edgedefault", "directed") != "undirected"
            return self._own
        if tag == "hyperedge":
            raise InputError("a hyperedge has no meaning here; give edges with two ends")
        return None

    def end(self, _: str) -> None:
        tag, key = self._open.pop()
        if tag == "data" and key is not None and key.name and isinstance(holder := self._open[-1][1], dict):
            if (value := _value("".join(self.text), key)) is not None:
                holder[key.name] = value
        elif tag == "default" and isinstance(key := self._open[-1][1], _Key) and key.name:
            for domain in self._defaults.keys() & (self._defaults if key.domain == "all" else {key.domain}):
                self._defaults[domain][key.name] = _value("".join(self.text), key)
        elif tag == "NodeLabel" and (label := "".join(self.text).strip()):  # yEd's
            nodes = [holder for name, holder in self._open if name == "node" and holder is not None]
            for holder in nodes[-1:]:
                holder.setdefault("label", label)

    def graph(self) -> AttributedGraph:
        if not self._graphs:
            raise InputError("there is no <graph> in the file")
        if self._graphs > 1:
            doubt(f"the file has {self._graphs} graphs, and only the first is read")
        nodes: dict[str, Any] = self._nodes | {
            node: {} for ends in self._ends for node in ends if node not in self._nodes
        }
        node_values, edge_values = (
            by_key(rows, self._defaults[domain])
            for domain, rows in (("node", list(nodes.values())), ("edge", self._edges))
        )
        if len(set(self._one_way)) > 1:
            edge_values["directed"] = list(self._one_way)
        directed = any(self._one_way) if self._one_way else self._directed
        own = self._defaults["graph"] | self._own
        return AttributedGraph(list(nodes), self._ends, node_values, edge_values, own, directed)


def _member(members: dict[str, str], name: str, tag: str) -> str:
    if name not in members:
        raise InputError(f"a <{tag}> has no {name}")
    return members[name]


def _value(text: str, key: _Key) -> Any:
    if key.kind not in (*_NUMBERS, "boolean"):
        return text or None
    if not (text := text.strip().lower()):
        return None
    try:
        if key.kind == "boolean":
            return _TRUTH[text]
        number = int(text) if text.isdecimal() and len(text) < 100 else float(text)
    except (KeyError, ValueError):
        raise InputError(f"{key.name} is declared as {key.kind}, but is {shown(text)}") from None
    return None if number != number else number


def graphml_text(graph: AttributedGraph) -> str:
    tables = {
        "graph": {key: [value] for key, value in graph.graph_values.items()},
        "node": {"name": list(map(str, graph.nodes))} | graph.node_values,
        "edge": graph.edge_values,
    }
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">']
    for domain, columns in tables.items():
        for i, (name, cells) in enumerate(columns.items()):
            kinds = set(map(type, cells))
            kind = "string" if str in kinds else "boolean" if bool in kinds else "double"
            lines.append(f'  <key id="{domain[0]}{i}" for="{domain}" attr.name={quoteattr(name)} attr.type="{kind}"/>')

    def data(domain: str, row: int) -> str:
        cells = ((i, column[row]) for i, column in enumerate(tables[domain].values()) if column[row] is not None)
        return "".join(f'<data key="{domain[0]}{i}">{_written(cell)}</data>' for i, cell in cells)

    position = {node: i for i, node in enumerate(graph.nodes)}
    lines.append(f'  <graph edgedefault="{"directed" if graph.directed else "undirected"}">{data("graph", 0)}')
    lines += [f'    <node id="n{i}">{data("node", i)}</node>' for i in range(len(graph.nodes))]
    lines += [
        f'    <edge source="n{position[u]}" target="n{position[v]}">{data("edge", i)}</edge>'
        for i, (u, v) in enumerate(graph.edges)
    ]
    text = "\n".join([*lines, "  </graph>", "</graphml>", ""])
    if found := _NOT_IN_XML.search(text):
        raise InputError(f"a name holds the character {found[0]!r}, which GraphML cannot; write .json")
    return text


def _written(cell: Any) -> str:
    return escape(cell, {"\r": "&#13;"}) if isinstance(cell, str) else str(cell).lower()
