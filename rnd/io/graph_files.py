"""GraphML and GML files, through igraph."""

from __future__ import annotations

import html
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import igraph

from rnd.errors import InputError
from rnd.io.adapters import attributes_of_igraph, igraph_of
from rnd.io.formats import Source, warn_of_loss
from rnd.io.graphs import from_graph, to_graph
from rnd.io.spreadsheets import read_planning, read_side_table
from rnd.io.text import extension, write_text
from rnd.io.xml import DEEPEST, xml_text
from rnd.problem import Problem

# igraph sorts the ends of an undirected edge. Reading and writing every graph as directed keeps them in order.
_GRAPHML_DIRECTION = re.compile(r"""edgedefault\s*=\s*["'](\w+)["']""")
_GML_DIRECTION = re.compile(r"(\bgraph\s*\[[^\[]*?)\bdirected\s+(\d)")


def read_graph_file(source: Source) -> list[Problem]:
    is_gml = extension(source.path) == ".gml"
    text, directed = _directed_gml(source.text()) if is_gml else _directed_graphml(xml_text(source))
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about attributes that igraph passes over
        (copy := Path(folder, "graph")).write_text(text, encoding="utf-8", errors="replace")
        try:
            loaded = (igraph.Graph.Read_GML if is_gml else igraph.Graph.Read_GraphML)(str(copy))
        except (igraph.InternalError, ValueError, OverflowError, NotImplementedError) as error:
            cause = re.sub(r"Error at \S+ | -- .*", "", str(error), flags=re.DOTALL).strip()
            raise InputError(f"not valid {'GML' if is_gml else 'GraphML'}: {cause}") from None
    if is_gml:
        _unescape(loaded)
    graph = attributes_of_igraph(loaded, ("name", "label", "id") if is_gml else ("name", "id"))._replace(
        directed=directed
    )
    scenarios = None if source.scenarios is None else read_side_table(source, Path(source.scenarios), "scenarios")
    named = {} if "rnd" in graph.graph_values else {"name": source.name}
    return [
        from_graph(
            source.problem,
            graph,
            scenarios,
            named | source.settings,
            source.columns,
            is_text=True,
            planning=read_planning(source),
        )
    ]


def write_graph_file(problem: Problem, path: Path) -> None:
    is_gml = extension(path) == ".gml"
    graph = to_graph(problem, plain_keys=is_gml)
    written = igraph_of(
        graph._replace(
            directed=True, nodes=list(map(str, graph.nodes)), edges=[(str(u), str(v)) for u, v in graph.edges]
        )
    )
    if is_gml:
        written.vs["label"] = written.vs["name"]
        del written.vs["name"]
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):  # GML has 1 for true
        copy = Path(folder, "graph")
        if is_gml:
            written.write_gml(str(copy), creator="")
        else:
            written.write_graphml(str(copy))
        text = copy.read_text(encoding="utf-8")
    if not graph.directed:
        text = (
            _GML_DIRECTION.sub(r"\1directed 0", text, 1)
            if is_gml
            else _GRAPHML_DIRECTION.sub('edgedefault="undirected"', text, 1)
        )
    write_text(path, text.encode("ascii", "xmlcharrefreplace").decode() if is_gml else text)
    values = (
        cell for cells in (graph.edge_values | graph.node_values).values() for cell in cells if isinstance(cell, float)
    )
    warn_of_loss(path, ["digits after the 15th"] * any(float(f"{value:.15g}") != value for value in values))


def _directed_graphml(text: str) -> tuple[str, bool]:
    found = _GRAPHML_DIRECTION.search(text)
    directed = found is None or found[1] == "directed"
    if re.search(rf"""<edge\b[^>]*\sdirected\s*=\s*["']{"false" if directed else "true"}""", text):
        raise InputError("the graph mixes directed and undirected edges")
    return _GRAPHML_DIRECTION.sub('edgedefault="directed"', _with_one_key_a_name(text), 1), directed


def _with_one_key_a_name(text: str) -> str:
    """NetworkX declares an attribute once for its integers and again for its floats, which igraph refuses."""
    first: dict[tuple[str | None, str | None], tuple[str, str | None]] = {}
    for tag in re.findall(r"<key\b[^>]*/>", text):
        members = dict(re.findall(r'([\w.]+)="([^"]*)"', tag))
        kept, name = first.setdefault((members.get("for"), members.get("attr.name", tag)), (tag, members.get("id")))
        if kept != tag:
            as_text = re.sub(r'attr.type="\w+"', 'attr.type="string"', kept)
            text = text.replace(tag, "").replace(kept, as_text).replace(f'key="{members.get("id")}"', f'key="{name}"')
    return text


def _directed_gml(text: str) -> tuple[str, bool]:
    depth = 0
    for token in re.finditer(r'"[^"]*"|[\[\]]', text):
        if (depth := depth + (token[0] == "[") - (token[0] == "]")) > DEEPEST:
            raise InputError(f"the lists are nested more than {DEEPEST} deep")
    if found := _GML_DIRECTION.search(text):
        return _GML_DIRECTION.sub(r"\1directed 1", text, 1), found[2] == "1"
    return re.sub(r"\bgraph\s*\[", "graph [ directed 1", text, count=1), False


def _unescape(graph: Any) -> None:
    """igraph leaves numeric character references as they are."""
    for key in graph.vs.attributes():
        graph.vs[key] = [_characters(value) for value in graph.vs[key]]
    for key in graph.attributes():
        graph[key] = _characters(graph[key])


def _characters(value: Any) -> Any:
    return re.sub(r"&#\w{1,8};", lambda found: html.unescape(found[0]), value) if isinstance(value, str) else value
