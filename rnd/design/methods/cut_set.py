"""The exact method on the cut-set formulation, whose size does not grow with the number of scenarios."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rnd.design.bounds.cut_lp import CutLp
from rnd.design.bounds.cuts.cut_model import CutModel
from rnd.design.methods.base import DesignMethod
from rnd.design.parameters import BoundParameters
from rnd.design.recourse.base import Candidate
from rnd.design.state import State

_MAX_UNCOMPILED_EDGES = 40  # up to here, stronger rows are not worth a compile
_LP_SHARE = 0.5


@dataclass(frozen=True, kw_only=True)
class CutSet(DesignMethod):
    """Cut-and-branch on the capacities alone, with cut-set and partition rows added as they are violated.

    The LP is solved first. Then the MIP is, again and again, until its solution serves every case.
    """

    name: ClassVar[str] = "cut-set"

    def _improve(self, state: State) -> None:
        run, instance, none = state.run, state.relaxation, np.zeros(0, dtype=np.int64)
        with run.phase("cut-set LP"):
            model = CutModel(instance, [state.cases.scenarios[:1]] if instance.can_fail is None else [])
            lp = CutLp(state, model, none, compiled=instance.edge_count > _MAX_UNCOMPILED_EDGES, with_partitions=True)
            lp.strengthen(run.after(_LP_SHARE), lambda: BoundParameters().stall)
            state.offer(Candidate(lp.rounded))
        with run.phase("cut-set MIP"):
            lp.solve_mip(math.inf, none, threads=run.threads)
