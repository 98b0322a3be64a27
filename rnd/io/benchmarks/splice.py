"""`.graph` and `.grp` files: many flow graphs, each under its `#` lines, and perhaps with subpaths."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from rnd.decomposition.problem import Decomposition
from rnd.errors import InputError, located, shown
from rnd.io.formats import Source, warn_of_loss
from rnd.io.json.documents import plain
from rnd.io.lines import Line, Records, lines_of, node_id, parse_number
from rnd.io.streams import File
from rnd.io.text import write_text
from rnd.network import Network
from rnd.problem import Problem
from rnd.reading import note_use, pass_over, taking_notes


@dataclass
class _Block:
    first: Line
    title: str
    count: Line | None = None
    edges: Records = field(default_factory=lambda: Records("u v lower upper"))
    damaged: Line | None = None
    marked: list[Line] = field(default_factory=list)
    """The `#S` lines."""
    section: list[Line] = field(default_factory=list)
    """The line `subpaths`, and those under it."""


def read_graphs(source: Source) -> Iterator[Problem | InputError]:
    """A graph that cannot be read gives its error, and does not stop the rest."""
    return _graphs(source, source.text())


def _graphs(source: Source, text: str) -> Iterator[Problem | InputError]:
    found = False
    for position, block in enumerate(_blocks(text)):
        found, title = True, block.title or f"{source.name} {position}"
        try:
            with taking_notes(strict=source.strict) as notes:
                problem = _graph(block, title)
            yield notes.attach_to(problem) if block.marked or block.section else problem
        except InputError as error:
            yield InputError(f"graph {position} ({shown(title)}, from line {block.first.number}): {error}")
    if not found:
        raise InputError("the file holds no graph")


def _blocks(text: str) -> Iterator[_Block]:
    """A count line starts a graph. In a file without those, a `#` line does."""
    block: _Block | None = None
    heading: Line | None = None
    marked: list[Line] = []
    for line in lines_of(text):
        if line.words[0] == "#S":
            marked.append(line)
            continue
        if line.words[0].startswith("#"):
            heading = heading or line
            continue
        if block and (
            _opens_section(line) or (block.section and not _ends_section(line, block, bool(heading or marked)))
        ):
            block.section.append(line)
            continue
        is_count = len(line.words) == 1 and (heading or marked or block is None or _looks_whole(line, block))
        if block is None or is_count or (heading and (block.count is None or block.section)):
            if block:
                yield block
            block = _Block(heading or line, " ".join(heading.words).lstrip("# ") if heading else "")
        if marked:
            block.marked += marked
        heading, marked = None, []
        if is_count:
            block.count = line
        elif len(line.words) in (3, 4) and not block.section:
            line.words.extend(line.words[2 : 6 - len(line.words)])  # an exact flow is both bounds
            block.edges.add(line)
        else:
            block.damaged = block.damaged or line
    if block:
        block.marked += marked
        yield block


def _opens_section(line: Line) -> bool:
    return len(line.words) < 3 and line.keyword.rstrip(":") == "subpaths"


def _ends_section(line: Line, block: _Block, is_under_heading: bool) -> bool:
    """The next graph does. Where graphs have counts, a `#` line alone is a comment."""
    if len(line.words) == 1:
        return is_under_heading or _looks_whole(line, block)
    return is_under_heading and block.count is None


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
    network, subpaths = Network(zip(*ends, strict=True)), []
    for line, words in [*_marked_subpaths(block, ids), *_listed_subpaths(block)]:
        with located(f"line {line.number}"):
            nodes = [network.nodes[network.index(node_id(word))] for word in words]
        subpaths.append((line, list(pairwise(nodes))))
    try:
        return Decomposition(network, [lower], [upper], name=name, subpaths=[pairs for _, pairs in subpaths])
    except InputError as error:
        if found := re.match(r"subpaths\[(\d+)\]: ([^;]*)", str(error)):
            raise subpaths[int(found[1])][0].error(found[2]) from None
        raise


def _marked_subpaths(block: _Block, ids: Container[str]) -> Iterator[tuple[Line, list[str]]]:
    for line in block.marked:
        words = line.words[1:]
        if len(words) > 1 and 2 * sum(word in ids for word in words) >= len(words):
            note_use("`#S` lines", "subpaths")
            yield line, words
        else:
            pass_over(f"line {line.number}", "it begins with #S, but does not list two or more nodes", warn=True)


def _listed_subpaths(block: _Block) -> Iterator[tuple[Line, list[str]]]:
    """Each line has nodes, and then the number of reads that show them."""
    for line in block.section:
        if _opens_section(line) or (len(line.words) == 1 and line is block.section[1] and line.words[0].isdigit()):
            continue
        has_count = parse_number(line.words[-1]) is not None
        if len(line.words) - has_count < 2:
            raise line.error(f"expected two or more nodes and a count, got {shown(' '.join(line.words))}")
        note_use("the section `subpaths`", "subpaths")
        if has_count:
            pass_over(
                "the last number of each subpath", "it is a count, and one path must hold the subpath whatever it is"
            )
        yield line, line.words[: len(line.words) - has_count]


def write_graph(problem: Problem, path: File) -> None:
    if not isinstance(problem, Decomposition):
        raise InputError(f"{path}: a .graph file holds a decomposition problem, not {problem.kind}")
    network = problem.network
    for node in (node for node in map(str, network.nodes) if node.split() != [node] or node.startswith("#")):
        raise InputError(f"{path}: the node id {node!r} cannot stand in a .graph file")
    bounds = [problem.lower[0]] + [problem.upper[0]] * (not np.array_equal(problem.lower[0], problem.upper[0]))
    rows = zip(network.edges, *map(plain, bounds), strict=True)
    lines = [" ".join("inf" if word is None else str(word) for word in (*ends, *values)) for ends, *values in rows]
    pairs, wanted = Counter(network.edges), problem.subpaths + (problem.scenario_subpaths or [()])[0]
    walks = [[network.edges[edge] for edge in subpath] for subpath in wanted]
    walks = [w for w in walks if all(pairs[ends] == 1 for ends in w) and all(a[1] == b[0] for a, b in pairwise(w))]
    marked = [" ".join(map(str, ["#S", walk[0][0], *(head for _, head in walk)])) for walk in walks]
    title = f"# {' '.join((problem.name or 'graph').split())}"
    write_text(path, "\n".join([title, *marked, str(network.node_count), *lines, ""]))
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
        + ["the bounds on nodes"] * (problem.node_lower is not None)
        + ["subpaths with gaps or parallel edges"] * (len(walks) < len(wanted))
        + ["the coordinates"] * (network.coordinates is not None),
    )
