"""Copy the tables of a finished `vcell suite` into docs/results.md and the README."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
OVERVIEW = re.compile(r"^\| Task \|.*?\n\n", re.M | re.S)
OVERVIEWS_NOTES = re.compile(r"^† In .*?\n\n", re.M | re.S)
GENERATED = re.compile(r"^## All tasks.*?(?=^## Beyond the suite)", re.M | re.S)


def main(folder: str) -> None:
    tables = (Path(folder) / "table.md").read_text("utf-8").rstrip() + "\n\n"
    tables = OVERVIEWS_NOTES.sub("", tables)  # Each stands again under its own task.
    overview = OVERVIEW.findall(tables)[0]
    for name, place, text in (
        ("docs/results.md", GENERATED, tables),
        ("README.md", OVERVIEW, overview),
    ):
        before, after = place.split((ROOT / name).read_text("utf-8"), maxsplit=1)
        (ROOT / name).write_text(before + text + after, "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
