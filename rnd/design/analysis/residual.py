"""What is left of a problem once an earlier plan counts as built."""

from typing import Any

import numpy as np

from rnd.base.arrays import Ints, exact_dot
from rnd.design.analysis.check.purchases import bill
from rnd.design.data.amounts import Amounts, counted, presolved, rounded, uncounted
from rnd.design.data.sales import Sales
from rnd.design.problem import Design, DesignSolution
from rnd.errors import InputError
from rnd.graphs.changes import changes_on_edges, check_edge_count


class Residual:
    """The `problem` in which all of the start that is still on sale, which is `kept`, exists already."""

    def __init__(self, entire: Design, start: DesignSolution) -> None:
        check_edge_count(entire.network, len(start.capacity))
        self._entire, self._start, count = entire, start, len(entire.sites or ())
        self._at_sites = np.zeros(count) if start.site_capacity is None else start.site_capacity
        if len(self._at_sites) != count:
            raise InputError(
                f"start: not a solution of this problem: it has {len(self._at_sites)} sites, and the problem {count}; "
                "give the plan's table, whose sites are matched by their names"
            )
        capacity, modules = _on_sale(entire._edge_sales, start.capacity, start.modules, entire._scale)
        sites = _on_sale(entire._site_sales, self._at_sites, start.site_modules, entire._scale)
        self.kept = DesignSolution(capacity, modules=modules, site_capacity=sites[0], site_modules=sites[1])
        self.cost = exact_dot(*bill(entire, self.kept))
        self.problem = entire._unchecked(**self._edges(), sites=self._sites(sites[0]))

    def entire(self, added: DesignSolution) -> DesignSolution:
        """The entire problem's solution, from one of the residual problem."""
        kept, building = self.kept, added.building_cost
        return DesignSolution(
            kept.capacity + added.capacity,
            added.flows,
            _added(kept.modules, added.modules),
            site_capacity=None if added.site_capacity is None else kept.site_capacity + added.site_capacity,
            site_modules=_added(kept.site_modules, added.site_modules),
            site_output=added.site_output,
            shortfall=added.shortfall,
            building_cost=None if building is None else building + self.cost,
            running_cost=added.running_cost,
            angles=added.angles,
            routes=added.routes,
            spare_edges=added.spare_edges,
        )

    def changes(self, solution: DesignSolution) -> dict[str, Any]:
        """How a solution differs from the start."""
        entire = self._entire
        found = changes_on_edges(
            entire.network, presolved(rounded(solution.capacity - self._start.capacity)), "capacity"
        )
        at_sites = presolved(
            rounded((0 if solution.site_capacity is None else solution.site_capacity) - self._at_sites)
        )
        for site, change in zip(entire.sites or (), at_sites.tolist(), strict=True):
            found["added" if change > 0 else "removed"] += [{"site": site.name, "capacity": abs(change)}] * bool(change)
        return found | {"added_cost": exact_dot(*bill(entire, solution)) - self.cost}

    def _edges(self) -> dict[str, Any]:
        entire, capacity = self._entire, self.kept.capacity
        existing, reactance = entire.existing + capacity, entire.reactance
        if entire._is_grid:  # the circuits of an edge act as one
            from rnd.design.analysis.diagnosis.power import corridors

            susceptance, existing = corridors(entire, self.kept)
            reactance = np.full(len(capacity), np.inf) if reactance is None else reactance.copy()
            reactance[susceptance > 0] = 1 / susceptance[susceptance > 0]
        fixed = None if entire.fixed_cost is None else entire.fixed_cost * (capacity == 0)
        return {
            "existing": presolved(rounded(existing)),
            "limit": rounded(entire.limit - capacity),
            "fixed_cost": fixed if fixed is not None and fixed.any() else None,
            "reactance": reactance,
        }

    def _sites(self, capacity: Amounts) -> Any:
        return self._entire.sites and tuple(
            site._replace(
                existing=round(site.existing + more, 6),
                limit=None if site.limit is None else round(site.limit - more, 6),
                fixed_cost=0 if more else site.fixed_cost,
            )
            for site, more in zip(self._entire.sites, capacity.tolist(), strict=True)
        )


def _on_sale(
    sales: Sales, capacity: Amounts, modules: tuple[Ints, ...] | None, scale: int
) -> tuple[Amounts, list[Ints] | None]:
    """As much of some purchases as can still be bought. Over a limit, units go before modules."""
    offered, size = sales.offered, counted(sales.offered.capacity, scale)
    lengths, counts = np.bincount(offered.edge, minlength=len(sales)), np.zeros(len(offered.edge), dtype=np.int64)
    by_owner = np.split(counts, np.cumsum(lengths)[:-1]) if sales.modules else []
    for own, given in zip(by_owner, modules or (), strict=False):
        own[:] = np.maximum(given, 0) if len(given) == len(own) else 0
    held, room = np.bincount(offered.edge, counts * size, len(sales)).astype(np.int64), counted(sales.limit, scale)
    units = np.maximum(np.minimum(counted(capacity, scale), room) - held, 0) // scale * np.isfinite(sales.cost)
    for module in np.flatnonzero((held > room)[offered.edge])[::-1].tolist():
        owner = offered.edge[module]
        dropped = np.clip(-((room[owner] - held[owner]) // size[module]), 0, counts[module])
        counts[module] -= dropped
        held[owner] -= dropped * size[module]
    return uncounted(held + units * scale, scale), by_owner or None


def _added(kept: tuple[Ints, ...] | None, added: tuple[Ints, ...] | None) -> Any:
    return kept or added if kept is None or added is None else list(map(np.add, kept, added))
