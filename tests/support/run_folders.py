"""Reading what a comparison wrote."""

import csv


def csv_rows(folder):
    with open(folder / "results.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def untimed_rows(folder):
    """The part of results.csv that must repeat exactly."""
    return [row | {"decision_time_s": None} for row in csv_rows(folder)]
