"""Layered networks, with the thirty shapes of the paper's Table 4."""

import itertools
from collections.abc import Sequence

import numpy as np

from rnd.base.arguments import check_count, check_size, one_of
from rnd.errors import InputError
from rnd.minmax.problem import ABSOLUTE, MinMaxFlow
from rnd.network import Network, as_igraph

# The layers' widths, the scenarios and the flow value. The table lists one width too few for I-04.
_SHAPES = [
    ([8] * 2, 30, 243), ([4] * 4, 30, 177), ([2] * 8, 30, 93), ([3, 2, 2, 2, 2, 2, 3], 30, 20), ([5] * 3, 30, 177),
    ([3] * 5, 30, 134), ([11, 4], 30, 198), ([11] * 2, 15, 456), ([2] * 11, 15, 48), ([10, 9, 3], 15, 104),
    ([7] * 3, 15, 270), ([3] * 7, 15, 52), ([7, 3, 11], 15, 34), ([5] * 5, 10, 216), ([3, 8, 14], 10, 78),
    ([12] * 2, 10, 506), ([8] * 3, 10, 270), ([6] * 4, 10, 228), ([4] * 6, 10, 229), ([3] * 8, 10, 112),
    ([2] * 12, 10, 108), ([2, 4, 6, 8, 4], 10, 16), ([14] * 2, 5, 628), ([7] * 4, 5, 247), ([4] * 7, 5, 218),
    ([2] * 14, 5, 63), ([7, 10, 11], 5, 97), ([9] * 3, 5, 356), ([3] * 9, 5, 97), ([2, 5, 3, 4, 6, 2, 5], 5, 30),
]  # fmt: skip
PRESETS = {f"I-{number:02}": shape for number, shape in enumerate(_SHAPES, start=1)}
_DRAWS = 500


def layered(
    layers: int = 4,
    width: int = 6,
    scenarios: int = 10,
    *,
    widths: Sequence[int] | None = None,
    value: int | None = None,
    preset: str | None = None,
    criterion: str = ABSOLUTE,
    seed: int = 0,
) -> MinMaxFlow:
    """Every arc between adjacent layers, with capacities and costs from 0 to 99.

    Parameters
    ----------
    layers, width, scenarios
        How many layers there are, nodes in each, and scenarios.
    widths
        Each layer's own width, in place of those two.
    value
        The flow to send. By default, three quarters of the most that fits.
    preset
        I-01 to I-30, which sets the widths, the scenarios and the value as in the paper's Table 4.
    criterion
        "absolute" or "regret".
    seed
        The same seed gives the same instance.

    Examples
    --------
    >>> import rnd
    >>> rnd.minmax.layered(3, 4).network.node_count
    14
    """
    if preset is not None:
        widths, scenarios, value = PRESETS[one_of(preset, list(PRESETS), "preset")]
    check_count("layers", layers)
    check_count("scenarios", scenarios)
    check_count("seed", seed, 0)
    check_count("value", value or 0, 0)
    sizes = [1, *([width] * min(layers, 10**7) if widths is None else widths), 1]
    for size in sizes:
        check_count("width", size)
    check_size(sum(sizes), sum(a * b for a, b in itertools.pairwise(sizes)), scenarios)
    nodes = [range(start, end) for start, end in itertools.pairwise([0, *itertools.accumulate(sizes)])]
    network = Network(
        [edge for pair in itertools.pairwise(nodes) for edge in itertools.product(*pair)], range(sum(sizes))
    )
    rng, sink = np.random.default_rng([seed, *sizes, scenarios]), network.node_count - 1
    graph = as_igraph(network.node_count, network.tail, network.head, directed=True)
    for _ in range(_DRAWS):
        capacity = rng.integers(0, 100, network.edge_count)
        if (most := int(graph.maxflow_value(0, sink, capacity.tolist()))) >= (value or 0):
            break
    else:
        raise InputError(f"value: none of {_DRAWS} random sets of capacities carries {value}")
    value = 3 * most // 4 if value is None else value
    costs, name = (
        rng.integers(0, 100, (scenarios, network.edge_count)),
        f"layered-{preset or f'n{sink + 1}-k{scenarios}'}-s{seed}",
    )
    return MinMaxFlow(network, costs, {0: value, sink: -value}, capacity=capacity, criterion=criterion, name=name)
