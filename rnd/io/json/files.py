"""Reads and writes `.json` files: instances, and NetworkX's node-link graphs."""

from rnd.io.formats import Source
from rnd.io.json.documents import dump, parse
from rnd.io.json.instance import decode_instance, encode_instance
from rnd.io.settings import with_settings
from rnd.io.streams import File
from rnd.io.text import write_text
from rnd.problem import Problem


def read_json(source: Source) -> list[Problem]:
    document = parse(source.text())
    if isinstance(document, dict) and "format" not in document:
        from rnd.io.graphs.node_link import is_node_link, parse_node_link
        from rnd.io.recipes.reading import read_tables

        if is_node_link(document):
            return read_tables(source, parse_node_link(document))
    source.refuse_other_options((), "an instance in JSON")
    return [with_settings(decode_instance(document), source.settings)]


def write_json(problem: Problem, path: File) -> None:
    write_text(path, dump(encode_instance(problem)))
