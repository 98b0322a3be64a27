"""xlsx workbooks, as rows of cells."""

from __future__ import annotations

import io
import itertools
import math
import re
import warnings
import zipfile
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
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Sheet(NamedTuple):
    title: str
    rows: list[tuple[int, Sequence[Any]]]
    """Those that are not empty, with their numbers."""
    is_hidden: bool


def read_sheets(path: File) -> list[Sheet]:
    openpyxl, content = optional_module("openpyxl", "an xlsx file", "tables"), io.BytesIO(read_bytes(path))
    try:
        with zipfile.ZipFile(content) as archive, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise InputError(f"the workbook is too large; the most is {MOST_BYTES:,} bytes unpacked")
            values, formulas = (
                openpyxl.load_workbook(content, read_only=True, data_only=flag) for flag in (True, False)
            )
            has_formulas = any(b"</f>" in archive.read(name) for name in archive.namelist() if "worksheets/" in name)
            sheets = [Sheet(one.title, _rows(one), one.sheet_state != "visible") for one in values.worksheets]
            for sheet, written in zip(sheets, formulas.worksheets, strict=True):
                if has_formulas and not sheet.is_hidden:
                    _check_computed(written, sheet.rows)
            return sheets
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(f"not a readable xlsx workbook ({error})") from None


def _rows(sheet: Any) -> list[tuple[int, Sequence[Any]]]:
    sheet.reset_dimensions()  # the stated size is often wrong
    rows = enumerate(itertools.islice(sheet.iter_rows(values_only=True), _LONGEST_SHEET), start=1)
    return [(number, row) for number, row in rows if any(map(is_filled, row))]


def _check_computed(sheet: Any, rows: list[tuple[int, Sequence[Any]]]) -> None:
    """A formula with no stored result would otherwise pass for an empty cell."""
    values = dict(rows)
    if any(
        value is not None and str(cell).startswith("=") and cell != value
        for number, row in _rows(sheet)
        for cell, value in zip(row, values.get(number, ()), strict=False)
    ):
        return
    for number, row in _rows(sheet):
        if tuple(row) != tuple(values.get(number, ())):
            raise InputError(
                f"sheet {sheet.title!r}, row {number}: a formula has no stored result; open and save the workbook"
            )


def write_workbook(path: File, sheets: dict[str, dict[str, list[Any]]]) -> None:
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
    workbook.save(content)
    write_bytes(path, content.getvalue())
    warn_of_loss(path, ["control characters, which a workbook cannot hold"] * bool(replaced))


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
