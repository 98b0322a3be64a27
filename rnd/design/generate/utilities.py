"""Cable networks, and the same with uncertain demand, with sites and under power flow."""

from dataclasses import replace

import numpy as np

from rnd.base.arguments import check_count, check_range, check_size
from rnd.design.modules import Module
from rnd.design.problem import Design
from rnd.design.sites import Site
from rnd.graphs.components import spanning_forest
from rnd.graphs.geometric import geometric_graph
from rnd.network import Network

_CABLES = ((12, 1.0), (45, 2.1), (150, 4.4))  # capacity, and price for a unit of length
_DIGGING = 1.8


def cables(nodes: int = 100, scenarios: int = 10, *, plants: float = 0.08, built: float = 0.0, seed: int = 0) -> Design:
    """A power network to lay out: trenches, three sizes of cable, demand by the hour, and plants with limits.

    The graph is that of `geometric`. Digging costs 1.8 × an edge's length, and cables of 12, 45 and 150 cost 1, 2.1
    and 4.4 × that.

    Parameters
    ----------
    nodes
        How many there are. Two thirds of those that are no plants take up to 10, in tenths, by the time of day and of
        the year.
    scenarios
        The number of hours, spread over a year.
    plants
        The share of the nodes that can supply: half of them steadily, and half with the wind.
    built
        The share of a shortest spanning tree that already has the smallest cable.
    seed
        The same seed gives the same instance.

    Examples
    --------
    >>> import rnd
    >>> [module.capacity for module in rnd.design.cables(30, 4).modules[0]]
    [12, 45, 150]
    """
    check_count("nodes", nodes, 2)
    check_count("scenarios", scenarios)
    check_range("plants", plants, 0, 0.5, above=True)
    check_range("built", built, 0, 1)
    check_count("seed", seed, 0)
    check_size(nodes, 7 * nodes, scenarios)
    rng = np.random.default_rng(seed)
    points, pairs, length = geometric_graph(nodes, 2.0, rng)
    order, count = rng.permutation(nodes), max(round(plants * nodes), 1)
    givers, takers = order[:count], order[count : count + max(2 * (nodes - count) // 3, 1)]
    hours = np.sort(rng.choice(max(8760, scenarios), scenarios, replace=False))[:, None]
    daily = np.cos(2 * np.pi * (hours - rng.choice([11, 19], len(takers))) / 24)
    level = (0.65 + 0.25 * daily) * (0.88 + 0.12 * np.cos(2 * np.pi * hours / 8760))
    balances, supply = np.zeros((2, scenarios, nodes))
    balances[:, takers] = -(rng.uniform(1, 10, len(takers)) * level * rng.uniform(0.9, 1.1, level.shape)).round(1)
    wind = rng.random((scenarios, 1)) * rng.uniform(0.5, 1.5, (scenarios, count))
    output = rng.uniform(0.5, 1.5, count) * np.where(np.arange(count) % 2, wind, 1)
    supply[:, givers] = np.ceil(10 * output * 1.15 * (-balances.sum(axis=1) / output.sum(axis=1)).max()) / 10
    existing, tree = np.zeros(len(pairs)), spanning_forest(nodes, pairs[:, 0], pairs[:, 1], length)
    existing[tree[rng.random(len(tree)) < built]] = _CABLES[0][0]
    return Design(
        Network._of(range(nodes), pairs[:, 0], pairs[:, 1], points),
        balances=balances,
        supply=supply,
        modules=[[(size, round(price * far)) for size, price in _CABLES] for far in length.tolist()],
        fixed_cost=np.rint(_DIGGING * length),
        existing=existing,
        scenario_names=[f"hour {hour}" for hour in hours.ravel()],
        name=f"cables-n{nodes}-k{scenarios}-s{seed}",
    )


def budgeted(nodes: int = 100, budget: int = 3, *, deviation: float = 0.5, built: float = 0.0, seed: int = 0) -> Design:
    """The cable network of `cables` for one forecast, which any few of its nodes may exceed.

    The plants have a tenth more than those deviations and the forecast need together.

    Parameters
    ----------
    nodes
        How many there are.
    budget
        The most nodes that deviate at once. It changes nothing else while it is at most a tenth of the nodes.
    deviation
        How much more a node may take, as a share of its forecast. It varies by half from node to node.
    built, seed
        As for `cables`.

    Examples
    --------
    >>> import rnd
    >>> rnd.design.budgeted(30, 2).budget
    (2,)
    """
    check_count("budget", budget, 0)
    check_range("deviation", deviation, 0.1, 100)
    problem, rng = cables(nodes, 1, built=built, seed=seed), np.random.default_rng([seed, 1])
    more = np.ceil(-10 * deviation * problem.balances[0] * rng.uniform(0.5, 1.5, nodes)) / 10
    needed = np.sort(more)[-max(budget, nodes // 10, 1) :].sum() - problem.balances.sum()
    supply = np.ceil(11 * needed * problem._supply / problem._supply.sum()) / 10
    name = f"budgeted-n{nodes}-g{budget}-s{seed}"
    return replace(problem, supply=supply, deviation=more, budget=(budget,), scenario_names=("forecast",), name=name)


def sited(nodes: int = 100, scenarios: int = 10, *, sites: float = 0.15, seed: int = 0) -> Design:
    """A power system to plan whole: cables, gas plants and wind farms to build, fuel to pay, and demand to win or lose.

    The graph, the cables and the demand are those of `cables`. The scenarios' weights add up to a year's 8,760 hours.
    A gas plant costs about 2,500, then 350 for each block of 25, and about 0.006 for each unit and hour. A wind farm
    costs 250, then 130 for each of up to six turbines of 10. Demand that is not served costs 0.04.

    Parameters
    ----------
    nodes, scenarios
        How many there are.
    sites
        The share of the nodes at which one may be built: half of them for gas, and half for wind.
    seed
        The same seed gives the same instance.

    Examples
    --------
    >>> import rnd
    >>> [site.name.split()[0] for site in rnd.design.sited(20, 4).sites]
    ['gas', 'wind', 'gas']
    """
    check_range("sites", sites, 0, 1, above=True)
    wires, rng = cables(nodes, scenarios, seed=seed), np.random.default_rng([seed, 1])
    places = rng.permutation(nodes)[: max(round(sites * nodes), 1)].tolist()
    plants = [
        Site(f"wind {node}", node, limit=60, modules=(Module(10, 130),), fixed_cost=250)
        if position % 2
        else Site(
            f"gas {node}",
            node,
            modules=(Module(25, 350),),
            fixed_cost=int(rng.integers(2200, 2800)),
            flow_cost=round(rng.uniform(0.005, 0.007), 4),
        )
        for position, node in enumerate(places)
    ]
    wind = (rng.beta(1.5, 2, (scenarios, 1)) * rng.uniform(0.7, 1.3, (scenarios, len(plants)))).clip(max=1).round(2)
    hours = rng.uniform(0.5, 1.5, scenarios)
    return replace(
        wires,
        supply=None,
        sites=tuple(plants),
        availability=np.where(np.arange(len(plants)) % 2, wind, 1),
        weight=(8760 * hours / hours.sum()).round(3),
        shortfall_cost=0.04,  # type: ignore[arg-type]
        name=f"sited-n{nodes}-k{scenarios}-s{seed}",
    )


def transmission(nodes: int = 100, scenarios: int = 10, *, growth: float = 1.0, seed: int = 0) -> Design:
    """A meshed grid that demand has outgrown, under power flow.

    The graph, the demand and the plants are those of `cables`. A shortest spanning tree and a sixth of the other edges
    have a circuit of 20. Any edge may get up to 180 more, in circuits of 20 and 60 that cost 1 and 2.2 × its length,
    and a new route costs half its length besides. Reactances are in proportion to length.

    Parameters
    ----------
    nodes, scenarios
        How many there are.
    growth
        A factor on demand and supply.
    seed
        The same seed gives the same instance.

    Examples
    --------
    >>> import rnd
    >>> rnd.design.transmission(30, 4).power_flow
    True
    """
    check_range("growth", growth, above=True)
    wires, rng = cables(nodes, scenarios, plants=0.2, built=1, seed=seed), np.random.default_rng([seed, 2])
    assert wires.modules is not None and wires.supply is not None
    length = np.array([offer[0].cost for offer in wires.modules], dtype=float).clip(min=1)
    is_there = (wires.existing > 0) | (rng.random(len(length)) < 1 / 6)
    return Design(
        wires.network,
        balances=(2 * growth * wires.balances).round(1),
        supply=(2.1 * growth * wires.supply).round(1),
        existing=20 * is_there,
        limit=180,
        modules=[
            [Module(20, far, None, far / 1000), Module(60, round(2.2 * far), None, 3 * far / 8000)]
            for far in length.tolist()
        ],
        fixed_cost=np.rint(length / 2) * ~is_there,
        reactance=np.where(is_there, length / 1000, np.inf),
        power_flow=True,
        scenario_names=wires.scenario_names,
        name=f"transmission-n{nodes}-k{scenarios}-s{seed}",
    )
