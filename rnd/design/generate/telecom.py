"""Communication networks: the hose model, and point-to-point traffic."""

import numpy as np

from rnd.base.arguments import check_count, check_range, check_size
from rnd.base.arrays import Floats, Ints
from rnd.design.generate.paper import geometric
from rnd.design.problem import Design
from rnd.design.traffic import Traffic
from rnd.graphs.geometric import geometric_graph
from rnd.network import Network


def hose(nodes: int = 100, terminals: float = 0.75, *, seed: int = 0) -> Design:
    """The hose model on the graph of `geometric`: each terminal may give or take up to 10, as long as it all adds up.

    Parameters
    ----------
    nodes
        How many there are.
    terminals
        The share of the nodes that have a range, which is at least two of them.
    seed
        The same seed gives the same instance.

    Examples
    --------
    >>> import rnd
    >>> rnd.design.hose(20).describe()["range_nodes"]
    15
    """
    check_range("terminals", terminals, 0, 1, above=True)
    problem, rng = geometric(nodes, 1, seed=seed), np.random.default_rng([seed, 1])
    chosen = rng.permutation(nodes)[: max(round(terminals * nodes), 2)].tolist()
    ends = dict(zip(chosen, rng.integers(1, 11, (len(chosen), 2)) * [-1, 1], strict=True))
    return Design(problem.network, problem.cost, range=ends, name=f"hose-n{nodes}-t{100 * terminals:g}-s{seed}")


def backbone(nodes: int = 30, scenarios: int = 3, *, pairs: int = 0, duplex: int = 1, seed: int = 0) -> Design:
    """A backbone to lay out for point-to-point traffic, which goes by a gravity model.

    The graph is that of `geometric`, made sparser, with a second link beside each bridge. A link costs 2 × its
    length to open, and cards of 100 and 400 cost 1 and 2.5 × that length.

    Parameters
    ----------
    nodes
        How many there are.
    scenarios
        The number of traffic matrices. In each, a node's traffic varies by up to 30%.
    pairs
        How many pairs of nodes exchange traffic. With 0, there are ten for each node, or all if they are fewer.
    duplex
        1 if each direction of a link has its whole capacity, and 0 if they share it.
    seed
        The same seed gives the same instance.

    Examples
    --------
    >>> import rnd
    >>> rnd.design.backbone(20, 2).traffic.amounts.shape
    (2, 200)
    """
    check_count("nodes", nodes, 2)
    check_count("scenarios", scenarios)
    check_range("pairs", pairs, 0, nodes * (nodes - 1))
    check_range("duplex", duplex, 0, 1)
    check_count("seed", seed, 0)
    count = int(pairs) or min(10, nodes - 1) * nodes
    check_size(nodes, 5 * nodes + count, scenarios)
    rng = np.random.default_rng(seed)
    points, ends, length = geometric_graph(nodes, 1.7, rng)
    ends, length = _without_bridges(nodes, ends, length)
    source, offset = np.divmod(rng.choice(nodes * (nodes - 1), count, replace=False), nodes - 1)
    target, size = (
        (source + 1 + offset) % nodes,
        rng.lognormal(0, 0.6, nodes) * rng.uniform(0.7, 1.3, (scenarios, nodes)),
    )
    return Design(
        Network(ends.tolist(), range(nodes), points),
        traffic=Traffic(source, target, np.ceil(8 * size[:, source] * size[:, target])),
        modules=[[(100, round(far)), (400, round(2.5 * far))] for far in length.tolist()],
        fixed_cost=2 * length,
        duplex=[bool(duplex)] * len(ends),
        name=f"backbone-n{nodes}-k{scenarios}-p{count}-s{seed}",
    )


def _without_bridges(nodes: int, ends: Ints, length: Floats) -> tuple[Ints, Floats]:
    """Lays a second link beside each bridge, a little longer, so that the network can be protected."""
    import igraph

    bridges = np.array(igraph.Graph(nodes, ends.tolist()).bridges(), dtype=np.int64)
    return np.vstack([ends, ends[bridges]]), np.r_[length, np.ceil(1.3 * length[bridges])]
