"""The graph network that sets each slot's user and its power. graph.py explains the axes.

It works as `Scheduler` does, in rounds over a soft schedule. But the powers are its own, so each
round also tells a candidate what a little more power would earn, and what it would cost.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn

from .budgets import Spending, first_level, spending_of, stepped, sum_of_others
from .graph import Graph
from .layers import Dense, Reviser, scaled
from .scheduler import (
    FRACTION_SCALE,
    LOGIT_STEP,
    TYPICAL_LOG_SNR,
    State,
    log_exposure,
    mean_of_served,
    prior_logits,
    rate_lost,
    slot_features,
    standing_of,
)
from .surroundings import Beliefs, Surroundings, beliefs_from

WIDTH = 16
_LEAST_MARGIN = 0.02  # It keeps the ratio of two negligible margins near 1.


class Appraisal(NamedTuple):
    """What each candidate [C, S, M] would bring, if the other slots keep to a schedule.

    Rates are in weighted nepers, and a margin is their change for a neper more of power.
    """

    spending: Spending
    rate: Tensor  # its own
    harm: Tensor  # what the other BSs would lose
    gain_margin: Tensor
    harm_margin: Tensor
    budget_margin: Tensor  # the net margin of its user's other slots
    heard: Tensor  # [B, S, M] each BS's noise and interference, without slot S
    sent: Tensor  # [C, B, S, M] what the candidate would add to that
    stake: Tensor  # [1, B, 1, M] the weight of each BS's rate

    def net(self) -> Tensor:
        """The change in the whole network's rate; to first order in the user's other powers."""
        return self.rate - self.harm - self.budget_margin * self.spending.dilution


class Limits(NamedTuple):
    """What keeps the reward from following log(1 + SINR). Both are 0 for an ideal sum of rates."""

    distortion: float  # the part of its own signal that a BS hears as noise: a soft cap on the SINR
    curvature: Tensor  # [C, S, M] a user's x nepers count as log(1 + curvature·x) / curvature


def appraise(
    graph: Graph, chance: Tensor, level: Tensor, beliefs: Beliefs, limits: Limits
) -> Appraisal:
    """The rate formula under a soft schedule.

    Args:
        graph: The candidates.
        chance: That each is served, [C, S, M].
        level: The log of its claim on its user's budget, [C, S, M].
        beliefs: About what the agent cannot see.
        limits: Of the receiver and the objective.

    Returns:
        Each candidate's rate, its harm to others, and their margins.
    """
    spending = spending_of(level, chance, graph.user)
    heard = graph.interference(spending.power * chance) + beliefs.floor[:, None]
    sent, signal = graph.leakage * spending.power[:, None], graph.signal * spending.power
    sinr = signal / (graph.at_own_bs(heard) + limits.distortion * signal)
    nepers = torch.log1p(sinr)
    before = 1 + limits.curvature * sum_of_others(chance * nepers, graph.user).relu()
    after = before + limits.curvature * nepers
    mean_weight, last_weight = 2 * graph.weight / (before + after), graph.weight / after

    typical = torch.exp(mean_of_served(torch.log1p(signal), chance, chance.sum(dim=0))) - 1
    wanted = graph.at_bs(typical, beliefs.signal)[:, None]
    stake = graph.at_bs((chance * last_weight).sum(dim=0), 1.0)[None, :, None]
    floor = heard + limits.distortion * wanted
    harm = (rate_lost(sent, floor, wanted) * stake).sum(dim=1)
    rest = sent + floor
    harm_margin = (sent / rest * (wanted / (rest + wanted)) * stake).sum(dim=1)

    gain_margin = last_weight * sinr / (1 + sinr) * (1 - limits.distortion * sinr)
    budget_margin = sum_of_others(chance * (gain_margin - harm_margin), graph.user)
    return Appraisal(
        spending,
        mean_weight * nepers,
        harm,
        gain_margin,
        harm_margin,
        budget_margin,
        heard,
        sent,
        stake,
    )


class PowerScheduler(nn.Module):
    """Scores the candidates and sets their powers. Untrained, both follow the leakage.

    Args:
        per_cell: Whether it sees one cell only, and so needs beliefs about the rest.
        rounds: How often it revises its decisions.
        max_sinr: The cap that it plans for.
    """

    def __init__(self, per_cell: bool, rounds: int = 5, max_sinr: float = math.inf) -> None:
        super().__init__()
        self._distortion = 1 / max_sinr
        self.embed = Dense(5, WIDTH)
        self.surroundings = Surroundings(WIDTH) if per_cell else None
        self.rounds = nn.ModuleList(PowerRound(per_cell) for _ in range(rounds))

    def forward(self, graph: Graph, clues: Tensor, curvature: Tensor) -> Tensor:
        """Decide.

        Args:
            graph: The candidates.
            clues: About each BS, [CLUES, B, M]. Only a cell reads them.
            curvature: As in `Limits`.

        Returns:
            [1 + 2·C, S, M]: the logits of idling and of each candidate, and then their levels.
        """
        log_snr, log_leakage = torch.log1p(graph.signal), torch.log1p(graph.total_leakage())
        capped = log_snr - torch.log1p(self._distortion * graph.signal)
        merit, clean = capped * graph.weight, log_snr - log_leakage
        stronger, cleaner = merit - merit[0], clean - clean[0]
        features = [stronger, cleaner, clean, log_snr - TYPICAL_LOG_SNR, torch.log(graph.weight)]
        hidden, of_bs = self.embed(scaled(features)), None
        if self.surroundings:
            of_bs = self.surroundings(clues)
            hidden = hidden + (of_bs[:, :, None] * graph.is_own[None]).sum(dim=1)[:, None]
        state = State(hidden, prior_logits(graph, stronger + cleaner), first_level(log_leakage))
        for layer in self.rounds:
            state = layer(graph, Limits(self._distortion, curvature), of_bs, state)
        return torch.cat([state.logits, state.level])


class PowerRound(Reviser):
    """One revision of every candidate's score and power."""

    def __init__(self, per_cell: bool) -> None:
        super().__init__()
        self.concern = Dense(WIDTH, 1, zero=True)
        self.guess = Dense(WIDTH, 3, zero=True) if per_cell else None
        self.add_layers(WIDTH, slot_features=4, candidate_features=14, hints=2, outputs=2)
        self.idle = nn.Sequential(nn.ReLU(), Dense(WIDTH, 1, zero=True))

    def forward(self, graph: Graph, limits: Limits, of_bs: Tensor | None, state: State) -> State:
        """The next state. `of_bs` [WIDTH, B, M] is a cell's description of each BS."""
        chance = state.logits.softmax(dim=0)[1:]
        summary = (state.hidden * chance[None]).sum(dim=1)
        beliefs = Beliefs(torch.ones_like(graph.is_unseen), torch.zeros_like(graph.is_unseen))
        unseen_shift = 0.0
        if self.guess:
            interference_shift, signal_shift, unseen_shift = self.guess(of_bs)
            beliefs = beliefs_from(interference_shift, signal_shift, graph.is_unseen)
        seen = appraise(graph, chance, state.level, beliefs, limits)
        standing = standing_of(graph, chance, seen.net())

        # Each BS has learned from what level on it minds interference.
        exposure = torch.exp(log_exposure(graph.at_bs(self.concern(summary)[0], unseen_shift)))
        raised = torch.log1p(seen.sent * (exposure[:, None] / seen.heard))
        concern = (raised * seen.stake).sum(dim=1)

        push = _push(seen)
        margins = push, seen.gain_margin, seen.harm_margin, torch.tanh(seen.budget_margin)
        of_candidate = [seen.rate, standing.net, standing.edge, standing.gap, state.level]
        of_candidate += [torch.log(seen.spending.power), torch.log1p(seen.spending.elsewhere)]
        of_candidate += [FRACTION_SCALE * each for each in (chance, *margins)]
        of_candidate += [2 * torch.log1p(each) for each in (seen.harm, concern)]
        of_slot = slot_features(standing, chance.sum(dim=0), torch.log(graph.at_own_bs(seen.heard)))
        hints = [standing.edge, push]
        revision = self.revision(state.hidden, summary, of_slot, of_candidate, hints)

        score_step, level_step = revision.steps
        logits = state.logits + LOGIT_STEP * torch.cat([self.idle(revision.context), score_step])
        return State(revision.hidden, logits, stepped(state.level, level_step))


def _push(seen: Appraisal) -> Tensor:
    """The log of what more power would earn over what it would cost. It is 0 at the best power."""
    odds = torch.exp(seen.spending.dilution) - 1  # its share over the rest of the budget
    cost = seen.harm_margin + (seen.budget_margin * odds).relu()
    return torch.log((seen.gain_margin + _LEAST_MARGIN) / (cost + _LEAST_MARGIN))
