"""Network optimisation under uncertainty: verified solutions and honest bounds."""

from typing import TYPE_CHECKING

from rnd.igraph_setup import load_core
from rnd.lazy import lazy_exports
from rnd.version import __version__

if TYPE_CHECKING:
    from rnd import consistent, decomposition, design, failure, minmax, plot
    from rnd.compiling import precompile
    from rnd.consistent.problem import ConsistentFlow
    from rnd.decomposition.problem import Decomposition
    from rnd.design.problem import Design
    from rnd.errors import InputError, RndError, RndWarning, SolverError, VerificationError
    from rnd.failure.problem import FailureFlow
    from rnd.io.adapters import (
        from_igraph,
        from_matrix,
        from_networkx,
        from_pandas,
        to_igraph,
        to_matrix,
        to_networkx,
        to_pandas,
    )
    from rnd.io.files import read, read_all, read_result, read_results, read_solution, write, write_table
    from rnd.minmax.problem import MinMaxFlow
    from rnd.network import Network
    from rnd.paths import Path
    from rnd.reading import Reading
    from rnd.relaxing import relaxation
    from rnd.result import Progress, Result, Status
    from rnd.solving import solve
    from rnd.verification import verify

__all__ = [
    "ConsistentFlow",
    "Decomposition",
    "Design",
    "FailureFlow",
    "InputError",
    "MinMaxFlow",
    "Network",
    "Path",
    "Progress",
    "Reading",
    "Result",
    "RndError",
    "RndWarning",
    "SolverError",
    "Status",
    "VerificationError",
    "__version__",
    "consistent",
    "decomposition",
    "design",
    "failure",
    "from_igraph",
    "from_matrix",
    "from_networkx",
    "from_pandas",
    "minmax",
    "plot",
    "precompile",
    "read",
    "read_all",
    "read_result",
    "read_results",
    "read_solution",
    "relaxation",
    "solve",
    "to_igraph",
    "to_matrix",
    "to_networkx",
    "to_pandas",
    "verify",
    "write",
    "write_table",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "compiling": ["precompile"],
        "consistent.problem": ["ConsistentFlow"],
        "decomposition.problem": ["Decomposition"],
        "design.problem": ["Design"],
        "errors": ["InputError", "RndError", "RndWarning", "SolverError", "VerificationError"],
        "failure.problem": ["FailureFlow"],
        "io.adapters": [
            "from_igraph",
            "from_matrix",
            "from_networkx",
            "from_pandas",
            "to_igraph",
            "to_matrix",
            "to_networkx",
            "to_pandas",
        ],
        "io.files": ["read", "read_all", "read_result", "read_results", "read_solution", "write", "write_table"],
        "minmax.problem": ["MinMaxFlow"],
        "network": ["Network"],
        "paths": ["Path"],
        "reading": ["Reading"],
        "relaxing": ["relaxation"],
        "result": ["Progress", "Result", "Status"],
        "solving": ["solve"],
        "verification": ["verify"],
    },
    ("consistent", "decomposition", "design", "failure", "minmax", "plot"),
)

load_core()
del load_core
