"""Reads xlsx workbooks, as rows of cells."""

from __future__ import annotations

import io
import itertools
import operator
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import Any, NamedTuple

from rnd.base.extras import optional_module
from rnd.errors import InputError
from rnd.io.streams import File
from rnd.io.tables.table import is_filled
from rnd.io.tables.typed_numbers import Percentage
from rnd.io.text import MOST_BYTES, read_bytes

LONGEST_CELL = 32_767
LONGEST_SHEET, WIDEST_SHEET = 1_048_576, 16_384
_STRICT_NAMES = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"http://purl.oclc.org/ooxml/officeDocument/": b"http://schemas.openxmlformats.org/officeDocument/2006/",
}
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell [^>]*ref="([A-Z]+\d+:[A-Z]+\d+)"')
_UNCOMPUTED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?:(?! t="str")[^<>])*><f\b[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


class Sheet(NamedTuple):
    title: str
    rows: list[tuple[int, Sequence[Any]]]
    """The rows that are not empty, with their numbers."""
    is_hidden: bool
    merged_number: str = ""
    """The first range of merged cells that holds a number."""
    uncomputed: str = ""
    """The first cell whose formula has no stored result."""


def read_sheets(path: File) -> list[Sheet]:
    openpyxl, content = optional_module("openpyxl", "an xlsx file", "tables"), io.BytesIO(read_bytes(path))
    try:
        with zipfile.ZipFile(content) as archive, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise InputError(f"the workbook is too large; the most is {MOST_BYTES:,} bytes unpacked")
            content = _transitional(archive) or content
            values, formulas = (
                openpyxl.load_workbook(content, read_only=True, data_only=flag) for flag in (True, False)
            )
            has_formulas = any(b"</f>" in archive.read(name) for name in archive.namelist() if "worksheets/" in name)
            has_shares = any("%" in form for form in _number_formats(values))
            sheets = [_unmerged(one, has_shares) for one in values.worksheets]
            for sheet, written in zip(sheets, formulas.worksheets, strict=True):
                if has_formulas and not sheet.is_hidden:
                    _check_computed(written, sheet.rows, bool(values.calculation and values.calculation.fullCalcOnLoad))
            return sheets
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(f"not a readable xlsx workbook ({error})") from None


def _number_formats(book: Any) -> set[str]:
    from openpyxl.styles.numbers import BUILTIN_FORMATS

    return {*book._number_formats, *(BUILTIN_FORMATS.get(style.numFmtId, "") for style in book._cell_styles)}


def _transitional(archive: zipfile.ZipFile) -> io.BytesIO | None:
    """A copy that openpyxl can read, if the workbook was saved as Strict Open XML."""
    if not any(
        strict in archive.read("xl/workbook.xml") for strict in _STRICT_NAMES if "xl/workbook.xml" in archive.namelist()
    ):
        return None
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as usual:
        for name in archive.namelist():
            content = archive.read(name)
            for strict, common in _STRICT_NAMES.items():
                content = content.replace(strict, common)
            usual.writestr(name, content)
    return copy


def _unmerged(sheet: Any, has_shares: bool) -> Sheet:
    """Each cell of a merged range gets what the range shows. Text is not spread sideways: it is a heading."""
    from openpyxl.utils import range_boundaries

    rows, first = _rows(sheet, has_shares), ""
    with sheet._get_source() as source:  # a read-only sheet has no other way to its ranges
        xml = source.read()
    ranges = [found.decode() for found in _MERGED.findall(xml)]
    uncomputed = next((found[1].decode() for found in _UNCOMPUTED.finditer(xml)), "")
    numbers, width = [number for number, _ in rows], max((len(row) for _, row in rows), default=0)
    for cells in ranges:
        left, top, right, bottom = range_boundaries(cells)
        start, end = bisect_left(numbers, top), bisect_right(numbers, bottom)
        if (
            start < end
            and numbers[start] == top
            and left <= len(rows[start][1])
            and is_filled(shown := rows[start][1][left - 1])
        ):
            is_number = isinstance(shown, int | float)
            right, first = min(right, width) if is_number else left, first or (cells if is_number else "")
            for position in range(start, end):
                row = [*rows[position][1], *[None] * (right - len(rows[position][1]))]
                row[left - 1 : right] = [shown] * (right - left + 1)
                rows[position] = numbers[position], row
    return Sheet(sheet.title, rows, sheet.sheet_state != "visible", first, uncomputed)


def _rows(sheet: Any, has_shares: bool = False) -> list[tuple[int, Sequence[Any]]]:
    """Cells' formats are looked at only if the workbook has one with a percent sign, since that is slow."""
    sheet.reset_dimensions()  # the stated size is often wrong
    rows = (list(map(_value, row)) for row in sheet.iter_rows()) if has_shares else sheet.iter_rows(values_only=True)
    numbered = enumerate(itertools.islice(rows, LONGEST_SHEET), start=1)
    return [(number, cells) for number, row in numbered if (cells := _trimmed(row))]


def _value(cell: Any) -> Any:
    """A sign that is quoted or escaped is only text, and does not scale the number."""
    is_share = type(cell.value) in (int, float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
    return Percentage(cell.value) if is_share else cell.value


def _trimmed(row: Sequence[Any]) -> Sequence[Any]:
    """The row up to its last filled cell. A format alone can make it 16,384 cells long."""
    if not row or is_filled(row[-1]):
        return row
    used = itertools.compress(itertools.count(), map(operator.is_not, row, itertools.repeat(None)))
    return row[: next((column + 1 for column in reversed(list(used)) if is_filled(row[column])), 0)]


def _check_computed(sheet: Any, rows: list[tuple[int, Sequence[Any]]], awaits_computing: bool) -> None:
    """A formula with no stored result would pass for an empty cell. Some programs store 0, to be computed."""
    values = dict(rows)
    results = [
        (number, next(iter(values.get(number, ())[position : position + 1]), None), cell)
        for number, row in _rows(sheet)
        for position, cell in enumerate(row)
        if (isinstance(cell, str) and cell.startswith("=")) or hasattr(cell, "ref")
    ]
    results = [(number, result, cell) for number, result, cell in results if result != cell]
    if results and all(result is None or (awaits_computing and result == 0) for _, result, _ in results):
        raise InputError(
            f"sheet {sheet.title!r}, row {results[0][0]}: a formula has no stored result; open and save the workbook"
        )


def continuation(header: str, piece: int) -> str:
    return f"{header} (continued {piece})"
