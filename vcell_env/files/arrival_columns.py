"""Choosing the columns and units of a packet trace, or saying what its owner must set."""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise, product
from typing import NamedTuple

from .arrival_headings import (
    ROLES,
    SECONDS,
    Heading,
    Units,
    candidates,
    implied_units,
    read_heading,
    with_its_cell,
)
from .problems import listed, quoted
from .tables import Cells, NumberParser, cell, column_label, columns_hint, number_or_date

_BEYOND_ANY_CLOCK_S = 1e11
_MOST_CHOICES = 4

Columns = tuple[int, ...]  # from 0: the time, any of the user, and the size


class TraceStart(NamedTuple):
    """The header of a trace, its first rows, and the units that its owner stated."""

    header: Cells
    rows: Sequence[Cells]
    stated: Units

    def named_columns(self) -> Columns:
        """The columns that the header names. Raises where it leaves doubt."""
        named = {role: candidates(self.header, role) for role in ROLES}
        choices = list(islice(self._choices(named), _MOST_CHOICES))
        if len(choices) == 1 and named["time"] and named["size"]:
            return choices[0]
        if missing := [role for role in ROLES if not named[role]]:
            cells = listed(map(quoted, self.header if any(self.header) else self.rows[0]))
            fault = f"no column for the {' or '.join(missing)} among {cells}"
        else:
            role = max(ROLES, key=lambda role: len(named[role]))
            labels = listed(column_label(self.header, at) for at in named[role])
            fault = f"{labels} could each be the {role}"
        offers = ", or ".join(map(self._hint, choices)) or 'columns="1,2,3"'
        raise ValueError(
            f"{fault}: give the time, any columns of the user, and the size, as in {offers}"
        )

    def units(self, columns: Columns) -> Units:
        """The stated units, or else those of the headings, or else the likeliest."""
        time, size = self._heading(columns[0], "time"), self._heading(columns[-1], "size")
        units = self.stated._replace(size=self.stated.size or size.unit or "bytes")
        if units.time or not self._numbers(columns[0]):
            return units
        # Only Unix times are large, and their size tells their unit.
        fitting = (u for u in (time.unit, "s", "ms", "us") if u and self._is_time(columns[0], u))
        return Units(next(fitting, "ns"), units.size, time.are_gaps)

    def check_time(self, columns: Columns) -> Iterator[str]:
        """What `units` assumes of the time. Raises where that is too much."""
        at, units = columns[0], self.units(columns)
        heading, label = self._heading(at, "time"), column_label(self.header, at)
        if not self._numbers(at):
            if self.rows and (units.are_gaps or SECONDS[units.time or "s"] != 1):
                raise ValueError(f"{label} holds no numbers: set {Units(size=units.size).hint}")
            if heading.are_gaps:
                yield f"{label} is named like gaps, but was read as dates"
            return
        if heading.are_gaps and not self.stated.are_gaps:
            gaps = units._replace(are_gaps=True).hint
            doubt = f"{label} is named like gaps: if each is since the row above, set {gaps}"
            if not self.stated.time:
                raise ValueError(doubt)
            yield doubt
        if not self.stated.time:
            _refuse_unclear(heading, label, units)
        if not self._is_time(at, self.stated.time or heading.unit or "s"):
            mended = self._replace(stated=Units(size=units.size)).units(columns)
            raise ValueError(f"{label} is too large for a time: set {mended.hint}")
        if not (self.stated.time or heading.unit or implied_units(self.header).time):
            yield (
                f"{label} has no unit, so read as seconds: set {units.hint} to say so, or another "
                'unit, such as "ms", or "days" for a spreadsheet\'s serial dates'
            )

    def check_size(self, columns: Columns) -> None:
        """Raise unless the unit of the size is known."""
        if self.stated.size:
            return
        at, units = columns[-1], self.units(columns)
        heading, label = self._heading(at, "size"), column_label(self.header, at)
        _refuse_unclear(heading, label, units)
        if not (heading.unit or implied_units(self.header).size):
            in_bits = units._replace(size="bits")
            raise ValueError(
                f"{label} could be in bits or in bytes: set {units.hint} or {in_bits.hint}"
            )

    def unknown_words(self, columns: Columns) -> Iterator[str]:
        """A doubt for each of the `named_columns` whose heading is not wholly understood."""
        time, *user, size = columns
        is_open = not self.stated.time and self._numbers(time), user, not self.stated.size
        for role, at, is_asked in zip(ROLES, (time, columns[-2], size), is_open, strict=True):
            if is_asked and (unknown := self._heading(at, role).unknown):
                yield (
                    f"{column_label(self.header, at)} was read as the {role}, though "
                    f"{quoted(' '.join(unknown))} is not understood: to say so, set "
                    f"{self._hint(columns)}"
                )

    def _choices(self, named: dict[str, list[int]]) -> Iterator[Columns]:
        """The ways to read the table, the likeliest first. Values stand in for absent names."""
        filled = [at for at in range(len(self.header)) if any(self._texts(at))]
        values = {at: list(map(number_or_date, self._texts(at))) for at in filled}
        steps = {
            at: {b - a for a, b in pairwise(value for value in found if value is not None)}
            for at, found in values.items()
            if found[0] is not None
        }
        # Times rise, sizes tend to come last, and what counts or never changes is unlikely.
        filled.sort(key=lambda at: steps.get(at) == {1} or len(set(self._texts(at))) == 1)
        times = sorted(
            (at for at in filled if at in steps), key=lambda at: min({0, *steps[at]}) < 0
        )
        sizes = [at for at in reversed(steps) if min(self._numbers(at), default=0) > 0]
        users = [with_its_cell(self.header, at) for at in named["user"] or filled]
        users += [] if named["user"] else [()]
        for time, size, user in product(named["time"] or times, named["size"] or sizes, users):
            if time != size and not {time, size} & set(user):
                yield time, *user, size

    def _hint(self, columns: Columns) -> str:
        return f"{columns_hint(columns)} and {self.units(columns).hint}"

    def _heading(self, at: int, role: str) -> Heading:
        return read_heading(self.header[at], role)

    def _texts(self, at: int) -> list[str]:
        return [cell(row, at).strip() for row in self.rows]

    def _numbers(self, at: int) -> list[float]:
        return [n for n in map(NumberParser().parse, self._texts(at)) if n is not None]

    def _is_time(self, at: int, unit: str) -> bool:
        return min(self._numbers(at)) * SECONDS[unit] <= _BEYOND_ANY_CLOCK_S


def _refuse_unclear(heading: Heading, label: str, units: Units) -> None:
    if heading.is_unclear:
        raise ValueError(
            f"{quoted(' '.join(heading.unknown))} in {label} is not understood: if each row is a "
            f"packet, state the units of its time and size, as in {units.hint}"
        )
