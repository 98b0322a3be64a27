"""DIMACS `.min` and `.max` files."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rnd.base.arrays import Floats
from rnd.errors import InputError, shown
from rnd.io.formats import Source, lost_by_numbering, warn_of_loss
from rnd.io.json.documents import plain
from rnd.io.lines import Line, Records, lines_of
from rnd.io.streams import File
from rnd.io.text import write_text
from rnd.network import Network
from rnd.problem import Problem
from rnd.reading import note_use

if TYPE_CHECKING:
    from rnd.failure.problem import FailureFlow


class _Contents(NamedTuple):
    node_count: int
    nodes: dict[int, Line]
    edges: Iterable[tuple[int, int]]
    columns: list[Floats]


def read_min(source: Source) -> list[Problem]:
    """One scenario of a min-max flow or, if asked, a failure flow between a new source and a new sink."""
    from rnd.minmax.problem import MinMaxFlow

    count, nodes, edges, (lower, capacity, cost) = _contents(source.text(), "min")
    balance = {node: line.whole(2, "supply", signed=True) for node, line in nodes.items()}
    if source.problem == "failure-flow":
        if any(lower):
            warn_of_loss(source.path, ["the lower bounds, which a failure flow does not have"])
        return [_with_super_terminals(count, list(edges), capacity, balance, source.name)]
    return [
        MinMaxFlow(
            Network(edges, range(1, count + 1)), [cost], balance, capacity=capacity, lower=lower, name=source.name
        )
    ]


def read_max(source: Source) -> list[Problem]:
    from rnd.failure.problem import FailureFlow

    count, nodes, edges, (capacity,) = _contents(source.text(), "max")
    ends: dict[str, list[int]] = {"s": [], "t": []}
    for node, line in nodes.items():
        if line.words[2].lower() not in ends:
            raise line.error(f"expected s or t, got {shown(line.words[2])}")
        ends[line.words[2].lower()].append(node)
    for letter in (letter for letter, found in ends.items() if not found):
        raise InputError(f"there is no line `n node {letter}`")
    return [FailureFlow(Network(edges, range(1, count + 1)), capacity, ends["s"], ends["t"], name=source.name)]


def _with_super_terminals(
    count: int, edges: list[tuple[int, int]], capacity: Floats, balance: dict[int, int], name: str | None
) -> FailureFlow:
    from rnd.failure.problem import FailureFlow

    ends = {node: amount for node, amount in sorted(balance.items()) if amount}
    added = [(0, node) if amount > 0 else (node, count + 1) for node, amount in ends.items()]
    safe = [False] * len(edges) + [True] * len(added)
    return FailureFlow(
        Network(edges + added, range(count + 2)),
        [*capacity, *map(abs, ends.values())],
        0,
        count + 1,
        safe=safe,
        name=name,
    )


def _contents(text: str, kind: str) -> _Contents:
    lines = (line for line in lines_of(text) if line.words[0][0] not in "cC#")
    header = next(lines, None)
    if header is None or header.keyword != "p":
        raise InputError(f"line {header.number if header else 1}: expected `p {kind} nodes arcs` first")
    header.expect(f"p {kind} nodes arcs")
    if header.words[1].lower() != kind:
        raise header.error(f"expected the problem {kind!r}, got {shown(header.words[1])}")
    count, declared = header.count_of("nodes", 2), header.count_of("arcs", 3)
    arcs = Records("a from to lower capacity cost" if kind == "min" else "a from to capacity")
    nodes: dict[int, Line] = {}
    for line in lines:
        if line.keyword == "a":
            arcs.add(line)
        elif line.keyword == "n":
            line.expect("n node supply" if kind == "min" else "n node s|t")
            if (first := nodes.setdefault(line.node(1, count), line)) is not line:
                raise line.error(f"this node is already on line {first.number}")
        else:
            raise line.error(f"expected a line that starts with c, n or a, got {shown(line.words[0])}")
    note_use("`a` lines", "arcs")
    note_use("`n` lines", "balances" if kind == "min" else "the source and the sink")
    if declared != len(arcs):
        hint = "; the file looks truncated" * (declared > len(arcs))
        raise header.error(f"{declared} arcs are announced, but {len(arcs)} follow{hint}")
    return _Contents(
        count,
        nodes,
        arcs.edges(1, count),
        _min_columns(arcs) if kind == "min" else [arcs.numbers(3, "capacity", unlimited="-1")],
    )


def _min_columns(arcs: Records) -> list[Floats]:
    """A capacity of −1 is unlimited, as LEMON writes it."""
    lower, capacity = (
        arcs.numbers(3, "lower bound", whole=True),
        arcs.numbers(4, "capacity", whole=True, unlimited="-1"),
    )
    for row in np.flatnonzero(lower > capacity)[:1]:
        raise arcs.line(row).error(f"the lower bound {lower[row]:.0f} is above the capacity {capacity[row]:.0f}")
    return [lower, capacity, arcs.numbers(5, "cost", signed=True)]


def write_min(problem: Problem, path: File) -> None:
    from rnd.minmax.problem import ABSOLUTE, MinMaxFlow

    if not isinstance(problem, MinMaxFlow):
        raise InputError(f"{path}: a .min file holds a minmax-flow problem, not {problem.kind}")
    losses: dict[str, object] = {
        "every scenario but the first": len(problem.costs) > 1,
        "the criterion": problem.criterion != ABSOLUTE,
        "the scenario's name": any(problem.scenario_names),
    }
    nodes = [(node + 1, problem.balance[node]) for node in np.flatnonzero(problem.balance)]
    capacity = np.where(np.isinf(problem.capacity), -1, problem.capacity)
    _write(problem, path, "min", nodes, [problem.lower, capacity, problem.costs[0]], losses)


def write_max(problem: Problem, path: File) -> None:
    from rnd.failure.problem import FailureFlow

    if not isinstance(problem, FailureFlow):
        raise InputError(f"{path}: a .max file holds a failure-flow problem, not {problem.kind}")
    losses = {
        "which arcs are safe or exposed": problem.safe.any() or problem.exposed.any(),
        "the failures": bool(problem.failures or problem.classes),
    }
    nodes = [(node + 1, letter) for letter, ends in zip("st", problem._ends, strict=True) for node in ends]
    _write(problem, path, "max", nodes, [np.where(np.isinf(problem.capacity), -1, problem.capacity)], losses)


def _write(
    problem: Problem,
    path: File,
    kind: str,
    nodes: Iterable[tuple[object, object]],
    columns: list[np.ndarray],
    losses: dict[str, object],
) -> None:
    network = problem.network
    arcs = zip(*map(plain, [network.tail + 1, network.head + 1, *columns]), strict=True)
    lines = [f"p {kind} {network.node_count} {network.edge_count}", *(f"n {node} {value}" for node, value in nodes)]
    write_text(path, "\n".join([*lines, *("a " + " ".join(map(str, arc)) for arc in arcs), ""]))
    warn_of_loss(path, [what for what, lost in losses.items() if lost] + lost_by_numbering(network))
