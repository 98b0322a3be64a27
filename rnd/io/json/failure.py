"""Failure-flow instances and solutions in JSON."""

from typing import Any

from rnd.errors import InputError, located
from rnd.failure.hybrid import estimate
from rnd.failure.problem import FailureClass, FailureFlow, FailureSolution
from rnd.io.json.codec import Codec, Columns, Document, Keys, given, unless
from rnd.io.json.documents import as_object, as_objects, plain
from rnd.io.json.paths import decode_paths, encode_paths, one_or_list
from rnd.network import Network

_CLASS = ("failures", "exposed", "sets")
_MODELS = ("failures", "classes", "history")
_FIGURES = ("worst_failures", "survivors", "guarantee")


def _decode(network: Network, edges: Columns, document: Document) -> FailureFlow:
    if not given(document, _MODELS):
        raise InputError("top level: the key 'failures' is missing")
    if sum(bool(value) for value in given(document, _MODELS).values()) > 1:
        raise InputError("top level: give only one of failures, classes and history")
    problem = FailureFlow(
        *(network, edges["capacity"], document["source"], document["sink"]),
        safe=edges["safe"],
        exposed=edges["exposed"],
        classes=None if document.get("classes") is None else _classes(document["classes"]),
        **given(document, ("failures", "observations", "confidence", "name")),
    )
    if document.get("history") is None:
        return problem
    history = as_object(document["history"], "history", ["failures"], ["by", "most"])
    return estimate(problem, history["failures"], confidence=problem.confidence, **given(history, ("by", "most")))


def _classes(classes: Any) -> list[FailureClass]:
    decoded = []
    for position, members in enumerate(as_objects(classes, "classes", ["probability"], _CLASS)):
        with located(f"classes[{position}]"):
            decoded.append(FailureClass(**members))
    return decoded


def _encode(problem: FailureFlow) -> tuple[Columns, Document]:
    edges = {"capacity": plain(problem.capacity)} | {
        key: unless(False, plain(getattr(problem, key))) for key in ("safe", "exposed")
    }
    top: Document = {"source": one_or_list(problem.source), "sink": one_or_list(problem.sink)}
    if problem.observations is not None or problem.confidence != 0.95:
        top |= given(vars(problem), ("observations", "confidence"))
    if problem.classes is None:
        return edges, top | {"failures": problem.failures}
    return edges, top | {"classes": [given(vars(event), ("probability", *_CLASS)) for event in problem.classes]}


def _decode_solution(solution: Document) -> FailureSolution:
    return FailureSolution(decode_paths(solution["paths"], "paths"), **given(solution, _FIGURES))


def _encode_solution(solution: FailureSolution) -> Document:
    derived = given(
        {"nominal": solution.nominal, "worst_failure": solution.worst_failure}, ("nominal", "worst_failure")
    )
    return {**derived, **given(vars(solution), _FIGURES), "paths": encode_paths(solution.paths)}


CODEC = Codec(
    Keys((), ("capacity", "safe", "exposed")),
    Keys(("source", "sink"), (*_MODELS, "observations", "confidence")),
    _decode,
    _encode,
    _decode_solution,
    _encode_solution,
)
