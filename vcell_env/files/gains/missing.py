"""The marks that stand for missing links."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..problems import hint
from ..tables import tidy


class Missing(NamedTuple):
    """Numbers and words, as the user wrote them. Any word also covers NaN and empty cells."""

    marks: tuple[str, ...] = ()

    @classmethod
    def parse(cls, marks: object) -> "Missing":
        """From a number, a word, a list of them, or "-200,nan"."""
        given = marks if isinstance(marks, list | tuple) else [] if marks is None else [marks]
        return cls(tuple(tidy(part).lower() for mark in given for part in str(mark).split(",")))

    def covers(self, text: str) -> bool:
        """Whether a cell's `text`, which is no number, stands for a missing link."""
        text = tidy(text).lower()
        return text in self.marks or (not text and any(map(math.isnan, self._numbers())))

    def among(self, values: np.ndarray) -> np.ndarray:
        """Where `values` stand for missing links."""
        found = np.zeros(values.shape, bool)
        for number in self._numbers():
            found |= np.isnan(values) if math.isnan(number) else values == number
        return found

    def advice(self, mark: str) -> str:
        """How to say that `mark` stands for a missing link too."""
        return f"if that marks a missing link, set {hint('missing', ','.join([*self.marks, mark]))}"

    def _numbers(self) -> list[float]:
        numbers = [math.nan] * len(self.marks)
        for at, mark in enumerate(self.marks):
            with suppress(ValueError):
                numbers[at] = float(mark)
        return numbers
