"""Reads and writes `.json` files: instances, and NetworkX's node-link graphs."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from rnd.io.formats import Source
from rnd.io.json.documents import dump, parse
from rnd.io.json.instance import decode_instance, encode_instance
from rnd.io.settings import with_settings
from rnd.io.streams import File
from rnd.io.text import write_text
from rnd.problem import Problem


@contextmanager
def _without_collection() -> Iterator[None]:
    """Python's collector would pass over a large document again and again as it grows, and find no cycle."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_collection()
def read_json(source: Source) -> list[Problem]:
    document = parse(source.text())
    if isinstance(document, dict) and "format" not in document:
        from rnd.io.graphs.node_link import is_node_link, parse_node_link
        from rnd.io.recipes.reading import read_tables

        if is_node_link(document):
            return read_tables(source, parse_node_link(document))
    source.refuse_other_options((), "an instance in JSON")
    return [with_settings(decode_instance(document), source.settings)]


@_without_collection()
def write_json(problem: Problem, path: File) -> None:
    write_text(path, dump(encode_instance(problem)))
