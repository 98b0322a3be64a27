"""Numbers as people type them."""

import re
import unicodedata

PATTERNS = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{group} ']\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?", re.ASCII
    )
    for mark, group in (".,", ",.")
}
"""A number, by its decimal mark."""

NO_LIMIT = ("inf", "+inf", "infinity", "∞", "unlimited")
DASHES = ("-", "\u2013", "\u2014")

CURRENCY = re.compile(
    r"(?:[A-Z]{1,2})?[$€£¥₹₩₽]|\b(?:EUR|USD|GBP|CHF|JPY|CNY|SEK|NOK|DKK|PLN|CAD|AUD|kr\.?|zł)(?![A-Za-z])"
)


class Percentage(float):
    """A share that its workbook shows in percent, and so is not to be divided by 100 again."""


def bare_number(cell: str) -> str:
    """Without its currency. In accounts, brackets are a minus sign and a dash is zero."""
    cell = cell.strip()
    if not cell.isascii():
        wide = {ord(sign): unicodedata.normalize("NFKC", sign) for sign in cell if sign.isspace() or sign >= "\uff00"}
        cell = cell.translate(wide).replace("\u2212", "-").replace("\u2019", "'")
    bare, signs = CURRENCY.subn("", cell, count=1)
    bare = re.sub(r"^([+-])\s+", r"\1", bare.strip())
    if signs and bare in ("-", "\u2013"):
        return "0"
    return (f"-{bare[1:-1].strip()}" if bare[:1] + bare[-1:] == "()" else bare) or cell


def readings(cell: str, marks: str = ".,") -> dict[str, float]:
    """The value of a bare number under each decimal mark that fits it."""
    return {
        mark: float(re.sub(rf"[^\d{mark}eE+-]", "", cell).replace(mark, "."))
        for mark in marks
        if PATTERNS[mark].fullmatch(cell)
    }


def is_number(cell: object) -> bool:
    return bool(readings(bare_number(cell))) if isinstance(cell, str) else isinstance(cell, int | float)


def without_noise(value: float) -> float:
    """412.0000000000001 is 412."""
    return (
        float(nearest) if abs(value) < 1e13 and abs(value - (nearest := round(value))) <= 2e-15 * abs(value) else value
    )


def split_unit(cell: str) -> tuple[str, str] | None:
    """A number, and the words after it."""
    found = re.fullmatch(r"([+-]?[\d.,' ]*\d)\s*([^\d\s.,].*)", cell)
    return (found[1], found[2]) if found and readings(found[1]) else None
