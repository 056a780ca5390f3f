"""What may change in a campaign once it has started."""

from collections.abc import Mapping

from schedules.campaign import Campaign, Condition


def objection(before: Campaign, after: Campaign, begun: Mapping[str, int]) -> str | None:
    """Why `after` cannot replace `before`, if it cannot. `begun` counts each condition's steps.

    A condition that is done has begun one more than it has, and so takes no more.
    """
    if [*map(_layout, before.conditions)] != [*map(_layout, after.conditions)]:
        return "Conditions keep their names, rigs, specimens and rounds. Change only steps."
    for key in ("controls", "specimens", "equivalent_year"):
        if getattr(before, key) != getattr(after, key):
            return f"The {key} of a started campaign cannot change."
    for old, new in zip(before.conditions, after.conditions, strict=True):
        count = begun[old.name]
        if old.schedule[:count] != new.schedule[:count]:
            if count > len(old.schedule):
                return f"'{old.name}' is done, so its steps cannot change."
            return f"'{old.name}' is at step {count}. Change only later steps, or add one and skip."
    return None


def _layout(condition: Condition) -> tuple[object, ...]:
    return (
        condition.name,
        condition.rig,
        condition.zone,
        condition.specimens,
        condition.measure_every,
    )
