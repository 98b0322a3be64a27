"""Which of the edges' columns hold which fields, and which of the others the user should hear of."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from rnd.errors import InputError, RndWarning, shown, suggestion
from rnd.io.tables.table import Table, bare, normalised
from rnd.reading import keep_columns, note_use, pass_over

_UPPER = ("upper_bound", "upperbound", "upper", "ub")
_USUAL_NAMES = {
    "capacity": (*_UPPER, "cap", "max_flow", "max_capacity"),
    "limit": (*_UPPER, "max_new"),
    "upper": (*_UPPER, "max_flow"),
    "lower": ("lower_bound", "lowerbound", "lb", "min_flow"),
    "existing": ("existing_capacity", "installed", "preinstalled"),
}
_LAST_RESORTS = {
    "cost": ("unit_cost", "price", "costs", "weight"),
    "capacity": ("weight",),
    "flow": ("weight", "count", "coverage"),
}
"""For a field that the problem cannot do without."""

_LOOKS_LIKE = {
    "directed": r"one_?way|direct(ed|ion|ional)|bidirectional|two_?way",
    "fixed_cost": r"(fixed?|set_?up|opening|dig(ging)?|trench(ing)?)_?(costs?|charges?|prices?)",
    "module_SIZE": r"modules?\d*|(cable|pipe|size)_?\d+",
    "existing": r"existing|(pre)?installed",
    "lower": r"lower|lb|min(imum)?",
    "capacity": r"limits?|upper|ub|max(imum)?|cap|capacit(y|ies)|rating|bandwidth",
    "safe": r"safe|protected|reliable",
    "exposed": r"exposed|vulnerable",
    "fixed": r"fixed|contract(ed)?",
    "cost": r"costs?|prices?",
}
_STANDS_FOR = {"capacity": ("limit", "upper"), "fixed": ("fixed_cost",), "existing": ("capacity",)}
_CONSTRAINING = ("directed", "fixed_cost", "lower", "capacity")  # worth a warning even where there is no such field
_OF_SOMETHING_ELSE = re.compile(r"speed|temp|volt|height|weight|lat|lon|year|time|kv")
_OUR_RESULTS = ("spend", "flow", "peak_flow", "fails")


def renamed(table: Table, columns: Mapping[str, Any]) -> Table:
    """The user's columns take our headers. Any that had those keeps its place, as no field."""
    if not columns:
        return table
    chosen: list[tuple[str, int]] = []
    keys = [normalised(header) for header in table.headers]
    for field, names in columns.items():
        several = isinstance(names, list | tuple)
        for name in names if several else [names]:
            if str(name) not in table.headers and normalised(name) not in keys:
                hint = suggestion(str(name), table.headers)
                raise InputError(f"{table.origin}there is no column {shown(name)} for {field}; {hint}")
            position = table.headers.index(str(name)) if str(name) in table.headers else keys.index(normalised(name))
            chosen.append((f"{field}_{name}" if several else field, position))
    taken = {position for _, position in chosen}
    for position, (header, key) in enumerate(zip(table.headers, keys, strict=True)):
        if position not in taken:
            is_displaced = key in columns or (key.split("_")[0] in columns and key.split("_")[0] != "fixed")
            chosen.append((f"({header})" if is_displaced else header, position))
    return replace(
        table,
        headers=[header for header, _ in chosen],
        columns=[table.columns[position] for _, position in chosen],
        own_headers=[table.own_header(position) for _, position in chosen],
    )


def under_usual_names(table: Table, fields: Iterable[str], needed: Iterable[str]) -> Table:
    """A field that has no column of its own name takes one with a usual name for it, perhaps with a unit."""
    headers, keys = list(table.headers), [bare(header) for header in table.headers]
    for field in fields:
        if field in ("source", "target") or table.find(field) is not None:
            continue
        rivals = (field, "lower") if field == "flow" else (field,)
        is_there = any(re.match(rf"({'|'.join(rivals)})[_\d]", f"{normalised(header)}_") for header in headers)
        names = (
            field,
            *_USUAL_NAMES.get(field, ()),
            *_LAST_RESORTS.get(field, ()) * (field in needed and not is_there),
        )
        for name in (name for name in names if keys.count(name) == 1):
            headers[keys.index(name)] = field
            keys[keys.index(name)] = ""
            break
    return replace(table, headers=headers, own_headers=[table.own_header(i) for i in range(len(headers))])


