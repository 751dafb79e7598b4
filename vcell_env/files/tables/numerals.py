"""Numbers as people write them: decimal commas, digit groups, degree signs, dates."""

import math
import re
import unicodedata
from array import array
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, datetime

from ..problems import quoted

_SIGNS = str.maketrans("−–’′″”º", "--''\"\"°", "\u200b\u200e\u200f\ufeff")
_PLAIN = re.compile(r"[+-]?(?:\d+([.,])?\d*|([.,])\d+)(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '])(?:\d{2,3}\1)*\d{3}(?:(?!\1)([.,])\d*)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_PART = r"(\d+(?:\.\d+)?)"
_ANGLE = re.compile(rf"([+-]?){_PART}(?:[°: ] ?(?:{_PART}(?:[': ] ?(?:{_PART}(?:\"|'')?)?)?)?)?")
_TIME_OF_DAY = re.compile(r"(?<![\d:])(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?) ?([AaPp][Mm])?")
_HEMISPHERES = ({"E": 1, "W": -1}, {"N": 1, "S": -1})


def tidy(text: str) -> str:
    """A cell's `text` with plain signs and digits, and without what surrounds its number."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_SIGNS))
    # Spreadsheets keep a number as text with a leading apostrophe, or as ="12.5".
    return text.strip().removeprefix("'").removeprefix('="').strip('" ')


def parse_degrees(text: str, axis: int) -> float | None:
    """A longitude (axis 0) or latitude (axis 1), decimal or in minutes and seconds."""
    try:
        value = float(text)
    except ValueError:
        return _parse_angle(tidy(text).replace(",", ".").upper(), axis)
    return value if math.isfinite(value) and "_" not in text else None


def _parse_angle(text: str, axis: int) -> float | None:
    if _PLAIN.fullmatch(text):
        return float(text)
    letter = next((end for end in (text[:1], text[-1:]) if end in _HEMISPHERES[axis]), "")
    match = _ANGLE.fullmatch(text.replace(letter, "", 1).strip())
    if not match or (letter and match[1]):
        return None
    degrees, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
    if max(minutes, seconds) >= 60:
        return None
    sign = -1 if match[1] == "-" else _HEMISPHERES[axis].get(letter, 1)
    return sign * (degrees + minutes / 60 + seconds / 3600)


def parse_date(text: str) -> tuple[float, str | None] | None:
    """An ISO date as seconds since 1970; any other as seconds into its day, and that day's text."""
    with suppress(ValueError):
        date = datetime.fromisoformat(text.strip())
        return date.replace(tzinfo=date.tzinfo or UTC).timestamp(), None
    if not (clock := _TIME_OF_DAY.search(text)):
        return None
    hours, minutes, seconds, half = clock.groups()
    hour = int(hours) % 12 + 12 * (half.upper() == "PM") if half else int(hours)
    time_s = 3600 * hour + 60 * int(minutes) + float(seconds.replace(",", "."))
    return time_s, text.replace(clock[0], "").strip()


def number_or_date(text: str) -> float | None:
    """The value of a number, or the seconds of a date."""
    if (number := NumberParser().parse(text)) is not None:
        return number
    return date[0] if (date := parse_date(text)) else None


def loose_number(text: str) -> float | None:
    """The value of `text` in any unit, for telling data from headings."""
    readings = (parse_degrees(text, 0), parse_degrees(text, 1), NumberParser("m").parse(text))
    return next((value for value in readings if value is not None), None)


def numbers_in(texts: Iterable[str]) -> list[float]:
    """The values of those `texts` that are numbers."""
    return [value for value in map(loose_number, texts) if value is not None]


class NumberParser:
    """Reads the numbers of one file, whose other values show what "1,234" means.

    Args:
        suffix: A unit that may follow a number, such as "m".
    """

    def __init__(self, suffix: str = "") -> None:
        self._suffix, self._count = suffix, 0
        self._decimal_marks: set[str] = set()
        self._doubtful = {".": array("I"), ",": array("I")}

    def parse(self, text: str) -> float | None:
        """The next number, or None if `text` is none. A lone mark is decimal until `settle`."""
        text = tidy(text).removesuffix(self._suffix).rstrip()
        if match := _EITHER.fullmatch(text):
            self._doubtful[match[1]].append(self._count)
        elif match := _PLAIN.fullmatch(text):
            self._decimal_marks.update(match[1] or match[2] or "")
        elif match := _GROUPED.fullmatch(text):
            self._decimal_marks.update(match[2] or {".": ",", ",": "."}.get(match[1], ""))
            text = text.replace(match[1], "")
        else:
            return None
        self._count += 1
        value = float(text.replace(",", "."))
        return value if math.isfinite(value) else None

    def settle(self, values: array, delimiter: str, where: Callable[[int], str]) -> list[str]:
        """Correct the values whose mark proved to group thousands, or raise if none can tell.

        Args:
            values: Every number that `parse` gave, in order. It is changed in place.
            delimiter: The table's separator, which makes one mark the usual one.
            where: Gives the place in the file of the value with an index.

        Returns:
            What had to be assumed, for warnings.
        """
        usual_mark = "," if delimiter == ";" else "."
        decimal_marks = self._decimal_marks or {usual_mark}
        doubts = []
        for mark, indices in self._doubtful.items():
            if not indices or decimal_marks == {mark}:
                continue
            if len(self._decimal_marks) == 1:
                for index in indices:
                    values[index] = round(values[index] * 1000)
                continue
            written = f"{values[indices[0]]:.3f}".replace(".", mark)
            doubt = (
                f"{where(indices[0])}: the mark in {quoted(written)} could start decimals or "
                "group thousands"
            )
            if len(indices) < self._count or delimiter == ",":
                raise ValueError(f"{doubt}: save the file with one decimal mark and no grouping")
            doubts.append(f"{doubt}; read as decimals, since every number has three")
        return doubts
