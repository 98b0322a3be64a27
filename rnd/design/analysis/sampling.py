"""Random members of a problem's uncertainty sets."""

from dataclasses import replace

import numpy as np

from rnd.base.arguments import check_count, check_size
from rnd.design.problem import Design
from rnd.errors import InputError, shown


def sample(problem: Design, count: int, *, seed: int = 0) -> Design:
    """The same problem with random members of its uncertainty sets as its scenarios, from each set in turn.

    Each is a corner of its set. Under a budget, as many nodes as may deviate do so in full. In a range, nodes go from
    their highs to their lows in a random order, until the balances sum to zero. Scenarios that are no sets are left
    out. It suits `stress_test`, and can be solved like any other.

    Parameters
    ----------
    problem
        A design with a `deviation` or a `range`.
    count
        How many members to draw.
    seed
        The same seed gives the same members.

    Examples
    --------
    >>> import rnd
    >>> star = rnd.Network([("plant", "a"), ("plant", "b")])
    >>> problem = rnd.Design(star, 1, [{"a": -1, "b": -1}], supply={"plant": 9}, deviation={"a": 2, "b": 3}, budget=1)
    >>> sorted(set(map(tuple, rnd.design.sample(problem, 20).balances.tolist())))
    [(0, -3, -1), (0, -1, -4)]
    """
    if not isinstance(problem, Design) or not problem._is_uncertain:
        raise InputError(f"problem: expected a Design with a deviation or a range, got {shown(problem)}")
    check_count("count", count)
    check_count("seed", seed, 0)
    check_size(nodes := problem.network.node_count, problem.network.edge_count, count)
    rng, scale, scenarios = np.random.default_rng(seed), problem._scale, np.resize(problem._uncertain_scenarios, count)
    sets = {q: problem._demand_set(q, scale) for q in set(scenarios.tolist())}
    members = [(q, sets[q].member(rng.permutation(nodes))) for q in scenarios.tolist()]
    names = [f"{problem.scenario_names[q] or 'member'} {number}" for number, q in enumerate(scenarios.tolist(), 1)]
    return replace(problem._with_members(members, scale), scenario_names=tuple(names))
