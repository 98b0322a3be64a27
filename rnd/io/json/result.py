"""The result file. Keys that it does not know are passed over, so that later releases may add some."""

from __future__ import annotations

from typing import Any

from rnd.errors import InputError, VerificationError, located, shown, suggestion
from rnd.io.json.codec import Document, codec_for
from rnd.io.json.documents import as_list, as_mapping, as_object, check_format
from rnd.result import Phase, Result, Status, TracePoint

FORMAT, VERSION = "rnd-result", 4

_NUMBER = (int, float)
_PLAIN_FIELDS: dict[str, Any] = {
    "name": str,
    "objective": _NUMBER,
    "bound": _NUMBER,
    "seconds": _NUMBER,
    "explanation": str,
    "method": str,
    "parameters": dict,
    "seed": int,
    "threads": int,
    "stopped_by": str,
    "work": _NUMBER,
    "solvers": list,
    "versions": dict,
    "warnings": list,
    "details": dict,
}


def encode_result(result: Result) -> Document:
    version = 1 if result.solution is None else codec_for(result.problem).version_of(result.solution)
    head = {"format": FORMAT, "version": version, "problem": result.problem, "status": str(result.status)}
    figures = {"objective": result.objective, "bound": result.bound, "gap": result.gap}
    return {
        **head,
        **figures,
        **{key: getattr(result, key) for key in _PLAIN_FIELDS},
        "phases": [phase._asdict() for phase in result.phases],
        "trace": [list(point) for point in result.trace],
        "solution": None if result.solution is None else codec_for(result.problem).encode_solution(result.solution),
    }


def encode_error(error: InputError) -> Document:
    """The line for an instance that cannot be read, in a file of many."""
    nothing = dict.fromkeys(("problem", "objective", "bound", "gap", "solution"))
    return {
        "format": FORMAT,
        "version": 1,
        "status": "error",
        "message": str(error),
        "explanation": str(error),
        **nothing,
    }


def is_error(document: Any) -> bool:
    return isinstance(document, dict) and document.get("status") == "error"


def decode_result(document: Any) -> Result:
    check_format(document, FORMAT, VERSION)
    as_object(document, "top level", ["problem", "status"], document)
    codec, status = codec_for(document["problem"]), document["status"]
    if status not in list(Status):
        raise InputError(f"status: unknown status {shown(status)}; {suggestion(str(status), map(str, Status))}")
    fields = {
        key: _typed(document[key], key, kind) for key, kind in _PLAIN_FIELDS.items() if document.get(key) is not None
    }
    solution = None
    if document.get("solution") is not None:
        members = as_mapping(document["solution"], "solution")
        with located("solution"):
            try:
                solution = codec.decode_solution(members)
            except KeyError as missing:
                raise InputError(f"the key {missing} is missing") from None
    return Result(
        problem=document["problem"],
        status=Status(status),
        solution=solution,
        phases=tuple(
            _phase(phase, f"phases[{i}]") for i, phase in enumerate(as_list(document.get("phases", []), "phases"))
        ),
        trace=tuple(
            _point(point, f"trace[{i}]") for i, point in enumerate(as_list(document.get("trace", []), "trace"))
        ),
        **fields,
    )


def _typed(value: Any, place: str, kind: Any) -> Any:
    if kind is int and isinstance(value, float) and value.is_integer():
        return int(value)
    too_large = kind is _NUMBER and isinstance(value, _NUMBER) and not abs(value) < 1e300
    if not isinstance(value, kind) or isinstance(value, bool) or too_large:
        wanted = {str: "text", dict: "an object", list: "a list", int: "a whole number"}.get(kind, "a finite number")
        raise InputError(f"{place}: expected {wanted}, got {shown(value)}")
    return tuple(value) if kind is list else value


def _optional_number(value: Any, place: str) -> Any:
    return None if value is None else _typed(value, place, _NUMBER)


def _phase(value: Any, place: str) -> Phase:
    members = as_object(value, place, ["name", "seconds"], as_mapping(value, place))
    name, seconds = _typed(members["name"], place, str), _typed(members["seconds"], place, _NUMBER)
    return Phase(name, seconds, _optional_number(members.get("objective"), place))


def _point(value: Any, place: str) -> TracePoint:
    if len(as_list(value, place)) != 3:
        raise InputError(f"{place}: expected [seconds, objective, bound], got {shown(value)}")
    return TracePoint(_typed(value[0], place, _NUMBER), *(_optional_number(number, place) for number in value[1:]))


def check_stated_gap(document: Document, result: Result) -> None:
    """A Result works its gap out, so the file's own figure is checked here."""
    stated, gap = document.get("gap", result.gap), result.gap
    if stated != gap and not (isinstance(stated, _NUMBER) and gap is not None and abs(stated - gap) <= 1e-4):
        raise VerificationError(f"the gap is given as {shown(stated)}, but the objective and the bound make it {gap}")
