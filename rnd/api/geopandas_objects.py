"""`rnd.from_geopandas` and `rnd.to_geopandas`."""

from __future__ import annotations

from typing import Any

from rnd.api.read import read
from rnd.api.verify import solution_of
from rnd.errors import InputError, shown
from rnd.io.formats import is_geodataframe
from rnd.io.maps.drawing import as_frame
from rnd.io.tables.solutions.writing import edge_table
from rnd.problem import Problem


def from_geopandas(problem: str, features: Any, scenarios: Any = None, **options: Any) -> Any:
    """A design from a GeoDataFrame of lines, which may have points among them.

    Parameters
    ----------
    problem
        "design".
    features
        The lines are candidate edges. With `candidates=True`, it has only points.
    scenarios, **options
        As for `rnd.read`. `demand`, `supply`, `sites` and `scenarios` may be GeoDataFrames too, in any projection.

    Examples
    --------
    >>> import geopandas, rnd
    >>> towns = geopandas.GeoDataFrame(
    ...     {"demand": [0, 2], "supply": [5, 0]}, geometry=geopandas.points_from_xy([9, 9.01], [0, 0]), crs=4326
    ... )
    >>> round(rnd.solve(rnd.from_geopandas("design", towns, candidates=True, constants={"cost": "1/km"})).objective, 2)
    2.23
    """
    if not is_geodataframe(features):
        raise InputError(f"features: expected a GeoDataFrame, got {shown(features)}")
    return read(features, problem=problem, scenarios=scenarios, **options)


def to_geopandas(problem: Problem, result: Any) -> Any:
    """A row for each edge and then each site, with the plan's columns, on the map's own geometry and in its projection.

    Parameters
    ----------
    problem, result
        A problem from a map, or with coordinates; and a result for it, or a solution.

    Examples
    --------
    >>> import rnd
    >>> line = rnd.Network([("a", "b")], ["a", "b"], [(9, 50), (9.1, 50)])
    >>> problem = rnd.Design(line, 3, [{"a": 2, "b": -2}])
    >>> rnd.to_geopandas(problem, rnd.solve(problem)).geometry[0].wkt
    'LINESTRING (9 50, 9.1 50)'
    """
    return as_frame(problem, edge_table(problem, solution_of(problem, result)))
