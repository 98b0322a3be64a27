"""Opens and saves PyPSA's networks, and looks into their tables."""

from __future__ import annotations

import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rnd.base.extras import optional_module
from rnd.errors import InputError, shown

BRANCHES = {"Line": "s_nom", "Transformer": "s_nom", "Link": "p_nom"}
"""With the attribute that is each one's capacity."""


def opened(given: Any) -> Any:
    """A copy that may be changed, in which standard types have been turned into reactances."""
    pypsa = optional_module("pypsa", "a PyPSA network", "pypsa")
    if isinstance(given, str | Path) and not (Path(given) / "buses.csv").is_file() and not Path(given).is_file():
        raise InputError("expected a file, or a PyPSA folder with a buses.csv")
    if not isinstance(given, str | Path | pypsa.Network):
        raise InputError(f"expected a PyPSA network or its folder, got {shown(given)}")
    with _quiet():
        try:
            network = pypsa.Network(given) if isinstance(given, str | Path) else _copy_of(given)
            network.calculate_dependent_values()
        except (ValueError, KeyError, TypeError, OSError) as error:
            raise InputError(f"PyPSA cannot open it: {error}") from None
    return network


def export(network: Any, path: Path) -> None:
    with _quiet():
        (network.export_to_netcdf if path.suffix == ".nc" else network.export_to_csv_folder)(path)


def static(network: Any, kind: str) -> Any:
    """A component's table. `network.lines` and the like change their meaning with an option of PyPSA's."""
    return network.components[kind].static


def active(network: Any, kind: str) -> Any:
    table = static(network, kind)
    return table[table.active] if "active" in table else table


def series(network: Any, kind: str, field: str) -> Any:
    return network.get_switchable_as_dense(kind, field)[active(network, kind).index]


def branches_of(network: Any) -> list[tuple[str, str, Any]]:
    return [(kind, label, row) for kind in BRANCHES for label, row in active(network, kind).iterrows()]


def circuit_size(kind: str, label: str, row: Any) -> float:
    size = row.s_nom_mod or row.s_nom / max(row.num_parallel, 1) or row.s_nom_min or row.s_nom_max
    if not 0 < size < math.inf:
        raise InputError(f"{kind} {label!r}: it is extendable and has no s_nom, so give one circuit's as s_nom_mod")
    return float(size)


def built(row: Any, nominal: str) -> float:
    return float(max(row[nominal], row[f"{nominal}_min"]) if row[f"{nominal}_extendable"] else row[nominal])


def _copy_of(network: Any) -> Any:
    """PyPSA copies none that holds a solver's model."""
    model = getattr(network, "_model", None)
    try:
        network._model = None
        return network.copy()
    finally:
        network._model = model


@contextmanager
def _quiet() -> Iterator[None]:
    """Keeps PyPSA from logging, and from asking GitHub for its latest version whenever it opens a file."""
    pypsa, logger = optional_module("pypsa", "a PyPSA network", "pypsa"), logging.getLogger("pypsa")
    level, root, plain = logger.level, logging.getLogger(), logging.StreamHandler()
    logger.setLevel(logging.WARNING)
    if not root.handlers:  # PyPSA would then set up the user's logging, at INFO
        root.addHandler(plain)
    try:
        with pypsa.option_context("general.allow_network_requests", False), warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)  # of its own use of pandas
            yield
    finally:
        logger.setLevel(level)
        root.removeHandler(plain)
