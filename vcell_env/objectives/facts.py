"""What trainers and reports need to know of a reward, whichever objective and prices make it."""

from typing import NamedTuple

from .base import Histogram, Metric, Objective
from .prices import PriceSettings


class RewardFacts(NamedTuple):
    """An objective under its prices. `Objective` explains the fields that they share."""

    objective: type[Objective]  # before prices
    price_titles: dict[str, str]  # by term; where there are any, the best V is not 1
    title: str
    unit: str
    description: str
    references_maximise: str
    is_sum_rate: bool
    has_natural_zero: bool
    has_memory: bool
    metrics: tuple[Metric, ...]
    histograms: tuple[Histogram, ...]
    score: str


def facts_of(objective: type[Objective], prices: PriceSettings) -> RewardFacts:
    """Combine what an objective and the prices say of themselves.

    Args:
        objective: The objective's class.
        prices: The settings that hold the prices.

    Returns:
        The facts of the reward that they make together.
    """
    terms = prices.price_by_term()
    weighted = "" if objective.weights is Objective.weights else " under the objective's weights"
    return RewardFacts(
        objective=objective,
        price_titles={term: f"Paid for {term}" for term in terms},
        title="Reward" if terms else objective.title,
        unit="" if terms else objective.unit,
        description=objective.description + (", less the prices" if terms else ""),
        references_maximise=objective.references_maximise
        or f"the sum rate{weighted}, not the reward",
        is_sum_rate=objective.is_sum_rate and not terms,
        has_natural_zero=objective.has_natural_zero,
        has_memory=objective.has_memory or "reclustering" in terms,
        metrics=objective.metrics,
        histograms=objective.histograms,
        score="reward" if terms else objective.score,  # No metric counts the prices.
    )
