"""SteinLib `.stp` and PACE `.gr` files, read as design problems."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from rnd.base.arguments import MOST_CELLS, check_size
from rnd.design.problem import Design
from rnd.errors import InputError, shown
from rnd.io.formats import Source, lost_by_numbering, warn_of_loss
from rnd.io.json.documents import plain
from rnd.io.lines import Line, Records, lines_of
from rnd.io.streams import File
from rnd.io.text import write_text
from rnd.network import Network
from rnd.problem import Problem
from rnd.reading import note_use, pass_over

_OTHER_PROBLEMS = ("maximumdegrees", "nodeweights")
_HARMLESS = ("comment", "comments", "tree decomposition", "presolve", "drawing", "solutions", "run")


def read_steiner(source: Source) -> list[Design]:
    """One scenario for each terminal but the first, with one unit from the first to it. Or, if those are too many, one
    scenario for all, with the lengths as fixed costs.
    """
    records = Records("E node node cost")
    sections = _sections(source.text(), records)
    for needed in ("graph", "terminals"):
        if needed not in sections:
            raise InputError(f"there is no SECTION {needed.title()}; the file may be truncated")
    _account_for(sections)
    count = _node_count(sections["graph"], len(records))
    edges, cost = records.edges(1, count), records.numbers(3, "cost")
    root, *others = _terminals(sections["terminals"], count) or [1]
    check_size(count, len(records), 1)
    network = Network(edges, range(1, count + 1), _coordinates(sections.get("coordinates", []), count))
    if (count + len(records)) * len(others) > MOST_CELLS:
        note_use("the edges' lengths", "fixed costs, with one scenario for all the terminals")
        balance = {root: len(others)} | dict.fromkeys(others, -1)
        return [Design(network, 0, [balance], fixed_cost=cost, scenario_names=["all terminals"], name=source.name)]
    names = [f"terminal {terminal}" for terminal in others]
    balances = [{root: 1, terminal: -1} for terminal in others]
    return [Design(network, cost, balances, scenario_names=names, name=source.name)]


def _account_for(sections: dict[str, list[Line]]) -> None:
    purposes = {"graph": "edges", "terminals": "scenarios", "coordinates": "coordinates"}
    for title, lines in sections.items():
        part = f"section {title.title()}, from line {lines[0].number}"
        offsets = [
            line.real(1, "fixed cost", signed=True) for line in lines if line.keyword == "fixed" and line.words[1:]
        ]
        if title in purposes:
            note_use(part, purposes[title])
        elif title == "presolve" and any(offsets):
            pass_over(
                part, f"add its fixed cost of {sum(offsets):.15g} to get the original instance's objective", warn=True
            )
        else:
            pass_over(part, "design has no use for it", warn=title not in _HARMLESS and len(lines) > 1)


def _sections(text: str, edges: Records) -> dict[str, list[Line]]:
    """Each section's lines, its heading first. The graph's edges go to `edges`."""
    sections: dict[str, list[Line]] = {}
    lines = lines_of(re.sub(r"#.*", "", text))
    for line in lines:
        if line.keyword == "section":
            title = " ".join(line.words[1:]).lower()
            if title in sections:
                raise line.error(f"a second SECTION {title.title()}")
            if title in _OTHER_PROBLEMS:
                raise line.error(f"SECTION {line.words[1]} belongs to a Steiner variant that design cannot express")
            sections[title] = [line]
            for inner in _body(line, lines):
                (edges.add if title == "graph" and inner.words[0] in ("E", "e") else sections[title].append)(inner)
        elif line.keyword not in ("33d32945", "eof", "c"):
            raise line.error(f"expected SECTION, got {shown(' '.join(line.words))}")
    return sections


def _body(heading: Line, lines: Iterator[Line]) -> Iterator[Line]:
    for line in lines:
        if line.keyword in ("end", "eof"):
            return
        if line.keyword == "section":
            raise line.error(f"the section from line {heading.number} has no END")
        yield line
    raise heading.error("this section has no END; the file looks truncated")


def _node_count(section: list[Line], edge_count: int) -> int:
    count, declared = None, None
    for line in section[1:]:
        if line.keyword == "nodes" and count is None:
            line.expect("Nodes count")
            count = line.count_of("nodes", 1)
        elif line.keyword == "edges":
            declared = line
        elif line.keyword in ("a", "arcs"):
            raise line.error("the graph is directed, and design is for undirected graphs")
        else:
            raise line.error(f"expected Nodes (once), Edges or E, got {shown(line.words[0])}")
    if count is None:
        raise section[0].error("this section has no Nodes line")
    _check_declared(declared, edge_count, "edges")
    return count


def _terminals(section: list[Line], count: int) -> list[int]:
    declared, terminals = None, []
    for line in section[1:]:
        if line.keyword == "t":
            line.expect("T node")
            terminals.append(line.node(1, count))
        elif line.keyword == "terminals":
            declared = line
        elif line.keyword in ("tp", "rootp"):
            raise line.error("terminals with prizes belong to a Steiner variant that design cannot express")
        elif line.keyword != "root":  # in an undirected graph the root is just one of the terminals
            raise line.error(f"expected Terminals or T, got {shown(line.words[0])}")
    _check_declared(declared, len(terminals), "terminals")
    for line in section[1:]:
        if line.keyword == "root":
            line.expect("Root node")
            terminals.append(line.node(1, count))
    return list(dict.fromkeys(terminals))


def _check_declared(line: Line | None, found: int, what: str) -> None:
    if line is not None:
        line.expect(f"{what.title()} count")
        if (declared := line.count_of(what, 1)) != found:
            raise line.error(f"{declared} {what} are announced, but {found} follow")


def _coordinates(section: list[Line], count: int) -> np.ndarray | None:
    planar = [line for line in section if line.keyword == "dd"]
    if not planar:
        return None
    points = np.full((count, 2), np.nan)
    for line in planar:
        line.expect("DD node x y")
        points[line.node(1, count) - 1] = line.real(2, "x", signed=True), line.real(3, "y", signed=True)
    return points


def write_steiner(problem: Problem, path: File) -> None:
    if isinstance(problem, Design) and not problem._is_papers_model:
        raise InputError(
            f"{path}: a .stp file cannot hold modules, fixed costs, one-way edges, fractions, supply, failures, sites "
            "or sets"
        )
    balances = problem.balances if isinstance(problem, Design) else np.zeros((1, 0))
    roots, others = np.nonzero(balances > 0)[1], np.nonzero(balances < 0)[1]
    if not isinstance(problem, Design) or (np.abs(balances).sum(axis=1) != 2).any() or len(set(roots)) != 1:
        raise InputError(f"{path}: a .stp file holds a design in which each scenario sends one unit from the same node")
    network, terminals = problem.network, [roots[0], *dict.fromkeys(others)]
    edges = [
        f"E {u} {v} {cost}" for u, v, cost in zip(network.tail + 1, network.head + 1, plain(problem.cost), strict=True)
    ]
    lines = [
        "33D32945 STP File, STP Format Version 1.0",
        "SECTION Graph",
        f"Nodes {network.node_count}",
        f"Edges {len(edges)}",
        *edges,
        "END",
    ]
    lines += [
        "SECTION Terminals",
        f"Terminals {len(terminals)}",
        *(f"T {node + 1}" for node in terminals),
        "END",
        "EOF",
        "",
    ]
    write_text(path, "\n".join(lines))
    lost = ["existing units and limits"] * bool(problem.existing.any() or np.isfinite(problem.limit).any())
    renamed = list(problem.scenario_names) not in ([None] * len(others), [f"terminal {node + 1}" for node in others])
    warn_of_loss(path, lost + ["the scenarios' names"] * renamed + lost_by_numbering(network))
