"""The table of file formats. A format's module is imported when it is first needed."""

from __future__ import annotations

import gzip
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from rnd.errors import InputError, RndWarning
from rnd.families import PACKAGES
from rnd.io.text import extension, read_bytes, read_text, stem
from rnd.network import Network
from rnd.problem import Problem
from rnd.validation import one_of

_READERS = {
    ".json": "json_instance.read_json",
    ".stp": "steiner.read_steiner",
    ".gr": "steiner.read_steiner",
    ".graph": "splice.read_graphs",
    ".grp": "splice.read_graphs",
    ".min": "dimacs.read_min",
    ".max": "dimacs.read_max",
    **dict.fromkeys((".csv", ".tsv", ".xlsx"), "spreadsheets.read_spreadsheet"),
    ".graphml": "graph_files.read_graphml",
    ".gml": "graph_files.read_gml",
    **dict.fromkeys((".txt", ".xml"), "sndlib.read_sndlib"),
}
_WRITERS = {
    ".json": "json_instance.write_json",
    ".min": "dimacs.write_min",
    ".max": "dimacs.write_max",
    ".stp": "steiner.write_steiner",
    **dict.fromkeys((".graph", ".grp"), "splice.write_graph"),
    **dict.fromkeys((".csv", ".tsv", ".xlsx"), "spreadsheets.write_spreadsheet"),
    **dict.fromkeys((".graphml", ".gml"), "graph_files.write_graph_file"),
}
# The options that only some readers' modules take.
_TAKEN_BY = {
    "scenarios": ("spreadsheets", "graph_files", "sndlib"),
    "columns": ("spreadsheets", "graph_files"),
    "decimal": ("spreadsheets", "graph_files"),
    "source": ("spreadsheets", "graph_files"),
    "sink": ("spreadsheets", "graph_files"),
    **dict.fromkeys(("demand", "supply", "nodes", "modules", "directed"), ("spreadsheets", "graph_files")),
    "unit": ("sndlib",),
    "full_costs": ("sndlib",),
}


@dataclass(frozen=True)
class Source:
    """A file, and what the user has said about it."""

    path: Path
    problem: str | None = None
    encoding: str | None = None
    scenarios: str | os.PathLike[str] | None = None
    columns: Mapping[str, Any] | None = None
    decimal: str | None = None
    source: Any = None
    sink: Any = None
    unit: float | None = None
    demand: Any = None
    supply: Any = None
    nodes: Any = None
    modules: Any = None
    directed: bool | None = None
    full_costs: bool | None = None

    def __post_init__(self) -> None:
        if self.problem is not None:
            one_of(self.problem, list(PACKAGES), "problem")
        if self.decimal is not None:
            one_of(self.decimal, (".", ","), "decimal")

    @property
    def settings(self) -> dict[str, Any]:
        return {key: value for key in ("source", "sink") if (value := getattr(self, key)) is not None}

    @property
    def paths(self) -> list[Path]:
        """All the files that are read."""
        given = (self.path, self.scenarios, self.demand, self.supply, self.nodes, self.modules)
        return [Path(path) for path in given if isinstance(path, str | os.PathLike)]

    @property
    def name(self) -> str:
        return stem(self.path)

    def text(self) -> str:
        return read_text(self.path, self.encoding)


def reader_for(source: Source) -> Callable[[Source], Iterable[Problem | InputError]]:
    if extension(source.path) not in _READERS:
        read_bytes(source.path)  # a missing file is the more useful complaint
        raise InputError(f"unknown extension {extension(source.path)!r}; expected one of {', '.join(_READERS)}")
    reader = _READERS[extension(source.path)]
    for option, modules in _TAKEN_BY.items():
        if getattr(source, option) is not None and reader.partition(".")[0] not in modules:
            raise InputError(f"the option {option} does not apply to a {extension(source.path)} file")
    return _function(reader)


def expected_problem(source: Source) -> str:
    """The kind of problem in a file, as far as can be told without reading it all."""
    by_reader = {
        "splice.read_graphs": "decomposition",
        "dimacs.read_min": "minmax-flow",
        "dimacs.read_max": "failure-flow",
    }
    if kind := source.problem or by_reader.get(_READERS.get(extension(source.path), "")):
        return kind
    head = b""
    if extension(source.path) == ".json" and source.path.is_file():
        opener: Any = gzip.open if source.path.suffix.lower() == ".gz" else open
        with suppress(OSError, EOFError), opener(source.path, "rb") as file:
            head = file.read(10_000)
    return next((kind for kind in PACKAGES if f'"{kind}'.encode() in head), "design")


def write_problem(problem: Problem, path: Path) -> None:
    if extension(path) not in _WRITERS:
        raise InputError(f"{path}: a problem is written as one of {', '.join(_WRITERS)}")
    _function(_WRITERS[extension(path)])(problem, path)


def _function(name: str) -> Any:
    module, function = name.split(".")
    return getattr(import_module(f"rnd.io.{module}"), function)


def warn_of_loss(path: Path, losses: list[str]) -> None:
    if losses:
        warnings.warn(f"{path}: lost on the way: {'; '.join(losses)}", RndWarning, stacklevel=2)


def lost_by_numbering(network: Network) -> list[str]:
    """What a format loses whose nodes are just 1, 2, ..."""
    renumbered = any(str(node) != str(position) for position, node in enumerate(network.nodes, start=1))
    return ["the node ids, which become 1, 2, ..."] * renumbered + ["the coordinates"] * (
        network.coordinates is not None
    )
