"""Matches two lists of dates that are spelt differently."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from datetime import datetime

from rnd.reading import doubt

_ISO = re.compile(r"\d{4}\D")


def matched_dates(wanted: Sequence[str | None], own: Sequence[str | None]) -> list[int] | None:
    """For each wanted date, its position among the others, if both lists are the same dates."""
    matches = []
    for ones in _readings(wanted) if len(wanted) == len(own) else ():
        for others in _readings(own):
            if (position := {key: q for q, key in enumerate(others)}).keys() == set(ones):
                matches.append([position[key] for key in ones])
    if (in_order := list(range(len(own)))) in matches:
        return in_order
    if any(match != matches[0] for match in matches):
        doubt(f"dates such as {own[0]!r} and {wanted[0]!r} match with day or month first; write 2030-01-31")
    return next(iter(matches), None)


def _readings(names: Sequence[str | None]) -> list[list[tuple[datetime, int]]]:
    """The dates with the day first and with the month first, each with how often it has come before."""
    from dateutil import parser

    readings = []
    for is_day_first in (True, False):
        seen: Counter[datetime] = Counter()
        keys = []
        for name in names:
            if not name or not re.search(r"\d\D+\d|\d\s*[A-Za-z]{2}|[A-Za-z]{3}\W*\d", name):
                return []
            try:
                with warnings.catch_warnings(action="error"):  # of a time zone that it does not know
                    date = parser.parse(
                        name, default=datetime(2000, 1, 1), dayfirst=is_day_first and not _ISO.match(name)
                    )
            except (ValueError, OverflowError, Warning):
                return []
            keys.append((date, seen[date]))
            seen[date] += 1
        readings.append(keys)
    return readings
