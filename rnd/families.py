"""Finds a problem's parts by its name, importing only that problem's package."""

from importlib import import_module

from rnd.errors import InputError, shown
from rnd.problem import Family, Problem

PACKAGES = {
    "design": "design",
    "decomposition": "decomposition",
    "minmax-flow": "minmax",
    "failure-flow": "failure",
    "consistent-flow": "consistent",
}


def family_of(problem: Problem) -> Family:
    if not isinstance(problem, Problem):
        remedy = (
            "give the problem first, and then its result" if hasattr(problem, "status") else "rnd.read opens a file"
        )
        raise InputError(f"problem: expected a problem such as rnd.Design, got {shown(problem)}; {remedy}")
    family: Family = import_module(f"rnd.{PACKAGES[problem.kind]}.family").FAMILY
    return family
