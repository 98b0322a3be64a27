"""Robust network design: the problem and its solution."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rnd.base.arguments import (
    LARGEST,
    check_size,
    flags,
    names_of_scenarios,
    numbers,
    optional_text,
    scenario_label,
    scenario_list,
    template,
    whole_numbers,
)
from rnd.base.arrays import Flags, Floats, Ints, Record
from rnd.design.amounts import (
    Amounts,
    amount_text,
    exact_places,
    largest_demand,
    narrowed,
    places_of,
    rounded,
    settled_balances,
)
from rnd.design.modules import Listed, Offers, checked_offers, listed
from rnd.errors import InputError, shown
from rnd.network import Network, amounts_by_node, check_network
from rnd.problem import Problem


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Design(Problem["DesignSolution"]):
    """The cheapest capacity to install on the edges, so that every scenario can be routed.

    An edge gets whole units and modules. Each scenario then needs a flow within every edge's existing and new
    capacity, in which a node's outflow − inflow is its balance plus any part of its supply. Amounts may be
    fractional, and count as the decimals that were written, to six places.

    Parameters
    ----------
    cost
        The price of one whole unit on each edge; fractional or zero if need be. None (held as infinity) where
        an edge sells modules only.
    balances
        For each scenario, a mapping from node id to what it must give (positive) or take (negative), or one
        number per node. Each must sum to zero or, with `supply`, to no more than that.
    existing
        The capacity already there, free of charge.
    limit
        The most new capacity on each edge, units and modules together. None or infinity is unlimited.
    modules
        The sizes on offer, as `{"capacity": 40, "cost": 9}` or `(40, 9)`: one list for all edges, or a list for each.
    fixed_cost
        Paid once on an edge that gets anything new.
    directed
        Whether flow may go only from an edge's source to its target.
    supply
        For each scenario, or one for all: the most that each node may give besides its balance, at no cost.
        None or infinity at a node is unlimited.
    failures
        0 or 1. With 1, each scenario must still be routed, by a new flow, after the loss of any one edge.
    safe
        Whether an edge never fails.
    outages
        For each scenario, the positions of the edges that cannot be used in it.

    From `modules` on, all but `failures` are None in a problem that does not use them.
    """

    kind: ClassVar[str] = "design"

    network: Network
    cost: Floats
    balances: Amounts
    existing: Amounts
    limit: Floats
    scenario_names: tuple[str | None, ...]
    name: str | None
    # These defaults also serve pickles from before the fields existed.
    modules: Offers | None = None
    fixed_cost: Floats | None = None
    directed: Flags | None = None
    supply: Amounts | None = None
    failures: int = 0
    safe: Flags | None = None
    outages: tuple[tuple[int, ...], ...] | None = None

    def __init__(
        self,
        network: Network,
        cost: ArrayLike | Sequence[float | None] | None = None,
        balances: Iterable[Mapping[Any, float] | ArrayLike] | None = None,
        *,
        existing: ArrayLike | Sequence[float | None] | None = None,
        limit: ArrayLike | Sequence[float | None] | None = None,
        modules: Iterable[Any] | None = None,
        fixed_cost: ArrayLike | Sequence[float | None] | None = None,
        directed: ArrayLike | Sequence[bool | None] | None = None,
        supply: Mapping[Any, float] | Iterable[Mapping[Any, float] | ArrayLike | None] | None = None,
        failures: int = 0,
        safe: ArrayLike | Sequence[bool | None] | None = None,
        outages: Iterable[Iterable[int] | None] | None = None,
        scenario_names: Sequence[str | None] | None = None,
        name: str | None = None,
    ) -> None:
        check_network(network)
        edges, given = network.edge_count, scenario_list(balances, "balances")
        check_size(network.node_count, edges, len(given))
        names = names_of_scenarios(scenario_names, len(given))
        table, most = _by_scenario(network, given, names, "balance"), _supply_table(network, supply, names)
        # With many scenarios on few nodes, as in a Steiner tree, the other columns are not worth a look.
        shape, table = table.shape, table[:, (active := np.flatnonzero(table.any(axis=0)))]
        offers = checked_offers(modules, edges)
        there = numbers(existing, edges, "edges[{}].existing", missing=0)
        room = numbers(limit, edges, "edges[{}].limit", missing=math.inf)
        places = exact_places(table, listed(offers).capacity, there, room, most)
        most = None if most is None else rounded(most, places)
        table = settled_balances(rounded(table, places), most, places, names)
        spread = np.zeros(shape, dtype=table.dtype)
        spread[:, active] = table
        fixed = numbers(fixed_cost, edges, "edges[{}].fixed_cost", missing=0)
        one_way = None if directed is None else flags(directed, edges, "edges[{}].directed")
        never_fails = None if safe is None else flags(safe, edges, "edges[{}].safe")
        if not isinstance(failures, Real) or failures not in (0, 1):
            raise InputError(
                f"failures: expected 0 or 1, got {shown(failures)}; a design is protected against one at a time"
            )
        self._store(
            network=network,
            cost=_unit_prices(cost, offers, (there > 0) | (room == 0)),
            balances=spread,
            existing=narrowed(rounded(there, places)),
            limit=rounded(room, places),
            scenario_names=names,
            name=optional_text(name, "name"),
            modules=_to_places(offers, places),
            fixed_cost=fixed if fixed.any() else None,
            directed=one_way if one_way is not None and one_way.any() else None,
            supply=narrowed(most) if most is not None and (most.any() or _falls_short(table, places)) else None,
            failures=int(failures == 1),
            safe=never_fails if never_fails is not None and never_fails.any() else None,
            outages=_outage_lists(outages, edges, names),
        )

    @cached_property
    def _listed_modules(self) -> Listed:
        return listed(self.modules)

    @cached_property
    def _scale(self) -> int:
        """The power of ten that makes every amount whole."""
        return 10 ** places_of(self.balances, self.existing, self.limit, self.supply, self._listed_modules.capacity)

    @property
    def _is_papers_model(self) -> bool:
        """Whether format version 1 holds it."""
        extras = (self.modules, self.fixed_cost, self.directed, self.supply, self.safe, self.outages)
        return self._scale == 1 and not self.failures and all(extra is None for extra in extras)

    @property
    def _exposed(self) -> Flags:
        """The edges whose failure must be survived."""
        return np.full(self.network.edge_count, bool(self.failures)) & (True if self.safe is None else ~self.safe)

    @property
    def _is_protected(self) -> bool:
        return self.outages is not None or bool(self._exposed.any())

    def describe(self) -> dict[str, Any]:
        largest = largest_demand(self.balances).item()
        extras = {
            "supply_nodes": None if self.supply is None else int(self.supply.any(axis=0).sum()),
            "module_sizes": self.modules and len(np.unique(self._listed_modules.capacity)),
            "fixed_costs": None if self.fixed_cost is None else int(np.count_nonzero(self.fixed_cost)),
            "one_way_edges": None if self.directed is None else int(self.directed.sum()),
            "failures": self.failures or None,
            "safe_edges": None if self.safe is None else int(self.safe.sum()),
            "outages": self.outages and sum(map(len, self.outages)),
        }
        return super().describe() | {
            "scenarios": len(self.balances),
            "terminals": int(self.balances.any(axis=0).sum()),
            "largest_supply": round(largest, 6),
            **{key: value for key, value in extras.items() if value is not None},
        }


def refuse_protection(problem: Design, method: str) -> None:
    if problem._is_protected:
        raise InputError(f"method: {method} knows no failures or outages; use auto, constructive, mip or cut-set")


def _by_scenario(network: Network, given: list[Any], names: Sequence[str | None], field: str) -> Floats:
    table = np.zeros((len(given), network.node_count))
    rules = {"signed": True} if field == "balance" else {"missing": math.inf}
    for q, amounts in enumerate(given):
        if amounts is not None or field == "balance":
            place = f"{scenario_label(names, q)}.{field}"
            table[q] = amounts_by_node(network, amounts, place, **rules)
    return np.minimum(table, LARGEST)


def _supply_table(network: Network, supply: Any, names: Sequence[str | None]) -> Floats | None:
    if supply is None:
        return None
    given = [supply] if hasattr(supply, "items") and not hasattr(supply, "columns") else scenario_list(supply, "supply")
    if given and not any(item is None or hasattr(item, "__len__") for item in given):
        given = [given]
    if len(given) == 1 != len(names):
        return np.tile(_by_scenario(network, given, [None], "supply"), (len(names), 1))
    if len(given) != len(names):
        raise InputError(f"supply: expected one for all, or one for each of {len(names)} scenarios, got {len(given)}")
    return _by_scenario(network, given, names, "supply")


def _outage_lists(outages: Any, edges: int, names: Sequence[str | None]) -> tuple[tuple[int, ...], ...] | None:
    if outages is None:
        return None
    given, lists = scenario_list(outages, "outages"), []
    if len(given) != len(names):
        raise InputError(f"outages: expected a list of edges for each of {len(names)} scenarios, got {len(given)}")
    for q, own in enumerate(given):
        place = f"{scenario_label(names, q)}.outages"
        if isinstance(own, list | tuple | np.ndarray) and any(isinstance(edge, bool | np.bool_) for edge in own):
            raise InputError(f"{place}: expected the positions of edges, not true or false for each")
        positions = whole_numbers(
            [] if own is None else list(own) if isinstance(own, set) else own, None, template(place) + "[{}]"
        )
        for edge in positions[positions >= edges][:1]:
            raise InputError(f"{place}: there is no edge {edge}; the positions are 0 to {edges - 1}")
        lists.append(tuple(np.unique(positions).tolist()))
    return tuple(lists) if any(lists) else None


def _falls_short(balances: Amounts, places: int) -> bool:
    return bool(np.rint(balances * 10.0**places).sum(axis=1).any())


def _unit_prices(cost: Any, offers: Offers | None, needs_none: Flags) -> Floats:
    """Beside edges with modules, one that is there already, or is closed by its limit, need not sell anything."""
    if offers is None:
        return numbers(cost, len(needs_none), "edges[{}].cost")
    prices = numbers(cost, len(offers), "edges[{}].cost", missing=math.inf)
    for edge in np.flatnonzero(np.isinf(prices) & ~needs_none & [not offer for offer in offers])[:1]:
        raise InputError(f"edges[{edge}].cost: the edge has no cost and no modules; give it one, or a limit of 0")
    return prices


def _to_places(offers: Offers | None, places: int) -> Offers | None:
    if offers is None or places_of(listed(offers).capacity) <= places:
        return offers
    coarser = [[module._replace(capacity=round(module.capacity, places)) for module in offer] for offer in offers]
    return checked_offers(coarser, len(offers))


@dataclass(frozen=True, init=False, eq=False)
class DesignSolution(Record):
    """What to install, and how each scenario then flows. Amounts are integers if they are all whole.

    Attributes
    ----------
    capacity
        The new capacity on each edge. What its modules leave of that is units.
    flows
        A row per scenario and a column per edge: positive from source to target, negative the other way.
        These are the flows with no failure; `rnd.design.reroute` gives those after one.
        `rnd.solve` always gives it; a solution made by hand may leave it out.
    modules
        For each edge, an array with a count for each module that it offers. None stands for no modules at all.
    """

    capacity: Amounts
    flows: Amounts | None
    modules: tuple[Ints, ...] | None = None

    def __init__(
        self, capacity: ArrayLike, flows: ArrayLike | None = None, modules: Iterable[ArrayLike] | None = None
    ) -> None:
        amounts = narrowed(rounded(numbers(capacity, None, "capacity[{}]", signed=True, most=4 * LARGEST)))
        self._store(
            capacity=amounts,
            flows=None if flows is None else _flow_table(flows, len(amounts)),
            modules=None if modules is None else _module_counts(modules),
        )

    def __str__(self) -> str:
        where = f"on {np.count_nonzero(self.capacity)} of {len(self.capacity)} edges"
        total = amount_text(self.capacity.sum())
        modules = sum(int(counts.sum()) for counts in self.modules or ())
        return f"a capacity of {total}, with {modules} modules, {where}" if modules else f"{total} units {where}"


def _flow_table(rows: Any, width: int) -> Amounts:
    if isinstance(rows, np.ndarray) and rows.shape[1:] == (width,):
        if rows.dtype == np.int64:
            return rows if rows.flags.owndata and not rows.flags.writeable else rows.copy()
        if rows.dtype == float and np.abs(rows).max(initial=0) <= LARGEST:
            return narrowed(rows.copy())
    given = scenario_list(rows, "flows")
    checked = [numbers(row, width, f"flows[{q}][{{}}]", signed=True) for q, row in enumerate(given)]
    return narrowed(np.array(checked, dtype=float).reshape(len(checked), width))


def _module_counts(modules: Any) -> tuple[Ints, ...]:
    if isinstance(modules, str | Mapping) or not hasattr(modules, "__iter__"):
        raise InputError("modules: expected a list of counts for each edge")
    return tuple(
        counts.copy()
        if isinstance(counts, np.ndarray) and counts.dtype == np.int64 and counts.ndim == 1
        else whole_numbers(counts, None, f"modules[{edge}][{{}}]", signed=True)
        for edge, counts in enumerate(modules)
    )
