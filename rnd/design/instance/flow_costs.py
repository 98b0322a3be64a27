"""An instance restated with tolls in place of prices by the unit, so that min-cost flows can say who is served how."""

from dataclasses import replace

import numpy as np

from rnd.base.arrays import Flags, Ints
from rnd.design.instance.instance import Instance
from rnd.design.instance.second_stage import SecondStage

_FINE = 4  # units in a typical node's amount, from which rounding up to whole ones matters little


def by_the_unit(instance: Instance) -> Flags:
    """The edges whose cost, once they are open, is about in proportion to their load."""
    size = instance.steps.size
    is_fine = (size[:, -1] == 1) | ((size[:, -1] > 0) & (_FINE * size[:, -1] <= instance.typical_amount))
    return is_fine & ~size[:, :-1].any(axis=1) & (instance.existing == 0)


def has_exact_flow_costs(instance: Instance) -> bool:
    """Whether every design costs the same both ways."""
    if instance.second_stage is not None:
        return True
    return instance.has_one_flow and bool((instance.steps.size[by_the_unit(instance), -1] == 1).all())


def with_flow_costs(instance: Instance) -> Instance:
    """Its edges come first. Supply becomes edges from one more node.

    Among several scenarios, an edge's peak is taken to be as far above its mean as the nodes' peaks are above theirs.
    """
    if instance.second_stage is not None:
        return instance
    step_costs, chosen, amounts = instance.steps, by_the_unit(instance), np.abs(instance.balances)
    supply = np.zeros_like(instance.balances) if instance.supply is None else instance.supply
    plants = np.flatnonzero(supply.any(axis=0))
    most, none = supply[:, plants].max(axis=0, initial=0), np.zeros(len(plants))
    unit_cost = np.r_[np.where(chosen, step_costs.price[:, -1] / np.maximum(step_costs.size[:, -1], 1), 0), none]
    peak = amounts.max(axis=0).sum(dtype=float) / max(amounts.sum(dtype=float), 1)
    weight = np.full(instance.scenario_count, peak if instance.scenario_count > 1 else 1.0)
    is_artificial = np.arange(len(unit_cost)) >= instance.edge_count
    return Instance(
        tail=np.r_[instance.tail, np.full_like(plants, instance.node_count)],
        head=np.r_[instance.head, plants],
        cost=np.r_[np.where(chosen, 0, instance.cost), none],
        existing=np.r_[instance.existing, most],
        limit=np.r_[instance.limit, none],
        directed=np.r_[instance.directed, np.ones(len(plants), dtype=bool)],
        balances=np.column_stack([instance.balances, -instance.balances.sum(axis=1)]),
        step_costs=step_costs.with_free_units(chosen).with_closed_edges(len(plants)),
        second_stage=SecondStage.of(
            unit_cost, weight, is_artificial, np.flatnonzero(is_artificial), (supply[:, plants] / most).T
        ),
    )


def with_one_root(instance: Instance) -> Instance | None:
    """`with_flow_costs`, if some cheapest design is a tree from one node. For a tree towards one, every edge is turned.

    That is so if there is one flow, no limit can bind, and no unit on an edge costs more than the one before it.
    """
    if not instance.has_one_flow or instance.step_costs is None or not has_exact_flow_costs(instance):
        return None
    is_concave = (instance.is_flat | by_the_unit(instance)) & (instance.existing == 0)
    if not (is_concave | (instance.ceiling == instance.existing)).all():
        return None
    priced = with_flow_costs(instance)
    if not ((priced.ceiling == 0) | (priced.ceiling >= priced.largest_supply)).all():
        return None
    if np.count_nonzero(priced.balances > 0) == 1:
        return priced
    if instance.supply is None and np.count_nonzero(priced.balances < 0) == 1:
        return replace(priced, tail=priced.head, head=priced.tail, balances=-priced.balances)
    return None


def with_source_flows(instance: Instance, flows: Ints) -> Ints:
    """The same design on `with_tolls(instance)`."""
    if instance.supply is None:
        return flows
    return np.vstack([flows, (instance.incidence @ flows - instance.balances.T)[instance.supply.any(axis=0)]])


def with_free_edges_built(instance: Instance) -> Instance:
    """What costs nothing is taken to be there, so that a model needs no variables to buy it."""
    is_free = instance.is_free
    existing, limit = np.where(is_free, instance.ceiling, instance.existing), np.where(is_free, 0, instance.limit)
    return replace(instance, existing=existing, limit=limit, step_costs=instance.steps)
