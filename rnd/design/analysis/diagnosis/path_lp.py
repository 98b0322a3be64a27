"""How much traffic a design can carry, by column generation on paths. This is for checks and reports alone.

Arc e is edge e from its source to its target, and arc m + e is the way back.
"""

from __future__ import annotations

from typing import NamedTuple

import highspy
import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.base.checkpoints import checkpoint
from rnd.design.problem import Design
from rnd.design.traffic import Routes
from rnd.errors import SolverError
from rnd.graphs.shortest_paths import Paths, ShortestPaths
from rnd.mip import highs_backend

TOLERANCE = 1e-6
"""Routes must hold to this share of each capacity and each amount."""

_NOISE = 1e-9  # of the largest amount, and of a path's price


class Carriage(NamedTuple):
    """A routing that delivers as much as can be."""

    missing: float
    short_pairs: Ints
    binding: Ints
    """The edges whose capacity keeps more from being delivered."""


class PathLp:
    """Keeps its paths from one scenario, failure or set of capacities to the next."""

    def __init__(self, problem: Design) -> None:
        assert problem.traffic is not None
        network, self._problem, self._traffic = problem.network, problem, problem.traffic
        self._tail, self._head = np.r_[network.tail, network.head], np.r_[network.head, network.tail]
        edges, self._pairs = np.arange(network.edge_count), len(self._traffic.source)
        self._row = self._pairs + np.r_[edges, edges + len(edges) * problem._duplex]
        self._unit = float(self._traffic.amounts.max(initial=0)) / 100 or 1.0
        self._paths: list[tuple[Ints, Paths]] = []
        self._known: set[bytes] = set()
        self._highs = highs = highspy.Highs()
        for option, value in {"output_flag": False, "presolve": "off", "primal_feasibility_tolerance": 1e-9}.items():
            highs.setOptionValue(option, value)
        rows, own = self._pairs + 2 * len(edges), np.arange(self._pairs, dtype=np.int32)
        highs.addRows(rows, np.zeros(rows), np.zeros(rows), 0, own[:0], own[:0], np.zeros(0))
        highs.addCols(len(own), 0.0 * own, 0.0 * own, own + np.inf, len(own), own, own, np.ones(len(own)))
        self._amounts, self._values, self._is_open = np.zeros(self._pairs), np.zeros(self._pairs), self._row > 0

    def most(self, total: Floats, scenario: int, failed: int = -1, factor: float = 1) -> Carriage:
        """Routes as much as can be of a scenario's traffic, times a factor, within total capacities."""
        problem, count = self._problem, len(total)
        room = np.where(np.isin(np.arange(count), [*problem._outages[scenario], failed]), 0, total)
        self._is_open = np.r_[room > 0, (room > 0) & problem._two_way]
        self._amounts = self._traffic.amounts[scenario] * factor / self._unit
        lower = np.r_[self._amounts, np.full(2 * count, -np.inf)]
        upper = np.r_[self._amounts, np.tile(room, 2) * (1 + TOLERANCE / 2) / self._unit]
        self._highs.changeRowsBounds(len(lower), np.arange(len(lower), dtype=np.int32), lower, upper)
        duals = self._optimise(np.zeros(2 * count), np.full(self._pairs, np.inf))
        short = np.flatnonzero(self._values[: self._pairs] > np.maximum(TOLERANCE / 2 * self._amounts, 2 * _NOISE))
        binding = np.unique(np.flatnonzero(duals[self._pairs :] < -_NOISE) % max(count, 1))
        return Carriage(
            float(self._values[short].sum()) * self._unit, short, binding[room[binding] > 0][: count * len(short)]
        )

    def cheapest(self) -> float:
        """Makes the last routing the cheapest that delivers as much, and returns its running cost at a weight of 1."""
        prices = np.tile(self._problem._edge_sales.flow_cost, 2)
        if prices.any():
            self._optimise(prices / prices.max(), self._values[: self._pairs].clip(min=0))
        return float(self._path_prices(prices) @ self._values[self._pairs :]) * self._unit

    def routes(self) -> Routes:
        pair = np.concatenate([np.zeros(0, dtype=np.int64), *(pairs for pairs, _ in self._paths)])
        flows, count = self._values[self._pairs :], len(self._row) // 2
        used = np.flatnonzero(flows > _NOISE * self._amounts[pair])
        used = used[np.argsort(pair[used], kind="stable")]
        first, arcs = self._all_paths.take(used)
        ends, amounts = (self._traffic.source[pair[used]], self._traffic.target[pair[used]]), flows[used] * self._unit
        return Routes._of(self._problem.network.nodes, ends, first, arcs % max(count, 1), amounts.round(12))

    @property
    def _all_paths(self) -> Paths:
        lengths, arcs = [np.zeros(1, dtype=np.int64)], [np.zeros(0, dtype=np.int64)]
        lengths += [np.diff(paths.first) for _, paths in self._paths]
        return Paths(
            np.cumsum(np.concatenate(lengths)), np.concatenate(arcs + [paths.arcs for _, paths in self._paths])
        )

    def _path_prices(self, prices: Floats) -> Floats:
        paths = self._all_paths
        return np.bincount(paths.owners, prices[paths.arcs], len(paths.first) - 1).astype(float)

    def _optimise(self, prices: Floats, most_missing: Floats) -> Floats:
        """Minimises what is missing or, given prices, the running cost. Returns the duals."""
        highs, pairs, traffic = self._highs, np.arange(self._pairs, dtype=np.int32), self._traffic
        cost = np.r_[np.full(self._pairs, 1.0 - prices.any()), self._path_prices(prices)]
        highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        highs.changeColsBounds(self._pairs, pairs, 0.0 * pairs, most_missing)
        while self._pairs:
            checkpoint()
            if (outcome := highs_backend.resolved(highs)).values is None or outcome.duals is None:
                raise SolverError("HiGHS could not solve the LP that routes the traffic; try another unit of amounts")
            self._values, duals = outcome.values, outcome.duals
            length = np.where(self._is_open, prices + np.maximum(-duals[self._row], 0) + _NOISE / len(prices), np.inf)
            search = ShortestPaths(self._problem.network.node_count, self._tail, self._head, length)
            distance, paths = search.paths(traffic.source, traffic.target)
            if not self._add(
                np.flatnonzero((distance < duals[: self._pairs] - 2 * _NOISE) & (self._amounts > 0)), paths, prices
            ):
                return duals
        return np.zeros(len(self._row))

    def _add(self, pairs: Ints, paths: Paths, prices: Floats) -> bool:
        keys = [paths.arcs[paths.first[pair] : paths.first[pair + 1]].tobytes() for pair in pairs.tolist()]
        pairs = pairs[np.array([key not in self._known for key in keys], dtype=bool)]
        self._known.update(keys)
        if count := len(pairs):
            self._paths.append((pairs, new := paths.take(pairs)))
            rows = np.insert(self._row[new.arcs], new.first[:-1], pairs).astype(np.int32)
            starts, cost = (
                (new.first[:-1] + np.arange(count)).astype(np.int32),
                np.bincount(new.owners, prices[new.arcs]),
            )
            self._highs.addCols(count, cost, 0 * cost, cost + np.inf, len(rows), starts, rows, np.ones(len(rows)))
        return bool(count)
