"""`rnd.from_pypsa` and `rnd.to_pypsa`."""

from __future__ import annotations

from typing import Any

from rnd.api.verify import solution_of
from rnd.design.problem import Design
from rnd.errors import InputError
from rnd.io.pypsa.networks import opened
from rnd.io.pypsa.plans import with_plan
from rnd.io.pypsa.reading import design_of
from rnd.io.review import look_over
from rnd.io.settings import with_settings
from rnd.reading import taking_notes


def from_pypsa(network: Any, *, ignore_storage: bool = False, strict: bool = False, **settings: Any) -> Design:
    """A design under power flow, with a scenario for each snapshot and a site for each generator.

    An extendable line or transformer can get whole circuits of its `s_nom_mod`, or else more like those it has.

    Parameters
    ----------
    network
        A `pypsa.Network`, or its CSV folder or netCDF file.
    ignore_storage
        Leave storage out, where it would be refused.
    strict
        Make an error of each warning about what is not modelled.
    **settings
        Such as `failures` or `shortfall_cost`.

    Examples
    --------
    >>> import pypsa, rnd
    >>> grid = pypsa.Network()
    >>> _ = grid.add("Bus", ["a", "b"]), grid.add("Load", "town", bus="b", p_set=90)
    >>> _ = grid.add("Generator", "dam", bus="a", p_nom=100)
    >>> _ = grid.add("Line", "ab", bus0="a", bus1="b", x=1, s_nom=50, s_nom_extendable=True, capital_cost=2)
    >>> rnd.solve(rnd.from_pypsa(grid)).objective
    100
    """
    with taking_notes(strict=strict) as notes:
        look_over(problem := with_settings(design_of(opened(network), ignore_storage=ignore_storage), settings))
        return notes.attach_to(problem)  # type: ignore[return-value]


def to_pypsa(problem: Design, result: Any, like: Any) -> Any:
    """A copy of a PyPSA network with a plan built into it: new ratings, the reactances that follow, and new plants.

    Parameters
    ----------
    problem, result
        A problem from `from_pypsa`, and a result or a solution for it.
    like
        What the problem was read from.

    Examples
    --------
    >>> import pypsa, rnd
    >>> grid = pypsa.Network()
    >>> _ = grid.add("Bus", ["a", "b"]), grid.add("Load", "town", bus="b", p_set=90)
    >>> _ = grid.add("Generator", "dam", bus="a", p_nom=100)
    >>> _ = grid.add("Line", "ab", bus0="a", bus1="b", x=1, s_nom=50, s_nom_extendable=True, capital_cost=2)
    >>> problem = rnd.from_pypsa(grid)
    >>> rnd.to_pypsa(problem, rnd.solve(problem), like=grid).lines.loc["ab", ["s_nom", "x"]].astype(float).tolist()
    [100.0, 0.5]
    """
    if not isinstance(problem, Design) or (plan := solution_of(problem, result)) is None:
        raise InputError("result: expected a design's result with a solution")
    return with_plan(problem, plan, like)
