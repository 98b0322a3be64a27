"""The files beside a study that a user's method is made of. They travel with each run."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rnd.errors import InputError

_MOST_SENT_BYTES = 20e6  # a larger file must be on the worker already


class _File(NamedTuple):
    digest: str
    mode: int
    content: bytes | None


@dataclass(frozen=True)
class UserFiles:
    """Files as they were when the study began, by their paths within a folder."""

    folder: Path
    files: dict[str, _File]

    @classmethod
    def read(cls, folder: Path, names: Iterable[str]) -> UserFiles:
        files = {}
        for name in sorted(names):
            try:
                status = (path := folder / name).stat()
                is_sent = status.st_size <= _MOST_SENT_BYTES and not _is_outside(name)
                files[name] = _File(_digest(path), status.st_mode, path.read_bytes() if is_sent else None)
            except OSError as error:
                raise InputError(f"{folder / name}: cannot be read: {error.strerror}") from None
        return cls(folder.resolve(), files)

    @property
    def digests(self) -> dict[str, str]:
        return {name: file.digest for name, file in self.files.items()}

    def placed(self, scratch: Path) -> Path:
        """The folder itself if it holds the same files on this machine, and else a copy of them under `scratch`."""
        if self.folder.is_dir() and all(map(self._is_here, self.files)):
            return self.folder
        (copy := scratch / "files").mkdir()
        for name, file in self.files.items():
            if file.content is not None:
                (copy / name).parent.mkdir(parents=True, exist_ok=True)
                (copy / name).write_bytes(file.content)
                (copy / name).chmod(file.mode)
            elif not (Path(name).is_absolute() and self._is_here(name)):
                raise InputError(f"{name} has changed since the study began, or the worker lacks it and is not sent it")
        return copy

    def _is_here(self, name: str) -> bool:
        return (path := self.folder / name).is_file() and _digest(path) == self.files[name].digest


def _is_outside(name: str) -> bool:
    return Path(name).is_absolute() or ".." in Path(name).parts


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
