"""From what the user asked for to the rows of a comparison: a policy at a V."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from vcell_env.baselines import PAPER_SCHEMES

from .cell_counts import FREE, GREEDY, Cells, default_cells, in_order, parse_cells
from .policies import BOUND, Policy, PolicySpec, find_policy, split_suffix

UNTRAINED = " (untrained)"

Policies = PolicySpec | Sequence[PolicySpec] | Mapping[str, PolicySpec]


class Entry(NamedTuple):
    """One row of a comparison."""

    policy: Policy
    cells: Cells

    @property
    def label(self) -> str:
        """The name under which its results are stored."""
        return f"{self.policy.name}@{self.cells}"


def plan_entries(
    policies: Policies,
    num_bs: int,
    fixed: int | None,
    *,
    cells: Cells | Iterable[Cells] | None = None,
    untrained: bool = False,
    search: bool = True,
    allow_pickle: bool = False,
) -> list[Entry]:
    """The rows to score, on a scenario with `num_bs` BSs whose own V may be `fixed`."""
    asked = []
    for name, spec in _named(policies):
        head, suffix = split_suffix(spec)
        policy = find_policy(head, name, allow_pickle)
        asked.append((policy, own_cells(policy, suffix, num_bs, fixed)))
    if not any(policy.kind == "reference" and policy.source != BOUND for policy, _ in asked):
        asked = [(find_policy(name), []) for name in PAPER_SCHEMES] + asked
    if untrained:
        asked += [
            (replace(policy, name=policy.name + UNTRAINED, untrained=True, curve=[]), counts)
            for policy, counts in asked
            if policy.kind == "agent"
        ]
    if search:
        asked.append((find_policy(BOUND), [fixed or 1]))

    shared = default_cells(num_bs, fixed) if cells is None else parse_cells(cells, num_bs, fixed)
    # Whoever plays at a fixed V meets the references there.
    for policy, counts in asked:
        if policy.kind != "reference":
            shared += [each for each in counts if isinstance(each, int)]

    merged: dict[str, tuple[Policy, list[Cells]]] = {}
    for policy, counts in asked:
        first, known = merged.setdefault(policy.name, (policy, []))
        if (first.source, first.digest) != (policy.source, policy.digest):
            raise ValueError(
                f"two policies are called {policy.name!r}: name them, as in {{'a': f, 'b': g}}"
            )
        known += _playable(policy, counts or shared)
    return [Entry(policy, each) for policy, counts in merged.values() for each in in_order(counts)]


def own_cells(policy: Policy, suffix: str | None, num_bs: int, fixed: int | None) -> list[Cells]:
    """The V that follow from the policy and its "@" suffix; none for a reference without one."""
    if suffix is None and policy.kind == "reference":
        return []
    try:
        counts = parse_cells(
            (fixed or policy.needed_cells or FREE) if suffix is None else suffix, num_bs, fixed
        )
    except ValueError as error:
        raise ValueError(f"{policy.name}: {error}") from error
    return _playable(policy, counts)


def stored_policies(entries: Sequence[Entry]) -> dict[str, str]:
    """The `policies` from which `plan_entries` gives these entries again, untrained ones aside."""
    stored: dict[str, str] = {}
    for policy, cells in entries:
        if not policy.untrained:
            before = f"{stored[policy.name]}," if policy.name in stored else f"{policy.source}@"
            stored[policy.name] = f"{before}{cells}"
    return stored


def _named(policies: Any) -> list[tuple[str | None, PolicySpec]]:
    if isinstance(policies, Mapping):
        return [(str(name), spec) for name, spec in policies.items()]
    is_many = isinstance(policies, Iterable) and not isinstance(policies, str)
    return [(None, spec) for spec in (policies if is_many else [policies])]


def _playable(policy: Policy, counts: list[Cells]) -> list[Cells]:
    if GREEDY in counts and policy.kind != "reference":
        raise ValueError(f"{policy.name}: only a reference policy can be @{GREEDY}")
    if FREE in counts and (policy.kind == "reference" or policy.needed_cells):
        raise ValueError(f"{policy.name} cannot choose V, so it cannot be @{FREE}")
    return counts
