"""Each procedure against its line in the paper's Table 1."""

import numpy as np
import pytest

import rnd
from rnd.graphs.mincost import integer_costs, min_cost_flow, net_outflow
from rnd.minmax import layered
from rnd.minmax.procedures import FlowSpace
from tests.minmax.test_methods import random_minmax


@pytest.fixture(params=range(7))
def space(request):
    problem = random_minmax(request.param) if request.param > 1 else layered(2, 3, 3, seed=request.param)
    return FlowSpace(problem, np.random.default_rng(0))


@pytest.fixture
def flows(space):
    balance = np.r_[np.zeros(space.source, dtype=np.int64), space.required, -space.required]
    costs = (integer_costs(cost, space.node_count)[0] for cost in space.costs[:3])
    return [min_cost_flow(space.tail, space.head, space.capacity, cost, balance) for cost in costs]


def value_of(space, flow):
    """Having checked that it is a whole, feasible flow."""
    assert flow.dtype == np.int64
    assert ((flow >= 0) & (flow <= space.capacity)).all()
    assert not net_outflow(space.node_count, space.tail, space.head, flow)[: space.source].any()
    return space.value(flow)


def test_summation_and_centring(space, flows):
    assert np.array_equal(space.summation(flows), flows[0] + flows[1] + flows[2])
    assert space.centring(flows) * 3 == pytest.approx(flows[0] + flows[1] + flows[2])


def test_decomposition(space, flows):
    paths, total = space.decomposition(flows[0])
    assert value_of(space, total) == 0
    for path, weight in paths:
        assert [*space.tail[path], space.sink] == [space.source, *space.head[path]]
        total[path] += weight
    assert np.array_equal(total, flows[0])


def test_augmentation_and_a_flow_with_a_given_value(space):
    for value in {0, space.required // 2, max(space.required - 1, 0)} - {space.required}:
        flow = space.flow_with_value(value)
        assert value_of(space, flow) == value < value_of(space, space.augmentation(flow))
    assert space.augmentation(space.flow_with_value(space.required)) is None


def test_rounding(space, flows):
    assert value_of(space, space.rounding(space.centring(flows))) == space.required
    assert value_of(space, space.rounding(flows[0] * 0.61)) == int(0.61 * space.required + 0.5)
    assert np.array_equal(space.rounding(flows[0] * 1.0), flows[0])


def test_composition(space, flows):
    assert (
        value_of(space, space.composition(space.decomposition(flows[0]), space.decomposition(flows[1])))
        == space.required
    )


def test_composition_takes_half_from_each_parent():
    space = FlowSpace(rnd.MinMaxFlow(rnd.Network([(0, 1)] * 2), [1, 1], {0: 10, 1: -10}), np.random.default_rng(0))
    parents = [space.decomposition(space.inward(np.array(flow))) for flow in ([10, 0], [0, 10])]
    assert space.outward(space.composition(*parents)).tolist() == [5, 5]


def test_cost_reduction_ends_at_the_cheapest_flow(space, flows):
    flow = space.flow_with_value(space.required)
    while (reduced := space.cost_reduction(flow, 1)) is not None:
        assert value_of(space, reduced) == space.required
        assert space.costs[1] @ reduced < space.costs[1] @ flow
        flow = reduced
    assert space.costs[1] @ flow == pytest.approx(space.costs[1] @ flows[1])


def test_perturbation_moves_one_cycle(space, flows):
    moved = space.perturbation(flows[0])
    assert value_of(space, moved) == space.required
    assert len(set(np.abs(moved - flows[0])) - {0}) == 1


def test_harmonisation_moves_only_towards_the_other(space, flows):
    moved = space.harmonisation(flows[0], flows[1])
    assert value_of(space, moved) == space.required
    assert flows[1][moved > flows[0]].all()
    assert not flows[1][moved < flows[0]].any()
