"""A design as NumPy arrays in an `.npz` file, which loads in seconds at a million nodes. Nothing in it is pickled."""

from __future__ import annotations

import io
import zipfile
import zlib
from typing import Any

import numpy as np

from rnd.base.arguments import whole_numbers
from rnd.design.problem import Design
from rnd.design.traffic import Traffic
from rnd.errors import InputError
from rnd.io.formats import Source
from rnd.io.json.design import encode_module, encode_site
from rnd.io.json.documents import as_object, check_format, dump, parse
from rnd.io.streams import File
from rnd.io.text import MOST_BYTES, read_bytes, write_bytes
from rnd.network import Network
from rnd.problem import Problem

FORMAT, VERSION = "rnd-arrays", 1

_ARRAYS = (
    *("cost", "existing", "limit", "fixed_cost", "directed", "safe", "flow_cost", "duplex"),
    *("reactance", "phase_shift", "angle_min", "angle_max", "must_run"),
    *("balances", "supply", "weight", "availability", "shortfall_cost", "deviation", "range"),
)
_SETTINGS = ("name", "scenario_names", "failures", "outages", "power_flow", "must_run_cost", "budget")
_TRAFFIC = ("source", "target", "amounts")
_NAMES = {"header", "nodes", "tail", "head", "coordinates", *_ARRAYS, *(f"traffic_{part}" for part in _TRAFFIC)}


def write_arrays(problem: Problem, path: File) -> None:
    if not isinstance(problem, Design):
        raise InputError(f"{path}: an .npz file holds a design; write a {problem.kind} problem as .json")
    network, header = problem.network, {key: getattr(problem, key) for key in _SETTINGS}
    header["modules"] = problem.modules and [list(map(encode_module, offer)) for offer in problem.modules]
    header["sites"] = problem.sites and list(map(encode_site, problem.sites))
    arrays = {"tail": network.tail, "head": network.head, "coordinates": network.coordinates}
    arrays |= {key: getattr(problem, key) for key in _ARRAYS}
    arrays |= {f"traffic_{part}": getattr(problem.traffic, part, None) for part in _TRAFFIC}
    if (nodes := np.array(network.nodes if set(map(type, network.nodes)) == {int} else [None])).dtype.kind == "i":
        arrays["nodes"] = nodes
    else:
        header["nodes"] = network.nodes
    if np.isinf(problem.limit).all():
        del arrays["limit"]
    text = dump({"format": FORMAT, "version": VERSION} | header, one_line=True).encode(errors="backslashreplace")
    stored: dict[str, Any] = {key: _narrowed(values) for key, values in arrays.items() if values is not None}
    np.savez(content := io.BytesIO(), header=np.frombuffer(text, dtype=np.uint8), **stored)
    write_bytes(path, content.getvalue())


def _narrowed(values: np.ndarray) -> np.ndarray:
    """The same numbers in the smallest type of integer that holds them, if there is one."""
    largest = np.abs(values).max(initial=0) if values.dtype.kind != "b" else np.inf
    narrow = values.astype(np.min_scalar_type(-int(largest) - 1)) if largest < 2**31 else values
    return narrow if np.array_equal(narrow, values) else values


def read_arrays(source: Source) -> list[Problem]:
    arrays = _arrays_in(read_bytes(source.path))
    if "header" not in arrays:
        raise InputError("there is no array 'header', so rnd did not write this; in Python, give arrays to rnd.Design")
    check_format(header := parse(arrays["header"].tobytes().decode(errors="replace")), FORMAT, VERSION)
    as_object(header, "header", ("format", "version"), (*_SETTINGS, "modules", "sites", "nodes"))
    as_object(arrays, "arrays", ("tail", "head", "balances", *["nodes"] * ("nodes" not in header)), _NAMES)
    nodes = header["nodes"] if "nodes" in header else arrays["nodes"].ravel().tolist()
    network = Network._of(nodes, arrays["tail"], arrays["head"], arrays.get("coordinates"))
    given = {key: header[key] for key in (*_SETTINGS, "modules", "sites") if header.get(key) is not None}
    if "traffic_amounts" in arrays:
        as_object(arrays, "arrays", [f"traffic_{part}" for part in _TRAFFIC], _NAMES)
        source_of = whole_numbers(arrays["traffic_source"], None, "traffic_source[{}]")
        target_of = whole_numbers(arrays["traffic_target"], len(source_of), "traffic_target[{}]")
        if (amounts := arrays["traffic_amounts"]).shape[1:] != source_of.shape:
            raise InputError("traffic_amounts: expected a row for each scenario, and a column for each pair")
        given["traffic"] = Traffic(source_of, target_of, amounts)
    return [Design(network, **given, **{key: arrays[key] for key in _ARRAYS if key in arrays})]


def _arrays_in(content: bytes) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise InputError(f"the arrays are too large; the most is {MOST_BYTES:,} bytes")
            arrays = {}
            for member in archive.namelist():
                with archive.open(member) as file:
                    arrays[member.removesuffix(".npy")] = np.lib.format.read_array(file, allow_pickle=False)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, OSError, MemoryError, NotImplementedError) as error:
        raise InputError(f"it is no .npz file, or is truncated or damaged ({error})") from None
    return {key: one.astype(np.int64) if one.dtype.kind == "i" else one for key, one in arrays.items()}
