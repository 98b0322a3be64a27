"""The paper's instance families (Section 4). NETGEN instances are read from their `.min` files."""

import numpy as np

from rnd.base.arguments import check_count, check_range, check_size
from rnd.failure.problem import FailureFlow
from rnd.network import Network


def p1(arcs: int = 20, capacity: int = 50, failures: int = 5) -> FailureFlow:
    """P1: `arcs` parallel arcs of `capacity`, then (arcs − 1) x capacity parallel arcs of 1.

    Parameters
    ----------
    arcs, capacity
        Of the first bundle.
    failures
        The most arcs that fail at once.

    Examples
    --------
    >>> import rnd
    >>> rnd.failure.p1(3, 4, failures=1).network.edge_count
    11
    """
    check_count("arcs", arcs, 2)
    check_count("capacity", capacity)
    check_size(3, arcs * capacity, 20)
    units = (arcs - 1) * capacity
    network = Network([("s", "v")] * arcs + [("v", "t")] * units)
    return FailureFlow(network, [capacity] * arcs + [1] * units, "s", "t", failures, name=f"p1-n{arcs}-m{capacity}")


def p2(nodes: int = 5, arcs: int = 20, failures: int = 5, *, seed: int = 0) -> FailureFlow:
    """P2: a chain of bundles, each of `arcs` + Poisson(`arcs`) parallel arcs with growing random capacities.

    Parameters
    ----------
    nodes
        In the chain.
    arcs
        The fewest in a bundle.
    failures
        The most arcs that fail at once.
    seed
        The same seed gives the same instance.

    Examples
    --------
    >>> import rnd
    >>> rnd.failure.p2(4, 6).network.node_count
    4
    """
    check_count("nodes", nodes, 2)
    check_count("arcs", arcs)
    check_count("seed", seed, 0)
    check_size(nodes, 2 * nodes * arcs, 20)
    rng = np.random.default_rng(seed)
    counts = arcs + rng.poisson(arcs, nodes - 1)
    capacity = np.concatenate([np.cumsum((np.abs(rng.standard_normal(count)) + 1) ** 2) for count in counts])
    network = Network([(node, node + 1) for node, count in enumerate(counts) for _ in range(count)])
    return FailureFlow(network, capacity, 0, nodes - 1, failures, name=f"p2-n{nodes}-m{arcs}-s{seed}")


def p3(repeats: int = 2, safe: int = 10, exposed: int = 10, failures: int = 5) -> FailureFlow:
    """P3: a safe arc beside one that can fail, with those capacities, then as many unit arcs; repeated in series.

    The paper does not give its parameters.

    Parameters
    ----------
    repeats
        Of the whole pattern.
    safe, exposed
        The capacities of the safe arc, and of the one beside it.
    failures
        The most arcs that fail at once.

    Examples
    --------
    >>> import rnd
    >>> rnd.failure.p3(1, safe=2, exposed=3).network.edge_count
    7
    """
    for name, value in (("repeats", repeats), ("safe", safe), ("exposed", exposed)):
        check_count(name, value)
    check_size(repeats, repeats * (safe + exposed), 20)
    units = safe + exposed
    edges = [edge for i in range(0, 2 * repeats, 2) for edge in [(i, i + 1)] * 2 + [(i + 1, i + 2)] * units]
    capacity, is_safe = [safe, exposed, *[1] * units] * repeats, [True, *[False] * (units + 1)] * repeats
    return FailureFlow(
        Network(edges), capacity, 0, 2 * repeats, failures, safe=is_safe, name=f"p3-n{repeats}-m{safe}-{exposed}"
    )


def rmat(
    nodes: int = 1000,
    arcs: int = 2000,
    failures: int = 5,
    *,
    a: float = 0.5,
    b: float = 0.2,
    c: float = 0.2,
    seed: int = 0,
) -> FailureFlow:
    """R-MAT (Chakrabarti, Zhan and Faloutsos) with quadrant probabilities a, b, c and the rest; capacities in (0, 1).

    The source has the most arcs out, the sink the most arcs in, and their arcs are safe.

    Parameters
    ----------
    nodes, arcs
        How many to draw.
    failures
        The most arcs that fail at once.
    a, b, c
        The chances of the first three quadrants.
    seed
        The same seed gives the same instance.

    Examples
    --------
    >>> import rnd
    >>> rnd.failure.rmat(50, 200, failures=2).failures
    2
    """
    check_count("nodes", nodes, 2)
    check_count("arcs", arcs)
    check_count("seed", seed, 0)
    check_size(nodes, arcs, 20)
    for name, value in (("a", a), ("b", b), ("c", c), ("a + b + c", a + b + c)):
        check_range(name, value, 0.01, 0.99)
    rng, bits = np.random.default_rng(seed), (nodes - 1).bit_length()
    ends = np.zeros((2, 0), dtype=np.int64)
    while ends.shape[1] < arcs:
        drawn = np.array(np.divmod(rng.choice(4, (arcs, bits), p=[a, b, c, 1 - a - b - c]), 2)) @ (1 << np.arange(bits))
        ends = np.c_[ends, drawn[:, (drawn.max(axis=0) < nodes) & (drawn[0] != drawn[1])]][:, :arcs]
    source = int(np.bincount(ends[0]).argmax())
    sink = int(np.where(np.arange(nodes) == source, -1, np.bincount(ends[1], minlength=nodes)).argmax())
    safe, name = np.isin(ends, [source, sink]).any(axis=0), f"rmat-n{nodes}-m{arcs}-a{a:g}-s{seed}"
    return FailureFlow(
        Network(ends.T.tolist(), range(nodes)), 1 - rng.random(arcs), source, sink, failures, safe=safe, name=name
    )
