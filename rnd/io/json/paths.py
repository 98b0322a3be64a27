"""Paths in JSON."""

from collections.abc import Iterable
from typing import Any

from rnd.errors import located
from rnd.io.json.codec import Document
from rnd.io.json.documents import as_list, as_mapping, as_object
from rnd.paths import Path


def decode_paths(paths: Any, place: str) -> list[Path]:
    decoded = []
    for position, path in enumerate(as_list(paths, place)):
        where = f"{place}[{position}]"
        as_object(path, where, ["edges", "weight"], as_mapping(path, where))
        with located(where):
            decoded.append(Path(path["edges"], path["weight"], path.get("nodes") or ()))
    return decoded


def encode_paths(paths: Iterable[Path]) -> list[Document]:
    return [{"edges": path.edges, "nodes": path.nodes, "weight": path.weight} for path in paths]


def one_or_list(nodes: tuple[Any, ...]) -> Any:
    return nodes[0] if len(nodes) == 1 else list(nodes)
