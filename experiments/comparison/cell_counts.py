"""Which numbers of cells a policy plays at."""

from collections.abc import Iterable
from numbers import Integral

import numpy as np

from vcell_env.settings import Settings

from ..results.rows import FREE, GREEDY, Cells

_MOST_BS_FOR_EVERY_V = 16
_HANDFUL = 6


def in_order(cells: Iterable[Cells]) -> list[Cells]:
    """Each one once: fixed values, rising, and then the words."""
    return sorted(set(cells), key=lambda each: (isinstance(each, str), each))


def default_cells(num_bs: int, settings: Settings) -> list[Cells]:
    """Every V, or for a large network a handful from 1 to B in even ratios."""
    if settings.num_cells or settings.max_cell_size:  # A cap leaves one cut worth playing.
        return [settings.num_cells or FREE]
    if num_bs <= _MOST_BS_FOR_EVERY_V:
        return list(range(1, num_bs + 1))
    return in_order(round(each) for each in np.geomspace(1, num_bs, _HANDFUL).tolist())


def parse_cells(asked: Cells | Iterable[Cells], num_bs: int, fixed: int | None) -> list[Cells]:
    """Read 3, [1, 5] or "1,5,all,greedy,free" for a scenario whose own V may be `fixed`."""
    if isinstance(asked, str):
        asked = [word.strip().lower() for word in asked.split(",")]
    found: list[Cells] = []
    for each in asked if isinstance(asked, Iterable) else [asked]:
        if each == "all":
            found += [fixed] if fixed else range(1, num_bs + 1)
        elif each in (FREE, GREEDY):
            found.append(each)
        elif isinstance(each, Integral | str) and str(each).isdecimal() and 0 < int(each) <= num_bs:
            found.append(int(each))
        else:
            raise ValueError(
                f"{each!r} is not a number of cells: with {num_bs} base stations, give whole "
                f"numbers from 1 to {num_bs}, or 'all'"
            )
    if not found:
        raise ValueError("cells is empty: give at least one number of cells")
    if fixed and (others := [each for each in found if each != fixed]):
        raise ValueError(f"the scenario sets num_cells={fixed}, so V cannot be {others[0]}")
    return in_order(found)
