"""Networks of other shapes than the library's generators make, for `scripts/benchmark shapes`."""

import numpy as np
from scipy.spatial import Delaunay, distance_matrix

import rnd

_PIPES = ((25, 1.0), (90, 1.25), (400, 1.7), (2000, 2.6))  # capacity, and price for a unit of length
_CABLES = ((4, 1.0), (8, 1.4), (12, 1.9))
_LORRIES = ((15, 1.0), (40, 2.0))


def depots(depots: int, customers: int, scenarios: int, seed: int = 1) -> rnd.Design:
    """Depots of limited size, and deliveries priced by the unit."""
    rng = np.random.default_rng(seed)
    far = distance_matrix(rng.random((depots, 2)), rng.random((customers, 2)))
    demand = _demand(rng, customers, scenarios)
    opening = [("works", f"d{depot}") for depot in range(depots)]
    deliveries = [(f"d{depot}", f"c{customer}") for depot, customer in np.ndindex(far.shape)]
    size = np.ceil(rng.uniform(2, 6, depots) * demand.sum(axis=1).max() / depots)
    return rnd.Design(
        rnd.Network(opening + deliveries),
        np.r_[np.zeros(depots), np.ceil(60 * far.ravel())],
        [{f"c{customer}": -amount for customer, amount in enumerate(row)} for row in demand],
        supply={"works": np.inf},
        fixed_cost=np.r_[np.rint(150 * np.sqrt(size) + rng.uniform(0, 900, depots)), np.zeros(far.size)],
        limit=np.r_[size, np.full(far.size, np.inf)],
        directed=True,
        name=f"{depots} depots, {customers} customers, {scenarios} scenario{'s' * (scenarios > 1)}",
    )


def supply_chain(hubs: int, shops: int, scenarios: int, seed: int = 1) -> rnd.Design:
    """Three plants, hubs to open, and lorries to each shop from its five nearest hubs."""
    rng = np.random.default_rng(seed)
    at_plants, at_hubs, at_shops = (rng.random((count, 2)) for count in (3, hubs, shops))
    trunk, last = distance_matrix(at_plants, at_hubs), distance_matrix(at_shops, at_hubs)
    offers = {(f"in{hub}", f"out{hub}"): [(150, 500)] for hub in range(hubs)}
    for plant, hub in np.ndindex(trunk.shape):
        offers[f"p{plant}", f"in{hub}"] = [
            (7 * size, round(900 * price * trunk[plant, hub])) for size, price in _LORRIES
        ]
    for shop, row in enumerate(last):
        for hub in np.argsort(row)[:5]:
            offers[f"out{hub}", f"s{shop}"] = [(size, round(700 * price * row[hub])) for size, price in _LORRIES]
    demand = _demand(rng, shops, scenarios)
    return rnd.Design(
        rnd.Network(list(offers)),
        balances=[{f"s{shop}": -amount for shop, amount in enumerate(row)} for row in demand],
        supply={f"p{plant}": demand.sum(axis=1).max() // 2 for plant in range(3)},
        modules=list(offers.values()),
        fixed_cost=np.pad(rng.integers(2000, 4000, hubs), (0, len(offers) - hubs)),
        directed=True,
        name=f"supply chain, {hubs} hubs, {shops} shops",
    )


def streets(side: int, scenarios: int, seed: int = 1) -> rnd.Design:
    """Pipes under a grid of streets with some missing, from four plants to a third of the corners."""
    rng, corner = np.random.default_rng(seed), np.arange(side * side).reshape(side, side)
    along = np.column_stack([corner[:, :-1].ravel(), corner[:, 1:].ravel()])
    across = np.column_stack([corner[:-1].ravel(), corner[1:].ravel()])
    pairs = np.vstack([along, across[(rng.random(len(across)) < 0.55) | (across[:, 0] % side == 0)]])
    plants, homes = np.split(rng.permutation(corner.size)[: 4 + corner.size // 3], [4])
    demand = _demand(rng, len(homes), scenarios)
    return rnd.Design(
        rnd.Network(pairs.tolist()),
        balances=[dict(zip(homes.tolist(), -row, strict=True)) for row in demand],
        supply=dict.fromkeys(plants.tolist(), demand.sum(axis=1).max() // 3),
        modules=[[(size, round(price * far)) for size, price in _PIPES] for far in rng.integers(40, 160, len(pairs))],
        name=f"streets, {corner.size:,} corners",
    )


def wind_farm(turbines: int, seed: int = 1) -> rnd.Design:
    """Strings of at most twelve turbines, to one substation."""
    points = np.vstack([[0.5, 0.5], np.random.default_rng(seed).random((turbines, 2))])
    far = 1000 * np.sqrt(turbines) * distance_matrix(points, points)
    pairs = sorted(_neighbours(points) | {(0, one + 1) for one in range(turbines)})
    return rnd.Design(
        rnd.Network(pairs, range(turbines + 1), points),
        balances=[[-turbines] + [1] * turbines],
        modules=[[(size, round(price * far[pair])) for size, price in _CABLES] for pair in pairs],
        limit=_CABLES[-1][0],
        name=f"wind farm, {turbines} turbines",
    )


def mains(junctions: int, seed: int = 1) -> rnd.Design:
    """Water from one works to a third of the junctions. A main is paid for by its length, and by what it carries."""
    rng = np.random.default_rng(seed)
    points, towns = rng.random((junctions, 2)), 1 + rng.permutation(junctions - 1)[: junctions // 3]
    pairs = sorted(_neighbours(points))
    far = np.ceil(100 * distance_matrix(points, points)[tuple(np.transpose(pairs))])
    return rnd.Design(
        rnd.Network(pairs, range(junctions), points),
        far,
        [dict(zip(towns.tolist(), -_demand(rng, len(towns), 1)[0], strict=True))],
        supply={0: np.inf},
        fixed_cost=60 * far,
        name=f"mains, {junctions} junctions",
    )


def _neighbours(points: np.ndarray) -> set[tuple[int, ...]]:
    sides = Delaunay(points).simplices[:, [0, 1, 1, 2, 0, 2]].reshape(-1, 2)
    return {tuple(sorted(side)) for side in sides.tolist()}


def _demand(rng: np.random.Generator, count: int, scenarios: int) -> np.ndarray:
    return np.ceil(rng.uniform(3, 20, count) * rng.uniform(0.6, 1.3, (scenarios, count)))


def all_shapes() -> list[rnd.Design]:
    return [
        *(depots(40, 150, 1), depots(30, 120, 5), supply_chain(25, 150, 5)),
        *(streets(20, 5), streets(70, 5), mains(200), wind_farm(25), wind_farm(100)),
    ]
