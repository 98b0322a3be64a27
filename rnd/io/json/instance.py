"""An instance as a JSON document."""

from __future__ import annotations

import math

import numpy as np

from rnd.base.arguments import numbers
from rnd.io.json.codec import Document, codec_for
from rnd.io.json.documents import as_object, as_objects, check_format, plain
from rnd.network import Network
from rnd.problem import Problem

FORMAT, VERSION = "rnd-instance", 4


def decode_instance(document: Document) -> Problem:
    check_format(document, FORMAT, VERSION)
    if "problem" not in document:
        as_object(document, "top level", ["problem"], [key for key in document if not key.lower().startswith("pr")])
    codec = codec_for(document["problem"])
    required = ("format", "version", "problem", "edges", *codec.top_keys.required)
    as_object(document, "top level", required, ("name", "nodes", *codec.top_keys.optional))
    edges = as_objects(
        document["edges"], "edges", ("source", "target", *codec.edge_keys.required), codec.edge_keys.optional
    )
    network = _network(document.get("nodes"), [(edge["source"], edge["target"]) for edge in edges])
    used, nothing = set[str]().union(*edges), [None] * len(edges)
    columns = {key: [edge.get(key) for edge in edges] if key in used else nothing for key in codec.edge_keys.all}
    problem: Problem = codec.decode(network, columns, document)
    return problem


def encode_instance(problem: Problem) -> Document:
    network = problem.network
    columns, top = codec_for(problem.kind).encode(problem)
    nodes: list[Document] = [{"id": node} for node in network.nodes]
    if network.coordinates is not None:
        _fill(nodes, dict(zip("xy", plain(network.coordinates.T), strict=True)))
    edges: list[Document] = [{"source": source, "target": target} for source, target in network.edges]
    _fill(edges, columns)
    name = {} if problem.name is None else {"name": problem.name}
    return {
        "format": FORMAT,
        "version": codec_for(problem.kind).version_of(problem),
        "problem": problem.kind,
        **name,
        "nodes": nodes,
        "edges": edges,
        **top,
    }


def _fill(objects: list[Document], columns: dict[str, list[object]]) -> None:
    for key, values in columns.items():
        for members, value in zip(objects, values, strict=True):
            if value is not None:
                members[key] = value


def _network(nodes: object, edges: list[tuple[str, str]]) -> Network:
    if nodes is None:
        return Network(edges)
    listed = as_objects(nodes, "nodes", ["id"], ["x", "y"])
    axes = [
        numbers([node.get(axis) for node in listed], None, f"nodes[{{}}].{axis}", signed=True, missing=math.inf)
        for axis in "xy"
    ]
    points = np.column_stack(axes)
    points[np.isinf(points)] = np.nan
    return Network(edges, [node["id"] for node in listed], None if np.isnan(points).all() else points)
