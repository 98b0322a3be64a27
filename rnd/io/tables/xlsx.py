"""xlsx workbooks, as rows of cells."""

from __future__ import annotations

import io
import itertools
import math
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from rnd.base.extras import optional_module
from rnd.errors import InputError
from rnd.io.formats import warn_of_loss
from rnd.io.streams import File
from rnd.io.tables.table import is_filled
from rnd.io.text import MOST_BYTES, read_bytes, write_bytes

LONGEST_CELL = 32_767
_LONGEST_SHEET, _WIDEST_SHEET = 1_048_576, 16_384
_STRICT_NAMES = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"http://purl.oclc.org/ooxml/officeDocument/": b"http://schemas.openxmlformats.org/officeDocument/2006/",
}
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell [^>]*ref="([A-Z]+\d+:[A-Z]+\d+)"')
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_MOST_FORMATTED = 10_000  # rows; a format for each cell of more would take longer than the solve
_AMOUNT_HEADERS = re.compile(r"value$|(total_)?capacity|cost|existing|spend|count|length|flow|peak|unserved")


class Sheet(NamedTuple):
    title: str
    rows: list[tuple[int, Sequence[Any]]]
    """Those that are not empty, with their numbers."""
    is_hidden: bool
    merged_number: str = ""
    """The first range of merged cells that holds a number."""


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
            sheets = [_unmerged(one) for one in values.worksheets]
            for sheet, written in zip(sheets, formulas.worksheets, strict=True):
                if has_formulas and not sheet.is_hidden:
                    _check_computed(written, sheet.rows, bool(values.calculation and values.calculation.fullCalcOnLoad))
            return sheets
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(f"not a readable xlsx workbook ({error})") from None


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


def _unmerged(sheet: Any) -> Sheet:
    """Each cell of a merged range gets what the range shows. Text is not spread sideways: it is a heading."""
    from openpyxl.utils import range_boundaries

    rows, first = _rows(sheet), ""
    with sheet._get_source() as source:  # a read-only sheet has no other way to its ranges
        ranges = [found.decode() for found in _MERGED.findall(source.read())]
    numbers = [number for number, _ in rows]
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
            right, first = right if is_number else left, first or (cells if is_number else "")
            for position in range(start, end):
                row = [*rows[position][1], *[None] * (right - len(rows[position][1]))]
                row[left - 1 : right] = [shown] * (right - left + 1)
                rows[position] = numbers[position], row
    return Sheet(sheet.title, rows, sheet.sheet_state != "visible", first)


def _rows(sheet: Any) -> list[tuple[int, Sequence[Any]]]:
    sheet.reset_dimensions()  # the stated size is often wrong
    rows = enumerate(itertools.islice(sheet.iter_rows(values_only=True), _LONGEST_SHEET), start=1)
    return [(number, row) for number, row in rows if any(map(is_filled, row))]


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


def write_workbook(
    path: File,
    sheets: dict[str, dict[str, list[Any]]],
    notes: dict[str, dict[str, str]] | None = None,
    *,
    formatted: bool = False,
) -> None:
    """`notes` go with the headers."""
    openpyxl = optional_module("openpyxl", "an xlsx file", "tables")
    workbook, content, replaced = openpyxl.Workbook(), io.BytesIO(), 0
    workbook.remove(workbook.active)
    for name, whole in sheets.items():
        columns = dict(_in_pieces(whole))
        if len(columns) > _WIDEST_SHEET or any(len(cells) >= _LONGEST_SHEET for cells in columns.values()):
            raise InputError(f"{path}: the {name} do not fit on a sheet; write a CSV file")
        if any(len(header) > LONGEST_CELL for header in columns):
            raise InputError(f"{path}: a name is too long for a cell; write a CSV file")
        sheet = workbook.create_sheet(name)
        for number, row in enumerate(itertools.chain([columns], zip(*columns.values(), strict=True)), start=1):
            for column, value in enumerate(row, start=1):
                # Spreadsheets keep 15 digits of a number, so longer ids would merge.
                if isinstance(value, str) or (isinstance(value, int) and abs(value) > 10**15):
                    text, count = _CONTROL.subn("\ufffd", str(value))
                    sheet.cell(number, column, text).data_type, replaced = "s", replaced + count
                elif isinstance(value, float) and math.isfinite(value):
                    sheet.cell(number, column, repr(float(value))).data_type = "n"  # openpyxl would write 16 digits
                else:
                    sheet.cell(number, column, value)
        for cell in sheet[1] if notes else ():
            cell.comment = openpyxl.comments.Comment(notes[name][cell.value], "rnd", height=90, width=280)  # type: ignore[index]
        if notes or formatted:
            _format(sheet, columns, openpyxl.styles)
    workbook.save(content)
    write_bytes(path, content.getvalue())
    warn_of_loss(path, ["control characters, which a workbook cannot hold"] * bool(replaced))


def _format(sheet: Any, columns: dict[str, list[Any]], styles: Any) -> None:
    """For reading: headers that stay in sight, columns that fit, and numbers with their thousands."""
    sheet.freeze_panes = "A2"
    for (header, values), (top, *cells) in zip(columns.items(), sheet.iter_cols(), strict=False):
        top.font, top.fill = styles.Font(bold=True), styles.PatternFill("solid", fgColor="DDE6F0")
        amounts = [value for value in values if type(value) in (int, float)]
        is_amount = _AMOUNT_HEADERS.match(header) is not None and len(values) <= _MOST_FORMATTED
        is_fine = any(0 < abs(value) < 0.1 for value in amounts)
        pattern = "General" if is_fine else "#,##0.00" if any(value % 1 for value in amounts) else "#,##0"
        for cell, value in zip(cells, values, strict=True) if is_amount else ():
            cell.number_format = (
                pattern if header != "value" else "#,##0.00" if type(value) is float and value % 1 else "#,##0"
            )
            if header == "value":
                cell.alignment = styles.Alignment(horizontal="left")
        texts = (f"{value:,.2f}" if isinstance(value, float) else str(value or "") for value in values[:2000])
        sheet.column_dimensions[top.column_letter].width = min(3 + max(len(header), *map(len, texts), 4), 60)


def continuation(header: str, piece: int) -> str:
    return f"{header} (continued {piece})"


def _in_pieces(columns: dict[str, list[Any]]) -> Iterator[tuple[str, list[Any]]]:
    """Text that is too long for a cell goes on in further columns."""
    for header, cells in columns.items():
        yield header, [cell[:LONGEST_CELL] if isinstance(cell, str) else cell for cell in cells]
        longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
        for piece, start in enumerate(range(LONGEST_CELL, longest, LONGEST_CELL), start=1):
            rest = [cell[start : start + LONGEST_CELL] or None if isinstance(cell, str) else None for cell in cells]
            yield continuation(header, piece), rest
