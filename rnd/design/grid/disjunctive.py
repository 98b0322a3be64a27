"""The disjunctive model: a circuit obeys the law if it is built, and carries nothing if it is not."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, dijkstra

from rnd.base.arrays import Floats, Ints
from rnd.base.checkpoints import checkpoint
from rnd.design.grid.layout import Layout
from rnd.design.operated.scenarios import Case
from rnd.mip.model import LinearModel, ModelBuilder

_ONE_BY_ONE = 6  # circuits of one kind; more are counted in binary
_MOST_CIRCUITS = 4095  # of one kind, where nothing else limits them
_SPARE_CIRCUITS = 7  # beyond those that could carry everything, before any plan is known
_CELLS = 2_000_000  # distances that are held at a time


class Disjunctive:
    """A *piece* is a variable that buys: a binary for some equal circuits, or the count of any other item.

    No plan that costs more than `cutoff` is of interest. Only if `is_complete` does it hold all the others.
    """

    def __init__(self, layout: Layout, cases: Mapping[Case, float], cutoff: float) -> None:
        self._layout, items, builder = layout, layout.items, ModelBuilder()
        builder.is_rounded = True  # susceptances are reciprocals, and shares are decimals
        most, self.is_complete = _most_counts(layout, cutoff)
        is_circuit = layout.is_line[items.asset]
        parts = [_pieces(int(n)) if flag else [1] * bool(n) for n, flag in zip(most, is_circuit, strict=True)]
        self._item = item = np.repeat(np.arange(len(most)), [len(part) for part in parts])
        self._times = np.array([times for part in parts for times in part], dtype=np.int64)
        self._circuits = np.flatnonzero(is_circuit[item])
        upper = np.where(is_circuit[item], 1, most[item])
        builder.variables("bought", len(item), cost=items.price[item] * self._times, upper=upper, integer=True)
        self._size = items.size[item] * self._times
        self._provides = sp.csr_array(
            (self._size, (items.asset[item], np.arange(len(item)))), (len(layout.limit), len(item))
        )
        self._add_purchase_rows(builder, upper)
        # Current has no cycles, so a line carries no more than is taken out of the lines, however high its rating.
        takes_out = layout.levers.asset[layout.levers.source < layout.nodes]
        self._most_flow = layout.moved + float((layout.existing + self._provides @ upper)[takes_out].sum())
        self._widest = cache(self._widest_angles)
        for position, (case, weight) in enumerate(cases.items()):
            checkpoint()
            self._add_case(builder, str(position), case, weight)
        self.model: LinearModel = builder.build()

    def plan(self, values: Floats) -> Ints:
        bought = np.rint(self.model.part(values, "bought")) * self._times
        return np.bincount(self._item, bought, len(self._layout.items.asset)).astype(np.int64)

    def held_to(self, plan: Ints) -> LinearModel:
        """An LP whose solution is the plan's point, if it has one."""
        model, item, times, count = self.model, self._item, self._times, plan[self._item]
        rank, is_binary = np.arange(len(item)) - np.searchsorted(item, item), np.isin(item, item[times > 1])
        bought = np.where(is_binary, count // times % 2, rank < count)
        bought = np.where(self._layout.is_line[self._layout.items.asset[item]], bought, count)
        point = model.point(bought=bought, open=self._layout.installed(plan)[self._gated] > 0)
        lower, upper = (
            np.where(model.integer, np.minimum(point, model.upper), side) for side in (model.lower, model.upper)
        )
        return replace(model, lower=lower, upper=upper).relaxed()

    def _add_purchase_rows(self, builder: ModelBuilder, upper: Floats) -> None:
        layout, item, own = self._layout, self._item, sp.eye_array(len(self._item), format="csr")
        limited = np.flatnonzero(self._provides @ upper > layout.limit)
        builder.rows(bought=self._provides[limited], upper=layout.limit[limited])
        later = np.flatnonzero((item[1:] == item[:-1]) & (self._times[1:] == self._times[:-1])) + 1
        builder.rows(bought=own[later] - own[later - 1], upper=0)
        gated = np.setdiff1d(np.flatnonzero(layout.fixed[layout.items.asset[item]]), later)
        assets, gate = np.unique(layout.items.asset[item[gated]], return_inverse=True)
        self._gated = assets
        builder.variables("open", len(assets), cost=layout.fixed[assets], upper=1, integer=True)
        opens = sp.csr_array((upper[gated], (np.arange(len(gated)), gate)), (len(gated), len(assets)))
        builder.rows(bought=own[gated], open=-opens, upper=0)

    def _add_case(self, builder: ModelBuilder, name: str, case: Case, weight: float) -> None:
        layout, levers, items = self._layout, self._layout.levers, self._layout.items
        out = tuple(sorted({*layout.outages[case.scenario], case.failed} - {-1}))
        old = np.setdiff1d(np.flatnonzero(layout.susceptance), out)
        pieces = self._circuits[~np.isin(items.asset[self._item[self._circuits]], out)]
        new, size = items.asset[self._item[pieces]], np.minimum(self._size[pieces], self._most_flow)
        susceptance = items.susceptance[self._item[pieces]] * self._times[pieces]
        share, is_owned = levers.amount[case.scenario] * ~np.isin(levers.asset, out), levers.asset >= 0
        there = share * np.where(is_owned, layout.existing[levers.asset], 1)
        grows = sp.csr_array(sp.diags_array(share * is_owned) @ self._provides[levers.asset])
        grows.eliminate_zeros()
        growing = np.flatnonzero(np.diff(grows.indptr))
        there[there > 1e5 * layout.moved] = np.inf  # which only loosens the model
        most = np.r_[
            np.minimum(layout.existing[old], self._most_flow), size, np.where(np.diff(grows.indptr) > 0, np.inf, there)
        ]
        two_way = np.r_[np.ones(len(old) + len(new), dtype=bool), levers.two_way]
        toll = weight * np.r_[layout.toll[old], layout.toll[new], levers.toll]
        flow, angle, own = f"flow {name}", f"angle {name}", sp.eye_array(len(most), format="csr")
        builder.variables(flow, len(most), cost=toll * ~two_way, lower=np.where(two_way, -most, 0), upper=most)
        widest, spread = self._widest(out)
        builder.variables(angle, layout.nodes, upper=spread)
        ends = layout.incidence
        builder.equations(
            layout.balances[case.scenario], **{flow: sp.hstack([ends[:, old], ends[:, new], -layout.injection])}
        )
        builder.equations(
            np.zeros(len(old)),
            **{flow: own[: len(old)], angle: -sp.diags_array(layout.susceptance[old]) @ ends[:, old].T},
        )
        carried, set_to = own[len(old) : len(old) + len(new)], own[len(old) + len(new) + growing]
        built, slack = sp.eye_array(len(self._item), format="csr")[pieces], susceptance * widest[new]
        pulled, tolled = sp.diags_array(susceptance) @ ends[:, new].T, np.flatnonzero(toll * two_way)
        builder.variables(f"load {name}", len(tolled), cost=toll[tolled])
        for sign in (1, -1):
            builder.rows(bought=-sp.diags_array(size) @ built, upper=0, **{flow: sign * carried})
            builder.rows(
                bought=sp.diags_array(slack) @ built, upper=slack, **{flow: sign * carried, angle: -sign * pulled}
            )
            builder.rows(bought=-grows[growing], upper=there[growing], **{flow: sign * set_to})
            builder.rows(upper=0, **{flow: sign * own[tolled], f"load {name}": -sp.eye_array(len(tolled))})

    def _widest_angles(self, out: tuple[int, ...]) -> tuple[Floats, float]:
        """Across each edge, and across the grid, with each island's least angle at 0.

        A path in any plan need enter each island of the existing lines only once.
        """
        layout, items, count = self._layout, self._layout.items, self._layout.nodes
        old = np.setdiff1d(np.flatnonzero(layout.susceptance), out)
        span = np.minimum(layout.span, self._most_flow / np.maximum(layout.susceptance, 1e-300))
        old = old[np.argsort(span[old], kind="stable")]
        old = old[np.unique(layout.tail[old] * count + layout.head[old], return_index=True)[1]]
        ends = (layout.tail[old].astype(np.int32), layout.head[old].astype(np.int32))
        graph = sp.csr_array((span[old], ends), (count, count))
        islands, label = connected_components(graph, directed=False)
        across, diameter = np.zeros(layout.edges), np.zeros(islands)
        for some in np.array_split(np.arange(count), count * count // _CELLS + 1):
            checkpoint()
            distance, edges = dijkstra(graph, directed=False, indices=some), np.flatnonzero(np.isin(layout.tail, some))
            across[edges] = distance[np.searchsorted(some, layout.tail[edges]), layout.head[edges]]
            np.maximum.at(diameter, label[some], np.nan_to_num(distance, posinf=0).max(axis=1, initial=0))
        longest, circuits = np.zeros(layout.edges), self._item[self._circuits]
        np.maximum.at(
            longest,
            items.asset[circuits],
            np.minimum(items.span[circuits], self._most_flow / items.susceptance[circuits]),
        )
        spread = float(diameter.sum() + np.sort(longest[np.isinf(across)])[::-1][: islands - 1].sum()) * (1 + 1e-9)
        return np.minimum(across * (1 + 1e-9), spread), spread


def _pieces(most: int) -> list[int]:
    return [1] * most if most <= _ONE_BY_ONE else [2**bit for bit in range(most.bit_length())]


def _most_counts(layout: Layout, cutoff: float) -> tuple[Floats, bool]:
    """And whether no better plan needs more. Circuits beyond what the demand needs may still draw flow off others."""
    items, levers = layout.items, layout.levers
    with np.errstate(divide="ignore", invalid="ignore"):
        affordable = np.where(items.price > 0, (cutoff - layout.fixed[items.asset]) * (1 + 1e-9) / items.price, np.inf)
    most = np.floor(np.maximum(np.minimum(layout.limit[items.asset] / items.size * (1 + 1e-12), affordable), 0))
    is_circuit = layout.is_line[items.asset]
    capped = np.where(
        np.isfinite(most), _MOST_CIRCUITS, np.minimum(layout.moved // items.size + _SPARE_CIRCUITS, _MOST_CIRCUITS)
    )
    is_complete = not (most > capped)[is_circuit].any()
    most = np.where(is_circuit, np.minimum(most, capped), most)
    # What a lever carries beyond the balances comes back along a line.
    useful = layout.moved + layout.existing[layout.is_line].sum() + most[is_circuit] @ items.size[is_circuit]
    share = np.ones(len(layout.limit) + 1)
    share[levers.asset] = np.where(levers.amount > 0, levers.amount, 1).min(axis=0, initial=1)
    return np.where(is_circuit, most, np.minimum(most, np.ceil(useful / share[items.asset] / items.size))), is_complete
