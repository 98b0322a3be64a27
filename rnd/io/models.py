"""Models as MPS and LP files, and the solution files of HiGHS, Gurobi and SCIP."""

from __future__ import annotations

import itertools
import math
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from rnd.errors import InputError, shown
from rnd.io.streams import File
from rnd.io.text import extension, read_text, write_bytes
from rnd.mip.for_users import MOST_VARIABLES, Values
from rnd.mip.model import LinearModel

_VARIABLE = re.compile(r"([a-z][a-z0-9]*(?:_[a-z][a-z0-9]*)*)((?:_\d{1,9})+)", re.ASCII)
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?|nan)", re.ASCII | re.IGNORECASE)
_NO_SOLUTION = re.compile(
    r"no solution available|# Primal solution values\s+(None|Infeasible)|^Model status: Infeas", re.M
)
_OBJECTIVE = re.compile(r"^(# )?objective( value)?\b", re.IGNORECASE | re.MULTILINE)
_DECISIONS = {"capacity", "modules", "site_capacity", "site_modules", "flow", "path", "weight"}


class NoSolution(InputError):
    """A solver's file is sound, and says that the solver found nothing."""


def write_model(model: LinearModel, path: File, *, maximise: bool) -> None:
    """A variable is named by its block and its indices from 0, as in `forward_2_17`."""
    import highspy

    from rnd.mip.highs_backend import load

    lp = load(replace(model, cost=-model.cost) if maximise else model, {}).getLp()
    lp.sense_ = highspy.ObjSense.kMaximize if maximise else highspy.ObjSense.kMinimize
    lp.model_name_ = "rnd"
    lp.col_names_ = [
        "_".join(map(str, (name, *index)))
        for name, (_, shape) in model.blocks.items()
        for index in itertools.product(*map(range, shape))
    ]
    names = np.empty(len(model.row_lower), dtype=object)
    for name, rows in model.rows_by_name().items():
        names[rows] = [f"{name}_row{position}" for position in range(len(rows))]
    lp.row_names_ = names.tolist()
    (highs := highspy.Highs()).setOptionValue("output_flag", False)
    highs.passModel(lp)
    with tempfile.TemporaryDirectory() as folder:
        if highs.writeModel(str(written := Path(folder, f"model{extension(path)}"))) == highspy.HighsStatus.kError:
            raise InputError(f"{path}: HiGHS could not write the model; is the folder for temporary files full?")
        write_bytes(path, written.read_bytes())


def read_values(path: File) -> Values:
    """The values of the variables that make a solution. Others, such as a user's own, are passed over."""
    text = read_text(path)
    if _NO_SOLUTION.search(text):
        raise NoSolution("the solver says that it has no solution")
    blocks: dict[str, dict[tuple[int, ...], float]] = defaultdict(dict)
    listed = ours = 0
    for number, name, written in _entries(text):
        listed += 1
        if not (found := _VARIABLE.fullmatch(name)):
            continue
        ours += 1
        if found[1] in _DECISIONS:
            index, block = tuple(map(int, found[2][1:].split("_"))), blocks[found[1]]
            if not _NUMBER.fullmatch(written) or not abs(value := float(written)) < 1e16:
                raise InputError(f"line {number}: the value of {name} is {shown(written)}, and not a number")
            if index in block or len(index) != len(next(iter(block), index)):
                raise InputError(f"line {number}: {name} repeats a variable, or has other indices than the rest")
            block[index] = value
    if not ours and (listed or not _OBJECTIVE.search(text)):
        raise InputError(
            "it names none of our variables; solve the .mps or .lp file of `rnd convert`, and keep its names"
        )
    return {name: _as_array(name, block) for name, block in blocks.items()}


def _entries(text: str) -> Iterator[tuple[int, str, str]]:
    """Yields the line, name and value of each variable."""
    promised, is_pretty = 0, False
    for number, line in enumerate(text.split("\n"), start=1):
        words = line.split()
        if words[:2] == ["#", "Rows"] or words == ["Rows"]:
            break
        if found := re.fullmatch(r"# Columns -?(\d{1,9})", line.strip()):
            promised = int(found[1])
        is_pretty |= words == ["Columns"]
        if is_pretty and len(numbers := [word for word in words if _NUMBER.fullmatch(word)]) > 3:
            yield number, words[-1], numbers[3]  # after the index and the two bounds
        elif is_pretty or not words or _OBJECTIVE.match(line.strip()) or words[0].startswith("#"):
            continue
        elif _VARIABLE.fullmatch(words[0]) or (len(words) > 1 and _NUMBER.fullmatch(words[1])):
            promised -= 1
            yield number, words[0], "".join(words[1:2])
    if promised > 0:
        raise InputError(f"{promised:,} of its variables are missing; it looks truncated")


def _as_array(name: str, block: dict[tuple[int, ...], float]) -> np.ndarray:
    indices = np.array(list(block))
    if math.prod(shape := (indices.max(axis=0) + 1).tolist()) > MOST_VARIABLES:
        raise InputError(f"{name} has the indices {shown(shape)}, which no model of ours has")
    array = np.zeros(shape)
    array[tuple(indices.T)] = list(block.values())
    return array
