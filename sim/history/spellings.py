"""Every way that one cell can be read as a date, a month, a quarter or a numbered period."""

import re
from datetime import date
from typing import NamedTuple

from sim.history.vocabulary import MONTHS, WEEKDAYS, fold, word_set

CERTAIN = ""
CLOCK = (
    r"[ T,_]+(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r" ?(?P<half>[AaPp])?\.?[Mm]?\.? ?(?:Z|[A-Z]{3,4})? ?(?:[+-]\d\d:?(?:\d\d)?)?"
)

_EPOCH = date(1970, 1, 1).toordinal()
_PIVOT = 40  # two-digit years run from 1940 to 2039
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+")
_ALLOWED = re.compile(r"[\w\s./,'’#-]+")
_CLOCK = re.compile(CLOCK + "$")
_FOOTNOTE = re.compile(
    r"(?i) ?([*†‡]+| [pr]|[(\[]([pre]|(prel|prov|rev|est)[a-z]*\.?|note ?\d+)[)\]]|\[\d\])$"
)
_FILLER = WEEKDAYS | word_set("st nd rd th er de of fy cy ending 年 月 日")
_MARKERS = {
    marker: grain
    for grain, markers in {
        "quarter": "q qtr quarter quartal trimestre",
        "week": "w wk week kw cw woche semana semaine",
        "month": "m month",
        "day": "d day",
        "year": "year",
        "step": "period",
    }.items()
    for marker in markers.split()
}


class Moment(NamedTuple):
    """One reading of a cell as a point in time."""

    grain: str
    """"day", "week", "month", "quarter", "year", "day of year" or "step"."""
    value: int
    """Days since 1970 if on the calendar, and otherwise the period's number."""
    calendar: bool = True


Readings = dict[str, Moment]
"""The moments that one cell may mean, by the order of its parts."""


def readings(text: str, hint: str | None = None) -> Readings:
    """Return the moments that a cell may mean, keyed by the order of its parts, such as "dmy".

    A cell with one meaning has the key `CERTAIN`. `hint` is the role of the column's header, such
    as "week". Without a hint, digits alone must have three parts or a year in full.
    """
    if len(text) > 60:
        return {}
    text = fold(_CLOCK.sub("", text) if ":" in text else unmarked(text))
    if not _ALLOWED.fullmatch(text):
        return {}
    tokens = [token for token in _TOKEN.findall(text) if token not in _FILLER]
    numbers = [token for token in tokens if token.isdigit() and token.isascii()]
    words = [token for token in tokens if token not in numbers]
    if not words:
        meanings = _digits(numbers, hint or ("year" if text.startswith("fy") else None))
    elif len(words) == 1 and words[0] in _MARKERS:
        meanings = _marked(_MARKERS[words[0]], numbers, tokens.index(words[0]))
    elif words in (["p"], ["t"]) and hint:
        grain = "quarter" if hint == "quarter" else "step"
        meanings = _marked(grain, numbers, tokens.index(words[0]))
    elif words[-1] in MONTHS and words[:-1] in ([], ["week"], ["w", "c"], ["w", "e"]):
        meanings = _named(MONTHS[words[-1]], numbers, tokens[0] == words[0])
    elif words in (["week"], ["w", "c"], ["w", "e"]) and len(numbers) == 3:
        meanings = _digits(numbers, hint)
    else:
        meanings = {}
    return {order: moment for order, moment in meanings.items() if moment}


def unmarked(text: str) -> str:
    """Remove the mark of a provisional or revised figure from a period, as in `May 2023(p)`."""
    return _FOOTNOTE.sub("", text)


def as_period(text: str) -> Moment | None:
    """Return the first reading of a cell that is known to be a period, or None if it has none."""
    return next(iter(readings(text, "period").values()), None)


def on_calendar(grain: str, year: int, part: int = 1, day: int = 1) -> Moment | None:
    """Return the first day of a period, or None if the calendar has no such date.

    Args:
        grain: "day", "week", "month", "quarter" or "year".
        year: The year in full.
        part: The number of the week, month or quarter. For a day, the number of its month.
        day: The day of the month.
    """
    try:
        if grain == "week":
            first = date.fromisocalendar(year, 1, 1).toordinal() + 7 * (part - 1)
            return Moment(grain, first - _EPOCH) if 0 <= part <= 53 else None
        month = 3 * part - 2 if grain == "quarter" else part
        return Moment(grain, date(year, month, day).toordinal() - _EPOCH)
    except (ValueError, OverflowError):
        return None


