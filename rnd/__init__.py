"""Network optimisation under uncertainty: verified solutions and honest bounds."""

from typing import TYPE_CHECKING

from rnd.lazy import lazy_exports
from rnd.version import __version__

if TYPE_CHECKING:
    from rnd import decomposition, design
    from rnd.decomposition.problem import Decomposition
    from rnd.design.problem import Design
    from rnd.errors import InputError, RndError, RndWarning, SolverError, VerificationError
    from rnd.io.files import read, read_all, read_result, read_results, write
    from rnd.network import Network
    from rnd.paths import Path
    from rnd.relaxing import relaxation
    from rnd.result import Progress, Result, Status
    from rnd.solving import solve
    from rnd.verification import verify

__all__ = [
    "Decomposition",
    "Design",
    "InputError",
    "Network",
    "Path",
    "Progress",
    "Result",
    "RndError",
    "RndWarning",
    "SolverError",
    "Status",
    "VerificationError",
    "decomposition",
    "design",
    "read",
    "read_all",
    "read_result",
    "read_results",
    "relaxation",
    "solve",
    "verify",
    "write",
    "__version__",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "decomposition.problem": ["Decomposition"],
        "design.problem": ["Design"],
        "errors": ["InputError", "RndError", "RndWarning", "SolverError", "VerificationError"],
        "io.files": ["read", "read_all", "read_result", "read_results", "write"],
        "network": ["Network"],
        "paths": ["Path"],
        "relaxing": ["relaxation"],
        "result": ["Progress", "Result", "Status"],
        "solving": ["solve"],
        "verification": ["verify"],
    },
    ("decomposition", "design"),
)
