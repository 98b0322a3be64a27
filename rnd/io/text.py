"""The one place where files become text, and text becomes files."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import re
import secrets
import zlib
from pathlib import Path
from typing import Any

from rnd.errors import InputError
from rnd.io.streams import File, Stream
from rnd.reading import doubt

MOST_BYTES = 1 << 29
"""The largest file, after gzip."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def extension(path: File) -> str:
    """The extension that tells the format: in lower case, and without `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def stem(path: File) -> str:
    return Path(re.sub(r"(?i)\.gz$", "", path.name)).stem


def read_text(path: File, encoding: str | None = None) -> str:
    """A file's text with plain line ends, whatever its encoding, and unpacked if it is gzipped."""
    text, _, remark = decoded_text(path, encoding)
    if remark:
        doubt(f"{path}: {remark}")
    return text


def decoded_text(path: File, encoding: str | None) -> tuple[str, str | None, str]:
    """Also any code page that had to be guessed, and what the user should know of the decoding."""
    encoding = "utf-8" if isinstance(path, Stream) and path.holds_text else encoding
    text, guessed, remark = _decode(read_bytes(path), encoding)
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text, guessed, remark


def head_of(path: File) -> str:
    """Enough of a file's start to tell its format. Nothing, if it is a pipe."""
    if isinstance(path, Path) and path.exists() and not path.is_file():
        return ""
    try:
        with path.open("rb") as file:
            raw = (gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file).read(1 << 16)
    except (OSError, EOFError, zlib.error):
        raw = read_bytes(path)  # which names the cause
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None) or _unmarked_utf16(raw)
    return raw.decode(encoding or "latin-1", errors="replace").replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: File) -> bytes:
    too_large = InputError(f"the file is too large; the most is {MOST_BYTES:,} bytes, after gzip")
    try:
        with path.open("rb") as opened:
            file: Any = opened if opened.seekable() else io.BufferedReader(io.BytesIO(opened.read(MOST_BYTES + 1)))
            if (size := file.seek(0, os.SEEK_END)) > MOST_BYTES:
                raise too_large
            file.seek(0)
            if file.peek(2)[:2] != b"\x1f\x8b":
                return file.read()
            if file.seek(max(size - 4, 0)) and int.from_bytes(file.read(), "little") > MOST_BYTES:
                raise InputError(f"the gzip data is truncated, or too large; the most is {MOST_BYTES:,} bytes")
            file.seek(0)
            with gzip.GzipFile(fileobj=file) as unpacked:
                # Counted first, so that a small file that unpacks to a huge one takes no memory.
                while unpacked.read(1 << 20):
                    if unpacked.tell() > MOST_BYTES:
                        raise too_large
                unpacked.seek(0)
                return unpacked.read()
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"the gzip data is truncated or damaged ({error})") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None


