"""JSON documents: parsing, strict keys, and the format's name and version."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np

from rnd.errors import InputError, shown, suggestion


class _Repeated(dict[str, Any]):
    """An object in which `key` stands twice. It is refused later, when its place is known."""

    key: str


def parse(text: str, lines_before: int = 0) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_as_object)
    except json.JSONDecodeError as error:
        truncated = error.msg != "Extra data" and re.fullmatch(r"[\w.+-]*\s*", text[error.pos :])
        hint = "; the file looks truncated" if truncated or error.msg.startswith("Unterminated") else ""
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        raise InputError(
            f"line {lines_before + error.lineno}, column {error.colno}: not valid JSON: {cause}{hint}"
        ) from None
    except RecursionError:
        raise InputError("not valid here: the JSON is nested too deeply") from None
    except ValueError:
        raise InputError("a number is too large: it has thousands of digits") from None


def _as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        members = _Repeated(members)
        members.key = Counter(key for key, _ in pairs).most_common(1)[0][0]
    return members


def as_mapping(value: Any, place: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{place}: expected an object, got {shown(value)}")
    if isinstance(value, _Repeated):
        raise InputError(f"{place}: the key {value.key!r} is given twice")
    return value


def as_object(value: Any, place: str, required: Collection[str], optional: Collection[str] = ()) -> dict[str, Any]:
    """An object with all the required keys and no unknown ones."""
    for key in as_mapping(value, place):
        if key not in required and key not in optional:
            raise InputError(f"{place}: unknown key {shown(key)}; {suggestion(key, [*required, *optional])}")
    for key in required:
        if key not in value:
            raise InputError(f"{place}: the key {key!r} is missing")
    return value


def as_list(value: Any, place: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{place}: expected a list, got {shown(value)}")
    return value


def as_objects(
    value: Any, place: str, required: Collection[str], optional: Collection[str] = ()
) -> list[dict[str, Any]]:
    needed, allowed = set(required), {*required, *optional}
    for position, item in enumerate(as_list(value, place)):
        if type(item) is not dict or not needed <= item.keys() <= allowed:
            as_object(item, f"{place}[{position}]", required, optional)
    return value


def check_format(document: Any, name: str, newest: int) -> None:
    as_mapping(document, "top level")
    if document.get("format") != name:
        found = shown(document["format"]) if "format" in document else "no such key"
        raise InputError(f"format: expected {name!r}, got {found}")
    version = document.get("version")
    if isinstance(version, bool) or not isinstance(version, int | float) or not version >= 1 or version % 1:
        raise InputError(f"version: expected a whole number from 1, got {shown(version)}")
    if version > newest:
        raise InputError(f"version: {shown(version)} is newer than this rnd reads ({newest}); upgrade robust-networks")


def plain(values: Any) -> Any:
    """Numbers as JSON should show them: whole ones without a point, and None for what is unlimited or unknown."""
    array = np.asarray(values)
    if array.dtype.kind != "f":
        return array.tolist()
    whole = (array == np.rint(array)) & (np.abs(array) < 2**53)
    shown_as = np.where(whole, array, 0).astype(np.int64).astype(object)
    shown_as[~whole] = array[~whole]
    shown_as[~np.isfinite(array)] = None
    return shown_as.tolist()


def dump(document: dict[str, Any], *, one_line: bool = False) -> str:
    """Strict JSON, with a line for each top-level key and each object in a top-level list."""
    encode = json.JSONEncoder(allow_nan=False, ensure_ascii=False, separators=(",", ":"), default=plain).encode

    def compact(value: Any) -> str:
        if isinstance(value, dict) and any(map(_is_sparse_table, value.values())):
            return "{" + ",".join(f"{encode(key)}:{compact(member)}" for key, member in value.items()) + "}"
        return "[" + ",".join(map(_sparse_row, value)) + "]" if _is_sparse_table(value) else encode(value)

    def spread(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            whole = encode(value)[1:-1]  # in one call, which is far quicker, if no text or inner list has the joint
            is_plain = whole.count("},{") == len(value) - 1 and set(map(type, value)) == {dict}
            return (
                "[\n  " + (whole.replace("},{", "},\n  {") if is_plain else ",\n  ".join(map(encode, value))) + "\n ]"
            )
        return compact(value)

    if one_line:
        return "{" + ",".join(f"{encode(key)}:{compact(value)}" for key, value in document.items()) + "}\n"
    return "{\n" + ",\n".join(f" {encode(key)}: {spread(value)}" for key, value in document.items()) + "\n}\n"


def _is_sparse_table(value: Any) -> bool:
    is_table = isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype.kind == "i"
    return is_table and np.count_nonzero(value) < value.size / 20


def _sparse_row(row: Any) -> str:
    """Runs of zeros are written whole, which is many times faster than the encoder."""
    places = np.flatnonzero(row)
    *gaps, last = (np.diff(places, prepend=-1, append=len(row)) - 1).tolist()
    parts = (f"{'0,' * gap}{value}," for gap, value in zip(gaps, row[places].tolist(), strict=True))
    return f"[{(''.join(parts) + '0,' * last)[:-1]}]"