def check_required(table: Table, field: str) -> None:
    if table.find(field) is None:
        keys = {normalised(header): header for header in table.headers}
        close = get_close_matches(field, keys, n=1, cutoff=0.78) or [key for key in keys if field in key]
        hint = f"did you mean {keys[close[0]]!r} to be it?" if close else f"the columns are {shown(table.headers)}."
        raise InputError(
            f"there is no column {field!r}; {hint} Rename one, or give --column {field}=NAME (in Python, columns=)"
        )


def account_for(table: Table, used: Mapping[int, str], fields: tuple[str, ...], kind: str) -> None:
    """`used` has the purpose of each column that was."""
    word, roles = table.column_word, {purpose.split()[0] for purpose in used.values()}
    for position, purpose in sorted(used.items()):
        if word == "column" or purpose not in ("source", "target"):
            note_use(f"{word} {table.own_header(position)!r}", purpose)
    others = [position for position in range(len(table.headers)) if position not in used]
    keep_columns({table.own_header(i): table.columns[i] for i, purpose in used.items() if purpose == "length"})
    keep_columns({table.own_header(position): table.columns[position] for position in others})
    has_results = any(normalised(table.headers[position]) in _OUR_RESULTS for position in others)
    for position in others:
        header, like = table.own_header(position), _resembled(table, position, fields, roles)
        if has_results and re.match(r"(result_)?(capacity$|spend|modules_|units$|flow|peak_flow)", normalised(header)):
            like = None
        why = f"{kind} has no field for it"
        if like in fields or like == "module_SIZE":
            options = [like, "existing"] if like == "limit" and "existing" not in roles else [like]
            why = "to use it, give " + " or ".join(f"--column '{field}={header}'" for field in options)
            why += " (in Python, columns=)"
        pass_over(f"the {word} {header!r}", why, warn=like is not None and not table.is_ours)


def _resembled(table: Table, position: int, fields: tuple[str, ...], roles: set[str]) -> str | None:
    """The field that a column might have been meant for."""
    header = table.headers[position]
    key = re.sub(r"[\W_]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", header).lower()).strip("_")
    if header.startswith("(") or not any(cell not in (None, "") for cell in table.columns[position]):
        return None
    for field, words in _LOOKS_LIKE.items():
        if not re.search(rf"(^|_)({words})(_|$)", key) or _OF_SOMETHING_ELSE.search(key):
            continue
        own = next((name for name in (field, *_STANDS_FOR.get(field, ())) if name in fields), None)
        own = field if field == "module_SIZE" and "modules" in fields else own
        is_flag = field in ("directed", "safe", "exposed", "fixed")
        if table.is_words(position) and not is_flag and field != "module_SIZE":
            return None
        if own is None:
            return field if field in _CONSTRAINING else None
        return own if own not in roles or key.startswith((own, field)) else None
    lacking = [field for field in fields if field not in roles and field not in ("length", "modules")]
    return next((field for field in get_close_matches(key, lacking, 1, 0.8) if field[0] == key[0]), None)


def warn_of_blanks(table: Table, column: int) -> None:
    blank = [row for row, cell in enumerate(table.columns[column]) if cell is None or cell == ""]
    if blank and not table.is_ours:
        others = f" and {len(blank) - 1} more" * (len(blank) > 1)
        message = (
            f"{table.cell_place(column)(blank[0])}{others}: a blank is read as unlimited; write 0, or inf to say so"
        )
        warnings.warn(message, RndWarning, stacklevel=2)
