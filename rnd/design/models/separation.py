"""The separation problem of an uncertainty set as a MIP, for a network that is too wide to eliminate nodes in."""

import numpy as np
import scipy.sparse as sp

from rnd.base.arrays import Flags, Ints
from rnd.design.instance.instance import Instance
from rnd.design.instance.set_translation import Condition
from rnd.mip.model import LinearModel, ModelBuilder


def separation_model(instance: Instance, condition: Condition, usable: Flags, capacity: Ints) -> LinearModel:
    """Chooses the nodes `inside` a set, so as to minimise what its cut brings less what it needs."""
    count, origin, builder = instance.node_count, instance.adjacency.origin, ModelBuilder()
    arcs = np.flatnonzero(usable & (np.repeat(capacity, 2) > 0))
    eye, (base, width, budget, is_range) = sp.eye_array(count, format="csr"), condition[2:]
    builder.variables("inside", count, cost=-base, upper=1, integer=True)
    builder.variables("cut", len(arcs), cost=capacity[arcs >> 1], upper=1, integer=True)
    builder.rows(inside=eye[origin[arcs]] - eye[origin[arcs ^ 1]], cut=-sp.eye_array(len(arcs)), upper=0)
    if is_range:
        builder.variables("more", 1, cost=-1, upper=budget, integer=True)
        builder.rows(more=[[1]], inside=-width[None], upper=0)
    else:
        builder.variables("deviates", count, cost=-width, upper=width > 0, integer=True)
        builder.rows(deviates=eye, inside=-eye, upper=0)
        builder.rows(deviates=np.ones((1, count)), upper=budget)
    return builder.build()
