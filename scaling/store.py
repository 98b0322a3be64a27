"""A study's folder.

    study.json              the runs that the study last asked for
    runs/KEY.json           one run's figures; it is written last, and marks the run as done
    results/KEY.json.gz     its result file
    results.csv, report.html

Every file is written atomically, and nothing is ever deleted.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rnd.base.extras import optional_module
from rnd.errors import InputError, located
from rnd.io.json.documents import as_objects, check_format, dump, parse
from rnd.io.tables.files import write_sheets
from rnd.io.text import read_text, write_bytes, write_text

Row = dict[str, Any]

VERSION = 1
_FIRST_COLUMNS = (
    *("instance", "method", "seed", "status", "objective", "bound", "gap", "seconds", "peak_memory_mb", "message"),
    *("stopped_by", "problem", "nodes", "edges", "scenarios", "solver", "time_limit", "work_limit"),
    *("gap_limit", "threads", "result_file", "patience"),
)


class Store:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Held while runs are added. The system releases it if the process dies."""
        import filelock

        try:
            for name in ("runs", "results"):
                (self.folder / name).mkdir(parents=True, exist_ok=True)
            lock = filelock.FileLock(self.folder / ".lock", timeout=0)
            lock.acquire()
        except filelock.Timeout:
            raise InputError(f"{self.folder}: another command is running a study in this folder") from None
        except OSError as error:
            raise InputError(f"{self.folder}: cannot be written: {error.strerror}") from None
        try:
            if (self.folder / "study.json").exists():
                self.planned()  # refuses a folder from a newer release before anything in it is touched
            yield
        finally:
            lock.release()

    def save_plan(self, runs: list[Row]) -> None:
        write_text(self.folder / "study.json", dump({"format": "rnd-study", "version": VERSION, "runs": runs}))

    def planned(self) -> list[Row]:
        with located(path := self.folder / "study.json"):
            document = parse(read_text(path))
            check_format(document, "rnd-study", VERSION)
            return as_objects(document.get("runs"), "runs", ["key", "instance", "method"], {*_FIRST_COLUMNS})

    def save(self, key: str, figures: Row, result: bytes | None) -> None:
        if result is not None:
            write_bytes(self.folder / "results" / f"{key}.json.gz", result, packed=True)
        write_text(
            self.folder / "runs" / f"{key}.json",
            dump({"format": "rnd-study-run", "version": VERSION, **figures}, one_line=True),
        )

    def figures(self, key: str) -> Row | None:
        """None if the run is not done, or its file is damaged."""
        try:
            document = parse(read_text(self.folder / "runs" / f"{key}.json"))
            check_format(document, "rnd-study-run", VERSION)
        except InputError:
            return None
        return {key: value for key, value in document.items() if key not in ("format", "version")}

    def rows(self) -> Iterator[Row]:
        """The runs that are done, in the study's order."""
        for run in self.planned():
            if figures := self.figures(key := run.pop("key")):
                yield (
                    run | figures | {"result_file": None if figures["status"] == "error" else f"results/{key}.json.gz"}
                )

    def table(self) -> dict[str, list[Any]]:
        columns: dict[str, list[Any]] = {name: [] for name in _FIRST_COLUMNS}
        for count, row in enumerate(self.rows()):
            row.pop("trace", None)
            row |= {f"seconds_{name.replace(' ', '_')}": seconds for name, seconds in row.pop("phases", {}).items()}
            row |= {f"version_{name}": version for name, version in row.pop("versions", {}).items()}
            for name in row:
                columns.setdefault(name, [None] * count if name not in columns else [])
            for name, cells in columns.items():
                cells.append(row.get(name))
        return {name: columns[name] for name in [*_FIRST_COLUMNS, *sorted(columns.keys() - {*_FIRST_COLUMNS})]}

    def write_table(self) -> None:
        write_sheets(self.folder / "results.csv", {"results": self.table()})


def results(folder: str | os.PathLike[str]) -> Any:
    """The finished runs in a study's folder, as a DataFrame with the columns of `results.csv`.

    Parameters
    ----------
    folder
        A study's, as given to `run`.

    Examples
    --------
    >>> import scaling
    >>> study = scaling.Study(generators=[{"family": "hypercube", "dimension": [1, 2]}])
    >>> runs = scaling.run(study, "cubes", workers=1)
    >>> len(scaling.results("cubes"))
    2
    """
    return optional_module("pandas", "a study", "scaling").DataFrame(Store(folder).table())
