"""Network optimisation under uncertainty: verified solutions and honest bounds."""

from typing import TYPE_CHECKING

from rnd.base.igraph_setup import load_core
from rnd.base.lazy_exports import lazy_exports
from rnd.version import __version__

if TYPE_CHECKING:
    from rnd import consistent, decomposition, design, failure, minmax, plot
    from rnd.api.from_objects import from_igraph, from_matrix, from_networkx, from_pandas
    from rnd.api.geopandas_objects import from_geopandas, to_geopandas
    from rnd.api.precompile import precompile
    from rnd.api.pypsa_objects import from_pypsa, to_pypsa
    from rnd.api.read import read, read_all, read_result, read_results, read_solution
    from rnd.api.relaxation import relaxation
    from rnd.api.solve import solve
    from rnd.api.to_objects import to_igraph, to_matrix, to_networkx, to_pandas
    from rnd.api.verify import verify
    from rnd.api.write import write, write_table
    from rnd.consistent.problem import ConsistentFlow
    from rnd.decomposition.problem import Decomposition
    from rnd.design.problem import Design
    from rnd.errors import InputError, RndError, RndWarning, SolverError, VerificationError
    from rnd.failure.problem import FailureFlow
    from rnd.minmax.problem import MinMaxFlow
    from rnd.network import Network
    from rnd.paths import Path
    from rnd.reading import Reading
    from rnd.result import Progress, Result, Status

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
    "from_geopandas",
    "from_igraph",
    "from_matrix",
    "from_networkx",
    "from_pandas",
    "from_pypsa",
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
    "to_geopandas",
    "to_igraph",
    "to_matrix",
    "to_networkx",
    "to_pandas",
    "to_pypsa",
    "verify",
    "write",
    "write_table",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "api.from_objects": ["from_igraph", "from_matrix", "from_networkx", "from_pandas"],
        "api.geopandas_objects": ["from_geopandas", "to_geopandas"],
        "api.precompile": ["precompile"],
        "api.pypsa_objects": ["from_pypsa", "to_pypsa"],
        "api.read": ["read", "read_all", "read_result", "read_results", "read_solution"],
        "api.relaxation": ["relaxation"],
        "api.solve": ["solve"],
        "api.to_objects": ["to_igraph", "to_matrix", "to_networkx", "to_pandas"],
        "api.verify": ["verify"],
        "api.write": ["write", "write_table"],
        "consistent.problem": ["ConsistentFlow"],
        "decomposition.problem": ["Decomposition"],
        "design.problem": ["Design"],
        "errors": ["InputError", "RndError", "RndWarning", "SolverError", "VerificationError"],
        "failure.problem": ["FailureFlow"],
        "minmax.problem": ["MinMaxFlow"],
        "network": ["Network"],
        "paths": ["Path"],
        "reading": ["Reading"],
        "result": ["Progress", "Result", "Status"],
    },
    ("consistent", "decomposition", "design", "failure", "minmax", "plot"),
)

load_core()
del load_core
