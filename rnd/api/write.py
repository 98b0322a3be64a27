"""`rnd.write` and `rnd.write_table`."""

from __future__ import annotations

from rnd.errors import InputError, shown
from rnd.io.formats import TABLES, write_problem
from rnd.io.json.documents import dump
from rnd.io.json.result import encode_result
from rnd.io.streams import FileName, as_file
from rnd.io.text import extension, write_text
from rnd.problem import Problem
from rnd.result import Result


def write(item: Problem | Result, path: FileName) -> None:
    """Writes a problem in the format of the extension, or a result as JSON. The write is atomic.

    Parameters
    ----------
    item
        A problem or a result.
    path
        A path, or an open file. With no extension in its name, that gets JSON.

    Examples
    --------
    >>> import rnd
    >>> problem = rnd.design.hypercube(2)
    >>> rnd.write(problem, "square.json")
    >>> rnd.read("square.json") == problem
    True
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

    Parameters
    ----------
    problem, result
        A problem, and a result for it that has a solution.
    path
        A path, or an open file. With no extension in its name, that gets CSV.

    Examples
    --------
    >>> import rnd
    >>> problem = rnd.Design(rnd.Network([("a", "b")]), 3, [{"a": 2, "b": -2}])
    >>> rnd.write_table(problem, rnd.solve(problem), "plan.csv")
    >>> rnd.read_solution(problem, "plan.csv").capacity.tolist()
    [2]
    """
    from rnd.io.tables.files import write_sheets
    from rnd.io.tables.solutions.writing import planner_table, solution_of

    if extension(file := as_file(path, ".csv")) not in TABLES:
        raise InputError(f"{file}: a table must end in one of {', '.join(TABLES)}")
    write_sheets(file, {"solution": planner_table(problem, solution_of(problem, result))})
