"""Recognises series-parallel digraphs, by series and parallel reductions in linear time."""

from typing import NamedTuple

import numpy as np

from rnd.base.arrays import Ints


class NotSeriesParallel(Exception):
    """Says that a graph is not series-parallel, with the cause and the nodes concerned as its arguments."""


class SeriesParallelTree(NamedTuple):
    """Lists over the tree's vertices: the edges first, children before parents, and the root last."""

    kind: list[str]
    """Each is "edge", "series" or "parallel"."""
    left: list[int]
    right: list[int]
    origin: list[int]
    """A position in the network's nodes, as is `target`."""
    target: list[int]


def decompose(node_count: int, tail: Ints, head: Ints) -> SeriesParallelTree:
    if len(loops := tail[tail == head]):
        raise NotSeriesParallel("there are loops at", loops)
    for ends, cause in ((np.setdiff1d(tail, head), "in"), (np.setdiff1d(head, tail), "out")):
        if len(ends) != 1:
            raise NotSeriesParallel(f"exactly one node must have no way {cause}, and those are", ends)
    count = len(tail)
    tree = SeriesParallelTree(["edge"] * count, [-1] * count, [-1] * count, tail.tolist(), head.tolist())
    leaving: list[dict[int, int]] = [{} for _ in range(node_count)]
    entering: list[dict[int, int]] = [{} for _ in range(node_count)]

    def compose(kind: str, left: int, right: int) -> int:
        for values, value in zip(tree, (kind, left, right, tree.origin[left], tree.target[right]), strict=True):
            values.append(value)  # type: ignore[attr-defined]
        return len(tree.kind) - 1

    def insert(vertex: int) -> None:
        origin, target = tree.origin[vertex], tree.target[vertex]
        if target in leaving[origin]:
            vertex = compose("parallel", leaving[origin][target], vertex)
        leaving[origin][target] = entering[target][origin] = vertex

    for edge in range(count):
        insert(edge)
    waiting = list(range(node_count))
    while waiting:
        node = waiting.pop()
        if len(entering[node]) == len(leaving[node]) == 1:
            (before, left), (after, right) = entering[node].popitem(), leaving[node].popitem()
            if before == after:
                raise NotSeriesParallel("there is a cycle through", np.array([node, before]))
            del leaving[before][node], entering[after][node]
            insert(compose("series", left, right))
            waiting += (before, after)
    if len(tree.kind) < 2 * count - 1:
        stuck = [node for node in range(node_count) if entering[node] and leaving[node]]
        raise NotSeriesParallel("series and parallel steps cannot remove the nodes", np.array(stuck))
    return tree
