"""`rnd.write` and `rnd.write_table`."""

from __future__ import annotations

from rnd.base.extras import optional_module
from rnd.engine.family import family_of
from rnd.errors import InputError, located, shown
from rnd.io.formats import MAPS_OUT, MODELS, PLANS, check_result_format, write_problem
from rnd.io.json.documents import dump
from rnd.io.json.result import encode_result
from rnd.io.streams import File, FileName, as_file
from rnd.io.text import extension, write_text
from rnd.problem import Problem
from rnd.result import Result

_NEEDS = {".xlsx": ("openpyxl", "tables"), ".gpkg": ("geopandas", "maps")}
_NEEDS[".parquet"] = ("pyarrow", "tables")


def write(item: Problem | Result, path: FileName) -> None:
    """Writes a problem in the format of the extension, or a result as JSON. The write is atomic.

    A `.mps` or `.lp` file gets the model of `rnd.formulation`.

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
    if isinstance(item, Problem) and extension(file) in MODELS:
        from rnd.api.formulation import exact_model
        from rnd.io.models import write_model

        with located(file):
            model = exact_model(item)
        write_model(model, file, maximise=family_of(item).maximise)
    elif isinstance(item, Problem):
        write_problem(item, file)
    elif extension(file) in PLANS:
        raise InputError(f"{file}: a table needs the problem too; use rnd.write_table(problem, result, path)")
    else:
        check_result_format(file)
        write_text(file, dump(encode_result(item), one_line=extension(file) == ".jsonl"))


def write_table(problem: Problem, result: Result, path: FileName) -> None:
    """Writes the solution as a CSV, TSV, Parquet or xlsx table, with a row per edge, or per path if it is paths.

    A workbook also gets a summary and, for a design, a bill of materials, what to build, and the flows. A `.geojson`
    or `.gpkg` file has the table on the map, and `.html` is a page with a design's map and those tables.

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
    from rnd.api.verify import solution_of
    from rnd.io.tables.files import write_sheets
    from rnd.io.tables.solutions.handover import handover_sheets
    from rnd.io.tables.solutions.writing import edge_table, planner_table

    check_plan_file(problem, file := as_file(path, ".csv"))
    solution, ending = solution_of(problem, result), extension(file)
    if ending in MAPS_OUT:
        from rnd.io.maps.drawing import write_map

        write_map(problem, edge_table(problem, solution), file)
        return
    table = planner_table(problem, solution)
    others = handover_sheets(problem, result, solution, table) if ending in (".xlsx", ".html") else {}
    if ending == ".html":
        from rnd.plot.page.document import plan_page

        write_text(file, plan_page(problem, solution, table, others))
    else:
        sheets = {"solution": table} | {name: sheet.columns for name, sheet in others.items()}
        write_sheets(file, sheets, formatted=True)


def check_plan_file(problem: Problem, file: File) -> None:
    """So that nothing is solved for a file that cannot be written."""
    if (ending := extension(file)) not in PLANS:
        raise InputError(f"{file}: a table must end in one of {', '.join(PLANS)}")
    if ending == ".html" and problem.kind != "design":
        raise InputError(f"{file}: a web page shows a design; for a {problem.kind} problem, write .xlsx")
    if ending in _NEEDS:
        optional_module(_NEEDS[ending][0], f"a{'n' * (ending == '.xlsx')} {ending[1:]} file", _NEEDS[ending][1])
    if ending in MAPS_OUT:
        from rnd.io.maps.drawing import check_map

        with located(file):
            check_map(problem, file)
