"""Who enters the suite: a policy, or several training seeds of one agent."""

from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any, NamedTuple

from ..comparison.plan import named
from ..comparison.policies import PolicySpec, find_policy, short_labels, split_suffix

_Seeds = PolicySpec | Sequence[PolicySpec]
Entrants = PolicySpec | Sequence[_Seeds | Mapping[str, _Seeds]] | Mapping[str, _Seeds]


class Entrant(NamedTuple):
    """One row of the suite's tables.

    Attributes:
        members: Its policies, by the names that their results are stored under.
    """

    name: str
    members: dict[str, Any]


def find_entrants(policies: Entrants, allow_pickle: bool) -> list[Entrant]:
    """Name each entrant. A name or a file that is wrong in any task raises here."""
    given = [
        (name, list(each) if isinstance(each, list | tuple) else [each])
        for outer_name, item in named(policies)
        for name, each in (item.items() if isinstance(item, Mapping) else [(outer_name, item)])
    ]
    found = [
        [find_policy(split_suffix(spec)[0], None, allow_pickle) for spec in specs]
        for _, specs in given
    ]
    labels = short_labels({policy.name: policy.source for group in found for policy in group})
    entrants: dict[str, Entrant] = {}
    for (name, specs), group in zip(given, found, strict=True):
        if not specs:
            raise ValueError(f"{name or 'a list of training seeds'} holds no policy")
        name = name or _shared_name([labels[policy.name] for policy in group])
        if name in entrants:
            raise ValueError(f"two policies are called {name!r}: name them, as in NAME=POLICY")
        if len({(policy.source, policy.digest) for policy in group}) < len(group):
            raise ValueError(f"{name}: the same policy is given twice as a training seed")
        names = [f"{name} #{number}" for number in range(1, len(specs) + 1)]
        entrants[name] = Entrant(
            name, dict(zip(names if specs[1:] else [name], specs, strict=True))
        )
    return list(entrants.values())


def _shared_name(labels: list[str]) -> str:
    """As "ppo" for "ppo-0" and "ppo-1"."""
    if len(labels) == 1:
        return labels[0]
    shared = takewhile(lambda signs: len(set(signs)) == 1, zip(*labels, strict=False))
    return "".join(signs[0] for signs in shared).rstrip("-_=./0123456789") or labels[0]
