"""Open files, which stand in for paths."""

from __future__ import annotations

import gzip
import io
import os
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from rnd.errors import InputError, shown


class Stream:
    """`name` tells the format, as a path's does."""

    def __init__(self, file: Any, suffix: str = "") -> None:
        own = getattr(file, "name", None)
        self._file, self.name = file, (os.path.basename(own) if isinstance(own, str) and own else "stream") + suffix

    def __str__(self) -> str:
        return self.name

    @property
    def holds_text(self) -> bool:
        return isinstance(self._content, str)

    def open(self, mode: str) -> io.BufferedReader:
        content = self._content.encode(errors="backslashreplace") if self.holds_text else self._content
        return io.BufferedReader(io.BytesIO(content))  # type: ignore[arg-type]

    @property
    def takes_gzip(self) -> bool:
        """Not if it holds text, or compresses by itself."""
        return not isinstance(self._file, gzip.GzipFile) and not self._takes_text

    @property
    def _takes_text(self) -> bool:
        """Whether the stream takes text, which its class does not tell: temporary files, for one, are wrapped."""
        try:
            self._file.write(b"")
        except TypeError:
            return True
        except (OSError, ValueError, AttributeError) as error:
            raise InputError(f"{self}: cannot be written: {error}") from None
        return False

    def write(self, content: bytes) -> None:
        takes_text = self._takes_text
        try:
            self._file.write(content.decode("utf-8-sig") if takes_text else content)
        except UnicodeDecodeError:
            raise InputError(f"{self}: this format needs a file that is open in binary mode") from None
        except (OSError, ValueError) as error:
            raise InputError(f"{self}: cannot be written: {error}") from None

    @cached_property
    def _content(self) -> Any:
        try:
            return self._file.read()
        except (OSError, ValueError) as error:
            raise InputError(f"cannot be read: {error}") from None


File = Path | Stream
FileName = str | os.PathLike[str] | IO[Any]


def as_file(given: Any, suffix: str = "") -> File:
    """`suffix` is for a stream whose own name has none."""
    if isinstance(given, Stream):
        return given
    if isinstance(given, str | os.PathLike):
        return Path(given)
    if not is_file(given):
        raise InputError(f"path: expected a file name or an open file, got {shown(given)}")
    return Stream(given, suffix * (not Path(str(getattr(given, "name", ""))).suffix))


def is_file(given: Any) -> bool:
    is_stream = (hasattr(given, "read") or hasattr(given, "write")) and not hasattr(given, "iloc")
    return is_stream or isinstance(given, str | os.PathLike)
