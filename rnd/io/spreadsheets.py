"""CSV, TSV and xlsx files."""

from __future__ import annotations

import csv
import io
import itertools
import json
import os
import re
import warnings
import zipfile
from array import array
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from rnd.errors import InputError, located, shown
from rnd.extras import optional_module
from rnd.io.documents import parse
from rnd.io.formats import Source, warn_of_loss
from rnd.io.frames import side_table
from rnd.io.planning import Planning
from rnd.io.table import ALIASES, Table, as_text, normalised
from rnd.io.tabular import HAS_BALANCES, from_tables, to_tables
from rnd.io.text import MOST_BYTES, extension, read_bytes, read_text, stem, write_bytes, write_text
from rnd.problem import Problem
from rnd.validation import MOST_CELLS

Rows = Iterable[tuple[int, Sequence[Any]]]  # with their numbers

Sheets = dict[str, list[tuple[int, Sequence[Any]]]]

_KEYS = {"modules": ("capacity", "cost")}
_HEADER_WITHIN = 50  # rows
_LONGEST_SHEET = 1_048_576


def read_spreadsheet(source: Source) -> list[Problem]:
    sheets = _sheets(source.path) if extension(source.path) == ".xlsx" else {}
    settings = {str(row[0]): parse(str(row[1])) for _, row in sheets.pop("settings", [])[1:] if len(row) > 1 and row[0]}
    kind = settings.pop("problem", None) or source.problem
    if kind is None:
        raise InputError("a table does not say which problem it holds; give --problem (in Python, problem=)")
    edges = _table(source, source.path, ("source", "target"), sheets)
    planning = read_planning(source)
    if kind == "design":
        planning = _with_sheets(planning, source, sheets)
    nodes = None
    if source.scenarios is not None:
        nodes = read_side_table(source, Path(source.scenarios), "scenarios")
    elif sheets and ("scenarios" in sheets or (kind in HAS_BALANCES and planning.demand is None)):
        nodes = _table(source, source.path, ("node",), sheets, "scenarios")
    settings = {"name": source.name} | settings | source.settings
    return [from_tables(kind, edges, nodes, settings, source.columns, planning=planning)]


def read_planning(source: Source) -> Planning:
    paths = {role: getattr(source, role) for role in ("demand", "supply", "nodes", "modules")}
    for role, path in paths.items():
        if isinstance(path, str | os.PathLike):
            paths[role] = read_side_table(source, Path(path), role)
        elif path is not None:
            paths[role] = side_table(path, role)
    return Planning(**paths, directed=source.directed)


def _with_sheets(planning: Planning, source: Source, sheets: Sheets) -> Planning:
    """Sheets that are named after the options stand in for them. A lone `demand` or `supply` holds signed balances."""
    roles = ["modules"] * any(
        {"capacity", "cost"} <= set(map(normalised, row)) for _, row in sheets.get("modules", [])[:_HEADER_WITHIN]
    )
    if ("supply" in sheets or planning.supply) and ({"demand", "scenarios"} & set(sheets) or planning.demand):
        roles += ["demand", "supply", "nodes"]
    found: dict[str, Any] = {
        role: _table(source, source.path, _KEYS.get(role, ("node",)), {role: sheets.pop(role)}, role).named(role)
        for role in roles
        if role in sheets and getattr(planning, role) is None
    }
    return planning._replace(**found)


def read_side_table(source: Source, path: Path, role: str) -> Table:
    """A table beside the edges. In a workbook, a sheet that is named after its role comes first."""
    with located(path):
        sheets = _sheets(path) if extension(path) == ".xlsx" else {}
        sheets = {role: sheets[role]} if role in sheets else sheets
        return _table(source, path, _KEYS.get(role, ("node",)), sheets, role).named(path)


