"""`rnd.read`, and the other functions that open a file."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, overload

from rnd.base.arguments import one_of
from rnd.engine.family import family_of
from rnd.errors import InputError, located
from rnd.io.formats import MAPS_OUT, TABLES, Source, read_problems
from rnd.io.json.documents import parse
from rnd.io.json.result import decode_result, is_error
from rnd.io.review import look_over
from rnd.io.streams import File, FileName, as_file, is_file
from rnd.io.text import extension, head_of, read_text
from rnd.problem import Problem
from rnd.reading import taking_notes
from rnd.result import Result

if TYPE_CHECKING:
    from rnd.consistent.problem import ConsistentFlow
    from rnd.decomposition.problem import Decomposition
    from rnd.design.problem import Design
    from rnd.failure.problem import FailureFlow
    from rnd.minmax.problem import MinMaxFlow


class _Options(TypedDict, total=False):
    scenarios: Any
    columns: Mapping[str, Any] | None
    source: Any
    sink: Any
    unit: float | None
    encoding: str | None
    decimal: str | None
    demand: Any
    supply: Any
    nodes: Any
    modules: Any
    directed: bool | None
    full_costs: bool
    format: str | None
    sheets: Mapping[str, Any] | None
    outages: Any
    sites: Any
    availability: Any
    weights: Any
    weight: Any
    deviation: Any
    budget: Any
    range: Any
    traffic: Any
    duplex: Any
    point_to_point: bool
    flow_cost: Any
    shortfall_cost: Any
    power_flow: bool
    reactance: Any
    ignore_storage: bool
    crs: Any
    snap: float
    candidates: bool
    constants: Mapping[str, Any] | None
    strict: bool
    save_recipe: str | os.PathLike[str] | None
    name: str
    scenario_names: Sequence[str | None]
    failures: int
    criterion: str
    robustness: str
    path_cost: float
    weight_cost: float
    uncertainty: Any
    subpaths: Any
    scenario_subpaths: Any
    node_lower: Any
    node_upper: Any
    classes: Any
    history: Any
    observations: Any
    confidence: float


@overload
def read(path: Any, *, problem: Literal["design"], **options: Unpack[_Options]) -> Design: ...
@overload
def read(path: Any, *, problem: Literal["decomposition"], **options: Unpack[_Options]) -> Decomposition: ...
@overload
def read(path: Any, *, problem: Literal["minmax-flow"], **options: Unpack[_Options]) -> MinMaxFlow: ...
@overload
def read(path: Any, *, problem: Literal["failure-flow"], **options: Unpack[_Options]) -> FailureFlow: ...
@overload
def read(path: Any, *, problem: Literal["consistent-flow"], **options: Unpack[_Options]) -> ConsistentFlow: ...
@overload
def read(path: Any, *, problem: str | None = None, **options: Unpack[_Options]) -> Any: ...
def read(path: Any, *, problem: str | None = None, **options: Unpack[_Options]) -> Any:
    r"""Reads a file that holds one problem. The extension tells the format, and any format may be gzipped.

    The file, and each table beside it, may be a path, an open file or a frame of pandas, Arrow or polars. The
    problem's `reading` says what was used and what was passed over.

    Parameters
    ----------
    path
        The file, or a recipe for some files.
    problem
        The kind of problem, for tables and graphs; or "failure-flow" for a `.min` file.
    **options
        Those below; and what an instance file has at its top level, such as `failures`, to replace the file's own.
        For design, `sites`, `availability` and `weights` may also be tables.

    Other Parameters
    ----------------
    scenarios
        A table of balances; for SNDlib, a demand matrix or a folder of them.
    columns
        The file's header for each of our fields, such as {"cost": "km"}.
    source, sink
        A node or a list of them, for tables and graphs.
    unit
        For design: the amount in which capacity is bought. For SNDlib, the traffic that is one unit.
    encoding, decimal
        The text encoding and the decimal mark, if they are not to be detected.
    demand, supply
        For design: tables of what nodes take, and of the most that they can give.
    nodes
        A table of the nodes' coordinates.
    modules
        For design: a table of the sizes on offer on every edge, priced by its `length` if it has one.
    directed
        For design: whether the edges are one-way, where they have no `directed` of their own. For the flow
        problems, False makes two opposite arcs of each edge.
    full_costs
        For SNDlib: read the modules, the set-up costs and fractional demands as they are. For MATPOWER: the prices.
    format
        Such as "csv" or "graphml", if neither the extension nor the content is to tell.
    sheets
        A workbook's sheet for each role, such as {"edges": "Lines", "scenarios": "Demand 2030"}.
    outages
        For design: a table of the edges that are out in each scenario.
    deviation, budget, range
        For design: uncertainty sets, as for `Design`. A deviation may be a table like `demand`, and a range one with
        the columns `low` and `high`.
    traffic, duplex, point_to_point
        For design: point-to-point traffic, as for `Design` or in a table. With `point_to_point`, the demands of SNDlib
        and TNTP, and origins and destinations in `scenarios`, are read as that and not netted.
    constants
        A value for all edges, by field, such as {"fixed_cost": "45/m"}; or the `demand` or `supply` of bare points.
    strict
        Whether every doubt about the reading is an error, and not a warning.
    save_recipe
        A `.toml` file in which to write how the tables are read, even if the reading is refused.

    Examples
    --------
    >>> import io, rnd
    >>> edges = io.StringIO("from,to,km\na,b,3\nb,c,2\n")
    >>> loads = io.StringIO("node,day\na,1\nc,-1\n")
    >>> rnd.solve(rnd.read(edges, format="csv", problem="design", scenarios=loads, columns={"cost": "km"})).objective
    5
    """
    first, *others = read_all(path, problem=problem, **options)
    if others:
        raise InputError(f"{path}: the file holds {len(others) + 1} instances; rnd.read_all reads them")
    return first


@overload
def read_all(path: Any, *, errors: Literal["raise"] = "raise", **options: Any) -> list[Problem]: ...
@overload
def read_all(path: Any, *, errors: Literal["keep"], **options: Any) -> list[Problem | InputError]: ...
def read_all(path: Any, *, errors: str = "raise", **options: Any) -> list[Any]:
    """Reads every problem in a file.

    Parameters
    ----------
    path
        The file. A `.graph` file may hold many problems.
    errors
        With "keep", an instance that cannot be read is an InputError in its place in the list.
    **options
        Those of `read`.

    Examples
    --------
    >>> import rnd
    >>> rnd.write(rnd.design.hypercube(2), "square.json")
    >>> [problem.kind for problem in rnd.read_all("square.json")]
    ['design']
    """
    one_of(errors, ("raise", "keep"), "errors")
    found = list(instances_in(Source.of(path, **options)))
    for item in found:
        if isinstance(item, InputError) and errors == "raise":
            raise item
    return found


def instances_in(source: Source) -> Iterator[Problem | InputError]:
    try:
        with taking_notes(strict=source.strict) as notes:
            items = iter(read_problems(source))
        for item in items:
            if isinstance(item, InputError):
                yield InputError(f"{source.path}: {item}")
            elif source.problem not in (None, item.kind):
                raise InputError(f"the file holds a {item.kind} problem, and cannot be read as {source.problem}")
            else:
                with taking_notes(after=notes) as own:
                    look_over(item)
                yield item if item.reading else own.attach_to(item)
    except InputError as error:
        is_placed = (
            source.frame is not None
            or source.graph is not None
            or str(error).startswith(tuple(f"{path}{mark}" for path in source.paths[1:] for mark in ",:"))
        )
        raise InputError(str(error) if is_placed else f"{source.path}: {error}") from None


def read_result(path: FileName) -> Result:
    """Reads a result file. Nothing in it is checked against a problem until `rnd.verify`.

    Parameters
    ----------
    path
        A file that `write` or `rnd solve --output` wrote as JSON.

    Examples
    --------
    >>> import rnd
    >>> problem = rnd.Design(rnd.Network([("a", "b")]), 3, [{"a": 2, "b": -2}])
    >>> rnd.write(rnd.solve(problem), "result.json")
    >>> rnd.read_result("result.json").objective
    6
    """
    with located(file := as_file(path)):
        if extension(file) in TABLES:
            raise InputError("a table needs its problem; use rnd.read_solution(problem, path)")
        return decode_result(parse(read_text(file)))


def read_results(path: FileName) -> list[Result | None]:
    """Reads a `.jsonl` file of results. A line with status `error` is None.

    Parameters
    ----------
    path
        The file, with a result on each line.

    Examples
    --------
    >>> import rnd
    >>> problem = rnd.Design(rnd.Network([("a", "b")]), 3, [{"a": 2, "b": -2}])
    >>> rnd.write(rnd.solve(problem), "results.jsonl")
    >>> [result.objective for result in rnd.read_results("results.jsonl")]
    [6]
    """
    with located(file := as_file(path, ".jsonl")):
        return [None if is_error(document) else decode_result(document) for document in _documents(file)]


def read_solution(problem: Problem, table: Any) -> Any:
    """Reads the table that `write_table` or `to_pandas` gave, as a solution to verify, to stress or to start from.

    It may have been sorted or edited. An edge with no row gets nothing.

    Parameters
    ----------
    problem
        The problem that the table was made for.
    table
        A CSV, TSV, xlsx, Parquet, GeoJSON or GeoPackage file, or a frame. Or the `.sol` file of HiGHS, Gurobi or SCIP,
        for the model that `write` gave it.

    Examples
    --------
    >>> import rnd
    >>> problem = rnd.Design(rnd.Network([("a", "b")]), 3, [{"a": 2, "b": -2}])
    >>> table = rnd.to_pandas(problem, rnd.solve(problem))
    >>> rnd.read_solution(problem, table).capacity.tolist()
    [2]
    """
    return _solution_in(problem, table, None)


def read_start(problem: Problem, given: Any, warn: Callable[[str], None]) -> Any:
    """An earlier plan, without the rows that the problem no longer has a place for."""
    lost: list[str] = []
    solution = _solution_in(problem, given, lost)
    if lost:
        warn(f"the start's table has {len(lost):,} row{'s' * (len(lost) > 1)} that no longer fit; the first: {lost[0]}")
    return solution


def holds_bare_solution(path: File) -> bool:
    """Whether a file is a plan's table or a solver's values, and not a result."""
    return extension(path) in (*TABLES, *MAPS_OUT) or _holds_values(path)


def read_answer(problem: Problem, path: Path) -> Any:
    """A result, or the solution in a table or in a solver's file."""
    return read_solution(problem, path) if holds_bare_solution(path) else read_result(path)


def _holds_values(path: File) -> bool:
    with located(path):
        return extension(path) == ".sol" and not head_of(path).lstrip().startswith("{")


def _solution_in(problem: Problem, given: Any, lost: list[str] | None) -> Any:
    from rnd.io.models import read_values
    from rnd.io.recipes.trials import solution_table
    from rnd.io.tables.solutions.reading import HAS_PATHS, solution_in

    family, given = family_of(problem), as_file(given) if is_file(given) else given
    if is_file(given) and _holds_values(given):
        with located(given):
            return family.from_values(problem, read_values(given))
    return solution_in(problem, solution_table(given, has_paths=problem.kind in HAS_PATHS), lost)


def result_documents(path: Path) -> list[Any]:
    with located(path):
        return _documents(path)


def _documents(path: File) -> list[Any]:
    text = read_text(path)
    if extension(path) != ".jsonl":
        return [parse(text)]
    return [parse(line, number) for number, line in enumerate(text.split("\n")) if line.strip()]
