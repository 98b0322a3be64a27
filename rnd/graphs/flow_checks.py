"""Checks on directed flows, shared by the problems' verification."""

import math
from collections.abc import Sequence

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.base.checkpoints import checkpoint
from rnd.errors import VerificationError
from rnd.graphs.cuts import find_bottleneck
from rnd.network import Network, edge_label, node_set_label


def check_flow(network: Network, flow: Ints, lower: Ints | int, upper: Floats, balance: Ints, place: str) -> None:
    checkpoint()
    if len(flow) != network.edge_count:
        raise VerificationError(f"{place} has {len(flow)} entries for {network.edge_count} edges")
    for edge in np.flatnonzero((flow < lower) | (flow > upper))[:1]:
        raise VerificationError(f"{place} puts {flow[edge]} on {edge_label(network, edge)}, outside its bounds")
    sent = np.zeros(network.node_count, dtype=np.int64)
    np.add.at(sent, np.r_[network.tail, network.head], np.r_[flow, -flow])
    for node in np.flatnonzero(sent != balance)[:1]:
        raise VerificationError(f"{place} sends {sent[node]} from node {network.nodes[node]!r}, not {balance[node]}")


def check_stated(stated: Sequence[float] | None, actual: Sequence[float], name: str) -> None:
    """A solution's further figures may be left out, but not be wrong."""
    if stated is None:
        return
    if len(stated) != len(actual):
        raise VerificationError(f"{name} has {len(stated)} entries, not {len(actual)}")
    for position, (given, found) in enumerate(zip(stated, actual, strict=True)):
        if not math.isclose(given, found, rel_tol=1e-9, abs_tol=1e-9):
            raise VerificationError(f"{name}[{position}] is given as {given}, but is {found}")


def blocking_cut(network: Network, lower: Ints, upper: Floats, balance: Ints) -> str | None:
    """Names the nodes that keep a balance from being routed between the bounds, if any do."""
    cut = find_bottleneck(network.tail, network.head, upper - lower, balance - network.incidence() @ lower)
    if cut is None:
        return None
    nodes, sending = cut.nodes, 2 * len(cut.nodes) <= network.node_count
    supply = int(balance[nodes].sum())
    nodes = nodes if sending else np.setdiff1d(np.arange(network.node_count), nodes)
    return (
        f"the nodes {node_set_label(network, nodes)} must {'send' if sending else 'receive'} a net {supply}, "
        f"but the arcs across their cut allow at most {supply - cut.supply + cut.capacity}"
    )