def _table(source: Source, path: Path, keys: tuple[str, ...], sheets: Sheets, role: str | None = None) -> Table:
    """Finds the header row: the first that has the key columns. A sheet that is used is taken out of `sheets`.

    A table with a `role` may do without them. Its header is then its first row of full width.
    """
    wanted = [{*ALIASES.get(key, [key]), normalised((source.columns or {}).get(key, key))} for key in keys]

    def with_keys(rows: Rows, narrowest: int) -> int | None:
        for position, (_, row) in enumerate(itertools.islice(rows, _HEADER_WITHIN)):
            cells = {normalised(cell) for cell in row if cell not in (None, "")}
            if len(cells) > 1 and all(cells & words for words in wanted):
                return position
        return None

    searches = [(with_keys, ",;\t|"), *[(_first_full_row, ";\t|,")] * bool(role)]
    text = "" if extension(path) == ".xlsx" else read_text(path, source.encoding)
    for header_in, delimiters in searches:
        for name, rows in sheets.items():
            if (start := header_in(rows, 1)) is not None:
                return _from_rows(sheets.pop(name)[start:], f"sheet {name!r}, row", source.decimal, ".", role)
        for delimiter in delimiters:
            start = header_in(_csv_rows(text[: 1 << 22], delimiter, strict=False), 1 if delimiter == "," else 2)
            if start is not None:
                rows_from_header = itertools.islice(_csv_rows(text, delimiter, strict=True), start, None)
                return _from_rows(rows_from_header, "line", source.decimal, "," if delimiter == ";" else ".", role)
    names = " and ".join(map(repr, keys))
    raise InputError(
        f"no header in the first {_HEADER_WITHIN} rows has {names}; add one, or give --column {keys[0]}=NAME"
    )


