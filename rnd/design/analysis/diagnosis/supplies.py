"""A problem with sites, restated with supply alone, for questions about what fits and not about what it costs.

Amounts here are counted, as in `blockages`.
"""

import numpy as np

from rnd.base.arguments import LARGEST
from rnd.base.arrays import Floats, Ints
from rnd.design.data.amounts import counted, uncounted
from rnd.design.problem import Design


def available(problem: Design, sites: Floats | Ints, scenarios: Ints | slice = slice(None)) -> Ints:
    """What each site has in each scenario: its share rounded to a count, or else a count beyond any flow."""
    return np.minimum(np.floor(problem._shares[scenarios] * np.minimum(sites, 1e200) + 0.5), 4 * LARGEST).astype(
        np.int64
    )


def sheddable(problem: Design, balances: Ints) -> Ints:
    """The demand that has a price."""
    return np.maximum(-balances, 0) * np.isfinite(problem._penalty)


def node_ranges(problem: Design, sites: Floats, scale: int, *, may_shed: bool) -> tuple[Ints, Ints]:
    """The least and the most that each node can send in each scenario."""
    balances, parts = counted(problem.balances, scale), available(problem, sites)
    largest = np.abs(balances).sum(axis=1, keepdims=True)
    more, less = sheddable(problem, balances) * may_shed, np.zeros_like(balances)
    if problem.supply is not None:
        more += np.minimum(counted(problem.supply, scale), largest)
    for site, node in enumerate(problem._site_nodes.tolist()):
        side = more if problem._site_signs[site] > 0 else less
        side[:, node] = np.minimum(side[:, node] + parts[:, site], largest[:, 0])
    return balances - np.minimum(less, np.maximum(balances, 0).sum(axis=1, keepdims=True)), balances + more


def with_sites_as_supply(problem: Design, sites: Floats, scale: int, *, may_shed: bool) -> Design:
    """The problem with sites as supply. One that takes is a demand beside as much supply, so sums may exceed 0."""
    if not problem._is_priced:
        return problem
    least, most = node_ranges(problem, sites, scale, may_shed=may_shed)
    unused = dict.fromkeys(("sites", "availability", "shortfall_cost", "flow_cost"))
    return problem._unchecked(balances=uncounted(least, scale), supply=uncounted(most - least, scale), **unused)
