"""The reference policies by name. A new family of them is registered here."""

from vcell_env.settings import Settings
from vcell_env.validation import check_name

from . import joint, separate, traffic
from .family import KNOWLEDGE_LEVELS, Family, Scheme
from .own import OwnReference, Reference, as_reference

FAMILIES = (
    separate.FAMILY,  # first, so that the released names keep their places
    joint.FAMILY,
    traffic.FAMILY,
)
POLICIES = tuple(dict.fromkeys(name for family in FAMILIES for name in family.schemes))
"""The names of all the references, of every receiver and objective."""


def _families_with(name: str) -> list[Family]:
    check_name("policy", name, POLICIES)
    return [family for family in FAMILIES if name in family.schemes]


def _families_for(settings: Settings) -> list[Family]:
    return [family for family in FAMILIES if not family.unmet(settings)]


def _any_version(reference: Reference) -> Scheme:
    if isinstance(name := as_reference(reference), OwnReference):
        return name.scheme
    return _families_with(name)[0].schemes[name]


def scheme_for(reference: Reference, settings: Settings) -> Scheme:
    """The version of `reference` that suits `settings`, or a ValueError that says why."""
    if isinstance(name := as_reference(reference), OwnReference):
        return name.scheme
    families = _families_with(name)
    for family in reversed(families):
        if not family.unmet(settings):
            return family.schemes[name]
    unmet = min((family.unmet(settings) for family in families), key=len)
    raise ValueError(f"the reference {name!r} needs {', and '.join(unmet)}")


def action_mode_of(name: Reference) -> str:
    """The action mode in which a reference policy plays exactly its own allocation.

    Args:
        name: One of `POLICIES`, or an allocator.

    Returns:
        A value of the setting `action_mode`.
    """
    return _any_version(name).exact_modes[0]


def knowledge_of(name: Reference) -> str:
    """How much of the network a reference policy sees.

    Args:
        name: One of `POLICIES`, or an allocator.

    Returns:
        One of `KNOWLEDGE_LEVELS`.
    """
    return _any_version(name).knowledge


def references_for(settings: Settings, level: str) -> tuple[str, ...]:
    """The rivals of a policy: the references that suit its task and know no more than it does.

    Args:
        settings: The task's.
        level: One of `KNOWLEDGE_LEVELS`.

    Returns:
        Names from `POLICIES`, without the floors and the yardstick.
    """
    check_name("level of knowledge", level, KNOWLEDGE_LEVELS)
    known = KNOWLEDGE_LEVELS[: KNOWLEDGE_LEVELS.index(level) + 1]
    schemes = {name: s for family in _families_for(settings) for name, s in family.schemes.items()}
    return tuple(name for name, s in schemes.items() if s.is_rival and s.knowledge in known)


def default_references(settings: Settings) -> tuple[str, ...]:
    """The references that a comparison shows when none is named.

    Args:
        settings: The task's.

    Returns:
        Names from `POLICIES`: the paper's four, unless the task has references of its own.
    """
    return _families_for(settings)[-1].defaults


def yardstick_for(settings: Settings) -> str | None:
    """The reference that stands for the best known. It is nobody's rival.

    Args:
        settings: The task's.

    Returns:
        A name from `POLICIES`, or None if the task has no such reference.
    """
    return _families_for(settings)[-1].yardstick
