"""Reading and writing by file name."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, overload

from rnd.errors import InputError, located, shown
from rnd.io.documents import dump, parse
from rnd.io.formats import Source, reader_for, write_problem
from rnd.io.json_result import decode_result, encode_result, is_error
from rnd.io.text import extension, read_text, write_text
from rnd.problem import Problem
from rnd.result import Result
from rnd.validation import one_of

FileName = str | os.PathLike[str]
TABLES = (".csv", ".tsv", ".xlsx")


def read(
    path: FileName,
    *,
    problem: str | None = None,
    scenarios: FileName | None = None,
    columns: Mapping[str, Any] | None = None,
    source: Any = None,
    sink: Any = None,
    unit: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    demand: FileName | None = None,
    supply: FileName | None = None,
    nodes: FileName | None = None,
    modules: FileName | None = None,
    directed: bool | None = None,
    full_costs: bool = False,
) -> Any:
    """Reads a file that holds one problem. The extension tells the format, and any format may be gzipped.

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
        For design: whether the edges are one-way, where they have no `directed` of their own.
    full_costs
        For SNDlib: read the modules, the set-up costs and fractional demands as they are.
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
    )
    if others:
        raise InputError(f"{path}: the file holds {len(others) + 1} instances; rnd.read_all reads them")
    return first


@overload
def read_all(path: FileName, *, errors: Literal["raise"] = "raise", **options: Any) -> list[Problem]: ...
@overload
def read_all(path: FileName, *, errors: Literal["keep"], **options: Any) -> list[Problem | InputError]: ...
def read_all(path: FileName, *, errors: str = "raise", **options: Any) -> list[Any]:
    """Reads every problem in a file, with the options of `read`.

    With `errors="keep"`, an instance that cannot be read is an InputError in its place in the list.
    """
    one_of(errors, ("raise", "keep"), "errors")
    found = list(instances_in(Source(as_path(path), **options)))
    for item in found:
        if isinstance(item, InputError) and errors == "raise":
            raise item
    return found


def instances_in(source: Source) -> Iterator[Problem | InputError]:
    with located(source.path):
        for item in reader_for(source)(source):
            if isinstance(item, InputError):
                yield InputError(f"{source.path}: {item}")
            elif source.problem not in (None, item.kind):
                raise InputError(f"the file holds a {item.kind} problem, and cannot be read as {source.problem}")
            else:
                yield item


def read_result(path: FileName) -> Result:
    """Reads a result file. Nothing in it is checked against a problem until `rnd.verify`."""
    with located(as_path(path)):
        return decode_result(parse(read_text(as_path(path))))


def read_results(path: FileName) -> list[Result | None]:
    """Reads a `.jsonl` file of results. A line with status `error` is None."""
    with located(as_path(path)):
        documents = _documents(as_path(path))
        return [None if is_error(document) else decode_result(document) for document in documents]


def result_documents(path: Path) -> list[Any]:
    with located(path):
        return _documents(path)


def _documents(path: Path) -> list[Any]:
    text = read_text(path)
    if extension(path) != ".jsonl":
        return [parse(text)]
    return [parse(line, number) for number, line in enumerate(text.split("\n")) if line.strip()]


def write(item: Problem | Result, path: FileName) -> None:
    """Writes a problem in the format of the extension, or a result as JSON. The write is atomic."""
    file = as_path(path)
    if isinstance(item, Result):
        if extension(file) in TABLES:
            raise InputError(f"{file}: a table needs the problem too; use rnd.write_table(problem, result, path)")
        write_text(file, dump(encode_result(item), one_line=extension(file) == ".jsonl"))
    elif isinstance(item, Problem):
        write_problem(item, file)
    else:
        raise InputError(f"expected a problem or a result to write, got {shown(item)}")


def write_table(problem: Problem, result: Result, path: FileName) -> None:
    """Writes the solution as a CSV, TSV or xlsx table: a row per path where the answer is paths, else per edge."""
    from rnd.io.result_tables import planner_table, solution_of
    from rnd.io.spreadsheets import write_sheets

    if extension(as_path(path)) not in TABLES:
        raise InputError(f"{path}: a table must end in one of {', '.join(TABLES)}")
    write_sheets(as_path(path), {"solution": planner_table(problem, solution_of(problem, result))})


def as_path(path: FileName) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path: expected a file name, got {shown(path)}")
    return Path(path)
