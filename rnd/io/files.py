"""Reading and writing by file name."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

from rnd.errors import InputError, located, shown
from rnd.io.documents import dump, parse
from rnd.io.json_instance import decode_instance, encode_instance
from rnd.io.json_result import decode_result, encode_result
from rnd.io.text import extension, read_text, stem, write_text
from rnd.problem import Problem
from rnd.result import Result

FileName = str | os.PathLike[str]


def _read_json(text: str, name: str) -> Problem:
    return decode_instance(parse(text))


def _read_steiner(text: str, name: str) -> Problem:
    from rnd.io.steiner import read_steiner

    return read_steiner(text, name)


_READERS: dict[str, Callable[[str, str], Problem]] = {".json": _read_json, ".stp": _read_steiner, ".gr": _read_steiner}


def read(path: FileName, *, encoding: str | None = None) -> Problem:
    """Reads a problem. The extension tells the format, and any format may be gzipped.

    The encoding is detected unless it is given.
    """
    file = as_path(path)
    with located(file):
        text = read_text(file, encoding)
        if extension(file) not in _READERS:
            raise InputError(f"unknown extension {extension(file)!r}; expected one of {', '.join(_READERS)}")
        return _READERS[extension(file)](text, stem(file))


def read_result(path: FileName) -> Result:
    """Reads a result file. Nothing in it is checked against a problem until `rnd.verify`."""
    with located(as_path(path)):
        return decode_result(parse(read_text(as_path(path))))


def write(item: Problem | Result, path: FileName) -> None:
    """Writes a problem or a result as JSON, atomically. A name that ends in `.gz` is gzipped."""
    file = as_path(path)
    if isinstance(item, Result):
        write_text(file, dump(encode_result(item), one_line=extension(file) == ".jsonl"))
    elif not isinstance(item, Problem):
        raise InputError(f"expected a problem or a result to write, got {shown(item)}")
    elif extension(file) != ".json":
        raise InputError(f"{file}: a problem is written as .json or .json.gz")
    else:
        write_text(file, dump(encode_instance(item)))


def as_path(path: FileName) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path: expected a file name, got {shown(path)}")
    return Path(path)
