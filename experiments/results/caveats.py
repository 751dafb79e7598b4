"""What a reader of a score must be told. Every export of every report shows the same list."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ..sweep.manifest import Manifest
from .rows import Row

INCOMPLETE, NOTED = "*", "†"
_ONE_DEPLOYMENT = (
    "Every realization has the same deployment (deployment_seed), so the intervals cover what "
    "happens within it, such as fading, and say nothing of other deployments."
)


class Caveat(NamedTuple):
    """One line under a table. It names what it concerns, and so is the legend of its mark.

    Attributes:
        text: Whole sentences.
        mark: What its rows carry in tables.
        rows: Those that it concerns; none if it concerns the whole run.
    """

    text: str
    mark: str = ""
    rows: frozenset[Row] = frozenset()

    def __str__(self) -> str:
        return f"{self.mark} {self.text}".lstrip()


def run_caveats(manifest: Manifest) -> list[Caveat]:
    """Those that concern every result of a run."""
    has_one_deployment = manifest.settings.get("deployment_seed") is not None
    return [Caveat(text) for text in (*manifest.caveats, *[_ONE_DEPLOYMENT] * has_one_deployment)]


def merged(by_part: Mapping[str, Sequence[Caveat]], preposition: str) -> list[Caveat]:
    """The caveats of several comparisons, each once, and with its parts unless all have it."""
    parts_of: dict[tuple[str, str], list[str]] = {}
    for part, caveats in by_part.items():
        for caveat in caveats:
            parts_of.setdefault((caveat.text, caveat.mark), []).append(part)
    return [
        Caveat(
            text if len(parts) == len(by_part) else f"{preposition} {', '.join(parts)}: {text}",
            mark,
        )
        for (text, mark), parts in parts_of.items()
    ]


def marks(caveats: Iterable[Caveat], *rows: Row) -> str:
    """What follows the name or the score of `rows` in a table."""
    return "".join(sorted({each.mark for each in caveats if not each.rows.isdisjoint(rows)}))


def concerning(caveats: Iterable[Caveat], *rows: Row) -> str:
    """The field `caveats` of a line of CSV about `rows`."""
    return " ".join(
        each.text for each in caveats if not each.rows or not each.rows.isdisjoint(rows)
    )