def _decode(raw: bytes, encoding: str | None) -> tuple[str, str | None, str]:
    encoding = encoding or next((name for mark, name in _MARKS if raw.startswith(mark)), None) or _unmarked_utf16(raw)
    encoding = encoding or _declared_by_xml(raw)
    try:
        return raw.decode(encoding or "utf-8"), None, ""
    except LookupError:
        raise InputError(f"encoding: unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        line = raw.count(b"\n", 0, start) + 1
        if encoding:
            raise InputError(f"line {line}: not valid {encoding} text") from None
        if getattr(error, "reason", "") == "unexpected end of data" and raw[start] >= 0xC2 and start < len(raw) - 1:
            raise InputError(f"line {line}: the file ends inside a character; it looks truncated") from None
    if (mended := _mostly_utf8(raw)) is not None:
        return (
            mended,
            None,
            f"line {line} is not UTF-8 like the rest, so such bytes were read as cp1252; check the names",
        )
    guess = _code_page(raw)
    remark = f"line {line} is not UTF-8, so the file was read as {guess}; if names look wrong, give the encoding"
    return raw.decode(guess, errors="surrogateescape"), guess, remark


def _mostly_utf8(raw: bytes) -> str | None:
    """A UTF-8 file with some lines pasted in from a Western code page. Reading it all as that would garble the rest."""
    valid = raw.decode("utf-8", errors="ignore")
    stray_bytes = len(raw) - len(valid.encode())
    if b"\0" in raw[:4096] or stray_bytes > len(valid) - len(valid.encode("ascii", errors="ignore")):
        return None
    escapes = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
    return raw.decode("utf-8", errors="surrogateescape").translate(escapes)


def _declared_by_xml(raw: bytes) -> str | None:
    """Editors change a file's encoding and leave its declaration, so valid UTF-8 is taken as that."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", raw[:200])
    if declared is None or declared[1].lower().startswith(b"utf"):
        return None
    try:
        raw.decode("utf-8")
    except UnicodeError:
        return (
            "cp1252"
            if declared[1].lower() == b"iso-8859-1" and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", raw)
            else declared[1].decode()
        )
    return None


def _unmarked_utf16(raw: bytes) -> str | None:
    """Our formats are mostly ASCII, which in UTF-16 has a zero in every other byte."""
    even, odd = raw[:400:2], raw[1:400:2]
    if 2 * odd.count(0) > len(odd) > 2 * even.count(0):
        return "utf-16-le"
    return "utf-16-be" if 2 * even.count(0) > len(even) > 2 * odd.count(0) else None


def _code_page(raw: bytes) -> str:
    from charset_normalizer import from_bytes

    if b"\0" in raw[:4096]:
        raise InputError("this is not a text file")
    # Only the words with other letters say anything about the code page.
    words = re.findall(rb"[A-Za-z]{0,30}[\x80-\xff][A-Za-z\x80-\xff]*", raw[: 1 << 22]) or [raw[-200:]]
    sample = b" ".join(list(dict.fromkeys(words))[:2000])
    foreign = sum(byte > 127 for byte in sample)
    pages = ["cp1252"] if 2 * foreign <= len(sample) else []  # Western words are mostly ASCII; other scripts are not
    candidates = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950", "cp1250", "cp1252"]
    pages += [match.encoding for match in from_bytes(sample, cp_isolation=candidates)] + ["cp1252", "cp1250"]
    for page in pages:
        try:
            raw.decode(page)
        except UnicodeError:
            continue
        return page
    return "latin-1"


def check_writable(path: Path) -> None:
    """Refuses a path that `write_bytes` would fail on, without touching a file that is there."""
    if path.is_dir():
        raise InputError(f"{path}: cannot be written: it is a folder")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"{path}: cannot be written: it is read-only")
    if not _is_stream(path):
        try:
            probe = _temporary(path.resolve())
            probe.touch(exist_ok=False)
            probe.unlink()
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    if path.is_file():
        try:
            path.open("r+b").close()  # Windows refuses this while Excel has the file
        except PermissionError:
            raise InputError(f"{path}: cannot be written: another program has it open; close it there") from None


def write_text(path: File, text: str) -> None:
    write_bytes(path, text.encode("utf-8", errors="backslashreplace"))


def write_bytes(path: File, content: bytes, *, packed: bool = False) -> None:
    """Writes atomically: readers see the old file or the whole new one. A name ending in `.gz` is gzipped."""
    if path.name.lower().endswith(".gz") and not packed and (isinstance(path, Path) or path.takes_gzip):
        content = gzip.compress(content, compresslevel=6, mtime=0)
    if isinstance(path, Stream):
        path.write(content)
        return
    try:
        if _is_stream(path):
            path.write_bytes(content)
        else:
            _replace(path.resolve(), content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _replace(path: Path, content: bytes) -> None:
    temporary = _temporary(path)
    try:
        with temporary.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            temporary.chmod(path.stat().st_mode)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def _is_stream(path: Path) -> bool:
    """A device or a pipe must be written to, not replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()


def _temporary(path: Path) -> Path:
    return path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.tmp")
