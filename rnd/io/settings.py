"""Settings that the user gives beside a file, and that take the place of its own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rnd.errors import InputError, shown
from rnd.problem import Problem

_FIELDS = (
    "criterion",
    "failures",
    "robustness",
    "path_cost",
    "weight_cost",
    "flow_cost",
    "reactance",
    "power_flow",
    "duplex",
)
_BY_METHOD = {"widen": "widened", "correct": "corrected"}
LATER_SETTINGS = (*_FIELDS, *_BY_METHOD)
"""The settings that change a problem once it has been read, whatever the format."""


def with_settings(problem: Any, settings: Mapping[str, Any]) -> Problem:
    changes, reading = {key: value for key, value in settings.items() if key in LATER_SETTINGS}, problem.reading
    for name in changes:
        if not hasattr(problem, _BY_METHOD.get(name, name)):
            raise InputError(
                f"--{name.replace('_', '-')} does not apply to {problem.kind} problems (in Python, {name}=)"
            )
    if others := {key: value for key, value in settings.items() if key not in changes}:
        problem = _with_top_level(problem, others)
    if (widen := changes.pop("widen", None)) is not None:
        problem = problem.widened(**_widening(str(widen)))
    corrects = changes.pop("correct", False)
    problem = problem._overridden(changes) if changes else problem
    problem = problem.corrected() if corrects else problem
    if reading is not None:
        vars(problem)["reading"] = reading
    return problem  # type: ignore[no-any-return]


def _with_top_level(problem: Problem, settings: dict[str, Any]) -> Problem:
    from rnd.io.json.design import BY_SCENARIO
    from rnd.io.json.instance import VERSION, decode_instance, encode_instance
    from rnd.io.recipes.recipe import check_settings

    check_settings(problem.kind, settings)
    document, names = encode_instance(problem), settings.pop("scenario_names", ())
    for scenario, name in zip(document.get("scenarios", ()), names, strict=False):
        scenario["name"] = name
    for own, key in BY_SCENARIO.items():
        for scenario in document["scenarios"] if key in settings and key != "outages" else ():
            scenario.pop(own, None)
    if settings.keys() & {"classes", "history"}:  # a failure flow has one model of failures
        document = {key: value for key, value in document.items() if key not in ("failures", "classes", "observations")}
    return decode_instance(document | settings | {"version": VERSION})


def _widening(text: str) -> dict[str, float]:
    from rnd.io.lines import parse_number

    amount = parse_number(text.removesuffix("%").strip())
    if amount is None or amount < 0:
        raise InputError(f"widen (--widen): expected an amount such as 2, or a share such as 10%, got {shown(text)}")
    return {"relative": amount / 100} if text.endswith("%") else {"absolute": amount}