def _first_full_row(rows: Rows, narrowest: int) -> int | None:
    """A row is as wide as its last filled cell. Titles are narrower than the header, and most rows no wider."""
    widths = [
        max((position + 1 for position, cell in enumerate(row) if _filled(cell)), default=0)
        for _, row in itertools.islice(rows, _HEADER_WITHIN)
    ]
    filled = sorted(width for width in widths if width)
    if not filled or filled[len(filled) // 2] < narrowest:
        return None
    least = max(filled[len(filled) // 2], min(filled[-1], 2))
    return next(position for position, width in enumerate(widths) if width >= least)


def _csv_rows(text: str, delimiter: str, *, strict: bool) -> Rows:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, row
    except csv.Error as error:
        if strict:
            raise InputError(f"line {reader.line_num}: {error}; is a quotation mark not closed?") from None


def _from_rows(rows: Rows, unit: str, decimal: str | None, usual_decimal: str, role: str | None) -> Table:
    rows = iter(rows)
    header_number, header_row = next(rows)
    headers = ["" if cell is None else str(cell).strip() for cell in header_row]
    width, numbers = len(headers), array("q")
    cells: list[Any] = []
    for number, row in rows:
        if not (row and _filled(row[0])) and not any(map(_filled, row)):
            continue
        if len(row) > width and any(map(_filled, row[width:])):
            raise InputError(f"{unit} {number}: there are {len(row)} cells under {width} headers: {shown(list(row))}")
        if len(numbers) * width > MOST_CELLS:
            raise InputError(f"{unit} {number}: the table is too large; the most is {MOST_CELLS:,} cells")
        numbers.append(number)
        cells += row if len(row) == width else [*row, *[None] * width][:width]
    columns = [cells[position::width] for position in range(width)]
    # A first column with no header holds an index, as pandas writes it. Beside the edges, that may be the hours.
    for position in (
        position for position in range(1, width) if not headers[position] and any(map(_filled, columns[position]))
    ):
        raise InputError(f"column {position + 1} has values but no header")
    kept = [
        position
        for position, header in enumerate(headers)
        if header or (role and not position and any(map(_filled, columns[0])))
    ]
    return Table(
        [headers[i] for i in kept],
        [columns[i] for i in kept],
        lambda row: f"{unit} {numbers[row]}",
        True,
        decimal,
        usual_decimal,
        header_place=f"{unit} {header_number}",
    )


def _filled(cell: Any) -> bool:
    return cell is not None and not (isinstance(cell, str) and (not cell or cell.isspace()))


def _sheets(path: Path) -> Sheets:
    openpyxl, content = optional_module("openpyxl", "an xlsx file", "tables"), io.BytesIO(read_bytes(path))
    try:
        with zipfile.ZipFile(content) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise InputError(f"the workbook is too large; the most is {MOST_BYTES:,} bytes unpacked")
            values, formulas = (
                openpyxl.load_workbook(content, read_only=True, data_only=flag) for flag in (True, False)
            )
            has_formulas = any(b"</f>" in archive.read(name) for name in archive.namelist() if "worksheets/" in name)
            sheets = {sheet.title.lower(): _sheet_rows(sheet) for sheet in values.worksheets}
            for sheet in formulas.worksheets if has_formulas else ():
                _check_computed(sheet, sheets[sheet.title.lower()])
            return sheets
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(f"not a readable xlsx workbook ({error})") from None


def _sheet_rows(sheet: Any) -> list[tuple[int, Sequence[Any]]]:
    sheet.reset_dimensions()  # the stated size is often wrong
    rows = enumerate(itertools.islice(sheet.iter_rows(values_only=True), _LONGEST_SHEET), start=1)
    return [(number, row) for number, row in rows if any(map(_filled, row))]


def _check_computed(sheet: Any, rows: list[tuple[int, Sequence[Any]]]) -> None:
    """A formula with no stored result would otherwise pass for an empty cell."""
    values = dict(rows)
    if any(
        value is not None and str(cell).startswith("=") and cell != value
        for number, row in _sheet_rows(sheet)
        for cell, value in zip(row, values.get(number, ()), strict=False)
    ):
        return
    for number, row in _sheet_rows(sheet):
        if tuple(row) != tuple(values.get(number, ())):
            raise InputError(
                f"sheet {sheet.title!r}, row {number}: a formula has no stored result; open and save the workbook"
            )


def write_spreadsheet(problem: Problem, path: Path) -> None:
    """A workbook holds everything. Beside a CSV file, there go NAME-scenarios.csv and NAME-supply.csv."""
    tables = to_tables(problem)
    nodes = tables.nodes | dict(tables.balances)
    supply = {"supply": {"node": tables.nodes["node"]} | dict(tables.supply)} if tables.supply else {}
    if extension(path) == ".xlsx":
        settings = {"problem": problem.kind} | tables.settings
        listed = {"setting": list(settings), "value": [json.dumps(value) for value in settings.values()]}
        write_sheets(
            path,
            {"edges": tables.edges, **({"scenarios": nodes} if len(nodes) > 1 else {}), **supply, "settings": listed},
        )
        return
    write_sheets(path, {"edges": tables.edges})
    for name, columns in (({"scenarios": nodes} if tables.balances else {}) | supply).items():
        write_sheets(path.with_name(path.name.replace(stem(path), f"{stem(path)}-{name}", 1)), {name: columns})
    defaults = {"criterion": "absolute", "robustness": "strict", "path_cost": 1, "weight_cost": 0, "failures": 0}
    lost = [key for key, value in tables.settings.items() if key != "name" and defaults.get(key) != value]
    lost = [key for key in lost if key != "scenario_names" or any(tables.settings[key])]
    warn_of_loss(path, lost + ["the coordinates"] * (len(tables.nodes) > 1 and not tables.balances))


def write_sheets(path: Path, sheets: dict[str, dict[str, list[Any]]]) -> None:
    """Labels stay text. A CSV or TSV file takes one sheet."""
    if extension(path) == ".xlsx":
        _write_workbook(path, sheets)
        return
    (columns,), text = sheets.values(), io.StringIO()
    writer = csv.writer(text, delimiter="\t" if extension(path) == ".tsv" else ",")
    writer.writerows(map(as_text, row) for row in itertools.chain([columns], zip(*columns.values(), strict=True)))
    # Without the mark, Excel takes UTF-8 for a code page.
    write_text(path, "\ufeff" * (not text.getvalue().isascii()) + text.getvalue())


def _write_workbook(path: Path, sheets: dict[str, dict[str, list[Any]]]) -> None:
    openpyxl = optional_module("openpyxl", "an xlsx file", "tables")
    workbook, content = openpyxl.Workbook(), io.BytesIO()
    workbook.remove(workbook.active)
    for name, columns in sheets.items():
        if len(columns) > 16_384 or any(len(cells) >= _LONGEST_SHEET for cells in columns.values()):
            raise InputError(f"{path}: the {name} do not fit on a sheet; write a CSV file")
        sheet = workbook.create_sheet(name)
        for number, row in enumerate(itertools.chain([columns], zip(*columns.values(), strict=True)), start=1):
            for column, value in enumerate(row, start=1):
                if isinstance(value, str):
                    sheet.cell(number, column, re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "\ufffd", value)).data_type = "s"
                else:
                    sheet.cell(number, column, value)
    workbook.save(content)
    write_bytes(path, content.getvalue())
