"""The structure that some methods need: a series-parallel graph, and a unique source and sink."""

import numpy as np

from rnd.consistent.problem import ConsistentFlow
from rnd.errors import InputError
from rnd.graphs.series_parallel import NotSeriesParallel, SeriesParallelTree, decompose
from rnd.network import Network, check_network, node_set_label


def series_parallel_tree(network: Network) -> SeriesParallelTree | None:
    """The decomposition tree, or None if the directed graph is not series-parallel. Nodes with no edge are ignored.

    Parameters
    ----------
    network
        Its edges count as arcs.

    Examples
    --------
    >>> import rnd
    >>> rnd.consistent.series_parallel_tree(rnd.Network([(0, 1), (0, 1), (1, 2)])).kind
    ['edge', 'edge', 'edge', 'parallel', 'series']
    """
    check_network(network)
    try:
        return decompose(network.node_count, network.tail, network.head)
    except NotSeriesParallel:
        return None


def required_tree(network: Network, method: str) -> SeriesParallelTree:
    try:
        return decompose(network.node_count, network.tail, network.head)
    except NotSeriesParallel as refusal:
        cause, nodes = refusal.args
        raise InputError(
            f"method: {method} needs a series-parallel graph, but {cause} {node_set_label(network, nodes)}"
        ) from None


def has_unique_ends(problem: ConsistentFlow) -> bool:
    return bool((problem.balances > 0).any(axis=0).sum() <= 1 and (problem.balances < 0).any(axis=0).sum() <= 1)


def deciding_scenarios(problem: ConsistentFlow) -> list[int]:
    """With a unique source and sink, the least and the greatest demand decide (Lemma 2). Otherwise all that differ."""
    if has_unique_ends(problem):
        demand = np.abs(problem.balances).sum(axis=1)
        return list(dict.fromkeys([int(demand.argmin()), int(demand.argmax())]))
    first: dict[bytes, int] = {}
    for q, balance in enumerate(problem.balances):
        first.setdefault(balance.tobytes(), q)
    return list(first.values())
