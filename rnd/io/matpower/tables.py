"""The tables in a MATPOWER case file, by an allow-list of its statements."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from rnd.base.arguments import LARGEST
from rnd.errors import InputError, shown
from rnd.io.lines import parse_number
from rnd.io.matpower.arithmetic import Memory
from rnd.reading import doubt, note_use, pass_over

_BRANCH = "f_bus t_bus br_r br_x br_b rate_a rate_b rate_c tap shift br_status angmin angmax"
_COLUMNS = {
    "bus": ("bus_i type pd qd gs", 3),
    "gen": ("bus pg qg qmax qmin vg mbase status pmax pmin", 10),
    "branch": (_BRANCH, 11),
    "ne_branch": (f"{_BRANCH} construction_cost", 14),
    "dcline": ("f_bus t_bus status pf pt qf qt vf vt pmin pmax qminf qmaxf qmint qmaxt loss0 loss1", 11),
    "gencost": ("model startup shutdown n", 4),
}
"""Each table's columns that are used, and how many a row must have."""
_LABELS = re.compile(r"version|areas|\w*_name|gentype|genfuel")
_MAY_BE_ENDLESS = re.compile(r"rate_.|\w*(max|min)[ft]?|c_rating_.")
_STATEMENT = re.compile(r"(?=[^\s;,])(?:\[[^\[\]]*+\]|'[^'\n]*+'|\.\.\.[^\n]*+\n|=\s*+(?=\[)|[^;\n])++")
_FIELD = re.compile(r"\w+\.(\w+)(?=[\s(.=])")
_MATRIX = re.compile(r"\s*=\s*\[([^\[\]]*)\][\s,]*")
_CELL_ARRAY = re.compile(r"\{(?:'[^'\n]*'|[^{}'])*\}")
_NO_EFFECT = re.compile(r"(?s)function\b.*|(end|endfunction|return|define_constants|\[[^\]]*\]\s*=\s*idx_\w+)?[\s,']*")
_UNUSED = re.compile(r"[qv]\w*|p[gft]|mbase|br_[rb]|rate_[bc]|startup|shutdown")


class Row(NamedTuple):
    line: int
    cells: dict[str, float]
    values: list[float]


def doubt_rows(rows: list[Row], text: str) -> None:
    if rows:
        doubt(f"line {rows[0].line}" + f" and {len(rows) - 1} more" * (len(rows) > 1) + f": {text}")


def tables_in(text: str, is_priced: bool) -> tuple[dict[str, list[Row]], float]:
    """The tables and the base power. Whatever else the file says is named."""
    lines = _without_block_comments(text.split("\n"))
    code = _CELL_ARRAY.sub(_blanked, re.sub(r"[%#].*", "", "\n".join(lines)))
    tables: dict[str, list[Row]] = {}
    memory, unknown = Memory(), []  # type: ignore[var-annotated]
    for line, statement in _statements(code):
        found = _FIELD.match(statement)
        if found and found[1] in _COLUMNS and (body := _MATRIX.fullmatch(statement, found.end())):
            above = lines[line - 2].strip() if line > 1 else ""
            names = above.split()[1:] if above.startswith("%column_names%") and found[1] == "ne_branch" else None
            tables[found[1]] = list(_rows(found[1], names, body[1], line + statement.count("\n", 0, body.start(1))))
            memory.tables[found[1]] = [row.values for row in tables[found[1]]]
            note_use(found[1], f"{len(tables[found[1]])} rows")
        elif found and found[1] not in (*_COLUMNS, "baseMVA"):
            is_idle = _LABELS.fullmatch(found[1]) or (found[1] == "dclinecost" and not is_priced)
            pass_over(f"{found[1]!r} in line {line}", "rnd has no such part", warn=not is_idle)
        # After code that is not understood, such as an `if`, it is not known what would run.
        elif not _NO_EFFECT.fullmatch(statement) and ((unknown and memory.base) or not memory.run(statement)):
            if found:
                raise InputError(
                    f"line {line}: the case computes its {found[1]} by code that rnd does not run; use savecase"
                )
            unknown.append((line, statement))
    for name in (name for name in ("bus", "gen", "branch") if name not in tables):
        raise InputError(f"there is no mpc.{name}; expected a MATPOWER case of version 2")
    if unknown:
        doubt(
            f"line {unknown[0][0]}" + f" and {len(unknown) - 1} more" * (len(unknown) > 1) + f": "
            f"{shown(unknown[0][1])} is code, which rnd does not run; save the case with savecase"
        )
    if not memory.base or not 0 < memory.base < math.inf:
        raise InputError("expected mpc.baseMVA, as a number above 0")
    for name, row in ((name, row) for name, rows in tables.items() for row in rows):
        row.cells.update(zip(list(row.cells), row.values, strict=False))
        _check_sizes(name, row)
    return {name: tables.get(name, []) for name in _COLUMNS}, memory.base


def _statements(code: str) -> Iterator[tuple[int, str]]:
    """Each statement, with the number of its first line."""
    line, counted = 1, 0
    for found in _STATEMENT.finditer(code):
        line, counted = line + code.count("\n", counted, found.start()), found.start()
        yield line, found[0].strip()


def _blanked(found: re.Match[str]) -> str:
    return ";" + "\n" * found[0].count("\n")


def _without_block_comments(lines: list[str]) -> list[str]:
    """Blanks the lines from %{ to %}. Such comments can be nested, and one that is not closed is none."""
    kept, opened = lines.copy(), []
    for number, line in enumerate(lines):
        if line.strip() == "%{":
            opened.append(number)
        elif line.strip() == "%}" and opened:
            first = opened.pop()
            kept[first : number + 1] = [""] * (number + 1 - first)
    return kept


def _rows(table: str, names: list[str] | None, body: str, first_line: int) -> Iterator[Row]:
    usual, needed = _COLUMNS[table][0].split(), _COLUMNS[table][1]
    for lacking in {"f_bus", "t_bus", "br_x", "rate_a", "construction_cost"} - set(names) if names else ():
        raise InputError(f"line {first_line - 1}: {table} has no column {lacking}")
    begun = ""
    for line, text in enumerate(body.split("\n"), first_line):
        text, goes_on, _ = f"{begun} {text}".partition("...")
        begun = text if goes_on else ""
        for words in filter(None, (part.replace(",", " ").split() for part in text.split(";") if not goes_on)):
            values = [float(word) if word.lower().lstrip("+-") in ("inf", "nan") else _number(word) for word in words]
            if None in values:
                raise InputError(f"line {line}: {shown(words[values.index(None)])} is not a number")
            if len(values) < (count := len(names) if names else needed):
                raise InputError(f"line {line}: a row of {table} needs {count} numbers, and this has {len(values)}")
            yield Row(line, dict(zip(names or usual, values, strict=False)), values)  # type: ignore[arg-type]


def _number(word: str) -> float | None:
    return Memory().value_of(word) if (number := parse_number(word)) is None else number


def _check_sizes(table: str, row: Row) -> None:
    cells = enumerate(row.values, 1) if table == "gencost" else ()
    for name, value in (*row.cells.items(), *((f"column {column}", value) for column, value in cells)):
        if _UNUSED.fullmatch(name):
            continue
        if math.isnan(value):
            raise InputError(f"line {row.line}: {name} in {table} is NaN, and must be a number")
        if not abs(value) <= LARGEST and not _MAY_BE_ENDLESS.fullmatch(name):
            raise InputError(f"line {row.line}: {value:g} is too large for {name} in {table}")
