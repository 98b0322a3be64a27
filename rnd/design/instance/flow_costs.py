"""Restatements of an instance with a super-source and unit flow costs, and without them."""

from dataclasses import replace

import numpy as np

from rnd.base.arrays import Flags, Ints
from rnd.design.instance.instance import Instance
from rnd.design.instance.second_stage import Outages, SecondStage

_FINE = 4  # units in a typical node's amount, from which rounding up to integers matters little


def by_the_unit(instance: Instance) -> Flags:
    """The edges whose cost, once they are open, is about in proportion to their load."""
    size = instance.steps.size
    is_fine = (size[:, -1] == 1) | ((size[:, -1] > 0) & (_FINE * size[:, -1] <= instance.typical_amount))
    return is_fine & ~size[:, :-1].any(axis=1) & (instance.existing == 0)


def sells_units(instance: Instance) -> bool:
    """Whether most of what is on sale goes by fine units, with nothing to pay for opening an edge."""
    steps, for_sale = instance.steps, instance.ceiling > instance.existing
    is_fine = (steps.size[:, -1] > 0) & (steps.size[:, -1] <= instance.typical_amount) & (steps.fixed == 0)
    return bool(2 * np.count_nonzero(is_fine & for_sale) > np.count_nonzero(for_sale))


def has_exact_flow_costs(instance: Instance) -> bool:
    """Whether every design costs the same on `with_flow_costs(instance)` as on the instance."""
    if instance.second_stage is not None:
        return True
    return instance.has_one_flow and bool((instance.steps.size[by_the_unit(instance), -1] == 1).all())


def with_super_source(instance: Instance, outages: Outages = None) -> Instance:
    """The same problem with a second stage that costs nothing. Supply becomes edges from one more node."""
    if instance.second_stage is not None:
        return instance
    supply = np.zeros_like(instance.balances) if instance.supply is None else instance.supply
    plants = np.flatnonzero(supply.any(axis=0))
    most, more = supply[:, plants].max(axis=0, initial=0), (0, len(plants))
    unit_cost, weight = np.zeros(instance.edge_count + len(plants)), np.ones(instance.scenario_count)
    return Instance(
        tail=np.r_[instance.tail, np.full_like(plants, instance.node_count)],
        head=np.r_[instance.head, plants],
        cost=np.pad(instance.cost, more),
        existing=np.r_[instance.existing, most],
        limit=np.pad(instance.limit, more),
        directed=np.pad(instance.directed, more, constant_values=True),
        balances=np.column_stack([instance.balances, -instance.balances.sum(axis=1)]),
        step_costs=instance.steps.with_closed_edges(len(plants)),
        second_stage=SecondStage.of(unit_cost, weight, (supply[:, plants] / most).T, outages),
        can_fail=None if instance.can_fail is None else np.pad(instance.can_fail, more),
        most_moved=instance.most_moved,
    )


def with_flow_costs(instance: Instance) -> Instance:
    """The instance with a super-source, and with prices by the unit turned into unit flow costs.

    Among several scenarios, an edge's peak is taken to be as far above its mean as the nodes' peaks are above theirs.
    """
    if instance.second_stage is not None:
        return instance
    extended, amounts = with_super_source(instance), np.abs(instance.balances)
    steps, chosen = extended.steps, np.pad(by_the_unit(instance), (0, extended.edge_count - instance.edge_count))
    unit_cost = np.where(chosen, steps.price[:, -1] / np.maximum(steps.size[:, -1], 1), 0)
    peak = amounts.max(axis=0).sum(dtype=float) / max(amounts.sum(dtype=float), 1)
    weight = np.full(instance.scenario_count, peak if instance.scenario_count > 1 else 1.0)
    stage, cost = replace(extended.stage, unit_cost=unit_cost, weight=weight), np.where(chosen, 0, extended.cost)
    return replace(extended, cost=cost, step_costs=steps.with_free_units(chosen), second_stage=stage)


def without_second_stage(instance: Instance) -> Instance | None:
    """The relaxation in which flow is free and all capacity is available, or None if shortfall makes it void."""
    if instance.stage.is_shortfall.any():
        return None
    if not instance.steps.is_linear:
        return replace(instance, second_stage=None)
    return replace(instance, cost=instance.steps.price.sum(axis=1), step_costs=None, second_stage=None)


def with_one_root(instance: Instance) -> Instance | None:
    """The instance with flow costs, if some optimum is a tree from one node. For a tree to one, edges are turned.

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
    """The same flows on the instance with a super-source."""
    if instance.supply is None:
        return flows
    return np.vstack([flows, (instance.incidence @ flows - instance.balances.T)[instance.supply.any(axis=0)]])


def with_free_edges_built(instance: Instance) -> Instance:
    """The instance with all built that costs nothing, so that a model needs no variables to buy it."""
    is_free = instance.is_free
    existing, limit = np.where(is_free, instance.ceiling, instance.existing), np.where(is_free, 0, instance.limit)
    return replace(instance, existing=existing, limit=limit, step_costs=instance.steps)
