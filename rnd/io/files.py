"""Reading and writing by file name."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any, Literal, overload

from rnd.errors import InputError, located, shown
from rnd.families import family_of
from rnd.io.documents import dump, parse
from rnd.io.formats import Source, read_problems, write_problem
from rnd.io.json_result import decode_result, encode_result, is_error
from rnd.io.streams import File, as_file
from rnd.io.text import extension, read_text, write_text
from rnd.problem import Problem
from rnd.reading import taking_notes
from rnd.result import Result
from rnd.validation import one_of

FileName = str | os.PathLike[str] | IO[Any]
TABLES = (".csv", ".tsv", ".xlsx")


def read(
    path: Any,
    *,
    problem: str | None = None,
    scenarios: Any = None,
    columns: Mapping[str, Any] | None = None,
    source: Any = None,
    sink: Any = None,
    unit: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    demand: Any = None,
    supply: Any = None,
    nodes: Any = None,
    modules: Any = None,
    directed: bool | None = None,
    full_costs: bool = False,
    format: str | None = None,
    sheets: Mapping[str, str] | None = None,
) -> Any:
    """Reads a file that holds one problem. The extension tells the format, and any format may be gzipped.

    The file, and each table beside it, may be a path, an open file or a DataFrame. The problem's `reading` says what
    was used and what was passed over.

    Parameters
    ----------
    problem
        The kind of problem, for tables and graphs; or "failure-flow" for a `.min` file.
    scenarios
        A table of balances; for SNDlib, a demand matrix or a folder of them.
    columns
        The file's header for each of our fields, such as {"cost": "km"}.
    source, sink
        A node or a list of them, for tables and graphs.
    unit
        The amount of SNDlib traffic that is one unit.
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
        For SNDlib: read the modules, the set-up costs and fractional demands as they are.
    format
        Such as "csv" or "graphml", if neither the extension nor the content is to tell.
    sheets
        A workbook's sheet for each role, such as {"edges": "Lines", "scenarios": "Demand 2030"}.
    """
    first, *others = read_all(
        path,
        problem=problem,
        scenarios=scenarios,
        columns=columns,
        source=source,
        sink=sink,
        unit=unit,
        encoding=encoding,
        decimal=decimal,
        demand=demand,
        supply=supply,
        nodes=nodes,
        modules=modules,
        directed=directed,
        full_costs=full_costs or None,
        format=format,
        sheets=sheets,
    )
    if others:
        raise InputError(f"{path}: the file holds {len(others) + 1} instances; rnd.read_all reads them")
    return first


@overload
def read_all(path: Any, *, errors: Literal["raise"] = "raise", **options: Any) -> list[Problem]: ...
@overload
def read_all(path: Any, *, errors: Literal["keep"], **options: Any) -> list[Problem | InputError]: ...
def read_all(path: Any, *, errors: str = "raise", **options: Any) -> list[Any]:
    """Reads every problem in a file, with the options of `read`.

    With `errors="keep"`, an instance that cannot be read is an InputError in its place in the list.
    """
    one_of(errors, ("raise", "keep"), "errors")
    found = list(instances_in(Source.of(path, **options)))
    for item in found:
        if isinstance(item, InputError) and errors == "raise":
            raise item
    return found


def instances_in(source: Source) -> Iterator[Problem | InputError]:
    try:
        with taking_notes() as notes:
            items = iter(read_problems(source))
        for item in items:
            if isinstance(item, InputError):
                yield InputError(f"{source.path}: {item}")
            elif source.problem not in (None, item.kind):
                raise InputError(f"the file holds a {item.kind} problem, and cannot be read as {source.problem}")
            else:
                yield item if item.reading else notes.attach_to(item)
    except InputError as error:
        is_placed = source.frame is not None or str(error).startswith(
            tuple(f"{path}{mark}" for path in source.paths[1:] for mark in ",:")
        )
        raise InputError(str(error) if is_placed else f"{source.path}: {error}") from None


def read_result(path: FileName) -> Result:
    """Reads a result file. Nothing in it is checked against a problem until `rnd.verify`."""
    with located(file := as_file(path)):
        if extension(file) in TABLES:
            raise InputError("a table needs its problem; use rnd.read_solution(problem, path)")
        return decode_result(parse(read_text(file)))


def read_results(path: FileName) -> list[Result | None]:
    """Reads a `.jsonl` file of results. A line with status `error` is None."""
    with located(file := as_file(path, ".jsonl")):
        return [None if is_error(document) else decode_result(document) for document in _documents(file)]


def read_solution(problem: Problem, table: Any) -> Any:
    """Reads the table that `write_table` or `to_pandas` gave, as a solution to verify, to stress or to start from.

    It may have been sorted or edited. An edge with no row gets nothing.
    """
    from rnd.io.frames import frame_table
    from rnd.io.solution_tables import HAS_PATHS, solution_in
    from rnd.io.spreadsheets import read_side_table

    family_of(problem)
    if hasattr(table, "iloc"):
        return solution_in(problem, frame_table(table))
    file = as_file(table)
    return solution_in(problem, read_side_table(Source(file), file, "paths" if problem.kind in HAS_PATHS else "edges"))


def read_answer(problem: Problem, path: Path) -> Any:
    """A result, or the solution in a table."""
    return read_solution(problem, path) if extension(path) in TABLES else read_result(path)


def result_documents(path: Path) -> list[Any]:
    with located(path):
        return _documents(path)


def _documents(path: File) -> list[Any]:
    text = read_text(path)
    if extension(path) != ".jsonl":
        return [parse(text)]
    return [parse(line, number) for number, line in enumerate(text.split("\n")) if line.strip()]


def write(item: Problem | Result, path: FileName) -> None:
    """Writes a problem in the format of the extension, or a result as JSON. The write is atomic.

    An open file with no extension in its name gets JSON.
    """
    if not isinstance(item, Problem | Result):
        raise InputError(f"expected a problem or a result to write, and then the path, got {shown(item)}")
    file = as_file(path, ".json")
    if isinstance(item, Problem):
        write_problem(item, file)
    elif extension(file) in TABLES:
        raise InputError(f"{file}: a table needs the problem too; use rnd.write_table(problem, result, path)")
    else:
        write_text(file, dump(encode_result(item), one_line=extension(file) == ".jsonl"))


def write_table(problem: Problem, result: Result, path: FileName) -> None:
    """Writes the solution as a CSV, TSV or xlsx table: a row per path where the answer is paths, else per edge.

    An open file with no extension in its name gets CSV.
    """
    from rnd.io.result_tables import planner_table, solution_of
    from rnd.io.spreadsheets import write_sheets

    if extension(file := as_file(path, ".csv")) not in TABLES:
        raise InputError(f"{file}: a table must end in one of {', '.join(TABLES)}")
    write_sheets(file, {"solution": planner_table(problem, solution_of(problem, result))})
