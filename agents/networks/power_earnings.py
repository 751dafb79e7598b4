"""What a drawn schedule earns under separate decoding. graph.py explains the axes."""

import torch
from torch import Tensor

from .budgets import spending_of, sum_of_others
from .graph import Graph
from .worth import Worth


def earnings(
    graph: Graph, is_served: Tensor, chance: Tensor, level: Tensor, worth: Worth
) -> Tensor:
    """The reward of all the networks together, with the gradient of its expectation.

    The levels' gradient is that of the drawn schedule's reward. The chances' comes from what each
    candidate would have brought in its slot, with the other slots as drawn; what other users lose
    by it is valued at the slope of their utility.

    Args:
        graph: The candidates of every slot.
        is_served: [C, S, M] 1 for those that were drawn.
        chance: [C, S, M] with which they were drawn.
        level: [C, S, M] the log of each one's claim on its user's budget.
        worth: Of the users' rates.

    Returns:
        One number, in the unit of `worth`.
    """
    spending = spending_of(level, is_served, graph.user)
    power = spending.power
    heard = 1 + graph.interference(power * is_served)
    nepers = worth.nepers(graph.signal * power / graph.at_own_bs(heard))
    earned = nepers * is_served
    by_user = torch.zeros_like(worth.scale).index_add(0, graph.user.flatten(), earned.flatten())
    reward = worth.utility(by_user).sum()
    (slope,) = torch.autograd.grad(reward, power, retain_graph=True)

    with torch.no_grad():
        own, elsewhere = worth.of_users(graph.user), sum_of_others(earned, graph.user)
        gain = own.utility(elsewhere + nepers) - own.utility(elsewhere)
        wanted, stake = (
            graph.at_bs((each * is_served).sum(dim=0), 0.0)[:, None]
            for each in (graph.signal * power, own.slope(elsewhere + nepers))
        )
        disturbed = worth.nepers(wanted / (heard + graph.leakage * power[:, None]))
        harm = ((worth.nepers(wanted / heard) - disturbed) * stake).sum(dim=1)
        # Serving a candidate thins its user's other powers. That counts to first order.
        thinning = sum_of_others(slope * power, graph.user) * spending.dilution
    return reward + ((chance - chance.detach()) * (gain - harm - thinning)).sum()
