"""Means, paired differences and paired ratios over seeds, with Student's t intervals."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """A value and its interval. What the data cannot give is NaN."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan

    def scaled(self, factor: float) -> "Estimate":
        """The same estimate in another unit."""
        return Estimate(*(factor * number for number in self))


def mean(samples: np.ndarray, confidence: float = CONFIDENCE) -> Estimate:
    """The mean of the samples that are not NaN."""
    samples = samples[~np.isnan(samples)]
    if samples.size < 2:
        return Estimate(*samples.tolist())
    center = float(samples.mean())
    half_width = math.sqrt(_spread_factor(samples.size, confidence) * samples.var(ddof=1))
    return Estimate(center, center - half_width, center + half_width)


def paired_difference(samples: np.ndarray, reference: np.ndarray) -> Estimate:
    """The mean of `samples - reference`, over the seeds that both have."""
    return mean(samples - reference)


def paired_ratio(
    samples: np.ndarray, reference: np.ndarray, confidence: float = CONFIDENCE
) -> Estimate:
    """The ratio of the two means, over the seeds that both have.

    The interval is Fieller's, which excludes 1 just when the difference's interval excludes 0.
    """
    both = ~np.isnan(samples - reference)
    samples, reference = samples[both], reference[both]
    if not samples.size or reference.mean() <= 0:
        return Estimate()
    ratio = float(samples.mean() / reference.mean())
    if samples.size < 2:
        return Estimate(ratio)
    # Solved for the offset from `ratio`, so that nearly equal series do not cancel.
    spread = _spread_factor(samples.size, confidence) * np.cov(
        samples - ratio * reference, reference
    )
    curvature = reference.mean() ** 2 - spread[1, 1]
    if curvature <= 0:  # The reference's mean may be zero: no finite interval exists.
        return Estimate(ratio)
    root = math.sqrt(spread[0, 1] ** 2 + curvature * spread[0, 0])
    low, high = (float(ratio + (side - spread[0, 1]) / curvature) for side in (-root, root))
    return Estimate(ratio, low, high)


def jain_index(rates: np.ndarray) -> float:
    """Jain's fairness: 1 for equal rates, 1/n when one user has everything, 0 when none has any."""
    squares = float(np.square(rates).sum())
    return float(rates.sum()) ** 2 / (rates.size * squares) if squares else 0.0


def _spread_factor(count: int, confidence: float) -> float:
    """What turns a sample variance into the squared half-width of the mean's interval."""
    return float(stdtrit(count - 1, (1 + confidence) / 2)) ** 2 / count
