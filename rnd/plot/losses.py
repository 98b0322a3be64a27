"""A design's failures, by what they leave unserved."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rnd.design.analysis.diagnosis.trials import plan_of
from rnd.design.analysis.stress import Loss, rank_failures
from rnd.design.problem import Design, DesignSolution
from rnd.plot.canvas import ORANGE, RED
from rnd.plot.networks import canvas_for
from rnd.result import Result, show_number


def failures(
    problem: Design,
    design: Result | DesignSolution | None = None,
    ranking: Sequence[Loss] | None = None,
    *,
    ax: Any = None,
) -> Any:
    """Draws each edge as wide as what its failure leaves unserved, and the worst one's cut. Returns the axes.

    Parameters
    ----------
    problem, design
        The design is a result or a solution. None stands for the existing capacity alone.
    ranking
        From `rnd.design.rank_failures`. By default, that for the problem's own scenarios.
    ax
        Matplotlib's axes. By default, a new figure's.

    Examples
    --------
    >>> import rnd
    >>> problem = rnd.Design(rnd.Network([("a", "b")]), 1, [{"a": 2, "b": -2}], existing=2)
    >>> print(rnd.plot.failures(problem).get_title())
    design: 1 of 1 failures leave demand unserved
    worst: a to b, 2 of 2 in scenario 1
    """
    in_use = plan_of(problem, design).capacity + problem.existing > 0
    ranking = rank_failures(problem, design) if ranking is None else ranking
    missing, canvas = np.zeros(len(in_use)), canvas_for(problem, ax)
    missing[[loss.edge for loss in ranking]] = [loss.worst.missing for loss in ranking]
    canvas.plain_edges(np.flatnonzero(in_use & (missing == 0)), "#7d8791", "other edges in use")
    canvas.edges(missing, RED, "unserved if it fails")
    title, cut = f"{problem.name or 'design'}: {len(ranking)} of {in_use.sum()} failures leave demand unserved", []
    for edge, worst, *_ in ranking[:1]:
        canvas.crosses([edge], "worst failure")
        cut = [problem.network.index(node) for node in worst.nodes]
        ends = " to ".join(str(node)[:24] for node in problem.network.edges[edge])
        amounts = f"{show_number(worst.missing)} of {show_number(worst.supply)}"
        title += f"\nworst: {ends}, {amounts} in scenario {worst.name or worst.scenario + 1}"
    canvas.nodes([(cut, ORANGE, "o", "behind its cut")])
    canvas.finish(title)
    return canvas.ax
