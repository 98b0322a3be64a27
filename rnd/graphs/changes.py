"""What the repair of a start has changed, as `details["start"]` says it."""

from typing import Any

import numpy as np

from rnd.errors import InputError
from rnd.network import Network


def check_edge_count(network: Network, count: int) -> None:
    if count != network.edge_count:
        raise InputError(
            f"start: not a solution of this problem: it has {count} edges, and the problem {network.edge_count}; "
            "give the plan's table, whose edges are matched by their ends"
        )


def changes_on_edges(network: Network, change: np.ndarray, what: str) -> dict[str, list[dict[str, Any]]]:
    def entry(edge: int) -> dict[str, Any]:
        source, target = (network.nodes[end[edge]] for end in (network.tail, network.head))
        return {"edge": edge, "source": source, "target": target, what: abs(change[edge].item())}

    return {
        word: [entry(edge) for edge in np.flatnonzero(sign * change > 0).tolist()]
        for word, sign in (("added", 1), ("removed", -1))
    }