def yearless(month: int, day: int) -> Moment | None:
    """Return a date with no year as its number in a leap year, or None if there is no such date."""
    leap = on_calendar("day", 1972, month, day)
    return leap and Moment("day of year", leap.value - 729, calendar=False)


def _year(digits: str) -> int:
    """Return the year that two or four digits stand for, or 0 (an invalid year) if none."""
    if len(digits) <= 2:
        return int(digits) + (1900 if int(digits) >= _PIVOT else 2000)
    return int(digits) if len(digits) == 4 and 1800 <= int(digits) <= 2200 else 0


def _digits(parts: list[str], hint: str | None) -> dict[str, Moment | None]:
    if len(parts) == 1 and hint:
        (whole,) = parts
        if len(whole) == 4:
            return {CERTAIN: on_calendar("year", _year(whole))}
        if len(whole) == 6 or (len(whole) == 5 and hint == "quarter"):
            parts = [whole[:4], whole[4:]]
        elif len(whole) == 8 and _year(whole[:4]) and int(whole[4:6]) <= 12:
            parts = [whole[:4], whole[4:6], whole[6:]]
        elif len(whole) in (7, 8):
            parts = [whole[:-6], whole[-6:-4], whole[-4:]]
    if len(parts) == 3:
        a, b, c = map(int, parts)
        if len(parts[0]) == 4:
            return {CERTAIN: on_calendar("day", a, b, c)}
        year = _year(parts[2]) if len(parts[2]) > 1 else 0
        return {
            "dmy": on_calendar("day", year, b, a),
            "mdy": on_calendar("day", year, a, b),
            "ymd": on_calendar("day", _year(parts[0]), b, c) if len(parts[0]) == 2 else None,
        }
    if len(parts) == 2:
        short, long = sorted(parts, key=len)
        if len(long) == 4 and len(short) <= 2:
            grain = hint if hint in ("week", "quarter") else "month"
            if hint == "year" and (int(long) + 1) % 100 == int(short):
                return {CERTAIN: on_calendar("year", _year(long))}  # such as 2011/12
            return {CERTAIN: on_calendar(grain, _year(long), int(short))}
        if hint and len(long) <= 2:
            a, b = map(int, parts)
            return {
                "my": on_calendar("month", _year(parts[1]), a),
                "ym": on_calendar("month", _year(parts[0]), b),
                "dm": yearless(b, a),
                "md": yearless(a, b),
            }
    return {}


def _named(month: int, parts: list[str], month_leads: bool) -> dict[str, Moment | None]:
    if not parts:
        return {CERTAIN: Moment("month", month, calendar=False)}
    if len(parts) == 1:
        as_year = on_calendar("month", _year(parts[0]), month)
        if len(parts[0]) > 2:
            return {CERTAIN: as_year}
        return {"month and year": as_year, "day and month": yearless(month, int(parts[0]))}
    if len(parts) == 2:
        first, second = parts
        if len(first) == 4:
            return {CERTAIN: on_calendar("day", _year(first), month, int(second))}
        usual = on_calendar("day", _year(second), month, int(first))
        if len(second) == 4 or month_leads:
            return {CERTAIN: usual}
        year_first = on_calendar("day", _year(first), month, int(second))
        return {"dmy": usual, "ymd": year_first if len(first) == 2 else None}
    return {}


def _marked(grain: str, parts: list[str], marker_at: int) -> dict[str, Moment | None]:
    """Read a period that is marked by a word or letter, as in `Week 7`, `1985Q1` or `2024-W05`."""
    if len(parts) == 1:
        if grain == "year" and len(parts[0]) == 4:
            return {CERTAIN: on_calendar(grain, _year(parts[0]))}
        return {CERTAIN: Moment(grain, int(parts[0]), calendar=False)}
    if len(parts) == 2 and grain in ("week", "month", "quarter"):
        first, second = parts
        year_leads = len(first) == 4 or (len(first) == 2 and len(second) < 4 and marker_at == 1)
        year, part = (first, second) if year_leads else (second, first)
        return {CERTAIN: on_calendar(grain, _year(year), int(part))}
    if len(parts) == 2 and grain == "step" and len(parts[0]) == 4 and len(parts[1]) <= 2:
        return {CERTAIN: Moment(grain, int(parts[0]) * 100 + int(parts[1]), calendar=False)}
    if len(parts) == 3 and grain == "week" and marker_at == 0:
        return _digits(parts, None)
    return {}
