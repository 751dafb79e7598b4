"""The policy that sets each slot's user and power, for separate decoding."""

from typing import NamedTuple

import gymnasium as gym
import numpy as np
import torch
from torch import Tensor, nn

from vcell_env.actions import POWER_RANGE_DB, bin_centre
from vcell_env.jit import kernel
from vcell_env.knowledge import Knowledge

from .budgets import spending_of
from .distribution import draw, entropy_of
from .graph import Slots, build_graph, by_bs, find_slots
from .power_scheduler import PowerScheduler, appraise, full_knowledge
from .rate_policy import Prospect, RatePolicy
from .reader import Seen
from .running import as_tensors, rows_of, run_network
from .scheduler import IMPOSSIBLE
from .surroundings import clues_of

SHORTLIST = 4  # of a slot's candidates; the others are hardly ever the best


class Proposal(NamedTuple):
    """A decision on each slot's C shortlisted candidates, in N networks or cells."""

    slots: Slots
    ranks: np.ndarray  # [N, B, K, C] each candidate's rank in an action
    log_probs: Tensor  # [N, B, K, 1 + C]; idle comes first
    levels: Tensor  # [N, B, K, C] of their claims on their users' budgets


class PowerPolicy(RatePolicy):
    """Sets users and powers in `power` mode, for the whole network or for one cell."""

    def _make_network(self, per_cell: bool) -> nn.Module:
        layout = self.reader.layout
        size = 1 + 2 * layout.num_bs * layout.num_bands
        if not isinstance(self.action_space, gym.spaces.Box) or self.action_space.shape != (size,):
            raise ValueError("PowerPolicy plays only action_mode='power'")
        return PowerScheduler(per_cell)

    def propose(self, seen: Seen, num_cells: np.ndarray) -> Proposal:
        """Run the network on N observations, each cut into its `num_cells` [N]."""
        known, num_bands = seen.known, self.reader.layout.num_bands
        slots = find_slots(known, num_cells, seen.own_bs(), self.reader.settings.candidates)
        users, ranks = _shortlist(known.snr, known.user_weights(), slots.users)
        slots, clues, depth = slots._replace(users=users), clues_of(seen), users.shape[3]

        def inputs_of(rows: slice) -> tuple:
            graph = build_graph(rows_of(known, rows), rows_of(slots, rows))
            return graph, clues[:, :, rows].repeat(num_bands, axis=2)

        outputs = run_network(self.network, inputs_of, known.snr.shape)
        logits, levels = by_bs(outputs, slots, outputs.new_zeros(len(outputs))).split(
            [1 + depth, depth], dim=3
        )
        is_absent = torch.as_tensor(np.pad(users < 0, [(0, 0)] * 3 + [(1, 0)]), device=self.device)
        log_probs = logits.masked_fill(is_absent, IMPOSSIBLE).log_softmax(dim=3)
        return Proposal(slots, ranks, log_probs, levels)

    def _act(self, seen: Seen, deterministic: bool) -> Tensor:
        count, num_users = seen.known.home.shape
        proposal = self.propose(seen, np.full(count, self.num_cells))
        chosen = proposal.log_probs.argmax(dim=3) if deterministic else draw(proposal.log_probs)
        is_served = _served(chosen, proposal.levels)
        user = proposal.slots.users.clip(0) + num_users * np.arange(count).reshape(-1, 1, 1, 1)
        power = spending_of(proposal.levels, is_served, as_tensors(user, self.device)).power
        power_db = 10 * (power * is_served).sum(dim=3).log10()
        ranks = (proposal.ranks * is_served.cpu().numpy()).sum(axis=3)
        entries = [
            power.new_tensor(bin_centre(ranks, self.reader.settings.candidates + 1)),
            (1 + 2 * power_db / POWER_RANGE_DB).clamp(min=-1),
        ]
        return torch.stack(entries, dim=1).flatten(1)

    def prospect(self, seen: Seen, whole: Knowledge, num_cells: np.ndarray) -> Prospect:
        """Draw a schedule, and score it on the whole network.

        The powers' gradient is that of the drawn schedule's rate. The scores' gradient comes from
        what each candidate would have brought in its slot, with the other slots as drawn.
        """
        count, agents = len(num_cells), len(seen.known.home) // len(num_cells)
        proposal = self.propose(seen, num_cells.repeat(agents))
        owner = proposal.slots.own_bs.reshape(count, agents, -1).argmax(axis=1)
        joined = owner + agents * np.arange(count)[:, None], np.arange(owner.shape[1])
        log_probs, levels = proposal.log_probs[joined], proposal.levels[joined]
        slots = Slots.of(proposal.slots.users[joined], whole.cells(num_cells)[0], owner >= 0)
        graph = as_tensors(build_graph(whole, slots), self.device)

        is_served = _by_slot(_served(draw(log_probs), levels))
        appraisal = appraise(graph, is_served, _by_slot(levels), full_knowledge(graph))
        chance = _by_slot(log_probs[..., 1:].exp())
        choice = (chance - chance.detach()) * appraisal.net().detach()  # 0, but for its gradient
        rate = (appraisal.rate * is_served + choice).sum(dim=0).mean()
        return Prospect(rate, entropy_of(log_probs).mean())


def _served(chosen: Tensor, levels: Tensor) -> Tensor:
    """1 for each slot's `chosen` [N, B, K] candidate, shaped as `levels`. Choice 0 is idle."""
    return nn.functional.one_hot(chosen, 1 + levels.shape[3])[..., 1:].to(levels)


def _by_slot(values: Tensor) -> Tensor:
    """From [N, B, K, C] to the axes [C, S, M] of a graph in which every BS has a slot."""
    return values.permute(3, 1, 0, 2).flatten(2)


@kernel
def _shortlist(
    snr: np.ndarray, user_weight: np.ndarray, users: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each slot's candidates that are strongest and leak least, best first, and their ranks."""
    count, num_bs, num_bands, depth = users.shape
    kept = np.full((count, num_bs, num_bands, min(depth, SHORTLIST)), -1)
    ranks, promise = np.zeros(kept.shape, np.int64), np.empty(depth)
    for n, b, k in np.ndindex(count, num_bs, num_bands):
        present = 0
        for u in users[n, b, k]:
            if u >= 0:
                leakage = 0.0
                for other in range(num_bs):
                    leakage += snr[n, u, other, k] if other != b else 0.0
                weight = user_weight[n, u] / user_weight[n, users[n, b, k, 0]]
                promise[present] = (1 + weight) * np.log1p(snr[n, u, b, k]) - np.log1p(leakage)
                present += 1
        for place in range(min(present, SHORTLIST)):
            best = promise[:present].argmax()
            kept[n, b, k, place], ranks[n, b, k, place] = users[n, b, k, best], best + 1
            promise[best] = -np.inf
    return kept, ranks
