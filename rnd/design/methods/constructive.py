"""The paper's constructive phase (Section 4.1)."""

from dataclasses import dataclass
from typing import ClassVar

from rnd.base.arguments import check_count
from rnd.design.lns.construction import construct_by
from rnd.design.methods.base import DesignMethod
from rnd.design.routing.portions import SCALE, SPLITS
from rnd.design.state import State

_MOST_SHARE = 0.9  # of the time, for windows


@dataclass(frozen=True, kw_only=True)
class Constructive(DesignMethod):
    """Routes the scenarios one after another, in growing portions, on a reduced graph.

    Outages and failures are then repaired one after another.

    Parameters
    ----------
    scale
        The paper's F. The graph is reduced to the edges that balances this many times larger would use.
    splits
        The paper's R: the number of portions.
    """

    name: ClassVar[str] = "constructive"
    _is_heuristic: ClassVar[bool] = True

    scale: int = SCALE
    splits: int = SPLITS

    def __post_init__(self) -> None:
        check_count("scale", self.scale)
        check_count("splits", self.splits)

    def _improve(self, state: State) -> None:
        construct_by(state, state.run.after(_MOST_SHARE), self.scale, self.splits)
