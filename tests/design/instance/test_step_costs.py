import itertools

import numpy as np
import pytest

from rnd.design.data.knapsacks import Cover, fullest
from rnd.design.instance.step_costs import EXACT_STEPS, StepCosts
from tests.seeds import seeds


def random_items(seed):
    """With all their counts, and those counts' capacities and costs."""
    rng = np.random.default_rng(seed)
    sizes, prices = rng.integers(2, 15, 3), rng.integers(0, 30, 3)
    counts = np.array(list(itertools.product(*(range(80 // size + 2) for size in sizes))))
    return sizes, prices, counts @ sizes, counts @ prices


def test_the_knapsacks_agree_with_brute_force():
    for seed in seeds(50):
        sizes, prices, capacity, cost = random_items(seed)
        limit = 20 + seed // 2
        counts, most = fullest(sizes.tolist(), limit)
        assert counts @ sizes == most == capacity[capacity <= limit].max()
        for within in (limit, np.inf):
            cover = Cover(sizes.tolist(), prices.tolist(), within)
            for load in range(1, most + 1, 3):
                counts = cover.cheapest(load)
                assert load <= counts @ sizes <= within
                assert counts @ prices == cost[(capacity >= load) & (capacity <= within)].min()


@pytest.mark.parametrize("factor", [1, 0.37])
def test_steps_are_the_least_costs_and_the_rate_lies_under_them(factor):
    loads = np.arange(81)
    for seed in seeds(30):
        sizes, prices, capacity, cost = random_items(seed)
        step_costs = StepCosts.of(sizes[None], prices[None] * factor, np.array([5.0]), np.array([np.inf]), 80)
        step_costs = step_costs.only(0 * loads)
        least = np.array([cost[capacity >= load].min() * factor + 5 * (load > 0) for load in loads])
        bought, paid = step_costs.step(loads)
        assert (bought >= loads).all()
        assert paid == pytest.approx(least)
        assert (step_costs.counts(loads) * step_costs.price).sum(axis=1) + 5 * (loads > 0) == pytest.approx(least)
        assert (step_costs.rate(0 * loads + 80) * loads <= least).all()


def test_a_fine_staircase_is_exact_at_first_and_never_too_cheap():
    sizes, prices = np.array([[10**6, 1]]), np.array([[600_000.0, 1]])
    loads = np.r_[1:EXACT_STEPS, 599_999, 700_000, 10**6 + 3, 10**12 + 5]
    step_costs = StepCosts.of(sizes, prices, np.zeros(1), np.array([np.inf]), 10**13).only(0 * loads)
    least = loads // 10**6 * 600_000 + np.minimum(loads % 10**6, 600_000)
    paid = step_costs.step(loads)[1]
    assert (paid >= least).all()
    assert (paid == least)[loads < EXACT_STEPS].all()
    assert (step_costs.counts(loads) * step_costs.price).sum(axis=1).tolist() == least.tolist()
