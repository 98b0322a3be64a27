"""`.graph` and `.grp` files: many flow graphs, each under its `#` lines."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from rnd.decomposition.problem import Decomposition
from rnd.errors import InputError, shown
from rnd.io.documents import plain
from rnd.io.formats import Source, warn_of_loss
from rnd.io.lines import Line, Records, lines_of, node_id
from rnd.io.streams import File
from rnd.io.text import write_text
from rnd.network import Network
from rnd.problem import Problem


@dataclass
class _Block:
    first: Line
    title: str
    count: Line | None = None
    edges: Records = field(default_factory=lambda: Records("u v lower upper"))
    damaged: Line | None = None


def read_graphs(source: Source) -> Iterator[Decomposition | InputError]:
    """A graph that cannot be read gives its error, and does not stop the rest."""
    found = False
    for position, block in enumerate(_blocks(source.text())):
        found, title = True, block.title or f"{source.name} {position}"
        try:
            yield _graph(block, title)
        except InputError as error:
            yield InputError(f"graph {position} ({shown(title)}, from line {block.first.number}): {error}")
    if not found:
        raise InputError("the file holds no graph")


def _blocks(text: str) -> Iterator[_Block]:
    """A count line starts a graph. In a file without those, a `#` line does."""
    block: _Block | None = None
    heading: Line | None = None
    for line in lines_of(text):
        if line.words[0].startswith("#"):
            heading = heading or line
            continue
        is_count = len(line.words) == 1 and (heading or block is None or _looks_whole(line, block))
        if block is None or is_count or (heading and block.count is None):
            if block:
                yield block
            block = _Block(heading or line, " ".join(heading.words).lstrip("# ") if heading else "")
        heading = None
        if is_count:
            block.count = line
        elif len(line.words) in (3, 4):
            line.words.extend(line.words[2 : 6 - len(line.words)])  # an exact flow is both bounds
            block.edges.add(line)
        else:
            block.damaged = block.damaged or line
    if block:
        yield block


def _looks_whole(line: Line, block: _Block) -> bool:
    """Under headings, a lone word among the edges is a damaged edge and not a new graph."""
    return not block.title and line.words[0].isdigit()


def _graph(block: _Block, name: str) -> Decomposition:
    if line := block.damaged:
        raise line.error(f"expected `u v flow` or `u v lower upper`, got {shown(' '.join(line.words))}")
    edges = block.edges
    ids = {word: node_id(word) for word in {*edges.words(0), *edges.words(1)}}
    ends = [map(ids.__getitem__, edges.words(position)) for position in (0, 1)]
    lower, upper = edges.numbers(2, "flow"), edges.numbers(3, "flow", unlimited="inf")
    for row in np.flatnonzero(lower > upper)[:1]:
        raise edges.line(row).error(f"the lower bound {lower[row]:g} is above the upper bound {upper[row]:g}")
    # The count is of nodes in some files and of edges in others, so it can only tell that all edges are missing.
    if block.count and block.count.whole(0, "count") > 1 and not len(edges):
        raise block.count.error("no edges follow; the file looks truncated")
    return Decomposition(Network(zip(*ends, strict=True)), [lower], [upper], name=name)


def write_graph(problem: Problem, path: File) -> None:
    if not isinstance(problem, Decomposition):
        raise InputError(f"{path}: a .graph file holds a decomposition problem, not {problem.kind}")
    network = problem.network
    for node in (node for node in map(str, network.nodes) if node.split() != [node] or node.startswith("#")):
        raise InputError(f"{path}: the node id {node!r} cannot stand in a .graph file")
    bounds = [problem.lower[0]] + [problem.upper[0]] * (not np.array_equal(problem.lower[0], problem.upper[0]))
    rows = zip(network.edges, *map(plain, bounds), strict=True)
    lines = [" ".join("inf" if word is None else str(word) for word in (*ends, *values)) for ends, *values in rows]
    write_text(
        path, "\n".join([f"# {' '.join((problem.name or 'graph').split())}", str(network.node_count), *lines, ""])
    )
    defaults = {
        "source": None,
        "sink": None,
        "path_cost": 1,
        "weight_cost": 0,
        "robustness": "strict",
        "uncertainty": None,
    }
    lost = [key for key, default in defaults.items() if getattr(problem, key) != default]
    warn_of_loss(
        path,
        ["every scenario but the first"] * (len(problem.lower) > 1)
        + lost
        + ["the coordinates"] * (network.coordinates is not None),
    )
