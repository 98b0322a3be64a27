"""The disjunctive model of transmission expansion: only a circuit that is built obeys Kirchhoff's voltage law."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, dijkstra

from rnd.base.arrays import Flags, Floats, Ints
from rnd.base.checkpoints import checkpoint
from rnd.design.cases import Case
from rnd.design.instance.grid import Grid
from rnd.graphs.steiner import as_matrix, shortest_parallels
from rnd.mip.model import LinearModel, ModelBuilder

_ONE_BY_ONE = 6  # circuits of one kind; more are counted in binary
_MOST_CIRCUITS = 4095  # of one kind, where nothing else limits them
_SPARE_CIRCUITS = 7  # beyond those that could carry everything, before any plan is known
_CELLS = 2_000_000  # distances that are held at a time


class Disjunctive:
    """The model on some cases. A *piece* is a binary for some equal circuits, or the count of any other item.

    No plan that costs more than `cutoff` is of interest. Only if `is_complete` does it hold all the others.
    New circuits on the `lawless` assets may carry any flow. With all assets, that is the *hybrid* relaxation.
    """

    def __init__(
        self,
        grid: Grid,
        cases: Mapping[Case, float],
        cutoff: float,
        builder: ModelBuilder | None = None,
        lawless: Flags | bool = False,
    ) -> None:
        self._grid, items, builder = grid, grid.items, builder or ModelBuilder()
        self.arcs: list[tuple[str, Ints]] = []
        """Each case's block of flows, with the asset of each arc in it, or −1."""
        builder.is_rounded = True  # susceptances are reciprocals, and shares are decimals
        most, self.is_complete = most_counts(grid, cutoff)
        is_circuit = grid.is_line[items.asset]
        self._is_split = (grid.is_line & ~np.asarray(lawless))[items.asset]
        parts = [_pieces(int(n)) if flag else [1] * bool(n) for n, flag in zip(most, self._is_split, strict=True)]
        self._item = item = np.repeat(np.arange(len(most)), [len(part) for part in parts])
        self._times = np.array([times for part in parts for times in part], dtype=np.int64)
        self._circuits = np.flatnonzero(is_circuit[item])
        upper = self._upper = np.where(self._is_split[item], 1, most[item])
        builder.variables("bought", len(item), cost=items.price[item] * self._times, upper=upper, integer=True)
        self._size = items.size[item] * self._times
        self.provides = sp.csr_array(
            (self._size, (items.asset[item], np.arange(len(item)))), (len(grid.limit), len(item))
        )
        self._add_purchase_rows(builder, upper)
        # Current has no cycles, so a line carries no more than is taken out of the lines, however high its rating.
        takes_out = grid.controls.asset[grid.controls.source < grid.nodes]
        self._most_flow = grid.moved + float((grid.existing + self.provides @ upper)[takes_out].sum())
        self._widest = cache(self._widest_angles)
        for position, (case, weight) in enumerate(cases.items()):
            checkpoint()
            self._add_case(builder, f"case{position}", case, weight)
        if grid.constant:
            builder.variables("constant", 1, cost=grid.constant, lower=1, upper=1)
        self.model: LinearModel = builder.build()

    @property
    def counts(self) -> sp.csr_array:
        """Turns the block `bought` into each item's count."""
        shape = len(self._grid.items.asset), len(self._item)
        return sp.csr_array((self._times, (self._item, np.arange(len(self._item)))), shape)

    def plan(self, values: Floats) -> Ints:
        return np.asarray(self.counts @ np.rint(self.model.part(values, "bought")), dtype=np.int64)

    def held_to(self, plan: Ints, free: Flags | None = None) -> LinearModel:
        """An LP whose solution is the plan's point, if it has one; or a MIP in which only the `free` assets change."""
        model, item, times, count = self.model, self._item, self._times, plan[self._item]
        rank, is_binary = np.arange(len(item)) - np.searchsorted(item, item), np.isin(item, item[times > 1])
        bought = np.where(is_binary, count // times % 2, rank < count)
        bought = np.where(self._is_split[item], bought, count)
        point = model.point(bought=bought, open=self._grid.installed(plan)[self._linked] > 0)
        is_held = model.integer.copy()
        if free is not None:
            is_held &= model.point(bought=free[self._grid.items.asset[item]], open=free[self._linked]) == 0
        lower, upper = (np.where(is_held, np.minimum(point, model.upper), side) for side in (model.lower, model.upper))
        return replace(model, lower=lower, upper=upper, integer=model.integer & ~is_held)

    def _add_purchase_rows(self, builder: ModelBuilder, upper: Floats) -> None:
        grid, item, own = self._grid, self._item, sp.eye_array(len(self._item), format="csr")
        limited = np.flatnonzero(self.provides @ upper > grid.limit)
        builder.named("purchases").rows(bought=self.provides[limited], upper=grid.limit[limited])
        later = np.flatnonzero((item[1:] == item[:-1]) & (self._times[1:] == self._times[:-1])) + 1
        builder.rows(bought=own[later] - own[later - 1], upper=0)
        linked = np.setdiff1d(np.flatnonzero(grid.fixed[grid.items.asset[item]]), later)
        assets, link = np.unique(grid.items.asset[item[linked]], return_inverse=True)
        self._linked = assets
        builder.variables("open", len(assets), cost=grid.fixed[assets], upper=1, integer=True)
        opens = sp.csr_array((upper[linked], (np.arange(len(linked)), link)), (len(linked), len(assets)))
        builder.rows(bought=own[linked], open=-opens, upper=0)

    def _add_case(self, builder: ModelBuilder, name: str, case: Case, weight: float) -> None:
        grid, controls, items = self._grid, self._grid.controls, self._grid.items
        out = tuple(sorted({*grid.outages[case.scenario], case.failed} - {-1}))
        old = np.setdiff1d(np.flatnonzero(grid.susceptance), out)
        pieces = self._circuits[~np.isin(items.asset[self._item[self._circuits]], out)]
        (new, rating), pieces = self._new_arcs(pieces), pieces[self._is_split[self._item[pieces]]]
        susceptance, lawful = items.susceptance[self._item[pieces]] * self._times[pieces], new[: len(pieces)]
        share, is_owned = controls.amount[case.scenario] * ~np.isin(controls.asset, out), controls.asset >= 0
        there = share * np.where(is_owned, grid.existing[controls.asset], 1)
        grows = sp.csr_array(sp.diags_array(share * is_owned) @ self.provides[controls.asset])
        grows.eliminate_zeros()
        growing = np.flatnonzero(np.diff(grows.indptr))
        there[there > 1e5 * grid.moved] = np.inf  # which only loosens the model
        most = np.r_[
            np.minimum(grid.existing[old], self._most_flow),
            np.minimum(rating @ self._upper, self._most_flow),
            np.where(np.diff(grows.indptr) > 0, np.inf, there),
        ]
        two_way = np.r_[np.ones(len(old) + len(new), dtype=bool), controls.two_way]
        unit_cost = weight * np.r_[grid.unit_cost[old], grid.unit_cost[new], controls.unit_cost]
        flow, angle, own = f"flow_{name}", f"angle_{name}", sp.eye_array(len(most), format="csr")
        builder.variables(flow, len(most), cost=unit_cost * ~two_way, lower=np.where(two_way, -most, 0), upper=most)
        self.arcs.append((flow, np.r_[old, new, controls.asset]))
        widest, spread = self._widest(out)
        builder.variables(angle, grid.nodes, upper=spread)
        ends = grid.incidence
        outflow = sp.hstack([ends[:, old], ends[:, new], -grid.injection])
        balance, shut_down = grid.balances[case.scenario], grid.must_run * (case.failed >= 0)
        builder.named("conservation").rows(lower=balance - shut_down, upper=balance, **{flow: outflow})
        voltage_law = {flow: own[: len(old)], angle: -sp.diags_array(grid.susceptance[old]) @ ends[:, old].T}
        builder.named("voltage_law").equations(np.zeros(len(old)), **voltage_law)
        (on_controls, across), (least, greatest) = grid.special_rows(), grid.special_bounds(out)
        builder.rows(lower=least, upper=greatest, **{flow: on_controls @ own[len(old) + len(new) :], angle: across})
        carried, set_to = own[len(old) : len(old) + len(new)], own[len(old) + len(new) + growing]
        built, slack = sp.eye_array(len(self._item), format="csr")[pieces], susceptance * widest[lawful]
        pulled, priced = sp.diags_array(susceptance) @ ends[:, lawful].T, np.flatnonzero(unit_cost * two_way)
        builder.variables(f"load_{name}", len(priced), cost=unit_cost[priced])
        for sign in (1, -1):
            builder.named("load").rows(bought=-rating, upper=0, **{flow: sign * carried})
            builder.named("voltage_law_if_built").rows(
                bought=sp.diags_array(slack) @ built,
                upper=slack,
                **{flow: sign * carried[: len(pieces)], angle: -sign * pulled},
            )
            builder.named("load").rows(bought=-grows[growing], upper=there[growing], **{flow: sign * set_to})
            builder.rows(upper=0, **{flow: sign * own[priced], f"load_{name}": -sp.eye_array(len(priced))})

    def _new_arcs(self, pieces: Ints) -> tuple[Ints, sp.csr_array]:
        """The asset of each flow on new circuits, and the matrix that gives its rating from the block `bought`.

        Each piece that obeys the law has a flow, and those come first. Each lawless asset has one.
        """
        asset, is_split = self._grid.items.asset[self._item[pieces]], self._is_split[self._item[pieces]]
        _, first, arc = np.unique(np.where(is_split, pieces, len(self._item) + asset), True, True)
        size = np.minimum(self._size[pieces], self._most_flow)
        return asset[first], sp.csr_array((size, (arc, pieces)), (len(first), len(self._item)))

    def _widest_angles(self, out: tuple[int, ...]) -> tuple[Floats, float]:
        """The big-M angle differences across each edge and across the grid, with each island's least angle at 0.

        A path in any plan need enter each island of the existing lines only once.
        """
        grid, items, count = self._grid, self._grid.items, self._grid.nodes
        special = grid.special
        old = np.setdiff1d(np.r_[np.flatnonzero(grid.susceptance), special.edge], out)
        span = np.minimum(grid.span, self._most_flow / np.maximum(grid.susceptance, 1e-300))
        span[special.edge] = np.abs(special.reactance) * grid.existing[special.edge] + np.abs(special.shift)
        old = old[shortest_parallels(count, grid.tail[old], grid.head[old], span[old])]
        graph = as_matrix(count, grid.tail[old], grid.head[old], span[old])
        islands, label = connected_components(graph, directed=False)
        across, diameter = np.zeros(grid.edges), np.zeros(islands)
        for some in np.array_split(np.arange(count), count * count // _CELLS + 1):
            checkpoint()
            distance, edges = dijkstra(graph, directed=False, indices=some), np.flatnonzero(np.isin(grid.tail, some))
            across[edges] = distance[np.searchsorted(some, grid.tail[edges]), grid.head[edges]]
            np.maximum.at(diameter, label[some], np.nan_to_num(distance, posinf=0).max(axis=1, initial=0))
        longest, circuits = np.zeros(grid.edges), self._item[self._circuits]
        spans = np.minimum(items.span[circuits], self._most_flow / items.susceptance[circuits])
        np.maximum.at(longest, items.asset[circuits], spans)
        spread = float(diameter.sum() + np.sort(longest[np.isinf(across)])[::-1][: islands - 1].sum()) * (1 + 1e-9)
        return np.minimum(across * (1 + 1e-9), spread), spread


def _pieces(most: int) -> list[int]:
    return [1] * most if most <= _ONE_BY_ONE else [2**bit for bit in range(most.bit_length())]


def most_counts(grid: Grid, cutoff: float) -> tuple[Floats, bool]:
    """Each item's largest count, and whether no better plan needs more. Spare circuits can draw flow off others."""
    items, controls = grid.items, grid.controls
    with np.errstate(divide="ignore", invalid="ignore"):
        affordable = np.where(items.price > 0, (cutoff - grid.fixed[items.asset]) * (1 + 1e-9) / items.price, np.inf)
    most = np.floor(np.maximum(np.minimum(grid.limit[items.asset] / items.size * (1 + 1e-12), affordable), 0))
    is_circuit = grid.is_line[items.asset]
    ample = np.minimum(grid.moved // items.size + _SPARE_CIRCUITS, _MOST_CIRCUITS)
    capped = np.where(np.isfinite(most), _MOST_CIRCUITS, ample)
    is_complete = not (most > capped)[is_circuit].any()
    most = np.where(is_circuit, np.minimum(most, capped), most)
    # What a control carries beyond the balances comes back along a line.
    useful = grid.moved + grid.existing[grid.is_line].sum() + most[is_circuit] @ items.size[is_circuit]
    share = np.ones(len(grid.limit) + 1)
    share[controls.asset] = np.where(controls.amount > 0, controls.amount, 1).min(axis=0, initial=1)
    return np.where(is_circuit, most, np.minimum(most, np.ceil(useful / share[items.asset] / items.size))), is_complete
