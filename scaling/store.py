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
from scaling.columns import FIRST_COLUMNS, columns_of
from scaling.measures import Row, with_measures

VERSION = 2
_RUN_VERSION = 1
_MOST_REWRITES = 3  # a shard that is still adding runs will write the table itself
_PLANNED = {*FIRST_COLUMNS, "instance_key", "method_key", "instance_parameters", "method_parameters"}


class Store:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)

    @contextmanager
    def locked(self, part: str = "") -> Iterator[None]:
        """Held while runs are added, for the whole study or a shard. The system releases it if the process dies."""
        import filelock

        try:
            for name in ("runs", "results"):
                (self.folder / name).mkdir(parents=True, exist_ok=True)
            lock = filelock.FileLock(self.folder / f".lock{part}", timeout=0)
            lock.acquire()
        except filelock.Timeout:
            raise InputError(
                f"{self.folder}: another command is running {'this shard' if part else 'a study'} in this folder"
            ) from None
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
            return as_objects(document.get("runs"), "runs", ["key", "instance", "method"], _PLANNED)

    def save(self, key: str, figures: Row, result: bytes | None) -> None:
        if result is not None:
            write_bytes(self.folder / "results" / f"{key}.json.gz", result, packed=True)
        write_text(
            self.folder / "runs" / f"{key}.json",
            dump({"format": "rnd-study-run", "version": _RUN_VERSION, **figures}, one_line=True),
        )

    def figures(self, key: str) -> Row | None:
        """None if the run is not done, or its file is damaged."""
        try:
            document = parse(read_text(self.folder / "runs" / f"{key}.json"))
            check_format(document, "rnd-study-run", _RUN_VERSION)
        except InputError:
            return None
        return {key: value for key, value in document.items() if key not in ("format", "version")}

    def result(self, key: str) -> bytes | None:
        try:
            return (self.folder / "results" / f"{key}.json.gz").read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from None

    def is_pending(self, key: str, retry_errors: bool) -> bool:
        figures = self.figures(key)
        return figures is None or (retry_errors and figures["status"] == "error")

    def rows(self) -> list[Row]:
        """The runs that are done, in the study's order."""
        rows = []
        for run in self.planned():
            if figures := self.figures(key := run.pop("key")):
                file = None if figures["status"] == "error" else f"results/{key}.json.gz"
                rows.append(run | figures | {"result_file": file})
        return with_measures(rows)

    def table(self) -> dict[str, list[Any]]:
        return columns_of(self.rows())

    def write_table(self) -> None:
        """Writes again if another shard has stored a run meanwhile, since its table may just have been replaced."""
        written = None
        for _ in range(_MOST_REWRITES):
            if written == (written := sum(1 for _ in self.folder.glob("runs/*.json"))):
                break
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
